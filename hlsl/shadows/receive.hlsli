// Looking a point up in one shadow map. Positions and directions are in scene space.
// Follows Quantic Dream's "The Lighting Technology of Detroit: Become Human".
#ifndef KAJO_SHADOW_RECEIVE
#define KAJO_SHADOW_RECEIVE

#include "lib/math.hlsli"
#include "lib/view.hlsli"
#include "shadows/view.hlsli"

Texture2D<float> sun_atlas;
SamplerComparisonState shadow_compare;

static const uint SHADOW_TAPS = 8u;

// How far a receiver moves for a filter of this radius, in texels: along its normal, so that the filter does
// not meet its own surface, and towards the eye, so that in a crease it does not reach past a thin wall.
// A normal map can hide a steeper surface than it shows, so the slope has a margin.
float3 lift_for(float blur_texels, float3 normal, float3 to_eye, float n_dot_l) {
    float slope = saturate(sqrt(saturate(1.0 - square(n_dot_l))) + 0.25);
    return normal * (0.4 + (0.6 + blur_texels) * slope - 2.0 * dot(normal, to_eye)) + 2.0 * to_eye;
}

// X and Y are -1 to 1 across the map, and Z is the depth that it would store.
float3 place_in_map(ShadowView map, float3 position, float3 lift) {
    float texel_m = map.texel_m * dot(map.scene_to_clip[3], float4(position, 1.0));
    float4 clip = mul(map.scene_to_clip, float4(position + lift * texel_m, 1.0));
    return float3(clip.xy / max(clip.w, 1e-6), map.depth_from_log.x != 0.0 ? log_depth(map, clip.w) : clip.z);
}

// Kept far enough inside the map that no tap reads its neighbour.
float2 atlas_uv(ShadowView map, float3 place) {
    float2 limit = map.half_size_uv - (map.blur_texels + 1.0) * map.texel_uv;
    return map.center_uv + clamp(place.xy * map.half_size_uv, -limit, limit);
}

float compare_once(Texture2D<float> atlas, ShadowView map, float3 place) {
    return atlas.SampleCmpLevelZero(shadow_compare, atlas_uv(map, place), saturate(place.z));
}

// Taps on a spiral, which `noise` turns. Four frames fill in each other's gaps.
float compare_filtered(Texture2D<float> atlas, ShadowView map, float3 place, float noise) {
    const float2 golden_turn = float2(-0.73736888, 0.67549029);
    float2 uv = atlas_uv(map, place), reach = map.texel_uv * map.blur_texels;
    float2 way = float2(cos(2.0 * PI * noise), sin(2.0 * PI * noise));
    float ring = ((reversebits(view.phase) >> 30) + 0.5) * 0.25, visible = 0.0;
    [unroll] for (uint tap = 0u; tap < SHADOW_TAPS; tap++) {
        visible += atlas.SampleCmpLevelZero(shadow_compare, uv + way * reach * sqrt((tap + ring) / SHADOW_TAPS), saturate(place.z));
        way = float2(way.x * golden_turn.x - way.y * golden_turn.y, way.x * golden_turn.y + way.y * golden_turn.x);
    }
    // The penumbra's faint tail is what reaches past a thin wall, where it would be far brighter than the room.
    return saturate(visible * (1.5 / SHADOW_TAPS) - 0.25);
}

// The largest of a place's distances from the middle of the map's box, where its faces are at 1.
float off_center(float3 place) { return max3(abs(float3(place.xy, place.z * 2.0 - 1.0))); }

float3 lift_texels(float3 normal, float3 to_eye, float n_dot_l) { return lift_for(1.0, normal, to_eye, n_dot_l); }

// For what is lit outside the frame, with no more than one map of the sun.
float sun_visibility(uint map_count, float3 position, float3 lift) {
    [branch] if (map_count == 0u) return 1.0;
    ShadowView map = shadow_views[0];
    float3 place = place_in_map(map, position, lift);
    return off_center(place) < 1.0 ? compare_filtered(sun_atlas, map, place, 0.0) : 1.0;
}

#endif
