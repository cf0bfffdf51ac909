// Looking a point up in one shadow map. Positions and directions are in scene space.
// Follows Quantic Dream's "The Lighting Technology of Detroit: Become Human".
#ifndef KAJO_SHADOW_RECEIVE
#define KAJO_SHADOW_RECEIVE

#include "lib/math.hlsli"
#include "lib/samplers.hlsli"
#include "lib/view.hlsli"
#include "shadows/view.hlsli"

Texture2D<float> sun_atlas;
Texture2D<float4> sun_tints;
SamplerComparisonState shadow_compare;

// A shadow is hard within this many of its filter's radii from the caster, and wholly soft at twice that.
static const float CONTACT_RADII = 3.0;
// Less than that, so that the casters which a filter slides past are all in contact.
static const float SLID_RADII = 1.2;
// A little of the lift stays, or in the corner of two sheets the filter would lie half outside.
static const float SLID_SHARE = 0.8;

// Where a point lies in an atlas, and how far its filter reaches.
struct MapPoint {
    float2 uv;
    float depth;
    float2 reach_uv;
    float contact_depth;
    bool has_tint;
    float2 texel_uv;
    float texel_m;
    float depth_per_texel;
    float3 to_filter;  // to the middle of the filter, in UV and depth
};

// How high over a surface a filter of this radius must be not to meet it, in texels. A normal map can hide a steeper
// surface than it shows, so the slope has a margin.
float height_for(float blur_texels, float n_dot_l) { return 0.4 + (0.45 + blur_texels) * saturate(sqrt(saturate(1.0 - square(n_dot_l))) + 0.15); }

// How far a receiver moves for a filter of this radius, in texels. It rises until the filter does not meet its own
// surface, partly along the ray to the eye, which leads away from a crease and crosses no wall.
float3 lift_for(float blur_texels, float3 normal, float3 to_eye, float n_dot_l) {
    float height = height_for(blur_texels, n_dot_l), facing = dot(normal, to_eye);
    float along = clamp(height / max(facing, 0.01), 2.0, 3.0);
    return normal * (height - along * facing) + along * to_eye;
}

// X and Y are -1 to 1 across the map, and Z is the depth that it would store.
float3 place_in_map(ShadowView map, float3 position) {
    float4 at = float4(position, 1.0);
    float3 place = float3(dot(map.scene_to_clip[0], at), dot(map.scene_to_clip[1], at), 0.0);
    [branch] if (map.depth_from_log.x == 0.0) {
        place.z = dot(map.scene_to_clip[2], at);
    } else {
        float distance_m = max(dot(map.scene_to_clip[3], at), 1e-6);
        place = float3(place.xy / distance_m, log_depth(map, distance_m));
    }
    return place;
}

float3 place_in_map(ShadowView map, float3 position, float3 lift) {
    return place_in_map(map, position + lift * (map.texel_m * dot(map.scene_to_clip[3], float4(position, 1.0))));
}

// Kept far enough inside the map that no tap reads its neighbour.
MapPoint point_in_atlas(ShadowView map, float3 place) {
    float2 reach_uv = map.blur_texels * map.texel_uv, limit = map.half_size_uv - reach_uv - map.texel_uv;
    float contact_depth = CONTACT_RADII * (map.blur_texels + 1.0) * map.depth_per_texel;
    MapPoint result = {map.center_uv + clamp(place.xy * map.half_size_uv, -limit, limit), saturate(place.z), reach_uv, contact_depth, map.has_tint != 0u, map.texel_uv, map.texel_m, map.depth_per_texel, float3(0.0, 0.0, 0.0)};
    if (map.depth_from_log.x != 0.0) result.texel_m *= exp2((place.z - map.depth_from_log.y) / map.depth_from_log.x);
    return result;
}

// That lift moves a shadow's edge by two or three texels. So in a parallel map the filter rises along the light instead, as
// far as is safe, and only `contact_limit` looks from the lifted point. This is the way from there, for `MapPoint.to_filter`.
float3 slide_filter(ShadowView map, float3 normal, float3 to_eye, float n_dot_l) {
    float slid = SLID_RADII * (map.blur_texels + 1.0), height = max(height_for(map.blur_texels, n_dot_l) - slid * saturate(n_dot_l - 0.1), 0.0);
    float3 way = mul((float3x3)map.scene_to_clip, normal * height - lift_for(map.blur_texels, normal, to_eye, n_dot_l)) * map.texel_m;
    return SLID_SHARE * float3(way.xy * map.half_size_uv, way.z + slid * map.depth_per_texel);
}

float compare_once(Texture2D<float> atlas, MapPoint at) { return atlas.SampleCmpLevelZero(shadow_compare, at.uv, at.depth); }

// How a pixel turns and scales the filter, which repeats every quarter turn. Four frames fill in each other's gaps.
float2 filter_turn(float noise) { return float2(cos(0.5 * PI * noise), sin(0.5 * PI * noise)) * ((view.phase & 1u) != 0u ? 0.56 : 0.43); }

