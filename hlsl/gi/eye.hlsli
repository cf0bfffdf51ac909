// Lookups step towards the eye, where no wall can be in between. Define GI_EYE_AT_ORIGIN where the eye is not the
// frame's camera.
#ifndef KAJO_GI_EYE
#define KAJO_GI_EYE

#if !defined(GI_EYE_AT_ORIGIN) && !defined(KAJO_GI_HOST)
#include "lib/view.hlsli"
#endif

// Depth gets coarser with distance.
static const float EYE_OFFSET_PER_M = 0.001;

float3 stepped_to_eye(float3 position, float step_m) {
    float3 stepped = position * saturate(1.0 - EYE_OFFSET_PER_M - step_m * rsqrt(dot(position, position)));
#if !defined(GI_EYE_AT_ORIGIN) && !defined(KAJO_GI_HOST)
    if (IS_ORTHOGRAPHIC) stepped = position + view_back() * step_m;
#endif
    return stepped;
}

#endif
