// Lights blended surfaces and smooth, thin glass in one pass, with the opaque ones' lamps, shadows, GI and fog. They
// have one sample a pixel, on the reduced samples, so the sub-pixel offsets composite them.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program FORWARD: vertex=mesh_vertex pixel=shade_forward
// program FORWARD_COATED: vertex=mesh_vertex pixel=shade_forward COAT=1
// program FORWARD_AREA: vertex=mesh_vertex pixel=shade_forward COAT=1 AREA=1
// program HOSTED_FORWARD: vertex=mesh_vertex pixel=shade_forward COAT=1 AREA=1 HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#include "fog/lookup.hlsli"
#include "gi/shading.hlsli"
#include "lib/bytes.hlsli"
#include "lib/shared_exponent.hlsli"
#include "lighting/layers.hlsli"
#include "transparency/layer.hlsli"
#include "transparency/sums.hlsli"

// The GI's lookup, the reflections and the lamps' loop each need nearly all the registers of four waves. So all that needs
// no light is done first, and what has to outlast them waits packed. Colours are RGB9E5.
struct Paint {
    uint albedo;
    uint tint;     // of its reflectance. The largest channel is the share of it that is present, and seen through the fog
    uint before;   // what the layers before it let through
    uint unlit;    // what it adds with no light: emission and fog
    uint density;
    uint surface;  // bytes: roughness, the root of the specular intensity, translucency and the grazing reflectance
    float coat;
    uint2 coat_lobe;  // halves
};

// Pre-exposed: irradiance over π, and what a perfect reflector with each lobe would show.
struct Indirect {
    uint2 diffuse;
    uint specular;
    uint coat;
    uint normal;  // which it was looked up for, octahedral
};

uint pack_exposed(float3 nits) { return pack_texel(storable(nits * exposure[0].scale), 1.0); }
float4 shares_of(uint bytes) { return kajo_unsigned_bytes(bytes) / 255.0; }

// The coat's reflection is scaled by the GI along the base's, which saves a lookup.
Indirect indirect_light(Paint paint, float3 position, float3 normal, float3 ray) {
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], position, normal, normal, ray), normal, ray);
    Indirect light = (Indirect)0;
    light.diffuse = kajo_pack_halves(float4(storable(gi.diffuse_nits * exposure[0].scale), 0.0));
    uint2 folded = uint2(to_octahedron(normal) * 32767.5 + 32768.0);
    light.normal = folded.x | folded.y << 16;
    float roughness = shares_of(paint.surface).x;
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
#ifdef COAT
    Bumps coat = coat_bumps(material, input, is_front);
    paint.coat = coat_at(material, input);
    paint.coat_lobe = kajo_pack_halves(float4(to_scene(normalize(coat.normal)), coat.roughness));
    glow *= 1.0 - paint.coat * reflected_share(NON_METAL_REFLECTANCE, ggx_albedo(normalize(coat.normal), -normalize(view_ray(input.position.xy)), coat.roughness));
#endif
    Clear clear = clear_at(material, input, base_color.a, finish, normalize(base.normal), base.roughness);
    if (is_hidden(input, clear, metallic_roughness.x)) discard;

    if (material.is_unlit != 0u) {
        glow = base_color.rgb * exposure[1].scale;
        finish = (Finish)0;
    }
    float3 before = passed_before(input.position);
    float4 fog = fog_before(input.position.xy, input.clip_xy_depth.z);
    LayerSums sums = layer_sums(before, glow * clear.present, clear.passed, fog);
    float specular = max3(finish.reflectance);
    paint.albedo = pack_texel(saturate(finish.albedo), saturate(1.0 - clear.transmission));
    paint.tint = pack_texel((finish.reflectance + 1e-9) / (specular + 1e-9), saturate(clear.present * (1.0 - fog.a)));
    paint.before = pack_texel(saturate(before), 1.0);
    paint.unlit = pack_texel(storable(sums.light.rgb), 1.0);
    paint.density = pack_texel(max(sums.density.rgb, 0.0), 1.0);
    paint.surface = pack_bytes(saturate(float4(base.roughness, sqrt(specular), metallic_roughness.z, finish.grazing)) * 255.0);

    float3 in_view = view_position(input.position.xy, input.clip_xy_depth.z), normal = normalize(base.normal);
    Receiver receiver = (Receiver)0;
    receiver.at.position = to_scene(in_view);
    uint key = pixel_key((constants.flags & IS_CLOSE_UP) != 0u, input.position.xy, in_view);
    float3 ray = to_scene(lobe_direction(normal, to_eye_in_view(in_view), base.roughness));
    Indirect indirect = indirect_light(paint, receiver.at.position, to_scene(normal), ray);

    float4 surface = shares_of(paint.surface);
    receiver.at.normal = from_octahedron(float2(indirect.normal & 0xFFFFu, indirect.normal >> 16) * (2.0 / 65535.0) - 1.0);
    receiver.at.to_eye = to_eye_in_scene(receiver.at.position);
    receiver.at.is_close_up = key >> 16 >= CELL_COUNT;
    receiver.at.is_lit_from_behind = surface.z > 0.0;
    receiver.roughness = surface.x;
    receiver.specular = square(surface.y);
    receiver.translucency = surface.z;
    receiver.coat = paint.coat;
    receiver.coat_lobe = paint.coat_lobe;
    Layers light = stack_layers(receiver, gather_direct(receiver, key), kajo_halves_of(indirect.diffuse).rgb, unpack_texel(indirect.specular), unpack_texel(indirect.coat));

    Finish kept = {unpack_texel(paint.albedo), unpack_texel(paint.tint), shares_of(paint.surface).w};
    float3 lit = (lit_color(kept, light.diffuse, light.specular) + light.coat.rgb) * max3(kept.reflectance);
    before = unpack_texel(paint.before);
    sums.density.rgb = unpack_texel(paint.density);
    sums.light = float4(storable(lit * before + unpack_texel(paint.unlit)), luminance((1.0 - exp(-sums.density.rgb)) * before));
    return sums;
}
