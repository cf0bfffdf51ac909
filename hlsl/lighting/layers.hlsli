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
    uint surface;  // three bytes as the reduced G-buffer has them, and the coat's strength
    uint2 coat_lobe;  // halves, to save registers: its normal, then its roughness
};

float roughness_of(Receiver receiver) { return 1.0 - (receiver.surface & 255u) / 255.0; }
// The largest channel of the reflectance at normal incidence.
float specular_of(Receiver receiver) { return square((receiver.surface >> 8 & 255u) / 255.0); }
float translucency_of(Receiver receiver) { return (receiver.surface >> 16 & 255u) / 255.0; }
float coat_of(Receiver receiver) { return (receiver.surface >> 24) / 255.0; }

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
    sum.diffuse += lux * (lerp(saturate(cosine), saturate(-cosine), translucency_of(receiver)) / PI);
    float3 halfway = to_light + receiver.at.to_eye;
    halfway *= rsqrt(max(dot(halfway, halfway), 1e-12));
    float lobe = ggx_lobe(receiver.at.normal, roughness_of(receiver), receiver.at.to_eye, to_light, halfway);
    float grazing = grazing_share(dot(halfway, to_light));
    float2 weights = lobe * fresnel_ends(specular_of(receiver)) * float2(1.0 - grazing, grazing);
    sum.specular += float4(lux * (weights.x + weights.y), luminance(lux) * weights.y);
#ifdef COAT
    [branch] if (receiver.surface >= 1u << 24) {
        float4 coat = kajo_halves_of(receiver.coat_lobe);
        sum.coat += lux * (ggx_lobe(coat.xyz, coat.w, receiver.at.to_eye, to_light, halfway) * lerp(NON_METAL_REFLECTANCE, 1.0, grazing));
    }
#endif
}

static const uint FRONT_LOBE = 0u, BACK_LOBE = 1u, BASE_LOBE = 2u, COAT_LOBE = 3u;

// A GGX lobe's normal and roughness.
float4 gloss_of(Receiver receiver, uint lobe) {
    float4 gloss = float4(receiver.at.normal, roughness_of(receiver));
#ifdef COAT
    [branch] if (lobe == COAT_LOBE) {
        gloss = kajo_halves_of(receiver.coat_lobe);
        gloss.xyz = normalize(gloss.xyz);
    }
#endif
    return gloss;
}

// What scales the reflectances at normal and at grazing incidence.
float2 area_lobe(Highlight own, float4 gloss, float3 to_eye) {
    float3 halfway = normalize(own.to_light + to_eye);
    float grazing = grazing_share(dot(halfway, own.to_light));
    return ggx_albedo(gloss.xyz, to_eye, gloss.w) * own.fitted_share + float2(1.0 - grazing, grazing) * (ggx_lobe(gloss.xyz, gloss.w, to_eye, own.to_light, halfway) * own.steradians);
}

void add_area_lobe(inout Gathered sum, Receiver receiver, Area area, uint seen, uint lobe) {
    Warped warped;
    [branch] if (lobe < BASE_LOBE) {
        warped = warp(area, basis_around(lobe == FRONT_LOBE ? receiver.at.normal : -receiver.at.normal));
    } else {
        float4 gloss = gloss_of(receiver, lobe);
        warped = warp(area, ggx_to_cosine(ltc_table, gloss.xyz, to_eye_in_scene(area.seen_from), max(ggx_alpha(gloss.w), lights.min_alpha)));
    }
    float3 flux = area_flux(area, warped), nits = luminance_of(area, seen);
    [branch] if (lobe < BASE_LOBE) {
        sum.diffuse += nits * (flux.z * (lobe == FRONT_LOBE ? 1.0 - translucency_of(receiver) : translucency_of(receiver)));
    } else {
        float2 weights = area_lobe(highlight_of(area, warped, flux), gloss_of(receiver, lobe), to_eye_in_scene(area.seen_from));
#ifdef COAT
        if (lobe == COAT_LOBE) sum.coat += nits * dot(weights, float2(NON_METAL_REFLECTANCE, 1.0));
#endif
        weights *= lobe == BASE_LOBE ? fresnel_ends(specular_of(receiver)) : 0.0;
        sum.specular += float4(nits * (weights.x + weights.y), luminance(nits) * weights.y);
    }
}

void add_area_light(inout Gathered sum, inout Receiver receiver, uint lamp, uint seen) {
    [loop] for (uint lobe = 0u; lobe <= ((lamps[lamp].flags & IS_STAND_IN) != 0u ? BACK_LOBE : COAT_LOBE); lobe++) {
        Area area = area_anew(lamp, receiver.at.position);
        bool is_present = lobe == BACK_LOBE ? receiver.at.is_lit_from_behind : lobe == BASE_LOBE ? (receiver.surface & 0xFF00u) != 0u : lobe == FRONT_LOBE || receiver.surface >= 1u << 24;
        [branch] if (is_present) add_area_lobe(sum, receiver, area, seen, lobe);
    }
}

#include "lighting/gather.hlsli"

// Adds the indirect light: irradiance over π, and what a perfect reflector with each lobe would show.
Layers stack_layers(Receiver receiver, Gathered sum, float3 irradiance, float3 reflected, float3 coat_reflected) {
    receiver.at.to_eye = to_eye_in_scene(receiver.at.position);
    float3 reflection_tint = receiver.at.is_close_up ? lights.close_up_reflections : 1.0;
    if (receiver.at.is_close_up) irradiance *= lights.close_up_gi;
    Layers layers = (Layers)0;
    float passed = 1.0;
#ifdef COAT
    float4 coat = kajo_halves_of(receiver.coat_lobe);
    float2 coat_albedo = ggx_albedo(coat.xyz, receiver.at.to_eye, coat.w);
    float coat_share = reflected_share(NON_METAL_REFLECTANCE, coat_albedo) * coat_of(receiver);
    passed -= coat_share;
    layers.coat.a = passed;
    layers.coat.rgb = sum.coat * (scattering_gain(NON_METAL_REFLECTANCE, coat_albedo) * coat_of(receiver)) + coat_reflected * reflection_tint * coat_share;
#endif
    float2 albedo = ggx_albedo(receiver.at.normal, receiver.at.to_eye, roughness_of(receiver));
    float2 weights = albedo * fresnel_ends(specular_of(receiver));
    reflected *= reflection_tint;
    float4 specular = sum.specular + float4(reflected * (weights.x + weights.y), luminance(reflected) * weights.y);
    float gain = scattering_gain(specular_of(receiver), albedo);
    layers.specular = float4(specular.rgb * (gain * passed), specular.a / max(luminance(specular.rgb), 1e-12));
    // What the lobe leaves factors into (1 - F0) (under - weights.y). Only the material knows how much of F0 is a
    // metal's, so the first factor is in its albedo.
    float under = 1.0 + albedo.x * (gain - 1.0);
    layers.diffuse = float4((sum.diffuse + irradiance) * (passed * under), weights.y / under);
    return layers;
}

#endif
