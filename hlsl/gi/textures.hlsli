// The three 3D textures of the methods that are filtered by hardware. A host binds only buffers, so its
// shaders filter a copy of them that lies in the pool.
#ifndef KAJO_GI_TEXTURES
#define KAJO_GI_TEXTURES

#include "gi/common.hlsli"
#include "gi/eye.hlsli"

uint kajo_gi_texel_word(KajoGiGrid grid, uint which, uint3 at) {
    uint3 size = grid.texture_size;
    return grid.first_texel + 2u * (at.x + size.x * (at.y + size.y * (at.z + size.z * which)));
}

#ifndef KAJO_GI_HOST
#include "lib/samplers.hlsli"

Texture3D<float4> gi_texture_0;
Texture3D<float4> gi_texture_1;
Texture3D<float4> gi_texture_2;
#endif

#if defined(KAJO_GI_HOST) || defined(KAJO_GI_READS_COPY)
// `place` is in texels.
float4 kajo_gi_filtered(KajoGiGrid grid, uint which, float3 place) {
    float3 from = max(place - 0.5, 0.0);
    float4 sum = 0.0;
    [loop] for (uint i = 0u; i < 8u; i++) {
        uint word = kajo_gi_texel_word(grid, which, min(uint3(from) + kajo_corner_of(i), grid.texture_size - 1u));
        sum += kajo_halves_of(uint2(kajo_gi_words[word], kajo_gi_words[word + 1u])) * kajo_corner_weight(i, frac(from));
    }
    return sum;
}
#else
// `place` is in texels.
float4 kajo_gi_filtered(KajoGiGrid grid, uint which, float3 place) {
    float3 uvw = place * grid.per_texel;
    if (which == 0u) return gi_texture_0.SampleLevel(linear_clamp, uvw, 0.0);
    if (which == 1u) return gi_texture_1.SampleLevel(linear_clamp, uvw, 0.0);
    return gi_texture_2.SampleLevel(linear_clamp, uvw, 0.0);
}
#endif

// A frame is three quads of the pool: the rows of a matrix.
float3 kajo_to_frame(uint quad, float4 position) {
    return float3(dot(asfloat(kajo_gi_quads[quad]), position), dot(asfloat(kajo_gi_quads[quad + 1u]), position), dot(asfloat(kajo_gi_quads[quad + 2u]), position));
}

// Moves a point from the camera's space into the bake's, and a little towards the eye.
float3 kajo_nearer_the_eye(KajoGiGrid grid, float3 position) { return grid.camera + kajo_stepped_to_eye(position, 0.02); }

#endif
