// The game's swapchain, into which the players' pictures are copied side by side.
#pragma once

#include "memory.hpp"

#include <algorithm>
#include <string>

constexpr uint32_t FRAMES_IN_FLIGHT = 2;
constexpr VkFormat PICTURE_FORMAT = VK_FORMAT_B8G8R8A8_SRGB;

class Swapchain {
    Engine &engine;
    VkSwapchainKHR raw;
    std::vector<VkImage> images;
    // One for each image, and then one for each frame in flight.
    std::vector<VkSemaphore> semaphores;

    static void change_layout(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to) {
        VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT,
                                     VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT, from, to,
                                     VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, image, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    }

public:
    VkExtent2D size;

    Swapchain(Engine &engine, VkSurfaceKHR surface, VkExtent2D wanted) : engine(engine) {
        VkSurfaceCapabilitiesKHR offered;
        check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(engine.vulkan.physical_device, surface, &offered));
        size = offered.currentExtent.width == UINT32_MAX ? wanted : offered.currentExtent;
        VkSwapchainCreateInfoKHR info{VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR, nullptr, 0, surface, std::max(offered.minImageCount, 2u),
                                      PICTURE_FORMAT, VK_COLOR_SPACE_SRGB_NONLINEAR_KHR, size, 1, VK_IMAGE_USAGE_TRANSFER_DST_BIT};
        info.preTransform = offered.currentTransform;
        info.compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;
        info.presentMode = VK_PRESENT_MODE_FIFO_KHR;
        check(vkCreateSwapchainKHR(engine.device, &info, nullptr, &raw));
        uint32_t count;
        check(vkGetSwapchainImagesKHR(engine.device, raw, &count, nullptr));
        images.resize(count);
        check(vkGetSwapchainImagesKHR(engine.device, raw, &count, images.data()));
        semaphores.resize(count + FRAMES_IN_FLIGHT);
        const VkSemaphoreCreateInfo binary{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
        for (VkSemaphore &semaphore : semaphores) check(vkCreateSemaphore(engine.device, &binary, nullptr, &semaphore));
    }

    Swapchain(const Swapchain &) = delete;

    ~Swapchain() {
        for (VkSemaphore semaphore : semaphores) vkDestroySemaphore(engine.device, semaphore, nullptr);
        vkDestroySwapchainKHR(engine.device, raw, nullptr);
    }

    // Ends frame `number`, which `done` then reaches. Returns false if the window has changed.
    bool present(VkCommandBuffer commands, const std::vector<KajoImage> &pictures, VkSemaphore done, uint64_t number) {
        const VkSemaphore acquired = semaphores[images.size() + number % FRAMES_IN_FLIGHT];
        uint32_t index;
        VkResult result = vkAcquireNextImageKHR(engine.device, raw, UINT64_MAX, acquired, {}, &index);
        if (result == VK_ERROR_OUT_OF_DATE_KHR) return engine.submit(commands, done, number), false;
        if (result != VK_SUBOPTIMAL_KHR) check(result);

        change_layout(commands, images[index], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
        const VkImageSubresourceLayers color{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
        int32_t left = 0;
        for (const KajoImage &picture : pictures) {
            const VkImageCopy region{color, {}, color, {left, 0, 0}, {picture.width, picture.height, 1}};
            vkCmdCopyImage(commands, picture.image, picture.layout_out, images[index], VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
            left += int32_t(picture.width);
        }
        change_layout(commands, images[index], VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        check(vkEndCommandBuffer(commands));

        const auto at = [](VkSemaphore semaphore, uint64_t value) {
            return VkSemaphoreSubmitInfo{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, value, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
        };
        const VkSemaphoreSubmitInfo wait = at(acquired, 0), signals[] = {at(semaphores[index], 0), at(done, number)};
        const VkCommandBufferSubmitInfo buffer{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
        const VkSubmitInfo2 submit{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &wait, 1, &buffer, 2, signals};
        check(vkQueueSubmit2(engine.vulkan.graphics_queue, 1, &submit, {}));
        const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &semaphores[index], 1, &raw, &index};
        result = vkQueuePresentKHR(engine.vulkan.graphics_queue, &info);
        if (result != VK_SUBOPTIMAL_KHR && result != VK_ERROR_OUT_OF_DATE_KHR) check(result);
        return result == VK_SUCCESS;
    }

    // Saves the same pictures as a PPM file.
    void save(VmaAllocator vma, const std::vector<KajoImage> &pictures, const std::string &path) {
        const uint32_t bytes = 4 * size.width * size.height;
        const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, bytes, VK_BUFFER_USAGE_TRANSFER_DST_BIT};
        const VmaAllocationCreateInfo wanted{VMA_ALLOCATION_CREATE_MAPPED_BIT, VMA_MEMORY_USAGE_UNKNOWN,
                                             VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
        VkBuffer buffer;
        VmaAllocation allocation;
        VmaAllocationInfo given;
        check(vmaCreateBuffer(vma, &info, &wanted, &buffer, &allocation, &given));
        const VkCommandBuffer commands = engine.begin();
        const VkMemoryBarrier visible{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT};
        uint32_t left = 0;
        for (const KajoImage &picture : pictures) {
            const VkBufferImageCopy region{4 * left, size.width, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {picture.width, picture.height, 1}};
            vkCmdCopyImageToBuffer(commands, picture.image, picture.layout_out, buffer, 1, &region);
            vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT | VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 1, &visible, 0, nullptr, 0, nullptr);
            left += picture.width;
        }
        engine.submit(commands);
        check(vkQueueWaitIdle(engine.vulkan.graphics_queue));
        std::ofstream file(path, std::ios::binary);
        file << "P6\n" << size.width << ' ' << size.height << "\n255\n";
        const char *texels = static_cast<const char *>(given.pMappedData);
        for (uint32_t first = 0; first < bytes; first += 4) file << texels[first + 2] << texels[first + 1] << texels[first];
        if (!file.flush()) std::perror(path.c_str()), std::exit(1);
        vmaDestroyBuffer(vma, buffer, allocation);
    }
};
