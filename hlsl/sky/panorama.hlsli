// An equirectangular sky, in the view's sky unit.
#include "lib/math.hlsli"
#include "lib/samplers.hlsli"

Texture2D<float4> panorama;

float3 sample_panorama(float3 direction) {
    float2 size;
    panorama.GetDimensions(size.x, size.y);
    float2 uv = float2(atan2(direction.x, -direction.z) / (2.0 * PI) + 0.5, acos(clamp(direction.y, -1.0, 1.0)) / PI);
    // The sampler wraps around the horizon, but must not wrap from pole to pole.
    uv.y = clamp(uv.y, 0.5 / size.y, 1.0 - 0.5 / size.y);
    return panorama.SampleLevel(linear_repeat, uv, 0.0).rgb;
}
