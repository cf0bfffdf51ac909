// Blends the reflection probes that the GI has chosen for a point, and falls back on the sky.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
#ifndef KAJO_REFLECTION_BLEND
#define KAJO_REFLECTION_BLEND

#include "gi/common.hlsli"
#include "lib/samplers.hlsli"
#include "reflection_probes/atlas.hlsli"
#include "sky/sky.hlsli"

StructuredBuffer<ReflectionProbe> reflection_probes;
Texture2D<float4> reflection_atlas;

float4 sample_map(ReflectionProbe probe, uint map, float3 direction) {
    float2 size;
    reflection_atlas.GetDimensions(size.x, size.y);
    uint3 place = map_of(map);
    return reflection_atlas.SampleLevel(linear_clamp, (float2(probe.tile + place.xy) + place_on_map(direction, place.z)) / size, 0.0);
}

// The direction from the probe to where a ray meets the captured surfaces, found by closing in on
// their distance. `offset` is the ray's origin less the probe's position.
float3 correct_parallax(ReflectionProbe probe, float3 offset, float3 ray) {
    float3 direction = ray;
    float nearness = 0.0;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        // Damping stops the guess from swinging between a near surface and a far one.
        nearness = lerp(nearness, sample_map(probe, 1u, direction).a, i == 0u ? 1.0 : 0.75);
        float3 start = offset * nearness;
        float along = dot(start, ray);
        direction = start + ray * max(sqrt(max(along * along - dot(start, start) + 1.0, 0.0)) - along, 0.05);
    }
    return direction;
}

// The chosen probes' reflection in cd/m², times the share that they supply, which is in alpha.
// `gi_nits` is the GI's irradiance over π along `ray`.
float4 blend_reflection_probes(Choices choices, float3 position, float3 ray, float roughness, float3 gi_nits) {
    float level = roughness * ROUGHEST_MAP;
    uint map = min(uint(level), ROUGHEST_MAP - 1u);
    float4 sum = 0.0;
    float3 expected_nits = 0.0;
    [loop] for (; choices.probes != 0u; choices.probes >>= 8, choices.weights >>= 8) {
        ReflectionProbe probe = reflection_probes[(choices.probes & 255u) - 1u];
        float weight = (choices.weights & 255u) / (255.0 * CHOSEN_SHARE);
        [branch] if (probe.nits_per_unit == 0.0) continue;
        float3 direction = correct_parallax(probe, position - probe.position, ray);
        float scale = weight * probe.nits_per_unit;
        sum += float4(lerp(sample_map(probe, map, direction).rgb, sample_map(probe, map + 1u, direction).rgb, level - map) * scale, weight);
        expected_nits += sample_map(probe, DIFFUSE_MAP, direction).rgb * scale;
    }
    // The GI knows the light here better than a probe some way off. The wider the lobe, the nearer
    // the reflection is to irradiance, and the more of that knowledge applies.
    float3 ratio = clamp((gi_nits * sum.a + 1e-12) / (expected_nits + 1e-12), 1e-3, 4.0);
    // Weights that fall short by no more than their rounding are whole.
    float scale = 1.0 / max(sum.a, CHOSEN_SHARE);
    return float4(sum.rgb * pow(ratio, saturate(0.2 + 1.6 * roughness)), sum.a) * scale;
}

// The GI knows how much light comes from about a direction, and the sky knows its detail.
// That detail counts only as far as the GI has as much light as the open sky would give.
float3 dimmed_sky(float3 direction, float roughness, float3 gi_nits) {
    float3 open_nits = sky_diffuse_nits(direction);
    float ratio = (luminance(gi_nits) + 1e-12) / (luminance(open_nits) + 1e-12);
    float3 detail = sky_reflection_nits(direction, roughness) / max(open_nits, 1e-12);
    return gi_nits * lerp(1.0, detail, smoothstep(0.1, 0.6, min(ratio, 1.0 / ratio)));
}

// What a perfect reflector of this roughness shows along `ray`, in cd/m².
float3 reflection_nits(Choices choices, float3 position, float3 ray, float roughness, float3 gi_nits) {
    float4 probed = blend_reflection_probes(choices, position, ray, roughness, gi_nits);
    [branch] if (probed.a < 0.999) probed.rgb += dimmed_sky(ray, roughness, gi_nits) * (1.0 - probed.a);
    return probed.rgb;
}

#endif
