// Joins the directions of a 3x3 block with a box filter that stops at changes of depth and normal.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program LSAO_FILTER: compute=join_directions
#include "lib/portable.hlsli"
#include "lib/neighbourhood.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float4> noisy;
FORMAT(rgba16f) RWTexture2D<float4> screen_diffuse;

groupshared float4 tile_value[TILE_PLACES];
groupshared float4 tile_normal_depth[TILE_PLACES];

[numthreads(8, 8, 1)]
void join_directions(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint3 local : SV_GroupThreadID, uint index : SV_GroupIndex) {
    [unroll] for (uint round = 0u; round < 2u; round++) {
        uint place = index + 64u * round;
        if (place >= TILE_PLACES) continue;
        int2 pixel = int2(group.xy * 8u + tile_offset(place)) - 1;
        // Past the border, the pixel two in has the same place in a 3x3 pattern.
        int2 inside = clamp_to_screen(pixel);
        pixel = clamp_to_screen(inside + 2 * (inside - pixel));
        tile_value[place] = noisy[pixel];
        tile_normal_depth[place] = float4(unpack_normal(surfaces[pixel]), depth[pixel]);
    }
    GroupMemoryBarrierWithGroupSync();
    if (!is_on_screen(thread.xy)) return;

    uint own = tile_place(local.xy + 1u);
    float4 center = tile_normal_depth[own], sum = tile_value[own];
    float sharpness = depth_sharpness(center, float2(thread.xy)), total = 1.0;
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        if (neighbour == 4u) continue;
        uint other = tile_place(local.xy) + tile_place(uint2(neighbour % 3u, neighbour / 3u));
        float weight = same_surface(center, tile_normal_depth[other], sharpness);
        sum += tile_value[other] * weight;
        total += weight;
    }
    // One slice can count for more than the whole lobe, so a few of them can too.
    screen_diffuse[thread.xy] = sum / max(total, sum.a);
}
