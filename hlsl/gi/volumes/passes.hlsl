// The volumes' passes. The first culls the volumes against a box around each 8x8 tile's surfaces, and the others
// blend those that are left.
// program GI_VOLUMES_CULL: compute=cull
// program GI_VOLUMES_LOOKUP: compute=lookup
// program GI_VOLUMES_BLENDING: compute=show_blending
// program GI_VOLUMES_DENSITY: compute=show_density
// program GI_VOLUMES_OVERDRAW: compute=show_overdraw
#define GI_FILTERED
#include "gi/screen.hlsli"

static const uint VOLUME_TILE_PX = 8u;  // shared
static const uint MASK_WORDS = KAJO_MAX_VOLUMES / 32u;

// For each tile, a bit for each volume. A group is one tile, so its volumes' constants are scalar loads.
RWStructuredBuffer<uint> culled_tiles;
StructuredBuffer<uint> gi_tiles;
FORMAT(rgba16f) RWTexture2D<float4> shown;

uint first_word_of(uint2 tile) { return MASK_WORDS * (tile.x + tile.y * ((uint(view.size.x) + VOLUME_TILE_PX - 1u) / VOLUME_TILE_PX)); }

// A thread for each tile.
[numthreads(8, 8, 1)]
void cull(uint3 tile : SV_DispatchThreadID) {
    if (!is_on_screen(VOLUME_TILE_PX * tile.xy)) return;
    float near_m = SKY_DEPTH, far_m = 0.0;
    [loop] for (uint row = 1u; row < VOLUME_TILE_PX; row += 2u) {
        [unroll] for (uint column = 1u; column < VOLUME_TILE_PX; column += 2u) {
            float4 four = depth.GatherRed(nearest_clamp, float2(VOLUME_TILE_PX * tile.xy + uint2(column, row)) * view.pixel_uv);
            [unroll] for (uint i = 0u; i < 4u; i++) {
                near_m = min(near_m, four[i]);
                far_m = max(far_m, is_sky(four[i]) ? 0.0 : four[i]);
            }
        }
    }
    KajoGiGrid grid = gi_grid[0];
    float2 half_slopes = 0.5 * VOLUME_TILE_PX * view.pixel_to_slope.xy;
    float2 center = VOLUME_TILE_PX * (tile.xy + 0.5);
    float3 eye = grid.camera + eye_of(center), middle = to_scene(view_ray(center));
    float3 spread = abs(to_scene(float3(half_slopes.x, 0.0, 0.0))) + abs(to_scene(float3(0.0, half_slopes.y, 0.0)));
    // As far as `kajo_volume_point` can move a surface.
    float lift_m = 2.0 * KAJO_VOLUME_LIFT_M + KAJO_EYE_OFFSET_PER_M * far_m * length(abs(middle) + spread);
    float3 low = eye + min(middle * near_m - spread * spread_at(near_m), middle * far_m - spread * spread_at(far_m)) - lift_m;
    float3 high = eye + max(middle * near_m + spread * spread_at(near_m), middle * far_m + spread * spread_at(far_m)) + lift_m;
    [loop] for (uint word = 0u; 32u * word < grid.counts.y; word++) {
        uint bits = 0u;
        [loop] for (uint volume = 32u * word; volume < min(32u * word + 32u, grid.counts.y); volume++) {
            bits |= uint(kajo_volume_meets(volume, low, high) && near_m <= far_m) << (volume & 31u);
        }
        culled_tiles[first_word_of(tile.xy) + word] = bits;
    }
}

bool is_kept(uint2 tile, uint volume) { return ((gi_tiles[first_word_of(tile) + (volume >> 5)] >> (volume & 31u)) & 1u) != 0u; }

// The light of a tile's volumes from `first` up to `end`.
KajoVolumeSum sum_of(uint2 tile, uint first, uint end, float3 position, LitPoint at) {
    KajoVolumeSum sum = (KajoVolumeSum)0;
    [loop] for (uint start = first; start < end; start = (start | 31u) + 1u) {
        uint bits = (gi_tiles[first_word_of(tile) + (start >> 5)] >> (start & 31u)) & (0xFFFFFFFFu >> (32u - min(end - start, 32u)));
        [loop] for (; bits != 0u; bits &= bits - 1u) kajo_add_volume(sum, gi_grid[0], start + firstbitlow(bits), position, at.normal, at.reflection);
    }
    return sum;
}

