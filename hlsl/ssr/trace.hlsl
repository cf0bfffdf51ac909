// Marches one GGX ray a pixel through the depth buffer, and averages the rays over neighbours on the same
// surface and over time. It gives the share of the reflection's cone that the screen's surfaces cover, and
// their colour from last frame, multiplied by that share.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program SSR_TRACE: compute=trace
#include "lib/portable.hlsli"
#include "lib/blunt.hlsli"
#include "lib/previous.hlsli"
#include "lib/tile_filter.hlsli"
#include "lib/wave.hlsli"
#include "sky/sky.hlsli"
#include "ssr/highlight.hlsli"
#include "ssr/ray.hlsli"

Texture2D<uint2> surfaces;
Texture2D<float2> motion;
Texture2D<float4> previous_color;
Texture2D<float4> previous_specular;
// Nine of 36 evenly spread microfacet slopes, for a roughness of one. A 3x3 block and four frames take them all.
StructuredBuffer<float2> slopes;
FORMAT(rgba16f) RWTexture2D<float4> screen_specular;

// Above these, a cone is wider than what two halvings, or any, would find.
static const float FINELY_LOCATED_ROUGHNESS = 0.25, LOCATED_ROUGHNESS = 0.45;
// Within this distance, the hidden side of a surface faces into a gap that the probes do not know.
static const float HIDDEN_SIDE_M = 0.5;
// A surface that a ray comes out through is mostly seen at a grazing angle, where a pixel spans this many widths of depth.
static const float GRAZING_DEPTH_PX = 16.0;

float3 sample_direction(Surface surface, float2 slope) {
    float3 from_eye = -to_eye_in_view(surface.position);
    float3 sideways = normalize(cross(surface.normal, from_eye) + float3(1e-5, 0.0, 0.0));
    slope *= square(surface.roughness);
    float3 facet = surface.normal + sideways * slope.x + cross(sideways, surface.normal) * slope.y;
    float3 direction = from_eye - facet * (2.0 * dot(from_eye, facet) / (1.0 + dot(slope, slope)));
    return direction - surface.normal * (2.0 * min(dot(direction, surface.normal), 0.0));
}

// Once the lobe is wide, one ray says little about it, and the prefiltered fallback says more.
float reach_weight(Ray ray, float along_m) { return saturate(1.5 - 1.5 * along_m * ray.cone_slope * constants.cones_per_m); }

float4 hit_light(Ray ray, float distance_px, float share, bool is_sharp) {
    float2 hit_uv = uv_at(ray, distance_px), pixel = saturate(hit_uv) * (view.size - 0.01);
    float2 uv = hit_uv + (view.previous_jitter_px - view.jitter_px) * view.pixel_uv + motion[uint2(pixel)], margin = 0.5 - abs(uv - 0.5);
    float along = ray.along_per_px * distance_px, along_m = along / max(inverse_spread_at(ray, distance_px), 1e-9);
    // The ray may meet the side of a surface that the camera does not see. Further off, the probes know that side.
    uint2 bits = surfaces[uint2(pixel)];
    float facing = saturate(1.0 - 6.0 * dot(unpack_rough_normal(bits), ray.direction));
    share *= max(facing, saturate(2.0 - along_m / HIDDEN_SIDE_M)) * saturate(min(margin.x, margin.y) * 25.0) * reach_weight(ray, along_m);
    // A wide cone's colour is blurred over more than a frame's movement uncovers.
    [branch] if (is_sharp) {
        float hit_depth = depth[uint2(pixel)];
        if (is_sky(hit_depth) || !was_visible(view_position(pixel, hit_depth), uv, 0.1)) share = 0.0;
    }
    float mip = log2(ray.cone_slope * along * view.slope_to_pixel.x);
    float4 seen = previous_color.SampleLevel(linear_clamp, uv, mip);
    float light = luminance(seen.rgb) * exposure[0].history_scale;
    float kept = facing * share_without_highlight(bits, uint2(pixel), light, seen.a, -ray.direction);
    // The wider the lobe, the more one bright hit is noise.
    kept /= max(1.0, light * kept * ray.cone_slope);
    // Light comes back out of a gap only after many bounces, so a hidden side returns little unless it is nearly white.
    return float4(seen.rgb * (kept * exposure[0].history_scale), 1.0 - saturate(max(0.2 * seen.a, 3.0 * seen.a - 2.0)) * (1.0 - facing)) * share;
}

