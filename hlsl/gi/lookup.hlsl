// The indirect light at each reduced sample, pre-exposed.
// program GI_LOOKUP: compute=lookup
#include "lib/portable.hlsli"
#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"
#include "reflection_probes/blend.hlsli"
#include "sky/sky.hlsli"

struct GiLookupConstants {
    GiGrid grid;
};

[[vk::push_constant]] ConstantBuffer<GiLookupConstants> constants;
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
    float pixel_depth = depth[pixel];
    if (is_sky(pixel_depth)) {
        gi_diffuse[pixel] = float4(0.0, 0.0, 0.0, 1.0);
        gi_specular[pixel] = float4(0.0, 0.0, 0.0, 1.0);
        return;
    }
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    float3 position = to_scene(surface.position), normal = to_scene(surface.normal);
    float3 reflection = lobe_direction(normal, -normalize(position), surface.roughness);
    GiSample gi = sample_gi(constants.grid, position, normal, reflection);
    float sky_share = gi.sky_share * constants.grid.sky_scale;
    [branch] if (sky_share > 0.0) {
        gi.diffuse_nits += sky_diffuse_nits(normal) * sky_share;
        gi.reflected_nits += sky_diffuse_nits(reflection) * sky_share;
    }
    float scale = exposure[0].scale;
    gi_diffuse[pixel] = float4(storable(gi.diffuse_nits * scale), 1.0 - gi.occlusion);
    float3 reflected_nits = 0.0;
    [branch] if (surface.specular > 0.0) {
        float4 probed = blend_reflection_probes(position, reflection, surface.roughness, gi.reflected_nits);
        reflected_nits = probed.rgb;
        [branch] if (probed.a < 0.999) reflected_nits += dimmed_sky(reflection, surface.roughness, gi.reflected_nits) * (1.0 - probed.a);
    }
    gi_specular[pixel] = float4(storable(reflected_nits * scale), 1.0);
}
