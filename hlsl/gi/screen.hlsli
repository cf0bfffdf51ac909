// What each method's lookup pass reads and writes: the indirect light at each reduced sample, pre-exposed.
#ifndef KAJO_GI_SCREEN
#define KAJO_GI_SCREEN

#include "lib/portable.hlsli"
#include "debug/colors.hlsli"
#include "gi/open_sky.hlsli"
#include "gi/sample.hlsli"
#include "lib/blunt.hlsli"
#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
// Irradiance over π along the normal, and the probes' own openness along it.
FORMAT(rgba16f) RWTexture2D<float4> gi_diffuse;
// The same along the reflection, and the share of the reflection that this is. The reflection pass fills in the rest.
FORMAT(rgba16f) RWTexture2D<float4> gi_specular;
// The reflection probes, where that share is not whole. The methods that read 3D textures define GI_FILTERED. They
// choose none, and their light is too smooth to stand for any reflection.
#ifndef GI_FILTERED
FORMAT(rg32ui) RWTexture2D<uint2> gi_choices;
#endif

// In scene space.
struct LitPoint {
    float3 position;
    float3 normal;
    float3 reflection;
    float roughness;
    float specular;
};

LitPoint point_at(uint2 pixel, float pixel_depth) {
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    LitPoint at;
    at.position = to_scene(surface.position);
    at.normal = to_scene(surface.normal);
    at.roughness = surface.roughness;
    at.specular = surface.specular;
#ifdef GI_FILTERED
    // Their light is so smooth that a few degrees off `lobe_direction` do not show.
    float3 ray = IS_ORTHOGRAPHIC ? -view_back() : at.position;
    float sharpness = 1.0 - square(surface.roughness), along_ray = sharpness * rsqrt(dot(ray, ray));
    at.reflection = normalize(at.normal * (1.0 - sharpness - 2.0 * along_ray * dot(at.normal, ray)) + ray * along_ray);
#else
    at.reflection = lobe_direction(at.normal, to_eye_in_scene(at.position), surface.roughness);
#endif
    return at;
}

void store_sky(uint2 pixel) {
    gi_diffuse[pixel] = float4(0.0, 0.0, 0.0, 1.0);
    gi_specular[pixel] = float4(0.0, 0.0, 0.0, 1.0);
}

// A pixel of each of the two images.
struct ScreenGi {
    float4 diffuse;
    float4 specular;
};

// It stores the choices.
ScreenGi screen_gi(uint2 pixel, LitPoint at, KajoGiSample gi) {
    float scale = exposure[0].scale, sky_share = gi.sky_share * gi_grid[0].sky_scale;
#ifdef GI_FILTERED
    float glossy = at.specular > 0.0 ? 1.0 : 0.0;
#else
    float glossy = glossy_share(at.roughness, at.specular, BLUNT_ROUGHNESS);
    [branch] if (glossy > 0.0) gi_choices[pixel] = uint2(gi.choices.probes, gi.choices.weights);
#endif
    [branch] if (sky_share > 0.0) {
        gi.diffuse_nits += sky_diffuse_nits(at.normal) * sky_share;
        gi.reflected_nits += lerp(sky_reflection_nits(at.reflection, at.roughness), sky_diffuse_nits(at.reflection), glossy) * sky_share;
    }
    ScreenGi lit = {float4(min(gi.diffuse_nits * scale, BRIGHTEST), 1.0 - gi.occlusion), float4(min(gi.reflected_nits * scale, BRIGHTEST), 1.0 - glossy)};
    return lit;
}

void store_gi(uint2 pixel, LitPoint at, KajoGiSample gi) {
    ScreenGi lit = screen_gi(pixel, at, gi);
    gi_diffuse[pixel] = lit.diffuse;
    gi_specular[pixel] = lit.specular;
}

float4 debug_color(uint2 pixel, LitPoint at, float3 color) {
    return float4(is_sky(depth[pixel]) ? 0.0 : color * debug_relief(at.normal), 1.0);
}

// Light, darkened where `place` is whole along an axis that the surface runs along.
float4 debug_grid(uint2 pixel, float3 nits, float3 place, float3 normal) {
    float3 is_line = step(abs(place - round(place)), 0.04) * step(abs(normal), 0.8);
    return float4(is_sky(depth[pixel]) ? 0.0 : storable(nits * exposure[0].scale) * (1.0 - 0.7 * max3(is_line)), 1.0);
}

#endif
