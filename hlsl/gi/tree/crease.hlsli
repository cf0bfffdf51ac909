// In a crease sharper than a right angle, as under a ball or a roof, the step along the normal can pass through the
// other surface. The screen shows that surface, so the lookup is moved back out of it.
#ifndef KAJO_GI_TREE_CREASE
#define KAJO_GI_TREE_CREASE

#include "gi/screen.hlsli"
#include "gi/tree/gather.hlsli"

// The step, with the planes' lift in a half-metre voxel and a centimetre for their rounding.
static const float CREASE_STEP_M = KAJO_NORMAL_OFFSET_M + 0.5 * KAJO_PLANE_LIFT + 0.01;

float3 out_of_crease(LitPoint at) {
    float3 normal = to_view(at.normal), stepped = to_view(at.position) + normal * CREASE_STEP_M;
    float2 slope = stepped.xy / max(spread_at(-stepped.z), 1e-3);
    uint2 pixel = uint2(clamp(slope * view.slope_to_pixel.xy + view.slope_to_pixel.zw, 0.0, view.size - 1.0));
    Surface other = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float under_m = dot(other.position - stepped, other.normal);
    // The step explains no more than this. What lies deeper is only hidden.
    float crossed_m = CREASE_STEP_M * saturate(-dot(normal, other.normal));
    float back_m = max(min(min(under_m, crossed_m), 3.0 * crossed_m - under_m), 0.0);
    // That nears its own surface again. Towards the eye, it gains room from both.
    return at.position + (to_scene(other.normal) + to_eye_in_scene(at.position)) * back_m;
}

#endif
