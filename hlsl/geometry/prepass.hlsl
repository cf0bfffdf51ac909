// The first geometry pass: a thin 4x MSAA G-buffer with all that lighting needs, and motion.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program PREPASS: vertex=mesh_vertex pixel=prepass
// program PREPASS_MASKED: vertex=mesh_vertex pixel=prepass MASKED=1
#include "geometry/normals.hlsli"
#include "lib/surface.hlsli"

struct ThinSample {
    float4 normal : SV_Target0;    // octahedral; alpha becomes coverage
    float4 material : SV_Target1;  // smoothness, root of the specular intensity, translucency, id
    float2 motion : SV_Target2;
};

float coverage_of(MaterialData material, Varyings input, float alpha) {
    float2 size;
    base_color_texture.GetDimensions(size.x, size.y);
    float2x4 to_texels = float2x4(material.base_color_mapping.u * size.x, material.base_color_mapping.v * size.y);
    float texels_per_pixel = min(length(mul(to_texels, ddx(input.uv))), length(mul(to_texels, ddy(input.uv))));
    // Near, the cut-off is an edge one pixel wide. Far, a mip's alpha is already the covered share.
    float edge = saturate((alpha - material.alpha_cutoff) / max(fwidth(alpha), 1e-4) + 0.5);
    if (alpha >= material.alpha_cutoff && fwidth(alpha) < 1e-4) edge = 1.0;
    float faded = saturate(alpha * 0.5 / clamp(material.alpha_cutoff, 1e-3, 0.5));
    float coverage = material.alpha_cutoff < 0.0 ? step(SOLID_ALPHA, alpha) : lerp(edge, faded, saturate(texels_per_pixel * 0.25 - 1.0));
    // Whole samples, because devices round and dither differently.
    return floor(coverage * 4.0 + (view.phase + 0.5) * 0.25) * 0.25;
}

ThinSample prepass(Varyings input, bool is_front : SV_IsFrontFace) {
    MaterialData material = materials[constants.material];
    float3 metallic_roughness = metallic_roughness_at(material, input);
    Bumps bumps = base_bumps(material, input, is_front, metallic_roughness.y);

    float4 base_color = 1.0;
    float coverage = 1.0;
#ifdef MASKED
    base_color = base_color_at(material, input);
    coverage = coverage_of(material, input, base_color.a);
#else
    [branch] if (material.metallic > 0.0) base_color = base_color_at(material, input);
#endif

    ThinSample output;
    output.normal = float4(to_octahedron(bumps.normal) * 0.5 + 0.5, 0.0, coverage);
    output.material = float4(
        1.0 - bumps.roughness,
        sqrt(max3(finish_of(base_color.rgb, metallic_roughness.x, dielectric_at(material, input)).reflectance)),
        metallic_roughness.z,
        // Clustering must keep the close-up apart from other users of its materials.
        (constants.flags & IS_CLOSE_UP) != 0u ? 1.0 - material.id : material.id);
    if (material.is_unlit != 0u) output.material.xyz = UNLIT_MATERIAL;
    output.motion = motion_between(float3(input.clip_xy_depth.xy, spread_at(input.clip_xy_depth.z)), input.previous_clip_xyw);
    return output;
}
