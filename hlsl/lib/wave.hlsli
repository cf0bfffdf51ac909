// Quads in compute shaders: four neighbouring lanes hold one 2x2 block of pixels.
// Lane 0 is its top left pixel; bit 0 of a lane's number is x, and bit 1 is y.
// Only in a one-dimensional group do drivers agree on which threads share a quad, so the compiler refuses others.
#ifndef KAJO_WAVE
#define KAJO_WAVE

uint2 quad_lane_offset(uint lane) { return uint2(lane & 1u, lane >> 1); }

// The pixel of thread `index` in a group of 64, which covers 8x8 pixels.
uint2 quad_pixel(uint2 group, uint index) {
    return group * 8u + uint2((index >> 1) & 6u, (index >> 3) & 6u) + quad_lane_offset(index & 3u);
}

uint quad_or(uint value) {
    value |= QuadReadAcrossX(value);
    return value | QuadReadAcrossY(value);
}

float quad_min(float value) {
    value = min(value, QuadReadAcrossX(value));
    return min(value, QuadReadAcrossY(value));
}

float quad_max(float value) { return -quad_min(-value); }

// The value of the one lane that is chosen. WaveReadLaneAt would do, but GCN 2 has to visit all 64 lanes for it.
float3 quad_pick(float3 value, bool is_chosen) {
    uint3 bits = is_chosen ? asuint(value) : 0u;
    return asfloat(uint3(quad_or(bits.x), quad_or(bits.y), quad_or(bits.z)));
}

#endif
