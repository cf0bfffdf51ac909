// Which of the frame's shadow maps serves a point, and how much of the sun or a lamp it lets through.
// Maps are only ever indexed by what a whole wave shares, so that they load into scalar registers.
// With IN_AIR, there is no surface to keep clear of, and one comparison is enough.
#ifndef KAJO_SHADOW_CHOOSE
#define KAJO_SHADOW_CHOOSE

#include "lib/cube.hlsli"
#include "lighting/lamps.hlsli"
#include "shadows/receive.hlsli"

Texture2D<float> static_sun_atlas;
Texture2D<float> lamp_atlas;
Texture2D<float> static_lamp_atlas;
Texture2D<float> close_up_atlas;
Texture2D<float4> lamp_tints;
Texture2D<float4> close_up_tints;

struct Shadowed {
    float3 position;
    float3 normal;
    float3 to_eye;
    float noise;  // in [0, 1), and spread evenly over four frames
    float2 turn;
    bool is_close_up;
    bool is_lit_from_behind;
    bool is_skin;
};

// A pass that lights skin defines it.
#ifndef SKIN_SCATTER_M
#define SKIN_SCATTER_M float3(0.0, 0.0, 0.0)
#endif

bool is_under_skin(Shadowed at, float n_dot_l) { return n_dot_l < 0.0 && at.is_skin; }

// Where nothing is known to be in the way, skin is taken to be thick.
float unshadowed(Shadowed at, float n_dot_l) { return is_under_skin(at, n_dot_l) ? 0.0 : 1.0; }

#ifdef IN_AIR
float3 place_of(Shadowed at, ShadowView map, float n_dot_l) { return place_in_map(map, at.position); }
float compare(Texture2D<float> atlas, MapPoint found, float2 turn) { return compare_once(atlas, found); }
#else
// Lit from behind, a leaf is looked up on its far side.
float3 place_of(Shadowed at, ShadowView map, float n_dot_l) {
    float3 lift = lift_for(map.blur_texels, at.normal, at.to_eye, n_dot_l) * (n_dot_l > 0.0 ? 1.0 : -1.0);
    return place_in_map(map, at.position, is_under_skin(at, n_dot_l) ? -at.normal : lift);
}
float compare(Texture2D<float> atlas, MapPoint found, float2 turn) { return compare_filtered(atlas, found, turn); }
#endif

float3 light_through(Texture2D<float> atlas, Texture2D<float4> tints, MapPoint found, Shadowed at, float n_dot_l) {
    float3 visible;
    [branch] if (is_under_skin(at, n_dot_l)) {
        visible = shining_through(atlas, found, SKIN_SCATTER_M, -n_dot_l * found.texel_m);
    } else {
        visible = compare(atlas, found, at.turn);
        found.has_tint = found.has_tint && visible.x > 0.0;
        visible *= tint_at(tints, found);
    }
    return visible;
}

// Negative if the point has no close-up shadow from this view.
float3 close_up_visibility(Shadowed at, uint view_index, float n_dot_l) {
    float3 visible = -1.0;
    [branch] if (at.is_close_up && view_index != NO_SHADOW) {
        ShadowView map = shadow_views[view_index];
        float3 place = place_of(at, map, n_dot_l);
        [branch] if (off_center(place) < 0.97) visible = light_through(close_up_atlas, close_up_tints, point_in_atlas(map, place), at, n_dot_l);
    }
    return visible;
}

// The finest cascade that holds the point. Noise moves each one's edge, and the frames blend what it picks.
float3 visibility_of_sun(Shadowed at, float n_dot_l) {
    float3 close_up = close_up_visibility(at, lights.close_up_sun_view, n_dot_l);
    [branch] if (close_up.x >= 0.0) return close_up;
    MapPoint found = (MapPoint)0;
    for (uint cascade = 0u; cascade < lights.cascade_count; cascade++) {
        [branch] if (found.reach_uv.x == 0.0) {
            ShadowView map = shadow_views[cascade];
            [branch] if (off_center(mul(map.scene_to_clip, float4(at.position, 1.0)).xyz) < 0.98 - 0.06 * at.noise) {
                found = point_in_atlas(map, place_of(at, map, n_dot_l));
#ifndef IN_AIR
                found.to_filter = n_dot_l > 0.0 ? slide_filter(map, at.normal, at.to_eye, n_dot_l) : 0.0;
#endif
            }
        }
    }
    [branch] if (found.reach_uv.x != 0.0) return light_through(sun_atlas, sun_tints, found, at, n_dot_l);
    [branch] if (lights.static_sun_view == NO_SHADOW || is_under_skin(at, n_dot_l)) return unshadowed(at, n_dot_l);
    ShadowView far_map = shadow_views[lights.static_sun_view];
    float3 place = place_of(at, far_map, n_dot_l);
    return all(abs(place.xy) < 1.0) ? compare_once(static_sun_atlas, point_in_atlas(far_map, place)) : 1.0;
}

float3 visibility_in_maps(Shadowed at, Lamp lamp, float n_dot_l) {
    uint faces = 1u;
    [branch] if ((lamp.flags & HAS_CUBE_SHADOW) != 0u) faces <<= cube_face(at.position - lamp.position);
    MapPoint found = (MapPoint)0;
    for (uint face = 0u; face < ((lamp.flags & HAS_CUBE_SHADOW) != 0u ? 6u : 1u); face++) {
        [branch] if ((faces & (1u << face)) != 0u) {
            // It is read twice, so that its matrix and its place in the atlas do not need registers at once.
            float3 place = place_of(at, shadow_views[lamp.first_view + face], n_dot_l);
            found = point_in_atlas(shadow_views[lamp.first_view + face], place);
        }
    }
    float3 visible = unshadowed(at, n_dot_l);
    [branch] if (found.reach_uv.x != 0.0) {
        [branch] if ((lamp.flags & HAS_STATIC_SHADOW) != 0u) visible *= compare_once(static_lamp_atlas, found);
        else visible = light_through(lamp_atlas, lamp_tints, found, at, n_dot_l);
    }
    return visible;
}

// This and all that it calls return once. In a loop, the result of a function that returns early keeps its registers
// from one turn to the next.
float3 visibility_of_lamp(Shadowed at, Lamp lamp, float n_dot_l) {
    float3 visible = close_up_visibility(at, lamp.close_up_view, n_dot_l);
    [branch] if (visible.x < 0.0) {
        visible = unshadowed(at, n_dot_l);
        [branch] if (lamp.first_view != NO_SHADOW) visible = visibility_in_maps(at, lamp, n_dot_l);
    }
    return visible;
}

#endif
