// Turns the sky into cube maps: its luminance with plain mips, its GGX-filtered reflection (by
// filtered importance sampling: Křivánek and Colbert, 2008), and its irradiance.
// program SKY_TABLE: compute=tabulate
// program SKY_CAPTURE_CLEAR: compute=capture_clear
// program SKY_CAPTURE_PANORAMA: compute=capture_panorama
// program SKY_HALVE: compute=halve
// program SKY_PREFILTER: compute=prefilter
// program SKY_IRRADIANCE: compute=irradiance
#include "lib/portable.hlsli"
#include "lib/cube.hlsli"
#include "lib/ggx.hlsli"
#include "lib/view.hlsli"
#include "sky/atmosphere.hlsli"
#include "sky/moon.hlsli"
#include "sky/panorama.hlsli"
#include "sky/view_table.hlsli"

struct SkyCubeConstants {
    uint size;
    float source_size;
    float roughness;
    uint sample_count;
};

[[vk::push_constant]] ConstantBuffer<SkyCubeConstants> constants;
TextureCube<float4> source;
Texture2DArray<float4> table;
FORMAT(rgba16f) RWTexture2DArray<float4> cube;

float3 direction_of(uint3 texel, float2 within) {
    return normalize(cube_direction(texel.z, (float2(texel.xy) + within) / constants.size));
}

void store(uint3 texel, float3 value) {
    if (all(texel.xy < constants.size)) cube[texel] = float4(storable(value), 1.0);
}

[numthreads(8, 8, 1)]
void tabulate(uint3 texel : SV_DispatchThreadID) {
    if (any(texel.xy >= SKY_TABLE_SIZE)) return;
    float3 light = texel.z == 0u ? heavens.sun : heavens.moon;
    float3 nits = clear_sky_nits(table_direction(texel.xy), float3(length(light.xz), light.y, 0.0));
    cube[texel] = float4(storable(nits * ((texel.z == 0u ? 1.0 : heavens.moon_share) / view.sky_nits_per_unit)), 1.0);
}

[numthreads(8, 8, 1)]
void capture_clear(uint3 texel : SV_DispatchThreadID) {
    float3 direction = direction_of(texel, 0.5), sum = read_table(table, 0u, direction, heavens.sun);
    [branch] if (heavens.moon_share > 0.0) sum += read_table(table, 1u, direction, heavens.moon);
    store(texel, sum);
}

[numthreads(8, 8, 1)]
void capture_panorama(uint3 texel : SV_DispatchThreadID) {
    float3 sum = 0.0;
    for (uint i = 0u; i < 16u; i++) sum += sample_panorama(direction_of(texel, lattice_point(i, 16u)));
    store(texel, sum / 16.0);
}

[numthreads(8, 8, 1)]
void halve(uint3 texel : SV_DispatchThreadID) {
    store(texel, source.SampleLevel(linear_clamp, direction_of(texel, 0.5), 0.0).rgb);
}

// The source at the mip whose texels cover the solid angle that one sample stands for.
float3 sample_source(float3 direction, float solid_angle) {
    float texel_solid_angle = 4.0 * PI / (6.0 * square(constants.source_size));
    return source.SampleLevel(linear_clamp, direction, max(0.5 * log2(solid_angle / texel_solid_angle), 0.0)).rgb;
}

[numthreads(8, 8, 1)]
void prefilter(uint3 texel : SV_DispatchThreadID) {
    float3x3 frame = basis_around(direction_of(texel, 0.5));
    float alpha = ggx_alpha(constants.roughness);
    uint count = constants.sample_count;
    float4 sum = 0.0;
    for (uint i = 0u; i < count; i++) {
        LobeSample one = ggx_lobe_sample(i, count, alpha);
        sum += float4(sample_source(mul(one.direction, frame), one.solid_angle), 1.0) * one.weight;
    }
    store(texel, sum.rgb / sum.a);
}

[numthreads(8, 8, 1)]
void irradiance(uint3 texel : SV_DispatchThreadID) {
    uint count = constants.sample_count;
    float3x3 frame = basis_around(direction_of(texel, 0.5));
    float3 sum = 0.0;
    for (uint i = 0u; i < count; i++) {
        LobeSample one = cosine_lobe_sample(i, count);
        sum += sample_source(mul(one.direction, frame), one.solid_angle);
    }
    store(texel, sum / count);
}
