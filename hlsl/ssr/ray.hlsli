// A reflection ray on the screen, and its search through the depth buffer.
//
// One over depth is linear in the distance in pixels. Lengths across the ray are kept as shares of the
// ray's depth at that point, so that a step needs no division. In an orthographic view, depth itself is linear, and
// those lengths are metres.
#ifndef KAJO_SSR_RAY
#define KAJO_SSR_RAY

#include "lib/samplers.hlsli"
#include "lib/surface.hlsli"

struct TraceConstants {
    int2 last_pixel;
    float thickness_m;
    float cones_per_m;  // one over the width at which a cone has faded out
    float max_steps;
    uint shares_rays;
    float max_roughness;
    uint padding;
};

[[vk::push_constant]] ConstantBuffer<TraceConstants> constants;
Texture2D<float> depth;

static const float FIRST_STEP_PX = 2.0;
static const float SKY_AS_IF_AT_M = 12.0;
static const float NO_HIT = 1e9;

struct Ray {
    float3 direction;  // view space
    float2 start_uv;
    float2 uv_per_px;
    float length_px;
    float2 linear_depth;   // depth or one over it: at the start, and its change in a pixel
    float along_per_px;    // the way along the ray, over the depth there
    float2 ray_rise;       // the receiver's normal by the camera's ray: at the start, and its change in a pixel
    float own_rise;        // and by its own position
    float cone_slope;
    bool ends_at_infinity;
};

Ray make_ray(Surface surface, float3 direction) {
    Ray ray;
    float start_m = -surface.position.z;
    float3 camera_ray = view_ray(surface.pixel);
    float2 drift_px = (direction.xy + camera_ray.xy * direction.z) * view.slope_to_pixel.xy;
    ray.along_per_px = rsqrt(dot(drift_px, drift_px) + 1e-12);
    float2 heading = drift_px * ray.along_per_px;
    ray.direction = direction;
    ray.start_uv = surface.pixel * view.pixel_uv;
    ray.uv_per_px = heading * view.pixel_uv;
    float rise_per_px = direction.z * ray.along_per_px;
    ray.linear_depth = IS_ORTHOGRAPHIC ? float2(start_m, -rise_per_px) : float2(1.0, rise_per_px) / start_m;
    // Less than this many pixels' worth over the receiver's plane is the receiver itself.
    float margin = 1.5 * view.pixel_to_slope.x;
    ray.ray_rise = float2(dot(surface.normal, camera_ray) - (IS_ORTHOGRAPHIC ? 0.0 : margin), dot(surface.normal.xy * view.pixel_to_slope.xy, heading));
    ray.own_rise = dot(surface.normal, camera_ray) * start_m + (IS_ORTHOGRAPHIC ? margin : 0.0);
    // One ray stands for a part of the lobe; the frames and the filter supply the rest.
    ray.cone_slope = 0.5 * square(surface.roughness) + 1e-4;

    // It ends at the screen's edge, where its cone has faded out, or else at its vanishing point.
    float2 edges_per_px = abs(ray.uv_per_px) / max(ray.uv_per_px > 0.0 ? 1.0 - ray.start_uv : ray.start_uv, 1e-6);
    float reaches_per_m = ray.cone_slope * constants.cones_per_m;
    bool is_endless = reaches_per_m < 1.0 / SKY_AS_IF_AT_M;
    float ends_per_px = ((is_endless ? 1e-3 : reaches_per_m * spread_at(start_m)) - (IS_ORTHOGRAPHIC ? 0.0 : direction.z)) * ray.along_per_px;
    ray.ends_at_infinity = !IS_ORTHOGRAPHIC && is_endless && ends_per_px > max(edges_per_px.x, edges_per_px.y);
    ray.length_px = max(1.0 / max(ends_per_px, max(edges_per_px.x, edges_per_px.y)), FIRST_STEP_PX);
    return ray;
}

float2 uv_at(Ray ray, float distance_px) { return ray.start_uv + ray.uv_per_px * distance_px; }
float linear_depth_at(Ray ray, float distance_px) { return ray.linear_depth.x + ray.linear_depth.y * distance_px; }
float inverse_spread_at(Ray ray, float distance_px) { return IS_ORTHOGRAPHIC ? 1.0 : linear_depth_at(ray, distance_px); }

// The depth buffer under one point of a ray.
struct Step {
    float surface_depth;
    float behind;  // how far behind the surface the ray is
    bool is_occluder;
};

