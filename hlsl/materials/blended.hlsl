// Lights the blended surfaces that the plain forward pass cannot: those with more lobes, and rough or thick glass.
// Its parts add up, and each has a draw, as no two fit the registers of four waves: the first has diffuse indirect light
// and all that needs none, GLOSS has what one gloss reflects of the environment, DIRECT has the sun and the lamps, and
// AREAS the area lights.
// program FORWARD_EXTENDED: vertex=mesh_vertex pixel=shade_diffuse
// program FORWARD_EXTENDED_GLOSS: vertex=mesh_vertex pixel=shade_gloss
// program FORWARD_EXTENDED_DIRECT: vertex=mesh_vertex pixel=shade_direct
// program FORWARD_EXTENDED_AREAS: vertex=mesh_vertex pixel=shade_areas
// program HOSTED_FORWARD_EXTENDED: vertex=mesh_vertex pixel=shade_diffuse HOSTED=1
// program HOSTED_FORWARD_EXTENDED_GLOSS: vertex=mesh_vertex pixel=shade_gloss HOSTED=1
// program HOSTED_FORWARD_EXTENDED_DIRECT: vertex=mesh_vertex pixel=shade_direct HOSTED=1
// program HOSTED_FORWARD_EXTENDED_AREAS: vertex=mesh_vertex pixel=shade_areas HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#define AREA 1
#define GLASS 1
#include "fog/lookup.hlsli"
#include "materials/read.hlsli"
#include "materials/environment.hlsli"
#include "transparency/refraction.hlsli"
#include "transparency/sums.hlsli"

// What glass shows of the opaque picture, and the ray for what that lacks.
struct SeenThrough {
    float2 shift_uv;
    float blur;  // in pictures' heights
    float on_screen;
    float3 direction;
    float inside_m;
};

// `alpha` is the width of the lobe in which it scatters.
SeenThrough seen_through(MaterialData material, Varyings input, float3 normal, float thickness_m, float curvature, float alpha) {
    float own_depth = input.clip_xy_depth.z;
    float3 position = view_position(input.position.xy, own_depth);
    float m_per_depth = length(view_ray(input.position.xy));
    float room_m = max(depth[uint2(input.position.xy)] - own_depth, 0.0) * m_per_depth;
    Refracted ray = {position, -to_eye_in_view(position), 0.0};
    float3 met = float3(input.position.xy, min(room_m, 1e3 * own_depth));
    [branch] if (thickness_m > 0.0) {
        ray = refract_through(position, normal, material.ior, thickness_m, curvature, room_m);
        met = meet_picture(ray, input.position.xy, own_depth);
    }
    float2 within_px = min(met.xy, view.size - met.xy) + 0.5, own_px = min(input.position.xy, view.size - input.position.xy);
    float2 kept = saturate(within_px / min(own_px + 0.5, 0.05 * view.size.y));
    float blur = blur_of(alpha, own_depth, met.z + 0.5 * ray.inside_m);
    SeenThrough seen = {(clamp(met.xy, 0.0, view.size) - input.position.xy) * view.pixel_uv, min(blur, 1.0), kept.x * kept.y, ray.direction, ray.inside_m};
    seen.on_screen *= mean_share_in_picture(met.xy, blur, alpha, own_depth, m_per_depth);
    return seen;
}

struct Layer {
    Stack stack;
    Clear clear;
    float curvature;
    float under;  // what its coat lets through
};

Layer layer_at(Varyings input, bool is_front) {
    MaterialData material = material_at(input);
    Layer layer;
    layer.curvature = curvature_at(input);
    Bumps bumps = coat_bumps(material, input, is_front);
    float strength = coat_at(material, input);
    uint coat_normal = 0u, coat = 0u;
    layer.under = 1.0;
    [branch] if (strength > 0.0) {
        float3 normal = normalize(bumps.normal);
        float2 split = ggx_albedo(normal, -normalize(view_ray(input.position.xy)), bumps.roughness);
        coat_normal = pack_direction(to_scene(normal));
        coat = kajo_pack_halves(float2(scattering_gain(NON_METAL_REFLECTANCE, split) * strength, bumps.roughness));
        layer.under -= reflected_share(NON_METAL_REFLECTANCE, split) * strength;
    }
    layer.stack = shape_lobes(material, input, is_front);
    layer.stack.receiver.coat_normal = coat_normal;
    layer.stack.receiver.coat = coat;
    Finish finish = finish_of(layer.stack.base_color.rgb, layer.stack.metallic_roughness.x, layer.stack.dielectric);
    layer.clear = clear_at(material, input, layer.stack.base_color.a, finish, to_view(layer.stack.receiver.at.normal), layer.stack.roughness);
    color_lobes(layer.stack, input, layer.clear.transmission, layer.under);
    // No derivative may follow it.
    if (is_hidden(input, layer.clear, layer.stack.metallic_roughness.x)) discard;
    return layer;
}

