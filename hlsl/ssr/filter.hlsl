// Averages the reflection rays over neighbours on the same surface, and over time.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program SSR_FILTER: compute=accumulate
#include "lib/portable.hlsli"
#include "lib/neighbourhood.hlsli"
#include "lib/previous.hlsli"

Texture2D<float2> motion;
Texture2D<float4> previous_specular;
FORMAT(rgba16f) RWTexture2D<float4> screen_specular;

[numthreads(8, 8, 1)]
void accumulate(uint3 thread : SV_DispatchThreadID, uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint place = load_tile(group.xy, index);
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float4 center = tile_normal_depth[place];
    Surface surface = unpack_surface(surfaces[pixel], center.w, pixel);
    float sharpness = depth_sharpness(center, pixel);

    float4 mean = 0.0, mean_square = 0.0;
    float total = 0.0;
    [unroll] for (uint neighbour = 0u; neighbour < 9u; neighbour++) {
        uint other = neighbour_place(place, neighbour);
        float weight = same_surface(center, tile_normal_depth[other], sharpness);
        float4 value = tile_value[other];
        mean += value * weight;
        mean_square += value * value * weight;
        total += weight;
    }
    mean /= total;
    float4 spread = sqrt(max(mean_square / total - mean * mean, 0.0));
    // A mirror's picture does not move with its surface, and is noisy only where some rays miss.
    float blur = saturate(max(surface.roughness * 8.0 - 0.25, 4.0 * spread.a));
    float4 result = lerp(tile_value[place], mean, blur);

    // The result is smooth, so the history keeps to the pixel grid and ignores the jitter.
    float2 uv = (float2(pixel) + 0.5) * view.pixel_uv + motion[pixel];
    [branch] if (all(uv == saturate(uv)) && was_visible(surface.position, uv, 1.0 / (sharpness * center.w))) {
        float4 history = storable(previous_specular.SampleLevel(linear_clamp, uv, 0.0)) * float4(exposure[0].history_scale.xxx, 1.0);
        result = lerp(result, clamp(history, mean - spread, mean + spread), 0.7 * blur);
    }
    screen_specular[pixel] = storable(float4(result.rgb, saturate(result.a)));
}
