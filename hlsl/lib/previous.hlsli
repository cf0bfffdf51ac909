// Reading last frame's pictures only where they showed the same surface.
#ifndef KAJO_PREVIOUS
#define KAJO_PREVIOUS

#include "lib/samplers.hlsli"
#include "lib/view.hlsli"

Texture2D<float> previous_depth;

// Whether last frame showed, at `uv`, something within `tolerance` (a share of its depth) of this view-space point.
bool was_visible(float3 position, float2 uv, float tolerance) {
    float expected = dot(view.view_to_previous[2], float4(position, 1.0));
    float4 misses = abs(previous_depth.GatherRed(nearest_clamp, uv) - expected);
    return view.has_history != 0u && min(min(misses.x, misses.y), min(misses.z, misses.w)) < tolerance * expected;
}

#endif
