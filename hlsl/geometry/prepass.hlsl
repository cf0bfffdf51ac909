// The first geometry pass: a thin 4x MSAA G-buffer with all that lighting needs, and motion.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program PREPASS: vertex=mesh_vertex pixel=prepass
// program PREPASS_MASKED: vertex=mesh_vertex pixel=prepass MASKED=1
#include "geometry/camera_pass.hlsli"

struct ThinSample {
    float4 normal : SV_Target0;    // octahedral; alpha becomes coverage
    float4 material : SV_Target1;  // smoothness, root of the specular intensity, translucency, id
    float2 motion : SV_Target2;
};

float3 shading_normal(MaterialData material, Varyings input, float3 smooth_normal) {
    [branch] if (material.normal_mapping.is_used == 0u) return smooth_normal;
    float3 bump = sample_material(normal_texture, normal_sampler, material.normal_mapping, input.uv).xyz * (255.0 / 127.0) - 128.0 / 127.0;
    float3 tangent = unit_or_zero(input.tangent.xyz - smooth_normal * dot(smooth_normal, input.tangent.xyz));
    float3 bitangent = cross(smooth_normal, tangent) * (input.tangent.w < 0.0 ? -1.0 : 1.0);
    return unit_or_zero((tangent * bump.x + bitangent * bump.y) * material.normal_scale + smooth_normal * max(bump.z, 0.01));
}

// Widens the lobe by how much the normal turns within the pixel, so that highlights on thin curved
// things do not sparkle. After Tokuyoshi and Kaplanyan, "Improved Geometric Specular Antialiasing".
float antialiased_roughness(float roughness, float3 normal) {
    float3 across = ddx(normal), down = ddy(normal);
    float variance = min(0.15 * (dot(across, across) + dot(down, down)), 0.18);
    return sqrt(sqrt(saturate(square(square(roughness)) + variance)));
}

float coverage_of(MaterialData material, Varyings input, float alpha) {
    float2 size;
    base_color_texture.GetDimensions(size.x, size.y);
    float2x4 to_texels = float2x4(material.base_color_mapping.u * size.x, material.base_color_mapping.v * size.y);
    float texels_per_pixel = min(length(mul(to_texels, ddx(input.uv))), length(mul(to_texels, ddy(input.uv))));
    // Near, the cut-off is an edge one pixel wide. Far, a mip's alpha is already the covered share.
    float edge = saturate((alpha - material.alpha_cutoff) / max(fwidth(alpha), 1e-4) + 0.5);
    if (alpha >= material.alpha_cutoff && fwidth(alpha) < 1e-4) edge = 1.0;
    float faded = saturate(alpha * 0.5 / clamp(material.alpha_cutoff, 1e-3, 0.5));
    float coverage = material.alpha_cutoff < 0.0 ? alpha : lerp(edge, faded, saturate(texels_per_pixel * 0.25 - 1.0));
    // Whole samples, because devices round and dither differently.
    return floor(coverage * 4.0 + (view.phase + 0.5) * 0.25) * 0.25;
}

ThinSample prepass(Varyings input, bool is_front : SV_IsFrontFace) {
    MaterialData material = materials[constants.material];
    float3 smooth_normal = unit_or_zero(input.normal);
    float3 normal = shading_normal(material, input, smooth_normal) * (is_front ? 1.0 : -1.0);
    // A bent normal that faces away from the eye would take its light from behind the surface.
    float3 to_eye = -normalize(view_position(input.position.xy, 1.0));
    normal += to_eye * max(1e-3 - dot(normal, to_eye), 0.0);
    float2 metallic_roughness = metallic_roughness_at(material, input);

    float4 base_color = 1.0;
    float coverage = 1.0;
#ifdef MASKED
    base_color = base_color_at(material, input);
    coverage = coverage_of(material, input, base_color.a);
#else
    [branch] if (material.metallic > 0.0) base_color = base_color_at(material, input);
#endif

    ThinSample output;
    output.normal = float4(to_octahedron(normal) * 0.5 + 0.5, 0.0, coverage);
    output.material = float4(
        1.0 - antialiased_roughness(metallic_roughness.y, smooth_normal),
        sqrt(max3(normal_reflectance(material, base_color.rgb, metallic_roughness.x))),
        material.translucency,
        material.id);
    output.motion = motion_between(input.clip_xyw, input.previous_clip_xyw);
    return output;
}
