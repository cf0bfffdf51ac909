// The baked voxel trees, as core/gi/src/layout describes them. After Silvennoinen and Timonen,
// "Multi-Scale Global Illumination in Quantum Break", with probes at the corners of voxels.
#ifndef KAJO_GI_TREE
#define KAJO_GI_TREE

#include "gi/common.hlsli"

static const float CELL_M = 128.0;
static const float CELL_OVERLAP_M = 2.0;
static const float FINEST_PER_M = 8.0;
static const uint LEVELS = 4u;
static const uint INHERITED = 0xFFFFu, BURIED = 0xFFFEu;

// Where a cell's arrays start in the pool, in 16-byte quads. An absent cell has no size.
struct GiCell {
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

GI_BINDING(1) StructuredBuffer<GiCell> gi_cells;

uint3 bytes_of(uint word) { return uint3(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u); }
float voxels_per_m(uint level) { return float(1u << (2u * level)) / 8.0; }

uint corner_probe(uint4 corners, uint index) { return (corners[index >> 1] >> (16u * (index & 1u))) & 0xFFFFu; }

GiCell cell_at(GiGrid grid, int3 coordinate) {
    uint3 at = uint3(coordinate);
    bool is_inside = all(at < grid.size);
    GiCell cell = gi_cells[is_inside ? at.x + grid.size.x * (at.y + grid.size.y * at.z) : 0u];
    cell.root_size = is_inside ? cell.root_size : 0u;
    return cell;
}

uint3 fetch_node(uint word) { return uint3(gi_words[word], gi_words[word + 1u], gi_words[word + 2u]); }

// A voxel's child mask and first child. Until the lanes' paths part, which is mostly at the last
// level or never, the wave makes one scalar fetch for all of them.
// Like each function in the gather's loop it has one return: Mesa 22 keeps a register for the value of any other.
uint3 node_of(GiCell cell, uint voxel) {
    uint word = 4u * cell.nodes + 3u * voxel;
    uint3 node = 0u;
    [branch] if (voxel < cell.node_count) {
#ifdef GI_NO_WAVES
        node = fetch_node(word);
#else
        uint first = WaveReadLaneFirst(word);
        [branch] if (WaveActiveAllTrue(word == first)) node = fetch_node(first);
        else node = fetch_node(word);
#endif
    }
    return node;
}

// A voxel, and how many levels lead to it. Outside the tree that is none.
struct Found {
    uint voxel;
    uint depth;
};

// The finest voxel of the first `most_levels` that holds a point, in metres from the cell's corner.
Found walk(GiCell cell, float3 local, uint most_levels) {
    uint3 finest = uint3(local * FINEST_PER_M), size = bytes_of(cell.root_size);
    uint3 root = (finest >> 6u) - bytes_of(cell.root_start);
    Found found;
    found.voxel = (root.x & 255u) + size.x * (((root.y & 255u) + size.y * (root.z & 255u)) & 0xFFFFu);
    found.depth = all(root < size) ? 1u : 0u;
    [unroll] for (uint level = 1u; level < LEVELS; level++) {
        [branch] if (found.depth == level && level < most_levels) {
            uint3 node = node_of(cell, found.voxel);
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
