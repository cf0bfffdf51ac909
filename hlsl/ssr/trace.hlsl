// Marches one GGX ray a pixel through the depth buffer. It gives the share of the reflection's cone
// that the screen's surfaces cover, and their colour from last frame, multiplied by that share.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program SSR_TRACE: compute=trace
#include "lib/portable.hlsli"
#include "lib/ggx.hlsli"
#include "lib/previous.hlsli"
#include "lib/surface.hlsli"
#include "lib/wave.hlsli"
#include "sky/sky.hlsli"

struct TraceConstants {
    float thickness_m;
    float widest_cone_m;
    uint shares_rays;
};

[[vk::push_constant]] ConstantBuffer<TraceConstants> constants;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float2> motion;
Texture2D<float4> previous_color;
FORMAT(rgba16f) RWTexture2D<float4> noisy;

static const uint STEPS = 7u;
static const uint HALVINGS = 4u;
static const float FIRST_STEP_PX = 2.0;
static const float SKY_AS_IF_AT_M = 12.0;
static const float NO_HIT = 1e9;

// A ray on the screen, where one over depth is linear in the distance in pixels.
struct Ray {
    float3 origin;  // view space, as are the next two
    float3 direction;
    float3 normal;
    float2 start_px;
    float2 heading;
    float length_px;
    float inverse_depth;
    float inverse_depth_per_px;
    float cone_slope;
    bool ends_at_infinity;
};

// The depth buffer under one point of a ray.
struct Step {
    float distance_px;
    float along_m;
    float surface_depth;
    float behind_m;  // how far behind the surface the ray is, along the camera's ray
    bool is_occluder;
};

float3 sample_direction(Surface surface, uint2 pixel) {
    float3x3 frame = basis_around(surface.normal);
    float3 to_eye = mul(frame, -normalize(surface.position));
    to_eye.z = abs(to_eye.z);
    // A 3x3 block and four frames take 36 evenly spread rays between them, which the filters join.
    // The lobe's far tail is cut, since it is mostly noise.
    float2 random = lattice_point((pixel.x % 3u * 3u + pixel.y % 3u * 4u) % 9u + 9u * view.phase, 36u);
    float3 direction = reflect(-to_eye, sample_visible_normal(to_eye, square(surface.roughness), random * float2(0.85, 1.0)));
    return mul(float3(direction.xy, abs(direction.z)), frame);
}

Ray make_ray(Surface surface, float3 direction) {
    Ray ray;
    ray.origin = surface.position;
    ray.direction = direction;
    ray.normal = surface.normal;
    ray.start_px = surface.pixel;
    ray.inverse_depth = -1.0 / surface.position.z;
    // One ray stands for a part of the lobe; the frames and the filter supply the rest.
    ray.cone_slope = 0.5 * square(surface.roughness);

    float2 drift_px = (direction.xy + surface.position.xy * ray.inverse_depth * direction.z) * view.slope_to_pixel.xy;
    float drift = max(length(drift_px), 1e-6);
    ray.heading = drift_px / drift;
    ray.inverse_depth_per_px = ray.inverse_depth * direction.z / drift;
    float2 to_edge = abs(step(0.0, ray.heading) * (view.size - 1.0) + 0.5 - ray.start_px) / max(abs(ray.heading), 1e-6);
    // A ray that leaves the camera ends at its vanishing point, if that comes before the edge.
    float vanishing_px = direction.z < 0.0 ? 0.999 * drift / -direction.z : NO_HIT;
    ray.ends_at_infinity = vanishing_px < min(to_edge.x, to_edge.y);
    ray.length_px = max(min(min(to_edge.x, to_edge.y), vanishing_px), FIRST_STEP_PX);
    return ray;
}

float2 pixel_at(Ray ray, float distance_px) { return ray.start_px + ray.heading * distance_px; }

float inverse_depth_at(Ray ray, float distance_px) {
    return max(ray.inverse_depth + ray.inverse_depth_per_px * distance_px, 1e-4 * ray.inverse_depth);
}

float along_at(Ray ray, float distance_px) {
    return dot(view_position(pixel_at(ray, distance_px), 1.0 / inverse_depth_at(ray, distance_px)) - ray.origin, ray.direction);
}

