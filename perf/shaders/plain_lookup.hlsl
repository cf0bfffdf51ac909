// Stands in for the tree's lookup: every pixel walks the tree and blends its probes for itself.
// program PLAIN_LOOKUP: compute=lookup
#define KAJO_GI_NO_WAVES
#include "gi/tree/crease.hlsli"

[numthreads(8, 8, 1)]
void lookup(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float pixel_depth = depth[pixel];
    if (is_sky(pixel_depth)) {
        store_sky(pixel);
        return;
    }
    LitPoint at = point_at(pixel, pixel_depth);
    KajoTreeLight sum = kajo_gather_tree(gi_grid[0], out_of_crease(at), at.normal);
    store_gi(pixel, at, kajo_tree_sample_along(sum, kajo_unpack_light(sum.light), at.normal, at.reflection));
}
