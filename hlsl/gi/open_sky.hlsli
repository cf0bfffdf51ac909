// Completes a GI sample with the sky, where no bake reaches.
#ifndef KAJO_GI_OPEN_SKY
#define KAJO_GI_OPEN_SKY

#include "gi/common.hlsli"
#include "sky/sky.hlsli"

float3 mean_sky_nits() {
    float3 sum = 0.0;
    [unroll] for (uint axis = 0u; axis < 3u; axis++) {
        float3 direction = float3(uint3(0u, 1u, 2u) == axis);
        sum += sky_diffuse_nits(direction) + sky_diffuse_nits(-direction);
    }
    return sum / 6.0;
}

// The directions are those that the sample was taken along.
KajoGiSample with_open_sky(KajoGiSample gi, float3 first, float3 second) {
    float share = gi.sky_share * gi_grid[0].sky_scale;
    [branch] if (share > 0.0) {
        gi.diffuse_nits += sky_diffuse_nits(first) * share;
        gi.reflected_nits += sky_diffuse_nits(second) * share;
        gi.mean_nits += mean_sky_nits() * share;
    }
    return gi;
}

#endif
