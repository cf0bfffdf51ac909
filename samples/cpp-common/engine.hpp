// The Vulkan that an engine already has. Only the constructor knows of Kajo.
#pragma once

#include <vulkan/vulkan.h>

#include "room.hpp"

#include <fstream>

inline void check(VkResult result) {
    if (result == VK_SUCCESS) return;
    std::fprintf(stderr, "Vulkan returned %d\n", result);
    std::exit(1);
}

struct Image {
    VkImage raw;
    VkImageView view;
    VkFormat format;
    VkDeviceMemory memory;

    KajoImage lend(VkImageLayout in, VkImageLayout out) const {
        return {sizeof(KajoImage), raw, format, WIDTH, HEIGHT, in, out};
    }
};

class Engine {
    KajoRequirements needs;
    VkDeviceCreateInfo device_info{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO};
    VkCommandPool pool;
    std::vector<Image> images;

    VkDeviceMemory allocate(VkMemoryRequirements wanted, VkMemoryPropertyFlags flags) {
        VkPhysicalDeviceMemoryProperties offered;
        vkGetPhysicalDeviceMemoryProperties(vulkan.physical_device, &offered);
        VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, wanted.size};
        uint32_t &type = info.memoryTypeIndex;
        while (!(wanted.memoryTypeBits >> type & 1) || (offered.memoryTypes[type].propertyFlags & flags) != flags) type++;
        VkDeviceMemory memory;
        check(vkAllocateMemory(device, &info, nullptr, &memory));
        return memory;
    }

