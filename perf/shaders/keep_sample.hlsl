// Stands in for clustering: each pixel keeps one fixed sample, as a single-sample G-buffer would.
// program KEEP_SAMPLE: compute=keep
#include "cluster/motion.hlsli"
#include "lib/portable.hlsli"
#include "lib/surface.hlsli"

// The sample that is kept, then whether each sample looks for the kept one of its block that is most like it.
StructuredBuffer<float> choice;
Texture2DMS<float> sample_depth;
Texture2DMS<float2> sample_normal;
Texture2DMS<float4> sample_material;
Texture2DMS<float2> sample_motion;
FORMAT(r8) RWTexture2D<float> offsets;
FORMAT(r32f) RWTexture2D<float> depth;
FORMAT(rg32ui) RWTexture2D<uint2> surfaces;
FORMAT(rg16f) RWTexture2D<float2> motion;

float4 features(uint2 pixel, uint index) {
    int2 inside = clamp_to_screen(int2(pixel));
    return float4(sample_normal.Load(inside, index), sample_material.Load(inside, index).w, sample_depth.Load(inside, index));
}

uint nearest_matches(uint2 pixel, uint kept) {
    uint result = 0u;
    for (uint i = 0u; i < 4u; i++) {
        float4 own = features(pixel, i);
        float least = 1e9;
        uint best = 0u;
        for (uint offset = 0u; offset < 4u; offset++) {
            float4 other = features(pixel ^ uint2(offset & 1u, offset >> 1), kept), apart = abs(other - own);
            // A neighbour must be clearly better than the sample's own pixel.
            float cost = apart.x + apart.y + (apart.z > 0.0 ? 2.0 : 0.0) + 8.0 * apart.w / (own.w + other.w + 1e-12) + (offset > 0u ? 0.05 : 0.0);
            if (other.w > 0.0 && cost < least) {
                least = cost;
                best = offset;
            }
        }
        result |= best << (2u * i);
    }
    return result;
}

[numthreads(8, 8, 1)]
void keep(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    uint kept = uint(choice[0]), pixel_offsets = 0u;
    [branch] if (choice[1] != 0.0) pixel_offsets = nearest_matches(pixel, kept);
    float stored = sample_depth.Load(pixel, kept);
    offsets[pixel] = pixel_offsets / 255.0;
    depth[pixel] = stored > 0.0 ? depth_of(stored) : SKY_DEPTH;
    surfaces[pixel] = pack_surface(sample_normal.Load(pixel, kept), sample_material.Load(pixel, kept).xyz, float2(pixel & 1u) + 0.5 + sample_offset_px(kept));
    motion[pixel] = motion_of(sample_motion.Load(pixel, kept), float2(pixel) + 0.5 + sample_offset_px(kept), stored);
}