// As its IOR nears 1, nothing is bent.
float frosting_of(Layer layer) { return layer.stack.metallic_roughness.y * sqrt(min(2.0 * DRAWN_MATERIAL.ior - 2.0, 1.0)); }

// A volume's two faces each bend by about half of the facets' slope.
float scatter_alpha(Layer layer) { return square(frosting_of(layer)) * (DRAWN_MATERIAL.thickness > 0.0 ? 0.4 : 1.0); }

// It also dims what the layer transmits, by the way through its volume.
SeenThrough look_through(inout Layer layer, Varyings input) {
    SeenThrough seen = (SeenThrough)0;
    [branch] if (layer.clear.transmission > 0.0) {
        seen = seen_through(DRAWN_MATERIAL, input, to_view(layer.stack.receiver.at.normal), layer.clear.thickness_m, layer.curvature, scatter_alpha(layer));
        layer.stack.transmitted *= exp(-DRAWN_MATERIAL.absorption_per_m * seen.inside_m);
    }
    return seen;
}

// What reaches the eye of the layer's light.
float3 shown_share(Layer layer, Varyings input) {
    return passed_before(input.position) * (layer.clear.present * (1.0 - fog_before(input.position.xy, input.clip_xy_depth.z).a));
}

LayerSums shade_diffuse(Varyings input, bool is_front : SV_IsFrontFace) {
    Layer layer = layer_at(input, is_front);
    SeenThrough seen = look_through(layer, input);
    Receiver receiver = layer.stack.receiver;
    float present = layer.clear.present;
    float3 passed = lerp(1.0, layer.stack.transmitted * seen.on_screen, present), emitted = unpack_texel(layer.stack.emitted) * (layer.under * present);
    LayerSums sums = layer_sums(passed_before(input.position), emitted, passed, fog_before(input.position.xy, input.clip_xy_depth.z));
    sums.density.a = square(seen.blur * present);
    float3 albedo = unpack_texel(receiver.front) + unpack_texel(receiver.back) + unpack_texel(receiver.sheen) * layer.stack.sheen_albedo;
    uint weight = pack_color(albedo * shown_share(layer, input) * (receiver.at.is_close_up ? lights.close_up_gi : 1.0));
    uint2 light = kajo_pack_halves(sums.light), density = kajo_pack_halves(sums.density);
    float2 shift = seen.shift_uv * present;

    float3 normal = receiver.at.normal;
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], receiver.at.position, normal, normal, normal), normal, normal);
    sums.light = kajo_halves_of(light) + float4(storable(unpack_texel(weight) * gi.diffuse_nits * exposure[0].scale), 0.0);
    sums.density = kajo_halves_of(density);
    sums.shift = shift;
    return sums;
}

LayerSums shade_gloss(Varyings input, bool is_front : SV_IsFrontFace) {
    Layer layer = layer_at(input, is_front);
    Shadowed at = layer.stack.receiver.at;
    float3 scale = shown_share(layer, input) * (at.is_close_up ? lights.close_up_reflections : 1.0);
    Reflector reflector;
    [branch] if (drawn_gloss() == BEYOND_GLOSS) {
        SeenThrough seen = look_through(layer, input);
        reflector = round_reflector(to_scene(seen.direction), scatter_alpha(layer), layer.stack.transmitted * scale * (1.0 - seen.on_screen));
        at.normal = -at.normal;
    } else {
        reflector = reflector_of(layer.stack.receiver, drawn_gloss(), scale);
    }
    if (reflector.albedo == 0u) discard;
    return added_light(environment_light(reflector, at.position, at.normal));
}

// Rough glass also shows the lights behind it.
Receiver lamp_receiver(Layer layer, Varyings input) {
    Receiver receiver = layer.stack.receiver;
    float frosting = frosting_of(layer), share = saturate(5.0 * frosting - 0.5);
    [branch] if (layer.clear.transmission * share > 0.0) {
        look_through(layer, input);
        float gain = 1.0 / dot(ggx_albedo(to_view(receiver.at.normal), -normalize(view_ray(input.position.xy)), frosting), 1.0);
        receiver.second = pack_color(layer.stack.transmitted * (share * gain));
        receiver.roughnesses = receiver.roughnesses & 0xFFFFu | f32tof16(-frosting) << 16;
        receiver.at.is_lit_from_behind = true;
    }
    return receiver;
}

LayerSums shade_direct(Varyings input, bool is_front : SV_IsFrontFace) {
    Layer layer = layer_at(input, is_front);
    Receiver receiver = lamp_receiver(layer, input);
    uint shown = pack_color(shown_share(layer, input));
    Gathered direct = gather_direct(receiver, layer.stack.key);
    return added_light(direct.nits * unpack_texel(shown));
}

LayerSums shade_areas(Varyings input, bool is_front : SV_IsFrontFace) {
    Layer layer = layer_at(input, is_front);
    Receiver receiver = lamp_receiver(layer, input);
    uint shown = pack_color(shown_share(layer, input));
    Gathered direct = gather_areas((Gathered)0, receiver, layer.stack.key);
    return added_light(direct.nits * unpack_texel(shown));
}
