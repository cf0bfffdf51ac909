// A relit probe: spherical harmonics up to band 2 of irradiance over π. In the pool it is four quads.
// The first three hold terms 1 to 8 of red, green and blue as half floats. The last holds term 0 as
// three halves, then the probe's shift, its occlusion, and the float that scales all the halves.
#ifndef KAJO_GI_LIGHT
#define KAJO_GI_LIGHT

#include "gi/common.hlsli"

struct ProbeLight {
    float3 mean;
    float4 low[3];   // terms 1 to 4, by colour channel
    float4 high[3];  // terms 5 to 8
};

static const uint SHIFT_WORD = 13u, OCCLUSION_WORD = 14u;
// Ringing takes no direction under this share of the mean.
static const float DARKEST_SHARE = 0.01;

// The same in half the registers: the terms as a probe's quads hold them.
struct PackedLight {
    uint4 terms[3];
    uint2 mean;  // three halves, then the top half of the float that scales them all
};

void add_mean(inout ProbeLight sum, uint2 mean, float scale) { sum.mean += float3(halves_of(mean.x), f16tof32(mean.y)) * scale; }

void add_terms(inout ProbeLight sum, uint channel, uint4 terms, float scale) {
    sum.low[channel] += halves_of(terms.xy) * scale;
    sum.high[channel] += halves_of(terms.zw) * scale;
}

void add_probe(inout ProbeLight sum, uint address, float weight) {
    uint4 last = gi_quads[address + 3u];
    float scale = weight * asfloat(last.w);
    add_mean(sum, last.xy, scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) add_terms(sum, channel, gi_quads[address + channel], scale);
}

ProbeLight unpack_light(PackedLight packed) {
    ProbeLight light = (ProbeLight)0;
    float scale = asfloat(packed.mean.y & 0xFFFF0000u);
    add_mean(light, packed.mean, scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) add_terms(light, channel, packed.terms[channel], scale);
    return light;
}

PackedLight pack_light(ProbeLight light) {
    PackedLight packed;
    // No term is more than a few times the mean, so this leaves room to spare.
    uint scale = asuint((abs(light.mean.r) + abs(light.mean.g) + abs(light.mean.b)) / 64.0 + 1e-20) & 0xFFFF0000u;
    float per_unit = 1.0 / asfloat(scale);
    packed.mean = uint2(pack_halves(light.mean.rg * per_unit), f32tof16(light.mean.b * per_unit) | scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        float4 low = light.low[channel] * per_unit, high = light.high[channel] * per_unit;
        packed.terms[channel] = uint4(pack_halves(low.xy), pack_halves(low.zw), pack_halves(high.xy), pack_halves(high.zw));
    }
    return packed;
}

// In voxels from the probe's corner.
float3 shift_of(uint word) { return float3((word >> 16) & 31u, (word >> 21) & 31u, (word >> 26) & 31u) / 15.0 - 1.0; }

float3 nits_along(ProbeLight light, float3 n) {
    float4 low = float4(n, n.x * n.y), high = float4(n.y * n.z, n.z * n.x, n.x * n.x - n.z * n.z, 1.5 * n.y * n.y - 0.5);
    float3 nits = light.mean;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) nits[channel] += dot(light.low[channel], low) + dot(light.high[channel], high);
    return max(nits, max(light.mean * DARKEST_SHARE, 0.0));
}

#endif
