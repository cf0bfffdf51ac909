// The sky's light, in cd/m², with nothing in the way. Directions are in scene space.
#ifndef KAJO_SKY
#define KAJO_SKY

#include "lib/samplers.hlsli"
#include "lib/view.hlsli"

static const float SKY_ROUGHEST_MIP = 5.0;  // shared

// Each mip is filtered by a wider GGX lobe.
TextureCube<float4> sky_specular;
TextureCube<float4> sky_diffuse;

float3 sky_reflection_nits(float3 direction, float roughness) {
    return sky_specular.SampleLevel(linear_clamp, direction, roughness * SKY_ROUGHEST_MIP).rgb * view.sky_nits_per_unit;
}

// Irradiance over π.
float3 sky_diffuse_nits(float3 normal) {
    return sky_diffuse.SampleLevel(linear_clamp, normal, 0.0).rgb * view.sky_nits_per_unit;
}

#endif
