// Applies each quad operation of lib/wave.hlsli to a value for each pixel of an 8x8 group.
// program QUADS: compute=apply
#include "lib/wave.hlsli"

StructuredBuffer<uint> values;
RWStructuredBuffer<uint4> results;

[numthreads(64, 1, 1)]
void apply(uint index : SV_GroupIndex) {
    uint2 pixel = quad_pixel(uint2(0u, 0u), index);
    uint place = pixel.y * 8u + pixel.x, value = values[place];
    results[place] = uint4(quad_or(value), quad_min(value), quad_max(value), quad_pick(float(value).xxx, (index & 3u) == index / 4u % 4u).z);
}