Step take_step(Ray ray, float distance_px) {
    float2 pixel = pixel_at(ray, distance_px);
    int2 texel = clamp_to_screen(int2(pixel));
    Step result;
    result.distance_px = distance_px;
    result.along_m = along_at(ray, distance_px);
    result.surface_depth = depth[texel];
    float3 camera_ray = view_position(float2(texel) + 0.5, 1.0);
    result.behind_m = (1.0 / inverse_depth_at(ray, distance_px) - result.surface_depth) * length(camera_ray);
    // The cone is clamped to the receiver's hemisphere, or the receiver would occlude itself.
    float height_m = dot(camera_ray * result.surface_depth - ray.origin, ray.normal);
    result.is_occluder = height_m > result.surface_depth * view.pixel_to_slope.x;
    return result;
}

// The share of the cone's width that lies within a surface of this thickness.
float cone_coverage(Ray ray, Step at, float thickness_m) {
    float radius_m = max(at.along_m * ray.cone_slope, 1e-5);
    return saturate((min(radius_m, thickness_m - at.behind_m) - max(-radius_m, -at.behind_m)) / (2.0 * radius_m));
}

struct March {
    float hit_px;     // the first step that is inside a surface
    float graze_px;   // the step that covers most of the cone
    float coverage;
    float hidden;     // 1 once the ray has gone behind anything
};

// `spacing` is the ratio between neighbouring steps, counting those of the lanes that share the search.
March march(Ray ray, float ratio, float spacing, float offset) {
    March found = {NO_HIT, 0.0, 0.0, 0.0};
    float distance_px = FIRST_STEP_PX * pow(ratio, offset);
    for (uint i = 0u; i < STEPS; i++, distance_px *= ratio) {
        Step at = take_step(ray, distance_px);
        // The linear term follows the step's length, so that no ray slips through a solid wall.
        float thickness_m = constants.thickness_m + 3.0 * (1.0 - 1.0 / spacing) * at.along_m + 2.0 * (at.along_m - along_at(ray, distance_px / spacing));
        if (!at.is_occluder) continue;
        float coverage = cone_coverage(ray, at, thickness_m);
        if (coverage > found.coverage) {
            found.coverage = coverage;
            found.graze_px = distance_px;
        }
        if (at.behind_m > 0.0) found.hidden = 1.0;
        if (at.behind_m > 0.0 && at.behind_m < thickness_m) found.hit_px = min(found.hit_px, distance_px);
    }
    return found;
}

// Narrows a hit down, and returns its distance in pixels and how far it can be trusted.
float2 locate_hit(Ray ray, float front_px, float behind_px) {
    Step front = take_step(ray, front_px), behind = take_step(ray, behind_px);
    for (uint i = 0u; i < HALVINGS; i++) {
        Step middle = take_step(ray, 0.5 * (front.distance_px + behind.distance_px));
        if (middle.is_occluder && middle.behind_m > 0.0) behind = middle; else front = middle;
    }
    float step_m = behind.along_m - front.along_m + behind.surface_depth * view.pixel_to_slope.x;
    float thickness_m = constants.thickness_m + (0.02 + 2.0 * ray.cone_slope) * behind.along_m + 2.0 * step_m;
    float trust = saturate(2.0 - abs(behind.behind_m) / thickness_m);
    // The fail case: the two samples are on different surfaces, so the line between them is none.
    // The surface is then taken to run along the camera's ray.
    if (front.behind_m > 0.0 || front.behind_m < -4.0 * thickness_m) return float2(behind.distance_px, trust);
    float clear = inverse_depth_at(ray, front.distance_px) - 1.0 / front.surface_depth;
    float sunk = 1.0 / behind.surface_depth - inverse_depth_at(ray, behind.distance_px);
    return float2(lerp(front.distance_px, behind.distance_px, saturate(clear / max(clear + sunk, 1e-12))), trust);
}

// Once the lobe is wide, one ray says little about it, and the prefiltered fallback says more.
float reach_weight(Ray ray, float along_m) { return saturate(1.5 - 1.5 * along_m * ray.cone_slope / constants.widest_cone_m); }

