// What the passes that gather the sun and the lamps bind together, as `DirectLight` in passes/src/screen/lighting does.
#ifndef KAJO_DIRECT
#define KAJO_DIRECT

#include "fog/air.hlsli"
#include "lib/blue_noise.hlsli"
#include "shadows/choose.hlsli"

StructuredBuffer<uint> lamp_bits;
Texture2D<float2> albedo_table;

// The lamps that a whole wave walks through, each lane skipping those that its cell lacks. They then load into
// scalar registers. A pixel shader may have no wave operations.
#ifndef KAJO_GI_NO_WAVES
uint lamps_of_wave(uint own) {
    [branch] if (WaveActiveAllEqual(own)) return WaveReadLaneFirst(own);
    return WaveActiveBitOr(own);
}
#endif

#endif
