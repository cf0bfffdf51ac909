// Stretches one render-sized image over the output: the frame without temporal upscaling, or a debug view.
// program SHOW: vertex=fullscreen_vertex pixel=show
#include "cluster/offsets.hlsli"
#include "lib/display.hlsli"
#include "lib/fullscreen.hlsli"
#include "lib/samplers.hlsli"

struct ShowConstants {
    Display display;
};

[[vk::push_constant]] ConstantBuffer<ShowConstants> constants;
Texture2D<float4> shown;

static const uint CONTENT_LIGHT = 0u, CONTENT_COLOR = 1u, CONTENT_OCCLUSION = 2u, CONTENT_OFFSETS = 3u, CONTENT_FALSE_COLOR = 4u;  // shared

// Red where a sample's light is in the pixel beside it, green above or below, blue across the corner.
float3 offset_colors(uint pixel_offsets) {
    float3 color = 0.0;
    for (uint i = 0u; i < 4u; i++) color += 0.25 * float3(uint3(1u, 2u, 3u) == (pixel_offsets >> (2u * i) & 3u));
    return color;
}

// By stops from middle grey. Between the marked bands, the picture is grey.
float3 false_color(float exposed) {
    float stops = log2(max(exposed, 1e-9) / 0.18);
    if (stops < -5.0) return float3(0.2, 0.0, 0.4);
    if (stops < -4.0) return float3(0.0, 0.05, 0.6);
    if (abs(stops) < 0.25) return float3(0.0, 0.6, 0.0);
    if (abs(stops - 1.0) < 0.25) return float3(1.0, 0.35, 0.5);
    if (stops > 5.0) return float3(1.0, 0.0, 0.0);
    if (stops > 4.0) return float3(1.0, 0.9, 0.0);
    return filmic(exposed, 1.0, 1.0);
}

float4 show(Fullscreen input) : SV_Target0 {
    if (constants.display.content == CONTENT_LIGHT) return present(constants.display, shown.SampleLevel(linear_clamp, input.uv, 0.0).rgb, input.position.xy);
    float4 texel = shown.SampleLevel(nearest_clamp, input.uv, 0.0);
    float3 color = texel.rgb;
    if (constants.display.content == CONTENT_OCCLUSION) color = saturate(1.0 - texel.aaa);
    if (constants.display.content == CONTENT_OFFSETS) color = offset_colors(unpack_offsets(texel.r));
    if (constants.display.content == CONTENT_FALSE_COLOR) color = false_color(luminance(color) * metered[0].history_scale);
    return constants.display.tone_map != 0u ? encode_for(constants.display, color, input.position.xy) : float4(color, 1.0);
}
