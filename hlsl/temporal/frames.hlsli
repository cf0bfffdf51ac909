// The four stored frames, a layer for each jitter phase. Each stays on its own jittered grid.
// A texel is compressed light in RGB9E5.
#ifndef KAJO_TEMPORAL_FRAMES
#define KAJO_TEMPORAL_FRAMES

#include "temporal/compression.hlsli"

struct Jitters {
    float4 x_px;
    float4 y_px;
};

float2 jitter_of(Jitters jitters, uint layer) { return float2(jitters.x_px[layer], jitters.y_px[layer]); }

// Of `hue` times `strength`, neither negative: nine bits a channel, rounded to the nearest, and an exponent.
uint pack_texel(float3 hue, float strength) {
    const uint least_exponent = 111u << 23;
    uint exponent = max(asuint(max3(hue) * strength * (513.0 / 512.0)) & 0x7F800000u, least_exponent);
    uint3 channels = uint3(hue * (strength * asfloat((262u << 23) - exponent)) + 0.5);
    return channels.r | channels.g << 9 | channels.b << 18 | (exponent - least_exponent) << 4;
}

#endif