// Whether all four rays of the quad start and head nearly alike.
bool quad_agrees(Ray ray, bool traces) {
    float4 first = QuadReadLaneAt(float4(ray.direction, ray.linear_depth.x), 0u);
    bool agrees = traces && dot(first.xyz, ray.direction) > 0.997 && abs(first.w - ray.linear_depth.x) < 0.05 * first.w;
    return quad_or(agrees ? 0u : 1u) == 0u;
}

float4 trace_ray(Surface surface, float2 pixel, uint lane, bool traces) {
    Ray ray = make_ray(surface, sample_direction(surface, slopes[place_in_pattern(pixel)]));
    float octaves = log2(ray.length_px / FIRST_STEP_PX);
    bool is_located = surface.roughness < LOCATED_ROUGHNESS, shares = false;
    // A wide cone fades out soon, and needs fewer steps for the way.
    float steps = is_located ? constants.max_steps * (surface.roughness < FINELY_LOCATED_ROUGHNESS ? 2.0 : 1.0) : min(floor(octaves * 0.07 * constants.max_steps) + 1.0, constants.max_steps);
    float octaves_per_step = octaves / steps, ratio = exp2(octaves_per_step), shrink = 1.0 / ratio;
    // Each lane of a quad takes another quarter of a step, and the frames fill the gaps between those.
    float within_quarter = frac(dot(pixel, float2(0.7548777, 0.5698403))), to_last_step = shrink;
    bool may_share = constants.shares_rays != 0u && WaveActiveAnyTrue(is_located);
    [branch] if (may_share) {
        shares = quad_agrees(ray, traces && is_located);
        within_quarter = shares ? 0.25 * view.phase : within_quarter;
        to_last_step = shares ? exp2(-0.25 * octaves_per_step) : shrink;
    }
    float first_px = FIRST_STEP_PX * exp2(octaves_per_step * (1.0 - 0.25 * (((lane + view.phase) & 3u) + within_quarter)));
    March found = march(ray, first_px, float2(ratio, shrink), steps, (is_located ? 5.0 : 2.0) * (1.0 - to_last_step));

    // Lanes share only distances, and each keeps its own ray, so no 2x2 blocks show.
    [branch] if (may_share) {
        float4 pooled = float4(quad_min(found.hit_px), quad_max(found.coverage), quad_max(found.is_hidden ? 1.0 : 0.0), quad_max(found.last_px));
        if (shares) {
            if (pooled.x < NO_HIT) found.coverage = pooled.y;
            found.hit_px = pooled.x;
            found.is_hidden = pooled.z > 0.0;
            found.last_px = pooled.w;
        }
    }

    float4 result = 0.0;
    bool has_exit = is_located && found.exit_px < NO_HIT;
    [branch] if (traces && (found.coverage > 0.0 || has_exit)) {
        bool has_hit = found.hit_px < NO_HIT;
        float2 hit = float2(has_hit ? found.hit_px : found.graze_px, has_hit || !found.is_hidden ? 1.0 : 0.0);
        [branch] if (has_hit && is_located) {
            float slack_px = shares ? 2.0 : 0.0, back_px = found.hit_px, front_px = back_px * to_last_step;
            // A ray that only passed behind the first thing may still meet the last.
            [loop] while (true) {
                hit = locate_hit(ray, max(front_px - slack_px, 0.0), min(back_px + slack_px, ray.length_px),
                    surface.roughness < FINELY_LOCATED_ROUGHNESS ? 5u : 2u, constants.thickness_m);
                if (hit.y > 0.5 || found.last_px <= back_px) break;
                back_px = found.last_px;
                front_px = back_px * shrink;
            }
        }
        // A ray that passed behind an edge may meet a surface from beneath, as in a drawer or under a shelf.
        [branch] if (has_exit && hit.y <= 0.5) {
            float pixel_m = view.pixel_to_slope.x * spread_at(-surface.position.z);
            hit = locate_hit(ray, found.exit_px, found.exit_px * shrink, 3u, 2.0 * constants.thickness_m + GRAZING_DEPTH_PX * pixel_m);
            found.coverage = 1.0;
        }
        result = hit_light(ray, hit.x, found.coverage * hit.y, is_located);
    }
    // A ray that stays in view all the way to the sky sees it undimmed, as a floor mirrors a window.
    [branch] if (traces && ray.ends_at_infinity && !found.is_hidden) {
        [branch] if (is_sky(take_step(ray, ray.length_px).surface_depth)) {
            float3 sky = sky_reflection_nits(to_scene(ray.direction), 0.5 * surface.roughness) * exposure[0].scale;
            result += float4(sky, 1.0) * ((1.0 - result.a) * reach_weight(ray, SKY_AS_IF_AT_M));
        }
    }
    return result;
}

