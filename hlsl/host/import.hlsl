// Turns a host's G-buffer and colour into what the whole renderer's own passes would have left.
// program HOST_SURFACES: compute=import_surfaces
// program HOST_COLOR: compute=import_color
#include "lib/portable.hlsli"
#include "host/gbuffer.hlsli"

Texture2D<float4> host_depth;
Texture2D<float4> host_normal;
Texture2D<float4> host_roughness;
Texture2D<float4> host_motion;
Texture2D<float4> host_offsets;
Texture2D<float4> host_color;
FORMAT(r32f) RWTexture2D<float> depth;
FORMAT(rg32ui) RWTexture2D<uint2> surfaces;
FORMAT(rg16f) RWTexture2D<float2> motion;
FORMAT(rgba16f) RWTexture2D<float4> color;

// The colour's alpha is the albedo of occluders that are seen from behind. A host gives none.
static const float TYPICAL_ALBEDO = 0.5;

[numthreads(8, 8, 1)]
void import_surfaces(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float distance = distance_m(host_depth[pixel].x);
    float2 in_block_px = host.has_offsets != 0u ? min(host_offsets[pixel].yz * (255.0 / 8.0), 1.875) : float2(pixel & 1u) + 0.5;
    depth[pixel] = distance;
    surfaces[pixel] = is_sky(distance) ? pack_surface(0.5, 0.0, in_block_px)
        : pack_surface(thin_normal(host_normal[pixel]), thin_material(host_roughness[pixel]), in_block_px);
    motion[pixel] = thin_motion(host_motion[pixel], float2(pixel & ~1u) + in_block_px, distance);
}

[numthreads(8, 8, 1)]
void import_color(uint3 thread : SV_DispatchThreadID) {
    if (is_on_screen(thread.xy)) color[thread.xy] = float4(storable(host_color[thread.xy].rgb), TYPICAL_ALBEDO);
}
