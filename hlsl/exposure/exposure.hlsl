// Chooses the frame's pre-exposure from last frame's metering, and meters the finished frame:
// a mean of log luminance that leaves out the darkest and brightest parts of the picture.
// program EXPOSURE_BEGIN: compute=begin
// program EXPOSURE_METER: compute=meter
#include "lib/math.hlsli"
#include "lib/samplers.hlsli"
#include "lib/view.hlsli"

struct ExposureConstants {
    float fixed_scale;   // 0: automatic
    float first_scale;   // a guess, for when nothing has been metered
    float target;        // what the mean luminance is brought to
    float adaptation;    // the share of the way there that this frame goes
};

[[vk::push_constant]] ConstantBuffer<ExposureConstants> constants;
// `scale` is the one that the picture should have had, and `history_scale` the factor that gives it that.
StructuredBuffer<Exposure> previous_metered;
RWStructuredBuffer<Exposure> result;
Texture2D<float4> color;

[numthreads(1, 1, 1)]
void begin() {
    Exposure last = previous_metered[0];
    bool is_metered = view.has_history != 0u && storable(last.scale) > 0.0 && storable(last.history_scale) > 0.0;
    Exposure now;
    now.scale = constants.fixed_scale > 0.0 ? constants.fixed_scale : (is_metered ? last.scale : constants.first_scale);
    now.history_scale = is_metered ? last.history_scale * now.scale / last.scale : 1.0;
    result[0] = now;
}

static const uint BINS = 128u;
static const float DARKEST_STOP = -22.0;
static const float BINS_PER_STOP = 3.5;
static const uint2 GRID = uint2(80u, 48u);
static const float2 METERED_RANGE = float2(0.3, 0.98);
// Moonless night to beyond the sunlit snow, as scales from cd/m².
static const float2 SCALE_LIMITS = float2(1e-7, 1e3);

groupshared uint histogram[BINS];

// The mean, in stops, of the samples between the two shares of METERED_RANGE.
float trimmed_mean_stops(float total) {
    float2 kept = METERED_RANGE * total;
    float below = 0.0, sum = 0.0;
    for (uint bin = 0u; bin < BINS; bin++) {
        float above = below + histogram[bin];
        sum += (clamp(above, kept.x, kept.y) - clamp(below, kept.x, kept.y)) * bin;
        below = above;
    }
    return sum / (kept.y - kept.x) / BINS_PER_STOP + DARKEST_STOP;
}

[numthreads(128, 1, 1)]
void meter(uint index : SV_GroupIndex) {
    histogram[index] = 0u;
    GroupMemoryBarrierWithGroupSync();
    for (uint place = index; place < GRID.x * GRID.y; place += BINS) {
        float2 uv = (float2(place % GRID.x, place / GRID.x) + 0.5) / float2(GRID);
        float light = luminance(color.SampleLevel(linear_clamp, uv + view.jitter_px * view.pixel_uv, 2.0).rgb);
        // Pure black is an empty background, not a dark subject.
        if (light <= 0.0) continue;
        // Sharing a sample between two bins keeps the result continuous.
        float bin = clamp((log2(light) - DARKEST_STOP) * BINS_PER_STOP, 0.0, BINS - 1.001);
        uint upper = uint(frac(bin) * 256.0);
        InterlockedAdd(histogram[uint(bin)], 256u - upper);
        InterlockedAdd(histogram[uint(bin) + 1u], upper);
    }
    GroupMemoryBarrierWithGroupSync();
    if (index != 0u) return;

    uint total = 0u;
    for (uint bin = 0u; bin < BINS; bin++) total += histogram[bin];
    float scale = exposure[0].scale;
    Exposure wanted;
    wanted.scale = scale;
    if (constants.fixed_scale == 0.0) {
        // A black frame may be one that is too dark for half floats, so the exposure opens up.
        float stops = total > 0u ? log2(constants.target) - trimmed_mean_stops(total) : 8.0;
        wanted.scale = clamp(scale * exp2(stops * constants.adaptation), SCALE_LIMITS.x, SCALE_LIMITS.y);
    }
    wanted.history_scale = wanted.scale / scale;
    result[0] = wanted;
}
