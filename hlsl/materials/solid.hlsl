// The second geometry pass for materials whose lobes the thin G-buffer cannot hold: sheen, anisotropy, a film, tinted
// translucency, skin, hair and eyes. It gathers their direct light itself, as Detroit's clustered forward shading does,
// and takes the indirect light and the coat's from the reduced samples.
// program MATERIAL_EXTENDED: vertex=mesh_vertex pixel=shade_extended
// program HOSTED_MATERIAL_EXTENDED: vertex=mesh_vertex pixel=shade_extended HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#define AREA 1
#define SUBSURFACE 1
#include "geometry/samples.hlsli"
#include "kajo/effects.hlsli"
#include "materials/read.hlsli"
#include "materials/environment.hlsli"
#include "materials/subsurface.hlsli"

Texture2D<float> depth;
Texture2D<float4> gi_diffuse;
Texture2D<float4> gi_specular;
Texture2D<float4> screen_diffuse;
Texture2D<float4> screen_specular;

bool shows(uint term) { return (constants.flags >> TERM_BIT & 3u) == 0u || (constants.flags >> TERM_BIT & 3u) == term; }

[earlydepthstencil]
float4 shade_extended(Varyings input, Coverage coverage, bool is_front : SV_IsFrontFace) : SV_Target0 {
    MaterialData material = material_at(input);
    Texels texels = texels_at(material, input, is_front);
    uint2 pixel = uint2(input.position.xy);
    uint pixel_offsets = unpack_offsets(offsets[pixel]);
    uint2 lit = lit_pixel(pixel, pixel_offsets, firstbitlow(own_samples(input, coverage, pixel_offsets) | 16u));

    float4 coat = float4(0.0, 0.0, 0.0, 1.0);
    [branch] if (material.coat > 0.0) coat = coat_light[lit];
    Receiver receiver = receiver_at(input, texels);
    stack_lobes(receiver, material, input, texels, 0.0, coat.a);
    float3 color = coat.rgb;

    float2 uv = (float2(lit) + 0.5) * view.pixel_uv;
    float4 gi = gi_diffuse[lit];
    float3 irradiance = kajo_diffuse(gi, screen_diffuse.SampleLevel(nearest_clamp, uv, 0.0));
    float3 diffuse = receiver.front + receiver.back;
    [branch] if (material.model == SKIN_MODEL) {
        Finish finish = finish_of(texels.base_color.rgb, texels.metallic_roughness.x, texels.dielectric);
        float3 spread = diffused(diffuse_light, depth, lit, to_view(receiver.at.position), to_view(receiver.at.normal), material.model_values.xyz);
        color += lit_color(finish, float4(spread, grazing_shares[lit].x), 0.0) * (1.0 - max3(receiver.sheen_albedo) / coat.a);
        receiver.back = diffuse;
        receiver.front = diffuse = 0.0;
        receiver.at.scatter_m = material.model_values.xyz;
        receiver.at.is_lit_from_behind = true;
    }
    [branch] if (shows(TERM_INDIRECT_DIFFUSE)) color += (diffuse + receiver.sheen_albedo) * irradiance * (receiver.at.is_close_up ? lights.close_up_gi : 1.0);
    [branch] if (shows(TERM_INDIRECT_SPECULAR)) {
        float3 reflected = 0.0;
        [branch] if (texels.anisotropy.z > 0.0) {
            [loop] for (uint i = 0u; i < (max3(receiver.second.albedo) > 0.0 ? 2u : 1u); i++) {
                Gloss gloss = gloss_at(receiver, i);
                reflected += gloss.albedo * environment_nits(gloss, receiver.at.position, receiver.at.normal) * exposure[0].scale;
            }
            reflected = kajo_specular(gi, irradiance, float4(reflected, 1.0), 0.0) * ((constants.flags & GI_IS_OCCLUDED) != 0u ? gi.a : 1.0);
        } else {
            reflected = receiver.base.albedo * kajo_specular(gi, irradiance, gi_specular[lit], screen_specular.SampleLevel(nearest_clamp, uv, 0.0));
        }
        color += reflected * (receiver.at.is_close_up ? lights.close_up_reflections : 1.0);
    }
    [branch] if (shows(TERM_DIRECT)) color += direct_nits(receiver, input) + texels.emitted * coat.a;
    return float4(fogged(storable(color), lit), luminance(texels.base_color.rgb));
}
