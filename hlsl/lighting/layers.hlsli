// The material's layer stack under the sun, the lamps and the GI: with COAT a clear coat, then a GGX lobe,
// then diffuse light that leaves on both sides. Each layer gets what those above did not reflect.
// Follows Quantic Dream's "The Lighting Technology of Detroit: Become Human". core/bake/src/trace/brdf.rs is its twin.
#ifndef KAJO_LAYERS
#define KAJO_LAYERS

#include "lib/ggx.hlsli"
#include "lib/halves.hlsli"
#include "lighting/albedo.hlsli"
#include "lighting/area.hlsli"
#include "lighting/direct.hlsli"

struct Receiver {
    Shadowed at;
    float roughness;
    float specular;  // the largest channel of the reflectance at normal incidence
    float translucency;
    float coat;
    uint2 coat_lobe;  // halves, to save registers: its normal, then its roughness
};

// Pre-exposed. The specular lobe's fourth part is the luminance of its grazing share. None has met the coat yet.
struct Gathered {
    float3 diffuse;
    float4 specular;
    float3 coat;
};

// `lit_color` finishes these. Diffuse light is still to be multiplied by albedo, and its alpha is the share that
// grazing reflection takes from it. Specular light is for a grey reflectance, and its alpha is its grazing share.
// The coat's alpha is the share of light that it lets through.
struct Layers {
    float4 diffuse;
    float4 specular;
    float4 coat;
};

float ggx_lobe(float3 normal, float roughness, float3 to_eye, float3 to_light, float3 halfway) {
    float n_dot_l = saturate(dot(normal, to_light)), alpha = max(ggx_alpha(roughness), lights.min_alpha);
    return n_dot_l > 0.0 ? ggx_distribution(normal, halfway, alpha) * ggx_visibility(n_dot_l, facing_eye(normal, to_eye), alpha) * n_dot_l : 0.0;
}

void add_light(inout Gathered sum, Receiver receiver, float3 to_light, float3 lux) {
    float cosine = dot(receiver.at.normal, to_light);
    sum.diffuse += lux * (lerp(saturate(cosine), saturate(-cosine), receiver.translucency) / PI);
    float3 halfway = to_light + receiver.at.to_eye;
    halfway *= rsqrt(max(dot(halfway, halfway), 1e-12));
    float lobe = ggx_lobe(receiver.at.normal, receiver.roughness, receiver.at.to_eye, to_light, halfway);
    float grazing = grazing_share(dot(halfway, to_light));
    float2 weights = lobe * fresnel_ends(receiver.specular) * float2(1.0 - grazing, grazing);
    sum.specular += float4(lux * (weights.x + weights.y), luminance(lux) * weights.y);
#ifdef COAT
    [branch] if (receiver.coat > 0.0) {
        float4 coat = kajo_halves_of(receiver.coat_lobe);
        sum.coat += lux * (ggx_lobe(coat.xyz, coat.w, receiver.at.to_eye, to_light, halfway) * lerp(NON_METAL_REFLECTANCE, 1.0, grazing));
    }
#endif
}

// What scales the reflectances at normal and at grazing incidence.
float2 area_lobe(Area area, float3 normal, float3 to_eye, float roughness) {
    Highlight own = highlight_of(area, ggx_to_cosine(ltc_table, normal, to_eye, max(ggx_alpha(roughness), lights.min_alpha)));
    float3 halfway = normalize(own.to_light + to_eye);
    float grazing = grazing_share(dot(halfway, own.to_light));
    return ggx_albedo(normal, to_eye, roughness) * own.fitted_share + float2(1.0 - grazing, grazing) * (ggx_lobe(normal, roughness, to_eye, own.to_light, halfway) * own.steradians);
}

void add_area_light(inout Gathered sum, Receiver receiver, Area area, float3 nits) {
    float3 normal = receiver.at.normal, to_eye = receiver.at.to_eye;
    sum.diffuse += nits * (area_flux(area, basis_around(normal)).z * (1.0 - receiver.translucency));
    [branch] if (receiver.translucency > 0.0) sum.diffuse += nits * (area_flux(area, basis_around(-normal)).z * receiver.translucency);
    [branch] if ((area.flags & IS_STAND_IN) != 0u) return;
    [branch] if (receiver.specular > 0.0) {
        float2 weights = fresnel_ends(receiver.specular) * area_lobe(area, normal, to_eye, receiver.roughness);
        sum.specular += float4(nits * (weights.x + weights.y), luminance(nits) * weights.y);
    }
#ifdef COAT
    [branch] if (receiver.coat > 0.0) {
        float4 coat = kajo_halves_of(receiver.coat_lobe);
        sum.coat += nits * dot(area_lobe(area, normalize(coat.xyz), to_eye, coat.w), float2(NON_METAL_REFLECTANCE, 1.0));
    }
#endif
}

#include "lighting/gather.hlsli"

// Adds the indirect light: irradiance over π, and what a perfect reflector with each lobe would show.
Layers stack_layers(Receiver receiver, Gathered sum, float3 irradiance, float3 reflected, float3 coat_reflected) {
    float3 reflection_tint = receiver.at.is_close_up ? lights.close_up_reflections : 1.0;
    if (receiver.at.is_close_up) irradiance *= lights.close_up_gi;
    Layers layers = (Layers)0;
    float passed = 1.0;
#ifdef COAT
    float4 coat = kajo_halves_of(receiver.coat_lobe);
    float2 coat_albedo = ggx_albedo(coat.xyz, receiver.at.to_eye, coat.w);
    float coat_share = reflected_share(NON_METAL_REFLECTANCE, coat_albedo) * receiver.coat;
    passed -= coat_share;
    layers.coat.a = passed;
    layers.coat.rgb = sum.coat * (scattering_gain(NON_METAL_REFLECTANCE, coat_albedo) * receiver.coat) + coat_reflected * reflection_tint * coat_share;
#endif
    float2 albedo = ggx_albedo(receiver.at.normal, receiver.at.to_eye, receiver.roughness);
    float2 weights = albedo * fresnel_ends(receiver.specular);
    reflected *= reflection_tint;
    float4 specular = sum.specular + float4(reflected * (weights.x + weights.y), luminance(reflected) * weights.y);
    float gain = scattering_gain(receiver.specular, albedo);
    layers.specular = float4(specular.rgb * (gain * passed), specular.a / max(luminance(specular.rgb), 1e-12));
    // What the lobe leaves factors into (1 - F0) (under - weights.y). Only the material knows how much of F0 is a
    // metal's, so the first factor is in its albedo.
    float under = 1.0 + albedo.x * (gain - 1.0);
    layers.diffuse = float4((sum.diffuse + irradiance) * (passed * under), weights.y / under);
    return layers;
}

#endif
