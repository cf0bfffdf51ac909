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
Texture3D<float4> fresh;
Texture3D<float4> previous_light;
FORMAT(rgba16f) RWTexture3D<float4> froxel_light;
FORMAT(rgba16f) RWTexture3D<float4> fog_volume;

// Alpha is 0 if neither it nor a neighbour was lit.
float4 fresh_light(uint3 froxel, float last_slice) {
    [branch] if (((froxel.x + froxel.y + froxel.z + constants.parity) & 1u) == 0u) return fresh[uint3(froxel.x / 2u, froxel.yz)];
    // A surface cuts this froxel, and its neighbours may have been lit beyond that.
    [branch] if (froxel.z + 1.0 > last_slice) return 0.0;
    // Past an edge, the neighbour on the other side stands in.
    uint2 last = air.froxels.xy - 1u, low = min(uint2(abs(int2(froxel.xy) - 1)), last);
    uint2 high = uint2(froxel.x < last.x ? froxel.x + 1u : low.x, froxel.y < last.y ? froxel.y + 1u : low.y);
    float4 sum = fresh[uint3(low.x / 2u, froxel.yz)] + fresh[uint3(high.x / 2u, froxel.yz)]
        + fresh[uint3(froxel.x / 2u, low.y, froxel.z)] + fresh[uint3(froxel.x / 2u, high.y, froxel.z)];
    return sum / max(sum.a, 1.0);
}

// Times its alpha, which is how far it can be trusted.
float4 light_before(float3 position) {
    float4 clip = mul(view.previous_scene_to_clip, float4(position + view.camera_movement, 1.0));
    float2 uv = clip.xy / max(clip.w, 1e-6) * 0.5 + 0.5;
    float3 uvw = float3(uv + view.previous_jitter_px * view.pixel_uv, froxel_slice_at(max(clip.w, 0.0)) / air.froxels.z);
    [branch] if (constants.fresh_weight >= 1.0 || any(abs(uv - 0.5) > 0.5 + view.pixel_uv)) return 0.0;
    float4 stored = previous_light.SampleLevel(linear_clamp, uvw, 0.0);
    return float4(stored.rgb * exposure[0].history_scale, stored.a);
}

[numthreads(8, 8, 1)]
void integrate(uint3 thread : SV_DispatchThreadID) {
    if (any(thread.xy >= air.froxels.xy)) return;
    float3 ray = to_scene(view_position((float2(thread.xy) + 0.5) * column_px(), 1.0)), light = 0.0;
    float stretch = length(ray), last_slice = fog_columns[thread.xy].z, near = 0.0;
    float4 sum = 0.0;
    for (uint slice = 0u; slice < air.froxels.z; slice++) {
        uint3 froxel = uint3(thread.xy, slice);
        float far = depth_of_slice(slice + 1.0), length_m = (far - near) * stretch;
        float3 middle = ray * (0.5 * (near + far));
        float4 kept = 0.0;
        // The slice after the last that is seen is still read by the filter. It keeps that one's light.
        [branch] if (slice <= last_slice + 1.0) {
            [branch] if (slice <= last_slice) {
                float4 now = fresh_light(froxel, last_slice);
                float4 blend = lerp(light_before(middle), now, constants.fresh_weight);
                if (blend.a > 1e-3) light = storable(blend.rgb / blend.a);
                kept = float4(light, 1.0) * saturate(blend.a);
            }
            float own = optical_depth(ray.y * near, ray.y / stretch, length_m);
            float4 medium = float4(air.albedo, 1.0) * own;
            for (uint i = 0u; i < constants.box_count; i++) {
                FogBox box = fog_boxes[i];
                // Two points a slice, or a box's edge would step from slice to slice.
                float3 apart = ray * (0.25 * (far - near));
                float2 inside_m = float2(depth_inside(box.region, middle - apart), depth_inside(box.region, middle + apart));
                medium += float4(box.albedo, 1.0) * (box.region.value * length_m * dot(saturate(inside_m / box.feather_m), 0.5));
            }
            sum += float4(light * medium.rgb * (exp(-sum.a) * opacity_of(medium.a) / max(medium.a, 1e-12)), medium.a);
        }
        froxel_light[froxel] = kept;
        fog_volume[froxel] = min(sum, BRIGHTEST);
        near = far;
    }
}
