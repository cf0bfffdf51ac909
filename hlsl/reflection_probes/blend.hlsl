// What a reflection shows where no screen-space ray hits, pre-exposed, from what the GI's lookup found.
// program REFLECTION_BLEND: compute=blend
#include "lib/portable.hlsli"
#include "gi/shading.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<uint4> gi_reflected;
FORMAT(rgba16f) RWTexture2D<float4> gi_specular;

[numthreads(8, 8, 1)]
void blend(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float3 nits = 0.0;
    [branch] if (!is_sky(depth[pixel]) && surface.specular > 0.0) {
        float3 position = to_scene(surface.position);
        Lobe lobe = lobe_of(to_scene(surface.normal), to_eye_in_scene(position), surface.roughness);
        uint4 found = gi_reflected[pixel];
        // An image of two channels reads zero in its third, which names no probe.
        KajoReflectionChoices choices = { found.z, found.w };
        nits = reflection_nits(choices, position, lobe, surface.roughness, kajo_halves_of(found.xy).rgb / exposure[0].scale);
    }
    gi_specular[pixel] = float4(storable(nits * exposure[0].scale), 1.0);
}
