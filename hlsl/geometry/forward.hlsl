// Lights blended surfaces in one pass, with the opaque ones' lamps, shadows, GI and fog, and blends them into
// the veil. That has one sample a pixel, on the reduced samples, so the sub-pixel offsets composite it.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program FORWARD: vertex=mesh_vertex pixel=shade_forward
// program FORWARD_COATED: vertex=mesh_vertex pixel=shade_forward COAT=1
#define GI_NO_WAVES
#include "geometry/normals.hlsli"
#include "fog/lookup.hlsli"
#include "gi/shading.hlsli"
#include "lib/surface.hlsli"
#include "lighting/layers.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;

float4 shade_forward(Varyings input, bool is_front : SV_IsFrontFace) : SV_Target0 {
    MaterialData material = materials[constants.material];
    float4 base_color = base_color_at(material, input);
    float2 metallic_roughness = metallic_roughness_at(material, input);
    float3 emissive_nits = emission_at(material, input), reflectance = normal_reflectance(material, base_color.rgb, metallic_roughness.x);
    Bumps base = base_bumps(material, input, is_front, metallic_roughness.y);
    Receiver receiver = (Receiver)0;
#ifdef COAT
    Bumps coat = coat_bumps(material, input, is_front);
    receiver.coat = coat_at(material, input);
    receiver.coat_normal = to_scene(normalize(coat.normal));
    receiver.coat_roughness = coat.roughness;
#endif

    // The depth test is made where the pixel's surface was sampled. What the prepass drew as solid fails it.
    uint2 pixel = uint2(input.position.xy);
    float nearness = 1.0 / input.clip_xyw.z, opaque_depth = depth[pixel];
    float2 to_sample = unpack_surface(surfaces[pixel], opaque_depth, pixel).pixel - input.position.xy;
    float ahead = (nearness + dot(float2(ddx_fine(nearness), ddy_fine(nearness)), to_sample)) * opaque_depth - 1.0;
    if (base_color.a <= 0.0 || (!is_sky(opaque_depth) && ahead < (base_color.a >= SOLID_ALPHA ? 2e-4 : -2e-4))) discard;

    float3 in_view = view_position(input.position.xy, input.clip_xyw.z);
    receiver.at.position = to_scene(in_view);
    receiver.at.normal = to_scene(normalize(base.normal));
    receiver.at.to_eye = -normalize(receiver.at.position);
    receiver.at.is_close_up = (constants.flags & IS_CLOSE_UP) != 0u;
    receiver.roughness = base.roughness;
    receiver.specular = max3(reflectance);
    receiver.translucency = material.translucency;

    float scale = exposure[0].scale;
    IndirectLight indirect = indirect_light(receiver.at.position, receiver.at.normal, receiver.at.to_eye, receiver.roughness);
    float3 coat_nits = 0.0;
#ifdef COAT
    coat_nits = indirect_light(receiver.at.position, receiver.coat_normal, receiver.at.to_eye, receiver.coat_roughness).specular_nits;
#endif
    Gathered direct = gather_direct(receiver, input.position.xy, in_view);
    Layers light = stack_layers(receiver, direct, indirect.diffuse_nits * scale, indirect.specular_nits * scale, coat_nits * scale);
    float3 color = lit_color(base_color.rgb * (1.0 - metallic_roughness.x), reflectance, light.diffuse, light.specular) + light.coat + emissive_nits * scale;
    if (material.is_unlit != 0u) color = base_color.rgb * exposure[1].scale;
    return float4(under_veil(storable(color), fog_before(input.position.xy, input.clip_xyw.z)), 1.0) * base_color.a;
}
