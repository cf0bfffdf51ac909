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

// A probe that serves whatever is in its influence. Planes are relative to its position, and positive inside.
struct ProbeShape {
    float4 influence[6];
    float4 parallax[6];
    uint probe;  // its number, or 0 past the last
    uint padding[3];
};

StructuredBuffer<ProbeShape> probe_shapes;

float4 sample_map(ReflectionProbe probe, uint map, float3 direction) {
    float2 size;
    reflection_atlas.GetDimensions(size.x, size.y);
    uint3 place = map_of(map);
    return reflection_atlas.SampleLevel(linear_clamp, (float2(probe.tile + place.xy) + place_on_map(direction, place.z)) / size, 0.0);
}

// How far a ray goes before it meets a sphere around the probe. `offset` is its origin less the probe's position.
float sphere_distance(float3 offset, float3 ray, float nearness) {
    float along = dot(offset, ray), radius = 1.0 / max(nearness, 1e-3);
    return max(sqrt(max(along * along - dot(offset, offset) + radius * radius, 0.0)) - along, 0.05 * radius);
}

// The direction from the probe to where a ray meets the captured surfaces. A point's distance over that of
// the surface behind it is linear along the ray while that surface is one plane, so the secant method is
// exact on a wall. It starts from beyond, as the ray's own origin is an answer too.
float3 correct_parallax(ReflectionProbe probe, float3 offset, float3 ray, float roughness) {
    // A wide lobe has no sharp outlines. With sharp distances, the search would draw those of window frames in it.
    uint map = roughness < 0.1 ? 1u : 2u;
    float distance_m = 1.5 * sphere_distance(offset, ray, sample_map(probe, map, ray).a);
    float2 last = 0.0;
    [unroll] for (uint i = 0u; i < 3u; i++) {
        float3 reached = offset + ray * distance_m;
        float nearness = sample_map(probe, map, reached).a, beyond = length(reached) * nearness - 1.0;
        // Across the edge of a nearer object the secant means nothing, so it is held near a sphere's slope.
        float run_m = distance_m - last.x;
        float slope = clamp((beyond - last.y) * run_m / (run_m * run_m + 1e-6), 0.5 * nearness, 1.5 * nearness);
        last = float2(distance_m, beyond);
        distance_m = clamp(distance_m - beyond / max(i == 0u ? nearness : slope, 1e-6), 0.25 * distance_m, 4.0 * distance_m);
    }
    return offset + ray * distance_m;
}

// The direction from a probe to where a ray leaves its planes. After Hooker, "Volumetric Global Illumination
// at Treyarch", they move away as the surface gets rough, as a wide lobe has no one place where it lands.
float3 correct_by_planes(uint shape, float3 offset, float3 ray, float roughness) {
    float min_m = 20.0 * square(saturate(2.0 * roughness - 1.0)), per_m = 1e-4;
    [loop] for (uint i = 0u; i < 6u; i++) {
        float4 plane = probe_shapes[shape].parallax[i];
        per_m = max(per_m, -dot(plane.xyz, ray) / max(dot(plane, float4(offset, 1.0)), min_m + 1e-3));
    }
    return offset * per_m + ray;
}

struct ProbeSum {
    float4 shown;  // cd/m² times weight, and weight
    float3 expected_nits;
};

void add_reflection(inout ProbeSum sum, ReflectionProbe probe, float3 direction, float roughness, float weight) {
    float level = roughness * ROUGHEST_MAP, scale = weight * probe.nits_per_unit;
    uint map = min(uint(level), ROUGHEST_MAP - 1u);
    sum.shown += float4(lerp(sample_map(probe, map, direction).rgb, sample_map(probe, map + 1u, direction).rgb, level - map) * scale, weight);
    sum.expected_nits += sample_map(probe, DIFFUSE_MAP, direction).rgb * scale;
}

// The reflection in cd/m² of the probes whose shapes hold a point, and then of those that the GI chose,
// times the share that they supply, which is in alpha. `gi_nits` is the GI's irradiance over π along `ray`.
float4 blend_reflection_probes(KajoReflectionChoices choices, float3 position, float3 ray, float roughness, float3 gi_nits) {
    ProbeSum sum = (ProbeSum)0;
    [loop] for (uint shape = 0u; probe_shapes[shape].probe != 0u; shape++) {
        ReflectionProbe probe = reflection_probes[probe_shapes[shape].probe - 1u];
        float weight = 1.0 - sum.shown.a;
        [loop] for (uint i = 0u; i < 6u; i++) weight *= saturate(dot(probe_shapes[shape].influence[i], float4(position - probe.position, 1.0)));
        [branch] if (weight > 0.0) add_reflection(sum, probe, correct_by_planes(shape, position - probe.position, ray, roughness), roughness, weight);
    }
    // Weights that fall short by no more than their rounding are whole.
    float total = dot(kajo_unsigned_bytes(choices.weights), float4(1.0, 1.0, 1.0, 1.0));
    float per_weight = (1.0 - sum.shown.a) / max(total, 255.0 * KAJO_CHOSEN_SHARE * KAJO_CHOSEN_SHARE);
    [loop] for (; choices.probes != 0u && per_weight > 0.0; choices.probes >>= 8, choices.weights >>= 8) {
        ReflectionProbe probe = reflection_probes[(choices.probes & 255u) - 1u];
        [branch] if (probe.nits_per_unit == 0.0) continue;
        add_reflection(sum, probe, correct_parallax(probe, position - probe.position, ray, roughness), roughness, (choices.weights & 255u) * per_weight);
    }
    // The GI knows the light here better than a probe some way off. The wider the lobe, the nearer
    // the reflection is to irradiance, and the more of that knowledge applies.
    float3 ratio = clamp((gi_nits * sum.shown.a + 1e-12) / (sum.expected_nits + 1e-12), 1e-3, 4.0 + 200.0 * square(roughness));
    return float4(sum.shown.rgb * pow(ratio, saturate(0.2 + 1.6 * roughness)), sum.shown.a);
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
float3 reflection_nits(KajoReflectionChoices choices, float3 position, float3 ray, float roughness, float3 gi_nits) {
    float4 probed = blend_reflection_probes(choices, position, ray, roughness, gi_nits);
    [branch] if (probed.a < 0.999) probed.rgb += dimmed_sky(ray, roughness, gi_nits) * (1.0 - probed.a);
    return probed.rgb;
}

#endif
