// Moves the three stored frames to the current camera, clamps them in xyY to the current frame's
// neighbourhood, and stores the current frame as the fourth.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program TEMPORAL_REPROJECT: compute=reproject
#include "lib/portable.hlsli"
#include "lib/samplers.hlsli"
#include "temporal/frames.hlsli"
#include "temporal/rejection.hlsli"

struct ReprojectConstants {
    Jitters jitters;
    float2 previous_size;
    uint has_mask;
    uint has_frames;
};

[[vk::push_constant]] ConstantBuffer<ReprojectConstants> constants;
Texture2D<float4> color;
Texture2DArray<float4> previous_frames;
// For each frame, newest first, the luminance that it was stored with; negative if that had changed since four
// frames before. Jitter and noise have period 4, so a pixel that nothing disturbs repeats exactly.
Texture2D<float4> previous_repeats;
Texture2D<uint> previous_occupants;
FORMAT(r32ui) RWTexture2D<uint> occupants;
FORMAT(r32ui) RWTexture2DArray<uint> frames;
FORMAT(rgba16f) RWTexture2D<float4> repeats;

static const float REPEAT_TOLERANCE = 0.04;
// A pixel that moves less than this in a frame counts as still, in part.
static const float STILL_PX = 0.25;
static const float CUBIC_SHARPNESS = 0.7;
static const float SHARPENING = 0.6;
// How much brighter than its brightest neighbour that may make a pixel.
static const float MAX_OVERSHOOT = 0.15;

// xyY as it is stored, then the depth key.
groupshared float4 tile[TILE_PLACES];

// Black is a very dark grey, which has a hue.
float3 to_xyy(float3 rgb) {
    float x = 1e-9 + rgb.r * 0.4124 + rgb.g * 0.3576 + rgb.b * 0.1805, y = 1e-9 + rgb.r * 0.2126 + rgb.g * 0.7152 + rgb.b * 0.0722;
    return float3(float2(x, y) / max(dot(rgb, float3(0.6443, 1.192, 1.2032)), 3e-9), y);
}

uint pack_xyy(float3 xyy) {
    // Halved, no channel of any hue is over one.
    float3 hue = xyy.x * float3(1.869627, -0.5052245, -0.500643) + xyy.y * float3(-0.5192895, 0.917119, -0.6305085) + float3(-0.2493145, 0.020759, 0.528498);
    return pack_texel(saturate(hue), 2.0 * xyy.z / xyy.y);
}

// A stored frame is resampled every frame, and bilinear filtering would blur it more each time.
// This is a cubic a little sharper than Catmull-Rom, from five bilinear fetches, without its small corner terms.
void sample_stored(float2 uv, bool has_moved, out float3 stored[3]) {
    float2 size = constants.previous_size;
    float2 center = floor(uv * size - 0.5) + 0.5, t = uv * size - center;
    float2 lobes = -CUBIC_SHARPNESS * t * (1.0 - t), before = lobes * (1.0 - t), after = lobes * t, per_inner = 1.0 / (1.0 - lobes);
    float2 middle = has_moved ? (center + (t * t * (3.0 - 2.0 * t) - before) * per_inner) / size : uv;
    [unroll] for (uint age = 0u; age < 3u; age++) {
        stored[age] = previous_frames.SampleLevel(linear_clamp, float3(middle, (view.phase - age - 1u) & 3u), 0.0).rgb;
    }
    [branch] if (!has_moved) return;
    float2 low = (center - 1.0) / size, high = (center + 2.0) / size;
    float4 sides = float4(before, after) * per_inner.xyxy;
    float share = 1.0 / (1.0 + dot(sides, 1.0));
    sides *= share;
    [unroll] for (uint older = 0u; older < 3u; older++) {
        float layer = (view.phase - older - 1u) & 3u;
        stored[older] = stored[older] * share
            + previous_frames.SampleLevel(linear_clamp, float3(low.x, middle.y, layer), 0.0).rgb * sides.x
            + previous_frames.SampleLevel(linear_clamp, float3(middle.x, low.y, layer), 0.0).rgb * sides.y
            + previous_frames.SampleLevel(linear_clamp, float3(high.x, middle.y, layer), 0.0).rgb * sides.z
            + previous_frames.SampleLevel(linear_clamp, float3(middle.x, high.y, layer), 0.0).rgb * sides.w;
    }
}

// What brings a stored luminance from last frame's exposure to this frame's, if it then is near this one.
float exposure_change(float stored) {
    float curved = max(stored, MIN_CURVED), scale = exposure[0].history_scale;
    float before = (exp(curved) - 1.0) / scale;
    return curved / (before < MIN_CURVED ? before : log(1.0 + before));
}

