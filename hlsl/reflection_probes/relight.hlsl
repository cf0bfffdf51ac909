// Lights the surfaces that reflection probes stored, with this frame's sun, sky and GI, and filters
// them into the atlas. Z is the probe.
// program REFLECTION_GI: compute=gather_gi
// program REFLECTION_LIGHT: compute=light_surfaces
// program REFLECTION_HALVE: compute=halve
// program REFLECTION_FILTER: compute=filter_maps
#define KAJO_GI_EYE_AT_ORIGIN
#include "lib/portable.hlsli"
#include "gi/sample.hlsli"
#include "lib/lobe_samples.hlsli"
#include "reflection_probes/atlas.hlsli"
#include "shadows/receive.hlsli"
#include "sky/sky.hlsli"

struct ReflectionLightConstants {
    uint cascade_count;
    uint size;
};

[[vk::push_constant]] ConstantBuffer<ReflectionLightConstants> constants;
StructuredBuffer<ReflectionProbe> due_probes;
// Three words a texel, as core/gi/src/layout/reflections.rs packs them.
StructuredBuffer<uint> seen_surfaces;
Texture2DArray<float4> source;
FORMAT(rgba16f) RWTexture2DArray<float4> lit;
FORMAT(rgba16f) RWTexture2D<float4> atlas;

uint first_word(uint3 texel) { return 3u * ((texel.z * KAJO_CAPTURE_SIZE + texel.y) * KAJO_CAPTURE_SIZE + texel.x); }
float distance_of(uint place) { return max(abs(f16tof32(place)), 0.01); }
bool is_mirror(uint place) { return (place & 0x8000u) != 0u; }
float3 normal_of(uint place) { return from_octahedron(kajo_signed_bytes(place).zw / 127.0); }

// The GI at each surface, and the open sky's share. With the rest of the lighting it would need too many registers.
[numthreads(8, 8, 1)]
void gather_gi(uint3 texel : SV_DispatchThreadID) {
    if (seen_surfaces[first_word(texel) + 1u] >> 24 == 255u) return;
    uint place = seen_surfaces[first_word(texel)];
    // The GI steps towards the eye to stay on the right side of thin walls. Here the probe is the eye.
    KajoGiGrid grid = gi_grid[0];
    grid.camera += due_probes[texel.z].position;
    float3 normal = normal_of(place), offset = texel_direction(texel.xy, KAJO_CAPTURE_SIZE) * distance_of(place);
    // A mirror is looked up as if it faced along its reflection, which is still on its own side.
    if (is_mirror(place)) normal = reflect(normalize(offset), normal);
    KajoGiSample gi = kajo_sample_gi(grid, offset, normal, normal, normal);
    lit[texel] = storable(float4(gi.diffuse_nits / due_probes[texel.z].nits_per_unit, gi.sky_share));
}

float3 surface_nits(ReflectionProbe probe, float4 gi, float3 direction, uint place) {
    float3 offset = direction * distance_of(place), normal = normal_of(place);
    [branch] if (is_mirror(place)) return gi.rgb * probe.nits_per_unit + sky_diffuse_nits(reflect(direction, normal)) * gi.a;
    float3 nits = gi.rgb * probe.nits_per_unit + sky_diffuse_nits(normal) * gi.a;
    float n_dot_l = dot(normal, view.sun_direction);
    [branch] if (n_dot_l <= 0.0) return nits;
    float3 lift = lift_for(1.0, normal, -normalize(offset), n_dot_l);
    return nits + view.sun_lux * (n_dot_l / PI * sun_visibility(constants.cascade_count, probe.position + offset, lift));
}

[numthreads(8, 8, 1)]
void light_surfaces(uint3 texel : SV_DispatchThreadID) {
    ReflectionProbe probe = due_probes[texel.z];
    uint first = first_word(texel), place = seen_surfaces[first];
    float4 paint = kajo_unsigned_bytes(seen_surfaces[first + 1u]) / 255.0, own = kajo_unsigned_bytes(seen_surfaces[first + 2u]);
    float3 direction = texel_direction(texel.xy, KAJO_CAPTURE_SIZE);

    float3 nits = sky_reflection_nits(direction, 0.0) * paint.a;
    if (holds_sky_tint(seen_surfaces[first + 2u])) nits *= own.rgb / luminance(own.rgb);
    [branch] if (seen_surfaces[first + 1u] >> 24 < 255u) {
        float3 reflected = paint.rgb * paint.rgb * surface_nits(probe, source[texel], direction, place);
        nits += (reflected + own.rgb * (exp2(own.a - 128.0) / 255.0)) * (1.0 - paint.a);
    }
    lit[texel] = storable(float4(nits / probe.nits_per_unit, (1.0 - paint.a) / distance_of(place)));
}

[numthreads(8, 8, 1)]
void halve(uint3 texel : SV_DispatchThreadID) {
    if (any(texel.xy >= constants.size)) return;
    lit[texel] = source.SampleLevel(linear_clamp, float3((float2(texel.xy) + 0.5) / constants.size, texel.z), 0.0);
}

float4 filtered(uint probe, uint map, float3 direction, uint thread) {
    uint count = map == 1u ? 24u : 96u;
    share_lobe_samples(thread, count, ggx_alpha(float(map) / ROUGHEST_MAP), map == DIFFUSE_MAP, KAJO_CAPTURE_SIZE * KAJO_CAPTURE_SIZE);
    float3x3 frame = basis_around(direction);
    float4 sum = 0.0;
    float total = 0.0, solid = 0.0;
    for (uint i = 0u; i < count; i++) {
        float4 one = lobe_samples[i];
        float4 seen = source.SampleLevel(linear_clamp, float3(place_on_map(mul(one.xyz, frame), KAJO_CAPTURE_SIZE) / KAJO_CAPTURE_SIZE, probe), one.w);
        float weight = lobe_weight(one, map == DIFFUSE_MAP);
        sum += seen * weight;
        solid += seen.a > 0.0 ? weight : 0.0;
        total += weight;
    }
    // The sky in a window is reflected from where the window is, so it takes the distance of what is around it.
    return float4(sum.rgb / total, sum.a / max(solid, 0.05 * total));
}

// No group lies across two maps.
[numthreads(8, 8, 1)]
void filter_maps(uint3 texel : SV_DispatchThreadID, uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    for (uint map = 0u; map <= DIFFUSE_MAP; map++) {
        uint3 place = map_of(map);
        if (any(8u * group.xy - place.xy >= place.z)) continue;
        float4 value;
        [branch] if (map == 0u) value = source[texel];
        else value = filtered(texel.z, map, texel_direction(texel.xy - place.xy, place.z), thread);
        atlas[due_probes[texel.z].tile + texel.xy] = value;
    }
}
