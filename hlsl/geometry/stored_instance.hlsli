// The instances as the GPU keeps them from frame to frame, in world space.
#ifndef KAJO_STORED_INSTANCE
#define KAJO_STORED_INSTANCE

#include "geometry/placement.hlsli"

struct StoredInstance {
    Placement object_to_world;
    Placement previous_object_to_world;
    float4 center;  // of its bounds
    float4 half_size;
    float4 values;  // for a host's material
};

// Where scene space has its origin, and what a host's material knows of the frame.
struct DrawFrame {
    float3 camera;
    float time_s;
    float3 previous_camera;
    float previous_time_s;
    Placement world_to_host;
};

StructuredBuffer<StoredInstance> instances;
// Not a constant buffer: with one of those bound, Mesa 22's lavapipe crashes in the shadows' pixel shaders.
StructuredBuffer<DrawFrame> draw_frame;

// The camera is taken from the translation alone, so that vertices keep their precision far from the world's origin.
Placement relative_to(Placement placed, float3 camera) {
    precise float3 offset = float3(placed.x.w, placed.y.w, placed.z.w) - camera;
    Placement relative = {float4(placed.x.xyz, offset.x), float4(placed.y.xyz, offset.y), float4(placed.z.xyz, offset.z)};
    return relative;
}

#endif
