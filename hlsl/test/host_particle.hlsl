// A host's particle, with nothing but Kajo's include.
// program HOST_PARTICLE: compute=main
#define KAJO_GI_SET 0
#include "kajo/particles.hlsli"

// A luminance and a position in world space, and then what to write there.
[[vk::binding(5, 0)]] StructuredBuffer<float4> particle;
[[vk::binding(6, 0)]] RWStructuredBuffer<float4> colors;

[numthreads(1, 1, 1)]
void main() { colors[0] = float4(kajo_fogged(particle[0].rgb, particle[1].xyz), 0.0); }
