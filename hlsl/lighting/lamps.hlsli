// Point and spot lights, and the grid of view-frustum cells that lists them. A cell holds one bit
// for each lamp, so it cannot overflow.
#ifndef KAJO_LAMPS
#define KAJO_LAMPS

#include "lib/view.hlsli"

struct Lamp {
    float3 position;  // scene space
    float reach_m;
    float3 candela;
    uint first_shadow_view;  // NO_SHADOW without one
    float3 axis;
    float cone_scale;
    float cone_offset;
    uint has_cube_shadow;
    uint2 padding;
};

struct LampGrid {
    uint3 cells;
    uint lamp_count;
};

StructuredBuffer<Lamp> lamps;

static const uint NO_SHADOW = 0xFFFFFFFFu;
static const float FIRST_SLICE_M = 0.25;
static const float SLICES_PER_OCTAVE = 2.0;

uint words_per_cell(LampGrid grid) { return (grid.lamp_count + 31u) / 32u; }

uint first_word_of(LampGrid grid, uint3 cell) {
    return ((cell.z * grid.cells.y + cell.y) * grid.cells.x + cell.x) * words_per_cell(grid);
}

uint3 cell_at(LampGrid grid, float2 pixel, float depth) {
    float slice = log2(depth / FIRST_SLICE_M) * SLICES_PER_OCTAVE + 1.0;
    return uint3(clamp(float3(pixel * view.pixel_uv * float2(grid.cells.xy), slice), 0.0, float3(grid.cells - 1u)));
}

float slice_start_m(LampGrid grid, uint slice) {
    if (slice == 0u) return 0.0;
    return slice == grid.cells.z ? SKY_DEPTH : FIRST_SLICE_M * exp2((slice - 1.0) / SLICES_PER_OCTAVE);
}

#endif
