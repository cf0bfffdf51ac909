// The baked voxel trees, as core/gi/src/layout describes them. After Silvennoinen and Timonen,
// "Multi-Scale Global Illumination in Quantum Break", with probes at the corners of voxels.
#ifndef KAJO_GI_TREE
#define KAJO_GI_TREE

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
    uint first_reflection;  // the number of its first reflection probe
};

// The box of cells that `gi_cells` holds, X fastest.
struct GiGrid {
    float3 camera;  // from the box's lowest corner
    float sky_scale;
    uint3 size;
    uint padding;
};

// A host's shader, which includes kajo/gi.hlsli, binds by number and may have no wave operations.
#ifdef KAJO_GI_HOST
#define GI_BINDING(number) [[vk::binding(number, KAJO_GI_SET)]]
#else
#define GI_BINDING(number)
#endif

GI_BINDING(1) StructuredBuffer<GiCell> gi_cells;
// Two views of the one pool.
GI_BINDING(2) StructuredBuffer<uint4> gi_quads;
GI_BINDING(3) StructuredBuffer<uint> gi_words;

uint3 corner_of(uint index) { return uint3(index & 1u, (index >> 1) & 1u, index >> 2); }
uint3 bytes_of(uint word) { return uint3(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u); }
float voxels_per_m(uint level) { return float(1u << (2u * level)) / 8.0; }

float corner_weight(uint index, float3 within) {
    return ((index & 1u) != 0u ? within.x : 1.0 - within.x) * ((index & 2u) != 0u ? within.y : 1.0 - within.y)
        * ((index & 4u) != 0u ? within.z : 1.0 - within.z);
}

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
uint3 node_of(GiCell cell, uint voxel) {
    if (voxel >= cell.node_count) return uint3(0u, 0u, 0u);
    uint word = 4u * cell.nodes + 3u * voxel;
#ifndef KAJO_GI_HOST
    uint first = WaveReadLaneFirst(word);
    [branch] if (WaveActiveAllTrue(word == first)) return fetch_node(first);
#endif
    return fetch_node(word);
}

// The voxels around a point, in metres from the cell's corner: one at each of the first `depth` levels.
struct Path {
    uint4 voxels;
    uint depth;
};

Path walk(GiCell cell, float3 local) {
    uint3 finest = uint3(local * FINEST_PER_M), size = bytes_of(cell.root_size);
    uint3 root = (finest >> 6u) - bytes_of(cell.root_start);
    Path path;
    path.voxels = root.x + size.x * (root.y + size.y * root.z);
    path.depth = all(root < size) ? 1u : 0u;
    [unroll] for (uint level = 1u; level < LEVELS; level++) {
        [branch] if (path.depth == level) {
            uint3 node = node_of(cell, path.voxels[level - 1u]);
            uint3 child = (finest >> (6u - 2u * level)) & 3u;
            uint bit = child.x | child.y << 2 | (child.z & 1u) << 4;
            bool is_high = child.z >= 2u;
            uint mask = is_high ? node.y : node.x;
            path.voxels[level] = node.z + countbits(mask & ((1u << bit) - 1u)) + (is_high ? countbits(node.x) : 0u);
            path.depth += (mask >> bit) & 1u;
        }
    }
    return path;
}

uint voxel_at(Path path, uint level) {
    return level < 2u ? (level == 0u ? path.voxels.x : path.voxels.y) : (level == 2u ? path.voxels.z : path.voxels.w);
}

#endif
