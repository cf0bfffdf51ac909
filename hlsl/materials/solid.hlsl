// The second geometry pass for materials whose lobes the thin G-buffer cannot hold: sheen, anisotropy, a film, tinted
// translucency, skin, hair and eyes. It gathers their direct light itself, as Detroit's clustered forward shading does,
// and takes the indirect light and the coat's from the reduced samples.
// program MATERIAL_EXTENDED: vertex=mesh_vertex pixel=shade_extended
// program HOSTED_MATERIAL_EXTENDED: vertex=mesh_vertex pixel=shade_extended HOSTED=1
// program MATERIAL_AREAS: vertex=mesh_vertex pixel=shade_areas
// program HOSTED_MATERIAL_AREAS: vertex=mesh_vertex pixel=shade_areas HOSTED=1
#define KAJO_GI_NO_WAVES
#define AREA 1
#define SKIN_SCATTER_M DRAWN_MATERIAL.model_values.xyz
#include "geometry/samples.hlsli"
#include "kajo/effects.hlsli"
#include "materials/read.hlsli"
#include "materials/subsurface.hlsli"

Texture2D<float> depth;
Texture2D<float4> gi_diffuse;
Texture2D<float4> gi_specular;
Texture2D<float4> screen_diffuse;
Texture2D<float4> screen_specular;
// What anisotropic.hlsl and `shade_areas` drew. Alpha counts the surfaces at a sample, as a mesh may have two in one place.
Texture2DMS<float4> anisotropic_light;
Texture2DMS<float4> area_light;

bool shows(uint term) { return (constants.flags >> TERM_BIT & 3u) == 0u || (constants.flags >> TERM_BIT & 3u) == term; }

// As RGB9E5.
uint mean_in(Texture2DMS<float4> light, uint2 pixel, uint samples) {
    float4 sum = 0.0;
    [loop] for (; samples != 0u; samples &= samples - 1u) sum += light.Load(pixel, firstbitlow(samples));
    return pack_color(sum.rgb / max(sum.a, 1.0));
}

// Skin's diffuse light comes from the screen, so the lamps add only what shines through.
Receiver lamp_receiver(Receiver receiver) {
    [branch] if (DRAWN_MATERIAL.model == SKIN_MODEL) {
        receiver.back = pack_color(unpack_texel(receiver.front) + unpack_texel(receiver.back));
        receiver.front = 0u;
        receiver.at.is_lit_from_behind = true;
    }
    receiver.at.is_skin = DRAWN_MATERIAL.model == SKIN_MODEL && SKIN_SCATTER_M.x > 0.0;
    return receiver;
}

[earlydepthstencil]
float4 shade_areas(Varyings input, bool is_front : SV_IsFrontFace) : SV_Target0 {
    Stack stack = shape_lobes(material_at(input), input, is_front);
    color_lobes(stack, input, 0.0, 1.0);
    Receiver receiver = lamp_receiver(stack.receiver);
    Gathered direct = gather_areas((Gathered)0, receiver, stack.key);
    return float4(storable(direct.nits), 1.0);
}

[earlydepthstencil]
float4 shade_extended(Varyings input, Coverage coverage, bool is_front : SV_IsFrontFace) : SV_Target0 {
    MaterialData material = material_at(input);
    uint2 pixel = uint2(input.position.xy);
    uint pixel_offsets = unpack_offsets(offsets[pixel]);
    uint samples = own_samples(input, coverage, (pixel_offsets | constants.flags & (IS_ANISOTROPIC | HAS_AREA_LIGHT)) != 0u), environment = 0u, from_areas = 0u;
    [branch] if ((constants.flags & IS_ANISOTROPIC) != 0u) environment = mean_in(anisotropic_light, pixel, samples);
    [branch] if ((constants.flags & HAS_AREA_LIGHT) != 0u) from_areas = mean_in(area_light, pixel, samples);
    uint2 lit = lit_pixel(pixel, pixel_offsets, firstbitlow(samples | 16u));
    Stack stack = shape_lobes(material, input, is_front);
    // The fog dims the lobes themselves, so that nothing of it has to outlast the lamps.
    float under = 1.0 - veil_at(lit).a;
    [branch] if (DRAWN_MATERIAL.coat > 0.0) under *= coat_light[lit].a;
    color_lobes(stack, input, 0.0, under);
    Receiver receiver = stack.receiver;
    float3 color = (unpack_texel(stack.emitted) + unpack_texel(from_areas)) * (shows(TERM_DIRECT) ? under : 0.0);
    float4 between = veil_at(lit);
    color += between.rgb;
    [branch] if (DRAWN_MATERIAL.coat > 0.0) color += coat_light[lit].rgb * (1.0 - between.a);

    float2 uv = (float2(lit) + 0.5) * view.pixel_uv;
    float4 gi = gi_diffuse[lit];
    float3 irradiance = kajo_diffuse(gi, screen_diffuse.SampleLevel(nearest_clamp, uv, 0.0));
    float3 diffuse = unpack_texel(receiver.front) + unpack_texel(receiver.back), sheen_albedo = unpack_texel(receiver.sheen) * stack.sheen_albedo;
    if (DRAWN_MATERIAL.model == SKIN_MODEL) diffuse = 0.0;
    receiver = lamp_receiver(receiver);
    [branch] if (shows(TERM_INDIRECT_DIFFUSE)) color += (diffuse + sheen_albedo) * irradiance * (receiver.at.is_close_up ? lights.close_up_gi : 1.0);
    [branch] if (shows(TERM_INDIRECT_SPECULAR)) {
        float3 reflected;
        [branch] if (receiver.base_shape >> 16 != 0u) {
            reflected = kajo_specular(gi, irradiance, float4(unpack_texel(environment) * under, 1.0), 0.0) * ((constants.flags & GI_IS_OCCLUDED) != 0u ? gi.a : 1.0);
        } else {
            reflected = colored(receiver, BASE_GLOSS, stack.split) * kajo_specular(gi, irradiance, gi_specular[lit], screen_specular.SampleLevel(nearest_clamp, uv, 0.0));
        }
        color += reflected * (receiver.at.is_close_up ? lights.close_up_reflections : 1.0);
    }
    [branch] if (DRAWN_MATERIAL.model == SKIN_MODEL) {
        Finish finish = finish_of(stack.base_color.rgb, stack.metallic_roughness.x, stack.dielectric);
        uint albedo = pack_color(lit_color(finish, float4(1.0, 1.0, 1.0, grazing_shares[lit].x), 0.0) * ((1.0 - between.a) * (1.0 - max3(sheen_albedo) / max(under, 1e-9))));
        color += diffused(diffuse_light, depth, lit, to_view(receiver.at.position), to_view(receiver.at.normal), SKIN_SCATTER_M) * unpack_texel(albedo);
    }
    uint2 waiting = kajo_pack_halves(float4(storable(color), luminance(stack.base_color.rgb)));
    Gathered direct = (Gathered)0;
    [branch] if (shows(TERM_DIRECT)) direct = gather_direct(receiver, stack.key);
    return min(kajo_halves_of(waiting) + float4(storable(direct.nits), 0.0), BRIGHTEST);
}
