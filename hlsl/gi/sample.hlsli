// The baked light at a point, by whichever method it was baked with. This is the only place that asks which.
#ifndef KAJO_GI_SAMPLE
#define KAJO_GI_SAMPLE

#include "gi/octree/sample.hlsli"
#include "gi/tree/gather.hlsli"
#include "gi/volumes/sample.hlsli"

static const uint KAJO_GI_OCTREE = 1u, KAJO_GI_VOLUMES = 2u;  // shared

// `position` is relative to the camera. `normal` is a unit vector, or zero in the air. The light is
// along two more unit vectors.
KajoGiSample kajo_sample_gi(KajoGiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    KajoGiSample gi;
    [branch] if (grid.method == KAJO_GI_OCTREE) gi = kajo_sample_octree(grid, position, normal, first, second);
    else if (grid.method == KAJO_GI_VOLUMES) gi = kajo_sample_volumes(grid, position, normal, first, second);
    else gi = kajo_sample_tree(grid, position, normal, first, second);
    return gi;
}

#endif
