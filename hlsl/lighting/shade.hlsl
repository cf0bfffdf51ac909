// Lights each reduced sample once: sun, lamps, GI, and the screen-space terms that refine the GI.
// COAT is for frames that show a clear coat or a close-up, and AREA for those with an area light or a projected texture.
// SUN_ONLY is for those with no lamp in view.
// program SHADE: compute=shade
// program SHADE_SUN: compute=shade SUN_ONLY=1
// program SHADE_LAYERED: compute=shade COAT=1
// program SHADE_AREA: compute=shade AREA=1
// program SHADE_LAYERED_AREA: compute=shade COAT=1 AREA=1
#include "lib/portable.hlsli"
#include "kajo/effects.hlsli"
#include "lib/blunt.hlsli"
#include "lib/shared_exponent.hlsli"
#include "lib/surface.hlsli"
#include "lighting/layers.hlsli"

struct ShadeConstants {
    uint only_term;       // 0 for all of them
    float max_roughness;  // as the screen-space reflections were given it
};

[[vk::push_constant]] ConstantBuffer<ShadeConstants> constants;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float4> gi_diffuse;       // alpha: how open the probes found their own surroundings
Texture2D<float4> gi_specular;
Texture2D<float4> screen_diffuse;   // light from what occludes, and the share that it occludes
Texture2D<float4> screen_specular;  // likewise
// An albedo can pick out this one's weakest channel, which a shared exponent would band.
FORMAT(rgba16f) RWTexture2D<float4> diffuse_light;
// RGB9E5, as this pass and the next wait for the bus.
FORMAT(r32ui) RWTexture2D<uint> specular_light;
FORMAT(rg8) RWTexture2D<float2> grazing_shares;
#ifdef COAT
Texture2D<float2> layers;  // the coat's strength, and whether it is of the close-up
Texture2D<uint2> coat_surfaces;
Texture2D<float4> coat_gi_specular;
Texture2D<float4> coat_screen_specular;
FORMAT(rgba16f) RWTexture2D<float4> coat_light;
#endif

void store(uint2 pixel, Layers light) {
    diffuse_light[pixel] = float4(storable(light.diffuse.rgb), 1.0);
    specular_light[pixel] = pack_texel(storable(light.specular.rgb), 1.0);
    grazing_shares[pixel] = float2(light.diffuse.a, sqrt(max(light.specular.a, 0.0)));
#ifdef COAT
    coat_light[pixel] = storable(light.coat);
#endif
}

uint2 pixel_of(uint place) { return uint2(place & 0xFFFFu, place >> 16); }

// `place` is the pixel in one register, as which it waits for the lamps.
Layers light_at(uint place, uint2 pixel, float pixel_depth) {
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    Receiver receiver = (Receiver)0;
    receiver.at.position = to_scene(surface.position);
    receiver.at.normal = to_scene(surface.normal);
    receiver.surface = surfaces[pixel].y & 0xFFFFFFu;
    receiver.at.is_lit_from_behind = (receiver.surface & 0xFF0000u) != 0u;
#ifdef COAT
    Surface coat = unpack_surface(coat_surfaces[pixel], pixel_depth, pixel);
    receiver.surface |= uint(layers[pixel].x * 255.0 + 0.5) << 24;
    receiver.at.is_close_up = layers[pixel].y > 0.5;
    receiver.coat_lobe = kajo_pack_halves(float4(to_scene(coat.normal), coat.roughness));
#endif
    uint key = pixel_key(receiver.at.is_close_up, surface.pixel, surface.position);
    Gathered direct = gather_direct(receiver, key);
#ifdef AREA
    direct = gather_areas(direct, receiver, key);
#endif
    pixel = pixel_of(place);

    // The screen-space images are one black texel when their passes are off.
    float2 uv = (float2(pixel) + 0.5) * view.pixel_uv;
    float4 gi = gi_diffuse[pixel];
    float3 irradiance = kajo_diffuse(gi, screen_diffuse.SampleLevel(nearest_clamp, uv, 0.0));
    float4 traced = 0.0;
    [branch] if (glossy_share(roughness_of(receiver), specular_of(receiver), constants.max_roughness) > 0.0) traced = screen_specular.SampleLevel(nearest_clamp, uv, 0.0);
    float3 reflected = kajo_specular(gi, irradiance, gi_specular[pixel], traced);
    float3 coat_reflected = 0.0;
#ifdef COAT
    coat_reflected = kajo_specular(gi, irradiance, coat_gi_specular.SampleLevel(nearest_clamp, uv, 0.0), coat_screen_specular.SampleLevel(nearest_clamp, uv, 0.0));
#endif
    [branch] if (constants.only_term != 0u) {
        if (constants.only_term != TERM_DIRECT) direct = (Gathered)0;
        if (constants.only_term != TERM_INDIRECT_DIFFUSE) irradiance = 0.0;
        if (constants.only_term != TERM_INDIRECT_SPECULAR) reflected = coat_reflected = 0.0;
    }
    return stack_layers(receiver, direct, irradiance, reflected, coat_reflected);
}

[numthreads(8, 8, 1)]
void shade(uint3 thread : SV_DispatchThreadID) {
    uint place = is_on_screen(thread.xy) ? thread.x | thread.y << 16 : ~0u;
    float pixel_depth = depth[min(thread.xy, uint2(view.size) - 1u)];
    Layers light = (Layers)0;
    [branch] if (is_on_screen(thread.xy) && !is_sky(pixel_depth)) light = light_at(place, thread.xy, pixel_depth);
    [branch] if (place != ~0u) store(pixel_of(place), light);
}
