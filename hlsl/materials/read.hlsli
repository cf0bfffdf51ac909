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

// A direction in tangent space, and a strength.
float3 anisotropy_at(MaterialData material, Varyings input) {
    float3 mapped = sample_material(anisotropy_texture, anisotropy_sampler, DRAWN_MATERIAL.anisotropy_mapping, input.uv).rgb;
    float2 way = DRAWN_MATERIAL.anisotropy_mapping.is_used != 0u ? 2.0 * mapped.xy - 1.0 : float2(1.0, 0.0), turn = DRAWN_MATERIAL.anisotropy_turn;
    return float3(way.x * turn.x - way.y * turn.y, way.x * turn.y + way.y * turn.x, DRAWN_MATERIAL.model == HAIR_MODEL ? 1.0 : DRAWN_MATERIAL.anisotropy * mapped.z);
}

// The way that it is rougher, in scene space. The normal's cross product with it runs along hair's strands.
float3 rougher_way(Varyings input, float3 normal, float2 way) {
    float3 unbent = unit_or_zero(input.normal), tangent = unit_or_zero(input.tangent.xyz - unbent * dot(unbent, input.tangent.xyz));
    float3 bitangent = cross(unbent, tangent) * (input.tangent.w < 0.0 ? -1.0 : 1.0), across = to_scene(tangent * way.x + bitangent * way.y);
    across = normalize(across - normal * dot(normal, across) + 1e-5 * basis_around(normal)[0]);
    return dot(cross(normal, across), to_scene(bitangent * way.x - tangent * way.y)) < 0.0 ? -across : across;
}

// What the layers under the coat are made from, with the albedos that indirect light needs.
struct Stack {
    Receiver receiver;
    float3 metallic_roughness;
    float roughness;  // widened by the bumps
    float2 split;     // the base's albedo
    uint key;
    uint emitted;  // RGB9E5, pre-exposed
    float4 base_color;
    float4 dielectric;
    uint2 sheen;         // halves: its colour and its roughness
    uint2 film_or_tint;  // halves
    float sheen_albedo;  // of a white one
    float3 transmitted;
};

// The first step: the lobes' shapes and the textures, after which the tangent frame and the derivatives need no registers.
Stack shape_lobes(MaterialData material, Varyings input, bool is_front) {
    Stack stack = (Stack)0;
    stack.emitted = pack_color(emission_at(material, input) * exposure[0].scale);
    stack.base_color = color_under_cornea(material, input);
    stack.metallic_roughness = metallic_roughness_at(material, input);
    Bumps bumps = base_bumps(material, input, is_front, stack.metallic_roughness.y);
    stack.roughness = bumps.roughness;
    stack.receiver.at.normal = to_scene(normalize(bumps.normal));
    float3 anisotropy = anisotropy_at(material, input);
    stack.receiver.across = pack_direction(rougher_way(input, stack.receiver.at.normal, anisotropy.xy));
    stack.receiver.base_shape = kajo_pack_halves(float2(bumps.roughness, anisotropy.z));
    stack.receiver.at.is_close_up = (constants.flags & IS_CLOSE_UP) != 0u;
    stack.sheen = kajo_pack_halves(DRAWN_MATERIAL.sheen * sample_material(sheen_texture, sheen_sampler, DRAWN_MATERIAL.sheen_mapping, input.uv));
    stack.film_or_tint = kajo_pack_halves(sample_material(film_texture, film_sampler, DRAWN_MATERIAL.film_mapping, input.uv));
    stack.dielectric = dielectric_at(material, input);
    return stack;
}

float hair_share() { return DRAWN_MATERIAL.model == HAIR_MODEL ? DRAWN_MATERIAL.model_values.y : 0.0; }

// The second: their colours. `under` is what the coat lets through.
void color_lobes(inout Stack stack, Varyings input, float transmission, float under) {
    float3 color = stack.base_color.rgb;
    float metallic = stack.metallic_roughness.x, translucency = stack.metallic_roughness.z;
    float3 to_eye = to_scene(-normalize(view_ray(input.position.xy)));
    float n_dot_v = facing_eye(stack.receiver.at.normal, to_eye), second_gain = 0.0;
    stack.split = split_albedo(gloss_at(stack.receiver, to_eye, BASE_GLOSS));
    [branch] if (DRAWN_MATERIAL.model == HAIR_MODEL) {
        stack.receiver.roughnesses = f32tof16(min(stack.roughness * sqrt(2.0), 1.0)) << 16;
        second_gain = white_gain(gloss_at(stack.receiver, to_eye, SECOND_GLOSS));
    }
    float4 sheen = kajo_halves_of(stack.sheen);
    [branch] if (max3(sheen.rgb) > 0.0) {
        float white = lobe_table_at(n_dot_v, sheen.a, ANISOTROPY_SLICES).x;
        sheen.rgb *= under / max(white, 1.0);
        stack.receiver.sheen = pack_color(sheen.rgb);
        stack.receiver.roughnesses |= f32tof16(sheen.a);
        stack.sheen_albedo = white;
        under -= max3(sheen.rgb) * white;
    }
    float4 reflectance = lerp(stack.dielectric, float4(color, 1.0), metallic);
    float3 entering = 1.0 - max3(stack.dielectric.rgb);
    [branch] if (DRAWN_MATERIAL.iridescence > 0.0) {
        float2 film = DRAWN_MATERIAL.tints_translucency != 0u ? 1.0 : kajo_halves_of(stack.film_or_tint.x);
        float3 filmed = filmed_reflectance(reflectance.rgb, DRAWN_MATERIAL.film_ior, lerp(DRAWN_MATERIAL.film_nm.x, DRAWN_MATERIAL.film_nm.y, film.y), n_dot_v);
        float3 change = (filmed - reflectance.rgb) * (DRAWN_MATERIAL.iridescence * film.x);
        reflectance.rgb += change;
        entering = max(entering - change, 0.0);
    }
    float lost = 1.0 / dot(stack.split, 1.0) - 1.0, strongest = max3(reflectance.rgb), at_grazing = reflectance.a * fresnel_ends(strongest).y;
    float3 gain = (1.0 + reflectance.rgb * lost) * under;
    stack.receiver.facing = pack_color(reflectance.rgb * gain);
    stack.receiver.grazing = pack_color(at_grazing * gain);
    // What it leaves, over what it would leave at normal incidence if it were smooth.
    entering *= (1.0 - metallic) * under * (1.0 + strongest * stack.split.x * lost - at_grazing * stack.split.y);

    float3 scattered = entering * (1.0 - transmission), front = color * scattered * (1.0 - translucency);
    float3 tint = DRAWN_MATERIAL.translucency_color * (DRAWN_MATERIAL.tints_translucency != 0u ? kajo_halves_of(stack.film_or_tint).rgb : 1.0);
    stack.receiver.second = pack_color(front * (hair_share() * second_gain));
    stack.receiver.front = pack_color(front * (1.0 - hair_share()));
    stack.receiver.back = pack_color((DRAWN_MATERIAL.translucency_color.x < 0.0 ? color : tint) * scattered * translucency);
    stack.receiver.at.is_lit_from_behind = translucency > 0.0;
    stack.transmitted = color * entering * transmission;
    float3 in_view = view_position(input.position.xy, input.clip_xy_depth.z);
    stack.receiver.at.position = to_scene(in_view);
    stack.key = pixel_key(stack.receiver.at.is_close_up, input.position.xy, in_view);
}
