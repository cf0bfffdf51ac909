// Resolves the MSAA colour, and makes the mips that next frame's screen-space passes read.
// program COLOR_RESOLVE: compute=resolve
// program COLOR_RESOLVE_AND_HALVE: compute=resolve HALVE=1
// program COLOR_HALVE: compute=halve
#include "lib/portable.hlsli"
#include "color/glare.hlsli"
#include "lib/wave.hlsli"

Texture2DMS<float4> samples;
Texture2D<float4> finer;
FORMAT(rgba16f) RWTexture2D<float4> color;
FORMAT(rgba16f) RWTexture2D<float4> halved;

uint2 size_of_color() {
    uint2 size;
    color.GetDimensions(size.x, size.y);
    return size;
}

// With HALVE, the size is even, and each quad also makes a texel of the next mip.
[numthreads(64, 1, 1)]
void resolve(uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint2 pixel = quad_pixel(group.xy, index), loaded = min(pixel, size_of_color() - 1u);
    float4 mean = glare_weighted_mean(storable(samples.Load(loaded, 0)), storable(samples.Load(loaded, 1)),
        storable(samples.Load(loaded, 2)), storable(samples.Load(loaded, 3)));
    bool is_inside = all(pixel == loaded);
    if (is_inside) color[pixel] = mean;
#ifdef HALVE
    mean = glare_weighted_mean(mean, QuadReadAcrossX(mean), QuadReadAcrossY(mean), QuadReadAcrossDiagonal(mean));
    if (is_inside && (index & 3u) == 0u) halved[pixel >> 1] = mean;
#endif
}

[numthreads(8, 8, 1)]
void halve(uint3 thread : SV_DispatchThreadID) {
    uint2 size = size_of_color(), finer_size;
    if (any(thread.xy >= size)) return;
    finer.GetDimensions(finer_size.x, finer_size.y);
    // By position, not by doubling the index, so that odd sizes do not shift the picture.
    uint2 low = uint2(max((float2(thread.xy) + 0.5) * float2(finer_size) / float2(size) - 0.5, 0.0));
    uint2 high = min(low + 1u, finer_size - 1u);
    color[thread.xy] = glare_weighted_mean(finer[low], finer[uint2(high.x, low.y)], finer[uint2(low.x, high.y)], finer[high]);
}
