// For a host's own draws into the lit picture, before the upscale: Kajo's GI, fog, jitter and pre-exposure.
// Define KAJO_GI_SET, then bind the view's five particle buffers as that set's storage buffers 0 to 4.
// Of its names, only kajo_jittered, kajo_fogged and those of kajo/gi.hlsli are kept from version to version.
#ifndef KAJO_PARTICLES
#define KAJO_PARTICLES

#include "kajo/gi.hlsli"
#include "kajo/view_layout.hlsli"

[[vk::binding(4, KAJO_GI_SET)]] StructuredBuffer<float4> kajo_view;

// Moves a clip-space position as the picture is moved.
float4 kajo_jittered(float4 clip) { return float4(clip.xy + kajo_view[3].xy * clip.w, clip.zw); }

// The fog's pre-exposed light between the eye and a point, and the share that it hides.
float4 kajo_veil(float3 position) {
    float3 size = kajo_view[4].xyz;
    if (size.z == 0.0) return 0.0;
    float4 scene = float4(kajo_scene_position(position), 1.0);
    float depth_m = max(dot(kajo_view[2], scene), 1e-6);
    float2 uv = float2(dot(kajo_view[0], scene), dot(kajo_view[1], scene)) * (0.5 / depth_m) + 0.5;
    float3 place = clamp(float3(uv * size.xy - 0.5, kajo_fog_slice(depth_m)), 0.0, size - 1.0), t = frac(place);
    float4 veil = 0.0;
    for (uint corner = 0u; corner < 8u; corner++) {
        float3 side = float3(corner & 1u, (corner >> 1) & 1u, corner >> 2), weights = lerp(1.0 - t, t, side);
        uint3 at = uint3(min(floor(place) + side, size - 1.0));
        veil += kajo_view[KAJO_FIRST_VEIL + at.x + uint(size.x) * (at.y + uint(size.y) * at.z)] * (weights.x * weights.y * weights.z);
    }
    return veil;
}

// What to write for a surface of this luminance, in cd/m², at a position in world space. Blend it by its alpha.
float3 kajo_fogged(float3 nits, float3 position) {
    float4 veil = kajo_veil(position);
    return nits * (kajo_view[3].z * (1.0 - veil.a)) + veil.rgb;
}

#endif
