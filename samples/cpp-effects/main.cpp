// Kajo's GI, occlusion and reflections on this program's own G-buffer, which has standard depth.
// Kajo records into this program's command buffers, and submits nothing. Writes a PFM picture in cd/m².
#include "../cpp-common/engine.hpp"

using Spirv = std::vector<uint32_t>;
const Spirv BOX[] = {
#include "box_vert.inc"
    ,
#include "box_frag.inc"
};
const Spirv COMPOSE[] = {
#include "compose_vert.inc"
    ,
#include "compose_frag.inc"
};

constexpr float PRE_EXPOSURE = 1e-3f;
constexpr auto DISCARDED = VK_IMAGE_LAYOUT_UNDEFINED, DRAWN = VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL, READ = VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL;

struct Constants {
    float world_to_clip[16];
    std::array<float, 4> center, half_size, color_roughness, eye_exposure;
};

static void transition(VkCommandBuffer commands, const Image &image, VkImageLayout from, VkImageLayout to) {
    const VkImageAspectFlags aspect = image.format == VK_FORMAT_D32_SFLOAT_S8_UINT ? VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
    const VkAccessFlags any = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, any, any, from, to, 0, 0, image.raw, {aspect, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

// A pipeline, and the images that it clears and draws into.
struct Pass {
    std::vector<Image> colors;
    const Image *depth;
    VkPipeline pipeline{};

    void create(VkDevice device, VkPipelineLayout layout, const Spirv *code, std::array<const char *, 2> entries) {
        VkPipelineShaderStageCreateInfo stages[2];
        for (int index = 0; index < 2; index++) {
            VkShaderModuleCreateInfo module{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * code[index].size(), code[index].data()};
            stages[index] = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, index ? VK_SHADER_STAGE_FRAGMENT_BIT : VK_SHADER_STAGE_VERTEX_BIT, {}, entries[index]};
            check(vkCreateShaderModule(device, &module, nullptr, &stages[index].module));
        }
        std::vector<VkFormat> formats;
        for (const Image &color : colors) formats.push_back(color.format);
        const uint32_t count = uint32_t(formats.size());
        VkPipelineRenderingCreateInfo targets{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr, 0, count, formats.data(), depth ? depth->format : VK_FORMAT_UNDEFINED};
        VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
        VkPipelineInputAssemblyStateCreateInfo assembly{VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, nullptr, 0, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
        const VkViewport viewport{0, 0, WIDTH, HEIGHT, 0, 1};
        const VkRect2D area{{}, {WIDTH, HEIGHT}};
        VkPipelineViewportStateCreateInfo view{VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &area};
        VkPipelineRasterizationStateCreateInfo raster{VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO};
        raster.lineWidth = 1;
        VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO, nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
        VkPipelineDepthStencilStateCreateInfo test{VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, nullptr, 0, VK_TRUE, VK_TRUE, VK_COMPARE_OP_LESS};
        std::vector<VkPipelineColorBlendAttachmentState> writes(count);
        for (auto &write : writes) write.colorWriteMask = 15;
        VkPipelineColorBlendStateCreateInfo blend{VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, nullptr, 0, VK_FALSE, {}, count, writes.data()};
        VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &targets, 0, 2, stages, &input, &assembly, nullptr, &view, &raster, &samples, &test, &blend, nullptr, layout};
        check(vkCreateGraphicsPipelines(device, {}, 1, &info, nullptr, &pipeline));
        for (auto &stage : stages) vkDestroyShaderModule(device, stage.module, nullptr);
    }

    void begin(VkCommandBuffer commands) const {
        std::vector<VkRenderingAttachmentInfo> targets;
        const auto add = [&](const Image &image, float clear) {
            transition(commands, image, DISCARDED, DRAWN);
            targets.push_back({VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr, image.view, DRAWN, {}, {}, {}, VK_ATTACHMENT_LOAD_OP_CLEAR, VK_ATTACHMENT_STORE_OP_STORE, {{{clear}}}});
        };
        for (const Image &color : colors) add(color, 0);
        if (depth) add(*depth, 1);
        VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {WIDTH, HEIGHT}}, 1, 0, uint32_t(colors.size()), targets.data(), depth ? &targets.back() : nullptr};
        vkCmdBeginRendering(commands, &info);
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    }
};

// Set 0: Kajo's four GI buffers, then seven images.
struct Bindings {
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorPool pool;

    explicit Bindings(VkDevice device) {
        VkDescriptorSetLayoutBinding slots[11];
        for (uint32_t slot = 0; slot < 11; slot++) slots[slot] = {slot, slot < 4 ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1, VK_SHADER_STAGE_FRAGMENT_BIT};
        VkDescriptorSetLayoutCreateInfo set_info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 11, slots};
        check(vkCreateDescriptorSetLayout(device, &set_info, nullptr, &set_layout));
        const VkPushConstantRange range{VK_SHADER_STAGE_ALL_GRAPHICS, 0, sizeof(Constants)};
        VkPipelineLayoutCreateInfo layout_info{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout, 1, &range};
        check(vkCreatePipelineLayout(device, &layout_info, nullptr, &layout));
        const VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 4 * FRAMES}, {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 7 * FRAMES}};
        VkDescriptorPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, FRAMES, 2, sizes};
        check(vkCreateDescriptorPool(device, &pool_info, nullptr, &pool));
    }

    void bind(VkDevice device, VkCommandBuffer commands, const VkBuffer *buffers, const Image *images) const {
        VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1, &set_layout};
        VkDescriptorSet set;
        check(vkAllocateDescriptorSets(device, &info, &set));
        for (uint32_t slot = 0; slot < 11; slot++) {
            const VkDescriptorBufferInfo buffer{slot < 4 ? buffers[slot] : VkBuffer{}, 0, VK_WHOLE_SIZE};
            const VkDescriptorImageInfo image{{}, slot < 4 ? VkImageView{} : images[slot - 4].view, READ};
            VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, slot, 0, 1, slot < 4 ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, &image, &buffer};
            vkUpdateDescriptorSets(device, 1, &write, 0, nullptr);
        }
        vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout, 0, 1, &set, 0, nullptr);
    }
};

