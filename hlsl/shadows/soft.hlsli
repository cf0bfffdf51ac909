// An area light's shadow, from the cube of maps at its centre. After Fernando, "Percentage-Closer Soft Shadows", with
// the taps in scene space, so that they can cross the cube's faces. Each is weighted by the light that it stands for.
#ifndef KAJO_SHADOW_SOFT
#define KAJO_SHADOW_SOFT

#include "lighting/area.hlsli"
#include "shadows/choose.hlsli"

static const uint BLOCKER_TAPS = 12u, PENUMBRA_TAPS = 16u;
// A blocker is looked for up to this share of the way to the light.
static const float FARTHEST_BLOCKER = 0.7;
static const float SPLIT_RATIO = 3.0;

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

// The share of the way from a receiver to the light at which the map's surface lies, along the line from the light's
// centre through the point `share` of the way. It is 0 if that surface is the receiver's own plane, or is beyond.
float blocker_share(Lamp lamp, float depth_per_octave, float3 receiver, float3 normal, float3 on_light, float share) {
    float3 through = lerp(receiver, on_light, share);
    MapPoint found = point_in_cube(lamp, through);
    float nearer = exp2((lamp_atlas.SampleLevel(nearest_clamp, found.uv, 0.0) - found.depth) / depth_per_octave);
    bool is_over_plane = dot(through * (1.02 * nearer) - receiver, normal) > 0.0;
    return is_over_plane ? saturate(1.0 - (1.0 - share) * nearer) : 0.0;
}

float3 visibility_of_area(Shadowed at, Lamp lamp, Area area) {
    float3 to_light = normalize(area.center);
    float n_dot_l = dot(at.normal, to_light);
    [branch] if (lamp.first_view == NO_SHADOW) return 1.0;
    ShadowView map = shadow_views[lamp.first_view];
    float3 normal = at.is_lit_from_behind && n_dot_l < 0.0 ? -at.normal : at.normal;
    float3 lift = lift_for(map.blur_texels, at.normal, at.to_eye, abs(n_dot_l)) * dot(normal, at.normal);
    float3 receiver = lift * (map.texel_m * max3(abs(area.center))) - area.center;
    MapPoint center = point_in_cube(lamp, receiver);
    [branch] if ((lamp.flags & HAS_STATIC_SHADOW) != 0u) return compare_once(static_lamp_atlas, center);

    float2 blockers = 0.0;
    float nearest = 1.0, farthest = 0.0;
    [loop] for (uint tap = 0u; tap < BLOCKER_TAPS; tap++) {
        float share = FARTHEST_BLOCKER * pow(frac(tap * 0.41421356 + 3.0 * at.noise), 1.5) * min(tap, 1.0);
        float found = blocker_share(lamp, map.depth_from_log.x, receiver, normal, offset_on(area, tap_of(tap, BLOCKER_TAPS, at.noise)), share);
        if (found > 0.0) {
            blockers += float2(found, 1.0);
            nearest = min(nearest, found);
            farthest = max(farthest, found);
        }
    }
    [branch] if (blockers.y == 0.0) return tint_at(lamp_tints, center);

    // Every point that is tested lies on a real ray, so a convex room never shades itself.
    // Of two blockers that are far apart, the mean would stand for neither, so each ray is tested at both.
    bool is_split = farthest > SPLIT_RATIO * nearest;
    float mean_share = 0.95 * (is_split ? farthest : blockers.x / blockers.y);
    float2 sum = 1e-12;
    [loop] for (uint i = 0u; i < PENUMBRA_TAPS; i++) {
        float2 random = tap_of(i, PENUMBRA_TAPS, at.noise);
        float3 on_light = offset_on(area, random), way = on_light - receiver;
        float own_share = blocker_share(lamp, map.depth_from_log.x, receiver, normal, on_light, mean_share);
        MapPoint found = point_in_cube(lamp, lerp(receiver, on_light, own_share > 0.0 ? min(0.9 * own_share, mean_share) : mean_share));
        found.uv += (random - 0.5) * found.reach_uv;
        float weight = max(dot(way, normal), 0.01 * length(way)) / square(dot(way, way));
        float near_share = 0.0;
        [branch] if (is_split) near_share = blocker_share(lamp, map.depth_from_log.x, receiver, normal, on_light, 0.9 * nearest);
        bool is_blocked_nearby = near_share > 0.9 * nearest && near_share < SPLIT_RATIO * nearest;
        sum += float2(is_blocked_nearby ? 0.0 : compare_once(lamp_atlas, found), 1.0) * weight;
    }
    return tint_at(lamp_tints, center) * (sum.x / sum.y);
}

#endif
