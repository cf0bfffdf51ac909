// Marks, for each cell of the view frustum, the lamps that reach it. A thread does one word of one cell.
// After Olsson, Billeter and Assarsson, "Clustered Deferred and Forward Shading".
// program BIN_LAMPS: compute=bin_lamps
#include "lighting/lamps.hlsli"

struct BinConstants {
    LampGrid grid;
};

[[vk::push_constant]] ConstantBuffer<BinConstants> constants;
RWStructuredBuffer<uint> lamp_bits;

bool reaches(Lamp lamp, float3 low, float3 high) {
    float3 position = to_view(lamp.position);
    if (distance(position, clamp(position, low, high)) > lamp.reach_m) return false;
    if (lamp.cone_scale == 0.0) return true;
    // The distance from the cone's side to the centre of the sphere around the cell.
    float3 to_cell = 0.5 * (low + high) - position;
    float cosine = -lamp.cone_offset / lamp.cone_scale, along = dot(to_cell, to_view(lamp.axis));
    float across = sqrt(max(dot(to_cell, to_cell) - along * along, 0.0));
    return cosine * across - sqrt(saturate(1.0 - cosine * cosine)) * along <= 0.5 * distance(low, high);
}

[numthreads(64, 1, 1)]
void bin_lamps(uint3 thread : SV_DispatchThreadID) {
    LampGrid grid = constants.grid;
    uint3 cell = uint3(thread.x % grid.cells.x, thread.x / grid.cells.x % grid.cells.y, thread.x / (grid.cells.x * grid.cells.y));
    if (cell.z >= grid.cells.z) return;

    float2 cell_px = view.size / float2(grid.cells.xy);
    float3 a = view_position(float2(cell.xy) * cell_px, 1.0), b = view_position(float2(cell.xy + 1u) * cell_px, 1.0);
    float near = slice_start_m(grid, cell.z), far = slice_start_m(grid, cell.z + 1u);
    float3 low = min(min(a, b) * near, min(a, b) * far), high = max(max(a, b) * near, max(a, b) * far);

    uint bits = 0u;
    for (uint lamp = thread.y * 32u; lamp < min(thread.y * 32u + 32u, grid.lamp_count); lamp++) {
        if (reaches(lamps[lamp], low, high)) bits |= 1u << (lamp & 31u);
    }
    lamp_bits[first_word_of(grid, cell) + thread.y] = bits;
}
