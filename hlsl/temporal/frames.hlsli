// The four stored frames, a layer for each jitter phase. Each stays on its own jittered grid.
// A texel is RGB9E5, and its luminance is ln(1 + the light's), so that filtering favours no bright sample.
#ifndef KAJO_TEMPORAL_FRAMES
#define KAJO_TEMPORAL_FRAMES

#include "lib/math.hlsli"

struct Jitters {
    float4 x_px;
    float4 y_px;
};

float2 jitter_of(Jitters jitters, uint layer) { return float2(jitters.x_px[layer], jitters.y_px[layer]); }

// Below this the logarithm is a straight line, and floats could not hold its argument.
static const float MIN_CURVED = 1e-3;

// Each is the factor for a colour of this luminance.
float compression(float light) { return log(1.0 + max(light, MIN_CURVED)) / max(light, MIN_CURVED); }
float expansion(float stored) { return (exp(max(stored, MIN_CURVED)) - 1.0) / max(stored, MIN_CURVED); }

float3 expand(float3 stored) { return stored * expansion(luminance(stored)); }

// Of `hue` times `strength`, neither negative: nine bits a channel, rounded to the nearest, and an exponent.
uint pack_texel(float3 hue, float strength) {
    const uint least_exponent = 111u << 23;
    uint exponent = max(asuint(max3(hue) * strength * (513.0 / 512.0)) & 0x7F800000u, least_exponent);
    uint3 channels = uint3(hue * (strength * asfloat((262u << 23) - exponent)) + 0.5);
    return channels.r | channels.g << 9 | channels.b << 18 | (exponent - least_exponent) << 4;
}

#endif
