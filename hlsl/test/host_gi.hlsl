// A host's shader, with nothing but Kajo's include.
// program HOST_GI_SAMPLE: compute=main
#define KAJO_GI_SET 0
#include "kajo/gi.hlsli"

// A position in world space and a normal, and then the light there.
[[vk::binding(4, 0)]] StructuredBuffer<float4> receivers;
[[vk::binding(5, 0)]] RWStructuredBuffer<float4> samples;

[numthreads(1, 1, 1)]
void main() { samples[0] = float4(kajo_gi_nits(receivers[0].xyz, receivers[1].xyz), 0.0); }
