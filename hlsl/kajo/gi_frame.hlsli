// The first of the buffers that kajo/gi.hlsli reads. Its layout may change with any version.
#ifndef KAJO_GI_FRAME
#define KAJO_GI_FRAME

#include "gi/common.hlsli"

static const uint KAJO_SKY_SIDE = 17u;

struct KajoGiFrame {
    float4 camera_in_world;
    KajoGiGrid grid;
    // The open sky's irradiance over π, at the corners of a grid on an octahedron around Y.
    float4 sky_nits[KAJO_SKY_SIDE * KAJO_SKY_SIDE];
    float4 host_space;  // the metres in its unit, and whether Z is up
};

float2 kajo_fold(float2 p) { return (1.0 - abs(p.yx)) * (step(0.0, p) * 2.0 - 1.0); }

float3 kajo_sky_direction(uint2 corner) {
    float2 p = float2(corner) * (2.0 / (KAJO_SKY_SIDE - 1u)) - 1.0;
    float y = 1.0 - abs(p.x) - abs(p.y);
    p = y < 0.0 ? kajo_fold(p) : p;
    return normalize(float3(p.x, y, p.y));
}

float2 kajo_sky_place(float3 direction) {
    float2 p = direction.xz / (abs(direction.x) + abs(direction.y) + abs(direction.z));
    return ((direction.y < 0.0 ? kajo_fold(p) : p) * 0.5 + 0.5) * (KAJO_SKY_SIDE - 1u);
}

#endif
