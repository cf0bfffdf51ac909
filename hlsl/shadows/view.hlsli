// One tile of a shadow atlas: a sun cascade, a spot light, or one face of a point light.
#ifndef KAJO_SHADOW_VIEW
#define KAJO_SHADOW_VIEW

struct ShadowView {
    float4x4 scene_to_clip;
    float2 atlas_center_uv;
    float atlas_half_size_uv;
    float texel_m;  // at a clip-space w of 1
};

StructuredBuffer<ShadowView> shadow_views;

#endif
