// The sweep's lines and steps, and the record that each step leaves.
#ifndef KAJO_LSAO_LINES
#define KAJO_LSAO_LINES

#include "lib/math.hlsli"
#include "lib/view.hlsli"

// Parallel lines that cover the screen. They are swept both ways, and way 1's records follow way 0's.
struct SweepAxis {
    float2 along;
    float2 corner_px;  // the first line's first step, before its jitter
    uint line_count;
    uint step_count;
    uint first_record;
    uint records_per_way;
};

struct SweepConstants {
    float2 last_pixel;
    float step_px;
    float steps_per_px;
    float line_spacing_px;
    float lines_per_px;
    float inverse_range_squared;
    float range_px_m;  // the range in pixels, times the spread there
    uint axes_per_pixel;
    float share_per_way;
    uint gathers_color;
    uint padding;
};

[[vk::push_constant]] ConstantBuffer<SweepConstants> constants;
StructuredBuffer<SweepAxis> axes;

// A receiver reads the step before it that is at least this far, since rounding to pixels turns a nearer
// one too far from its direction.
static const float NEAREST_STEP_PX = 3.0;

// Flatter at first than the rays' falloff, as a horizon point also stands for the nearer surface under it.
float falloff_at(float distance_squared) { return saturate(1.05 - distance_squared * (0.65 * constants.inverse_range_squared)); }

// A line's steps in pixels: step k lies at origin + k * stride. Its occluders lie against the stride.
struct SweepLine {
    float2 origin;
    float2 stride;
};

float2 across_of(SweepAxis axis) { return float2(-axis.along.y, axis.along.x); }

SweepLine line_of(SweepAxis axis, float index) {
    // Golden-ratio jitter spreads the steps of neighbouring lines evenly.
    float jitter = frac(index * 0.61803399 + view.phase * 0.25);
    SweepLine result;
    result.stride = axis.along * constants.step_px;
    result.origin = axis.corner_px + across_of(axis) * (index * constants.line_spacing_px) + result.stride * jitter;
    return result;
}

SweepLine reversed(SweepLine sweep_line, SweepAxis axis) {
    SweepLine result = {sweep_line.origin + sweep_line.stride * (axis.step_count - 1u), -sweep_line.stride};
    return result;
}

float2 step_pixel(SweepLine sweep_line, float step_index) { return floor(sweep_line.origin + sweep_line.stride * step_index); }

// A record is an occluder's pixel, in two halves, and its depth. With no occluder, that is the sky's.
uint pack_pixel(float2 pixel) { return uint(pixel.x) | uint(pixel.y) << 16; }
float2 unpack_pixel(uint bits) { return float2(bits & 0xFFFFu, bits >> 16); }

#endif
