// Reduces the 4x MSAA depth to the depth pyramid. A group takes one block.
// program DEPTH_PYRAMID: compute=reduce_depth
#include "culling/pyramid.hlsli"

Texture2DMS<float> sample_depth;
RWStructuredBuffer<float> pyramid;

groupshared float farthest[PYRAMID_SIDE][PYRAMID_SIDE];

[numthreads(PYRAMID_SIDE, PYRAMID_SIDE, 1)]
void reduce_depth(uint3 texel : SV_DispatchThreadID, uint3 own : SV_GroupThreadID) {
    float depth = 1.0;
    for (uint i = 0u; i < 16u; i++) {
        int2 pixel = clamp_to_screen(int2(4u * texel.xy + uint2(i & 3u, i >> 2)));
        [unroll] for (uint index = 0u; index < 4u; index++) depth = min(depth, sample_depth.Load(pixel, index));
    }
    [unroll] for (uint level = 0u; level < PYRAMID_LEVELS; level++) {
        uint step = (1u << level) >> 1;
        [branch] if (((own.x | own.y) & ((1u << level) - 1u)) == 0u) {
            if (level > 0u) depth = min(min(depth, farthest[own.y][own.x + step]), min(farthest[own.y + step][own.x], farthest[own.y + step][own.x + step]));
            farthest[own.y][own.x] = depth;
            pyramid[pyramid_word(level, texel.xy >> level)] = depth;
        }
        GroupMemoryBarrierWithGroupSync();
    }
}
