// Takes the layers of the sample that clustering kept for each pixel. The coat becomes a surface of its own,
// which the reflection passes can run on; its depth is the sky's where there is none.
// program REDUCE_LAYERS: compute=reduce_layers
#include "lib/portable.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2DMS<float4> sample_layers;  // as geometry/layers.hlsl writes them
FORMAT(rg8) RWTexture2D<float2> layers;
FORMAT(r32f) RWTexture2D<float> coat_depth;
FORMAT(rg32ui) RWTexture2D<uint2> coat_surfaces;

[numthreads(8, 8, 1)]
void reduce_layers(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    // The four samples lie in four rows.
    float4 kept = sample_layers.Load(clamp_to_screen(int2(surface.pixel)), uint(frac(surface.pixel.y) * 4.0));
    uint bits = uint(round(kept.w * 65535.0));
    float coat = (bits & 255u) / 255.0;
    layers[pixel] = float2(coat, bits >> 8);
    coat_depth[pixel] = coat > 0.0 ? depth[pixel] : SKY_DEPTH;
    uint2 own = pack_surface(kept.xy, float3(1.0 - kept.z, 0.2, 0.0), surface.pixel - float2(pixel & ~1u));
    coat_surfaces[pixel] = coat > 0.0 ? own : without_specular(surfaces[pixel]);
}
