// The scene of cpp-host and cpp-effects: boxes made from one cube. ../room.gltf is the same scene.
#pragma once

#include <kajo.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

using Vec3 = std::array<float, 3>;

struct Box {
    Vec3 center, half_size, color;
    float roughness;
};

constexpr Box ROOM[] = {
    {{0, -0.1f, 0}, {3, 0.1f, 3}, {0.5f, 0.5f, 0.5f}, 0.2f},
    {{0, 1.5f, -3.1f}, {3, 1.5f, 0.1f}, {0.8f, 0.8f, 0.8f}, 1},
    {{-3.1f, 1.5f, 0}, {0.1f, 1.5f, 3}, {0.8f, 0.1f, 0.1f}, 1},
    {{0, 3.1f, -1.5f}, {3, 0.1f, 1.5f}, {0.8f, 0.8f, 0.8f}, 1},
    {{-0.5f, 0.6f, -1}, {0.6f, 0.6f, 0.6f}, {0.1f, 0.3f, 0.8f}, 0.5f},
};
constexpr Vec3 EYE = {2, 1.5f, 2};
constexpr uint32_t WIDTH = 320, HEIGHT = 180, FRAMES = 8;

inline void check(KajoResult result) {
    if (result == KAJO_SUCCESS) return;
    std::fprintf(stderr, "Kajo: %s\n", kajo_error_message());
    std::exit(1);
}

// Kajo's structs start with their size. These are the ones whose defaults are zeros.
template <class T> T sized() {
    T value{};
    value.struct_size = sizeof value;
    return value;
}

// `axes` are right, up and back.
inline void set_camera(KajoFrame &frame, const Vec3 (&axes)[3], Vec3 eye) {
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            frame.world_to_view[4 * column + row] = axes[row][column];
            frame.world_to_view[12 + row] -= axes[row][column] * eye[column];
        }
    }
}

// A level camera at EYE that looks along (-0.6, 0, -0.8): 60 degrees, standard depth, 5 cm to 100 m.
inline KajoFrame room_frame() {
    KajoFrame frame;
    check(kajo_default_frame(&frame, sizeof frame));
    set_camera(frame, {{0.8f, 0, -0.6f}, {0, 1, 0}, {0.6f, 0, 0.8f}}, EYE);
    const float focal = std::sqrt(3.0f), near_m = 0.05f, far_m = 100;
    frame.view_to_clip[0] = focal * HEIGHT / WIDTH;
    frame.view_to_clip[5] = -focal;
    frame.view_to_clip[10] = far_m / (near_m - far_m);
    frame.view_to_clip[11] = -1;
    frame.view_to_clip[14] = near_m * far_m / (near_m - far_m);
    return frame;
}

// From -1 to 1.
inline KajoHandle create_cube(KajoRenderer *renderer) {
    struct Vertex {
        Vec3 position, normal;
    };
    std::vector<Vertex> vertices;
    std::vector<uint32_t> indices;
    for (uint32_t face = 0; face < 6; face++) {
        const uint32_t axis = face / 2;
        const float side = face % 2 ? -1.0f : 1.0f;
        for (int corner = 0; corner < 4; corner++) {
            Vertex vertex{};
            vertex.position[axis] = vertex.normal[axis] = side;
            vertex.position[(axis + 1) % 3] = corner & 1 ? side : -side;
            vertex.position[(axis + 2) % 3] = corner & 2 ? 1.0f : -1.0f;
            vertices.push_back(vertex);
        }
        for (uint32_t corner : {0, 1, 3, 0, 3, 2}) indices.push_back(4 * face + corner);
    }
    auto mesh = sized<KajoMesh>();
    mesh.name = "cube";
    mesh.vertex_count = uint32_t(vertices.size());
    mesh.vertex_stride = sizeof(Vertex);
    mesh.positions = vertices[0].position.data();
    mesh.normals = vertices[0].normal.data();
    mesh.index_count = uint32_t(indices.size());
    mesh.indices = indices.data();
    KajoHandle cube;
    check(kajo_create_mesh(renderer, &mesh, &cube));
    return cube;
}

struct PlacedBox {
    KajoHandle material, instance;
};

inline PlacedBox add_box(KajoRenderer *renderer, KajoHandle cube, const Box &box, bool is_dynamic = false) {
    KajoMaterial material;
    KajoInstance instance;
    check(kajo_default_material(&material, sizeof material));
    check(kajo_default_instance(&instance, sizeof instance));
    for (int axis = 0; axis < 3; axis++) {
        material.base_color[axis] = box.color[axis];
        instance.object_to_world[5 * axis] = box.half_size[axis];
        instance.object_to_world[12 + axis] = box.center[axis];
    }
    material.roughness = box.roughness;
    instance.mesh = cube;
    instance.dynamic = is_dynamic;
    KajoHandle placed;
    check(kajo_create_material(renderer, &material, &instance.material));
    check(kajo_create_instance(renderer, &instance, &placed));
    return {instance.material, placed};
}

// Gives Kajo the boxes and the sky, and bakes them. Returns the cube.
inline KajoHandle add_room(KajoRenderer *renderer) {
    const KajoHandle cube = create_cube(renderer);
    for (const Box &box : ROOM) add_box(renderer, cube, box);

    auto sky = sized<KajoSky>();
    for (float &nits : sky.uniform_nits) nits = 1000;
    check(kajo_set_sky(renderer, &sky));

    // A game would bake at full quality beforehand, and call kajo_load_bake.
    KajoBake bake;
    check(kajo_default_bake(&bake, sizeof bake));
    bake.quality = 0.02f;
    check(kajo_bake(renderer, &bake));
    return cube;
}
