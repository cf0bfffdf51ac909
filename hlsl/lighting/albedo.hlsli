// How much light a GGX layer reflects in all.
#ifndef KAJO_ALBEDO
#define KAJO_ALBEDO

#include "lib/samplers.hlsli"

Texture2D<float2> albedo_table;

static const uint ALBEDO_TABLE_SIDE = 32u;  // shared
static const float NON_METAL_REFLECTANCE = 0.04;

float facing_eye(float3 normal, float3 to_eye) { return clamp(abs(dot(normal, to_eye)), 1e-3, 1.0); }

// The reflectances at normal incidence and at grazing. The second is whole from an IOR of 1.1 up.
float2 fresnel_ends(float specular) { return float2(specular, saturate(400.0 * specular)); }

// What GGX reflects of even light, for a reflectance of one at normal incidence and at grazing.
float2 ggx_albedo(float3 normal, float3 to_eye, float roughness) {
    return albedo_table.SampleLevel(linear_clamp, (float2(sqrt(facing_eye(normal, to_eye)), roughness) * (ALBEDO_TABLE_SIDE - 1.0) + 0.5) / ALBEDO_TABLE_SIDE, 0.0);
}

// What further bounces between microfacets multiply a lobe by.
float scattering_gain(float specular, float2 albedo) { return 1.0 + specular * (1.0 / (albedo.x + albedo.y) - 1.0); }

float reflected_share(float specular, float2 albedo) { return dot(albedo, fresnel_ends(specular)) * scattering_gain(specular, albedo); }

#endif
