// The second geometry pass: multiplies the light of the reduced samples by the material, at 4x MSAA.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program MATERIAL: vertex=mesh_vertex pixel=shade_material
// program MATERIAL_AVERAGED: vertex=mesh_vertex pixel=shade_material AVERAGE=1
#include "cluster/offsets.hlsli"
#include "geometry/camera_pass.hlsli"
#include "lib/surface.hlsli"
#include "lib/veil.hlsli"

Texture2D<float> offsets;
Texture2DMS<float> sample_depth;
Texture2D<float4> diffuse_light;
Texture2D<float4> specular_light;
Texture2D<float4> coat_light;
Texture2D<float4> veil;

// glslang reads SV_Coverage correctly only as a member of a struct.
struct Coverage {
    uint mask : SV_Coverage;
};

// The coverage mask comes from before the depth test, so it also has samples that another surface
// owns, with that surface's light. Ours are those whose stored depth lies on this triangle.
uint owned_samples(uint covered, uint2 pixel, float3 depth_and_slopes) {
    float4 miss;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float ours = depth_and_slopes.x + dot(depth_and_slopes.yz, sample_offset_px(i));
        miss[i] = (covered >> i & 1u) != 0u ? abs(sample_depth.Load(pixel, i) - ours) : 1e9;
    }
    float limit = min(min(miss.x, miss.y), min(miss.z, miss.w)) + 1e-4 * depth_and_slopes.x;
    return (miss.x <= limit ? 1u : 0u) | (miss.y <= limit ? 2u : 0u) | (miss.z <= limit ? 4u : 0u) | (miss.w <= limit ? 8u : 0u);
}

float3 color_from(uint2 lit, Finish finish, float3 emitted, bool is_coated) {
    [branch] if (is_coated) emitted = emitted * coat_light[lit].a + coat_light[lit].rgb;
    float3 color = lit_color(finish, diffuse_light[lit], specular_light[lit]) + emitted;
    [branch] if ((constants.flags & HAS_VEIL) != 0u) {
        float4 between = veil[lit];
        color = under_veil(color, float4((constants.flags & INDIRECT_ONLY) != 0u ? 0.0 : between.rgb, between.a));
    }
    return min(color, BRIGHTEST);
}

// Alpha holds the surface's albedo, which screen-space diffuse needs next frame.
[earlydepthstencil]
float4 shade_material(Varyings input, Coverage coverage) : SV_Target0 {
    MaterialData material = materials[constants.material];
    float3 base_color = base_color_at(material, input).rgb;
    float metallic = 0.0;
    [branch] if (material.metallic > 0.0) metallic = metallic_roughness_at(material, input).x;
    float3 emitted = emission_at(material, input) * exposure[0].scale;
    Finish finish = finish_of(base_color, metallic, dielectric_at(material, input));
    if (material.is_unlit != 0u) {
        emitted = base_color * ((1.0 - metallic) * exposure[1].scale);
        finish.albedo = 0.0;
    }
    if ((constants.flags & INDIRECT_ONLY) != 0u) emitted = 0.0;

    uint2 pixel = uint2(input.position.xy);
    uint pixel_offsets = unpack_offsets(offsets[pixel]);
    // Unlike SV_Position.z, this is never clamped.
    float depth = stored_of(input.clip_xy_depth.z);
    float3 depth_and_slopes = float3(depth, ddx_fine(depth), ddy_fine(depth));
    uint samples = coverage.mask & 15u;
    [branch] if (pixel_offsets != 0u) samples = owned_samples(samples, pixel, depth_and_slopes);

#ifdef AVERAGE
    float3 color = 0.0;
    float share = 1.0 / max(countbits(samples), 1u);
    for (; samples != 0u; samples &= samples - 1u) {
        color += share * color_from(lit_pixel(pixel, pixel_offsets, firstbitlow(samples)), finish, emitted, material.coat > 0.0);
    }
#else
    float3 color = color_from(lit_pixel(pixel, pixel_offsets, firstbitlow(samples | 16u)), finish, emitted, material.coat > 0.0);
#endif
    return float4(color, luminance(base_color));
}
