// The game's own pipeline, which draws particles into Kajo's lit picture.
#pragma once

#include "swapchain.hpp"

constexpr VkFormat LIT_FORMAT = VK_FORMAT_R16G16B16A16_SFLOAT;

class Smoke {
    static constexpr uint32_t BUFFERS = 5, SETS = 2 * FRAMES_IN_FLIGHT, PUFFS = 48;

    VkDevice device;
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool;
    // Used in turn, so none is rewritten while a frame reads it.
    VkDescriptorSet sets[SETS];
    uint32_t draws = 0;
    VkPipelineLayout layout;
    VkPipeline pipeline;

    VkPipelineShaderStageCreateInfo stage(VkShaderStageFlagBits kind, const std::vector<uint32_t> &words) {
        const VkShaderModuleCreateInfo info{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * words.size(), words.data()};
        VkShaderModule module;
        check(vkCreateShaderModule(device, &info, nullptr, &module));
        return {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, kind, module, "main"};
    }

    void create_pipeline() {
        const VkPipelineShaderStageCreateInfo stages[] = {
            stage(VK_SHADER_STAGE_VERTEX_BIT,
#include "smoke_vert.inc"
                  ),
            stage(VK_SHADER_STAGE_FRAGMENT_BIT,
#include "smoke_frag.inc"
                  )};
        const VkPipelineVertexInputStateCreateInfo vertices{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
        const VkPipelineInputAssemblyStateCreateInfo strip{VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, nullptr, 0, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
        const VkPipelineViewportStateCreateInfo viewport{VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, nullptr, 1};
        VkPipelineRasterizationStateCreateInfo raster{VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO};
        raster.lineWidth = 1;
        const VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO, nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
        const VkPipelineDepthStencilStateCreateInfo depth{VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, nullptr, 0, VK_TRUE, VK_FALSE, VK_COMPARE_OP_GREATER};
        const VkPipelineColorBlendAttachmentState over{VK_TRUE, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA, VK_BLEND_OP_ADD,
                                                       VK_BLEND_FACTOR_ZERO, VK_BLEND_FACTOR_ONE, VK_BLEND_OP_ADD, 0xF};
        const VkPipelineColorBlendStateCreateInfo blend{VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, nullptr, 0, VK_FALSE, {}, 1, &over};
        const VkDynamicState states[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
        const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, 2, states};
        const VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr, 0, 1, &LIT_FORMAT, VK_FORMAT_D32_SFLOAT};
        const VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &formats, 0, 2, stages, &vertices, &strip, nullptr,
                                                &viewport, &raster, &samples, &depth, &blend, &dynamic, layout};
        check(vkCreateGraphicsPipelines(device, {}, 1, &info, nullptr, &pipeline));
        for (const auto &used : stages) vkDestroyShaderModule(device, used.module, nullptr);
    }

public:
    // As smoke.vert declares them.
    struct Constants {
        float world_to_view[16], projection[4], source_and_time[4];
    };

    explicit Smoke(VkDevice device) : device(device) {
        VkDescriptorSetLayoutBinding bindings[BUFFERS];
        for (uint32_t index = 0; index < BUFFERS; index++) bindings[index] = {index, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_VERTEX_BIT};
        const VkDescriptorSetLayoutCreateInfo set_info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, BUFFERS, bindings};
        check(vkCreateDescriptorSetLayout(device, &set_info, nullptr, &set_layout));
        const VkDescriptorPoolSize room{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, SETS * BUFFERS};
        const VkDescriptorPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, SETS, 1, &room};
        check(vkCreateDescriptorPool(device, &pool_info, nullptr, &pool));
        const VkDescriptorSetAllocateInfo one{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1, &set_layout};
        for (VkDescriptorSet &set : sets) check(vkAllocateDescriptorSets(device, &one, &set));
        const VkPushConstantRange constants{VK_SHADER_STAGE_VERTEX_BIT, 0, sizeof(Constants)};
        const VkPipelineLayoutCreateInfo layout_info{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout, 1, &constants};
        check(vkCreatePipelineLayout(device, &layout_info, nullptr, &layout));
        create_pipeline();
    }

    Smoke(const Smoke &) = delete;

    ~Smoke() {
        vkDestroyPipeline(device, pipeline, nullptr);
        vkDestroyPipelineLayout(device, layout, nullptr);
        vkDestroyDescriptorPool(device, pool, nullptr);
        vkDestroyDescriptorSetLayout(device, set_layout, nullptr);
    }

    void draw(VkCommandBuffer commands, const VkBuffer (&buffers)[BUFFERS], const Target &color, const Target &depth, const Constants &constants) {
        const VkDescriptorSet set = sets[draws++ % SETS];
        for (uint32_t index = 0; index < BUFFERS; index++) {
            const VkDescriptorBufferInfo whole{buffers[index], 0, VK_WHOLE_SIZE};
            const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, index, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, nullptr, &whole};
            vkUpdateDescriptorSets(device, 1, &write, 0, nullptr);
        }
        const VkRect2D area{{}, {color.read.width, color.read.height}};
        const VkRenderingAttachmentInfo into{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr, color.view, color.read.layout_in};
        VkRenderingAttachmentInfo tested{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr, depth.view, depth.read.layout_in};
        tested.storeOp = VK_ATTACHMENT_STORE_OP_NONE;
        const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, area, 1, 0, 1, &into, &tested};
        const VkViewport viewport{0, 0, float(area.extent.width), float(area.extent.height), 0, 1};
        vkCmdBeginRendering(commands, &rendering);
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
        vkCmdSetViewport(commands, 0, 1, &viewport);
        vkCmdSetScissor(commands, 0, 1, &area);
        vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout, 0, 1, &set, 0, nullptr);
        vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_VERTEX_BIT, 0, sizeof constants, &constants);
        vkCmdDraw(commands, 4, PUFFS, 0, 0);
        vkCmdEndRendering(commands);
    }
};
