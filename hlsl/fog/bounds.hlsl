// Finds the pixel that sees furthest, among all that will read a column of froxels.
// program FOG_BOUNDS: compute=find_bounds
#include "lib/portable.hlsli"
#include "fog/columns.hlsli"
#include "lib/samplers.hlsli"

Texture2D<float> depth;
Texture2D<float4> previous_columns;
FORMAT(rgba16f) RWTexture2D<float4> columns;

[numthreads(8, 8, 1)]
void find_bounds(uint3 thread : SV_DispatchThreadID) {
    if (any(thread.xy >= air.froxels.xy)) return;
    float2 center = (float2(thread.xy) + 0.5) * column_px(), best = center;
    float2 low = max(floor(center - column_px()), 0.0) + 1.0, high = min(center + column_px() + 1.0, view.size) + 0.5;
    float farthest = 0.0;
    for (float y = low.y; y < high.y; y += 2.0) {
        for (float x = low.x; x < high.x; x += 2.0) {
            float4 four = depth.GatherRed(nearest_clamp, float2(x, y) * view.pixel_uv);
            float most = max(max(four.x, four.y), max(four.z, four.w));
            float2 which = float2(most == four.x || most == four.w ? -0.5 : 0.5, most == four.x || (most == four.y && most != four.w) ? 0.5 : -0.5);
            if (most > farthest) best = float2(x, y) + which;
            farthest = max(farthest, most);
        }
    }
    columns[thread.xy] = float4(min(best, view.size - 0.5) - center, min(froxel_slice_at(farthest), air.froxels.z + 2.0), previous_columns[thread.xy].z);
}
