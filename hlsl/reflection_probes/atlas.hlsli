// The atlas of lit reflection probes. A probe's tile holds seven octahedral maps: six filtered by ever
// rougher GGX lobes, then its irradiance over π. Alpha is one over the distance to what a texel shows.
// A map's outermost texels lie on its seam, so bilinear filtering needs no border.
#ifndef KAJO_REFLECTION_ATLAS
#define KAJO_REFLECTION_ATLAS

#include "lib/math.hlsli"

static const uint ROUGHEST_MAP = 5u, DIFFUSE_MAP = 6u;
// The texels of a probe's tile, which `map_of` shares out.
static const uint2 REFLECTION_TILE = uint2(192u, 128u);  // shared

struct ReflectionProbe {
    float3 position;      // scene space
    float nits_per_unit;  // 0 if it is not in the atlas
    uint2 tile;           // its first texel
    uint2 padding;
};

// Whether a stored surface's own light is the colour of the glass before its sky.
bool holds_sky_tint(uint own_light) { return own_light != 0u && own_light >> 24 == 0u; }

// A map's corner within its tile, and its size.
uint3 map_of(uint map) {
    if (map < 3u) return uint3(map == 0u ? 0u : 128u, map == 2u ? 64u : 0u, 128u >> map);
    return uint3(160u + 16u * ((map - 3u) & 1u), 64u + 16u * ((map - 3u) >> 1), 16u);
}

float3 texel_direction(uint2 texel, uint size) { return from_octahedron(float2(texel) * (2.0 / (size - 1u)) - 1.0); }

// In texels from the map's corner.
float2 place_on_map(float3 direction, float size) { return (to_octahedron(direction) * 0.5 + 0.5) * (size - 1.0) + 0.5; }

#endif
