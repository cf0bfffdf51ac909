// Stands in for the line sweep and its gather: marches each slice's two horizons, and integrates the
// cosine lobe between them. Follows Jimenez et al., "Practical Real-Time Strategies for Accurate Indirect
// Occlusion". Its noise has the 3x3 pattern that the same filter then joins.
// program GTAO: compute=occlude
#include "lib/portable.hlsli"
#include "lib/tile_filter.hlsli"

// The slices of a pixel, the steps on each side, and the distance at which an occluder counts a quarter.
StructuredBuffer<float> choice;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
FORMAT(rgba16f) RWTexture2D<float4> screen_diffuse;

// Within a hundredth of a radian.
float quick_acos(float x) {
    float angle = (0.5 * PI - 0.1566 * abs(x)) * sqrt(saturate(1.0 - abs(x)));
    return x >= 0.0 ? angle : PI - angle;
}

// The cosine between the eye and the horizon. A far sample is drawn back towards the `lowest` horizon.
float raise(float horizon, float lowest, Surface receiver, float3 to_eye, float2 pixel, float inverse_range_squared) {
    pixel = floor(clamp(pixel, 0.0, view.size - 1.0));
    float3 to_sample = view_position(pixel + 0.5, depth[uint2(pixel)]) - receiver.position;
    float distance_squared = dot(to_sample, to_sample) + 1e-12, cosine = dot(to_sample, to_eye) * rsqrt(distance_squared);
    return max(horizon, lowest + (cosine - lowest) / square(1.0 + distance_squared * inverse_range_squared));
}

[numthreads(8, 8, 1)]
void occlude(uint3 thread : SV_DispatchThreadID, uint3 local : SV_GroupThreadID) {
    uint2 pixel = uint2(clamp_to_screen(int2(thread.xy)));
    float pixel_depth = depth[pixel], slices = choice[0], steps = choice[1], range_m = choice[2], visible = 0.0, whole = 1e-6;
    Surface receiver = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    [branch] if (!is_sky(pixel_depth)) {
        float3 to_eye = -normalize(receiver.position);
        float radius_px = min(range_m * view.slope_to_pixel.x / pixel_depth, view.size.y), place = place_in_pattern(float2(thread.xy));
        float per_step = 1.0 / steps, inverse_range_squared = 1.0 / square(range_m);
        for (float slice = 0.0; slice < slices; slice++) {
            float angle = (slice + (place + 0.5) / 9.0) * PI / slices, offset = frac(0.5 + (place + 9.0 * slice) * 0.61803399);
            float2 along = float2(cos(angle), sin(angle));
            float3 sideways = float3(along * view.pixel_to_slope.xy, 0.0);
            sideways = normalize(sideways - to_eye * dot(sideways, to_eye));
            // The normal within the slice, whose angle from the eye is n.
            float2 projected = float2(saturate(dot(receiver.normal, to_eye)), dot(receiver.normal, sideways));
            float2 unit = projected * rsqrt(dot(projected, projected) + 1e-8);
            float n = quick_acos(unit.x) * sign(unit.y);
            float2 horizons = float2(-unit.y, unit.y);
            for (float index = offset; index < steps; index++) {
                float2 apart = along * (1.5 + square(index * per_step) * radius_px);
                horizons.x = raise(horizons.x, -unit.y, receiver, to_eye, receiver.pixel + apart, inverse_range_squared);
                horizons.y = raise(horizons.y, unit.y, receiver, to_eye, receiver.pixel - apart, inverse_range_squared);
            }
            float2 doubled = 2.0 * float2(quick_acos(horizons.x), -quick_acos(horizons.y));
            float weight = dot(projected, unit);
            visible += 0.25 * weight * dot(unit.x + doubled * unit.y - cos(doubled - n), 1.0);
            whole += weight * (unit.x + n * unit.y);
        }
    }
    // What the slices hide, so that a bare plane has no noise.
    TileSums around = filter_tile(float4(0.0, 0.0, 0.0, max(whole - visible, 0.0) / slices), 0.0, receiver, local.xy);
    if (is_on_screen(thread.xy)) screen_diffuse[pixel] = around.value / max(around.weight, around.value.a);
}
