// Turns the sky into cube maps: its luminance with plain mips, its GGX-filtered reflection, and its irradiance.
// program SKY_TABLE: compute=tabulate
// program SKY_CAPTURE_CLEAR: compute=capture_clear
// program SKY_CAPTURE_PANORAMA: compute=capture_panorama
// program SKY_HALVE: compute=halve
// program SKY_PREFILTER: compute=prefilter
// program SKY_IRRADIANCE: compute=irradiance
#include "lib/portable.hlsli"
#include "lib/cube.hlsli"
#include "lib/lobe_samples.hlsli"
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

void convolve(uint3 texel, uint thread, bool is_cosine) {
    share_lobe_samples(thread, constants.sample_count, ggx_alpha(constants.roughness), is_cosine, 6.0 * square(constants.source_size));
    float3x3 frame = basis_around(direction_of(texel, 0.5));
    float4 sum = 0.0;
    for (uint i = 0u; i < constants.sample_count; i++) {
        float4 one = lobe_samples[i];
        sum += float4(source.SampleLevel(linear_clamp, mul(one.xyz, frame), one.w).rgb, 1.0) * lobe_weight(one, is_cosine);
    }
    store(texel, sum.rgb / sum.a);
}

[numthreads(8, 8, 1)]
void prefilter(uint3 texel : SV_DispatchThreadID, uint thread : SV_GroupIndex) { convolve(texel, thread, false); }

[numthreads(8, 8, 1)]
void irradiance(uint3 texel : SV_DispatchThreadID, uint thread : SV_GroupIndex) { convolve(texel, thread, true); }
