// Whether last frame's picture shows, where a pixel's motion leads, the surface that the pixel shows now.
// A nearer depth alone does not say no, as a wire that the samples miss in some frames has one too. That surface
// must also have moved away: by itself, or by parallax.
#ifndef KAJO_TEMPORAL_REJECTION
#define KAJO_TEMPORAL_REJECTION

#include "lib/neighbourhood.hlsli"
#include "lib/samplers.hlsli"

Texture2D<float> depth;
Texture2D<float2> motion;
Texture2D<float4> reactive_mask;

// Two surfaces that slide past each other by the first of these in a frame share a history. By the second, they do not.
static const float2 SLIDE_PX = float2(0.25, 0.75);
// How much nearer than expected an occluder is. It covers the stored depth's steps, and a mover's own approach.
static const float OCCLUDER_STOPS = 0.1;
static const float DEPTH_STEPS_PER_STOP = 40.0, NEAREST_STOP = -8.0;
// The fields of `pack_occupant`, which fills a word's low bits.
static const uint SPEED_SHIFT = 10u, REACTIVE_SHIFT = 15u, OCCUPANT_BITS = 18u;

// The nearest surface in a pixel's 3x3 neighbourhood. An edge moves with it.
struct Occupant {
    float2 motion;
    float depth;
    float own_speed_px;  // what the camera's movement does not explain
    float reactive;
    // In last frame's clip space, as X, Y and depth: the start of its ray, and a metre along that.
    float3 eye_before;
    float3 ray_before;
};

// The least of these is the nearest texel's. Its ten lowest bits say where in the tile that is.
float depth_key(int2 texel, int2 tile_corner) {
    uint2 offset = texel - tile_corner;
    return asfloat(asuint(depth[texel]) & ~1023u | offset.x | offset.y << 5);
}

// Where in last frame's picture, from its middle, a still point at this depth on the occupant's ray was.
float2 place_before_px(Occupant occupant, float point_depth) {
    float3 before = occupant.eye_before + occupant.ray_before * point_depth;
    return before.xy * (0.5 * view.size) / max(spread_at(before.z), 1e-6);
}

Occupant nearest_occupant(uint2 pixel, int2 tile_corner, float least_key, bool has_mask) {
    int2 texel = tile_corner + int2(asuint(least_key) & 31u, asuint(least_key) >> 5 & 31u);
    float2 center = float2(texel) + 0.5;
    Occupant occupant;
    occupant.motion = motion[texel];
    occupant.depth = least_key;
    occupant.eye_before = eye_before_at(center);
    occupant.ray_before = ray_before_at(center);
    float2 came_from_px = center - view.jitter_px + (occupant.motion - 0.5) * view.size;
    occupant.own_speed_px = least_key < 0.75 * SKY_DEPTH ? length(came_from_px - place_before_px(occupant, least_key)) : 0.0;
    occupant.reactive = 0.0;
    [branch] if (has_mask) {
        occupant.reactive = saturate(storable(reactive_mask.SampleLevel(linear_clamp, (float2(pixel) + 0.5) * view.pixel_uv, 0.0).r));
    }
    return occupant;
}

// Ten bits of log depth, five of the root of its own speed, and three of its reactivity.
uint pack_occupant(Occupant occupant) {
    uint stops = uint(clamp((log2(occupant.depth) - NEAREST_STOP) * DEPTH_STEPS_PER_STOP + 0.5, 0.0, 1023.0));
    uint speed = uint(min(sqrt(occupant.own_speed_px) * 6.0 + 0.5, 31.0));
    return stops | speed << SPEED_SHIFT | uint(occupant.reactive * 7.0 + 0.5) << REACTIVE_SHIFT;
}

// From 0 to 1, the share of the history at `uv` that is of no use. `before` is the occupant that was there.
float rejection(Occupant now, uint before, float2 uv) {
    float depth_before = exp2((before & 1023u) / DEPTH_STEPS_PER_STOP + NEAREST_STOP);
    float speed_before_px = square((before >> SPEED_SHIFT & 31u) / 6.0);
    // Something faster was here, at any depth. One object's speed changes too, but by less.
    float slide_px = speed_before_px - 1.5 * now.own_speed_px;
    float nearer_m = now.eye_before.z + now.ray_before.z * now.depth - depth_before;
    [branch] if (nearer_m > (exp2(OCCLUDER_STOPS) - 1.0) * depth_before && (before & 1023u) != 1023u) {
        float parallax_px = length(place_before_px(now, depth_before) - place_before_px(now, now.depth));
        slide_px = max(speed_before_px, parallax_px);
    }
    // A particle spoils the history of the next frame too, when it has moved on.
    float reactive = max(now.reactive, (before >> REACTIVE_SHIFT & 7u) / 7.0);
    bool has_history = view.has_history != 0u && all(abs(uv - 0.5) <= 0.5);
    return has_history ? max(saturate((slide_px - SLIDE_PX.x) / (SLIDE_PX.y - SLIDE_PX.x)), reactive) : 1.0;
}

#endif
