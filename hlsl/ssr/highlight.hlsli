// Last frame's colour is what the camera saw. A sunlit floor's highlight can be most of that, and it goes nowhere else.
#ifndef KAJO_SSR_HIGHLIGHT
#define KAJO_SSR_HIGHLIGHT

#include "lib/ggx.hlsli"
#include "lib/surface.hlsli"

// No shadow map is read. A surface is taken to be sunlit from this share of the light that it would then have.
static const float SUNLIT_SHARE = 0.05;
// The colour's mips have blurred any sharper highlight.
static const float SHARPEST_HIGHLIGHT = 0.1;

// The BRDF times π.
float sun_reflectance(Surface surface, float albedo, float3 to_sun, float3 to_viewer) {
    float3 halfway = normalize(to_sun + to_viewer);
    float alpha = ggx_alpha(max(surface.roughness, SHARPEST_HIGHLIGHT));
    float visibility = ggx_visibility(saturate(dot(surface.normal, to_sun)) + 1e-3, saturate(dot(surface.normal, to_viewer)), alpha);
    return albedo + PI * ggx_distribution(surface.normal, halfway, alpha) * visibility * lerp(surface.specular, 1.0, grazing_share(dot(halfway, to_sun)));
}

// The share of a pixel's pre-exposed luminance, `light`, that also leaves towards `to_viewer`. It is never over one, as a
// highlight that one ray found would be noise.
float share_without_highlight(uint2 bits, uint2 pixel, float light, float albedo, float3 to_viewer) {
    float3 to_sun = to_view(view.sun_direction);
    float sunlit_white = dot(unpack_rough_normal(bits), to_sun) * (luminance(view.sun_lux) * exposure[0].scale / PI), share = 1.0;
    [branch] if (sunlit_white > 0.0 && light > SUNLIT_SHARE * albedo * sunlit_white) {
        Surface surface = unpack_surface(bits, 1.0, pixel);
        float seen = sun_reflectance(surface, albedo, to_sun, to_eye_in_view(surface.position)) + 1e-6;
        float sunlit = saturate(4.0 * (light / (seen * sunlit_white) - SUNLIT_SHARE));
        share -= sunlit * saturate(1.0 - sun_reflectance(surface, albedo, to_sun, to_viewer) / seen);
    }
    return share;
}

#endif
