// The frame's lamps at points that need not be in view. Positions are in scene space.
#ifndef KAJO_LIVE_LAMPS
#define KAJO_LIVE_LAMPS

#include "lib/cube.hlsli"
#include "lighting/lamps.hlsli"
#include "shadows/receive.hlsli"

StructuredBuffer<uint> listed_lamps;  // indices into `lamps`
Texture2D<float> lamp_atlas;
Texture2D<float> static_lamp_atlas;
Texture2D<float4> lamp_tints;

// The point moves along its normal alone, as a step towards the lamp could cross a thin wall.
float3 lamp_shadow(Lamp lamp, float3 position, float3 normal) {
    ShadowView map = shadow_views[lamp.first_view + ((lamp.flags & HAS_CUBE_SHADOW) != 0u ? cube_face(position - lamp.position) : 0u)];
    float3 visible = 1.0;
    [branch] if (map.texel_uv.x != 0.0) {
        MapPoint found = point_in_atlas(map, place_in_map(map, position, normal * 1.2));
        [branch] if ((lamp.flags & HAS_STATIC_SHADOW) != 0u) visible = compare_once(static_lamp_atlas, found);
        else visible = compare_once(lamp_atlas, found) * tint_at(lamp_tints, found);
    }
    return visible;
}

// The lux for each candela, on a sample that stands for a square of this side.
float3 lamp_share(Lamp lamp, float3 position, float3 normal, float side_m) {
    LampLight light = light_from_any(lamp, position, 0.4 * side_m);
    float3 share = light.share * saturate(dot(normal, light.to_light));
    [branch] if (share.x > 0.0 && lamp.first_view != NO_SHADOW) share *= lamp_shadow(lamp, position, normal);
    return share * projected_color(lamp, position);
}

#endif
