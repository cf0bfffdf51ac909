// Copies the rows of a table that have changed into their places.
// program SCATTER_ROWS: compute=scatter

struct ScatterConstants {
    uint row_count;
    uint quads_per_row;
};

[[vk::push_constant]] ConstantBuffer<ScatterConstants> constants;
StructuredBuffer<uint> places;
StructuredBuffer<uint4> rows;
RWStructuredBuffer<uint4> table;

[numthreads(64, 1, 1)]
void scatter(uint3 thread : SV_DispatchThreadID) {
    uint row = thread.x / constants.quads_per_row;
    if (row < constants.row_count) table[places[row] * constants.quads_per_row + thread.x % constants.quads_per_row] = rows[thread.x];
}
