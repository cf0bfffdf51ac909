// The second geometry pass: multiplies the light of the reduced samples by the material, at 4x MSAA.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program MATERIAL: vertex=mesh_vertex pixel=shade_material
// program MATERIAL_AVERAGED: vertex=mesh_vertex pixel=shade_material AVERAGE=1
// program MATERIAL_PLAIN: vertex=mesh_vertex pixel=shade_material PLAIN=1
// program MATERIAL_TEXTURED: vertex=textured_vertex pixel=shade_material PLAIN=1
// program HOSTED_MATERIAL: vertex=mesh_vertex pixel=shade_material HOSTED=1
// program HOSTED_MATERIAL_AVERAGED: vertex=mesh_vertex pixel=shade_material AVERAGE=1 HOSTED=1
#include "geometry/samples.hlsli"

// For a mesh's copy that has no more than these.
Varyings textured_vertex([[vk::location(0)]] float3 position : POSITION, [[vk::location(3)]] float2 uv : TEXCOORD0, uint index : SV_InstanceID) {
    MeshVertex vertex = {position, (float4)0.0, (float4)0.0, uv.xyxy, (float4)1.0, position};
    return mesh_vertex(vertex, index);
}

float3 color_from(uint2 lit, Finish finish, float3 emitted, bool is_coated) {
    [branch] if (is_coated) emitted = emitted * coat_light[lit].a + coat_light[lit].rgb;
    float2 grazing = grazing_shares[lit];
    float3 color = lit_color(finish, float4(diffuse_light[lit].rgb, grazing.x), float4(specular_light[lit].rgb, square(grazing.y))) + emitted;
    [branch] if ((constants.flags & HAS_VEIL) != 0u) color = under_veil(color, veil_at(lit));
    return min(color, BRIGHTEST);
}

// Alpha holds the surface's albedo, which screen-space diffuse needs next frame.
[earlydepthstencil]
float4 shade_material(Varyings input, Coverage coverage) : SV_Target0 {
    MaterialData material = material_at(input);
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

#ifdef AVERAGE
    uint samples = own_samples(input, coverage, pixel_offsets != 0u);
    float3 color = 0.0;
    float share = 1.0 / max(countbits(samples), 1u);
    for (; samples != 0u; samples &= samples - 1u) {
        color += share * color_from(lit_pixel(pixel, pixel_offsets, firstbitlow(samples)), finish, emitted, material.coat > 0.0);
    }
#else
    uint samples = own_samples(input, coverage, are_lit_apart(coverage.mask, pixel_offsets));
    float3 color = color_from(lit_pixel(pixel, pixel_offsets, firstbitlow(samples | 16u)), finish, emitted, material.coat > 0.0);
#endif
    return float4(color, luminance(base_color));
}
