// A 3x3 box filter within a group of 8x8 pixels, which stops at changes of depth and normal. It runs in the pass that
// makes its values, so those never cross the bus. The groups move from frame to frame, so their edges do not show.
#ifndef KAJO_TILE_FILTER
#define KAJO_TILE_FILTER

#include "lib/neighbourhood.hlsli"

// Weighted sums: of a value, and then of one more number and of the weights.
struct TileSums {
    float4 value;
    float2 other_weight;
};

groupshared float4 tile_normal_depth[64];
groupshared float4 tile_values[64];
groupshared float2 tile_other_weights[64];

// Joins three pixels in a row or a column. At the group's edge the one two in has the missing place in the pattern.
TileSums join(TileSums own, float4 normal_depth, float sharpness, uint place, uint position, uint stride) {
    tile_values[place] = own.value;
    tile_other_weights[place] = own.other_weight;
    GroupMemoryBarrierWithGroupSync();
    uint2 others = uint2(position == 0u ? place + 2u * stride : place - stride, position == 7u ? place - 2u * stride : place + stride);
    [unroll] for (uint side = 0u; side < 2u; side++) {
        float weight = same_surface(normal_depth, tile_normal_depth[others[side]], sharpness);
        own.value += tile_values[others[side]] * weight;
        own.other_weight += tile_other_weights[others[side]] * weight;
    }
    GroupMemoryBarrierWithGroupSync();
    return own;
}

// Every thread of the group must call it.
TileSums filter_tile(float4 value, float other, Surface surface, uint2 in_tile) {
    uint place = in_tile.y * 8u + in_tile.x;
    float4 normal_depth = float4(surface.normal, -surface.position.z);
    tile_normal_depth[place] = normal_depth;
    float sharpness = depth_sharpness(normal_depth, surface.pixel);
    TileSums own = {value, float2(other, 1.0)};
    return join(join(own, normal_depth, sharpness, place, in_tile.x, 1u), normal_depth, sharpness, place, in_tile.y, 8u);
}

// How far up and left this frame's groups lie. It is even, so they hold whole 2x2 blocks.
static const uint MAX_TILE_SHIFT_PX = 6u;  // shared
uint2 tile_shift_px() { return uint2(0x6240u >> (4u * view.phase), 0x2640u >> (4u * view.phase)) & 7u; }

#endif
