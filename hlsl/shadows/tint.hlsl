// Draws blended casters into one map of a tint atlas, which has half the size of its depth atlas, and clears such a
// map. Blending leaves the product of their transmittances, and in alpha the depth of the one nearest to the light.
// program SHADOW_TINT: vertex=caster_vertex pixel=tint
// program SHADOW_TINT_CLEAR: vertex=fullscreen_vertex pixel=clear
// program HOSTED_TINT: vertex=caster_vertex pixel=tint HOSTED=1
#define MASKED 1
#define TINT 1
#include "lib/ggx.hlsli"
#include "lib/fullscreen.hlsli"
#include "lib/samplers.hlsli"
#include "shadows/caster.hlsli"

Texture2D<float> atlas;

// Of the solid casters, as far around as a receiver's filters reach.
float farthest_depth(ShadowView map, float2 uv) {
    float2 reach_uv = (map.blur_texels + 1.0) * map.texel_uv;
    float4 depths = atlas.GatherRed(nearest_clamp, uv);
    [unroll] for (uint corner = 0u; corner < 4u; corner++) {
        depths = min(depths, atlas.GatherRed(nearest_clamp, uv + reach_uv * (float2(corner & 1u, corner >> 1) * 2.0 - 1.0)));
    }
    return -max(max3(-depths.xyz), -depths.w);
}

float4 tint(CasterVaryings input) : SV_Target0 {
    MaterialData material = materials[constants.material];
    ShadowView map = shadow_views[constants.shadow_view];
    float4 color = caster_color(material, input, base_color_texture.Sample(base_color_sampler, input.uv_alpha_distance.xy));
    float present = presence(material, color.a);
    float2 glass = glass_at(material, input);
    // A volume counts once, where the light enters it.
    if (material.thickness > 0.0 && glass.x > 0.0 && input.cosine_scale.x < 0.0) discard;
    float depth = map.depth_from_log.x != 0.0 ? log_depth(map, input.uv_alpha_distance.w) : saturate(input.position.z);
    // What lies behind a solid caster must not tint that.
    if (present < 0.002 || present * (1.0 - glass.x) >= SOLID_ALPHA || depth < farthest_depth(map, input.position.xy * 2.0 * map.texel_uv)) discard;
    float reflected = lerp(min(max3(material.dielectric_reflectance), material.specular), material.specular, grazing_share(abs(input.cosine_scale.x)));
    float3 passed = color.rgb * (glass.x * (1.0 - reflected)) * exp(-material.absorption_per_m * (glass.y * input.cosine_scale.y));
    return float4(lerp(1.0, passed, present), depth);
}

float4 clear(Fullscreen input) : SV_Target0 { return float4(1.0, 1.0, 1.0, 0.0); }
