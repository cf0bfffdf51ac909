// The octree's passes: the lookup at each reduced sample, the blend of lighting sets, and the debug views.
// program GI_OCTREE_LOOKUP: compute=lookup
// program GI_OCTREE_BLEND: compute=blend_sets
// program GI_OCTREE_LEVELS: compute=show_levels
// program GI_OCTREE_PROBES: compute=show_probes
#define GI_FILTERED
#include "gi/screen.hlsli"

struct BlendSetsConstants {
    float4 weights[4];
    uint set_count;
    uint brick_count;
};

[[vk::push_constant]] ConstantBuffer<BlendSetsConstants> constants;
// By set, brick, probe and channel.
StructuredBuffer<uint2> sets;
FORMAT(rgba16f) RWTexture3D<float4> red;
FORMAT(rgba16f) RWTexture3D<float4> green;
FORMAT(rgba16f) RWTexture3D<float4> blue;
FORMAT(rgba16f) RWTexture2D<float4> shown;

[numthreads(8, 8, 1)]
void lookup(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float pixel_depth = depth[pixel];
    [branch] if (is_sky(pixel_depth)) {
        store_sky(pixel);
        return;
    }
    LitPoint at = point_at(pixel, pixel_depth);
    store_gi(pixel, at, kajo_sample_octree(gi_grid[0], at.position, at.normal, at.normal, at.reflection));
}

[numthreads(8, 8, 1)]
void blend_sets(uint3 texel : SV_DispatchThreadID) {
    uint3 brick = texel / 3u, within = texel % 3u;
    if (any(brick.xy >= 32u)) return;
    uint index = min(brick.x + 32u * brick.y + 1024u * brick.z, constants.brick_count - 1u);
    float4 sums[3] = { float4(0.0, 0.0, 0.0, 0.0), float4(0.0, 0.0, 0.0, 0.0), float4(0.0, 0.0, 0.0, 0.0) };
    for (uint which = 0u; which < constants.set_count; which++) {
        float weight = constants.weights[which >> 2][which & 3u];
        [branch] if (weight == 0.0) continue;
        uint probe = 27u * (which * constants.brick_count + index) + within.x + 3u * within.y + 9u * within.z;
        [unroll] for (uint channel = 0u; channel < 3u; channel++) sums[channel] += kajo_halves_of(sets[3u * probe + channel]) * weight;
    }
    red[texel] = sums[0];
    green[texel] = sums[1];
    blue[texel] = sums[2];
}

KajoBrick brick_at(LitPoint at, out KajoZoneBlend blend) {
    float3 position = kajo_nearer_the_eye(gi_grid[0], at.position);
    blend = kajo_zones_at(gi_grid[0], position, at.normal);
    return kajo_find_brick(gi_grid[0], blend.own, position, at.normal);
}

// A hue for each spacing: red for 0.25 m, and on through yellow and green as it doubles. Portals are whitened.
[numthreads(8, 8, 1)]
void show_levels(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    LitPoint at = point_at(pixel, min(depth[pixel], 1e4));
    KajoZoneBlend blend;
    KajoBrick brick = brick_at(at, blend);
    float doublings = log2(2.0 / asfloat(kajo_gi_quads[kajo_zone_quad(blend.own) + 4u].w)) - brick.level;
    shown[pixel] = debug_color(pixel, at, lerp(debug_hue(doublings / 7.0), 1.0, blend.other_share));
}

// The light, with a dark line between each probe and the next.
[numthreads(8, 8, 1)]
void show_probes(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    LitPoint at = point_at(pixel, min(depth[pixel], 1e4));
    KajoZoneBlend blend;
    float3 place = 2.0 * brick_at(at, blend).within;
    shown[pixel] = debug_grid(pixel, kajo_sample_octree(gi_grid[0], at.position, at.normal, at.normal, at.normal).diffuse_nits, place, at.normal);
}