int main(int count, char **arguments) {
    Engine engine;
    KajoRendererDesc desc = engine.vulkan;
    desc.graphics_queue = desc.compute_queue = VK_NULL_HANDLE;
    desc.bakeable = VK_TRUE;
    KajoRenderer *renderer;
    check(kajo_create_renderer(&desc, &renderer));
    KajoSettings settings;
    check(kajo_default_settings(&settings, sizeof settings));
    settings.share_gi = VK_TRUE;
    check(kajo_set_settings(renderer, &settings));
    add_room(renderer);

    // In the order of their bindings: three of the G-buffer, then Kajo's four results.
    Image images[7];
    for (int index = 0; index < 7; index++) images[index] = engine.create_image(index == 2 ? VK_FORMAT_R32G32B32A32_SFLOAT : VK_FORMAT_R16G16B16A16_SFLOAT);
    const Image depth = engine.create_image(VK_FORMAT_D32_SFLOAT_S8_UINT), color = engine.create_image(VK_FORMAT_R32G32B32A32_SFLOAT);
    const Bindings bindings(engine.device);
    Pass boxes{{images, images + 3}, &depth}, compose{{color}, nullptr};
    boxes.create(engine.device, bindings.layout, BOX, {"box_vert", "box_frag"});
    compose.create(engine.device, bindings.layout, COMPOSE, {"compose_vert", "compose_frag"});

    KajoFrame frame = room_frame();
    frame.pre_exposure = PRE_EXPOSURE;
    Constants constants{};
    constants.eye_exposure = {EYE[0], EYE[1], EYE[2], PRE_EXPOSURE};
    for (int term = 0; term < 64; term++) {
        const int column = term / 16, row = term / 4 % 4, inner = term % 4;
        constants.world_to_clip[4 * column + row] += frame.view_to_clip[4 * inner + row] * frame.world_to_view[4 * column + inner];
    }
    const auto draw = [&](VkCommandBuffer commands, uint32_t vertices) {
        vkCmdPushConstants(commands, bindings.layout, VK_SHADER_STAGE_ALL_GRAPHICS, 0, sizeof constants, &constants);
        vkCmdDraw(commands, vertices, 1, 0, 0);
    };

    const VkSemaphore finished = engine.create_timeline();
    for (frame.index = 1; frame.index <= FRAMES; frame.index++) {
        if (frame.index > desc.frames_in_flight) engine.wait(finished, frame.index - desc.frames_in_flight);
        VkCommandBuffer commands = engine.begin();
        boxes.begin(commands);
        for (const auto &[center, half, albedo, roughness] : ROOM) {
            constants.center = {center[0], center[1], center[2], 0};
            constants.half_size = {half[0], half[1], half[2], 0};
            constants.color_roughness = {albedo[0], albedo[1], albedo[2], roughness};
            draw(commands, 36);
        }
        vkCmdEndRendering(commands);

        // Kajo's part. With no motion image, only the camera moves.
        const KajoImage lent_depth = depth.lend(DRAWN, READ), normal_roughness = images[0].lend(DRAWN, READ);
        const KajoImage previous = color.lend(frame.index > 1 ? DRAWN : DISCARDED, READ);
        KajoImage results[4];
        for (int index = 0; index < 4; index++) results[index] = images[3 + index].lend(DISCARDED, READ);
        const KajoGBuffer gbuffer{sizeof gbuffer, &lent_depth, &normal_roughness, &normal_roughness, nullptr, nullptr, 3};
        const KajoLightImages light{sizeof light, &previous, &results[0], &results[1], &results[2], &results[3]};
        const KajoSubmit record{sizeof record, commands};
        check(kajo_light(renderer, &frame, &gbuffer, &light, &record));
        VkBuffer gi_buffers[4];
        check(kajo_get_gi_buffers(renderer, gi_buffers));

        for (int index : {1, 2}) transition(commands, images[index], DRAWN, READ);
        compose.begin(commands);
        bindings.bind(engine.device, commands, gi_buffers, images);
        draw(commands, 3);
        vkCmdEndRendering(commands);
        if (frame.index == FRAMES) transition(commands, color, DRAWN, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
        engine.submit(commands, finished, frame.index);
    }
    engine.save(color, count > 1 ? arguments[1] : "cpp-effects.pfm", 1 / PRE_EXPOSURE);

    kajo_destroy_renderer(renderer);
    vkDestroySemaphore(engine.device, finished, nullptr);
    for (const Pass *pass : {&boxes, &compose}) vkDestroyPipeline(engine.device, pass->pipeline, nullptr);
    vkDestroyDescriptorPool(engine.device, bindings.pool, nullptr);
    vkDestroyPipelineLayout(engine.device, bindings.layout, nullptr);
    vkDestroyDescriptorSetLayout(engine.device, bindings.set_layout, nullptr);
}
