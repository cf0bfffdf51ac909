// Chooses the frame's pre-exposure, and meters the finished frame: by the zones that it shows, or by a mean
// of log luminance that leaves out its darkest and brightest parts.
// program EXPOSURE_BEGIN: compute=begin
// program EXPOSURE_METER: compute=meter
#include "lib/math.hlsli"
#include "lib/region.hlsli"
#include "lib/samplers.hlsli"
#include "lib/surface.hlsli"

struct ExposureConstants {
    float pre_scale;     // 0: last frame's metering
    float fixed_scale;   // what it is shown at; 0: as it is metered
    float first_scale;   // a guess, for when nothing has been metered
    float compensation;
    float adaptation;    // the share of the way there that this frame goes
    uint zone_count;
    float own_ev100;     // of the camera's zone
    uint is_in_zone;
    uint has_unlit;      // whether any material is
};

[[vk::push_constant]] ConstantBuffer<ExposureConstants> constants;
// `scale` is the one that the picture should have had, and `history_scale` the factor that gives it that.
StructuredBuffer<Exposure> previous_metered;
RWStructuredBuffer<Exposure> result;
Texture2D<float4> color;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
// Decals, then zones, each with the smallest first.
StructuredBuffer<Region> zones;

bool is_metered(Exposure last) { return view.has_history != 0u && storable(last.scale) > 0.0 && storable(last.history_scale) > 0.0; }

[numthreads(1, 1, 1)]
void begin() {
    Exposure last = previous_metered[0];
    Exposure now;
    now.scale = constants.pre_scale > 0.0 ? constants.pre_scale : (is_metered(last) ? last.scale : constants.first_scale);
    now.history_scale = is_metered(last) ? last.history_scale * now.scale / last.scale : 1.0;
    result[0] = now;
    now.scale /= constants.fixed_scale > 0.0 ? constants.fixed_scale : (is_metered(last) ? last.scale : now.scale);
    result[1] = now;
}

static const float MIDDLE_GREY = 0.18;
static const uint BINS = 128u;
static const float DARKEST_STOP = -22.0;
static const float BINS_PER_STOP = 3.5;
static const uint2 GRID = uint2(80u, 48u);
static const float2 METERED_RANGE = float2(0.3, 0.98);
// Moonless night to beyond the sunlit snow, as scales from cd/m².
static const float2 SCALE_LIMITS = float2(1e-7, 1e3);

groupshared uint histogram[BINS];
// Of the samples that are in a zone: their count, and their EV100s in fixed point.
groupshared int zone_sums[2];

void add_zone_at(float2 pixel) {
    float pixel_depth = depth[clamp_to_screen(int2(pixel))], ev100 = constants.own_ev100;
    float3 position = to_scene(view_position(pixel, pixel_depth));
    uint zone = is_sky(pixel_depth) ? constants.zone_count : 0u;
    for (; zone < constants.zone_count; zone++) {
        if (depth_inside(zones[zone], position) >= 0.0) break;
    }
    if (zone < constants.zone_count) ev100 = zones[zone].value;
    else if (constants.is_in_zone == 0u) return;
    InterlockedAdd(zone_sums[0], 1);
    InterlockedAdd(zone_sums[1], int(round(ev100 * 1024.0)));
}

// Within the reach of the mip that the meter reads.
bool is_near_unlit(float2 pixel) {
    bool is_near = false;
    [branch] if (constants.has_unlit != 0u) {
        [unroll] for (uint i = 0u; i < 9u; i++) is_near = is_near || is_unlit(surfaces[clamp_to_screen(int2(pixel) + 6 * (int2(i % 3u, i / 3u) - 1))]);
    }
    return is_near;
}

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
    if (index < 2u) zone_sums[index] = 0;
    GroupMemoryBarrierWithGroupSync();
    for (uint place = index; place < GRID.x * GRID.y; place += BINS) {
        float2 uv = (float2(place % GRID.x, place / GRID.x) + 0.5) / float2(GRID);
        [branch] if (constants.zone_count + constants.is_in_zone > 0u) add_zone_at(uv * view.size);
        float light = luminance(color.SampleLevel(linear_clamp, uv + view.jitter_px * view.pixel_uv, 2.0).rgb);
        // Pure black is an empty background, not a dark subject. An unlit surface follows the exposure, so it cannot set it.
        if (light <= 0.0 || is_near_unlit(uv * view.size)) continue;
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
    wanted.scale = constants.fixed_scale;
    if (constants.fixed_scale == 0.0) {
        // A black frame may be one that is too dark for half floats, so the exposure opens up.
        float goal = log2(scale) + (total > 0u ? log2(MIDDLE_GREY) - trimmed_mean_stops(total) : 8.0);
        if (zone_sums[0] > 0) goal = -log2(1.2) - zone_sums[1] / (1024.0 * zone_sums[0]);
        float shown = log2(is_metered(previous_metered[0]) ? previous_metered[0].scale : scale);
        wanted.scale = clamp(exp2(lerp(shown, goal + log2(constants.compensation), constants.adaptation)), SCALE_LIMITS.x, SCALE_LIMITS.y);
    }
    wanted.history_scale = wanted.scale / scale;
    result[0] = wanted;
}
