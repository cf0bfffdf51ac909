// Kernels whose cost is known by hand, for the model's tests.
// program KERNEL_CHAIN: compute=chain
// program KERNEL_DIVERGENT: compute=divergent
// program KERNEL_ROOTS: compute=roots
// program KERNEL_COPY: compute=copy
// program KERNEL_FILL: vertex=fullscreen_vertex pixel=fill
#include "lib/portable.hlsli"
#include "lib/fullscreen.hlsli"

StructuredBuffer<uint> trips;
RWStructuredBuffer<float> values;
Texture2D<float> source;
FORMAT(r32f) RWTexture2D<float> target;

// Ten multiply-adds, each of which needs the last.
float ten_mads(float x) {
    [unroll] for (uint i = 0u; i < 10u; i++) x = x * x + 0.5;
    return x;
}

[numthreads(64, 1, 1)]
void chain(uint index : SV_DispatchThreadID) {
    float x = values[index];
    [loop] for (uint trip = 0u; trip < trips[0]; trip++) x = ten_mads(x);
    values[index] = x;
}

// In each outer trip, only one lane of 64 takes the inner loop.
[numthreads(64, 1, 1)]
void divergent(uint index : SV_DispatchThreadID) {
    float x = values[index];
    [loop] for (uint lane = 0u; lane < 64u; lane++) {
        [branch] if (lane == index % 64u) {
            [loop] for (uint trip = 0u; trip < trips[0]; trip++) x = ten_mads(x);
        }
    }
    values[index] = x;
}

[numthreads(64, 1, 1)]
void roots(uint index : SV_DispatchThreadID) {
    float x = values[index];
    [loop] for (uint trip = 0u; trip < trips[0]; trip++) x = rsqrt(x) + 0.5;
    values[index] = x;
}

// Reads two texels of the left half of the source.
[numthreads(8, 8, 1)]
void copy(uint2 pixel : SV_DispatchThreadID) { target[pixel] = source[uint2(pixel.x / 2u, pixel.y)] + source[uint2(pixel.x / 2u, pixel.y ^ 1u)]; }

float4 fill(Fullscreen input) : SV_Target0 {
    float x = input.uv.x;
    [loop] for (uint trip = 0u; trip < trips[0]; trip++) x = ten_mads(x);
    return x;
}
