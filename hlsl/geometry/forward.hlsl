// Lights blended surfaces and smooth, thin glass in one pass, with the opaque ones' lamps, shadows, GI and fog. They
// have one sample a pixel, on the reduced samples, so the sub-pixel offsets composite them.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program FORWARD: vertex=mesh_vertex pixel=shade_forward
// program FORWARD_COATED: vertex=mesh_vertex pixel=shade_forward COAT=1
// program FORWARD_AREA: vertex=mesh_vertex pixel=shade_forward COAT=1 AREA=1
// program HOSTED_FORWARD: vertex=mesh_vertex pixel=shade_forward COAT=1 AREA=1 HOSTED=1
#define KAJO_GI_NO_WAVES
#include "fog/lookup.hlsli"
#include "gi/shading.hlsli"
#include "lib/bytes.hlsli"
#include "lighting/layers.hlsli"
#include "transparency/layer.hlsli"
#include "transparency/sums.hlsli"

// The GI's lookup and the lamps' loop need most of the registers, so what has to outlast them waits as halves.
struct Paint {
    uint2 albedo_shares;  // after the three halves, a byte each for the coat and the grazing reflectance
    uint2 passed_translucency;
    uint2 reflectance_roughness;
    uint2 glow_alpha;  // pre-exposed emission
    uint2 coat_lobe;
    uint2 fog;
};

// Pre-exposed: irradiance over π, and what a perfect reflector with each lobe would show.
struct Indirect {
    uint2 diffuse;
    uint2 specular;
    uint2 coat;
};

uint2 pack_exposed(float3 nits) { return kajo_pack_halves(float4(storable(nits * exposure[0].scale), 0.0)); }

// The coat's reflection is scaled by the GI along the base's, which saves a lookup.
Indirect indirect_light(Paint paint, float3 position, float3 normal, float3 ray) {
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], position, normal, normal, ray), normal, ray);
    Indirect light = (Indirect)0;
    light.diffuse = pack_exposed(gi.diffuse_nits);
    float roughness = kajo_halves_of(paint.reflectance_roughness).w;
    light.specular = pack_exposed(reflection_nits(gi.choices, position, round_lobe(ray, roughness), roughness, gi.reflected_nits));
#ifdef COAT
    float4 coat = kajo_halves_of(paint.coat_lobe);
    ray = lobe_direction(coat.xyz, to_eye_in_scene(position), coat.w);
    light.coat = pack_exposed(reflection_nits(gi.choices, position, round_lobe(ray, coat.w), coat.w, gi.reflected_nits));
#endif
    return light;
}

LayerSums shade_forward(Varyings input, bool is_front : SV_IsFrontFace) {
    MaterialData material = material_at(input);
    float4 base_color = base_color_at(material, input);
    float3 glow = emission_at(material, input) * exposure[0].scale;
    float3 metallic_roughness = metallic_roughness_at(material, input);
    Finish finish = finish_of(base_color.rgb, metallic_roughness.x, dielectric_at(material, input));
    Bumps base = base_bumps(material, input, is_front, metallic_roughness.y);
    Paint paint = (Paint)0;
    float coat_strength = 0.0;
#ifdef COAT
    Bumps coat = coat_bumps(material, input, is_front);
    coat_strength = coat_at(material, input);
    paint.coat_lobe = kajo_pack_halves(float4(to_scene(normalize(coat.normal)), coat.roughness));
    glow *= 1.0 - coat_strength * reflected_share(NON_METAL_REFLECTANCE, ggx_albedo(normalize(coat.normal), -normalize(view_ray(input.position.xy)), coat.roughness));
#endif
    Clear clear = clear_at(material, input, base_color.a, finish, normalize(base.normal), base.roughness);
    if (is_hidden(input, clear, metallic_roughness.x)) discard;

    if (material.is_unlit != 0u) {
        glow = base_color.rgb * exposure[1].scale;
        finish = (Finish)0;
    }
    paint.passed_translucency = kajo_pack_halves(float4(clear.passed, metallic_roughness.z));
    paint.albedo_shares = kajo_pack_halves(float4(finish.albedo * (1.0 - clear.transmission), 0.0));
    paint.albedo_shares.y |= pack_bytes(float4(0.0, 0.0, coat_strength, finish.grazing) * 255.0);
    paint.reflectance_roughness = kajo_pack_halves(float4(finish.reflectance, base.roughness));
    paint.glow_alpha = kajo_pack_halves(float4(storable(glow), clear.present));
    paint.fog = kajo_pack_halves(storable(fog_before(input.position.xy, input.clip_xy_depth.z)));

    float3 in_view = view_position(input.position.xy, input.clip_xy_depth.z), normal = normalize(base.normal);
    Receiver receiver = (Receiver)0;
    receiver.at.position = to_scene(in_view);
    receiver.at.normal = to_scene(normal);
    receiver.at.is_close_up = (constants.flags & IS_CLOSE_UP) != 0u;
    uint key = pixel_key(receiver.at.is_close_up, input.position.xy, in_view);
    float3 ray = to_scene(lobe_direction(normal, to_eye_in_view(in_view), base.roughness));
    Indirect indirect = indirect_light(paint, receiver.at.position, receiver.at.normal, ray);

    float4 reflectance = kajo_halves_of(paint.reflectance_roughness);
    receiver.at.to_eye = to_eye_in_scene(receiver.at.position);
    receiver.roughness = reflectance.w;
    receiver.specular = max3(reflectance.rgb);
    receiver.translucency = kajo_halves_of(paint.passed_translucency).w;
    receiver.at.is_lit_from_behind = receiver.translucency > 0.0;
    receiver.coat = kajo_unsigned_bytes(paint.albedo_shares.y).z / 255.0;
    receiver.coat_lobe = paint.coat_lobe;
    Layers light = stack_layers(receiver, gather_direct(receiver, key), kajo_halves_of(indirect.diffuse).rgb, kajo_halves_of(indirect.specular).rgb, kajo_halves_of(indirect.coat).rgb);

    Finish kept = {kajo_halves_of(paint.albedo_shares).rgb, reflectance.rgb, (paint.albedo_shares.y >> 24) / 255.0};
    float3 lit = lit_color(kept, light.diffuse, light.specular) + light.coat.rgb;
    float4 glow_alpha = kajo_halves_of(paint.glow_alpha);
    return layer_sums(input.position, (lit + glow_alpha.rgb) * glow_alpha.a, kajo_halves_of(paint.passed_translucency).rgb, kajo_halves_of(paint.fog));
}
