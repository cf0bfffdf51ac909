// The whole renderer, on this program's own device and two queues. Writes a PFM picture in cd/m².
#include "../cpp-common/engine.hpp"

#include <mutex>

int main(int count, char **arguments) {
    Engine engine;
    std::mutex queue_lock;

    KajoRendererDesc desc = engine.vulkan;
    desc.bakeable = VK_TRUE;
    desc.user_data = &queue_lock;
    desc.lock_queue = [](void *lock, VkQueue) { static_cast<std::mutex *>(lock)->lock(); };
    desc.unlock_queue = [](void *lock, VkQueue) { static_cast<std::mutex *>(lock)->unlock(); };
    desc.log = [](void *, uint32_t, const char *message) { std::puts(message); };
    KajoRenderer *renderer;
    check(kajo_create_renderer(&desc, &renderer));

    KajoSettings settings;
    check(kajo_default_settings(&settings, sizeof settings));
    settings.tone_map = VK_FALSE;
    check(kajo_set_settings(renderer, &settings));
    const KajoHandle cube = add_room(renderer);
    const KajoSun sun{sizeof sun, {1, 1, 2}, {10000, 10000, 10000}};
    check(kajo_set_sun(renderer, &sun));

    // With a window, these would be a swapchain's image and its two semaphores.
    const Image image = engine.create_image(VK_FORMAT_R32G32B32A32_SFLOAT);
    const KajoImage output = image.lend(VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    const VkSemaphore acquired = engine.create_timeline(), drawn = engine.create_timeline();
    const KajoFrame frame = room_frame();
    for (uint64_t number = 1; number <= FRAMES; number++) {
        engine.submit(engine.begin(), acquired, number);
        const VkSemaphoreSubmitInfo wait{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, acquired, number};
        const VkSemaphoreSubmitInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, drawn, number};
        const KajoSubmit submit{sizeof submit, {}, 1, 1, &wait, &signal};
        check(kajo_render(renderer, &frame, &output, &submit));
    }
    // The frames in flight still draw it.
    check(kajo_destroy(renderer, cube));
    engine.wait(drawn, FRAMES);
    engine.save(image, count > 1 ? arguments[1] : "cpp-host.pfm");

    KajoMemory memory;
    check(kajo_get_memory(renderer, &memory, sizeof memory));
    std::printf("%.1f MB persistent, %.1f MB transient\n", memory.persistent_bytes / 1e6, memory.transient_bytes / 1e6);
    const auto print = [](void *, const KajoPassTime *pass) {
        std::printf("%8.3f ms  %-8s  %s\n", pass->end_ms - pass->start_ms, pass->on_compute_queue ? "compute" : "graphics", pass->name);
    };
    check(kajo_visit_pass_times(renderer, print, nullptr));

    kajo_destroy_renderer(renderer);
    vkDestroySemaphore(engine.device, acquired, nullptr);
    vkDestroySemaphore(engine.device, drawn, nullptr);
}
