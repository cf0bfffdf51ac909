// Cube map addressing.
#ifndef KAJO_CUBE
#define KAJO_CUBE

// The unnormalized direction through `uv` on a face, in Vulkan's order +X, -X, +Y, -Y, +Z, -Z.
float3 cube_direction(uint face, float2 uv) {
    float2 p = uv * 2.0 - 1.0;
    float side = (face & 1u) != 0u ? -1.0 : 1.0;
    if (face < 2u) return float3(side, -p.y, -side * p.x);
    if (face < 4u) return float3(p.x, side, side * p.y);
    return float3(side * p.x, -p.y, side);
}

uint cube_face(float3 direction) {
    float3 size = abs(direction);
    if (size.x >= size.y && size.x >= size.z) return direction.x < 0.0 ? 1u : 0u;
    if (size.y >= size.z) return direction.y < 0.0 ? 3u : 2u;
    return direction.z < 0.0 ? 5u : 4u;
}

#endif