Step take_step(Ray ray, float distance_px) {
    Step result;
    result.surface_depth = depth.SampleLevel(nearest_clamp, uv_at(ray, distance_px), 0.0);
    float ray_depth = linear_depth_at(ray, distance_px);
    result.behind = IS_ORTHOGRAPHIC ? ray_depth - result.surface_depth : 1.0 - result.surface_depth * ray_depth;
    // The cone is clamped to the receiver's hemisphere, or the receiver would occlude itself.
    result.is_occluder = (IS_ORTHOGRAPHIC ? ray.ray_rise.x * result.surface_depth + ray.ray_rise.y * distance_px
                                          : (ray.ray_rise.x + ray.ray_rise.y * distance_px) * result.surface_depth) > ray.own_rise;
    return result;
}

struct March {
    float hit_px;    // the first step that is inside a surface
    float last_px;   // the last that has just gone into one, or 0
    float exit_px;   // the first that has come out from behind one
    float graze_px;  // the step that covers most of the cone
    float coverage;
    bool is_hidden;  // whether the ray has gone behind anything
};

// The steps are a geometric series, with `ratios` its ratio and one over that. Surfaces are thicker by `growth`
// times the way along the ray, which follows the steps' length, so that no ray slips through a solid wall.
March march(Ray ray, float distance_px, float2 ratios, float steps, float growth) {
    March found = {NO_HIT, 0.0, NO_HIT, 0.0, 0.0, false};
    bool was_inside = false;
    // Depths are in the cone's radii from here on.
    float radii = 1.0 / (ray.cone_slope * ray.along_per_px * distance_px), grown = growth * ray.along_per_px * distance_px * radii;
    [loop] do {
        Step at = take_step(ray, distance_px);
        float behind = at.behind * radii, left = constants.thickness_m * inverse_spread_at(ray, distance_px) * radii + grown - behind;
        float coverage = 0.5 * (min(left, 1.0) + min(behind, 1.0));
        bool is_best = at.is_occluder && coverage > found.coverage;
        found.graze_px = is_best ? distance_px : found.graze_px;
        found.coverage = is_best ? coverage : found.coverage;
        bool is_behind = at.is_occluder && behind > 0.0;
        found.exit_px = min(found.exit_px, found.is_hidden && !is_behind ? distance_px : NO_HIT);
        found.is_hidden = found.is_hidden || is_behind;
        bool is_inside = is_behind && left > 0.0;
        found.hit_px = min(found.hit_px, is_inside ? distance_px : NO_HIT);
        found.last_px = is_inside && !was_inside ? distance_px : found.last_px;
        was_inside = is_inside;
        distance_px *= ratios.x;
        radii *= ratios.y;
        steps -= 1.0;
    } while (steps > 0.0);
    return found;
}

// Narrows a hit down between a step in front of a surface and one behind it, in either order. Returns its distance in pixels
// and how far it can be trusted.
float2 locate_hit(Ray ray, float front_px, float back_px, uint halvings, float thickness_m) {
    [loop] for (; halvings > 0u; halvings--) {
        float middle_px = 0.5 * (front_px + back_px);
        Step middle = take_step(ray, middle_px);
        bool is_behind = middle.is_occluder && middle.behind > 0.0;
        back_px = is_behind ? middle_px : back_px;
        front_px = is_behind ? front_px : middle_px;
    }
    Step front = take_step(ray, front_px), back = take_step(ray, back_px);
    float inverse_spread = inverse_spread_at(ray, back_px), nearer = inverse_spread / inverse_spread_at(ray, front_px);
    float step_length = ray.along_per_px * abs(back_px - front_px * nearer) + view.pixel_to_slope.x;
    float thickness = thickness_m * inverse_spread + (0.02 + 2.0 * ray.cone_slope) * ray.along_per_px * back_px + 2.0 * step_length;
    float clear = -front.behind * spread_at(back.surface_depth), sunk = back.behind * spread_at(front.surface_depth);
    // The fail case: the two samples are on different surfaces, so the line between them is none.
    // The surface is then taken to run along the camera's ray.
    bool is_one_surface = front.behind <= 0.0 && front.behind * nearer > -4.0 * thickness;
    float share = is_one_surface ? saturate(clear / max(clear + sunk, 1e-12)) : 1.0;
    return float2(lerp(front_px, back_px, share), saturate(2.0 - abs(back.behind) / thickness));
}

#endif
