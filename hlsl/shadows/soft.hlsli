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

// `offset` is from the lamp.
MapPoint point_in_cube(Lamp lamp, float3 offset) {
    ShadowView map = shadow_views[lamp.first_view + cube_face(offset)];
    return point_in_atlas(map, place_in_map(map, lamp.position + offset));
}

// From the light's centre, for a point of the unit square. The first coordinate is along its longer edge.
float3 offset_on(Area area, float2 random) {
    float2 place = 2.0 * random - 1.0;
    if ((area.flags & IS_DISC) != 0u) place = sqrt(random.x) * float2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y));
    if (dot(area.across, area.across) < dot(area.upward, area.upward)) place = place.yx;
    return area.across * place.x + area.upward * place.y;
}

float2 tap_of(uint index, uint count, float noise) { return float2((index + noise) / count, frac(index * 0.61803399 + 5.0 * noise)); }

// A ray from a receiver to a point of the light, both from the light's centre. A place on it is given by its spread:
// its distance from the receiver over that from the light, which is the width of the penumbra that it would cast.
struct ShadowRay {
    float3 receiver;
    float3 normal;
    float3 on_light;
    float2 jitter;  // within the map's filter
};

float3 place_on(ShadowRay ray, float spread) { return lerp(ray.on_light, ray.receiver, 1.0 / (1.0 + spread)); }

// The spread of a surface that is `octaves` further off, along the line from the light's centre through a place on the
// ray. It is 0 if that surface is the receiver's own plane, or is beyond.
float spread_beside(ShadowRay ray, float spread, float octaves) {
    float nearer = exp2(octaves);
    bool is_over_plane = dot(place_on(ray, spread) * (1.02 * nearer) - ray.receiver, ray.normal) > 0.0;
    return is_over_plane ? max((1.0 + spread) / nearer - 1.0, 0.0) : 0.0;
}

float blocker_spread(Lamp lamp, float depth_per_octave, ShadowRay ray, float spread) {
    MapPoint found = point_in_cube(lamp, place_on(ray, spread));
    float depth = lamp_atlas.SampleLevel(nearest_clamp, found.uv + ray.jitter * found.reach_uv, 0.0);
    return spread_beside(ray, spread, (depth - found.depth) / depth_per_octave);
}

// What blended casters let through along that line, and then the spread of the first.
float4 tint_beside(Lamp lamp, float depth_per_octave, ShadowRay ray, float spread) {
    MapPoint found = point_in_cube(lamp, place_on(ray, spread));
    float4 tint = float4(1.0, 1.0, 1.0, 0.0);
    [branch] if (found.has_tint) {
        tint.a = spread_beside(ray, spread, (first_tint_depth(lamp_tints, found) - found.depth) / depth_per_octave);
        tint.rgb = tint_behind(lamp_tints, found, -log2(1.0 + tint.a) * depth_per_octave);
    }
    return tint;
}

// It steps as `is_blocked` does, and takes the first texel that it really crosses: that holds the casters behind it too.
float3 tint_along(Lamp lamp, float depth_per_octave, ShadowRay ray, float farthest) {
    float3 tint = 1.0;
    float spread = farthest;
    [loop] while (spread >= 0.0) {
        float found = tint_beside(lamp, depth_per_octave, ray, spread).a;
        spread = spread > LEAST_SPREAD ? spread / STEP_RATIO : spread > 0.0 ? 0.0 : -1.0;
        [branch] if (found > 0.0) {
            float4 again = tint_beside(lamp, depth_per_octave, ray, found);
            if (again.a > found / STEP_RATIO && again.a < STEP_RATIO * max(found, LEAST_SPREAD)) {
                tint = again.rgb;
                spread = -1.0;
            }
        }
    }
    return tint;
}

