// A debug view: each reflection probe has a colour, blended as its reflection is. Black is the sky alone.
// program REFLECTION_SHOW: compute=show_choice
#include "lib/portable.hlsli"
#include "debug/colors.hlsli"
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
    KajoReflectionChoices choices = kajo_sample_gi(gi_grid[0], to_scene(surface.position), normal, normal, normal).choices;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        color += hue_of_number(kajo_unsigned_bytes(choices.probes)[i]) * (kajo_unsigned_bytes(choices.weights)[i] / 255.0);
    }
    shown[pixel] = float4(color * debug_relief(normal), 1.0);
}
