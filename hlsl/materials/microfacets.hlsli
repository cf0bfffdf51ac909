// Anisotropic GGX, and the sheen of fibres. Directions have the normal as +Z, and the rougher way as +X.
// core/bake/src/trace/brdf has their twins, and names their sources.
#ifndef KAJO_MICROFACETS
#define KAJO_MICROFACETS

#include "lib/ggx.hlsli"

// The lobe table is by the root of n·v and by roughness. All slices but its last are by anisotropy, and hold GGX's split
// albedo seen along X and along Y. The last holds the sheen's albedo.
static const uint LOBE_TABLE_SIDE = 16u, ANISOTROPY_SLICES = 8u;  // shared

float2 anisotropic_alpha(float roughness, float anisotropy) { return float2(lerp(ggx_alpha(roughness), 1.0, square(anisotropy)), ggx_alpha(roughness)); }

float stretch_of(float3 way, float2 alpha) { return length(way * float3(alpha, 1.0)); }

float anisotropic_visibility(float3 to_light, float3 to_eye, float2 alpha) {
    return 0.5 / (to_light.z * stretch_of(to_eye, alpha) + to_eye.z * stretch_of(to_light, alpha));
}

float anisotropic_distribution(float3 halfway, float2 alpha) {
    float3 slopes = halfway / float3(alpha, 1.0);
    return 1.0 / (PI * alpha.x * alpha.y * square(dot(slopes, slopes)));
}

float3 visible_facet(float3 to_eye, float2 alpha, float2 random) {
    float3 stretched = sample_visible_normal(normalize(to_eye * float3(alpha, 1.0)), 1.0, random);
    return normalize(stretched * float3(alpha, 1.0));
}

// The BRDF times the cosine.
float sheen_lobe(float n_dot_v, float n_dot_l, float n_dot_h, float roughness) {
    float power = 1.0 / max(square(roughness), 0.01);
    return (2.0 + power) * pow(max(1.0 - square(n_dot_h), 1e-7), 0.5 * power) / (2.0 * PI) * n_dot_l / (4.0 * (n_dot_l + n_dot_v - n_dot_l * n_dot_v));
}

#endif
