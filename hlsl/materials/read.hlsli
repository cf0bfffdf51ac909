// A material's whole layer stack at one pixel.
#include "geometry/normals.hlsli"
#include "materials/film.hlsli"
#include "materials/lobes.hlsli"

static const float CORNEA_IOR = 1.376;

// An eye's base colour is where the refracted ray meets the iris. The cornea is a paraboloid over that.
float4 color_under_cornea(MaterialData material, Varyings input) {
    float3 position = view_position(input.position.xy, input.clip_xy_depth.z), across = ddx(position), down = ddy(position);
    float4 uv_across = ddx(input.uv), uv_down = ddy(input.uv), shift = 0.0;
    [branch] if (material.model == EYE_MODEL) {
        float3 normal = unit_or_zero(input.normal), inwards = refract(-to_eye_in_view(position), normal, 1.0 / CORNEA_IOR);
        float off_center = distance(mapped_uv(DRAWN_MATERIAL.base_color_mapping, input.uv), material.model_values.xy) / material.model_values.z;
        float3 aside = (inwards / max(-dot(inwards, normal), 0.1) + normal) * (material.model_values.w * saturate(1.0 - square(off_center)));
        float3 facet = cross(across, down);
        shift = (uv_across * dot(cross(aside, down), facet) + uv_down * dot(cross(across, aside), facet)) / max(dot(facet, facet), 1e-30);
    }
    input.uv += shift;
    return base_color_at(material, input);
}

// Everything that is read from textures. Directions are in view space.
struct Texels {
    float4 base_color;
    float3 metallic_roughness;
    float4 dielectric;
    float3 emitted;
    Bumps base;
    Bumps coat;
    float coat_strength;
    float4 sheen;
    float3 anisotropy;  // a direction in tangent space, and a strength
    float3 film_or_translucency;
};

Texels texels_at(MaterialData material, Varyings input, bool is_front) {
    Texels texels;
    texels.base_color = color_under_cornea(material, input);
    texels.metallic_roughness = metallic_roughness_at(material, input);
    texels.dielectric = dielectric_at(material, input);
    texels.emitted = emission_at(material, input) * exposure[0].scale;
    texels.base = base_bumps(material, input, is_front, texels.metallic_roughness.y);
    texels.coat = coat_bumps(material, input, is_front);
    texels.coat_strength = coat_at(material, input);
    texels.sheen = material.sheen * sample_material(sheen_texture, sheen_sampler, DRAWN_MATERIAL.sheen_mapping, input.uv);
    float3 mapped = sample_material(anisotropy_texture, anisotropy_sampler, DRAWN_MATERIAL.anisotropy_mapping, input.uv).rgb;
    float2 way = DRAWN_MATERIAL.anisotropy_mapping.is_used != 0u ? 2.0 * mapped.xy - 1.0 : float2(1.0, 0.0), turn = material.anisotropy_turn;
    texels.anisotropy = float3(way.x * turn.x - way.y * turn.y, way.x * turn.y + way.y * turn.x, material.model == HAIR_MODEL ? 1.0 : material.anisotropy * mapped.z);
    texels.film_or_translucency = sample_material(film_texture, film_sampler, DRAWN_MATERIAL.film_mapping, input.uv).rgb;
    return texels;
}

// The way that it is rougher, and the way that hair's strands run, in scene space.
float2x3 anisotropy_axes(Varyings input, float3 normal, float2 way) {
    float3 unbent = unit_or_zero(input.normal), tangent = unit_or_zero(input.tangent.xyz - unbent * dot(unbent, input.tangent.xyz));
    float3 bitangent = cross(unbent, tangent) * (input.tangent.w < 0.0 ? -1.0 : 1.0), across = to_scene(tangent * way.x + bitangent * way.y);
    across = normalize(across - normal * dot(normal, across) + 1e-5 * basis_around(normal)[0]);
    float3 along = cross(normal, across);
    return float2x3(across, dot(along, to_scene(bitangent * way.x - tangent * way.y)) < 0.0 ? -along : along);
}

// `under` is what the coat lets through. Returns what is transmitted.
float3 stack_lobes(inout Receiver receiver, MaterialData material, Varyings input, Texels texels, float transmission, float under) {
    float3 normal = receiver.at.normal, to_eye = receiver.at.to_eye, color = texels.base_color.rgb;
    float metallic = texels.metallic_roughness.x, translucency = texels.metallic_roughness.z, roughness = texels.base.roughness;
    float n_dot_v = facing_eye(normal, to_eye);
    [branch] if (max3(texels.sheen.rgb) > 0.0) {
        float white = lobe_table_at(n_dot_v, texels.sheen.a, ANISOTROPY_SLICES).x;
        receiver.sheen = float4(texels.sheen.rgb * (under / max(white, 1.0)), texels.sheen.a);
        receiver.sheen_albedo = receiver.sheen.rgb * white;
        under -= max3(receiver.sheen_albedo);
    }
    float4 reflectance = lerp(texels.dielectric, float4(color, 1.0), metallic);
    float3 entering = 1.0 - max3(texels.dielectric.rgb);
    [branch] if (material.iridescence > 0.0) {
        float2 film = material.tints_translucency != 0u ? 1.0 : texels.film_or_translucency.xy;
        float3 filmed = filmed_reflectance(reflectance.rgb, material.film_ior, lerp(material.film_nm.x, material.film_nm.y, film.y), n_dot_v);
        float3 change = (filmed - reflectance.rgb) * (material.iridescence * film.x);
        reflectance.rgb += change;
        entering = max(entering - change, 0.0);
    }
    float2 hair = material.model == HAIR_MODEL ? material.model_values.xy : 0.0;
    float2x3 axes = anisotropy_axes(input, normal, texels.anisotropy.xy);
    receiver.base = gloss_of(normal * cos(hair.x) + axes[1] * sin(hair.x), axes[0], to_eye, roughness, texels.anisotropy.z, reflectance, under);
    entering *= (1.0 - metallic) * under * receiver.base.passed;

    float3 scattered = entering * (1.0 - transmission), front = color * scattered * (1.0 - translucency);
    [branch] if (hair.y > 0.0) {
        receiver.second = gloss_of(normal * cos(1.5 * hair.x) - axes[1] * sin(1.5 * hair.x), axes[0], to_eye, min(roughness * sqrt(2.0), 1.0), 1.0, 1.0, front * hair.y);
    }
    float3 tint = material.translucency_color * (material.tints_translucency != 0u ? texels.film_or_translucency : 1.0);
    receiver.front = front * (1.0 - hair.y);
    receiver.back = (material.translucency_color.x < 0.0 ? color : tint) * scattered * translucency;
    receiver.at.is_lit_from_behind = translucency > 0.0;
    return color * entering * transmission;
}

Receiver receiver_at(Varyings input, Texels texels) {
    Receiver receiver = (Receiver)0;
    receiver.at.position = to_scene(view_position(input.position.xy, input.clip_xy_depth.z));
    receiver.at.normal = to_scene(normalize(texels.base.normal));
    receiver.at.to_eye = to_eye_in_scene(receiver.at.position);
    receiver.at.is_close_up = (constants.flags & IS_CLOSE_UP) != 0u;
    return receiver;
}

float3 direct_nits(Receiver receiver, Varyings input) {
    float3 in_view = view_position(input.position.xy, input.clip_xy_depth.z);
    return gather_direct(receiver, pixel_key(receiver.at.is_close_up, input.position.xy, in_view)).nits;
}
