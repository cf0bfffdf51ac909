// What each method's lookup pass reads and writes: the indirect light at each reduced sample, pre-exposed.
#ifndef KAJO_GI_SCREEN
#define KAJO_GI_SCREEN

#include "lib/portable.hlsli"
#include "debug/colors.hlsli"
#include "gi/open_sky.hlsli"
#include "gi/sample.hlsli"
#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
// Irradiance over π along the normal, and the probes' own openness along it.
FORMAT(rgba16f) RWTexture2D<float4> gi_diffuse;
// For the reflection pass: the irradiance over π along the reflection as half floats, then the choices.
// The methods that read 3D textures define GI_FILTERED. They make no choices, so their image has half the size.
#ifdef GI_FILTERED
FORMAT(rg32ui) RWTexture2D<uint2> gi_reflected;
#else
FORMAT(rgba32ui) RWTexture2D<uint4> gi_reflected;
#endif

// In scene space.
struct LitPoint {
    float3 position;
    float3 normal;
    float3 reflection;
};

LitPoint point_at(uint2 pixel, float pixel_depth) {
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    LitPoint at;
    at.position = to_scene(surface.position);
    at.normal = to_scene(surface.normal);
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

void store_sky(uint2 pixel) { gi_diffuse[pixel] = float4(0.0, 0.0, 0.0, 1.0); }

void store_gi(uint2 pixel, LitPoint at, KajoGiSample gi) {
    gi = with_open_sky(gi, at.normal, at.reflection);
    float scale = exposure[0].scale;
    gi_diffuse[pixel] = float4(storable(gi.diffuse_nits * scale), 1.0 - gi.occlusion);
    float3 reflected = min(gi.reflected_nits * scale, BRIGHTEST);
    uint2 halves = uint2(kajo_pack_halves(reflected.rg), f32tof16(reflected.b));
#ifdef GI_FILTERED
    gi_reflected[pixel] = halves;
#else
    gi_reflected[pixel] = uint4(halves, gi.choices.probes, gi.choices.weights);
#endif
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