// glslang cannot compile this inside a function that also compares with the atlas.
float4 depths_around(Texture2D<float> atlas, float2 uv) { return atlas.GatherRed(nearest_clamp, uv); }

// The most light that a point can get. Just behind a caster there is no penumbra, and the filter's outer taps
// would reach past a thin wall, so the nearest texels decide.
float contact_limit(Texture2D<float> atlas, MapPoint at) {
    float4 depths = depths_around(atlas, at.uv);
    float behind = max(max3(depths.xyz), depths.w) - at.depth, least_behind = -max(max3(-depths.xyz), -depths.w) - at.depth;
    // A caster that the light grazes is further off for each texel from the crease.
    float contact = at.contact_depth + (least_behind > 0.0 ? min(4.5 * (behind - least_behind), 4.0 * at.contact_depth) : 0.0);
    // An outline's steps stray by half a texel from the caster's edge, and the shadow has to cover them.
    return max(saturate(4.0 * compare_once(atlas, at) - 3.0), behind / contact - 1.0);
}

// Two squares of taps, each for half of a disc's area. One at a time, they need fewer registers.
float compare_filtered(Texture2D<float> atlas, MapPoint at, float2 turn) {
    float visible = 0.0;
    float3 middle = float3(at.uv, at.depth) + at.to_filter;
    [loop] for (uint ring = 0u; ring < 2u; ring++) {
        float2 across = turn * at.reach_uv, down = float2(-turn.y, turn.x) * at.reach_uv;
        visible += atlas.SampleCmpLevelZero(shadow_compare, middle.xy + across, middle.z) + atlas.SampleCmpLevelZero(shadow_compare, middle.xy - across, middle.z)
            + atlas.SampleCmpLevelZero(shadow_compare, middle.xy + down, middle.z) + atlas.SampleCmpLevelZero(shadow_compare, middle.xy - down, middle.z);
        turn = float2(turn.x - turn.y, turn.x + turn.y) * sqrt(1.5);
    }
    // The penumbra loses its faintest tails. One reaches past a wall that the light sees edge on, and the other
    // grazes the receiver itself. Between them it is linear, so that a net's shadow has the net's cover.
    visible = saturate(clamp(visible / 8.0, visible / 4.0 - 0.875, visible / 4.0 - 0.125));
    // A filter that has slid towards the light may have passed a caster.
    [branch] if (visible > 0.0 && (visible < 1.0 || any(at.to_filter != 0.0))) visible = min(visible, contact_limit(atlas, at));
    return visible;
}

// The share of the light that diffuses through what lies before a point: Burley's profile over a plane that far off,
// normalized with the near side's.
float3 shining_through(Texture2D<float> atlas, MapPoint at, float3 scatter_m, float lift_m) {
    float2 within = frac(at.uv / at.texel_uv - 0.5);
    float4 thickness_m = max(depths_around(atlas, at.uv) - at.depth, 0.0) * (at.texel_m / at.depth_per_texel) + lift_m;
    float3 sum = 0.0;
    [loop] for (uint i = 0u; i < 4u; i++) {
        float3 slow = exp(-thickness_m.x / (3.0 * scatter_m)), passed = 0.75 * slow + 0.25 * slow * slow * slow;
        sum += ((i == 1u || i == 2u ? within.x : 1.0 - within.x) * (i < 2u ? within.y : 1.0 - within.y)) * passed / (1.0 + passed);
        thickness_m = thickness_m.yzww;
    }
    return sum;
}

// Of the blended caster that is nearest to the light.
float first_tint_depth(Texture2D<float4> tints, MapPoint at) {
    float4 depths = tints.GatherAlpha(nearest_clamp, at.uv);
    return max(max3(depths.xyz), depths.w);
}

// What blended casters let through to a point that is this much deeper than the first, and is taken to be behind all.
// The margin keeps a blended surface from shading itself.
float3 tint_behind(Texture2D<float4> tints, MapPoint at, float depth_behind) {
    return lerp(1.0, tints.SampleLevel(linear_clamp, at.uv, 0.0).rgb, saturate(depth_behind * 2.0 / at.contact_depth - 1.0));
}

float3 tint_at(Texture2D<float4> tints, MapPoint at) {
    float3 tint = 1.0;
    [branch] if (at.has_tint) tint = tint_behind(tints, at, first_tint_depth(tints, at) - at.depth);
    return tint;
}

// The largest of a place's distances from the middle of the map's box, where its faces are at 1.
float off_center(float3 place) { return max3(abs(float3(place.xy, place.z * 2.0 - 1.0))); }

// For what is lit outside the frame, with no more than one map of the sun.
float3 sun_visibility(uint map_count, float3 position, float3 lift) {
    [branch] if (map_count == 0u) return 1.0;
    ShadowView map = shadow_views[0];
    float3 place = place_in_map(map, position, lift);
    [branch] if (off_center(place) >= 1.0) return 1.0;
    MapPoint found = point_in_atlas(map, place);
    return compare_filtered(sun_atlas, found, filter_turn(0.0)) * tint_at(sun_tints, found);
}

#endif
