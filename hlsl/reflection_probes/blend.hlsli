// Blends the reflection probes that the GI has chosen for a point, and falls back on the sky.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
#ifndef KAJO_REFLECTION_BLEND
#define KAJO_REFLECTION_BLEND

#include "gi/common.hlsli"
#include "lib/bytes.hlsli"
#include "lib/ggx.hlsli"
#include "reflection_probes/parallax.hlsli"
#include "sky/sky.hlsli"

StructuredBuffer<ReflectionProbe> reflection_probes;

// A probe that serves whatever is in its influence. Planes are relative to its position, and positive inside.
struct ProbeShape {
    float4 influence[6];
    float4 parallax[6];
    uint probe;  // its number, or 0 past the last
    uint padding[3];
};

StructuredBuffer<ProbeShape> probe_shapes;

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

// A reflection's lobe. Seen at a grazing angle it is tall and narrow, which a filtered map is not. So it is
// read as a column of round lobes.
struct Lobe {
    float3 ray;        // its centre
    float roughness;   // of the round lobes
    float3 rise;       // from the centre to the highest
    float fall;        // and to the lowest, as a share of that
};

Lobe round_lobe(float3 ray, float roughness) {
    Lobe lobe = {ray, roughness, float3(0.0, 0.0, 0.0), 0.0};
    return lobe;
}

// Sideways it narrows with the sine of its height. The highest round lobe lies 1.15 alpha over its centre, and the lowest less under.
// The maps are wider than their roughness says, as they are read between texels and between levels.
Lobe lobe_of(float3 normal, float3 to_eye, float roughness) {
    Lobe lobe;
    lobe.ray = lobe_direction(normal, to_eye, roughness);
    // A blunt lobe is nearly round.
    float height = saturate(dot(lobe.ray, normal)), stretch = saturate(8.0 * (BLUNT_ROUGHNESS - roughness));
    float spread = 1.15 * square(roughness) * stretch;
    lobe.roughness = 0.8 * roughness * sqrt(max(height, 1.0 - 0.7 * stretch));
    lobe.rise = (normal - lobe.ray * height) * spread;
    lobe.fall = min(0.6 * height / (spread * (1.0 - height * height) + 1e-6), 0.75);
    return lobe;
}

struct ProbeSum {
    float4 shown;  // cd/m² times weight, and weight
    float3 expected_nits;
};

// `direction` is from the probe to where the lobe's centre lands, `distance_m` along it.
void add_reflection(inout ProbeSum sum, ReflectionProbe probe, float3 direction, float distance_m, Lobe lobe, float weight) {
    // A probe that is nearer to that place sees the lobe's footprint wider.
    float widening = sqrt(clamp(distance_m * rsqrt(dot(direction, direction)), 0.25, 4.0));
    float level = saturate(lobe.roughness * widening) * ROUGHEST_MAP, scale = weight * probe.nits_per_unit;
    uint map = min(uint(level), ROUGHEST_MAP - 1u);
    float3 finer = sample_map(probe, map, direction).rgb, coarser, up = lobe.rise * distance_m;
    [branch] if (dot(lobe.rise, lobe.rise) > 1e-4) {
        float3 down = -up * lobe.fall;
        finer = (finer + sample_map(probe, map, direction + up).rgb + sample_map(probe, map, direction + down).rgb) / 3.0;
        coarser = 0.5 * (sample_map(probe, map + 1u, direction + 0.6 * up).rgb + sample_map(probe, map + 1u, direction + 0.6 * down).rgb);
    } else {
        coarser = sample_map(probe, map + 1u, direction).rgb;
    }
    sum.shown += float4(lerp(finer, coarser, level - map) * scale, weight);
    sum.expected_nits += sample_map(probe, DIFFUSE_MAP, direction).rgb * scale;
}

// The rougher a surface, the more the GI sets its reflection's level, and the less a second probe adds. So every weight
// loses a share of the heaviest, which narrows the seams between probes and keeps them continuous.
uint narrowed(uint packed, float roughness) {
    float4 weights = kajo_unsigned_bytes(packed);
    float heaviest = max(max3(weights.xyz), max(weights.w, 1.0)), lost = heaviest * 0.7 * saturate(2.5 * roughness - 0.75);
    return pack_bytes(max(weights - lost, 0.0) * (255.0 / (heaviest - lost)));
}

