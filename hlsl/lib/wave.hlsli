// Quads in compute shaders: four neighbouring lanes hold one 2x2 block of pixels.
// Lane 0 is its top left pixel; bit 0 of a lane's number is x, and bit 1 is y.
#ifndef KAJO_WAVE
#define KAJO_WAVE

uint2 quad_lane_offset(uint lane) { return uint2(lane & 1u, lane >> 1); }

// The pixel of thread `index` in an 8x8 group.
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

// Unlike QuadReadLaneAt, `lane` may differ from quad to quad.
float4 quad_read(float4 value, uint lane) {
    return WaveReadLaneAt(value, (WaveGetLaneIndex() & ~3u) | lane);
}

#endif
