// Sways a plant that stands on its mesh's origin, each instance in its own phase.
// Parameter 0: how far a point at a height of 1 leans along X and Z, and the radians in a second.
#include "kajo/material.hlsli"

void wind(KajoDraw draw, float3x4 object_to_world, inout KajoVertex vertex) {
    float3 root = mul(object_to_world, float4(0.0, 0.0, 0.0, 1.0));
    float2 lean = draw.parameters[0].xy * sin(draw.parameters[0].z * draw.time_s + 0.7 * root.x + 1.3 * root.z);
    vertex.position.xz += lean * vertex.position.y;
    vertex.normal.y -= dot(lean, vertex.normal.xz);
}

KAJO_VERTEX_SHADER(wind_main, wind)
