// The sky and the sun's disc, behind the samples that no geometry covers.
// program SKY_BACKGROUND: vertex=fullscreen_vertex pixel=background
#include "lib/fullscreen.hlsli"
#include "sky/panorama.hlsli"
#include "sky/sky.hlsli"

struct BackgroundConstants {
    uint is_panorama;
    uint shows_sun;
};

[[vk::push_constant]] ConstantBuffer<BackgroundConstants> constants;

static const float SUN_RADIUS_RAD = 0.00465;

float4 background(Fullscreen input) : SV_Target0 {
    float3 direction = normalize(to_scene(view_position(input.position.xy, 1.0)));
    float3 nits = constants.is_panorama != 0u ? sample_panorama(direction) * view.sky_nits_per_unit : sky_reflection_nits(direction, 0.0);
    if (constants.shows_sun != 0u) {
        float inside = saturate((SUN_RADIUS_RAD - distance(direction, view.sun_direction)) / view.pixel_to_slope.x + 0.5);
        nits += view.sun_lux * inside / (PI * square(SUN_RADIUS_RAD));
    }
    return float4(storable(nits * exposure[0].scale), 1.0);
}
