// Lights blended surfaces and smooth, thin glass in one pass, with the opaque ones' lamps, shadows, GI and fog. They
// have one sample a pixel, on the reduced samples, so the sub-pixel offsets composite them.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program FORWARD: vertex=mesh_vertex pixel=shade_forward
// program HOSTED_FORWARD: vertex=mesh_vertex pixel=shade_forward HOSTED=1
// With a coat or area lights, the registers of four waves hold only one kind of light, so each kind has a draw.
// program FORWARD_INDIRECT: vertex=mesh_vertex pixel=shade_indirect COAT=1
// program FORWARD_DIRECT: vertex=mesh_vertex pixel=shade_direct COAT=1 AREA=1
// program FORWARD_AREAS: vertex=mesh_vertex pixel=shade_areas COAT=1 AREA=1
// program HOSTED_FORWARD_INDIRECT: vertex=mesh_vertex pixel=shade_indirect COAT=1 HOSTED=1
// program HOSTED_FORWARD_DIRECT: vertex=mesh_vertex pixel=shade_direct COAT=1 AREA=1 HOSTED=1
// program HOSTED_FORWARD_AREAS: vertex=mesh_vertex pixel=shade_areas COAT=1 AREA=1 HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#include "fog/lookup.hlsli"
#include "gi/shading.hlsli"
#include "lib/bytes.hlsli"
#include "lib/directions.hlsli"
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
    uint surface;  // bytes: smoothness, the root of the specular intensity, translucency and the grazing reflectance
    float coat;
    uint2 coat_lobe;  // halves
    float3 in_view;
    float3 normal;  // in view space
    float roughness;
};

Paint paint_at(Varyings input, bool is_front) {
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
    [branch] if (paint.coat > 0.0) glow *= 1.0 - paint.coat * reflected_share(NON_METAL_REFLECTANCE, ggx_albedo(normalize(coat.normal), -normalize(view_ray(input.position.xy)), coat.roughness));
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
    paint.surface = pack_bytes(saturate(float4(1.0 - base.roughness, sqrt(specular), metallic_roughness.z, finish.grazing)) * 255.0);
    paint.in_view = view_position(input.position.xy, input.clip_xy_depth.z);
    paint.normal = normalize(base.normal);
    paint.roughness = base.roughness;
    return paint;
}

uint pack_exposed(float3 nits) { return pack_texel(storable(nits * exposure[0].scale), 1.0); }
float4 shares_of(uint bytes) { return kajo_unsigned_bytes(bytes) / 255.0; }
float3 ray_of(Paint paint) { return to_scene(lobe_direction(paint.normal, to_eye_in_view(paint.in_view), paint.roughness)); }
uint key_of(Paint paint, Varyings input) { return pixel_key((constants.flags & IS_CLOSE_UP) != 0u, input.position.xy, paint.in_view); }

Receiver receiver_of(Paint paint, float3 normal, bool is_close_up) {
    Receiver receiver = (Receiver)0;
    receiver.at.position = to_scene(paint.in_view);
    receiver.at.normal = normal;
    receiver.at.is_close_up = is_close_up;
    receiver.at.is_lit_from_behind = (paint.surface & 0xFF0000u) != 0u;
    receiver.surface = paint.surface;
#ifdef COAT
    receiver.surface = paint.surface & 0xFFFFFFu | uint(saturate(paint.coat) * 255.0 + 0.5) << 24;
    receiver.coat_lobe = paint.coat_lobe;
#endif
    return receiver;
}

// What reaches the eye.
float3 painted(Paint paint, Layers light) {
    Finish kept = {unpack_texel(paint.albedo), unpack_texel(paint.tint), shares_of(paint.surface).w};
    return (lit_color(kept, light.diffuse, light.specular) + light.coat.rgb) * max3(kept.reflectance) * unpack_texel(paint.before);
}

// With all that needs no light.
LayerSums sums_of(Paint paint, Layers light) {
    LayerSums sums = added_light(painted(paint, light) + unpack_texel(paint.unlit));
    sums.density.rgb = unpack_texel(paint.density);
    sums.light.a = luminance((1.0 - exp(-sums.density.rgb)) * unpack_texel(paint.before));
    return sums;
}

