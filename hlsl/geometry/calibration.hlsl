// Shows materials that no real surface has: red for base colour, blue for the reflectance of glass, yellow for
// metalness. The rest is grey. core/bake/src/check.rs has the ranges and their source.
// program CALIBRATION: vertex=mesh_vertex pixel=show_flaws
// program HOSTED_CALIBRATION: vertex=mesh_vertex pixel=show_flaws HOSTED=1
#include "geometry/camera_pass.hlsli"

float code_of(float3 color) { return round(255.0 * (1.055 * pow(max3(color), 1.0 / 2.4) - 0.055)); }

float4 show_flaws(Varyings input) : SV_Target0 {
    MaterialData material = material_at(input);
    float4 base_color = base_color_at(material, input);
    float metallic = metallic_roughness_at(material, input).x, code = code_of(base_color.rgb);
    float3 reflectance = dielectric_at(material, input).rgb;
    bool is_blended = material.alpha_cutoff < 0.0;
    if (is_blended) base_color.a = presence(material, base_color.a);
    if (base_color.a < (is_blended ? 0.02 : material.alpha_cutoff)) discard;

    const float3 red = float3(1.0, 0.0, 0.0), sound = 0.3;
    // Glass may give its reflectance for the whole surface, or for the share that its alpha covers.
    float2 glass_codes = float2(code_of(reflectance), code_of(reflectance * base_color.a));
    float3 color = code > 240.0 || (code < 30.0 && max3(material.emissive_nits) == 0.0) ? red : sound;
    if ((is_blended && base_color.a < 0.5) || material.transmission > 0.5) color = all(abs(glass_codes - 83.0) > 31.0) ? float3(0.0, 0.0, 1.0) : sound;
    if (metallic > 0.1) color = float3(1.0, 1.0, 0.0);
    if (metallic >= 0.9) color = code < 186.0 ? red : sound;
    float facing = abs(dot(unit_or_zero(input.normal), normalize(view_ray(input.position.xy))));
    return float4(color * (0.35 + 0.65 * facing), 1.0);
}