float4 hit_light(Ray ray, float distance_px, float roughness) {
    float2 pixel = pixel_at(ray, distance_px);
    int2 texel = clamp_to_screen(int2(pixel));
    float2 uv = previous_uv(pixel, motion[texel]);
    float2 margin = min(uv, 1.0 - uv);
    // The ray meets the side of a surface that the camera does not see, or nears the screen's edge.
    float known = saturate(1.0 - 5.0 * dot(unpack_normal(surfaces[texel]), ray.direction)) * saturate(min(margin.x, margin.y) * 25.0);
    float hit_depth = depth[texel];
    if (is_sky(hit_depth) || !was_visible(view_position(pixel, hit_depth), uv, 0.1)) known = 0.0;
    float along_m = along_at(ray, distance_px);
    float footprint_px = ray.cone_slope * along_m * inverse_depth_at(ray, distance_px) * view.slope_to_pixel.x;
    float3 color = previous_color.SampleLevel(linear_clamp, uv, log2(max(footprint_px, 1.0))).rgb * exposure[0].history_scale;
    // The wider the lobe, the more one bright hit is noise.
    return float4(color / max(1.0, luminance(color) * square(roughness) * 0.5), 1.0) * (known * reach_weight(ray, along_m));
}

// Whether all four rays of the quad start and head nearly alike.
bool quad_agrees(Ray ray, bool traces) {
    float4 first = quad_read(float4(ray.direction, ray.inverse_depth), 0u);
    bool agrees = traces && dot(first.xyz, ray.direction) > 0.997 && abs(first.w - ray.inverse_depth) < 0.05 * first.w;
    return quad_or(agrees ? 0u : 1u) == 0u && constants.shares_rays != 0u;
}

[numthreads(8, 8, 1)]
void trace(uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint2 pixel = quad_pixel(group.xy, index), loaded = uint2(clamp_to_screen(int2(pixel)));
    float pixel_depth = depth[loaded];
    Surface surface = unpack_surface(surfaces[loaded], pixel_depth, loaded);
    bool traces = !is_sky(pixel_depth) && surface.specular > 0.0 && view.has_history != 0u;
    float4 result = 0.0;
    [branch] if (WaveActiveAnyTrue(traces)) {
        Ray ray = make_ray(surface, sample_direction(surface, pixel));
        bool shares = quad_agrees(ray, traces);
        float ratio = pow(ray.length_px / FIRST_STEP_PX, 1.0 / STEPS), spacing = shares ? sqrt(sqrt(ratio)) : ratio;
        // Each lane of a quad takes another quarter of a step, and the frames fill the gaps between those.
        float offset = 1.0 - 0.25 * ((index + view.phase) & 3u) - (shares ? 0.0625 * view.phase : 0.25 * pixel_noise(pixel >> 1));
        March found = march(ray, ratio, spacing, offset);

        // Lanes share only distances, and each keeps its own ray, so no 2x2 blocks show.
        float3 pooled = float3(quad_min(found.hit_px), quad_max(found.coverage), quad_max(found.hidden));
        if (shares) {
            if (pooled.x < NO_HIT) found.coverage = pooled.y;
            found.hit_px = pooled.x;
            found.hidden = pooled.z;
        }

        [branch] if (found.coverage > 0.0) {
            float2 hit = float2(found.graze_px, found.hidden == 0.0 ? 1.0 : 0.0);
            float slack_px = shares ? 2.0 : 0.0;
            [branch] if (found.hit_px < NO_HIT) {
                hit = locate_hit(ray, max(found.hit_px / spacing - slack_px, 0.0), min(found.hit_px + slack_px, ray.length_px));
            }
            result = hit_light(ray, hit.x, surface.roughness) * (found.coverage * hit.y);
        }
        // A ray that stays in view all the way to the sky sees it undimmed, as a floor mirrors a window.
        [branch] if (ray.ends_at_infinity && found.hidden == 0.0 && is_sky(depth[clamp_to_screen(int2(pixel_at(ray, ray.length_px)))])) {
            float3 sky = sky_reflection_nits(to_scene(ray.direction), 0.5 * surface.roughness) * exposure[0].scale;
            result += float4(sky, 1.0) * ((1.0 - result.a) * reach_weight(ray, SKY_AS_IF_AT_M));
        }
    }
    if (is_on_screen(pixel)) noisy[pixel] = traces ? storable(result) : 0.0;
}
