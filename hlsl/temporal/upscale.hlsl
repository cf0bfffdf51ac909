// Combines the four stored frames at the output's size, and tone maps.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program UPSCALE_BILINEAR: vertex=fullscreen_vertex pixel=upscale
// program UPSCALE_MITCHELL: vertex=fullscreen_vertex pixel=upscale MITCHELL=1
#include "lib/display.hlsli"
#include "lib/fullscreen.hlsli"
#include "lib/samplers.hlsli"
#include "temporal/frames.hlsli"

struct UpscaleParameters {
    Jitters jitters;
    Display display;
    uint is_sharpened;  // a later pass does that, and tone maps
    uint padding[3];
};

// Not constants: lavapipe 22 would compile a copy for their values at each draw, and never free it.
StructuredBuffer<UpscaleParameters> parameters;
Texture2DArray<float4> frames;

#ifdef MITCHELL
// Mitchell and Netravali's cubic with B = 0.35 and C = 0.325.
float mitchell(float x) {
    const float b = 0.35, c = 0.325;
    x = abs(x);
    if (x < 1.0) return ((12.0 - 9.0 * b - 6.0 * c) * x + (12.0 * b + 6.0 * c - 18.0)) * x * x + 6.0 - 2.0 * b;
    return x < 2.0 ? (((-b - 6.0 * c) * x + 6.0 * b + 30.0 * c) * x - 12.0 * b - 48.0 * c) * x + 8.0 * b + 24.0 * c : 0.0;
}

// Four frames give samples half a pixel apart, so the kernel can be narrower than one frame's.
float4 sample_frame(float2 pixel, uint layer, inout float3 low, inout float3 high) {
    const float narrowing = 4.0 / 3.0;
    float4 sum = 0.0;
    [unroll] for (uint i = 0u; i < 9u; i++) {
        float2 center = floor(pixel) + float2(i % 3u, i / 3u) - 0.5;
        float3 texel = frames[uint3(clamp_to_screen(int2(floor(center))), layer)].rgb;
        sum += float4(texel, 1.0) * (mitchell((center.x - pixel.x) * narrowing) * mitchell((center.y - pixel.y) * narrowing));
        if (i == 4u) {
            low = min(low, texel);
            high = max(high, texel);
        }
    }
    return sum;
}

float3 combine(float2 pixel) {
    float4 sum = 0.0;
    float3 low = BRIGHTEST, high = 0.0;
    [unroll] for (uint layer = 0u; layer < 4u; layer++) sum += sample_frame(pixel + jitter_of(parameters[0].jitters, layer), layer, low, high);
    // The negative lobes must not ring around bright edges.
    return clamp(sum.rgb / sum.a, low, high);
}
#else
static const float STEEPNESS = 3.0;

// One bilinear fetch a frame. The other frames fill in between its texels, so the fetch is drawn
// towards the nearest one. The frames count equally, or their noise would not cancel.
float3 combine(float2 pixel) {
    float3 sum = 0.0;
    float2 from_center = pixel - 0.5;
    [unroll] for (uint layer = 0u; layer < 4u; layer++) {
        float2 at = from_center + jitter_of(parameters[0].jitters, layer), before = floor(at);
        float2 drawn = before + saturate((at - before) * STEEPNESS + (0.5 - 0.5 * STEEPNESS));
        sum += frames.SampleLevel(linear_clamp, float3(drawn * view.pixel_uv + 0.5 * view.pixel_uv, layer), 0.0).rgb;
    }
    return 0.25 * sum;
}
#endif

float4 upscale(Fullscreen input) : SV_Target0 {
    float3 combined = combine(input.uv * view.size);
    [branch] if (parameters[0].is_sharpened != 0u) return float4(to_ycc(combined), 1.0);
    return present(parameters[0].display, combined * expansion(luminance(combined)), input.position.xy);
}
