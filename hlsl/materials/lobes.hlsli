// The whole layer stack, in colour: a clear coat, sheen and a GGX lobe, over what is transmitted, hair's second lobe and
// diffuse light. Directions are in scene space. core/bake/src/trace/brdf/mod.rs is its twin.
#include "geometry/instance.hlsli"
#include "lib/directions.hlsli"
#include "lib/halves.hlsli"
#include "lib/shared_exponent.hlsli"
#include "lighting/albedo.hlsli"
#include "lighting/area.hlsli"
#include "lighting/direct.hlsli"
#include "materials/microfacets.hlsli"

Texture3D<float4> lobe_table;

// The shape of one GGX layer.
struct Gloss {
    float3 normal;
    float3 across;  // the way that it is rougher
    float3 to_eye;
    float roughness;
    float anisotropy;
};

// The lamps' loops leave a dozen registers for the lobes, so each is unpacked where it is used. Colours are RGB9E5, and a
// lobe is absent if they are zero. Reflectances have the lobe's share of the light, and the gain of further bounces.
struct Receiver {
    Shadowed at;
    uint front;  // Lambertian albedos
    uint back;
    uint sheen;
    uint facing;  // the base's reflectances
    uint grazing;
    uint second;  // the reflectance of hair's second gloss, or of a lamp's image in rough glass
    uint across;  // hair's strands run along the normal's cross product with it
    uint coat_normal;
    uint base_shape;   // halves: roughness and anisotropy
    uint roughnesses;  // halves: the sheen's, and the second lobe's, which is negative in glass
    uint coat;         // halves: its grazing reflectance, and its roughness
};

uint pack_color(float3 color) { return pack_texel(storable(color), 1.0); }

struct Gathered {
    float3 nits;
};

float4 lobe_table_at(float n_dot_v, float roughness, float slice) {
    float3 size = float3(LOBE_TABLE_SIDE, LOBE_TABLE_SIDE, ANISOTROPY_SLICES + 1u);
    return lobe_table.SampleLevel(linear_clamp, (float3(float2(sqrt(n_dot_v), roughness) * (size.xy - 1.0), slice) + 0.5) / size, 0.0);
}

float3x3 frame_of(Gloss gloss) { return float3x3(gloss.across, cross(gloss.normal, gloss.across), gloss.normal); }

float2 alpha_of(Gloss gloss) { return anisotropic_alpha(gloss.roughness, gloss.anisotropy); }

Gloss gloss_of(float3 normal, float3 across, float3 to_eye, float roughness, float anisotropy) {
    // A tilted normal can face away from the eye.
    Gloss gloss = {normal, across, normalize(to_eye + normal * (facing_eye(normal, to_eye) - dot(normal, to_eye))), roughness, anisotropy};
    return gloss;
}

// Hair's scales tilt its two glosses opposite ways.
float3 tilted(float3 normal, float3 across, uint index) {
    [branch] if (materials[constants.material].model == HAIR_MODEL) {
        float angle = materials[constants.material].model_values.x * (index == BASE_GLOSS ? 1.0 : -1.5);
        normal = normal * cos(angle) + cross(normal, across) * sin(angle);
    }
    return normal;
}

// What it reflects of even light, for a reflectance of one at normal incidence and at grazing.
float2 split_albedo(Gloss gloss) {
    float2 split;
    [branch] if (gloss.anisotropy > 0.0) {
        float3 local = mul(frame_of(gloss), gloss.to_eye);
        float4 both = lobe_table_at(saturate(local.z), gloss.roughness, gloss.anisotropy * (ANISOTROPY_SLICES - 1u));
        split = lerp(both.zw, both.xy, square(local.x) / (dot(local.xy, local.xy) + 1e-9));
    } else {
        split = ggx_albedo(gloss.normal, gloss.to_eye, gloss.roughness);
    }
    return split;
}

// What further bounces multiply a white lobe by.
float white_gain(Gloss gloss) { return 1.0 / dot(split_albedo(gloss), 1.0); }

bool has_gloss(Receiver receiver, uint index) {
    return (index == BASE_GLOSS ? receiver.facing | receiver.grazing : index == SECOND_GLOSS ? receiver.second : receiver.coat & 0x7FFFu) != 0u;
}

Gloss gloss_at(Receiver receiver, float3 to_eye, uint index) {
    float3 normal = receiver.at.normal, across = unpack_direction(index == COAT_GLOSS ? receiver.coat_normal : receiver.across);
    float2 shape = kajo_halves_of(index == BASE_GLOSS ? receiver.base_shape : (index == SECOND_GLOSS ? receiver.roughnesses : receiver.coat) >> 16);
    [branch] if (index == COAT_GLOSS) {
        normal = across;
        across = basis_around(normal)[0];
    } else if (shape.x < 0.0) {
        to_eye = reflect(to_eye, normal);
        normal = -normal;
    } else {
        normal = tilted(normal, across, index);
        if (index == SECOND_GLOSS) shape.y = 1.0;
    }
    return gloss_of(normal, across, to_eye, abs(shape.x), shape.y);
}

// `weights` scale the reflectances at normal and at grazing incidence.
float3 colored(Receiver receiver, uint index, float2 weights) {
    float3 color;
    [branch] if (index == COAT_GLOSS) color = f16tof32(receiver.coat) * dot(weights, float2(NON_METAL_REFLECTANCE, 1.0));
    else color = unpack_texel(index == BASE_GLOSS ? receiver.facing : receiver.second) * weights.x + unpack_texel(index == BASE_GLOSS ? receiver.grazing : receiver.second) * weights.y;
    return color;
}

