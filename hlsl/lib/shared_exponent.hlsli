// RGB9E5, which a shader has to pack itself, as no device stores it.
#ifndef KAJO_SHARED_EXPONENT
#define KAJO_SHARED_EXPONENT

#include "lib/math.hlsli"

// Of `hue` times `strength`, neither negative: nine bits a channel, rounded to the nearest, and an exponent.
uint pack_texel(float3 hue, float strength) {
    const uint least_exponent = 111u << 23;
    uint exponent = max(asuint(max3(hue) * strength * (513.0 / 512.0)) & 0x7F800000u, least_exponent);
    uint3 channels = uint3(hue * (strength * asfloat((262u << 23) - exponent)) + 0.5);
    return channels.r | channels.g << 9 | channels.b << 18 | (exponent - least_exponent) << 4;
}

float3 unpack_texel(uint bits) { return float3(bits & 511u, bits >> 9 & 511u, bits >> 18 & 511u) * asfloat((bits >> 27) + 103u << 23); }

#endif