// It steps from the farthest blocker down to the receiver. A step that lands by a blocker of about its own spread is
// tried again just behind that. So each ray finds its own near blockers, and no choice for the whole pixel can flicker.
// Where a far blocker hides its steps from the centre, it takes them again in the second cube.
bool is_blocked(Lamp lamp, float depth_per_octave, ShadowRay ray, float farthest) {
    bool is_met = false, has_second_cube = (lamp.flags & HAS_SECOND_CUBE) != 0u;
    float spread = JUST_BEHIND * farthest, first_hidden = -1.0;
    [loop] while (!is_met && spread >= 0.0) {
        float found = blocker_spread(lamp, depth_per_octave, ray, spread), next = spread > LEAST_SPREAD ? spread / STEP_RATIO : 0.0;
        bool is_hidden = found >= STEP_RATIO * max(spread, LEAST_SPREAD);
        is_met = found > spread && found < 1.2 * spread;
        [branch] if (!is_met && found > next && !is_hidden) {
            float again = blocker_spread(lamp, depth_per_octave, ray, JUST_BEHIND * found);
            is_met = again > JUST_BEHIND * found && again < STEP_RATIO * max(found, LEAST_SPREAD);
        }
        if (is_hidden && has_second_cube) first_hidden = max(first_hidden, spread);
        spread = spread > 0.0 ? next : first_hidden;
        [branch] if (first_hidden >= 0.0 && spread == first_hidden) {
            float3 aside = SECOND_CUBE_SHARE * (lamp.across.xyz * lamp.across.w + lamp.upward.xyz * lamp.upward.w);
            lamp.position += aside;
            lamp.first_view += 6u;
            ray.receiver -= aside;
            ray.on_light -= aside;
            has_second_cube = false;
            first_hidden = -1.0;
        }
    }
    return is_met;
}

float3 visibility_of_area(Shadowed at, Lamp lamp, Area area) {
    float3 to_light = normalize(area.center);
    float n_dot_l = dot(at.normal, to_light);
    [branch] if (lamp.first_view == NO_SHADOW) return 1.0;
    ShadowView map = shadow_views[lamp.first_view];
    ShadowRay ray = (ShadowRay)0;
    ray.normal = at.is_lit_from_behind && n_dot_l < 0.0 ? -at.normal : at.normal;
    float3 lift = lift_for(map.blur_texels, at.normal, at.to_eye, abs(n_dot_l)) * dot(ray.normal, at.normal);
    ray.receiver = lift * (map.texel_m * max3(abs(area.center))) - area.center;
    [branch] if ((lamp.flags & HAS_STATIC_SHADOW) != 0u) return compare_once(static_lamp_atlas, point_in_cube(lamp, ray.receiver));

    // The light's centre, and then its whole face at three spreads, as a small blocker fills little of the widest.
    float farthest = 0.0, farthest_tint = 0.0;
    bool has_tints = false;
    [loop] for (uint face = 0u; face < 6u; face++) has_tints = has_tints || shadow_views[lamp.first_view + face].has_tint != 0u;
    [loop] for (uint tap = 0u; tap <= 3u * BLOCKER_TAPS; tap++) {
        uint ring = tap / BLOCKER_TAPS;
        ray.on_light = offset_on(area, tap_of(tap % BLOCKER_TAPS, BLOCKER_TAPS, frac(at.noise + 0.37 * ring)));
        float spread = ring < 3u ? WIDEST_SPREAD * pow(0.42, ring) : 0.0;
        farthest = max(farthest, blocker_spread(lamp, map.depth_from_log.x, ray, spread));
        [branch] if (has_tints) farthest_tint = max(farthest_tint, tint_beside(lamp, map.depth_from_log.x, ray, spread).a);
    }
    [branch] if (farthest + farthest_tint == 0.0) return 1.0;

    // Every point that is tested lies on a real ray, so a convex room never shades itself.
    float4 sum = 1e-12;
    [loop] for (uint i = 0u; i < PENUMBRA_RAYS; i++) {
        float2 random = tap_of(i, PENUMBRA_RAYS, at.noise);
        ray.on_light = offset_on(area, random);
        ray.jitter = random - 0.5;
        float3 way = ray.on_light - ray.receiver;
        float weight = max(dot(way, ray.normal), 0.01 * length(way)) / square(dot(way, way));
        float3 passed = is_blocked(lamp, map.depth_from_log.x, ray, farthest) ? 0.0 : 1.0;
        [branch] if (passed.x * farthest_tint > 0.0) passed = tint_along(lamp, map.depth_from_log.x, ray, farthest_tint);
        sum += float4(passed, 1.0) * weight;
    }
    return sum.rgb / sum.a;
}

#endif
