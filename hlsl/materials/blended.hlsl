// Lights the blended surfaces that the plain forward pass cannot: those with more lobes, and rough or thick glass.
// program FORWARD_EXTENDED: vertex=mesh_vertex pixel=shade_blended
// program HOSTED_FORWARD_EXTENDED: vertex=mesh_vertex pixel=shade_blended HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#define AREA 1
#define GLASS 1
#define SUBSURFACE 1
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

LayerSums shade_blended(Varyings input, bool is_front : SV_IsFrontFace) {
    MaterialData material = material_at(input);
    Texels texels = texels_at(material, input, is_front);
    float3 normal = normalize(texels.base.normal);
    float roughness = texels.base.roughness, curvature = curvature_at(input);
    Clear clear = clear_at(material, input, texels.base_color.a, finish_of(texels.base_color.rgb, texels.metallic_roughness.x, texels.dielectric), normal, roughness);
    if (is_hidden(input, clear, texels.metallic_roughness.x)) discard;

    Receiver receiver = receiver_at(input, texels);
    float3 to_eye = receiver.at.to_eye;
    [branch] if (texels.coat_strength > 0.0) {
        float3 coat_normal = to_scene(normalize(texels.coat.normal));
        receiver.coat = gloss_of(coat_normal, basis_around(coat_normal)[0], to_eye, texels.coat.roughness, 0.0, float4((float3)NON_METAL_REFLECTANCE, 1.0), texels.coat_strength);
    }
    float under = 1.0 - receiver.coat.albedo.x;
    float3 transmitted = stack_lobes(receiver, material, input, texels, clear.transmission, under);

    SeenThrough seen = (SeenThrough)0;
    Gloss beyond = (Gloss)0, hair = receiver.second;
    [branch] if (clear.transmission > 0.0) {
        // As its IOR nears 1, nothing is bent. A volume's two faces each bend by about half of the facets' slope.
        float frosting = texels.metallic_roughness.y * sqrt(min(2.0 * material.ior - 2.0, 1.0));
        float alpha = square(frosting) * (material.thickness > 0.0 ? 0.4 : 1.0), share = saturate(5.0 * frosting - 0.5);
        seen = seen_through(material, input, normal, clear.thickness_m, curvature, alpha);
        transmitted *= exp(-material.absorption_per_m * seen.inside_m);
        beyond.normal = beyond.to_eye = to_scene(seen.direction);
        beyond.alpha = alpha;
        beyond.albedo = transmitted * (1.0 - seen.on_screen);
        [branch] if (share > 0.0) {
            receiver.second = gloss_of(-receiver.at.normal, receiver.base.across, reflect(to_eye, receiver.at.normal), frosting, 0.0, 1.0, transmitted * share);
            receiver.at.is_lit_from_behind = true;
        }
    }

    float3 position = receiver.at.position, facing = receiver.at.normal, reflected = 0.0;
    KajoGiSample gi = with_open_sky(kajo_sample_gi(gi_grid[0], position, facing, facing, facing), facing, facing);
    float3 diffuse = (receiver.front + receiver.back + receiver.sheen_albedo) * gi.diffuse_nits;
    [loop] for (uint i = 0u; i < 4u; i++) {
        Gloss gloss = gloss_at(receiver, i);
        if (i == 1u) gloss = hair;
        if (i == 3u) gloss = beyond;
        [branch] if (max3(gloss.albedo) > 0.0) reflected += gloss.albedo * environment_nits(gloss, position, i == 3u ? -facing : facing);
    }
    if (receiver.at.is_close_up) {
        diffuse *= lights.close_up_gi;
        reflected *= lights.close_up_reflections;
    }
    float3 light = (diffuse + reflected) * exposure[0].scale + direct_nits(receiver, input) + texels.emitted * under;

    float3 passed = lerp(1.0, transmitted * seen.on_screen, clear.present);
    LayerSums sums = layer_sums(passed_before(input.position), light * clear.present, passed, fog_before(input.position.xy, input.clip_xy_depth.z));
    sums.density.a = square(seen.blur * clear.present);
    sums.shift = seen.shift_uv * clear.present;
    return sums;
}
