// The four stored frames, a layer for each jitter phase. Each stays on its own jittered grid.
// A texel is compressed light in RGB9E5.
#ifndef KAJO_TEMPORAL_FRAMES
#define KAJO_TEMPORAL_FRAMES

#include "lib/shared_exponent.hlsli"
#include "temporal/compression.hlsli"

struct Jitters {
    float4 x_px;
    float4 y_px;
};

float2 jitter_of(Jitters jitters, uint layer) { return float2(jitters.x_px[layer], jitters.y_px[layer]); }

#endif
