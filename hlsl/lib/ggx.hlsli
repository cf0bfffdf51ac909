// The GGX microfacet model. `alpha` is the square of the perceptual roughness.
#ifndef KAJO_GGX
#define KAJO_GGX

#include "lib/math.hlsli"

float ggx_alpha(float roughness) { return square(max(roughness, 0.03)); }

// The cross product keeps the precision that 1 - (n·h)² loses near a mirror's peak.
float ggx_distribution(float3 normal, float3 halfway, float alpha) {
    float3 off_axis = cross(normal, halfway);
    return square(alpha / (dot(off_axis, off_axis) + square(alpha * dot(normal, halfway)))) / PI;
}

float ggx_stretch(float cosine, float alpha) { return sqrt(lerp(square(cosine), 1.0, square(alpha))); }

// Height-correlated Smith masking, over 4 (n·l) (n·v).
float ggx_visibility(float n_dot_l, float n_dot_v, float alpha) {
    return 0.5 / (n_dot_l * ggx_stretch(n_dot_v, alpha) + n_dot_v * ggx_stretch(n_dot_l, alpha));
}

// How far Schlick's Fresnel has gone from its normal value to its grazing one.
float grazing_share(float cosine) {
    float rest = saturate(1.0 - cosine);
    return square(square(rest)) * rest;
}

// A microfacet normal seen from `to_eye`, with +Z as the surface's normal. After Dupuy and Benyoub,
// "Sampling Visible GGX Normals with Spherical Caps".
float3 sample_visible_normal(float3 to_eye, float alpha, float2 random) {
    float3 stretched = normalize(float3(to_eye.xy * alpha, to_eye.z));
    float z = 1.0 - random.x * (1.0 + stretched.z);
    float angle = 2.0 * PI * random.y;
    float3 halfway = float3(sqrt(saturate(1.0 - z * z)) * float2(cos(angle), sin(angle)), z) + stretched;
    return normalize(float3(halfway.xy * alpha, max(halfway.z, 1e-6)));
}

// One of `count` directions about +Z for filtering an environment, and the solid angle that it stands for.
struct LobeSample {
    float3 direction;
    float solid_angle;
};

LobeSample ggx_lobe_sample(uint index, uint count, float alpha) {
    const float3 up = float3(0.0, 0.0, 1.0);
    float3 halfway = sample_visible_normal(up, alpha, lattice_point(index, count)), direction = reflect(-up, halfway);
    LobeSample result = {direction, 8.0 / (ggx_distribution(up, halfway, alpha) * count)};
    return result;
}

LobeSample cosine_lobe_sample(uint index, uint count) {
    float2 random = lattice_point(index, count);
    float3 direction = float3(sqrt(random.x) * float2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y)), sqrt(1.0 - random.x));
    LobeSample result = {direction, 2.0 * PI / (direction.z * count)};
    return result;
}

// The centre of the reflected lobe, which leans from the mirror direction to the normal as it widens. A wide
// one leans further than its rays do, as a filtered map knows no horizon.
float3 lobe_direction(float3 normal, float3 to_eye, float roughness) {
    float alpha = square(roughness);
    return normalize(lerp(reflect(-to_eye, normal), normal, alpha * saturate(0.15 + 1.3 * alpha)));
}

#endif
