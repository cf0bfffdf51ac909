// A relit probe: spherical harmonics up to band 2 of irradiance over π. In the pool it is four quads.
// The first three hold terms 1 to 8 of red, green and blue as half floats. The last holds term 0 as
// three halves, then the probe's shift, its occlusion, and the float that scales all the halves.
#ifndef KAJO_GI_LIGHT
#define KAJO_GI_LIGHT

#include "gi/common.hlsli"

struct KajoShL2 {
    float3 mean;
    float4 low[3];   // terms 1 to 4, by colour channel
    float4 high[3];  // terms 5 to 8
};

static const uint KAJO_SHIFT_WORD = 13u, KAJO_OCCLUSION_WORD = 14u;

// The same in half the registers: the terms as a probe's quads hold them.
struct KajoPackedSh {
    uint4 terms[3];
    uint2 mean;  // three halves, then the top half of the float that scales them all
};

void kajo_add_mean(inout KajoShL2 sum, uint2 mean, float scale) { sum.mean += float3(kajo_halves_of(mean.x), f16tof32(mean.y)) * scale; }

void kajo_add_terms(inout KajoShL2 sum, uint channel, uint4 terms, float scale) {
    sum.low[channel] += kajo_halves_of(terms.xy) * scale;
    sum.high[channel] += kajo_halves_of(terms.zw) * scale;
}

void kajo_add_probe(inout KajoShL2 sum, uint address, float weight) {
    uint4 last = kajo_gi_quads[address + 3u];
    float scale = weight * asfloat(last.w);
    kajo_add_mean(sum, last.xy, scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) kajo_add_terms(sum, channel, kajo_gi_quads[address + channel], scale);
}

KajoShL2 kajo_unpack_light(KajoPackedSh packed) {
    KajoShL2 light = (KajoShL2)0;
    float scale = asfloat(packed.mean.y & 0xFFFF0000u);
    kajo_add_mean(light, packed.mean, scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) kajo_add_terms(light, channel, packed.terms[channel], scale);
    return light;
}

KajoPackedSh kajo_pack_light(KajoShL2 light) {
    KajoPackedSh packed;
    // No term is more than a few times the mean, so this leaves room to spare.
    uint scale = asuint((abs(light.mean.r) + abs(light.mean.g) + abs(light.mean.b)) / 64.0 + 1e-20) & 0xFFFF0000u;
    float per_unit = 1.0 / asfloat(scale);
    packed.mean = uint2(kajo_pack_halves(light.mean.rg * per_unit), f32tof16(light.mean.b * per_unit) | scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        float4 low = light.low[channel] * per_unit, high = light.high[channel] * per_unit;
        packed.terms[channel] = uint4(kajo_pack_halves(low.xy), kajo_pack_halves(low.zw), kajo_pack_halves(high.xy), kajo_pack_halves(high.zw));
    }
    return packed;
}

// In voxels from the probe's corner.
float3 kajo_shift_of(uint word) { return float3((word >> 16) & 31u, (word >> 21) & 31u, (word >> 26) & 31u) / 15.0 - 1.0; }

float3 kajo_nits_along(KajoShL2 light, float3 n) {
    float4 low = float4(n, n.x * n.y), high = float4(n.y * n.z, n.z * n.x, n.x * n.x - n.z * n.z, 1.5 * n.y * n.y - 0.5);
    float3 nits = light.mean;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) nits[channel] += dot(light.low[channel], low) + dot(light.high[channel], high);
    return max(nits, max(light.mean * KAJO_DARKEST_SHARE, 0.0));
}

#endif
