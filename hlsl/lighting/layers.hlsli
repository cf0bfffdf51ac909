// The material's layer stack under the sun, the lamps and the GI: with COAT a clear coat, then a GGX lobe,
// then diffuse light that leaves on both sides. Each layer gets what those above did not reflect.
// Follows Quantic Dream's "The Lighting Technology of Detroit: Become Human". core/bake/src/trace/brdf.rs is its twin.
#ifndef KAJO_LAYERS
#define KAJO_LAYERS

#include "lib/ggx.hlsli"
#include "lib/halves.hlsli"
#include "lib/samplers.hlsli"
#include "lighting/direct.hlsli"

static const float NON_METAL_REFLECTANCE = 0.04;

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

float facing_eye(float3 normal, float3 to_eye) { return clamp(abs(dot(normal, to_eye)), 1e-3, 1.0); }

float ggx_lobe(float3 normal, float roughness, float3 to_eye, float3 to_light, float3 halfway) {
    float n_dot_l = saturate(dot(normal, to_light)), alpha = max(ggx_alpha(roughness), lights.min_alpha);
    return n_dot_l > 0.0 ? ggx_distribution(normal, halfway, alpha) * ggx_visibility(n_dot_l, facing_eye(normal, to_eye), alpha) * n_dot_l : 0.0;
}

// The reflectances at normal incidence and at grazing. The second is whole from an IOR of 1.1 up.
float2 fresnel_ends(float specular) { return float2(specular, saturate(400.0 * specular)); }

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

bool receives(Receiver receiver, float n_dot_l) { return n_dot_l > 0.0 || receiver.translucency > 0.0; }

void add_lamp(inout Gathered sum, Receiver receiver, Lamp lamp, uint first_word, float fog_density) {
    LampLight light = light_from(lamp, receiver.at.position, 0.01);
    float cosine = dot(receiver.at.normal, light.to_light), share = light.share * exp(-fog_density * light.distance_m);
    [branch] if (share > 0.0 && receives(receiver, cosine)) {
        share *= sampling_weight(lamp, first_word);
        float3 visible = visibility_of_lamp(receiver.at, lamp, cosine);
        [branch] if (max3(visible) > 0.0) add_light(sum, receiver, light.to_light, lamp.candela * visible * (share * exposure[0].scale));
    }
}

// All that the lights need of a pixel, in one register: its cell of lamps, over 16 bits of noise.
uint pixel_key(bool is_close_up, float2 pixel, float3 in_view) {
    uint cell = is_close_up ? close_up_cell_at(in_view) : cell_at(pixel, -in_view.z);
    return cell << 16 | uint(frac(blue_noise_at(uint2(pixel)) + 0.25 * view.phase) * 65536.0);
}

Gathered gather_direct(Receiver receiver, uint key) {
    Gathered sum = (Gathered)0;
    receiver.at.noise = (key & 0xFFFFu) / 65536.0;
    receiver.at.turn = filter_turn(receiver.at.noise);
    float3 position = receiver.at.position;
    float sun_cosine = dot(receiver.at.normal, view.sun_direction), sun_share = receiver.at.is_close_up ? lights.close_up_sun : 1.0;
    [branch] if (receives(receiver, sun_cosine) && max3(view.sun_lux) * sun_share > 0.0) {
        float3 visible = visibility_of_sun(receiver.at, sun_cosine);
        [branch] if (max3(visible) > 0.0) add_light(sum, receiver, view.sun_direction, view.sun_lux * visible * (sun_through_fog(position.y) * exposure[0].scale));
    }
    [branch] if (lights.lamp_count == 0u) return sum;

    float density = fog_density_at(position.y);
    uint first_word = first_word_of(key >> 16);
    for (uint word = 0u; word < words_per_cell(); word++) {
        uint own = lamp_bits[first_word + word];
#ifdef KAJO_GI_NO_WAVES
        // Every lane counts through the whole word, so that the lamps still load into scalar registers.
        [branch] if (own != 0u) {
            [loop] for (uint bit = 0u; bit < 32u; bit++) {
                [branch] if ((own & 1u << bit) != 0u) add_lamp(sum, receiver, lamps[word * 32u + bit], first_word, density);
            }
        }
#else
        for (uint bits = lamps_of_wave(own); bits != 0u; bits &= bits - 1u) {
            [branch] if ((own & bits & (0u - bits)) != 0u) add_lamp(sum, receiver, lamps[word * 32u + firstbitlow(bits)], first_word, density);
        }
#endif
    }
    return sum;
}

// What GGX reflects of even light, for a reflectance of one at normal incidence and at grazing.
float2 ggx_albedo(float3 normal, float3 to_eye, float roughness) {
    float2 size;
    albedo_table.GetDimensions(size.x, size.y);
    return albedo_table.SampleLevel(linear_clamp, (float2(sqrt(facing_eye(normal, to_eye)), roughness) * (size - 1.0) + 0.5) / size, 0.0);
}

// What further bounces between microfacets multiply a lobe by.
float scattering_gain(float specular, float2 albedo) { return 1.0 + specular * (1.0 / (albedo.x + albedo.y) - 1.0); }

float reflected_share(float specular, float2 albedo) { return dot(albedo, fresnel_ends(specular)) * scattering_gain(specular, albedo); }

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
