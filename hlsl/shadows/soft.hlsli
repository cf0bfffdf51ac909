// An area light's shadow, from one or two cubes of maps. A blocker search, after Fernando's "Percentage-Closer Soft
// Shadows", and then rays that step through the maps. Each ray is weighted by the light that it stands for.
#ifndef KAJO_SHADOW_SOFT
#define KAJO_SHADOW_SOFT

#include "lighting/area.hlsli"
#include "shadows/choose.hlsli"

static const uint BLOCKER_TAPS = 8u, PENUMBRA_RAYS = 21u;
// A blocker is looked for up to 0.7 of the way to the light.
static const float WIDEST_SPREAD = 2.3;
// The steps along a ray are a geometric series.
static const float LEAST_SPREAD = 0.06, STEP_RATIO = 3.0, JUST_BEHIND = 0.93;

// `offset` is from the middle of the cube whose first face is `cube`. A lamp's faces differ only in their axes and their
// places, so a lane loads no more than that.
MapPoint point_in_cube(Area area, uint cube, float3 offset) {
    ShadowView map = shadow_views[lamps[area.lamp].first_view];
    uint face = cube_face(offset);
    float ahead_m = face < 2u ? offset.x : face < 4u ? offset.y : offset.z;
    float2 aside_m = float2(face < 2u ? -offset.z : offset.x, (face >> 1 == 1u ? -offset.z : offset.y) * ((face & 1u) != 0u ? -1.0 : 1.0));
    MapPoint found = point_in_atlas(map, float3(0.0, 0.0, log_depth(map, abs(ahead_m))));
    // A face's border is wider than the filter, so nothing is clamped.
    found.uv = shadow_views[cube + face].center_uv + aside_m * (map.scene_to_clip[1].y / max(abs(ahead_m), 1e-6)) * map.half_size_uv;
    found.has_tint = shadow_views[cube + face].has_tint != 0u;
    return found;
}

// From the light's centre, for a point of the unit square. The first coordinate is along its longer edge.
float3 offset_on(Area area, float2 random) {
    float2 place = 2.0 * random - 1.0, half_m = half_size_of(area).xy;
    [branch] if ((lamps[area.lamp].flags & IS_DISC) != 0u) place = sqrt(random.x) * float2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y));
    if (half_m.x < half_m.y) place = place.yx;
    return lamps[area.lamp].across.xyz * (place.x * half_m.x) + axes_of(area)[1] * (place.y * half_m.y);
}

float2 tap_of(uint index, uint count, float noise) { return float2((index + noise) / count, frac(index * 0.61803399 + 5.0 * noise)); }

// A ray from a receiver to a point of the light, both from the light's centre. A place on it is given by its spread:
// its distance from the receiver over that from the light, which is the width of the penumbra that it would cast.
struct ShadowRay {
    float3 receiver;
    float3 normal;
    bool is_behind;  // whether the light is
    float3 on_light;
    float2 jitter;  // within the map's filter
    bool is_in_second_cube;
};

// A place on a ray, as a cube sees it.
struct Step {
    MapPoint found;
    float2 heights;  // of the place and the receiver over the cube's middle, along the normal
    float spread;
};

Step step_at(Area area, ShadowRay ray, float spread) {
    float2 aside_m = half_size_of(area).xy * (ray.is_in_second_cube ? SECOND_CUBE_SHARE : 0.0);
    float3 middle = lamps[area.lamp].across.xyz * aside_m.x + lamps[area.lamp].upward.xyz * aside_m.y;
    float3 place = lerp(ray.on_light, ray.receiver, 1.0 / (1.0 + spread)) - middle;
    uint cube = lamps[area.lamp].first_view + (ray.is_in_second_cube ? 6u : 0u);
    Step result = {point_in_cube(area, cube, place), float2(dot(place, ray.normal), dot(ray.receiver - middle, ray.normal)) * (ray.is_behind ? -1.0 : 1.0), spread};
    return result;
}

float depth_per_octave(Area area) { return shadow_views[lamps[area.lamp].first_view].depth_from_log.x; }

// The spread of the surface at a stored depth, along the line from the cube's middle through a step. It is 0 if that
// surface is the receiver's own plane, or is beyond.
float spread_beside(Area area, Step at, float depth) {
    float nearer = exp2((depth - at.found.depth) / depth_per_octave(area));
    return at.heights.x * (1.02 * nearer) > at.heights.y ? max((1.0 + at.spread) / nearer - 1.0, 0.0) : 0.0;
}

float blocker_spread(Area area, ShadowRay ray, float spread) {
    Step at = step_at(area, ray, spread);
    return spread_beside(area, at, lamp_atlas.SampleLevel(nearest_clamp, at.found.uv + ray.jitter * at.found.reach_uv, 0.0));
}

// What blended casters let through along that line, and then the spread of the first.
float4 tint_beside(Area area, ShadowRay ray, float spread) {
    Step at = step_at(area, ray, spread);
    float4 tint = float4(1.0, 1.0, 1.0, 0.0);
    [branch] if (at.found.has_tint) {
        tint.a = spread_beside(area, at, first_tint_depth(lamp_tints, at.found));
        tint.rgb = tint_behind(lamp_tints, at.found, -log2(1.0 + tint.a) * depth_per_octave(area));
    }
    return tint;
}

float next_spread(float spread) { return spread > LEAST_SPREAD ? spread / STEP_RATIO : spread > 0.0 ? 0.0 : -1.0; }

