// Copies what a GI lookup needs besides the pool into lasting buffers, as kajo/gi.hlsli reads them.
// program HOST_SHARE_GI: compute=share
#include "gi/tree/walk.hlsli"
#include "kajo/gi_frame.hlsli"
#include "sky/sky.hlsli"

RWStructuredBuffer<KajoGiFrame> shared_frame;
RWStructuredBuffer<GiCell> shared_cells;

[numthreads(64, 1, 1)]
void share(uint3 thread : SV_DispatchThreadID) {
    GiGrid grid = gi_grid[0];
    if (thread.x < grid.size.x * grid.size.y * grid.size.z) shared_cells[thread.x] = gi_cells[thread.x];
    if (thread.x < KAJO_SKY_SIDE * KAJO_SKY_SIDE) {
        float3 direction = kajo_sky_direction(uint2(thread.x % KAJO_SKY_SIDE, thread.x / KAJO_SKY_SIDE));
        shared_frame[0].sky_nits[thread.x] = float4(sky_diffuse_nits(direction) * grid.sky_scale, 0.0);
    }
    if (thread.x == 0u) {
        shared_frame[0].camera_in_world = float4(view.camera_position, 0.0);
        shared_frame[0].grid = grid;
    }
}
