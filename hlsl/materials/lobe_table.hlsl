// Tabulates how much light anisotropic GGX and the sheen reflect.
// program LOBE_TABLE: compute=tabulate
#include "lib/portable.hlsli"
#include "materials/microfacets.hlsli"

FORMAT(rgba16f) RWTexture3D<float4> lobe_table;

static const uint SAMPLES = 256u;

float2 split_albedo(float3 to_eye, float2 alpha) {
    float2 sum = 0.0;
    [loop] for (uint i = 0u; i < SAMPLES; i++) {
        float3 halfway = visible_facet(to_eye, alpha, lattice_point(i, SAMPLES)), to_light = reflect(-to_eye, halfway);
        to_light.z = saturate(to_light.z);
        float grazing = grazing_share(dot(to_eye, halfway));
        sum += float2(1.0 - grazing, grazing) * (2.0 * to_light.z * (to_eye.z + stretch_of(to_eye, alpha)) * anisotropic_visibility(to_light, to_eye, alpha));
    }
    return sum / SAMPLES;
}

// Its light is near the horizon, so the directions are even over the hemisphere.
float sheen_albedo(float3 to_eye, float roughness) {
    float sum = 0.0;
    [loop] for (uint i = 0u; i < 4u * SAMPLES; i++) {
        float2 random = lattice_point(i, 4u * SAMPLES);
        float3 to_light = float3(sqrt(1.0 - square(random.x)) * float2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y)), random.x);
        sum += sheen_lobe(to_eye.z, to_light.z, normalize(to_light + to_eye).z, roughness);
    }
    return sum * 2.0 * PI / (4u * SAMPLES);
}

[numthreads(8, 8, 1)]
void tabulate(uint3 texel : SV_DispatchThreadID) {
    float3 at = float3(texel) / (float3(LOBE_TABLE_SIDE, LOBE_TABLE_SIDE, ANISOTROPY_SLICES) - 1.0);
    float n_dot_v = max(square(at.x), 1e-3);
    float3 to_eye = float3(sqrt(saturate(1.0 - square(n_dot_v))), 0.0, n_dot_v);
    [branch] if (texel.z == ANISOTROPY_SLICES) {
        lobe_table[texel] = sheen_albedo(to_eye, at.y);
        return;
    }
    float2 alpha = anisotropic_alpha(at.y, at.z);
    lobe_table[texel] = float4(split_albedo(to_eye, alpha), split_albedo(to_eye.yxz, alpha));
}
