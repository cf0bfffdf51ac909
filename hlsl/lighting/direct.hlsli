// What the passes that gather the sun and the lamps bind together, as `DirectLight` in passes/src/lighting does.
#ifndef KAJO_DIRECT
#define KAJO_DIRECT

#include "fog/air.hlsli"
#include "lib/blue_noise.hlsli"
#include "shadows/choose.hlsli"

StructuredBuffer<uint> lamp_bits;
Texture2D<float2> albedo_table;

#endif