public:
    VkDevice device;
    // Describes all of this to Kajo.
    KajoRendererDesc vulkan;

    explicit Engine(std::vector<const char *> instance_extensions = {}, std::vector<const char *> device_extensions = {}) {
        check(kajo_get_requirements(&needs, sizeof needs));
        check(kajo_default_renderer_desc(&vulkan, sizeof vulkan));
        VkApplicationInfo application{VK_STRUCTURE_TYPE_APPLICATION_INFO};
        application.apiVersion = needs.api_version;
        instance_extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
        VkInstanceCreateInfo instance_info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, nullptr, 0, &application, 0, nullptr,
                                           uint32_t(instance_extensions.size()), instance_extensions.data()};
        check(vkCreateInstance(&instance_info, nullptr, &vulkan.instance));
        uint32_t count = 1;
        vkEnumeratePhysicalDevices(vulkan.instance, &count, &vulkan.physical_device);
        if (count == 0) check(VK_ERROR_INCOMPATIBLE_DRIVER);

        VkQueueFamilyProperties families[16];
        vkGetPhysicalDeviceQueueFamilyProperties(vulkan.physical_device, &(count = 16), families);
        std::vector<VkDeviceQueueCreateInfo> queues;
        const float priority = 1;
        const VkQueueFlags both = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
        for (VkQueueFlags kind : {both, VkQueueFlags(VK_QUEUE_COMPUTE_BIT)}) {
            uint32_t family = 0;
            while (family < count && (families[family].queueFlags & both) != kind) family++;
            if (family < count) queues.push_back({VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family, 1, &priority});
        }

        // An engine turns its own features on in the same structs.
        VkPhysicalDeviceFeatures offered;
        vkGetPhysicalDeviceFeatures(vulkan.physical_device, &offered);
        needs.features.textureCompressionBC = offered.textureCompressionBC;
        device_info.pEnabledFeatures = &needs.features;
        device_info.pNext = &needs.features_1_2;
        needs.features_1_2.pNext = &needs.features_1_3;
        device_extensions.insert(device_extensions.end(), needs.device_extensions, needs.device_extensions + needs.device_extension_count);
        VkDeviceCreateInfo with_queues = device_info;
        with_queues.enabledExtensionCount = uint32_t(device_extensions.size());
        with_queues.ppEnabledExtensionNames = device_extensions.data();
        with_queues.queueCreateInfoCount = uint32_t(queues.size());
        with_queues.pQueueCreateInfos = queues.data();
        check(vkCreateDevice(vulkan.physical_device, &with_queues, nullptr, &device));

        vulkan.get_instance_proc_addr = vkGetInstanceProcAddr;
        vulkan.device = device;
        vulkan.device_create_info = &device_info;
        vulkan.debug_utils = VK_TRUE;
        vkGetDeviceQueue(device, vulkan.graphics_family = queues[0].queueFamilyIndex, 0, &vulkan.graphics_queue);
        if (queues.size() > 1) vkGetDeviceQueue(device, vulkan.compute_family = queues[1].queueFamilyIndex, 0, &vulkan.compute_queue);
        VkCommandPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, vulkan.graphics_family};
        check(vkCreateCommandPool(device, &pool_info, nullptr, &pool));
    }

    Engine(const Engine &) = delete;

    ~Engine() {
        for (const Image &image : images) {
            vkDestroyImageView(device, image.view, nullptr);
            vkDestroyImage(device, image.raw, nullptr);
            vkFreeMemory(device, image.memory, nullptr);
        }
        vkDestroyCommandPool(device, pool, nullptr);
        vkDestroyDevice(device, nullptr);
        vkDestroyInstance(vulkan.instance, nullptr);
    }

    Image create_image(VkFormat format) {
        const bool is_depth = format == VK_FORMAT_D32_SFLOAT_S8_UINT;
        Image image{{}, {}, format, {}};
        VkImageCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, nullptr, 0, VK_IMAGE_TYPE_2D, format, {WIDTH, HEIGHT, 1}, 1, 1, VK_SAMPLE_COUNT_1_BIT};
        info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                     (is_depth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
        check(vkCreateImage(device, &info, nullptr, &image.raw));
        VkMemoryRequirements wanted;
        vkGetImageMemoryRequirements(device, image.raw, &wanted);
        image.memory = allocate(wanted, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
        check(vkBindImageMemory(device, image.raw, image.memory, 0));
        VkImageViewCreateInfo view{VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, nullptr, 0, image.raw, VK_IMAGE_VIEW_TYPE_2D, format};
        view.subresourceRange = {is_depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
        check(vkCreateImageView(device, &view, nullptr, &image.view));
        images.push_back(image);
        return image;
    }

    VkSemaphore create_timeline() {
        VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr, VK_SEMAPHORE_TYPE_TIMELINE};
        VkSemaphoreCreateInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type};
        VkSemaphore timeline;
        check(vkCreateSemaphore(device, &info, nullptr, &timeline));
        return timeline;
    }

    void wait(VkSemaphore timeline, uint64_t value) {
        VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline, &value};
        check(vkWaitSemaphores(device, &info, UINT64_MAX));
    }

    VkCommandBuffer begin() {
        VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
        VkCommandBufferBeginInfo once{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
        VkCommandBuffer commands;
        check(vkAllocateCommandBuffers(device, &info, &commands));
        check(vkBeginCommandBuffer(commands, &once));
        return commands;
    }

    // For one that has finished.
    void release(VkCommandBuffer commands) { vkFreeCommandBuffers(device, pool, 1, &commands); }

    void submit(VkCommandBuffer commands, VkSemaphore timeline = {}, uint64_t value = 0) {
        check(vkEndCommandBuffer(commands));
        VkCommandBufferSubmitInfo buffer{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
        VkSemaphoreSubmitInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, timeline, value, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
        VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 0, nullptr, 1, &buffer, timeline ? 1u : 0u, &signal};
        check(vkQueueSubmit2(vulkan.graphics_queue, 1, &info, {}));
    }

    // Saves an RGBA32F image, which is ready to be copied from, as a PFM file.
    void save(const Image &image, const char *path, float scale = 1) {
        VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, WIDTH * HEIGHT * 16, VK_BUFFER_USAGE_TRANSFER_DST_BIT};
        VkBuffer buffer;
        check(vkCreateBuffer(device, &info, nullptr, &buffer));
        VkMemoryRequirements wanted;
        vkGetBufferMemoryRequirements(device, buffer, &wanted);
        VkDeviceMemory memory = allocate(wanted, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
        check(vkBindBufferMemory(device, buffer, memory, 0));

        VkCommandBuffer commands = begin();
        VkBufferImageCopy region{0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {WIDTH, HEIGHT, 1}};
        vkCmdCopyImageToBuffer(commands, image.raw, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, buffer, 1, &region);
        VkMemoryBarrier visible{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &visible, 0, nullptr, 0, nullptr);
        submit(commands);
        check(vkQueueWaitIdle(vulkan.graphics_queue));

        void *texels;
        check(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &texels));
        std::ofstream file(path, std::ios::binary);
        file << "PF\n" << WIDTH << ' ' << HEIGHT << "\n-1.0\n";
        for (uint32_t row = HEIGHT; row-- > 0;) {
            for (uint32_t place = 0; place < 3 * WIDTH; place++) {
                const float nits = static_cast<float *>(texels)[4 * (row * WIDTH + place / 3) + place % 3] * scale;
                file.write(reinterpret_cast<const char *>(&nits), sizeof nits);
            }
        }
        if (!file.flush()) std::perror(path), std::exit(1);
        vkDestroyBuffer(device, buffer, nullptr);
        vkFreeMemory(device, memory, nullptr);
    }
};
