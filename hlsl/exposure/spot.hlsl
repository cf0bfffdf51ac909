// The spot meter: one pixel of the lit picture in cd/m², and the scale that it is shown at.
// program SPOT_METER: compute=read_spot
#include "lib/view.hlsli"

struct SpotConstants {
    float2 uv;
};

[[vk::push_constant]] ConstantBuffer<SpotConstants> constants;
StructuredBuffer<Exposure> metered;
Texture2D<float4> color;
RWStructuredBuffer<float4> reading;

[numthreads(1, 1, 1)]
void read_spot() {
    float3 light = color[clamp_to_screen(int2(constants.uv * view.size + view.jitter_px))].rgb;
    reading[0] = float4(light / exposure[0].scale, metered[0].scale);
}
