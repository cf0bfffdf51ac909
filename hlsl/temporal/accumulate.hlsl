// Moves the running history to the current camera, corrects it by the current frame, and tone maps it.
// The correction is iterative back-projection, after Irani and Peleg: it adds the difference between the nearest
// pixel and what the history predicts for that pixel. Jitter moves both alike, so it does not show, and the blur of
// the larger pixels is taken out, where a plain mean would keep it.
// program TEMPORAL_ACCUMULATE: vertex=fullscreen_vertex pixel=accumulate_and_show
// program TEMPORAL_ACCUMULATE_ONLY: vertex=fullscreen_vertex pixel=accumulate
#include "lib/display.hlsli"
#include "lib/fullscreen.hlsli"
#include "lib/samplers.hlsli"
#include "temporal/compression.hlsli"
#include "temporal/limits.hlsli"

struct AccumulateParameters {
    Display display;
    float2 size;
    float2 pixel_uv;
    float2 jitter_uv;
    // A third of an output pixel, and minus two thirds.
    float2 third_uv;
    float2 back_uv;
    // How far from an output pixel towards the nearest lit pixel's centre the frame is read, and the history.
    float fresh_reach;
    float predicted_reach;
};

ConstantBuffer<AccumulateParameters> parameters;
// As prepare.hlsl writes them.
Texture2D<float4> fresh;
Texture2D<float4> guide;
// Compressed YCC, and the frames that it counts for.
Texture2D<float4> previous_history;

// Lagrange's cubic has a half. A little more makes up for what that loses in each frame.
static const float CUBIC_SHARPNESS = 0.65;
// A lit pixel's weight falls by this times its squared distance.
static const float FALLOFF = 2.0;
// History is dropped when it is outside the clamp by this many times the clamp's range.
static const float STALE_RANGES = 0.5;

float3 history_at(float2 uv) { return previous_history.SampleLevel(linear_clamp, uv, 0.0).rgb; }

// Lagrange's cubic is the bilinear value less a multiple of the second differences a third of the way further in.
// Catmull-Rom would shift fine detail less than coarse, which smears it as the frames add up.
float4 resample_history(float2 uv, float2 moved_px) {
    float2 t = frac(moved_px), lobes = CUBIC_SHARPNESS * (t - t * t), step_uv = parameters.pixel_uv;
    float2 inner = uv + parameters.third_uv + t * parameters.back_uv;
    float4 value = previous_history.SampleLevel(linear_clamp, uv, 0.0);
    value.rgb += history_at(inner) * (2.0 * (lobes.x + lobes.y));
    value.rgb -= history_at(float2(inner.x - step_uv.x, inner.y)) * lobes.x;
    value.rgb -= history_at(float2(inner.x + step_uv.x, inner.y)) * lobes.x;
    value.rgb -= history_at(float2(inner.x, inner.y - step_uv.y)) * lobes.y;
    value.rgb -= history_at(float2(inner.x, inner.y + step_uv.y)) * lobes.y;
    return value;
}

// What brings a compressed luminance from last frame's exposure to this frame's.
float exposure_change(float stored) {
    float scale = exposure[0].history_scale, gain = scale - 1.0, curved = max(stored, MIN_CURVED), change;
    // To first order, with (1 - exp(-x)) / x as a root. That is within 0.15% while the eye adapts.
    // Bits are compared, as the scalar unit can do that.
    [branch] if (asuint(scale) - asuint(0.96) < asuint(1.04) - asuint(0.96)) change = mad(gain, rsqrt(1.0 + 0.8 * (stored + stored * stored)), 1.0);
    else change = log(exp(curved) * scale - gain) / curved;
    return change;
}

// Devices may round towards zero when they store a half float, and a long history would add that up.
float3 round_to_half(float3 value) { return asfloat(asuint(value) + 0x1000u & ~0x1FFFu); }

float4 accumulate(Fullscreen input) : SV_Target0 {
    float2 fresh_uv = input.uv + parameters.jitter_uv, to_center_px = 0.5 - frac(fresh_uv * view.size);
    float2 to_center_uv = to_center_px * view.pixel_uv, center_uv = fresh_uv + to_center_uv;
    float4 nearest = fresh.SampleLevel(nearest_clamp, center_uv, 0.0), guided = guide.SampleLevel(nearest_clamp, center_uv, 0.0);
    float2 uv = input.uv + guided.xy;
    float4 history = resample_history(uv, guided.xy * parameters.size);
    float3 seen = fresh.SampleLevel(linear_clamp, fresh_uv + to_center_uv * parameters.fresh_reach, 0.0).rgb;
    float3 predicted = history_at(uv + to_center_uv * parameters.predicted_reach);

    Limits limits = unpack_limits(nearest.a);
    float kept = min(history.a, limits.frames);
    // Its mean over a lit pixel is one.
    const float peak = 1.0 / (1.0 - FALLOFF / 6.0);
    float closeness = peak - peak * FALLOFF * dot(to_center_px, to_center_px);
    float weight = limits.is_resting ? 0.0 : closeness / (kept + 1.0);
    float change = exposure_change(history.x);
    history.rgb *= change;
    float3 color = history.rgb + (seen - predicted * change) * weight;
    // A step that led away from the pixel, or past it, would ring around edges.
    color = clamp(color, min(history.rgb, seen), max(history.rgb, seen));
    float range = guided.w - guided.z, chroma_room = range * limits.chroma_share;
    float3 clamped = clamp(color, float3(guided.z, nearest.yz - chroma_room), float3(guided.w, nearest.yz + chroma_room));
    // History that lay far outside the clamp is of something else. At the clamp's edge it would linger as a ghost.
    if (max3(abs(color - clamped)) > STALE_RANGES * range) kept = 0.0;
    color = clamped;
    [branch] if (kept < 1.0) {
        float3 stretched = fresh.SampleLevel(linear_clamp, fresh_uv, 0.0).rgb;
        color = stretched + (color - stretched) * kept;
    }
    return float4(round_to_half(color), kept + 1.0);
}

struct Targets {
    float4 history : SV_Target0;
    float4 shown : SV_Target1;
};

Targets accumulate_and_show(Fullscreen input) {
    Targets targets;
    targets.history = accumulate(input);
    targets.shown = present_scaled(parameters.display, from_ycc(targets.history.rgb), targets.history.x, expansion(targets.history.x), input.position.xy);
    return targets;
}
