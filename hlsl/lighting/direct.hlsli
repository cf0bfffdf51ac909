// What the passes that gather the sun and the lamps bind together, as `DirectLight` in passes/src/screen/lighting does.
#ifndef KAJO_DIRECT
#define KAJO_DIRECT

#include "fog/air.hlsli"
#include "lib/blue_noise.hlsli"
#include "lighting/albedo.hlsli"
#include "shadows/choose.hlsli"

StructuredBuffer<uint> lamp_bits;
Texture2D<float4> ltc_table;

// What a frame shows alone, if not all of its light.
static const uint TERM_DIRECT = 1u;  // shared
static const uint TERM_INDIRECT_DIFFUSE = 2u, TERM_INDIRECT_SPECULAR = 3u;

// A lamp that an overfull cell has sampled also stands for those that it left out.
float sampling_weight(Lamp lamp, uint first_word) {
    float weight = 1.0;
    [branch] if (may_overfill()) {
        uint first = first_word + words_per_cell();
        float importance = importance_in(asfloat(uint4(lamp_bits[first], lamp_bits[first + 1u], lamp_bits[first + 2u], lamp_bits[first + 3u])), lamp);
        weight = max(asfloat(lamp_bits[first + 4u]) / importance, 1.0);
    }
    return weight;
}

// The lamps that a whole wave walks through, each lane skipping those that its cell lacks. They then load into
// scalar registers. A pixel shader may have no wave operations.
#ifndef KAJO_GI_NO_WAVES
uint lamps_of_wave(uint own) {
    // A reduction would hold three registers through the whole shader on GCN.
    uint bits = WaveReadLaneFirst(own);
    [loop] for (;;) {
        uint2 lacking = WaveActiveBallot((own & ~bits) != 0u).xy;
        if (all(lacking == 0u)) break;
        bits |= WaveReadLaneAt(own, lacking.x != 0u ? firstbitlow(lacking.x) : 32u + firstbitlow(lacking.y));
    }
    return bits;
}
#endif

#endif
