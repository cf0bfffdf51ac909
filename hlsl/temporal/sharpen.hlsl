// Sharpens the upscaled picture with an unsharp mask, and tone maps it. No pixel leaves the range of its
// four neighbours and itself, so edges get steeper but grow no halo.
// program TEMPORAL_SHARPEN: vertex=fullscreen_vertex pixel=sharpen
#include "lib/display.hlsli"
#include "lib/fullscreen.hlsli"
#include "lib/samplers.hlsli"
#include "temporal/compression.hlsli"

struct SharpenParameters {
    Display display;
    float2 pixel_uv;
    float strength;
    uint padding;
};

// Not constants, as in upscale.hlsl.
StructuredBuffer<SharpenParameters> parameters;
// Compressed YCC, of the output's size.
Texture2D<float4> upscaled;

float3 upscaled_at(float2 uv, float2 offset_px) { return upscaled.SampleLevel(nearest_clamp, uv + offset_px * parameters[0].pixel_uv, 0.0).rgb; }

float4 sharpen(Fullscreen input) : SV_Target0 {
    float3 own = upscaled_at(input.uv, 0.0);
    float3 left = upscaled_at(input.uv, float2(-1.0, 0.0)), right = upscaled_at(input.uv, float2(1.0, 0.0));
    float3 up = upscaled_at(input.uv, float2(0.0, -1.0)), down = upscaled_at(input.uv, float2(0.0, 1.0));
    float3 low = min(min(min(left, right), min(up, down)), own), high = max(max(max(left, right), max(up, down)), own);
    float3 sharpened = own + (own - 0.25 * (left + right + up + down)) * (2.0 * parameters[0].strength);
    return present(parameters[0].display, expand_to_rgb(clamp(sharpened, low, high)), input.position.xy);
}
