// Blends the reflection probes that the diffuse probes around a point have chosen, with the same
// visibility-aware weights as their light. Include this in place of gi/sample.hlsli.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
#ifndef KAJO_REFLECTION_BLEND
#define KAJO_REFLECTION_BLEND

#include "gi/tree.hlsli"
#include "lib/samplers.hlsli"
#include "reflection_probes/atlas.hlsli"

StructuredBuffer<ReflectionProbe> reflection_probes;
Texture2D<float4> reflection_atlas;

// The first four probes met, which is nearly always all of them.
static uint4 chosen_probes = uint4(0u, 0u, 0u, 0u);
static float4 chosen_weights = float4(0.0, 0.0, 0.0, 0.0);

void add_choice(uint probe, float weight) {
    // Places fill in order, so the first that is this probe's or free is the right one.
    [unroll] for (uint i = 0u; i < 4u; i++) {
        if (weight > 0.0 && (chosen_probes[i] == probe || chosen_weights[i] == 0.0)) {
            chosen_probes[i] = probe;
            chosen_weights[i] += weight;
            weight = 0.0;
        }
    }
}

void add_choices_of(GiCell cell, uint diffuse_probe, float weight) {
    uint choice = gi_words[4u * cell.choices + diffuse_probe];
    add_choice(cell.first_reflection + (choice & 255u), weight * ((choice >> 16) & 255u) / 255.0);
    add_choice(cell.first_reflection + ((choice >> 8) & 255u), weight * (choice >> 24) / 255.0);
}

#define GI_VISIT_PROBE add_choices_of
#include "gi/sample.hlsli"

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
float4 blend_reflection_probes(float3 position, float3 ray, float roughness, float3 gi_nits) {
    float level = roughness * ROUGHEST_MAP;
    uint map = min(uint(level), ROUGHEST_MAP - 1u);
    float4 sum = 0.0;
    float3 expected_nits = 0.0;
    float4 weights = chosen_weights;
    uint4 probes = chosen_probes;
    for (; weights.x > 0.0; weights = float4(weights.yzw, 0.0), probes = probes.yzwx) {
        ReflectionProbe probe = reflection_probes[probes.x];
        [branch] if (probe.nits_per_unit == 0.0) continue;
        float3 direction = correct_parallax(probe, position - probe.position, ray);
        float scale = weights.x * probe.nits_per_unit;
        sum += float4(lerp(sample_map(probe, map, direction).rgb, sample_map(probe, map + 1u, direction).rgb, level - map) * scale, weights.x);
        expected_nits += sample_map(probe, DIFFUSE_MAP, direction).rgb * scale;
    }
    // The GI knows the light here better than a probe some way off. The wider the lobe, the nearer
    // the reflection is to irradiance, and the more of that knowledge applies.
    float3 ratio = clamp((gi_nits * sum.a + 1e-12) / (expected_nits + 1e-12), 1e-3, 4.0);
    return float4(sum.rgb * pow(ratio, saturate(0.2 + 1.6 * roughness)), sum.a);
}

#endif
