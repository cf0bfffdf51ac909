// From pre-exposed light to what the output image holds: plain cd/m², or a filmic picture.
#ifndef KAJO_DISPLAY
#define KAJO_DISPLAY

#include "lib/math.hlsli"
#include "lib/view.hlsli"

// What the meter made of this frame.
StructuredBuffer<Exposure> metered;

struct Display {
    uint tone_map;
    uint encode_srgb;  // the image's format will not do it
    float dither;      // one step of that format, in encoded units
    uint content;      // of the image that debug/show.hlsl shows
};

// A sigmoid in log light that keeps middle grey, and tends to `peak`. Working on slightly desaturated primaries lets
// bright colours go to white, as film does.
// `light` is the colour's luminance. Negative channels count as zero.
float3 filmic(float3 color, float light, float scale, float peak) {
    const float grey = 0.18, contrast = 1.3, inset = 0.1;
    // peak p / (p + peak / grey - 1), with p = (desaturated / grey) ^ contrast. Its constants all go into one factor.
    const float factor = (peak / grey - 1.0) * pow((1.0 - inset) / grey, -contrast);
    float white = light * (inset / (1.0 - inset)) + 1e-12;
    float3 desaturated = (max(color, 0.0) + white) * scale;
    float3 toned = 1.0 / (1.0 + factor * exp2(-contrast * log2(abs(desaturated))));
    return peak * saturate(toned * (1.0 / (1.0 - inset)) - luminance(toned) * (inset / (1.0 - inset)));
}

float3 filmic(float3 color, float scale, float peak) { return filmic(color, luminance(color), scale, peak); }

float3 to_srgb(float3 light, float noise) {
    return light > 0.0031308 ? 1.055 * pow(light, 1.0 / 2.4) + (noise - 0.055) : light * 12.92 + noise;
}

// `light` is linear, 0 to 1.
float4 encode_for(Display display, float3 light, float2 pixel) {
    float noise = (frac(dot(pixel, float2(0.7548777, 0.5698403))) - 0.5) * display.dither;
    [branch] if (display.encode_srgb != 0u) return float4(to_srgb(light, noise), 1.0);
    // The square root stands in for the slope of the sRGB curve.
    return float4(light + noise * 2.0 * sqrt(light), 1.0);
}

// For a colour that is yet to be multiplied by `scale`, and whose luminance is known.
float4 present_scaled(Display display, float3 color, float light, float scale, float2 pixel) {
    if (display.tone_map == 0u) return float4(max(color, 0.0) * (scale / exposure[0].scale), 1.0);
    return encode_for(display, filmic(color, light, scale * metered[0].history_scale, 1.0), pixel);
}

float4 present(Display display, float3 color, float2 pixel) { return present_scaled(display, color, luminance(color), 1.0, pixel); }

#endif
