// The fog before each reduced sample.
// program FOG_VEIL: compute=draw_veil
#include "lib/portable.hlsli"
#include "fog/lookup.hlsli"

Texture2D<float> depth;
FORMAT(rgba16f) RWTexture2D<float4> veil;

[numthreads(8, 8, 1)]
void draw_veil(uint3 thread : SV_DispatchThreadID) {
    if (is_on_screen(thread.xy)) veil[thread.xy] = fog_before(float2(thread.xy) + 0.5, depth[thread.xy]);
}
