// Stands in for the MSAA resolve: a plain weighted sum of the samples.
// program WEIGHTED_RESOLVE: compute=resolve
#include "lib/portable.hlsli"

StructuredBuffer<float> choice;
Texture2DMS<float4> samples;
FORMAT(rgba16f) RWTexture2D<float4> color;

[numthreads(8, 8, 1)]
void resolve(uint3 thread : SV_DispatchThreadID) {
    uint2 size;
    color.GetDimensions(size.x, size.y);
    if (any(thread.xy >= size)) return;
    float4 sum = 0.0;
    for (uint i = 0u; i < 4u; i++) sum += samples.Load(thread.xy, i) * choice[i];
    color[thread.xy] = sum;
}
