// The colours of the debug views.
#ifndef KAJO_DEBUG_COLORS
#define KAJO_DEBUG_COLORS

#include "lib/math.hlsli"

float3 debug_hue(float turns) {
    float3 hue = 0.5 + 0.45 * cos(2.0 * PI * (turns - float3(0.0, 0.333, 0.667)));
    return hue * hue;
}

// Any few numbers in a row get hues that are far apart.
float3 hue_of_number(float number) { return debug_hue(number * 0.618034); }

// Enough shading for a flat colour to show the shapes.
float debug_relief(float3 normal) { return 0.7 + 0.3 * dot(normal, float3(0.36, 0.8, 0.48)); }

#endif
