// How much of a light reaches a point: filtered lookups in the shadow atlases.
// Positions and directions are in scene space.
#include "lib/cube.hlsli"
#include "lib/math.hlsli"
#include "lib/view.hlsli"
#include "shadows/view.hlsli"

Texture2D<float> sun_atlas;
Texture2D<float> lamp_atlas;
SamplerComparisonState shadow_compare;

// How far a receiver moves, in texels: along its normal, so that the filter does not meet its own
// surface, and towards the eye, so that in a crease it does not reach past a thin wall.
float3 lift_texels(float3 normal, float3 to_eye, float n_dot_l) {
    return normal * (0.4 + 1.4 * sqrt(saturate(1.0 - square(n_dot_l))) - 2.0 * dot(normal, to_eye)) + 2.0 * to_eye;
}

// Four bilinear comparisons on a square that turns from frame to frame.
float filter_shadow(Texture2D<float> atlas, ShadowView tile, float3 ndc) {
    float2 size;
    atlas.GetDimensions(size.x, size.y);
    float2 uv = tile.atlas_center_uv + ndc.xy * tile.atlas_half_size_uv;
    float angle = (view.phase + 0.5) * (0.125 * PI);
    float2 arm = float2(cos(angle), sin(angle)) * 0.8 / size.x, other_arm = float2(-arm.y, arm.x);
    float visible = 0.25 * (atlas.SampleCmpLevelZero(shadow_compare, uv + arm, ndc.z) + atlas.SampleCmpLevelZero(shadow_compare, uv - arm, ndc.z)
        + atlas.SampleCmpLevelZero(shadow_compare, uv + other_arm, ndc.z) + atlas.SampleCmpLevelZero(shadow_compare, uv - other_arm, ndc.z));
    // The penumbra's faint tail is what reaches past a thin wall, where it would be far brighter than the room.
    return saturate(visible * 1.5 - 0.25);
}

// Uses the finest cascade that holds the point, and near its edge fades into the next.
float sun_visibility(uint cascade_count, float3 position, float3 lift) {
    float visible = 0.0, left = 1.0;
    for (uint cascade = 0u; cascade < cascade_count && left > 0.0; cascade++) {
        ShadowView tile = shadow_views[cascade];
        float3 ndc = mul(tile.scene_to_clip, float4(position + lift * tile.texel_m, 1.0)).xyz;
        float share = left * saturate((0.98 - max3(abs(float3(ndc.xy, ndc.z * 2.0 - 1.0)))) / 0.06);
        [branch] if (share > 0.0) visible += share * filter_shadow(sun_atlas, tile, ndc);
        left -= share;
    }
    return visible + left;
}

float lamp_visibility(uint first_view, bool is_cube, float3 lamp, float3 position, float3 lift) {
    float3 away = position - lamp;
    ShadowView tile = shadow_views[first_view + (is_cube ? cube_face(away) : 0u)];
    float texel_m = tile.texel_m * mul(tile.scene_to_clip, float4(position, 1.0)).w;
    float4 clip = mul(tile.scene_to_clip, float4(position + lift * texel_m, 1.0));
    float3 ndc = clip.xyz / max(clip.w, 1e-6);
    return filter_shadow(lamp_atlas, tile, float3(clamp(ndc.xy, -1.0, 1.0), min(ndc.z, 1.0)));
}
