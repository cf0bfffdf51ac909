// Order-independent transparency. The two nearest layers are peeled first, after Everitt, "Interactive
// Order-Independent Transparency". Every layer is then added up, dimmed by those of the two that are before it. So three
// layers are exact, and any more are averaged, as in Maule et al., "Hybrid Transparency".
#ifndef KAJO_TRANSPARENCY_SUMS
#define KAJO_TRANSPARENCY_SUMS

#include "lib/math.hlsli"

Texture2D<float> first_depth;
Texture2D<float> second_depth;
Texture2D<float4> first_passed;
Texture2D<float4> second_passed;

struct LayerSums {
    float4 light : SV_Target0;    // pre-exposed; then the luminance of what it hides
    float4 density : SV_Target1;  // optical depth; then the square of a blur's radius, in pictures' heights
    float2 shift : SV_Target2;    // where what is behind is refracted from, in UV
};

// What the peeled layers before a fragment let through.
float3 passed_before(float4 position) {
    uint2 pixel = uint2(position.xy);
    float3 before = first_depth[pixel] > position.z * 1.000002 ? first_passed[pixel].rgb : 1.0;
    [branch] if (second_depth[pixel] > position.z * 1.000002) before *= second_passed[pixel].rgb;
    return before;
}

// `light` is already less by the share that is not present. `fog` is the veil before the layer.
LayerSums layer_sums(float3 before, float3 light, float3 passed, float4 fog) {
    LayerSums sums = (LayerSums)0;
    sums.light = float4(storable(light * (1.0 - fog.a) + fog.rgb * (1.0 - passed)) * before, luminance(saturate(1.0 - passed) * before));
    sums.density.rgb = -log(clamp(passed, 1e-6, 1.0));
    return sums;
}

// For a layer's further draws.
LayerSums added_light(float3 light) {
    LayerSums sums = (LayerSums)0;
    sums.light.rgb = storable(light);
    return sums;
}

#endif
