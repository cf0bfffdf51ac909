// The sky and the discs of the sun and the moon, behind the samples that no geometry covers.
// program SKY_BACKGROUND: vertex=fullscreen_vertex pixel=background
#include "fog/lookup.hlsli"
#include "lib/fullscreen.hlsli"
#include "sky/moon.hlsli"
#include "sky/panorama.hlsli"
#include "sky/sky.hlsli"

struct BackgroundConstants {
    uint is_panorama;
    uint shows_sun;
    uint has_veil;
};

[[vk::push_constant]] ConstantBuffer<BackgroundConstants> constants;
Texture2D<float> depth;
Texture2D<float4> veil;

static const float SUN_RADIUS_RAD = 0.00465;

float4 sky_veil(float2 pixel) {
    int2 best = pixel_with_sky(depth, int2(pixel));
    [branch] if (!is_sky(depth[best]) && has_fog()) return fog_before(pixel, SKY_DEPTH, froxel_slice_at(depth[int2(pixel)]));
    return veil[best];
}

float4 background(Fullscreen input) : SV_Target0 {
    float3 direction = normalize(to_scene(view_ray(input.position.xy)));
    float3 nits = constants.is_panorama != 0u ? sample_panorama(direction) * view.sky_nits_per_unit : sky_reflection_nits(direction, 0.0);
    if (constants.shows_sun != 0u) {
        float inside = saturate((SUN_RADIUS_RAD - distance(direction, view.sun_direction)) / view.pixel_to_slope.x + 0.5);
        nits += view.sun_lux * inside / (PI * square(SUN_RADIUS_RAD));
    }
    [branch] if (heavens.moon_share > 0.0) nits += moon_disc_nits(direction, view.pixel_to_slope.x);
    float3 color = nits * exposure[0].scale;
    [branch] if (constants.has_veil != 0u) color = under_veil(color, sky_veil(input.position.xy));
    return float4(storable(color), 1.0);
}
