// Indirect light for any shader of the frame, whatever the GI method: the sky and reflection probes
// included, in cd/m². Positions and directions are in scene space. `WorldLight` binds what it reads.
// Define KAJO_GI_NO_WAVES first in a pixel shader.
#ifndef KAJO_GI_SHADING
#define KAJO_GI_SHADING

#include "gi/open_sky.hlsli"
#include "gi/sample.hlsli"
#include "lib/ggx.hlsli"
#include "reflection_probes/blend.hlsli"

// What a Henyey-Greenstein medium of albedo 1 sends back along a unit view ray, from the light's first two bands.
float3 indirect_in_air(float3 position, float3 ray, float anisotropy) {
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], position, float3(0.0, 0.0, 0.0), ray, -ray), ray, -ray);
    // The cosine lobe passes two thirds of band 1.
    return max(gi.mean_nits + 0.75 * anisotropy * (gi.diffuse_nits - gi.reflected_nits), 0.0);
}

#endif
