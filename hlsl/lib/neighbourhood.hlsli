// A pixel's 3x3 neighbourhood: its place in shared memory, and how much two neighbours belong to one surface.
#ifndef KAJO_NEIGHBOURHOOD
#define KAJO_NEIGHBOURHOOD

#include "lib/surface.hlsli"

// An 8x8 group with a border of one pixel.
static const uint TILE_PLACES = 100u;

uint tile_place(uint2 offset) { return offset.x + 10u * offset.y; }

uint2 tile_offset(uint place) {
    // A tenth, without a division.
    uint row = place * 205u >> 11;
    return uint2(place - 10u * row, row);
}

// 0 to 8, different for each pixel of any 3x3 block, and for one pixel in each of the four frames.
uint place_in_pattern(float2 pixel) {
    return uint(9.0 * frac((dot(pixel, float2(3.0, 4.0)) + (2.0 * view.phase + 0.5)) / 9.0));
}

// One over the change in depth that still counts as the same surface: some pixels' worth of its slope.
float depth_sharpness(float4 normal_depth, float2 pixel) {
    float facing = abs(dot(normal_depth.xyz, view_ray(pixel)));
    return max(facing, 0.05) / (spread_at(normal_depth.w) * view.pixel_to_slope.x * 12.0);
}

float same_surface(float4 center, float4 other, float sharpness) {
    return saturate(2.0 - abs(other.w - center.w) * (2.0 * sharpness)) * saturate(dot(3.0 * center.xyz, other.xyz) - 1.5);
}

// A normal that is 0.58 to 1 long, and bent where it faces away from the screen: half the cost of the true one.
float3 unpack_rough_normal(uint2 bits) {
    float2 folded = float2(bits.x & 0xFFFFu, bits.x >> 16) * (2.0 / 65535.0) - 1.0;
    return float3(folded, 1.0 - abs(folded.x) - abs(folded.y));
}

#endif
