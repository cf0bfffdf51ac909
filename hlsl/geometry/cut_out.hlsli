// Where a masked material is solid. Near, its finest mip is tested against the cut-off. Far, that would alias and a
// coarser mip would lose the thin parts, so the mip's alpha is turned into the share that is solid.
#ifndef KAJO_CUT_OUT
#define KAJO_CUT_OUT

#include "geometry/instance.hlsli"

// Along the longer side of a pixel, from the steps in UV to its neighbours.
float texels_spanned(float2 across, float2 down) {
    float2 size;
    base_color_texture.GetDimensions(size.x, size.y);
    return sqrt(max(dot(across * size, across * size), dot(down * size, down * size)));
}

// `factor` is the material's alpha times the vertices'.
bool is_solid_at(MaterialData material, float2 uv, float factor) {
    return base_color_texture.SampleLevel(base_color_sampler, uv, 0.0).a * factor >= material.alpha_cutoff;
}

float solid_share(MaterialData material, float mip_alpha, float factor) {
    return factor >= material.alpha_cutoff ? saturate(mip_alpha * material.share_from_alpha.x + material.share_from_alpha.y) : 0.0;
}

// The high bits are well mixed.
uint scramble(uint bits) {
    bits *= 0x9E3779B9u;
    return (bits ^ bits >> 15) * 0x85EBCA6Bu;
}

#endif
