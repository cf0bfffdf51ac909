// A blunt lobe is about as wide as the cosine lobe, so the irradiance along it says as much as a prefiltered map or a
// ray would, and it is known at the surface itself.
#ifndef KAJO_BLUNT
#define KAJO_BLUNT

static const float BLUNT_ROUGHNESS = 0.6;  // shared

// The share of a reflection that comes from probes and rays. It is none from `limit` up.
float glossy_share(float roughness, float limit) { return saturate((limit - roughness) * 10.0); }

#endif
