// What the reflection probes and the sky show in one lobe. An anisotropic one is read as a row of round lobes, after
// Křivánek and Colbert's filtered importance sampling.
#include "gi/shading.hlsli"

static const uint ANISOTROPIC_TAPS = 8u;

// The reflection in the facet that has this share of the visible ones' slopes to its left, along the rougher way.
float3 ray_at(Gloss gloss, float share) {
    float2 lean = float2(dot(gloss.to_eye, gloss.across) * gloss.alpha.x, dot(gloss.to_eye, gloss.normal));
    // Where the facets are stretched to a unit roughness, the visible ones are even across the eye's view of them.
    float place = lerp(-lean.y / length(lean), 1.0, lean.x < 0.0 ? 1.0 - share : share) * (lean.x < 0.0 ? -1.0 : 1.0);
    float angle = clamp(atan2(lean.x, lean.y) - asin(place), -1.5, 1.5);
    float3 facet = normalize(gloss.across * (sin(angle) * gloss.alpha.x) + gloss.normal * cos(angle));
    float3 ray = lobe_direction(facet, gloss.to_eye, sqrt(gloss.alpha.y));
    // What a facet sends into the surface comes out again after more bounces.
    return ray - 2.0 * gloss.normal * min(dot(ray, gloss.normal), 0.0);
}

// In cd/m², for a perfect reflector.
float3 environment_nits(Gloss gloss, float3 position, float3 normal) {
    uint count = gloss.alpha.x > 1.05 * gloss.alpha.y ? ANISOTROPIC_TAPS : 1u;
    float roughness = sqrt(max(gloss.alpha.y, count > 1u ? gloss.alpha.x / count : 0.0));
    float3 first = lobe_direction(gloss.normal, gloss.to_eye, roughness), second = first, sum = 0.0;
    [branch] if (count > 1u) {
        first = ray_at(gloss, 0.25);
        second = ray_at(gloss, 0.75);
    }
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], position, normal, first, second), first, second);
    [loop] for (uint i = 0u; i < count; i++) {
        bool is_first = 2u * i < count;
        float3 ray = count > 1u ? ray_at(gloss, (i + 0.5) / count) : first, gi_nits = is_first ? gi.diffuse_nits : gi.reflected_nits;
        // Under the open sky, the light along each ray is known.
        [branch] if (gi.sky_share > 0.0) gi_nits += (sky_diffuse_nits(ray) - sky_diffuse_nits(is_first ? first : second)) * (gi.sky_share * gi_grid[0].sky_scale);
        sum += reflection_nits(gi.choices, position, round_lobe(ray, roughness), roughness, max(gi_nits, 0.0));
    }
    return sum / count;
}
