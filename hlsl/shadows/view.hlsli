// One map in a shadow atlas: a view of the sun, a spot light, a projector, or one face of a point light.
#ifndef KAJO_SHADOW_VIEW
#define KAJO_SHADOW_VIEW

struct ShadowView {
    float4x4 scene_to_clip;
    float2 center_uv;
    float2 half_size_uv;
    float2 texel_uv;  // zero: there is no map
    float2 depth_from_log;  // scale and offset; zero in a parallel view
    float texel_m;          // at a clip-space w of 1
    float blur_texels;
    uint dither_origin;     // a texel that keeps its place in the world: X, and Y from bit 16
    float depth_per_texel;  // along the light
    uint3 padding;
    uint has_tint;          // whether its place in the tint atlas is in use
};

StructuredBuffer<ShadowView> shadow_views;

// A perspective view stores the logarithm of distance. Its 16 bits then resolve the same small part of a
// texel everywhere, where the projection's own depth would spend them all beside the lamp.
float log_depth(ShadowView map, float distance_m) {
    return saturate(log2(max(distance_m, 1e-6)) * map.depth_from_log.x + map.depth_from_log.y);
}

#endif