// It steps as `is_blocked` does, and takes the first texel that it really crosses: that holds the casters behind it too.
float3 tint_along(Area area, ShadowRay ray, float farthest) {
    float4 tint = 0.0;
    float spread = farthest, retried = 0.0;
    bool is_met = false;
    [loop] while (!is_met && spread >= 0.0) {
        tint = tint_beside(area, ray, retried > 0.0 ? retried : spread);
        is_met = retried > 0.0 && tint.a > retried / STEP_RATIO && tint.a < STEP_RATIO * max(retried, LEAST_SPREAD);
        retried = retried > 0.0 ? 0.0 : tint.a;
        if (retried == 0.0) spread = next_spread(spread);
    }
    return is_met ? tint.rgb : 1.0;
}

// It steps from the farthest blocker down to the receiver. A step that lands by a blocker of about its own spread is
// tried again just behind that. So each ray finds its own near blockers, and no choice for the whole pixel can flicker.
// Where a far blocker hides its steps from the centre, it takes them again in the second cube.
bool is_blocked(Area area, ShadowRay ray, float farthest) {
    // Flags would take scalar registers, so these two spreads have values for them.
    const float met = -2.0, in_second_cube = -2.0;
    float spread = JUST_BEHIND * farthest, retried = 0.0, first_hidden = -1.0;
    [loop] while (spread >= 0.0) {
        ray.is_in_second_cube = first_hidden == in_second_cube;
        float found = blocker_spread(area, ray, retried > 0.0 ? JUST_BEHIND * retried : spread);
        bool is_met = found > JUST_BEHIND * retried && found < STEP_RATIO * max(retried, LEAST_SPREAD);
        [branch] if (retried > 0.0) {
            retried = 0.0;
        } else {
            bool is_hidden = found >= STEP_RATIO * max(spread, LEAST_SPREAD);
            is_met = found > spread && found < 1.2 * spread;
            if (found > max(next_spread(spread), 0.0) && !is_hidden) retried = found;
            if (is_hidden && first_hidden == -1.0 && (lamps[area.lamp].flags & HAS_SECOND_CUBE) != 0u) first_hidden = spread;
        }
        if (retried == 0.0) spread = next_spread(spread);
        if (spread < 0.0 && first_hidden >= 0.0) {
            spread = first_hidden;
            first_hidden = in_second_cube;
        }
        if (is_met) spread = met;
    }
    return spread == met;
}

float3 visibility_in_cubes(Area area, ShadowRay ray, float noise) {
    // The light's centre, and then its whole face at three spreads, as a small blocker fills little of the widest.
    float farthest = 0.0, farthest_tint = 0.0;
    bool has_tints = false;
    [loop] for (uint face = 0u; face < 6u; face++) has_tints = has_tints || shadow_views[lamps[area.lamp].first_view + face].has_tint != 0u;
    [loop] for (uint tap = 0u; tap <= 3u * BLOCKER_TAPS; tap++) {
        uint ring = tap / BLOCKER_TAPS;
        ray.on_light = offset_on(area, tap_of(tap % BLOCKER_TAPS, BLOCKER_TAPS, frac(noise + 0.37 * ring)));
        float spread = ring < 3u ? WIDEST_SPREAD * pow(0.42, ring) : 0.0;
        farthest = max(farthest, blocker_spread(area, ray, spread));
        [branch] if (has_tints) farthest_tint = max(farthest_tint, tint_beside(area, ray, spread).a);
    }

    // Every point that is tested lies on a real ray, so a convex room never shades itself.
    float4 sum = 1e-12;
    [loop] for (uint i = 0u; i < PENUMBRA_RAYS && farthest + farthest_tint > 0.0; i++) {
        float2 random = tap_of(i, PENUMBRA_RAYS, noise);
        ray.on_light = offset_on(area, random);
        ray.jitter = random - 0.5;
        float3 passed = is_blocked(area, ray, farthest) ? 0.0 : 1.0;
        [branch] if (passed.x * farthest_tint > 0.0) passed = tint_along(area, ray, farthest_tint);
        float3 way = ray.on_light - ray.receiver;
        sum += float4(passed, 1.0) * (max(dot(way, ray.normal) * (ray.is_behind ? -1.0 : 1.0), 0.01 * length(way)) / square(dot(way, way)));
    }
    return sum.rgb / sum.a;
}

float3 visibility_of_area(Shadowed at, Area area) {
    uint first_view = lamps[area.lamp].first_view;
    bool is_static = (lamps[area.lamp].flags & HAS_STATIC_SHADOW) != 0u;
    ShadowRay ray = (ShadowRay)0;
    ray.normal = at.normal;
    float3 visible = 1.0;
    [branch] if (first_view != NO_SHADOW) {
        ShadowView map = shadow_views[first_view];
        float3 center = center_of(area);
        float n_dot_l = dot(at.normal, normalize(center));
        ray.is_behind = at.is_lit_from_behind && n_dot_l < 0.0;
        float3 lift = lift_for(map.blur_texels, at.normal, to_eye_in_scene(at.position), abs(n_dot_l));
        ray.receiver = lift * ((ray.is_behind ? -1.0 : 1.0) * map.texel_m * max3(abs(center))) - center;
        [branch] if (is_static) visible = compare_once(static_lamp_atlas, point_in_cube(area, first_view, ray.receiver));
    }
    [branch] if (first_view != NO_SHADOW && !is_static) visible = visibility_in_cubes(area, ray, at.noise);
    return visible;
}

#endif
