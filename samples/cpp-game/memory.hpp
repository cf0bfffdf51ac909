// The game's allocator, which Kajo shares, and its render targets.
#pragma once

#include "../cpp-common/engine.hpp"

#include <vk_mem_alloc.h>

class Memory {
public:
    VmaAllocator vma;

    explicit Memory(const Engine &engine) {
        VmaAllocatorCreateInfo info{};
        info.instance = engine.vulkan.instance;
        info.physicalDevice = engine.vulkan.physical_device;
        info.device = engine.device;
        check(vmaCreateAllocator(&info, &vma));
    }

    Memory(const Memory &) = delete;
    ~Memory() { vmaDestroyAllocator(vma); }

    void lend(KajoRendererDesc &desc) {
        desc.user_data = vma;
        desc.allocate = [](void *vma, const KajoAllocationRequest *request, KajoAllocation *out) {
            VmaAllocationCreateInfo wanted{};
            wanted.requiredFlags = request->required_flags;
            wanted.preferredFlags = request->preferred_flags;
            if (wanted.requiredFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) wanted.flags = VMA_ALLOCATION_CREATE_MAPPED_BIT;
            VmaAllocation allocation{};
            VmaAllocationInfo given{};
            const VkResult result = vmaAllocateMemory(VmaAllocator(vma), &request->requirements, &wanted, &allocation, &given);
            *out = {out->struct_size, given.deviceMemory, given.offset, given.pMappedData, allocation};
            return result;
        };
        desc.free = [](void *vma, const KajoAllocation *given) { vmaFreeMemory(VmaAllocator(vma), VmaAllocation(given->handle)); };
    }
};

// An image that rests in one layout between Kajo's calls.
class Target {
    VkDevice device;
    VmaAllocator vma;
    VmaAllocation allocation;

public:
    VkImageView view;
    // As it is lent to a call that writes it, and to one that reads it.
    KajoImage written, read;

    Target(VkDevice device, VmaAllocator vma, VkFormat format, VkExtent2D size, VkImageLayout layout) : device(device), vma(vma) {
        const bool is_depth = format == VK_FORMAT_D32_SFLOAT;
        VkImageCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, nullptr, 0, VK_IMAGE_TYPE_2D, format, {size.width, size.height, 1}, 1, 1, VK_SAMPLE_COUNT_1_BIT};
        info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                     (is_depth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
        const VmaAllocationCreateInfo wanted{0, VMA_MEMORY_USAGE_AUTO};
        VkImage image;
        check(vmaCreateImage(vma, &info, &wanted, &image, &allocation, nullptr));
        VkImageViewCreateInfo whole{VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, nullptr, 0, image, VK_IMAGE_VIEW_TYPE_2D, format};
        whole.subresourceRange = {is_depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
        check(vkCreateImageView(device, &whole, nullptr, &view));
        written = read = {sizeof(KajoImage), image, format, size.width, size.height, layout, layout};
        written.layout_in = VK_IMAGE_LAYOUT_UNDEFINED;
    }

    Target(const Target &) = delete;

    ~Target() {
        vkDestroyImageView(device, view, nullptr);
        vmaDestroyImage(vma, read.image, allocation);
    }
};
