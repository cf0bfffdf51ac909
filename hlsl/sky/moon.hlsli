// Where the sun and the moon of the clear sky are. core/scene/src/sky/moon.rs is its twin.
#ifndef KAJO_MOON
#define KAJO_MOON

#include "lib/math.hlsli"

struct Heavens {
    float3 sun;
    float moon_share;  // its illuminance over the sun's, or 0 with no moon
    float3 moon;
    float padding;
    float4 moon_nits;  // of its sunlit part
};

ConstantBuffer<Heavens> heavens;

static const float MOON_RADIUS_RAD = 0.0045;

// `pixel_rad` softens its edges.
float3 moon_disc_nits(float3 direction, float pixel_rad) {
    float3 offset = (direction - heavens.moon) / MOON_RADIUS_RAD;
    float pixels = MOON_RADIUS_RAD / pixel_rad, inside = saturate((1.0 - length(offset)) * pixels + 0.5);
    float sunlit = dot(heavens.sun, offset - heavens.moon * sqrt(max(1.0 - dot(offset, offset), 0.01)));
    return heavens.moon_nits.rgb * (inside * saturate(sunlit * 4.0 * pixels + 0.5));
}

#endif
