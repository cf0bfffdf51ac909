// The 3x3 neighbourhoods of an 8x8 group, fetched once into shared memory, and how much two
// neighbours belong to one surface.
#ifndef KAJO_NEIGHBOURHOOD
#define KAJO_NEIGHBOURHOOD

#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float4> noisy;

groupshared float4 tile_value[100];
groupshared float4 tile_normal_depth[100];

// Every thread of the group calls this. Returns the calling thread's own place in the tile.
uint load_tile(uint2 group, uint index) {
    for (uint place = index; place < 100u; place += 64u) {
        int2 pixel = int2(group * 8u + uint2(place % 10u, place / 10u)) - 1;
        // Past the border, the pixel three in has the same place in a 3x3 pattern.
        pixel = clamp_to_screen(pixel + 3 * (clamp_to_screen(pixel) - pixel));
        tile_value[place] = noisy[pixel];
        tile_normal_depth[place] = float4(unpack_normal(surfaces[pixel]), depth[pixel]);
    }
    GroupMemoryBarrierWithGroupSync();
    return 11u + index % 8u + index / 8u * 10u;
}

uint neighbour_place(uint place, uint neighbour) { return place + neighbour % 3u + neighbour / 3u * 10u - 11u; }

// One over the change in depth that still counts as the same surface: some pixels' worth of its slope.
float depth_sharpness(float4 normal_depth, uint2 pixel) {
    float facing = abs(dot(normal_depth.xyz, view_position(float2(pixel) + 0.5, 1.0)));
    return max(facing, 0.05) / (normal_depth.w * view.pixel_to_slope.x * 12.0);
}

float same_surface(float4 center, float4 other, float sharpness) {
    return saturate(2.0 - 2.0 * abs(other.w - center.w) * sharpness) * saturate(dot(center.xyz, other.xyz) * 3.0 - 1.5);
}

#endif
