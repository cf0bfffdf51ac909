// The clear sky is the same on both sides of its light, so a small table holds it, and the cube is made from that.
// After Hillaire, "A Scalable and Production Ready Sky and Atmosphere Rendering Technique". Its columns are dense
// towards the light's azimuth, and its rows towards the horizon, which lies on a texel. The moon has a layer of its own.
#include "lib/samplers.hlsli"

static const uint2 SKY_TABLE_SIZE = uint2(48u, 97u);  // shared

// For a light whose azimuth is that of +X.
float3 table_direction(uint2 texel) {
    float2 place = float2(texel) / float2(SKY_TABLE_SIZE - 1u);
    float root = 2.0 * place.y - 1.0, elevation = 0.5 * PI * root * abs(root), azimuth = 0.5 * PI * place.x * (1.0 + place.x);
    return float3(cos(elevation) * cos(azimuth), sin(elevation), cos(elevation) * sin(azimuth));
}

float3 read_table(Texture2DArray<float4> table, uint layer, float3 direction, float3 to_light) {
    float2 level = direction.xz, light = to_light.xz + float2(1e-9, 0.0);
    float azimuth = atan2(abs(level.x * light.y - level.y * light.x), dot(level, light) + 1e-20), elevation = atan2(direction.y, length(level));
    float2 place = float2(sqrt(0.25 + azimuth * (2.0 / PI)) - 0.5, 0.5 + 0.5 * sign(elevation) * sqrt(abs(elevation) * (2.0 / PI)));
    return table.SampleLevel(linear_clamp, float3((place * (SKY_TABLE_SIZE - 1u) + 0.5) / SKY_TABLE_SIZE, layer), 0.0).rgb;
}
