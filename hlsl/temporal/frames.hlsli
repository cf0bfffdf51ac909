// The four stored frames, a layer for each jitter phase. Each stays on its own jittered grid.
// A texel is its colour times its glare weight, then that weight, so filtering weights by glare too.
#ifndef KAJO_TEMPORAL_FRAMES
#define KAJO_TEMPORAL_FRAMES

#include "lib/math.hlsli"

struct Jitters {
    float4 x_px;
    float4 y_px;
};

float2 jitter_of(Jitters jitters, uint layer) { return float2(jitters.x_px[layer], jitters.y_px[layer]); }

float4 weigh(float3 color) { return float4(color, 1.0) * glare_weight(color); }
float3 unweigh(float4 texel) { return texel.rgb / max(texel.a, 1e-6); }

#endif
