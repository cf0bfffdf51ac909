// Lookups step towards the eye, where no wall can be in between. Define KAJO_GI_EYE_AT_ORIGIN where the eye is not the
// frame's camera.
#ifndef KAJO_GI_EYE
#define KAJO_GI_EYE

#include "gi/constants.hlsli"
#if !defined(KAJO_GI_EYE_AT_ORIGIN) && !defined(KAJO_GI_HOST)
#include "lib/view.hlsli"
#endif

float3 kajo_stepped_to_eye(float3 position, float step_m) {
    float3 stepped = position * saturate(1.0 - KAJO_EYE_OFFSET_PER_M - step_m * rsqrt(dot(position, position)));
#if !defined(KAJO_GI_EYE_AT_ORIGIN) && !defined(KAJO_GI_HOST)
    if (IS_ORTHOGRAPHIC) stepped = position + view_back() * step_m;
#endif
    return stepped;
}

#endif
