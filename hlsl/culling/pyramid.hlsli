// The depth pyramid (Hi-Z): the farthest stored depth in each square of 4, 8, 16, 32 and 64 pixels. It is a buffer that
// holds all levels of one 64-pixel block together, so that one pass makes it.
#ifndef KAJO_DEPTH_PYRAMID
#define KAJO_DEPTH_PYRAMID

#include "lib/view.hlsli"

static const uint PYRAMID_BLOCK_PX = 64u, PYRAMID_BLOCK_WORDS = 341u;  // shared
static const uint PYRAMID_LEVELS = 5u, PYRAMID_SIDE = 16u;

uint pyramid_word(uint level, uint2 texel) {
    uint side = PYRAMID_SIDE >> level, across = (uint(view.size.x) + PYRAMID_BLOCK_PX - 1u) / PYRAMID_BLOCK_PX;
    uint2 block = texel >> (PYRAMID_LEVELS - 1u - level), within = texel & (side - 1u);
    return (block.x + across * block.y) * PYRAMID_BLOCK_WORDS + (side * side - 1u) / 3u + within.x + side * within.y;
}

#endif
