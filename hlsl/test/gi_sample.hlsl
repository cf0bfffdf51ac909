// The GI's lookup at any points, for comparing with the CPU's.
// program GI_SAMPLE: compute=main
// program GI_SAMPLE_COPY: compute=main KAJO_GI_READS_COPY=1
#define KAJO_GI_EYE_AT_ORIGIN
#include "gi/sample.hlsli"

// Pairs: a position relative to the camera and a normal, then the light with the sky's share, and the occlusion.
StructuredBuffer<float4> receivers;
RWStructuredBuffer<float4> samples;

[numthreads(64, 1, 1)]
void main(uint3 thread : SV_DispatchThreadID) {
    float3 normal = receivers[2u * thread.x + 1u].xyz;
    KajoGiSample gi = kajo_sample_gi(gi_grid[0], receivers[2u * thread.x].xyz, normal, normal, normal);
    samples[2u * thread.x] = float4(gi.diffuse_nits, gi.sky_share);
    samples[2u * thread.x + 1u] = float4(gi.reflected_nits, gi.occlusion);
}
