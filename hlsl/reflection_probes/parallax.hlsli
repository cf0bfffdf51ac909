// Finds where a ray meets the surfaces that a reflection probe captured, from the distances in its maps.
// `offset` is the ray's origin less the probe's position, and so is each result the point that is met.
#ifndef KAJO_REFLECTION_PARALLAX
#define KAJO_REFLECTION_PARALLAX

#include "lib/blunt.hlsli"
#include "lib/samplers.hlsli"
#include "reflection_probes/atlas.hlsli"

Texture2D<float4> reflection_atlas;

// Under this, a reflection has outlines.
static const float SHARP_ROUGHNESS = 0.15;
// Blurred distances. With sharp ones, a search would draw the outlines of window frames in a wide lobe.
static const uint SMOOTH_MAP = 2u;

float4 sample_map(ReflectionProbe probe, uint map, float3 direction) {
    float2 size;
    reflection_atlas.GetDimensions(size.x, size.y);
    uint3 place = map_of(map);
    return reflection_atlas.SampleLevel(linear_clamp, (float2(probe.tile + place.xy) + place_on_map(direction, place.z)) / size, 0.0);
}

// How far a ray goes before it meets a sphere around the probe.
float sphere_distance(float3 offset, float3 ray, float nearness) {
    float along = dot(offset, ray), radius = 1.0 / max(nearness, 1e-3);
    return max(sqrt(max(along * along - dot(offset, offset) + radius * radius, 0.0)) - along, 0.05 * radius);
}

// A point's distance over that of the surface behind it is linear along the ray while that surface is one plane,
// so the secant method is exact on a wall. It starts from beyond, as the ray's own origin is an answer too.
float3 solve_smooth(ReflectionProbe probe, float3 offset, float3 ray, uint steps) {
    float distance_m = 1.5 * sphere_distance(offset, ray, sample_map(probe, SMOOTH_MAP, ray).a);
    float2 last = 0.0;
    [loop] for (uint i = 0u; i < steps; i++) {
        float3 reached = offset + ray * distance_m;
        float nearness = sample_map(probe, SMOOTH_MAP, reached).a, beyond = length(reached) * nearness - 1.0;
        // Across the edge of a nearer object the secant means nothing, so it is held near a sphere's slope.
        float run_m = distance_m - last.x;
        float slope = clamp((beyond - last.y) * run_m / (run_m * run_m + 1e-6), 0.5 * nearness, 1.5 * nearness);
        last = float2(distance_m, beyond);
        distance_m = clamp(distance_m - beyond / max(i == 0u ? nearness : slope, 1e-6), 0.25 * distance_m, 4.0 * distance_m);
    }
    return offset + ray * distance_m;
}

// A point of a ray, by its share of the arc over which the probe sees the ray, and how far it is behind the
// captured surface. That is linear in the share while the surface is one plane.
float2 on_arc(ReflectionProbe probe, float3 offset, float3 stride, float share) {
    float3 direction = lerp(offset, stride, share);
    return float2(share, length(direction) * sample_map(probe, 0u, direction).a - (1.0 - share));
}

// Distances are coarse where the probe sees a surface edge-on, as it does the floor that a ray leaves.
bool is_behind(float2 place) { return place.y > 0.08 * (1.01 - place.x); }

// Marches back from the ray's far end to where it last goes behind a surface. An earlier crossing is more often
// the outline of something between the probe and the ray. `guess` serves if the ray only seems to reach the sky,
// as it does when the march steps over a pier between two windows.
float3 solve_sharp(ReflectionProbe probe, float3 offset, float3 ray, float3 guess) {
    const float arc_step = 1.0 / 8.0;
    float3 stride = ray * (length(offset) + 0.5);
    float2 clear = on_arc(probe, offset, stride, 1.0), hidden = float2(1.0, -1.0);
    bool ends_clear = !is_behind(clear);
    [loop] while (clear.x > 0.0 && (is_behind(clear) || !is_behind(hidden))) {
        hidden = clear;
        // The ray's origin lies on a surface, and counts as clear of it.
        clear = clear.x > arc_step ? on_arc(probe, offset, stride, clear.x - arc_step) : float2(0.0, 0.0);
    }
    [loop] for (uint i = 0u; i < 3u; i++) {
        float2 middle = on_arc(probe, offset, stride, 0.5 * (clear.x + hidden.x));
        if (is_behind(middle)) hidden = middle;
        else clear = middle;
    }
    // A jump is an outline.
    float jump = hidden.y - clear.y;
    bool is_met = is_behind(hidden) && jump < 0.2 * (hidden.y + 1.0 - hidden.x) + 0.01;
    float share = is_met ? lerp(clear.x, hidden.x, clamp(-clear.y / jump, -4.0, 1.0)) : ends_clear ? 1.0 : clear.x - 0.5 * arc_step;
    float3 met = offset + stride * (saturate(share) / max(1.0 - share, 0.01));
    // The probe does not see what the ray meets. Of the guess and the outline's background, the darker does less harm.
    [branch] if (!is_met) {
        float4 guessed = sample_map(probe, 0u, guess);
        bool is_seen = ends_clear && length(guess) * guessed.a < 1.3;
        met = is_seen || luminance(guessed.rgb) < luminance(sample_map(probe, 0u, met).rgb) ? guess : met;
    }
    return met;
}

float3 correct_parallax(ReflectionProbe probe, float3 offset, float3 ray, float roughness) {
    float3 met = solve_smooth(probe, offset, ray, roughness < BLUNT_ROUGHNESS ? 3u : 1u);
    [branch] if (roughness < SHARP_ROUGHNESS) met = solve_sharp(probe, offset, ray, met);
    return met;
}

#endif