// The BRDF times the cosine, as such weights.
float2 reflected_by(Gloss gloss, float3 to_light) {
    float3x3 frame = frame_of(gloss);
    float3 light = mul(frame, to_light), eye = mul(frame, gloss.to_eye), halfway = normalize(light + eye);
    float2 alpha = max(alpha_of(gloss), lights.min_alpha);
    float grazing = grazing_share(dot(halfway, light));
    return light.z > 0.0 ? float2(1.0 - grazing, grazing) * (anisotropic_distribution(halfway, alpha) * anisotropic_visibility(light, eye, alpha) * light.z) : 0.0;
}

float3 sheen_of(Receiver receiver, float3 to_eye, float3 to_light) {
    float3 normal = receiver.at.normal, sheen = 0.0;
    [branch] if (receiver.sheen != 0u) {
        float lobe = sheen_lobe(facing_eye(normal, to_eye), saturate(dot(normal, to_light)), dot(normal, normalize(to_light + to_eye)), f16tof32(receiver.roughnesses));
        sheen = unpack_texel(receiver.sheen) * lobe;
    }
    return sheen;
}

void add_light(inout Gathered sum, Receiver receiver, float3 to_light, float3 lux) {
    float cosine = dot(receiver.at.normal, to_light);
    sum.nits += lux * (unpack_texel(cosine > 0.0 ? receiver.front : receiver.back) * (abs(cosine) / PI) + sheen_of(receiver, receiver.at.to_eye, to_light));
    [loop] for (uint i = BASE_GLOSS; i <= COAT_GLOSS; i++) {
        [branch] if (has_gloss(receiver, i)) sum.nits += lux * colored(receiver, i, reflected_by(gloss_at(receiver, receiver.at.to_eye, i), to_light));
    }
}

// An anisotropic lobe is the round one of the same peak, stretched as the facets' slopes move the reflection.
float3x3 gloss_to_cosine(Gloss gloss) {
    float2 alpha = max(alpha_of(gloss), lights.min_alpha);
    float3x3 to_cosine = ggx_to_cosine(ltc_table, gloss.normal, gloss.to_eye, sqrt(alpha.x * alpha.y));
    [branch] if (alpha.x != alpha.y) {
        float3x3 frame = frame_of(gloss);
        float3 mirrored = reflect(-gloss.to_eye, gloss.normal);
        float cosine = dot(gloss.normal, gloss.to_eye), stretch = sqrt(alpha.x / alpha.y);
        float3 wide = gloss.normal * dot(frame[0], gloss.to_eye) + frame[0] * cosine, narrow = gloss.normal * dot(frame[1], gloss.to_eye) + frame[1] * cosine;
        float3 of_wide = cross(narrow, mirrored), of_narrow = cross(mirrored, wide);
        float2 changes = float2(1.0 / stretch - 1.0, stretch - 1.0) / dot(wide, of_wide);
        [unroll] for (uint row = 0u; row < 2u; row++) {
            to_cosine[row] += of_wide * (dot(to_cosine[row], wide) * changes.x) + of_narrow * (dot(to_cosine[row], narrow) * changes.y);
        }
    }
    return to_cosine;
}

// The sheen is taken from the light's centre.
float3 front_albedo(Receiver receiver, Area area) {
    float3 normal = receiver.at.normal, to_light = normalize(center_of(area));
    to_light = normalize(to_light + normal * max(0.1 - dot(to_light, normal), 0.0));
    return unpack_texel(receiver.front) + sheen_of(receiver, to_eye_in_scene(area.seen_from), to_light) * (PI / dot(to_light, normal));
}

// The front and the back come before the glosses.
float3 area_lobe(Receiver receiver, Area area, uint lobe) {
    Warped warped;
    [branch] if (lobe < 2u) warped = warp(area, basis_around(lobe == 0u ? receiver.at.normal : -receiver.at.normal));
    else warped = warp(area, gloss_to_cosine(gloss_at(receiver, to_eye_in_scene(area.seen_from), lobe - 2u)));
    float3 flux = area_flux(area, warped), reflected;
    [branch] if (lobe == 0u) {
        reflected = front_albedo(receiver, area) * flux.z;
    } else if (lobe == 1u) {
        reflected = unpack_texel(receiver.back) * flux.z;
    } else {
        Highlight highlight = highlight_of(area, warped, flux);
        Gloss gloss = gloss_at(receiver, to_eye_in_scene(area.seen_from), lobe - 2u);
        reflected = colored(receiver, lobe - 2u, split_albedo(gloss) * highlight.fitted_share + reflected_by(gloss, highlight.to_light) * highlight.steradians);
    }
    return reflected;
}

void add_area_light(inout Gathered sum, inout Receiver receiver, uint lamp, uint seen) {
    [loop] for (uint lobe = 0u; lobe < ((lamps[lamp].flags & IS_STAND_IN) != 0u ? 2u : 5u); lobe++) {
        Area area = area_anew(lamp, receiver.at.position);
        // Under skin, how much of it gets through is not known.
        bool is_present = lobe == 0u ? (receiver.front | receiver.sheen) != 0u : lobe == 1u ? receiver.back != 0u && !receiver.at.is_skin : has_gloss(receiver, lobe - 2u);
        [branch] if (is_present) sum.nits += area_lobe(receiver, area, lobe) * luminance_of(area, seen);
    }
}

#include "lighting/gather.hlsli"
