// Fills the thin G-buffer, sample by sample, from a buffer.
// program FILL_SAMPLES: vertex=fullscreen_vertex pixel=fill
#include "lib/fullscreen.hlsli"
#include "lib/view.hlsli"

struct GivenSample {
    float4 material;
    float2 normal;
    float depth;
    uint padding;
};

StructuredBuffer<GivenSample> given;

struct Filled {
    float4 normal : SV_Target0;
    float4 material : SV_Target1;
    float2 motion : SV_Target2;
    float depth : SV_Depth;
};

Filled fill(Fullscreen input, uint index : SV_SampleIndex) {
    uint2 pixel = uint2(input.position.xy);
    GivenSample one = given[(pixel.y * uint(view.size.x) + pixel.x) * 4u + index];
    Filled output = {float4(one.normal, 0.0, 1.0), one.material, float2(0.0, 0.0), one.depth};
    return output;
}
