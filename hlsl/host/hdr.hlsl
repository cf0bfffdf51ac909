// From plain cd/m² to the signal of an HDR display. docs/views.md gives the equations.
// program HOST_HDR: vertex=fullscreen_vertex pixel=encode_hdr
#include "lib/display.hlsli"
#include "lib/fullscreen.hlsli"

struct HdrConstants {
    float white_nits;
    float peak;    // over white
    uint is_pq;
    uint is_light; // if not, the source holds colours from 0 to 1
};

[[vk::push_constant]] ConstantBuffer<HdrConstants> constants;
Texture2D<float4> source;

// SMPTE ST 2084.
float3 to_pq(float3 nits) {
    float3 y = pow(max(nits / 10000.0, 1e-12), 0.1593017578125);
    return pow((0.8359375 + 18.8515625 * y) / (1.0 + 18.6875 * y), 78.84375);
}

float4 encode_hdr(Fullscreen input) : SV_Target0 {
    float3 color = source[uint2(input.position.xy)].rgb;
    if (constants.is_light != 0u) color = filmic(color, exposure[0].scale * metered[0].history_scale, constants.peak);
    float3 nits = color * constants.white_nits;
    if (constants.is_pq == 0u) return float4(nits / 80.0, 1.0);
    float3 in_bt2020 = float3(dot(nits, float3(0.627404, 0.329283, 0.043313)), dot(nits, float3(0.069097, 0.919540, 0.011362)),
        dot(nits, float3(0.016391, 0.088013, 0.895595)));
    return float4(to_pq(in_bt2020) + (pixel_noise(uint2(input.position.xy)) - 0.5) / 1023.0, 1.0);
}
