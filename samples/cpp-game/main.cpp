// A small game on Kajo. The arrows walk, E slides the door, F switches the flashlight, and Tab splits the screen.
//
//   cpp-game [--frames N] [--screenshots PREFIX]
//
// With --frames it plays by itself and exits, and can save a picture of each third of that.
#include "level.hpp"
#include "smoke.hpp"

#include <GLFW/glfw3.h>

#include <deque>
#include <optional>

struct Game {
    Player players[2] = {{{0.6f, 1.5f, 2.3f}, 0.1f}, {{-2.4f, 1.3f, -2.5f}, -2.0f}};
    float time_s = 0, opening = 0;
    bool is_open = false, is_lit = false, is_split = false;

    void step(float elapsed_s, float walk, float turn) {
        time_s += elapsed_s;
        opening = std::clamp(opening + (is_open ? 2 : -2) * elapsed_s, 0.0f, 1.0f);
        players[0].yaw_rad += 1.5f * turn * elapsed_s;
        for (int axis : {0, 2}) players[0].eye[axis] += 2 * walk * elapsed_s * players[0].forward()[axis];
    }
};

// One player's part of the window.
struct Screen {
    Target color, depth, motion, picture;

    Screen(VkDevice device, VmaAllocator vma, VkExtent2D lit, VkExtent2D shown)
        : color(device, vma, LIT_FORMAT, lit, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL),
          depth(device, vma, VK_FORMAT_D32_SFLOAT, lit, VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL),
          motion(device, vma, VK_FORMAT_R16G16_SFLOAT, lit, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL),
          picture(device, vma, PICTURE_FORMAT, shown, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL) {}
};

// 60 degrees, with reversed depth and no far plane.
static KajoFrame frame_of(const Player &player, const KajoImage &picture) {
    KajoFrame frame;
    check(kajo_default_frame(&frame, sizeof frame));
    const Vec3 ahead = player.forward(), axes[] = {{-ahead[2], 0, ahead[0]}, {0, 1, 0}, {-ahead[0], 0, -ahead[2]}};
    set_camera(frame, axes, player.eye);
    frame.view_to_clip[5] = -std::sqrt(3.0f);
    frame.view_to_clip[0] = std::sqrt(3.0f) * picture.height / picture.width;
    frame.view_to_clip[11] = -1;
    frame.view_to_clip[14] = 0.05f;
    return frame;
}

// Kajo lights the picture, the game draws its smoke into that, and Kajo finishes it.
static void draw(Engine &engine, VkCommandBuffer commands, KajoRenderer *renderer, Smoke &smoke, const Screen &screen, KajoFrame frame, float time_s) {
    auto surfaces = sized<KajoGBuffer>();
    surfaces.depth = &screen.depth.written, surfaces.motion = &screen.motion.written;
    frame.surfaces = &surfaces;
    const KajoImage &output = screen.picture.written;
    check(kajo_render_lit(renderer, &frame, &screen.color.written, output.width, output.height, nullptr));

    VkBuffer buffers[5];
    check(kajo_get_particle_buffers(renderer, frame.view, buffers));
    const float *lens = frame.view_to_clip;
    Smoke::Constants constants{{}, {lens[0], lens[5], lens[14]}, {BRAZIER[0], BRAZIER[1], BRAZIER[2], time_s}};
    std::copy_n(frame.world_to_view, 16, constants.world_to_view);
    smoke.draw(commands, buffers, screen.color, screen.depth, constants);
    engine.submit(commands);

    surfaces.depth = &screen.depth.read, surfaces.motion = &screen.motion.read;
    check(kajo_finish(renderer, &frame, &surfaces, &screen.color.read, &output, nullptr));
}