KajoGiSample gi_at(float3 position, float3 normal, float3 ray) { return with_open_sky(kajo_sample_gi(gi_grid[0], position, normal, normal, ray), normal, ray); }

LayerSums shade_forward(Varyings input, bool is_front : SV_IsFrontFace) {
    Paint paint = paint_at(input, is_front);
    uint key = key_of(paint, input);
    float3 position = to_scene(paint.in_view), ray = ray_of(paint);
    KajoGiSample gi = gi_at(position, to_scene(paint.normal), ray);
    uint2 irradiance = kajo_pack_halves(float4(storable(gi.diffuse_nits * exposure[0].scale), 0.0));
    uint normal = pack_direction(to_scene(paint.normal));
    float roughness = 1.0 - shares_of(paint.surface).x;
    uint reflected = pack_exposed(reflection_nits(gi.choices, position, round_lobe(ray, roughness), roughness, gi.reflected_nits));

    Receiver receiver = receiver_of(paint, unpack_direction(normal), key >> 16 >= CELL_COUNT);
    Gathered direct = gather_direct(receiver, key);
    return sums_of(paint, stack_layers(receiver, direct, kajo_halves_of(irradiance).rgb, unpack_texel(reflected), 0.0));
}

LayerSums shade_direct(Varyings input, bool is_front : SV_IsFrontFace) {
    Paint paint = paint_at(input, is_front);
    Receiver receiver = receiver_of(paint, to_scene(paint.normal), (constants.flags & IS_CLOSE_UP) != 0u);
    Gathered direct = gather_direct(receiver, key_of(paint, input));
    return sums_of(paint, stack_layers(receiver, direct, 0.0, 0.0, 0.0));
}

LayerSums shade_areas(Varyings input, bool is_front : SV_IsFrontFace) {
    Paint paint = paint_at(input, is_front);
    Receiver receiver = receiver_of(paint, to_scene(paint.normal), (constants.flags & IS_CLOSE_UP) != 0u);
    Gathered direct = gather_areas((Gathered)0, receiver, key_of(paint, input));
    return added_light(painted(paint, stack_layers(receiver, direct, 0.0, 0.0, 0.0)));
}

// The coat's reflection is scaled by the GI along the base's, which saves a lookup.
LayerSums shade_indirect(Varyings input, bool is_front : SV_IsFrontFace) {
    Paint paint = paint_at(input, is_front);
    Receiver receiver = receiver_of(paint, to_scene(paint.normal), (constants.flags & IS_CLOSE_UP) != 0u);
    // What it shows of a unit of irradiance, of the base's reflection and of the coat's.
    uint3 weights;
    [unroll] for (uint term = 0u; term < 3u; term++) {
        Layers light = stack_layers(receiver, (Gathered)0, float(term == 0u), float(term == 1u), float(term == 2u));
        weights[term] = pack_texel(storable(painted(paint, light)), 1.0);
    }
    float3 position = receiver.at.position, ray = ray_of(paint);
    float4 coat = kajo_halves_of(paint.coat_lobe);
    uint coat_ray = pack_direction(lobe_direction(coat.xyz, to_eye_in_scene(position), coat.w));
    uint roughnesses = kajo_pack_halves(float2(paint.roughness, coat.w));

    KajoGiSample gi = gi_at(position, receiver.at.normal, ray);
    uint2 light = kajo_pack_halves(float4(storable(unpack_texel(weights.x) * gi.diffuse_nits * exposure[0].scale), 0.0));
    uint baked = pack_exposed(gi.reflected_nits), base_ray = pack_direction(ray);
    [loop] for (uint i = 0u; i < 2u; i++) {
        uint weight = i == 0u ? weights.y : weights.z;
        [branch] if (weight != 0u) {
            float roughness = f16tof32(roughnesses >> 16u * i);
            Lobe lobe = round_lobe(unpack_direction(i == 0u ? base_ray : coat_ray), roughness);
            ProbeSum probes = sum_reflection_probes(gi.choices, position, lobe, roughness);
            float3 nits = finished_nits(probes, lobe.ray, roughness, unpack_texel(baked) / exposure[0].scale);
            light = kajo_pack_halves(float4(storable(kajo_halves_of(light).rgb + nits * unpack_texel(weight) * exposure[0].scale), 0.0));
        }
    }
    return added_light(kajo_halves_of(light).rgb);
}
