// A 3x3 box filter within a group of 8x8 pixels, which stops at changes of depth and normal. It runs in the pass that
// makes its values, so those never cross the bus. The groups move from frame to frame, so their edges do not show.
#ifndef KAJO_TILE_FILTER
#define KAJO_TILE_FILTER

#include "lib/neighbourhood.hlsli"

// What is filtered beside the value: one number, unless the includer wants more.
#ifndef TILE_OTHER
#define TILE_OTHER float
#endif

// Weighted sums.
struct TileSums {
    float4 value;
    TILE_OTHER other;
    float weight;
};

groupshared float4 tile_normal_depth[64];
groupshared TileSums tile_sums[64];

// Joins three pixels in a row or a column. At the group's edge the one two in has the missing place in the pattern.
TileSums join(TileSums own, float4 normal_depth, float sharpness, uint place, uint position, uint stride) {
    tile_sums[place] = own;
    GroupMemoryBarrierWithGroupSync();
    uint2 others = uint2(position == 0u ? place + 2u * stride : place - stride, position == 7u ? place - 2u * stride : place + stride);
    [unroll] for (uint side = 0u; side < 2u; side++) {
        float weight = same_surface(normal_depth, tile_normal_depth[others[side]], sharpness);
        TileSums beside = tile_sums[others[side]];
        own.value += beside.value * weight;
        own.other += beside.other * weight;
        own.weight += beside.weight * weight;
    }
    GroupMemoryBarrierWithGroupSync();
    return own;
}

// Every thread of the group must call it.
TileSums filter_tile(float4 value, TILE_OTHER other, Surface surface, uint2 in_tile) {
    uint place = in_tile.y * 8u + in_tile.x;
    float4 normal_depth = float4(surface.normal, -surface.position.z);
    tile_normal_depth[place] = normal_depth;
    float sharpness = depth_sharpness(normal_depth, surface.pixel);
    TileSums own = {value, other, 1.0};
    return join(join(own, normal_depth, sharpness, place, in_tile.x, 1u), normal_depth, sharpness, place, in_tile.y, 8u);
}

// How far up and left this frame's groups lie. It is even, so they hold whole 2x2 blocks.
static const uint MAX_TILE_SHIFT_PX = 6u;  // shared
uint2 tile_shift_px() { return uint2(0x6240u >> (4u * view.phase), 0x2640u >> (4u * view.phase)) & 7u; }

#endif
