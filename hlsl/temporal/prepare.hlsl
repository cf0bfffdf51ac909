// Decides, for each pixel of the current frame, how far the running history may differ from it and how many frames
// that history may count for. accumulate.hlsl then applies both at the output's size.
// program TEMPORAL_PREPARE: compute=prepare
#include "lib/portable.hlsli"
#include "temporal/compression.hlsli"
#include "temporal/limits.hlsli"
#include "temporal/rejection.hlsli"

struct PrepareConstants {
    float2 previous_half_texel_uv;
    int2 last_texel;
    float2 output_size;
    float host_exposure;  // the part of the pre-exposure that `exposure` lacks
    uint age;             // frames since the history was last dropped
    uint has_levels;      // whether `previous_levels` is of this shot and size
    uint has_mask;
};

[[vk::push_constant]] ConstantBuffer<PrepareConstants> constants;
Texture2D<float4> color;
// An occupant, then the codes of the bright and the dark ridge in four bits each, then the frames left until it rests.
Texture2D<uint> previous_state;
// The log luminance around each pixel four frames ago, when the jitter and the noise were the same as now.
Texture2D<float> previous_levels;
FORMAT(r32ui) RWTexture2D<uint> state;
FORMAT(r16) RWTexture2D<float> levels;
// Compressed YCC, and what `pack_limits` makes.
FORMAT(rgba16f) RWTexture2D<float4> fresh;
// The motion, and the least and the most luminance that history may have.
FORMAT(rgba16f) RWTexture2D<float4> guide;

static const uint BRIGHT_SHIFT = OCCUPANT_BITS, DARK_SHIFT = OCCUPANT_BITS + 4u, WAIT_SHIFT = OCCUPANT_BITS + 8u;

// The current frame's weight. Resampling blurs a moving history, so that is replaced sooner.
static const float SLOW_WEIGHT = 1.0 / 16.0, FAST_WEIGHT = 0.28, WEIGHT_PER_PX = 0.9;
// A level that is within this many stops of the one four frames ago repeats it.
static const float REPEAT_STOPS = 0.015, LEVEL_STOPS = 64.0;
// The share by which noise may move a whole neighbourhood, while the level changes by less than so many stops.
// A moving edge's halo can be as deep.
static const float NOISE_SHARE = 0.04, CHANGE_STOPS = 0.05;
// At rest only the clamp moves the history, so it would pass on what noise there is beyond that, as beside an emitter.
static const float RESTING_NOISE_SHARE = 0.08;
static const float MIN_SATURATION = 0.05;
static const float STILL_PX = 0.002;
// The frames for which history runs on after a cut, and at most after any other change.
static const uint FIRST_WAIT = 17u, MAX_WAIT = 48u;
// A ridge is remembered as a multiple of the darkest neighbour plus this, so that it goes out with the light.
static const float RIDGE_FLOOR = 0.03;
static const float RIDGE_SHARE = 0.6;
// A float's bits are nearly its logarithm. A code's step is 0.4 stops of those, and code 10 stands for the ground itself.
static const int RIDGE_STEP_BITS = 0x333333, RIDGE_CODE_OF_ONE = 10;

uint2 ridge_codes(float2 heights, float ground) {
    float2 above = float2(asint(max(heights, 0.0)) - asint(ground));
    return uint2(clamp(above / RIDGE_STEP_BITS + (RIDGE_CODE_OF_ONE + 0.5 + 2.5 * log2(RIDGE_SHARE)), 0.0, 15.0));
}

float2 ridge_heights(uint2 codes, float ground) {
    return codes != 0u ? asfloat(int2(codes & 15u) * RIDGE_STEP_BITS + (asint(ground) - RIDGE_CODE_OF_ONE * RIDGE_STEP_BITS)) : 0.0;
}

// A group's pixels, with a border of one. The larger it is, the fewer are read twice.
static const uint GROUP_SIDE = 16u, TILE_SIDE = GROUP_SIDE + 2u;
// Compressed YCC, then the depth key.
groupshared float4 tile[TILE_SIDE * TILE_SIDE];

struct Neighbourhood {
    float3 own;
    float3 low;
    float3 high;
    float mean;     // of luminance, as are the ridges
    float2 ridges;  // how much darker, and brighter, it is than both of two opposite neighbours
    float least_key;
};

Neighbourhood read_neighbourhood(uint2 local) {
    uint first = local.x + TILE_SIDE * local.y, own = first + TILE_SIDE + 1u;
    float4 low = tile[own];
    float3 high = low.xyz;
    float sum = low.x;
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        if (neighbour == 4u) continue;
        float4 other = tile[first + neighbour % 3u + neighbour / 3u * TILE_SIDE];
        low = min(low, other);
        high = max(high, other.xyz);
        sum += other.x;
    }
    float4 sides = float4(tile[own - 1u].x, tile[own + 1u].x, tile[own - TILE_SIDE].x, tile[own + TILE_SIDE].x);
    float middle = tile[own].x;
    float2 ridges = float2(max(min(sides.x, sides.y), min(sides.z, sides.w)) - middle, middle - min(max(sides.x, sides.y), max(sides.z, sides.w)));
    Neighbourhood around = {tile[own].xyz, low.xyz, high, sum / 9.0, ridges, low.w};
    return around;
}

uint state_at(float2 uv) { return previous_state.SampleLevel(nearest_clamp, uv, 0.0); }

uint largest_field(uint4 words, uint shift, uint mask) {
    uint4 fields = words & (mask << shift);
    return max(max(fields.x, fields.y), max(fields.z, fields.w)) >> shift;
}

