// The mean of four pre-exposed samples.
#include "lib/math.hlsli"

// A plain mean would leave the edge of a very bright thing white at any coverage, and so jagged.
float4 glare_weighted_mean(float4 a, float4 b, float4 c, float4 d) {
    float4 weights = float4(glare_weight(a.rgb), glare_weight(b.rgb), glare_weight(c.rgb), glare_weight(d.rgb));
    return (a * weights.x + b * weights.y + c * weights.z + d * weights.w) / dot(weights, 1.0);
}
