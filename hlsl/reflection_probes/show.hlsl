// A debug view: each reflection probe has a colour, blended as its reflection is. Black is the sky alone.
// program REFLECTION_SHOW: compute=show_choice
#include "lib/portable.hlsli"
#include "gi/sample.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
FORMAT(rgba16f) RWTexture2D<float4> shown;

[numthreads(8, 8, 1)]
void show_choice(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float3 normal = to_scene(surface.normal), color = 0.0;
    Choices choices = sample_gi(gi_grid[0], to_scene(surface.position), normal, normal, normal).choices;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float3 hue = 0.5 + 0.45 * cos(2.0 * PI * (unsigned_bytes(choices.probes)[i] * 0.618034 + float3(0.0, 0.333, 0.667)));
        color += hue * hue * (unsigned_bytes(choices.weights)[i] / 255.0);
    }
    shown[pixel] = float4(color * (0.7 + 0.3 * dot(normal, float3(0.36, 0.8, 0.48))), 1.0);
}