groupshared uint has_glossy;

[numthreads(64, 1, 1)]
void trace(uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint2 in_tile = quad_pixel(uint2(0u, 0u), index);
    int2 pixel = int2(group.xy * 8u - tile_shift_px() + in_tile);
    uint2 loaded = uint2(clamp(pixel, 0, constants.last_pixel));
    if (index == 0u) has_glossy = 0u;
    GroupMemoryBarrierWithGroupSync();
    uint2 bits = surfaces[loaded];
    Surface surface = unpack_surface(bits, 1.0, loaded);
    float glossy = glossy_share(surface.roughness, surface.specular, constants.max_roughness);
    if (glossy > 0.0) InterlockedOr(has_glossy, 1u);
    GroupMemoryBarrierWithGroupSync();
    [branch] if (has_glossy == 0u) {
        if (all(pixel == int2(loaded))) screen_specular[loaded] = 0.0;
        return;
    }
    // Blunt pixels trace too here, as their neighbours' filter needs all nine rays.
    float pixel_depth = depth[loaded];
    surface = unpack_surface(bits, pixel_depth, loaded);
    bool traces = !is_sky(pixel_depth) && surface.specular > 0.0 && view.has_history != 0u;
    float4 ray = 0.0;
    [branch] if (WaveActiveAnyTrue(traces)) ray = trace_ray(surface, float2(pixel), index, traces);

    TileSums around = filter_tile(ray, square(luminance(ray.rgb)), surface, in_tile);
    if (any(pixel != int2(loaded))) return;

    float4 mean = around.value / around.weight;
    // That of the luminance, and about that of the share if each ray either hits or misses.
    float variance = around.other / around.weight - square(luminance(mean.rgb));
    float2 spread = float2(sqrt(abs(variance) + 1e-9), 2.0 * (mean.a - mean.a * mean.a) + 0.01);
    // A mirror's picture does not move with its surface, and is noisy only where some rays miss.
    float blur = saturate(max(surface.roughness * 8.0 - 0.25, 4.0 * spread.y - 0.04));

    // The result is smooth, so the history keeps to the pixel grid and ignores the jitter. What another
    // surface left there is clamped away.
    float2 uv = (float2(pixel) + 0.5) * view.pixel_uv + motion[loaded];
    float kept = traces && all(abs(uv - 0.5) < 0.5) ? 0.7 * blur : 0.0;
    float4 older = previous_specular.SampleLevel(linear_clamp, uv, 0.0) * float4(exposure[0].history_scale.xxx, 1.0) - mean * glossy;
    // One factor for the light and its share, or the two would no longer fit each other.
    float within = saturate(spread.x * spread.y / max(max(max3(abs(older.rgb)) * spread.y, abs(older.a) * spread.x), 1e-20));
    float4 result = (mean + (ray - mean) * ((1.0 - blur) * (1.0 - kept))) * glossy + older * (within * kept * min(4.0 * glossy, 1.0));
    screen_specular[loaded] = float4(storable(result.rgb), saturate(result.a));
}
