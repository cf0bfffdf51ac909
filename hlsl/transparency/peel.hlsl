// Finds the nearest blended layer and what it lets through, or the nearest behind that one.
// program PEEL_FIRST: vertex=mesh_vertex pixel=peel
// program PEEL_SECOND: vertex=mesh_vertex pixel=peel SECOND=1
// program HOSTED_PEEL_FIRST: vertex=mesh_vertex pixel=peel HOSTED=1
// program HOSTED_PEEL_SECOND: vertex=mesh_vertex pixel=peel SECOND=1 HOSTED=1
#define GLASS 1
#include "transparency/layer.hlsli"

#ifdef SECOND
Texture2D<float> first_depth;
#endif

float4 peel(Varyings input, bool is_front : SV_IsFrontFace) : SV_Target0 {
    MaterialData material = material_at(input);
    float4 base_color = base_color_at(material, input);
    float3 metallic_roughness = metallic_roughness_at(material, input);
    Finish finish = finish_of(base_color.rgb, metallic_roughness.x, dielectric_at(material, input));
    Bumps bumps = base_bumps(material, input, is_front, metallic_roughness.y);
    Clear clear = clear_at(material, input, base_color.a, finish, normalize(bumps.normal), bumps.roughness);
    if (is_hidden(input, clear, metallic_roughness.x)) discard;
#ifdef SECOND
    if (first_depth[uint2(input.position.xy)] <= input.position.z * 1.000002) discard;
#endif
    return float4(clear.passed, 1.0);
}
