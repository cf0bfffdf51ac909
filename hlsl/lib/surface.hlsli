// The reduced G-buffer: one surface a pixel, which is what gets lit.
#ifndef KAJO_SURFACE
#define KAJO_SURFACE

#include "lib/math.hlsli"
#include "lib/view.hlsli"

struct Surface {
    float3 position;  // view space, at the sample that the surface came from
    float3 normal;    // view space
    float2 pixel;     // where that sample lies
    float roughness;
    float specular;   // the largest channel of the reflectance at normal incidence
    float translucency;
};

// Vulkan's standard 4x pattern, from the pixel's centre.
float2 sample_offset_px(uint index) {
    return float2((0xA2E6u >> (4u * index)) & 15u, (0xEA62u >> (4u * index)) & 15u) / 16.0 - 0.5;
}

// `normal` and `material` are as the thin G-buffer holds them; `in_block_px` is from the corner of the 2x2 block.
uint2 pack_surface(float2 normal, float3 material, float2 in_block_px) {
    uint2 n = uint2(round(normal * 65535.0));
    uint3 m = uint3(round(material * 255.0));
    uint2 place = uint2(round(in_block_px * 8.0));
    return uint2(n.x | n.y << 16, m.x | m.y << 8 | m.z << 16 | place.x << 24 | place.y << 28);
}

// A mirror that reflects nothing and lets all through marks an unlit surface.
static const float3 UNLIT_MATERIAL = float3(1.0, 0.0, 1.0);
bool is_unlit(uint2 bits) { return (bits.y & 0xFFFFFFu) == 0xFF00FFu; }

uint2 without_specular(uint2 bits) { return uint2(bits.x, bits.y & ~0xFF00u); }

float3 unpack_normal(uint2 bits) {
    return from_octahedron(float2(bits.x & 0xFFFFu, bits.x >> 16) * (2.0 / 65535.0) - 1.0);
}

Surface unpack_surface(uint2 bits, float depth, uint2 pixel) {
    Surface surface;
    surface.pixel = float2(pixel & ~1u) + float2((bits.y >> 24) & 15u, bits.y >> 28) / 8.0;
    surface.position = view_position(surface.pixel, depth);
    surface.normal = unpack_normal(bits);
    surface.roughness = 1.0 - (bits.y & 255u) / 255.0;
    surface.specular = square(((bits.y >> 8) & 255u) / 255.0);
    surface.translucency = ((bits.y >> 16) & 255u) / 255.0;
    return surface;
}

#endif