// Notes whether a still pixel is what it was four frames ago, and returns that for the three stored frames.
bool3 note_repeats(uint2 pixel, float stored) {
    float light = min(stored * expansion(stored) + 1e-4, BRIGHTEST);
    float4 before = clamp(previous_repeats[pixel] * exposure[0].history_scale, -BRIGHTEST, BRIGHTEST);
    bool has_repeated = abs(abs(before.w) - light) < REPEAT_TOLERANCE * light + 1e-3;
    // A frame that is about to be clamped no longer holds what repeated.
    if (!has_repeated) before = -abs(before);
    repeats[pixel] = float4(has_repeated ? light : -light, before.xyz);
    return before.xyz > 0.0;
}

// With no history, the other frames are this one, moved to their grids.
void start_afresh(uint2 pixel) {
    repeats[pixel] = 0.0;
    for (uint age = 1u; age < 4u; age++) {
        uint layer = (view.phase - age) & 3u;
        float2 uv = (float2(pixel) + 0.5 + view.jitter_px - jitter_of(constants.jitters, layer)) * view.pixel_uv;
        float3 light = color.SampleLevel(linear_clamp, uv, 0.0).rgb;
        frames[uint3(pixel, layer)] = pack_texel(light, compression(luminance(light)));
    }
}

[numthreads(8, 8, 1)]
void reproject(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint3 local : SV_GroupThreadID, uint index : SV_GroupIndex) {
    int2 corner = int2(group.xy * 8u) - 1;
    [unroll] for (uint round = 0u; round < 2u; round++) {
        uint place = index + 64u * round;
        if (place >= TILE_PLACES) continue;
        int2 texel = clamp_to_screen(corner + int2(tile_offset(place)));
        float3 xyy = to_xyy(color[texel].rgb);
        tile[place] = float4(xyy.xy, xyy.z * compression(xyy.z), depth_key(texel, corner));
    }
    GroupMemoryBarrierWithGroupSync();
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;

    uint own = tile_place(local.xy + 1u);
    float4 low = tile[own];
    float3 current = low.xyz, high = current;
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        if (neighbour == 4u) continue;
        float4 other = tile[tile_place(local.xy) + tile_place(uint2(neighbour % 3u, neighbour / 3u))];
        // These floats are positive, so they order as their bits do, which needs no care for NaN.
        low = asfloat(min(asuint(low), asuint(other)));
        high = asfloat(max(asuint(high), asuint(other.xyz)));
    }
    Occupant now = nearest_occupant(pixel, corner, low.w, constants.has_mask != 0u);
    occupants[pixel] = pack_occupant(now);
    float2 moved_uv = now.motion, uv = (float2(pixel) + 0.5) * view.pixel_uv + moved_uv;
    float rejected = rejection(now, previous_occupants[uint2(clamp(uv * constants.previous_size, 0.0, constants.previous_size - 1.0))], uv);

    // The MSAA resolve averages over a whole pixel, which is wider than four frames can resolve. This takes
    // some of that back, and makes no pixel darker than its darkest neighbour.
    float around = 0.25 * (tile[own - 1u].z + tile[own + 1u].z + tile[own - 10u].z + tile[own + 10u].z);
    current.z = clamp(current.z + SHARPENING * (current.z - around), low.z, high.z + MAX_OVERSHOOT * min(high.z, 1.0));
    high.z = max(high.z, current.z);
    frames[uint3(pixel, view.phase)] = pack_xyy(current);

    [branch] if (rejected >= 1.0 || constants.has_frames == 0u) {
        start_afresh(pixel);
        return;
    }
    float3 stored[3];
    sample_stored(uv, any(moved_uv != 0.0) || any(constants.previous_size != view.size), stored);
    float3 change = float3(1.0, 1.0, exposure_change(current.z)), clamped[3];
    [unroll] for (uint i = 0u; i < 3u; i++) {
        stored[i] = to_xyy(stored[i]) * change;
        clamped[i] = clamp(stored[i], low.xyz, high);
    }
    float2 moved_px = moved_uv * view.size;
    [branch] if (dot(moved_px, moved_px) < square(STILL_PX)) {
        float stillness = 1.0 - length(moved_px) / STILL_PX;
        bool3 has_repeated = note_repeats(pixel, current.z);
        [unroll] for (uint j = 0u; j < 3u; j++) {
            clamped[j].z = clamp(stored[j].z, low.z * (1.0 - 0.1 * stillness), high.z * (1.0 + 0.1 * stillness));
            // Detail finer than a pixel shows in only some frames. Where all repeats, it is no ghost.
            if (has_repeated[j] && all(stored[j] > 0.0)) clamped[j] = lerp(clamped[j], stored[j], stillness);
        }
    } else {
        repeats[pixel] = 0.0;
    }
    [unroll] for (uint age = 0u; age < 3u; age++) {
        frames[uint3(pixel, (view.phase - age - 1u) & 3u)] = pack_xyy(lerp(clamped[age], current, rejected));
    }
}