[numthreads(8, 8, 1)]
void lookup(uint3 thread : SV_DispatchThreadID, uint3 tile : SV_GroupID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float pixel_depth = depth[pixel];
    [branch] if (is_sky(pixel_depth)) {
        store_sky(pixel);
        return;
    }
    LitPoint at = point_at(pixel, pixel_depth);
    float3 position = kajo_volume_point(gi_grid[0], at.position, at.normal);
    uint2 counts = gi_grid[0].counts;
    KajoGiSample gi = kajo_only_sky();
    kajo_add_priority(gi, sum_of(tile.xy, 0u, counts.x, position, at));
    [branch] if (gi.sky_share > 0.0) kajo_add_priority(gi, sum_of(tile.xy, counts.x, counts.y, position, at));
    store_gi(pixel, at, gi);
}

// Each volume has a colour, blended as its light is. Black is the open sky.
[numthreads(8, 8, 1)]
void show_blending(uint3 thread : SV_DispatchThreadID, uint3 tile : SV_GroupID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    LitPoint at = point_at(pixel, depth[pixel]);
    float4 position = float4(kajo_volume_point(gi_grid[0], at.position, at.normal), 1.0);
    KajoVolumeSum overriding = (KajoVolumeSum)0, others = (KajoVolumeSum)0;
    for (uint volume = 0u; volume < gi_grid[0].counts.y; volume++) {
        if (!is_kept(tile.xy, volume)) continue;
        float weight = kajo_shape_weight(volume, kajo_to_frame(KAJO_VOLUME_QUADS * volume, position)), overrides = float(volume < gi_grid[0].counts.x);
        overriding.first_nits += hue_of_number(volume) * (weight * overrides);
        overriding.weight += weight * overrides;
        others.first_nits += hue_of_number(volume) * (weight * (1.0 - overrides));
        others.weight += weight * (1.0 - overrides);
    }
    KajoGiSample gi = kajo_only_sky();
    kajo_add_priority(gi, overriding);
    kajo_add_priority(gi, others);
    shown[pixel] = debug_color(pixel, at, gi.diffuse_nits);
}

// The light, with a dark line between each cube and the next, of the first volume that holds most of a point.
[numthreads(8, 8, 1)]
void show_density(uint3 thread : SV_DispatchThreadID, uint3 tile : SV_GroupID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    LitPoint at = point_at(pixel, depth[pixel]);
    float3 position = kajo_volume_point(gi_grid[0], at.position, at.normal), place = 0.0, normal = 0.0;
    for (uint volume = 0u; volume < gi_grid[0].counts.y; volume++) {
        if (!is_kept(tile.xy, volume)) continue;
        float3 local = kajo_to_frame(KAJO_VOLUME_QUADS * volume, float4(position, 1.0));
        if (all(normal == 0.0) && kajo_shape_weight(volume, local) > 0.5) {
            place = local * asfloat(kajo_gi_quads[KAJO_VOLUME_QUADS * volume + KAJO_SCALE_QUAD].xyz);
            normal = kajo_to_frame(KAJO_VOLUME_QUADS * volume, float4(at.normal, 0.0));
        }
    }
    shown[pixel] = debug_grid(pixel, kajo_sample_volumes(gi_grid[0], at.position, at.normal, at.normal, at.normal).diffuse_nits, place, normal);
}

// How many volumes each tile keeps: blue for one, and on through green and yellow to red for five or more.
[numthreads(8, 8, 1)]
void show_overdraw(uint3 thread : SV_DispatchThreadID, uint3 tile : SV_GroupID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    uint count = 0u;
    for (uint word = 0u; 32u * word < gi_grid[0].counts.y; word++) count += countbits(gi_tiles[first_word_of(tile.xy) + word]);
    shown[pixel] = debug_color(pixel, point_at(pixel, depth[pixel]), debug_hue((5.0 - min(count, 5u)) / 6.0) * min(count, 1u));
}
