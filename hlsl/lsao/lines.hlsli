// The sweep's lines and steps, and the record that each step leaves.
#ifndef KAJO_LSAO_LINES
#define KAJO_LSAO_LINES

#include "lib/math.hlsli"
#include "lib/view.hlsli"

// Parallel lines that cover the screen, centred on it. Their occluders lie against `along`.
struct SweepDirection {
    float2 along;
    uint line_count;
    uint step_count;
    uint first_record;
    uint padding;
};

struct SweepConstants {
    float step_px;
    float line_spacing_px;
    float inverse_range_squared;
    uint gathers_color;
};

[[vk::push_constant]] ConstantBuffer<SweepConstants> constants;
StructuredBuffer<SweepDirection> directions;

// A line's steps in pixels: step k lies at origin + k * stride.
struct SweepLine {
    float2 origin;
    float2 stride;
};

SweepLine line_of(SweepDirection direction, uint index) {
    // Golden-ratio jitter spreads the steps of neighbouring lines evenly.
    float jitter = ((index * 40503u + view.phase * 16384u) & 0xFFFFu) / 65536.0;
    float across_px = (index + 0.5 - 0.5 * direction.line_count) * constants.line_spacing_px;
    SweepLine result;
    result.stride = direction.along * constants.step_px;
    result.origin = 0.5 * view.size + float2(-direction.along.y, direction.along.x) * across_px + result.stride * (jitter - 0.5 * direction.step_count);
    return result;
}

// The centre of the pixel that a step reads. Using it, not the exact step, keeps a plane's points on the plane.
float2 step_pixel(SweepLine sweep_line, uint step_index) { return floor(sweep_line.origin + sweep_line.stride * step_index) + 0.5; }

bool is_inside(float2 pixel) { return all(pixel > 0.0) && all(pixel < view.size); }

uint record_index(SweepDirection direction, uint line_index, uint step_index) {
    return direction.first_record + step_index * direction.line_count + line_index;
}

// A point on a line in one word: 22 bits of depth, rounded away from the eye, and a 10-bit step.
static const uint NO_OCCLUDER = 0u;
uint pack_point(float depth, uint step_index) { return ((asuint(depth) << 1) + 1023u) & ~1023u | step_index; }
float point_depth(uint bits) { return asfloat((bits & ~1023u) >> 1); }
uint point_step(uint bits) { return bits & 1023u; }

// The sine of an occluder's height over the receiver's horizon, and how much it counts at its distance.
float2 rise_and_falloff(float3 to_occluder, float3 normal) {
    float distance_squared = max(dot(to_occluder, to_occluder), 1e-12);
    float falloff = 1.0 / square(1.0 + distance_squared * constants.inverse_range_squared);
    return float2(dot(to_occluder, normal) * rsqrt(distance_squared), falloff);
}

#endif
