// Within a placed bake's box, its light replaces the main bake's and the reflection probes'.
// program GI_PLACED: compute=lookup_placed
#define GI_FILTERED
#define KAJO_GI_TWO_DIRECTIONS
#include "gi/screen.hlsli"
#include "lib/region.hlsli"

// Its axes are the bake's.
StructuredBuffer<Region> box;

float3 in_bake(float4 scene) { return float3(dot(box[0].x, scene), dot(box[0].y, scene), dot(box[0].z, scene)); }
float3 turned(float3 scene) { return in_bake(float4(scene, 0.0)); }

[numthreads(8, 8, 1)]
void lookup_placed(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    if (is_sky(depth[pixel])) return;
    LitPoint at = point_at(pixel, depth[pixel]);
    if (any(abs(in_bake(float4(at.position, 1.0))) > box[0].half_size_m)) return;
    float3 normal = turned(at.normal);
    KajoGiSample gi = kajo_sample_gi(gi_grid[0], turned(at.position), normal, normal, turned(at.reflection));
    gi = with_open_sky(gi, at.normal, at.reflection);
    gi_diffuse[pixel] = float4(storable(gi.diffuse_nits * exposure[0].scale), 1.0 - gi.occlusion);
    gi_specular[pixel] = float4(storable(gi.reflected_nits * exposure[0].scale), gi_specular[pixel].a);
}
