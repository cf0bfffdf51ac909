// Walks each column from the eye. It fills in the froxels that the checkerboard left out, blends them with last
// frame's, and sums the light and the optical depth up to the far side of each.
// After Hillaire, "Physically Based and Unified Volumetric Rendering in Frostbite".
// program FOG_INTEGRATE: compute=integrate
#include "lib/portable.hlsli"
#include "fog/columns.hlsli"
#include "lib/region.hlsli"
#include "lib/samplers.hlsli"

struct FogBox {
    Region region;  // its value is the density
    float3 albedo;
    float feather_m;
};

struct FogIntegrateConstants {
    float fresh_weight;
    uint parity;
    uint box_count;
};

[[vk::push_constant]] ConstantBuffer<FogIntegrateConstants> constants;
StructuredBuffer<FogBox> fog_boxes;
Texture2D<float4> previous_columns;
Texture3D<float4> fresh;
Texture3D<float4> previous_light;
FORMAT(rgba16f) RWTexture3D<float4> froxel_light;
FORMAT(rgba16f) RWTexture3D<float4> fog_volume;

// Alpha is 0 if neither it nor a neighbour was lit. `around` is the neighbours' x in `fresh`, then their y.
float4 fresh_light(uint3 froxel, uint4 around, bool is_cut) {
    uint x = froxel.x / 2u;
    [branch] if (((froxel.x + froxel.y + froxel.z + constants.parity) & 1u) == 0u) return fresh[uint3(x, froxel.yz)];
    // Where a surface cuts a froxel, its neighbours may have been lit beyond that.
    [branch] if (is_cut) return 0.0;
    float4 sum = fresh[uint3(around.x, froxel.yz)] + fresh[uint3(around.y, froxel.yz)] + fresh[uint3(x, around.z, froxel.z)] + fresh[uint3(x, around.w, froxel.z)];
    return sum / max(sum.a, 1.0);
}

// Past an edge, the neighbour on the other side stands in.
uint4 neighbours_of(uint2 column) {
    uint2 last = air.froxels.xy - 1u, low = min(uint2(abs(int2(column) - 1)), last);
    return uint4(low.x / 2u, (column.x < last.x ? column.x + 1u : low.x) / 2u, low.y, column.y < last.y ? column.y + 1u : low.y);
}

// Last frame's light, times its alpha, which is how far it can be trusted.
float4 light_before(float3 clip_xy_depth) {
    float3 clip_xyw = float3(clip_xy_depth.xy, spread_at(clip_xy_depth.z));
    [branch] if (constants.fresh_weight >= 1.0 || max(abs(clip_xyw.x), abs(clip_xyw.y)) >= 1.02 * clip_xyw.z) return 0.0;
    float2 uv = clip_xyw.xy * (0.5 / clip_xyw.z) + (0.5 + view.previous_jitter_px * view.pixel_uv);
    float4 stored = previous_light.SampleLevel(linear_clamp, float3(uv, froxel_slice_at(max(clip_xy_depth.z, 0.0)) / air.froxels.z), 0.0);
    return float4(stored.rgb * exposure[0].history_scale, stored.a);
}

// The boxes' optical depth over a stretch of a ray, times their albedo and then alone.
float4 boxes_along(float3 middle, float3 half_way, float length_m) {
    float4 sum = 0.0;
    for (uint i = 0u; i < constants.box_count; i++) {
        FogBox box = fog_boxes[i];
        [branch] if (depth_inside(box.region, middle) > -0.25 * length_m) {
            // Two points a slice, or a box's edge would step from slice to slice.
            float2 inside_m = float2(depth_inside(box.region, middle - 0.5 * half_way), depth_inside(box.region, middle + 0.5 * half_way));
            sum += float4(box.albedo, 1.0) * (box.region.value * length_m * dot(saturate(inside_m / box.feather_m), 0.5));
        }
    }
    return sum;
}

[numthreads(8, 8, 1)]
void integrate(uint3 thread : SV_DispatchThreadID) {
    if (any(thread.xy >= air.froxels.xy)) return;
    float2 pixel = (float2(thread.xy) + 0.5) * column_px();
    float3 eye = eye_of(pixel), ray = to_scene(view_ray(pixel)), light = 0.0;
    float3 eye_before = eye_before_at(pixel), ray_before = ray_before_at(pixel);
    uint4 around = neighbours_of(thread.xy);
    float stretch = length(ray), last_slice = fog_columns[thread.xy].z, near = 0.0, passed = 1.0;
    float4 sum = 0.0;

    // Nothing reads the rest. The history's image was last written two frames ago, and is cleared as far as that went.
    uint slice_count = min(uint(max(last_slice, previous_columns[thread.xy].w)) + 2u, air.froxels.z);
    for (uint slice = 0u; slice < slice_count; slice++) {
        uint3 froxel = uint3(thread.xy, slice);
        float far = (near + air.slice_scale_m) * exp2(1.0 / FROXELS_PER_OCTAVE) - air.slice_scale_m, middle = 0.5 * (near + far);
        float4 kept = 0.0;
        // The slice after the last that is seen is still read by the filter. It keeps that one's light.
        [branch] if (slice <= last_slice) {
            float4 now = fresh_light(froxel, around, slice + 1.0 > last_slice);
            float4 blend = lerp(light_before(eye_before + ray_before * middle), now, constants.fresh_weight);
            if (blend.a > 1e-3) light = storable(blend.rgb / blend.a);
            kept = float4(light, 1.0) * saturate(blend.a);
        }
        float length_m = (far - near) * stretch;
        float4 medium = float4(air.albedo, 1.0) * mean_density(eye.y + ray.y * middle, ray.y * (far - near)) * length_m
            + boxes_along(eye + ray * middle, ray * (far - middle), length_m);
        float opacity = opacity_of(medium.a);
        sum += float4(light * medium.rgb * (passed * opacity / max(medium.a, 1e-12)), medium.a);
        passed -= passed * opacity;
        froxel_light[froxel] = kept;
        fog_volume[froxel] = float4(sum.rgb, min(sum.a, BRIGHTEST));
        near = far;
    }
}
