// Interference in a thin film. core/bake/src/trace/brdf/film.rs is its twin, and names its source.
#include "lib/ggx.hlsli"

// `is_shifted` is whether a channel's phase is shifted by half a turn.
float3 fringe_color(float path_nm, bool3 is_shifted) {
    float turns = 2.0 * PI * path_nm;
    float4 bands = cos(float4(1.6810e-3, 1.7953e-3, 2.2084e-3, 2.2399e-3) * turns) * exp(-float4(4.3278e-9, 9.3046e-9, 6.6121e-9, 4.5282e-9) * turns * turns);
    float3 xyz = float3(0.846 * bands.x + 0.154 * bands.w, bands.yz);
    return mul(float3x3(2.6897, -1.2759, -0.4138, -1.0221, 1.9783, 0.0438, 0.0612, -0.2245, 1.1633), is_shifted ? -xyz : xyz);
}

// The reflectance at normal incidence with which Schlick's Fresnel gives, at this cosine, what the filmed surface does.
float3 filmed_reflectance(float3 bare, float ior, float thickness_nm, float cosine) {
    float inner_cosine = sqrt(saturate(1.0 - (1.0 - cosine * cosine) / (ior * ior)));
    float path_nm = 2.0 * ior * thickness_nm * inner_cosine, own = square((ior - 1.0) / (ior + 1.0));
    float3 first = fringe_color(path_nm, bare >= own), second = fringe_color(2.0 * path_nm, false);
    float top = lerp(own, 1.0, grazing_share(cosine)), grazing = min(grazing_share(cosine), 0.99), inner_grazing = grazing_share(inner_cosine);
    // One channel at a time needs fewer registers.
    [unroll] for (uint i = 0u; i < 3u; i++) {
        float root = sqrt(min(bare[i], 0.9999)), base_ior = (1.0 + root) / (1.0 - root);
        float bottom = lerp(square((base_ior - ior) / (base_ior + ior)), 1.0, inner_grazing);
        float round_trip = clamp(top * bottom, 1e-5, 0.9999), from_below = square(1.0 - top) * bottom / (1.0 - round_trip);
        float reflected = top + from_below + 2.0 * (from_below - (1.0 - top)) * (sqrt(round_trip) * first[i] + round_trip * second[i]);
        bare[i] = lerp(bare[i], saturate((reflected - grazing) / (1.0 - grazing)), min(thickness_nm / 10.0, 1.0));
    }
    return bare;
}
