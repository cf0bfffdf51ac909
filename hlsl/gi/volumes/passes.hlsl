// The volumes' passes. Each 8x8 tile culls the volumes against a box around its surfaces, and blends the rest.
// program GI_VOLUMES_LOOKUP: compute=lookup
// program GI_VOLUMES_BLENDING: compute=show_blending
// program GI_VOLUMES_DENSITY: compute=show_density
// program GI_VOLUMES_OVERDRAW: compute=show_overdraw
#include "gi/screen.hlsli"

static const uint TILE_THREADS = 64u, MASK_WORDS = 8u;
// The tile's box is kept in whole steps of this size, as atomics take integers.
static const float STEPS_PER_M = 16.0;

FORMAT(rgba16f) RWTexture2D<float4> shown;

// The lowest corner, then minus the highest.
groupshared int tile_box[6];
groupshared uint tile_mask[MASK_WORDS];

// Every thread of the group must call it.
void cull_tile(uint thread, bool is_lit, float3 position) {
    if (thread < MASK_WORDS) {
        tile_box[min(thread, 5u)] = 0x7FFFFFFF;
        tile_mask[thread] = 0u;
    }
    GroupMemoryBarrierWithGroupSync();
    [branch] if (is_lit) {
        int3 steps = int3(clamp(position, -1e6, 1e6) * STEPS_PER_M);
        [unroll] for (uint axis = 0u; axis < 3u; axis++) {
            InterlockedMin(tile_box[axis], steps[axis]);
            InterlockedMin(tile_box[3u + axis], -steps[axis]);
        }
    }
    GroupMemoryBarrierWithGroupSync();
    float3 low = (float3(tile_box[0], tile_box[1], tile_box[2]) - 1.0) / STEPS_PER_M;
    float3 high = (1.0 - float3(tile_box[3], tile_box[4], tile_box[5])) / STEPS_PER_M;
    [loop] for (uint volume = thread; volume < gi_grid[0].counts.y; volume += TILE_THREADS) {
        if (volume_meets(volume, low, high)) InterlockedOr(tile_mask[volume >> 5], 1u << (volume & 31u));
    }
    GroupMemoryBarrierWithGroupSync();
}

// The tile's first volume from `from` on, or one past them all. It is the same for the whole wave, so
// that a volume's constants are scalar loads.
uint next_volume(uint from) {
    [loop] for (; from < gi_grid[0].counts.y; from = (from | 31u) + 1u) {
        uint bits = WaveReadLaneFirst(tile_mask[from >> 5]) >> (from & 31u);
        if (bits != 0u) return from + firstbitlow(bits);
    }
    return gi_grid[0].counts.y;
}

// Returns whether the pixel has a surface.
bool begin_tile(uint2 pixel, uint thread, out LitPoint at, out float3 position) {
    uint2 inside = min(pixel, uint2(view.size) - 1u);
    bool is_lit = all(pixel == inside) && !is_sky(depth[inside]);
    at = point_at(inside, depth[inside]);
    position = volume_point(gi_grid[0], at.position, at.normal);
    cull_tile(thread, is_lit, position);
    return is_lit;
}

[numthreads(8, 8, 1)]
void lookup(uint3 pixel : SV_DispatchThreadID, uint thread : SV_GroupIndex) {
    LitPoint at;
    float3 position;
    [branch] if (!begin_tile(pixel.xy, thread, at, position)) {
        if (is_on_screen(pixel.xy)) store_sky(pixel.xy);
        return;
    }
    GiGrid grid = gi_grid[0];
    GiSample gi = only_sky();
    uint volume = next_volume(0u);
    [unroll] for (uint priority = 0u; priority < 2u; priority++) {
        [branch] if (volume >= grid.counts[priority]) continue;
        VolumeSum sum = (VolumeSum)0;
        [loop] for (; volume < grid.counts[priority]; volume = next_volume(volume + 1u)) {
            [branch] if (gi.sky_share > 0.0) add_volume(sum, grid, volume, position, at.normal, at.reflection);
        }
        add_priority(gi, sum);
    }
    store_gi(pixel.xy, at, gi);
}

// Each volume has a colour, blended as its light is. Black is the open sky.
[numthreads(8, 8, 1)]
void show_blending(uint3 pixel : SV_DispatchThreadID, uint thread : SV_GroupIndex) {
    LitPoint at;
    float3 position;
    begin_tile(pixel.xy, thread, at, position);
    GiSample gi = only_sky();
    uint volume = next_volume(0u);
    for (uint priority = 0u; priority < 2u; priority++) {
        VolumeSum sum = (VolumeSum)0;
        for (; volume < gi_grid[0].counts[priority]; volume = next_volume(volume + 1u)) {
            float weight = shape_weight(volume, to_frame(VOLUME_QUADS * volume, float4(position, 1.0)));
            sum.first_nits += debug_hue(volume * 0.618034) * weight;
            sum.weight += weight;
        }
        add_priority(gi, sum);
    }
    if (is_on_screen(pixel.xy)) shown[pixel.xy] = debug_color(pixel.xy, at, gi.diffuse_nits);
}

// The light, with a dark line between each cube and the next, of the first volume that holds most of a point.
[numthreads(8, 8, 1)]
void show_density(uint3 pixel : SV_DispatchThreadID, uint thread : SV_GroupIndex) {
    LitPoint at;
    float3 position, place = 0.0, normal = 0.0;
    begin_tile(pixel.xy, thread, at, position);
    for (uint volume = next_volume(0u); volume < gi_grid[0].counts.y; volume = next_volume(volume + 1u)) {
        float3 local = to_frame(VOLUME_QUADS * volume, float4(position, 1.0));
        if (all(normal == 0.0) && shape_weight(volume, local) > 0.5) {
            place = local * asfloat(gi_quads[VOLUME_QUADS * volume + SCALE_QUAD].xyz);
            normal = to_frame(VOLUME_QUADS * volume, float4(at.normal, 0.0));
        }
    }
    float3 nits = sample_volumes(gi_grid[0], at.position, at.normal, at.normal, at.normal).diffuse_nits;
    if (is_on_screen(pixel.xy)) shown[pixel.xy] = debug_grid(pixel.xy, nits, place, normal);
}

// How many volumes each tile keeps: blue for one, and on through green and yellow to red for five or more.
[numthreads(8, 8, 1)]
void show_overdraw(uint3 pixel : SV_DispatchThreadID, uint thread : SV_GroupIndex) {
    LitPoint at;
    float3 position;
    begin_tile(pixel.xy, thread, at, position);
    uint count = 0u;
    for (uint word = 0u; word < MASK_WORDS; word++) count += countbits(tile_mask[word]);
    float3 color = debug_hue((5.0 - min(count, 5u)) / 6.0) * min(count, 1u);
    if (is_on_screen(pixel.xy)) shown[pixel.xy] = debug_color(pixel.xy, at, color);
}
