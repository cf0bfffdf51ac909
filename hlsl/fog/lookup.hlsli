// The fog between the eye and a point, as a veil.
#ifndef KAJO_FOG_LOOKUP
#define KAJO_FOG_LOOKUP

#include "fog/columns.hlsli"
#include "lib/veil.hlsli"
#include "sky/sky.hlsli"

// The light and the optical depth up to the far side of each froxel.
Texture3D<float4> fog_volume;

static const float FARTHEST_FOG_M = 1e5;

float4 fog_up_to(float2 uv, float slice) {
    return fog_volume.SampleLevel(linear_clamp, float3(uv, (slice - 0.5) / air.froxels.z), 0.0) * saturate(slice);
}

// Past the grid, the open sun and sky light it.
float4 distant_fog(float eye_y, float3 ray, float start_m, float end_m) {
    float y = eye_y + ray.y * start_m, length_m = min(end_m, FARTHEST_FOG_M) - start_m, climb = ray.y * length_m;
    float opacity = opacity_of(mean_density(y + 0.5 * climb, climb) * length_m);
    float3 nits = max(lerp(sky_diffuse_nits(-ray), sky_diffuse_nits(ray), 0.5 + 0.75 * air.anisotropy), 0.0)
        + view.sun_lux * (sun_through_fog(y) * fog_phase(dot(ray, view.sun_direction)));
    return float4(storable(nits * air.albedo * exposure[0].scale), 1.0) * opacity;
}

// The grid is read no further than `last_slice`.
float4 fog_before(float2 pixel, float depth, float last_slice) {
    [branch] if (!has_fog()) return 0.0;
    float2 uv = pixel * view.pixel_uv;
    float wanted = froxel_slice_at(depth), slice = min(wanted, min(last_slice, air.froxels.z));
    float4 whole = fog_up_to(uv, slice);
    // Where the column sees past this surface, its froxels may be lit beyond it. Light from nearer stands in for theirs.
    float bias = saturate(fog_columns.SampleLevel(linear_clamp, uv, 0.0).z - wanted - 1.0);
    [branch] if (bias > 0.0) {
        float4 nearer = fog_up_to(uv, max(slice - 1.5 * bias, min(slice, 1.0)));
        float share = opacity_of(nearer.a) / max(opacity_of(whole.a), 1e-9);
        whole.rgb = lerp(whole.rgb, nearer.rgb / max(share, 0.1), saturate(4.0 * share - 1.0));
    }
    float4 veil = float4(whole.rgb, opacity_of(whole.a));
    [branch] if (wanted > slice) {
        float3 ray = to_scene(view_ray(pixel));
        veil += (1.0 - veil.a) * distant_fog(eye_of(pixel).y, normalize(ray), depth_of_slice(slice) * length(ray), depth * length(ray));
    }
    return veil;
}

// For a point that the pixel's surface does not hide.
float4 fog_before(float2 pixel, float depth) { return fog_before(pixel, depth, air.froxels.z); }

#endif
