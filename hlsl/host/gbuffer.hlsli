// How a host's G-buffer encodes what the passes need. docs/integration.md gives the equations.
#ifndef KAJO_HOST_GBUFFER
#define KAJO_HOST_GBUFFER

#include "lib/surface.hlsli"

struct HostEncoding {
    float4 roughness_mask;  // zero if the host has no roughness
    float depth_offset;     // a depth value is offset + scale / distance
    float depth_scale_m;
    float normal_scale;     // a normal is texel * scale + bias
    float normal_bias;
    uint has_motion;
    uint has_offsets;
    uint is_z_up;
    uint padding;
};

ConstantBuffer<HostEncoding> host;

// The passes only ask whether a surface reflects at all.
static const float ROOT_OF_SPECULAR = 0.2;

float far_value() { return host.depth_scale_m < 0.0 ? 1.0 : 0.0; }

float distance_m(float value) {
    float distance = host.depth_scale_m / (value - host.depth_offset);
    return value != far_value() && distance > 0.0 ? min(distance, 0.5 * SKY_DEPTH) : SKY_DEPTH;
}

// As the thin G-buffer holds it, as is the next.
float2 thin_normal(float4 texel) {
    float3 given = texel.xyz * host.normal_scale + host.normal_bias;
    float3 normal = to_view(host.is_z_up != 0u ? float3(given.xz, -given.y) : given);
    return dot(normal, normal) > 1e-12 ? to_octahedron(normal) * 0.5 + 0.5 : 0.5;
}

float3 thin_material(float4 texel) {
    float roughness = dot(host.roughness_mask, 1.0) > 0.0 ? dot(texel, host.roughness_mask) : 1.0;
    return float3(saturate(1.0 - roughness), ROOT_OF_SPECULAR, 0.0);
}

// The sky, and everything if the host has no motion, moves only as the camera does.
float2 thin_motion(float4 texel, float2 pixel, float depth) {
    if (host.has_motion != 0u && !is_sky(depth)) return clamp(texel.xy, -2.0, 2.0);
    float w = is_sky(depth) ? 0.0 : 1.0;
    float3 position = to_scene(view_position(pixel, is_sky(depth) ? 1.0 : depth));
    return motion_between(mul(view.scene_to_clip, float4(position, w)).xyw,
        mul(view.previous_scene_to_clip, float4(position + view.camera_movement * w, w)).xyw);
}

#endif