static void play(Engine &engine, GLFWwindow *window, VkSurfaceKHR surface, uint64_t last_frame, const char *screenshots) {
    Memory memory(engine);
    KajoRendererDesc desc = engine.vulkan;
    desc.bakeable = VK_TRUE;
    desc.frames_in_flight = FRAMES_IN_FLIGHT;
    desc.log = [](void *, uint32_t, const char *message) { std::puts(message); };
    memory.lend(desc);
    KajoRenderer *renderer;
    check(kajo_create_renderer(&desc, &renderer));
    KajoHandle views[2] = {};
    check(kajo_create_view(renderer, &views[1]));

    Level level(renderer);
    Smoke smoke(engine.device);
    Game game;
    glfwSetWindowUserPointer(window, &game);
    glfwSetKeyCallback(window, [](GLFWwindow *window, int key, int, int action, int) {
        Game &game = *static_cast<Game *>(glfwGetWindowUserPointer(window));
        if (action != GLFW_PRESS) return;
        game.is_open ^= key == GLFW_KEY_E, game.is_lit ^= key == GLFW_KEY_F, game.is_split ^= key == GLFW_KEY_TAB;
    });

    std::optional<Swapchain> swapchain;
    std::deque<Screen> screens;
    std::vector<VkCommandBuffer> in_flight[FRAMES_IN_FLIGHT];
    const VkSemaphore done = engine.create_timeline();
    bool is_current = false;
    glfwSetTime(0);
    for (uint64_t number = 1; !glfwWindowShouldClose(window) && (!last_frame || number <= last_frame); number++) {
        glfwPollEvents();
        const auto axis = [&](int plus, int minus) { return float(glfwGetKey(window, plus) - glfwGetKey(window, minus)); };
        const float elapsed_s = last_frame ? 0.1f : std::max(float(glfwGetTime()) - game.time_s, 0.0f);
        if (last_frame) game.is_open = 3 * number > last_frame, game.is_split = 3 * number > 2 * last_frame, game.is_lit = !game.is_open;
        game.step(elapsed_s, last_frame ? 0.05f : axis(GLFW_KEY_UP, GLFW_KEY_DOWN), axis(GLFW_KEY_LEFT, GLFW_KEY_RIGHT));
        level.update(game.time_s, game.opening, game.players[0], game.is_lit);

        const uint32_t players = game.is_split ? 2 : 1;
        if (!is_current || screens.size() != players) {
            int width, height;
            while (glfwGetFramebufferSize(window, &width, &height), width < 2 || height < 1) glfwWaitEvents();
            check(vkDeviceWaitIdle(engine.device));
            if (!is_current) swapchain.emplace(engine, surface, VkExtent2D{uint32_t(width), uint32_t(height)});
            screens.clear();
            for (uint32_t player = 0; player < players; player++) {
                const VkExtent2D shown{(swapchain->size.width + player) / players, swapchain->size.height};
                uint32_t lit[2];
                check(kajo_get_lit_size(renderer, shown.width, shown.height, lit));
                screens.emplace_back(engine.device, memory.vma, VkExtent2D{lit[0], lit[1]}, shown);
            }
        }

        if (number > FRAMES_IN_FLIGHT) engine.wait(done, number - FRAMES_IN_FLIGHT);
        auto &recorded = in_flight[number % FRAMES_IN_FLIGHT];
        for (; !recorded.empty(); recorded.pop_back()) engine.release(recorded.back());
        std::vector<KajoImage> pictures;
        for (uint32_t player = 0; player < players; player++) {
            KajoFrame frame = frame_of(game.players[player], pictures.emplace_back(screens[player].picture.read));
            frame.view = views[player], frame.index = number, frame.elapsed_s = elapsed_s;
            draw(engine, recorded.emplace_back(engine.begin()), renderer, smoke, screens[player], frame, game.time_s);
        }
        is_current = swapchain->present(recorded.emplace_back(engine.begin()), pictures, done, number);
        if (screenshots && last_frame && 3 * number % last_frame < 3) {
            swapchain->save(memory.vma, pictures, screenshots + std::to_string(number) + ".ppm");
        }
    }

    check(vkDeviceWaitIdle(engine.device));
    KajoMemory held;
    check(kajo_get_memory(renderer, &held, sizeof held));
    std::printf("Kajo holds %.1f MB\n", held.held_bytes / 1e6);
    kajo_destroy_renderer(renderer);
    vkDestroySemaphore(engine.device, done, nullptr);
}

int main(int count, char **arguments) {
    uint64_t frames = 0;
    const char *screenshots = nullptr;
    for (int index = 1; index < count; index += 2) {
        const std::string flag = index + 1 < count ? arguments[index] : "";
        if (flag == "--screenshots") screenshots = arguments[index + 1];
        else if (flag != "--frames" || !(frames = std::strtoull(arguments[index + 1], nullptr, 10))) {
            return std::fputs("usage: cpp-game [--frames N] [--screenshots PREFIX]\n", stderr), 2;
        }
    }

    glfwSetErrorCallback([](int, const char *message) { std::fprintf(stderr, "GLFW: %s\n", message); });
    if (!glfwInit()) return 1;
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    GLFWwindow *window = glfwCreateWindow(frames ? 480 : 1280, frames ? 270 : 720, "Kajo", nullptr, nullptr);
    uint32_t extension_count;
    const char **extensions = glfwGetRequiredInstanceExtensions(&extension_count);
    if (!window || !extensions) return 1;
    {
        Engine engine({extensions, extensions + extension_count}, {VK_KHR_SWAPCHAIN_EXTENSION_NAME});
        VkSurfaceKHR surface;
        check(glfwCreateWindowSurface(engine.vulkan.instance, window, nullptr, &surface));
        play(engine, window, surface, frames, screenshots);
        vkDestroySurfaceKHR(engine.vulkan.instance, surface, nullptr);
    }
    glfwTerminate();
}
