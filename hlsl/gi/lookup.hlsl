// The indirect light at each reduced sample, pre-exposed.
// program GI_LOOKUP: compute=lookup
#include "lib/portable.hlsli"
#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"
#include "sky/sky.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
// Irradiance over π along the normal, and the probes' own openness along it.
FORMAT(rgba16f) RWTexture2D<float4> gi_diffuse;
// What a reflection shows where no screen-space ray hits.
FORMAT(rgba16f) RWTexture2D<float4> gi_specular;

// The probes know how much light comes from about a direction, and the sky knows its detail.
// That detail counts only as far as the probes see as much light as the open sky would give.
float3 dimmed_sky(float3 direction, float roughness, float3 probe_nits) {
    float3 open_nits = sky_diffuse_nits(direction);
    float ratio = (luminance(probe_nits) + 1e-12) / (luminance(open_nits) + 1e-12);
    float3 detail = sky_reflection_nits(direction, roughness) / max(open_nits, 1e-12);
    return probe_nits * lerp(1.0, detail, smoothstep(0.1, 0.6, min(ratio, 1.0 / ratio)));
}

[numthreads(8, 8, 1)]
void lookup(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float3 normal = to_scene(surface.normal);
    float3 reflection = lobe_direction(normal, -normalize(to_scene(surface.position)), surface.roughness);
    float scale = exposure[0].scale;
    gi_diffuse[pixel] = float4(storable(sky_diffuse_nits(normal) * scale), 1.0);
    gi_specular[pixel] = float4(storable(dimmed_sky(reflection, surface.roughness, sky_diffuse_nits(reflection)) * scale), 1.0);
}