// By how many stops the light around a pixel was brighter four frames ago.
float note_level(uint2 pixel, float mean) {
    float light = (exp(mean) - (1.0 - 1e-4)) / (exposure[0].scale * constants.host_exposure);
    float level = log2(light) / LEVEL_STOPS + 0.5, before = constants.has_levels != 0u ? previous_levels[pixel] : level;
    float stops = (before - level) * LEVEL_STOPS;
    // Keeping the old level lets a slow drift add up until it counts.
    levels[pixel] = abs(stops) < REPEAT_STOPS ? before : level;
    return stops;
}

[numthreads(GROUP_SIDE, GROUP_SIDE, 1)]
void prepare(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint3 local : SV_GroupThreadID, uint index : SV_GroupIndex) {
    int2 corner = int2(group.xy * GROUP_SIDE) - 1;
    [unroll] for (uint round = 0u; round < 2u; round++) {
        uint place = index + GROUP_SIDE * GROUP_SIDE * round;
        if (place >= TILE_SIDE * TILE_SIDE) continue;
        // Without a division.
        uint row = place * (65536u / TILE_SIDE + 1u) >> 16;
        int2 texel = corner + clamp(int2(place - TILE_SIDE * row, row), -corner, constants.last_texel - corner);
        tile[place] = float4(compress(to_ycc(color[texel].rgb)), depth_key(texel, corner));
    }
    GroupMemoryBarrierWithGroupSync();
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;

    Neighbourhood around = read_neighbourhood(local.xy);
    Occupant now = nearest_occupant(pixel, corner, around.least_key, constants.has_mask != 0u);
    float2 uv = (float2(pixel) + 0.5 - view.jitter_px) * view.pixel_uv + now.motion;
    // On GCN, a gather of integers first has to work out the image's size.
    float4 around_uv = uv.xyxy + float4(-constants.previous_half_texel_uv, constants.previous_half_texel_uv);
    uint4 near_states = uint4(state_at(around_uv.xy), state_at(around_uv.zy), state_at(around_uv.xw), state_at(around_uv.zw));
    uint before = state_at(uv);
    // A mover's light spreads further than the neighbourhood that it occupies.
    before = before & ~(31u << SPEED_SHIFT) | largest_field(near_states, SPEED_SHIFT, 31u) << SPEED_SHIFT;
    // A shot's first frame lacks what is gathered from the frame before, and its exposure is a guess.
    float rejected = constants.age < 2u ? 1.0 : rejection(now, before, uv);
    uint2 near_ridges = uint2(largest_field(near_states, DARK_SHIFT, 15u), largest_field(near_states, BRIGHT_SHIFT, 15u));
    if (rejected >= 1.0) {
        near_ridges = 0u;
        before = 0u;
    }

    // Detail finer than the samples shows in only some frames, so history keeps room for a ridge for a while.
    float ground = around.low.x + RIDGE_FLOOR;
    uint2 ridges = ridge_codes(around.ridges, ground);
    float2 room = ridge_heights(max(ridges, near_ridges), ground);
    ridges = max(int2(ridges), int2(uint2(before >> DARK_SHIFT, before >> BRIGHT_SHIFT) & 15u) - 1);

    float lost_stops = note_level(pixel, around.mean), changed_stops = abs(lost_stops), level = min(around.mean, 1.0);
    float contrast = around.high.x - around.low.x + 0.5 * max(room.x, room.y) + 0.05 * level + 1e-6;
    room += (before >> WAIT_SHIFT == 0u ? RESTING_NOISE_SHARE : NOISE_SHARE) * saturate(1.0 - changed_stops / CHANGE_STOPS) * min(around.low.x, 1.0);
    // Chroma has no ridges of its own. It has room to follow the luminance at this pixel's saturation.
    float saturation = max(abs(around.own.y), abs(around.own.z)) / max(around.own.x, 1e-6);
    float2 spread = max(around.high.yz - around.own.yz, around.own.yz - around.low.yz);
    float chroma_room = max(spread.x, spread.y) + max(room.x, room.y) * (min(saturation, 1.0) + MIN_SATURATION);
    float2 bounds = float2(max(around.low.x - room.x, 0.0), around.high.x + room.y);
    // An edge of hue alone has more chroma than its luminance could scale.
    bounds.y = max(bounds.y, bounds.x + chroma_room / MAX_CHROMA_SHARE);
    guide[pixel] = float4(now.motion, bounds);

    // A change that is large beside the contrast is one of the light, not an edge that crosses a sample.
    float speed_px = length(now.motion * constants.output_size);
    float relit = abs(exp2(lost_stops) - 1.0) * level * 2.0 / contrast - 0.5;
    // The levels are not reprojected, so they say less the faster the picture moves.
    float moving_weight = clamp(speed_px * WEIGHT_PER_PX, SLOW_WEIGHT, FAST_WEIGHT);
    float weight = max(max(moving_weight, min(relit, max(1.0 - 4.0 * speed_px, FAST_WEIGHT))), rejected);

    // A running mean of a cycle of four frames would ripple for ever, so it rests once they bring nothing new.
    bool is_disturbed = changed_stops >= REPEAT_STOPS || speed_px > STILL_PX || rejected > 0.0 || constants.has_levels == 0u;
    uint wait = max(before >> WAIT_SHIFT, 1u) - 1u;
    if (is_disturbed) wait = max(wait, constants.age < 2u ? FIRST_WAIT - constants.age : min(constants.age, MAX_WAIT));
    Limits limits = {1.0 / weight - 1.0, chroma_room / max(bounds.y - bounds.x, 1e-9), wait == 0u};
    fresh[pixel] = float4(around.own, pack_limits(limits));
    state[pixel] = pack_occupant(now) | ridges.y << BRIGHT_SHIFT | ridges.x << DARK_SHIFT | wait << WAIT_SHIFT;
}
