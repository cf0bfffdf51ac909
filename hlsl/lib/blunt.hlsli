// A blunt lobe is about as wide as the cosine lobe, so the irradiance along it says as much as a prefiltered map or a
// ray would, and it is known at the surface itself.
#ifndef KAJO_BLUNT
#define KAJO_BLUNT

static const float BLUNT_ROUGHNESS = 0.6;  // shared

// The share of a reflection that comes from probes and rays. A non-metal's is none from about `limit` up. A metal shows
// nothing but its reflection, so it keeps them for longer.
float glossy_share(float roughness, float specular, float limit) {
    return specular > 0.0 ? saturate((limit - roughness) * 10.0 + (6.0 * specular - 0.7)) : 0.0;
}

// How far a reflection is dimmed with the diffuse light. A glossy lobe's own rays find its occluders, but a metal shows
// nothing else, and would glow where they miss one.
float dimmed_share(float glossy, float specular) { return max(1.0 - glossy, saturate(2.0 * specular)); }

#endif
