// What the reflection probes and the sky show in one lobe. An anisotropic one is read as a row of round lobes, after
// Křivánek and Colbert's filtered importance sampling.
#include "gi/shading.hlsli"

static const uint ANISOTROPIC_TAPS = 8u;

uint drawn_gloss() { return constants.flags >> GLOSS_BIT & 3u; }

// All that has to outlast the GI's lookup, which needs nearly all the registers of four waves. So each gloss has a
// draw of its own.
struct Reflector {
    uint way;     // a round lobe's ray, or another's normal
    uint across;
    uint alpha;   // halves of its roots
    uint albedo;  // RGB9E5
};

Reflector round_reflector(float3 ray, float alpha, float3 albedo) {
    Reflector reflector = {pack_direction(ray), 0u, kajo_pack_halves((float2)sqrt(alpha)), pack_color(albedo)};
    return reflector;
}

// `scale` multiplies its albedo.
Reflector reflector_of(Receiver receiver, uint index, float3 scale) {
    Reflector reflector = (Reflector)0;
    [branch] if (has_gloss(receiver, index)) {
        Gloss gloss = gloss_at(receiver, to_eye_in_scene(receiver.at.position), index);
        float2 alpha = alpha_of(gloss);
        reflector = round_reflector(lobe_direction(gloss.normal, gloss.to_eye, sqrt(alpha.y)), alpha.y, colored(receiver, index, split_albedo(gloss)) * scale);
        [branch] if (alpha.x > 1.05 * alpha.y) {
            reflector.way = pack_direction(gloss.normal);
            reflector.across = receiver.across;
            reflector.alpha = kajo_pack_halves(sqrt(alpha));
        }
    }
    return reflector;
}

bool is_round(Reflector reflector) { return reflector.alpha >> 16 == (reflector.alpha & 0xFFFFu); }

// The reflection in the facet that has this share of the visible ones' slopes to its left, along the rougher way.
float3 ray_at(Reflector reflector, float3 position, float share) {
    float3 ray;
    // Each side unpacks for itself, or the compiler would hold the direction from one call to the next.
    [branch] if (is_round(reflector)) {
        ray = unpack_direction(reflector.way);
    } else {
        Gloss gloss = gloss_of(unpack_direction(reflector.way), unpack_direction(reflector.across), to_eye_in_scene(position), f16tof32(reflector.alpha >> 16), 0.0);
        float wide_alpha = square(f16tof32(reflector.alpha));
        float2 lean = float2(dot(gloss.to_eye, gloss.across) * wide_alpha, dot(gloss.to_eye, gloss.normal));
        // Where the facets are stretched to a unit roughness, the visible ones are even across the eye's view of them.
        float place = lerp(-lean.y / length(lean), 1.0, lean.x < 0.0 ? 1.0 - share : share) * (lean.x < 0.0 ? -1.0 : 1.0);
        float angle = clamp(atan2(lean.x, lean.y) - asin(place), -1.5, 1.5);
        float3 facet = normalize(gloss.across * (sin(angle) * wide_alpha) + gloss.normal * cos(angle));
        ray = lobe_direction(facet, gloss.to_eye, gloss.roughness);
        // What a facet sends into the surface comes out again after more bounces.
        ray -= 2.0 * gloss.normal * min(dot(ray, gloss.normal), 0.0);
    }
    return ray;
}

// Pre-exposed, and with its albedo.
float3 environment_light(Reflector reflector, float3 position, float3 normal) {
    KajoGiSample gi = kajo_sample_gi(gi_grid[0], position, normal, ray_at(reflector, position, 0.25), ray_at(reflector, position, 0.75));
    uint2 baked = uint2(pack_color(gi.diffuse_nits * exposure[0].scale), pack_color(gi.reflected_nits * exposure[0].scale));
    float3 sum = 0.0;
    [loop] for (uint i = 0u; i < (is_round(reflector) ? 1u : ANISOTROPIC_TAPS); i++) {
        float3 ray = ray_at(reflector, position, (i + 0.5) / ANISOTROPIC_TAPS);
        float roughness = max(f16tof32(reflector.alpha >> 16), f16tof32(reflector.alpha) * rsqrt(ANISOTROPIC_TAPS));
        ProbeSum probes = sum_reflection_probes(gi.choices, position, round_lobe(ray, roughness), roughness);
        float3 gi_nits = unpack_texel(2u * i < ANISOTROPIC_TAPS ? baked.x : baked.y) / exposure[0].scale;
        // Under the open sky, the light along each ray is known.
        [branch] if (gi.sky_share > 0.0) gi_nits += sky_diffuse_nits(ray) * (gi.sky_share * gi_grid[0].sky_scale);
        sum += finished_nits(probes, ray, roughness, gi_nits);
    }
    return sum * unpack_texel(reflector.albedo) * (exposure[0].scale / (is_round(reflector) ? 1u : ANISOTROPIC_TAPS));
}
