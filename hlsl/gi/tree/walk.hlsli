// The baked voxel trees, as core/gi/src/layout describes them. After Silvennoinen and Timonen,
// "Multi-Scale Global Illumination in Quantum Break", with probes at the corners of voxels.
#ifndef KAJO_GI_TREE
#define KAJO_GI_TREE

#include "gi/common.hlsli"

// Where a cell's arrays start in the pool, in 16-byte quads. An absent cell has no size.
struct KajoGiCell {
    uint root_start;  // a byte an axis, as is the next
    uint root_size;
    uint node_count;
    uint nodes;
    uint corners;
    uint clips;
    uint lights;
    uint choices;
    uint first_reflection;  // the number of its first reflection probe, or 0 if none is in use
};

KAJO_GI_BINDING(1) StructuredBuffer<KajoGiCell> kajo_gi_cells;

uint3 kajo_bytes_of(uint word) { return uint3(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u); }
float kajo_voxels_per_m(uint level) { return float(1u << (2u * level)) / 8.0; }

uint kajo_corner_probe(uint4 corners, uint index) { return (corners[index >> 1] >> (16u * (index & 1u))) & 0xFFFFu; }

KajoGiCell kajo_cell_at(KajoGiGrid grid, int3 coordinate) {
    uint3 at = uint3(coordinate);
    bool is_inside = all(at < grid.size);
    KajoGiCell cell = kajo_gi_cells[is_inside ? at.x + grid.size.x * (at.y + grid.size.y * at.z) : 0u];
    cell.root_size = is_inside ? cell.root_size : 0u;
    return cell;
}

uint3 kajo_fetch_node(uint word) { return uint3(kajo_gi_words[word], kajo_gi_words[word + 1u], kajo_gi_words[word + 2u]); }

// A voxel's child mask and first child. Until the lanes' paths part, which is mostly at the last
// level or never, the wave makes one scalar fetch for all of them.
// Like each function in the gather's loop it has one return: Mesa 22 keeps a register for the value of any other.
uint3 kajo_node_of(KajoGiCell cell, uint voxel) {
    uint word = 4u * cell.nodes + 3u * voxel;
    uint3 node = 0u;
    [branch] if (voxel < cell.node_count) {
#ifdef KAJO_GI_NO_WAVES
        node = kajo_fetch_node(word);
#else
        uint first = WaveReadLaneFirst(word);
        [branch] if (WaveActiveAllTrue(word == first)) node = kajo_fetch_node(first);
        else node = kajo_fetch_node(word);
#endif
    }
    return node;
}

// A voxel, and how many levels lead to it. Outside the tree that is none.
struct KajoVoxel {
    uint voxel;
    uint depth;
};

// The finest voxel of the first `max_levels` that holds a point, in metres from the cell's corner.
KajoVoxel kajo_find_voxel(KajoGiCell cell, float3 local, uint max_levels) {
    uint3 finest = uint3(local * KAJO_FINEST_PER_M), size = kajo_bytes_of(cell.root_size);
    uint3 root = (finest >> 6u) - kajo_bytes_of(cell.root_start);
    KajoVoxel found;
    found.voxel = (root.x & 255u) + size.x * (((root.y & 255u) + size.y * (root.z & 255u)) & 0xFFFFu);
    found.depth = all(root < size) ? 1u : 0u;
    [unroll] for (uint level = 1u; level < KAJO_LEVELS; level++) {
        [branch] if (found.depth == level && level < max_levels) {
            uint3 node = kajo_node_of(cell, found.voxel);
            uint3 child = (finest >> (6u - 2u * level)) & 3u;
            uint bit = child.x | child.y << 2 | (child.z & 1u) << 4;
            bool is_high = child.z >= 2u;
            uint mask = is_high ? node.y : node.x;
            if ((mask >> bit & 1u) != 0u) {
                found.voxel = node.z + countbits(mask & ((1u << bit) - 1u)) + (is_high ? countbits(node.x) : 0u);
                found.depth++;
            }
        }
    }
    return found;
}

#endif
