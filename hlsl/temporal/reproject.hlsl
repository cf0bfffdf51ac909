// Moves the three stored frames to the current camera, clamps them in xyY to the current frame's
// neighbourhood, and stores the current frame as the fourth.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program TEMPORAL_REPROJECT: compute=reproject
#include "lib/portable.hlsli"
#include "lib/samplers.hlsli"
#include "lib/view.hlsli"
#include "temporal/frames.hlsli"

struct ReprojectConstants {
    Jitters jitters;
};

[[vk::push_constant]] ConstantBuffer<ReprojectConstants> constants;
Texture2D<float4> color;
Texture2D<float> depth;
Texture2D<float2> motion;
Texture2DArray<float4> previous_frames;
// For each layer, the luminance that it was stored with; negative if that had changed since four
// frames before. Jitter and noise have period 4, so a pixel that nothing disturbs repeats exactly.
Texture2D<float4> previous_repeats;
FORMAT(rgba16f) RWTexture2DArray<float4> frames;
FORMAT(rgba16f) RWTexture2D<float4> repeats;

static const float REPEAT_TOLERANCE = 0.04;
static const float CUBIC_SHARPNESS = 0.7;
static const float SHARPENING = 0.35;

// xyY, then depth.
groupshared float4 tile[100];

float3 to_xyy(float3 rgb) {
    rgb += 1e-7;
    float x = dot(rgb, float3(0.4124, 0.3576, 0.1805)), y = luminance(rgb), z = dot(rgb, float3(0.0193, 0.1192, 0.9505));
    return float3(float2(x, y) / (x + y + z), y);
}

float3 from_xyy(float3 xyy) {
    float3 xyz = float3(xyy.xy, 1.0 - xyy.x - xyy.y) * (xyy.z / xyy.y);
    return float3(dot(xyz, float3(3.240625, -1.537208, -0.498629)), dot(xyz, float3(-0.968931, 1.875756, 0.041518)),
        dot(xyz, float3(0.055710, -0.204021, 1.056996)));
}

// A stored frame is resampled every frame, and bilinear filtering would blur it more each time.
// This is a cubic a little sharper than Catmull-Rom, from five bilinear fetches, without its small corner terms.
float3 sample_stored(float2 uv, uint layer, bool has_moved) {
    [branch] if (!has_moved) return unweigh(previous_frames.SampleLevel(nearest_clamp, float3(uv, layer), 0.0));
    float2 center = floor(uv * view.size - 0.5) + 0.5, t = uv * view.size - center;
    float2 before = -CUBIC_SHARPNESS * t * (1.0 - t) * (1.0 - t), after = -CUBIC_SHARPNESS * t * t * (1.0 - t), inner = 1.0 - before - after;
    float2 middle = (center + (t * t * (3.0 - 2.0 * t) - before) / inner) * view.pixel_uv;
    float2 low = (center - 1.0) * view.pixel_uv, high = (center + 2.0) * view.pixel_uv;
    return unweigh(previous_frames.SampleLevel(linear_clamp, float3(middle, layer), 0.0) * (inner.x * inner.y)
        + previous_frames.SampleLevel(linear_clamp, float3(low.x, middle.y, layer), 0.0) * (before.x * inner.y)
        + previous_frames.SampleLevel(linear_clamp, float3(high.x, middle.y, layer), 0.0) * (after.x * inner.y)
        + previous_frames.SampleLevel(linear_clamp, float3(middle.x, low.y, layer), 0.0) * (inner.x * before.y)
        + previous_frames.SampleLevel(linear_clamp, float3(middle.x, high.y, layer), 0.0) * (inner.x * after.y));
}

float compressed(float light) { return light / (1.0 + light); }

// The MSAA resolve averages over a whole pixel, which is wider than four frames can resolve. This
// factor takes some of that back. It makes no pixel darker than its darkest neighbour.
float sharpening(uint place, float darkest) {
    float own = tile[place].z;
    float around = compressed(tile[place - 1u].z) + compressed(tile[place + 1u].z) + compressed(tile[place - 10u].z) + compressed(tile[place + 10u].z);
    return max(1.0 + SHARPENING * (1.0 - 0.25 * around / compressed(own)), darkest / own);
}

[numthreads(8, 8, 1)]
void reproject(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    for (uint place = index; place < 100u; place += 64u) {
        int2 texel = clamp_to_screen(int2(group.xy * 8u + uint2(place % 10u, place / 10u)) - 1);
        tile[place] = float4(to_xyy(color[texel].rgb), depth[texel]);
    }
    GroupMemoryBarrierWithGroupSync();
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;

    // An edge moves with the nearest surface around it.
    float3 low = 1e9, high = 0.0;
    float nearest_depth = 2.0 * SKY_DEPTH;
    int2 nearest = int2(0, 0);
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        float4 other = tile[index % 8u + index / 8u * 10u + neighbour % 3u + neighbour / 3u * 10u];
        low = min(low, other.xyz);
        high = max(high, other.xyz);
        if (other.w < nearest_depth) {
            nearest_depth = other.w;
            nearest = int2(neighbour % 3u, neighbour / 3u) - 1;
        }
    }
    float2 moved_uv = motion[clamp_to_screen(int2(pixel) + nearest)];
    float2 own_uv = (float2(pixel) + 0.5) * view.pixel_uv, uv = own_uv + moved_uv;
    bool has_history = view.has_history != 0u && all(uv == saturate(uv));
    float stillness = saturate(1.0 - 4.0 * length(moved_uv * view.size));
    float3 current = color[pixel].rgb * sharpening(11u + index % 8u + index / 8u * 10u, low.z);
    low.z *= 1.0 - 0.1 * stillness;
    high.z = max(high.z, luminance(current)) * (1.0 + 0.1 * stillness);

    float light = luminance(current) + 1e-4, history_scale = exposure[0].history_scale;
    float4 before = has_history ? clamp(previous_repeats[pixel] * history_scale, -BRIGHTEST, BRIGHTEST) : 0.0;
    float4 is_current = float4(uint4(0u, 1u, 2u, 3u) == view.phase);
    float expected = dot(abs(before), is_current);
    bool has_repeated = abs(expected - light) < REPEAT_TOLERANCE * light + 1e-3;
    // A frame that is about to be moved or clamped no longer holds what repeated.
    if (!has_repeated || stillness == 0.0) before = -abs(before);
    repeats[pixel] = lerp(before, (has_repeated ? light : -light).xxxx, is_current);

    frames[uint3(pixel, view.phase)] = weigh(current);
    [unroll] for (uint age = 1u; age < 4u; age++) {
        uint layer = (view.phase - age) & 3u;
        float3 stored;
        [branch] if (has_history) {
            stored = storable(sample_stored(uv, layer, any(moved_uv != 0.0)) * history_scale);
            // Detail finer than a pixel shows in only some frames. Where all repeats, it is no ghost.
            float kept = before[layer] > 0.0 ? stillness : 0.0;
            stored = lerp(max(from_xyy(clamp(to_xyy(stored), low, high)), 0.0), stored, kept);
        } else {
            stored = color.SampleLevel(linear_clamp, own_uv + (view.jitter_px - jitter_of(constants.jitters, layer)) * view.pixel_uv, 0.0).rgb;
        }
        frames[uint3(pixel, layer)] = weigh(stored);
    }
}
