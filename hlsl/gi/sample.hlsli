// The baked light at a point, by whichever method it was baked with. This is the only place that asks which.
#ifndef KAJO_GI_SAMPLE
#define KAJO_GI_SAMPLE

#include "gi/octree/sample.hlsli"
#include "gi/tree/gather.hlsli"
#include "gi/volumes/sample.hlsli"

static const uint GI_OCTREE = 1u, GI_VOLUMES = 2u;

// `position` is relative to the camera. `normal` is a unit vector, or zero in the air. The light is
// along two more unit vectors.
GiSample sample_gi(GiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    [branch] if (grid.method == GI_OCTREE) return sample_octree(grid, position, normal, first, second);
    [branch] if (grid.method == GI_VOLUMES) return sample_volumes(grid, position, normal, first, second);
    TreeLight sum = gather_tree(grid, position, normal);
    return tree_sample_along(sum, unpack_light(sum.light), first, second);
}

#endif
