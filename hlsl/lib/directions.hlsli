// A unit vector in one word, octahedral.
#ifndef KAJO_DIRECTIONS
#define KAJO_DIRECTIONS

#include "lib/math.hlsli"

uint pack_direction(float3 direction) {
    uint2 folded = uint2(to_octahedron(direction) * 32767.5 + 32768.0);
    return folded.x | folded.y << 16;
}

float3 unpack_direction(uint bits) { return from_octahedron(float2(bits & 0xFFFFu, bits >> 16) * (2.0 / 65535.0) - 1.0); }

#endif
