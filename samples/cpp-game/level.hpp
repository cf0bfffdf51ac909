// What the game gives Kajo: a room with a door to the sun, a tiled floor, reeds in the wind, and a flashlight.
#pragma once

#include "../cpp-common/room.hpp"

#include <algorithm>

constexpr Vec3 BRAZIER = {-1.3f, 0.5f, -1.2f};

struct Player {
    Vec3 eye;
    // To the left of -Z.
    float yaw_rad;

    Vec3 forward() const { return {-std::sin(yaw_rad), 0, -std::cos(yaw_rad)}; }
};

class Level {
    static constexpr Vec3 PLASTER = {0.75f, 0.72f, 0.65f};
    static constexpr Box FLOOR = {{0, -0.1f, -3}, {9, 0.1f, 9}, {1, 1, 1}, 1};
    static constexpr Box DOOR = {{0, 1.1f, -3.1f}, {0.75f, 1.15f, 0.05f}, {0.35f, 0.17f, 0.07f}, 0.5f};
    static constexpr Box WALLS[] = {
        {{-1.9f, 1.5f, -3.1f}, {1.2f, 1.5f, 0.15f}, PLASTER, 1},  {{1.9f, 1.5f, -3.1f}, {1.2f, 1.5f, 0.15f}, PLASTER, 1},
        {{0, 2.6f, -3.1f}, {0.7f, 0.4f, 0.15f}, PLASTER, 1},      {{0, 1.5f, 3.1f}, {3.1f, 1.5f, 0.15f}, PLASTER, 1},
        {{-3.1f, 1.5f, 0}, {0.15f, 1.5f, 3.25f}, {0.7f, 0.2f, 0.15f}, 1}, {{3.1f, 1.5f, 0}, {0.15f, 1.5f, 3.25f}, PLASTER, 1},
        {{0, 3.1f, -0.3f}, {3.25f, 0.15f, 2.95f}, PLASTER, 1},    {{BRAZIER[0], 0.25f, BRAZIER[2]}, {0.2f, 0.25f, 0.2f}, {0.1f, 0.1f, 0.1f}, 0.4f},
    };

    KajoRenderer *renderer;
    KajoHandle door, flashlight;
    KajoLight beam;

    // A game would load its blocks from a file. Each of these has one colour, and a mip's tiles are half as wide.
    KajoHandle create_checkers() {
        const uint16_t light = 0xC616, dark = 0x4A8C, mean = 0x94B2;
        std::vector<uint16_t> blocks;
        for (uint32_t side : {8, 4, 2, 1}) {
            for (uint32_t block = 0; block < side * side; block++) {
                const uint16_t color = side == 1 ? mean : (block % side < side / 2) == (block / side < side / 2) ? light : dark;
                blocks.insert(blocks.end(), {color, color, 0, 0});
            }
        }
        auto texture = sized<KajoCompressedTexture>();
        texture.blocks = reinterpret_cast<const uint8_t *>(blocks.data());
        texture.size_bytes = 2 * blocks.size();
        texture.format = VK_FORMAT_BC1_RGB_SRGB_BLOCK;
        texture.width = texture.height = 32;
        texture.mip_count = 4;
        KajoHandle handle;
        check(kajo_create_compressed_texture(renderer, &texture, &handle));
        return handle;
    }

    KajoHostMaterial host_material(const std::vector<uint32_t> &vertex, const std::vector<uint32_t> &surface, Vec3 albedo) {
        const KajoShader shader{sizeof shader, vertex.data(), vertex.size(), surface.data(), surface.size()};
        auto material = sized<KajoHostMaterial>();
        check(kajo_create_shader(renderer, &shader, &material.shader));
        std::copy(albedo.begin(), albedo.end(), material.gi_albedo);
        return material;
    }

public:
    explicit Level(KajoRenderer *renderer) : renderer(renderer) {
        const KajoHandle cube = create_cube(renderer);
        for (const Box &wall : WALLS) add_box(renderer, cube, wall);
        door = add_box(renderer, cube, DOOR, true).instance;

        KajoHostMaterial tiles = host_material({},
#include "tiles.inc"
                                               , {0.31f, 0.31f, 0.3f});
        tiles.textures[0] = create_checkers();
        tiles.parameters[0][0] = 0.8f;
        check(kajo_set_host_material(renderer, add_box(renderer, cube, FLOOR).material, &tiles));

        const Vec3 green = {0.15f, 0.4f, 0.1f};
        KajoHostMaterial wind = host_material(
#include "wind.inc"
            , {}, green);
        wind.reach = wind.parameters[0][0] = 6;
        wind.parameters[0][2] = 2;
        wind.is_animated = VK_TRUE;
        for (float reed = 0; reed < 7; reed++) {
            const Box stalk = {{1.3f + 0.12f * reed, 0, -1.8f + 0.3f * std::sin(5 * reed)}, {0.02f, 1.3f, 0.02f}, green, 0.6f};
            check(kajo_set_host_material(renderer, add_box(renderer, cube, stalk, true).material, &wind));
        }

        auto sun = sized<KajoSun>();
        sun.direction[0] = 0.25f, sun.direction[1] = 0.55f, sun.direction[2] = -0.8f;
        sun.daylight = VK_TRUE;
        check(kajo_set_sun(renderer, &sun));
        auto sky = sized<KajoSky>();
        sky.clear = VK_TRUE;
        check(kajo_set_sky(renderer, &sky));
        KajoFog fog;
        check(kajo_default_fog(&fog, sizeof fog));
        fog.density_per_m = 0.01f, fog.top_m = 4;
        check(kajo_set_fog(renderer, &fog));

        // A game would bake at full quality beforehand, and call kajo_load_bake.
        KajoBake bake;
        check(kajo_default_bake(&bake, sizeof bake));
        bake.quality = 0.05f;
        check(kajo_bake(renderer, &bake));

        check(kajo_default_light(&beam, sizeof beam));
        beam.shape = KAJO_LIGHT_SPOT;
        beam.direction[2] = -1;
        beam.inner_rad = 0.15f, beam.outer_rad = 0.3f, beam.range_m = 20;
        check(kajo_create_light(renderer, &beam, &flashlight));
    }

    // `opening` goes from 0 to 1.
    void update(float time_s, float opening, const Player &holder, bool is_lit) {
        check(kajo_set_time(renderer, time_s));
        const auto [width, height, depth] = DOOR.half_size;
        const float slid[16] = {width, 0, 0, 0, 0, height, 0, 0, 0, 0, depth, 0, 1.4f * opening, DOOR.center[1], DOOR.center[2], 1};
        check(kajo_move_instance(renderer, door, slid));
        for (int axis = 0; axis < 3; axis++) {
            beam.position[axis] = holder.eye[axis] - (axis == 1 ? 0.3f : 0);
            beam.direction[axis] = holder.forward()[axis];
            beam.candela[axis] = is_lit ? 30000 : 0;
        }
        check(kajo_update_light(renderer, flashlight, &beam));
    }
};
