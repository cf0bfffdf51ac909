// The tree's light at a pixel, less what the screen's occluders take away. The probes have seen most occluders already,
// and then hold their light in that direction. So an occluder takes only what they hold there beyond the light that it sends.
#ifndef KAJO_GI_TREE_OCCLUDED
#define KAJO_GI_TREE_OCCLUDED

#include "gi/screen.hlsli"
#include "gi/tree/gather.hlsli"
#include "kajo/effects.hlsli"

// What is done about the screen's occluders: nothing; they are left to `kajo_diffuse`, with the alpha that makes it
// replace the right share; or they are applied here, which saves the lighting pass from reading them.
static const uint OCCLUSION_IGNORED = 0u, OCCLUSION_WEIGHED = 1u, OCCLUSION_APPLIED = 2u;  // shared

struct LookupConstants {
    uint occlusion;
};

[[vk::push_constant]] ConstantBuffer<LookupConstants> constants;
// As lsao/gather.hlsl describes them.
Texture2D<float4> screen_diffuse;
Texture2D<float4> occluded_sides;
// How open the probes found their own surroundings.
FORMAT(r8) RWTexture2D<float> gi_openness;

static const float3 LUMINANCE = float3(0.2126, 0.7152, 0.0722);
// The light beyond what occluders send, in multiples of what plain occlusion would take. Under the least is the probes' own
// error, and the noise of the sweep's steps, which would fray each crease.
static const float LEAST_EXCESS = 0.35, MAX_EXCESS = 6.0;

// Luminance takes the place of green, so that it can be read alone at no cost in registers.
KajoShL2 with_luminance(KajoShL2 light) {
    light.mean.g = dot(light.mean, LUMINANCE);
    light.low[1] = LUMINANCE.r * light.low[0] + LUMINANCE.g * light.low[1] + LUMINANCE.b * light.low[2];
    light.high[1] = LUMINANCE.r * light.high[0] + LUMINANCE.g * light.high[1] + LUMINANCE.b * light.high[2];
    return light;
}

float3 with_green(float3 light) {
    return float3(light.r, max(dot(light, float3(-LUMINANCE.r, 1.0, -LUMINANCE.b) / LUMINANCE.g), 0.0), light.b);
}

// The luminance that arrives from a set of directions whose mean is `d`. The wider the set, the shorter that is.
// The cosine lobe had passed two thirds of band 1 and a quarter of band 2.
float mean_radiance(KajoShL2 light, float3 d) {
    float4 high = float4(d.y * d.z, d.z * d.x, d.x * d.x - d.z * d.z, d.y * d.y - 0.5 * (d.x * d.x + d.z * d.z));
    return light.mean.g + 1.5 * dot(light.low[1].xyz, d) + 4.0 * (light.low[1].w * d.x * d.y + dot(light.high[1], high));
}

// The share of the irradiance, whose pre-exposed luminance is given, that the occluders' light replaces.
// `unknown` is the share of the point's light that no probe gave.
float replaced_share(float4 screen, float3 side, LitPoint at, KajoShL2 light, float irradiance, float unknown) {
    // The more is occluded, the higher that reaches, and the nearer it is to the eye's ray.
    float3 occluded = lerp(side, to_eye_in_scene(at.position), 0.35 * screen.a) + at.normal * (0.5 + 0.3 * screen.a);
    float held = mean_radiance(light, occluded) * exposure[0].scale * screen.a;
    float sent = dot(screen.rgb, LUMINANCE), lost = irradiance * screen.a - sent;
    // What is near stands for more that is out of range, or hidden.
    // Brighter occluders are left to the probes, as one sample of them would be noise.
    float gain = unknown + (lost > 0.0 ? clamp((held - sent) / lost * (1.65 + 4.4 * screen.a) - LEAST_EXCESS, 0.0, MAX_EXCESS) : 0.0);
    // Past plain occlusion, the rest of the light falls off exponentially. A clamp would leave a hard, ragged rim.
    float open = 1.0 - screen.a, left = exp2(-2.0 * screen.a * max(gain - 1.0, 0.0) / max(open, 0.05));
    return min(screen.a * min(gain, 1.0) + open * (1.0 - left), KAJO_MAX_REPLACED);
}

// `light` is from `with_luminance`.
void store_occluded(uint2 pixel, LitPoint at, KajoTreeLight sum, KajoShL2 light) {
    KajoGiSample gi = kajo_tree_sample_along(sum, light, at.normal, at.reflection);
    gi.diffuse_nits = with_green(gi.diffuse_nits);
    gi.reflected_nits = with_green(gi.reflected_nits);
    ScreenGi lit = screen_gi(pixel, at, gi);
    gi_openness[pixel] = lit.diffuse.a;
    [branch] if (constants.occlusion != OCCLUSION_IGNORED) {
        float4 screen = screen_diffuse[pixel];
        float irradiance = dot(lit.diffuse.rgb, LUMINANCE);
        float replaced = replaced_share(screen, occluded_sides[pixel].xyz, at, light, irradiance, gi.sky_share + 2.0 * sum.unseen);
        [branch] if (constants.occlusion == OCCLUSION_APPLIED) {
            lit.diffuse.rgb = lit.diffuse.rgb * (1.0 - replaced) + screen.rgb * (replaced / max(screen.a, 1e-3));
            float dimming = saturate(1.0 - dot(lit.diffuse.rgb, LUMINANCE) / (irradiance + 1e-9));
            lit.diffuse.a = 1.0 - dimming;
            lit.specular.rgb *= 1.0 - dimming * dimmed_share(1.0 - lit.specular.a, at.specular);
        } else {
            lit.diffuse.a = replaced > 0.0 ? (1.0 - screen.a) / (1.0 - replaced) : min(lit.diffuse.a, 1.0 - screen.a);
        }
    }
    gi_diffuse[pixel] = lit.diffuse;
    gi_specular[pixel] = lit.specular;
}

#endif
