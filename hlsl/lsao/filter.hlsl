// Joins the directions of a 3x3 block with a box filter that stops at changes of depth and normal.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program LSAO_FILTER: compute=join_directions
#include "lib/portable.hlsli"
#include "lib/neighbourhood.hlsli"

FORMAT(rgba16f) RWTexture2D<float4> screen_diffuse;

[numthreads(8, 8, 1)]
void join_directions(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint place = load_tile(group.xy, index);
    if (!is_on_screen(thread.xy)) return;
    float4 center = tile_normal_depth[place];
    float sharpness = depth_sharpness(center, thread.xy);
    float4 sum = 0.0;
    float total = 0.0;
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        uint other = neighbour_place(place, neighbour);
        float weight = same_surface(center, tile_normal_depth[other], sharpness);
        sum += tile_value[other] * weight;
        total += weight;
    }
    // One slice can count for more than the whole lobe, so a few of them can too.
    screen_diffuse[thread.xy] = sum / max(total, sum.a);
}
