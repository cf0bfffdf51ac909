// What each method's lookup pass reads and writes: the indirect light at each reduced sample, pre-exposed.
#ifndef KAJO_GI_SCREEN
#define KAJO_GI_SCREEN

#include "lib/portable.hlsli"
#include "gi/open_sky.hlsli"
#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
// Irradiance over π along the normal, and the probes' own openness along it.
FORMAT(rgba16f) RWTexture2D<float4> gi_diffuse;
// For the reflection pass: the choices, then the irradiance over π along the reflection as half floats.
FORMAT(rgba32ui) RWTexture2D<uint4> gi_reflected;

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
    at.reflection = lobe_direction(at.normal, -normalize(at.position), surface.roughness);
    return at;
}

void store_sky(uint2 pixel) { gi_diffuse[pixel] = float4(0.0, 0.0, 0.0, 1.0); }

void store_gi(uint2 pixel, LitPoint at, GiSample gi) {
    gi = with_open_sky(gi, at.normal, at.reflection);
    float scale = exposure[0].scale;
    gi_diffuse[pixel] = float4(storable(gi.diffuse_nits * scale), 1.0 - gi.occlusion);
    float3 reflected = min(gi.reflected_nits * scale, BRIGHTEST);
    gi_reflected[pixel] = uint4(gi.choices.probes, gi.choices.weights, pack_halves(reflected.rg), f32tof16(reflected.b));
}

#endif
