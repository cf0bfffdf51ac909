// Tabulates how much light GGX reflects, by the root of n·v and by roughness: x multiplies the
// reflectance at normal incidence, and y the grazing one. After Karis, "Real Shading in Unreal Engine 4".
// program ALBEDO_TABLE: compute=tabulate
#include "lib/portable.hlsli"
#include "lib/ggx.hlsli"

FORMAT(rg16f) RWTexture2D<float2> albedo_table;

[numthreads(8, 8, 1)]
void tabulate(uint3 texel : SV_DispatchThreadID) {
    const uint count = 512u;
    float2 size;
    albedo_table.GetDimensions(size.x, size.y);
    float2 at = float2(texel.xy) / (size - 1.0);
    float n_dot_v = max(square(at.x), 1e-3), alpha = ggx_alpha(at.y);
    float3 to_eye = float3(sqrt(saturate(1.0 - square(n_dot_v))), 0.0, n_dot_v);

    float2 sum = 0.0;
    for (uint i = 0u; i < count; i++) {
        float3 halfway = sample_visible_normal(to_eye, alpha, lattice_point(i, count));
        float n_dot_l = saturate(reflect(-to_eye, halfway).z);
        // Masking of both directions, over that of the eye's, which the sampling has accounted for.
        float unmasked = 2.0 * n_dot_l * (n_dot_v + ggx_stretch(n_dot_v, alpha)) * ggx_visibility(n_dot_l, n_dot_v, alpha);
        float grazing = grazing_share(dot(to_eye, halfway));
        sum += unmasked * float2(1.0 - grazing, grazing);
    }
    albedo_table[texel.xy] = sum / count;
}
