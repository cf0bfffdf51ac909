// Kajo's GI for a host's own shaders, such as particles and forward materials, in any stage.
// Define KAJO_GI_SET, then bind the renderer's four GI buffers as that set's storage buffers 0 to 3.
// Of its names, only KAJO_GI_SET and kajo_gi_nits are kept from version to version.
#ifndef KAJO_GI
#define KAJO_GI

#define KAJO_GI_HOST
#include "gi/sample.hlsli"
#include "kajo/gi_frame.hlsli"

[[vk::binding(0, KAJO_GI_SET)]] StructuredBuffer<KajoGiFrame> kajo_gi_frame;

float3 kajo_sky_corner(uint index) { return kajo_gi_frame[0].sky_nits[index].rgb; }

float3 kajo_open_sky_nits(float3 normal) {
    float2 place = kajo_sky_place(normal), corner = clamp(floor(place), 0.0, KAJO_SKY_SIDE - 2.0), t = place - corner;
    uint low = uint(corner.x) + uint(corner.y) * KAJO_SKY_SIDE, high = low + KAJO_SKY_SIDE;
    return lerp(lerp(kajo_sky_corner(low), kajo_sky_corner(low + 1u), t.x), lerp(kajo_sky_corner(high), kajo_sky_corner(high + 1u), t.x), t.y);
}

float3 kajo_upright(float3 given) { return kajo_gi_frame[0].host_space.y != 0.0 ? float3(given.xz, -given.y) : given; }

float3 kajo_scene_position(float3 position) {
    return kajo_upright(position) * kajo_gi_frame[0].host_space.x - kajo_gi_frame[0].camera_in_world.xyz;
}

// The luminance, in cd/m², of a white surface under the sky and all bounced light. Multiply by albedo.
// Both arguments are in world space, and the normal is a unit vector.
float3 kajo_gi_nits(float3 position, float3 normal) {
    float3 facing = kajo_upright(normal);
    KajoGiSample gi = kajo_sample_gi(kajo_gi_frame[0].grid, kajo_scene_position(position), facing, facing, facing);
    return gi.diffuse_nits + kajo_open_sky_nits(facing) * gi.sky_share;
}

#endif
