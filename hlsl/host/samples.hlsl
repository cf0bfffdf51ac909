// Turns a host's 4x MSAA G-buffer into the thin one, sample by sample.
// program HOST_SAMPLES: vertex=fullscreen_vertex pixel=import_sample
#include "host/gbuffer.hlsli"
#include "lib/fullscreen.hlsli"

Texture2DMS<float4> host_depth;
Texture2DMS<float4> host_normal;
Texture2DMS<float4> host_roughness;
Texture2DMS<float4> host_motion;

struct ImportedSample {
    float4 normal : SV_Target0;
    float4 material : SV_Target1;
    float2 motion : SV_Target2;
    float depth : SV_Depth;
};

ImportedSample import_sample(Fullscreen input, uint index : SV_SampleIndex) {
    int2 pixel = int2(input.position.xy);
    float distance = distance_m(host_depth.Load(pixel, index).x);
    ImportedSample output;
    output.normal = float4(thin_normal(host_normal.Load(pixel, index)), 0.0, 1.0);
    output.material = float4(thin_material(host_roughness.Load(pixel, index)), 0.0);
    output.motion = thin_motion(host_motion.Load(pixel, index), float2(pixel) + 0.5 + sample_offset_px(index), distance);
    output.depth = is_sky(distance) ? 0.0 : saturate(stored_of(distance));
    return output;
}