// Of the probes whose shapes hold a point, and then of those that the GI chose.
ProbeSum sum_reflection_probes(KajoReflectionChoices choices, float3 position, Lobe lobe, float roughness) {
    float3 ray = lobe.ray;
    ProbeSum sum = (ProbeSum)0;
    [loop] for (uint shape = 0u; probe_shapes[shape].probe != 0u; shape++) {
        ReflectionProbe probe = reflection_probes[probe_shapes[shape].probe - 1u];
        float weight = 1.0 - sum.shown.a;
        [loop] for (uint i = 0u; i < 6u; i++) weight *= saturate(dot(probe_shapes[shape].influence[i], float4(position - probe.position, 1.0)));
        [branch] if (weight > 0.0) add_reflection(sum, probe, normalize(correct_by_planes(shape, position - probe.position, ray, roughness)), 1.0, lobe, weight);
    }
    // Weights that fall short by no more than their rounding are whole.
    float total = dot(kajo_unsigned_bytes(choices.weights), float4(1.0, 1.0, 1.0, 1.0));
    float supplied = (1.0 - sum.shown.a) * saturate(total / (255.0 * KAJO_CHOSEN_SHARE * KAJO_CHOSEN_SHARE));
    uint weights = narrowed(choices.weights, roughness);
    float per_weight = supplied / max(dot(kajo_unsigned_bytes(weights), float4(1.0, 1.0, 1.0, 1.0)), 1.0);
    [loop] while (weights != 0u && per_weight > 0.0) {
        uint shift = firstbitlow(weights) & 24u, weight = weights >> shift & 255u;
        weights ^= weight << shift;
        ReflectionProbe probe = reflection_probes[(choices.probes >> shift & 255u) - 1u];
        [branch] if (probe.nits_per_unit == 0.0) continue;
        float3 offset = position - probe.position, direction = correct_parallax(probe, offset, ray, roughness);
        add_reflection(sum, probe, direction, dot(direction - offset, ray), lobe, weight * per_weight);
    }
    return sum;
}

// The GI knows the light here better than a probe some way off. The wider the lobe, the nearer
// the reflection is to irradiance, and the more of that knowledge applies. A mirror is not
// brightened: what it shows is no brighter for being nearer.
float3 normalized_by_gi(ProbeSum sum, float roughness, float3 gi_nits) {
    float3 ratio = clamp((gi_nits * sum.shown.a + 1e-12) / (sum.expected_nits + 1e-12), 1e-3, 4.0 + 200.0 * square(roughness));
    float dimming = saturate(0.2 + 1.6 * roughness), brightening = saturate(roughness * 1.3 - 0.3);
    return sum.shown.rgb * pow(ratio, ratio > 1.0 ? brightening : dimming);
}

// The GI knows how much light comes from about a direction, and the sky knows its detail.
// That detail counts only as far as the GI has as much light as the open sky would give.
float3 dimmed_sky(float3 direction, float roughness, float3 gi_nits) {
    float3 open_nits = sky_diffuse_nits(direction);
    float ratio = (luminance(gi_nits) + 1e-12) / (luminance(open_nits) + 1e-12);
    float3 detail = sky_reflection_nits(direction, roughness) / max(open_nits, 1e-12);
    return gi_nits * lerp(1.0, detail, smoothstep(0.1, 0.6, min(ratio, 1.0 / ratio)));
}

// What a perfect reflector of this roughness shows along `ray`, in cd/m². `gi_nits` is the irradiance over π along it.
float3 finished_nits(ProbeSum sum, float3 ray, float roughness, float3 gi_nits) {
    float3 nits = normalized_by_gi(sum, roughness, gi_nits);
    [branch] if (sum.shown.a < 0.999) nits += dimmed_sky(ray, roughness, gi_nits) * (1.0 - sum.shown.a);
    return nits;
}

float3 reflection_nits(KajoReflectionChoices choices, float3 position, Lobe lobe, float roughness, float3 gi_nits) {
    return finished_nits(sum_reflection_probes(choices, position, lobe, roughness), lobe.ray, roughness, gi_nits);
}

#endif
