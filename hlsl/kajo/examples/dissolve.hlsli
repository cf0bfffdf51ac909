// Burns a masked material away, as the instance's first value goes from 0 to 1. Its shadow goes with it.
// Parameter 0: the glow of the edge in cd/m², and the size of the patches.
#include "kajo/material.hlsli"

void dissolve(KajoDraw draw, KajoPoint at, inout KajoSurface surface) {
    float3 place = at.position / draw.parameters[0].w;
    float noise = 0.5 + dot(sin(place + 1.7 * sin(place.yzx * 1.3)), float3(0.15, 0.15, 0.15)), left = noise - draw.instance_values.x;
    if (left < 0.0) surface.alpha = 0.0;
    if (left < 0.04) surface.emissive_nits += draw.parameters[0].rgb;
}

KAJO_SURFACE_SHADER(dissolve_main, dissolve)
