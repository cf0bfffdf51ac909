// Which of a pixel's samples a triangle of the second geometry pass owns, and the fog before them.
#include "cluster/offsets.hlsli"
#include "geometry/camera_pass.hlsli"
#include "lib/surface.hlsli"
#include "lib/veil.hlsli"

Texture2D<float> offsets;
Texture2DMS<float> sample_depth;
Texture2D<float4> diffuse_light;
Texture2D<float4> specular_light;
Texture2D<float2> grazing_shares;  // the two lights' alphas, the second as its root
Texture2D<float4> coat_light;
Texture2D<float4> veil;

// glslang reads SV_Coverage correctly only as a member of a struct.
struct Coverage {
    uint mask : SV_Coverage;
};

// The coverage mask comes from before the depth test, so it also has samples that another surface
// owns, with that surface's light. Ours are those whose stored depth lies on this triangle.
uint owned_samples(uint covered, uint2 pixel, float3 depth_and_slopes) {
    float4 miss;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float ours = depth_and_slopes.x + dot(depth_and_slopes.yz, sample_offset_px(i));
        miss[i] = (covered >> i & 1u) != 0u ? abs(sample_depth.Load(pixel, i) - ours) : 1e9;
    }
    float limit = min(min(miss.x, miss.y), min(miss.z, miss.w)) + 1e-4 * depth_and_slopes.x;
    return (miss.x <= limit ? 1u : 0u) | (miss.y <= limit ? 2u : 0u) | (miss.z <= limit ? 4u : 0u) | (miss.w <= limit ? 8u : 0u);
}

// If all of the covered samples have one offset, it does not matter which are ours.
bool are_lit_apart(uint covered, uint pixel_offsets) {
    uint first = pixel_offsets >> 2u * firstbitlow(covered | 16u) & 3u;
    uint fields = (covered & 3u) | (covered & 12u) << 2;
    fields = (fields | fields << 1) & 0x55u;
    return (pixel_offsets & 3u * fields) != first * fields;
}

// Unless `is_exact`, some may be another surface's.
uint own_samples(Varyings input, Coverage coverage, bool is_exact) {
    // Unlike SV_Position.z, this is never clamped.
    float depth = stored_of(input.clip_xy_depth.z);
    float3 depth_and_slopes = float3(depth, ddx_fine(depth), ddy_fine(depth));
    uint samples = coverage.mask & 15u;
    [branch] if (is_exact) samples = owned_samples(samples, uint2(input.position.xy), depth_and_slopes);
    return samples;
}

float4 veil_at(uint2 lit) {
    float4 between = 0.0;
    [branch] if ((constants.flags & HAS_VEIL) != 0u) {
        between = veil[lit];
        if ((constants.flags & INDIRECT_ONLY) != 0u) between.rgb = 0.0;
    }
    return between;
}
