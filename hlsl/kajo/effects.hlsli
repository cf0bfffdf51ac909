// Using the images that Kajo's single effects write, as the whole renderer's own lighting pass does.
#ifndef KAJO_EFFECTS
#define KAJO_EFFECTS

// Screen light is last frame's result. Were it all that lit a crevice, errors there would never fade.
static const float KAJO_MAX_REPLACED = 0.95;

// The indirect light of a white surface. Multiply by albedo. With no occlusion image, pass zero.
float3 kajo_diffuse(float4 gi_diffuse, float4 occlusion) {
    // The probes have seen part of these occluders already. Only the rest replaces their light.
    float replaced = clamp(1.0 - (1.0 - occlusion.a) / max(gi_diffuse.a, 0.001), 0.0, KAJO_MAX_REPLACED);
    return lerp(gi_diffuse.rgb, occlusion.rgb / max(occlusion.a, 1e-3), replaced);
}

// What a perfect reflector shows. Multiply by the specular albedo. `diffuse` is the result above.
float3 kajo_specular(float4 gi_diffuse, float3 diffuse, float4 gi_specular, float4 reflections) {
    const float3 luminance = float3(0.2126, 0.7152, 0.0722);
    // What the reflection rays missed is dimmed as the diffuse light was, by the share in the alpha.
    float dimming = saturate((dot(diffuse, luminance) + 1e-6) / (dot(gi_diffuse.rgb, luminance) + 1e-6));
    return reflections.rgb + gi_specular.rgb * ((1.0 - reflections.a) * lerp(1.0, dimming, gi_specular.a));
}

// The highlights of the sun and the lamps, on a surface with this reflectance at normal incidence.
float3 kajo_highlights(float4 direct_specular, float3 reflectance) {
    return direct_specular.rgb * lerp(reflectance / 0.04, float3(1.0, 1.0, 1.0), direct_specular.a);
}

// A pre-exposed colour as it is seen through the fog.
float3 kajo_through_fog(float3 color, float4 fog) { return color * (1.0 - fog.a) + fog.rgb; }

// After clustering: the pixel whose light belongs to one of this pixel's four samples.
uint2 kajo_lit_pixel(uint2 pixel, float4 offsets, uint sample_index) {
    uint offset = uint(offsets.r * 255.0 + 0.5) >> (2u * sample_index);
    return pixel ^ uint2(offset & 1u, (offset >> 1) & 1u);
}

// After clustering: where in the jittered picture this pixel's surface was sampled.
float2 kajo_surface_px(uint2 pixel, float4 offsets) { return float2(pixel & ~1u) + offsets.gb * (255.0 / 8.0); }

#endif
