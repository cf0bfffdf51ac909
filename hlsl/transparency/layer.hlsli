// What a blended surface or a pane of glass lets through, and where it is hidden.
#ifndef KAJO_TRANSPARENCY_LAYER
#define KAJO_TRANSPARENCY_LAYER

#include "geometry/normals.hlsli"
#include "lib/surface.hlsli"
#include "lighting/albedo.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;

struct Clear {
    float present;  // the share of the surface that is there
    float transmission;
    float thickness_m;
    float3 passed;  // of what is behind it
};

// The depth test is made where the pixel's surface was sampled. What the prepass drew as solid fails it.
bool is_hidden(Varyings input, Clear clear, float metallic) {
    uint2 pixel = uint2(input.position.xy);
    float stored = stored_of(input.clip_xy_depth.z), opaque_depth = depth[pixel];
    float2 to_sample = unpack_surface(surfaces[pixel], opaque_depth, pixel).pixel - input.position.xy;
    float ahead = stored + dot(float2(ddx_fine(stored), ddy_fine(stored)), to_sample) - stored_of(opaque_depth);
    float tolerance = IS_ORTHOGRAPHIC ? 1e-5 : 2e-4 * stored_of(opaque_depth);
    bool is_solid = cover_of(clear.present, clear.transmission, metallic) >= SOLID_ALPHA;
    return clear.present <= 0.0 || (!is_sky(opaque_depth) && ahead < (is_solid ? tolerance : -tolerance));
}

// Glass lets through what a diffuse surface of its colour would reflect. `normal` is in view space.
Clear clear_at(MaterialData material, Varyings input, float alpha, Finish finish, float3 normal, float roughness) {
    float2 texel = transmission_at(material, input);
    Clear clear = {presence(material, alpha), material.transmission * texel.x, material.thickness * texel.y * abs(input.tangent.w), float3(0.0, 0.0, 0.0)};
    [branch] if (clear.transmission > 0.0) {
        float3 to_eye = -normalize(view_ray(input.position.xy));
        float specular = max3(finish.reflectance);
        float2 albedo = ggx_albedo(normal, to_eye, roughness);
        float entering = 1.0 + albedo.x * (scattering_gain(specular, albedo) - 1.0) - grazing_rise(finish) * albedo.y * fresnel_ends(specular).y;
        [branch] if (material.coat > 0.0) entering *= 1.0 - material.coat * reflected_share(NON_METAL_REFLECTANCE, ggx_albedo(normal, to_eye, material.coat_roughness));
        clear.passed = finish.albedo * (entering * clear.transmission) * exp(-material.absorption_per_m * clear.thickness_m);
    }
    clear.passed = lerp(1.0, clear.passed, clear.present);
    return clear;
}

#endif
