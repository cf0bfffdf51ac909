// A relit probe: spherical harmonics up to band 2 of irradiance over π. In the pool it is four quads.
// The first three hold terms 1 to 8 of red, green and blue as half floats. The last holds term 0 as
// three halves, then the probe's shift, its occlusion, and the float that scales all the halves.
#ifndef KAJO_GI_LIGHT
#define KAJO_GI_LIGHT

struct ProbeLight {
    float3 mean;
    float4 low[3];   // terms 1 to 4, by colour channel
    float4 high[3];  // terms 5 to 8
};

// Ringing takes no direction under this share of the mean.
static const float DARKEST_SHARE = 0.01;

float2 halves_of(uint word) { return float2(f16tof32(word), f16tof32(word >> 16)); }
float4 halves_of(uint2 words) { return float4(halves_of(words.x), halves_of(words.y)); }
uint pack_halves(float2 values) { return f32tof16(values.x) | f32tof16(values.y) << 16; }

float3 mean_of(uint4 last) { return float3(halves_of(last.x), f16tof32(last.y)); }

// In voxels from the probe's corner.
float3 shift_of(uint4 last) { return float3((last.y >> 16) & 31u, (last.y >> 21) & 31u, (last.y >> 26) & 31u) / 15.0 - 1.0; }

float3 nits_along(ProbeLight light, float3 n) {
    float4 low = float4(n, n.x * n.y), high = float4(n.y * n.z, n.z * n.x, n.x * n.x - n.z * n.z, 1.5 * n.y * n.y - 0.5);
    float3 nits = light.mean;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) nits[channel] += dot(light.low[channel], low) + dot(light.high[channel], high);
    return max(nits, max(light.mean * DARKEST_SHARE, 0.0));
}

#endif
