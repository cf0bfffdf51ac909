// The whole layer stack, in colour: a clear coat, sheen and a GGX lobe, over what is transmitted, hair's second lobe and
// diffuse light. Directions are in scene space. core/bake/src/trace/brdf/mod.rs is its twin.
#include "lighting/albedo.hlsli"
#include "lighting/area.hlsli"
#include "lighting/direct.hlsli"
#include "materials/microfacets.hlsli"

Texture3D<float4> lobe_table;

// One GGX layer. It is absent if its albedo is zero.
struct Gloss {
    float3 normal;
    float3 across;  // the way that it is rougher
    float3 to_eye;
    float2 alpha;
    float3 facing;  // reflectances, with its share of the light and the gain of further bounces
    float3 grazing;
    float3 albedo;
    float passed;  // what it leaves, over what it would leave at normal incidence if it were smooth
};

struct Receiver {
    Shadowed at;
    float3 front;  // Lambertian albedos
    float3 back;
    float4 sheen;  // its scale, and its roughness
    float3 sheen_albedo;
    Gloss base;
    Gloss second;  // hair's, or a lamp's image in rough glass
    Gloss coat;
};

struct Gathered {
    float3 nits;
};

float4 lobe_table_at(float n_dot_v, float roughness, float slice) {
    float3 size = float3(LOBE_TABLE_SIDE, LOBE_TABLE_SIDE, ANISOTROPY_SLICES + 1u);
    return lobe_table.SampleLevel(linear_clamp, (float3(float2(sqrt(n_dot_v), roughness) * (size.xy - 1.0), slice) + 0.5) / size, 0.0);
}

float3x3 frame_of(Gloss gloss) { return float3x3(gloss.across, cross(gloss.normal, gloss.across), gloss.normal); }

// `reflectance` is at normal incidence, and in alpha what scales it at grazing.
Gloss gloss_of(float3 normal, float3 across, float3 to_eye, float roughness, float anisotropy, float4 reflectance, float3 share) {
    Gloss gloss;
    gloss.normal = normal;
    gloss.across = across;
    // A tilted normal can face away from the eye.
    gloss.to_eye = normalize(to_eye + normal * (facing_eye(normal, to_eye) - dot(normal, to_eye)));
    gloss.alpha = anisotropic_alpha(roughness, anisotropy);
    float2 split = ggx_albedo(normal, to_eye, roughness);
    [branch] if (anisotropy > 0.0) {
        float3 local = mul(frame_of(gloss), gloss.to_eye);
        float4 both = lobe_table_at(saturate(local.z), roughness, anisotropy * (ANISOTROPY_SLICES - 1u));
        split = lerp(both.zw, both.xy, square(local.x) / (dot(local.xy, local.xy) + 1e-9));
    }
    float lost = 1.0 / (split.x + split.y) - 1.0, strongest = max3(reflectance.rgb), at_grazing = reflectance.a * fresnel_ends(strongest).y;
    float3 gain = (1.0 + reflectance.rgb * lost) * share;
    gloss.facing = reflectance.rgb * gain;
    gloss.grazing = at_grazing * gain;
    gloss.albedo = gloss.facing * split.x + gloss.grazing * split.y;
    gloss.passed = 1.0 + strongest * split.x * lost - at_grazing * split.y;
    return gloss;
}

Gloss gloss_at(Receiver receiver, uint index) {
    if (index == 0u) return receiver.base;
    if (index == 1u) return receiver.second;
    return receiver.coat;
}

// The BRDF times the cosine.
float3 reflected_by(Gloss gloss, float3 to_light) {
    float3x3 frame = frame_of(gloss);
    float3 light = mul(frame, to_light), eye = mul(frame, gloss.to_eye), halfway = normalize(light + eye);
    [branch] if (light.z <= 0.0 || max3(gloss.albedo) <= 0.0) return 0.0;
    float2 alpha = max(gloss.alpha, lights.min_alpha);
    return lerp(gloss.facing, gloss.grazing, grazing_share(dot(halfway, light))) * (anisotropic_distribution(halfway, alpha) * anisotropic_visibility(light, eye, alpha) * light.z);
}

float3 sheen_of(Receiver receiver, float3 to_light) {
    float3 normal = receiver.at.normal, to_eye = receiver.at.to_eye;
    [branch] if (max3(receiver.sheen.rgb) <= 0.0) return 0.0;
    return receiver.sheen.rgb * sheen_lobe(facing_eye(normal, to_eye), saturate(dot(normal, to_light)), dot(normal, normalize(to_light + to_eye)), receiver.sheen.a);
}

void add_light(inout Gathered sum, Receiver receiver, float3 to_light, float3 lux) {
    float cosine = dot(receiver.at.normal, to_light);
    float3 reflected = (cosine > 0.0 ? receiver.front : receiver.back) * (abs(cosine) / PI) + sheen_of(receiver, to_light);
    [loop] for (uint i = 0u; i < 3u; i++) reflected += reflected_by(gloss_at(receiver, i), to_light);
    sum.nits += lux * reflected;
}

// An anisotropic lobe is the round one of the same peak, stretched as the facets' slopes move the reflection.
float3x3 gloss_to_cosine(Gloss gloss) {
    float2 alpha = max(gloss.alpha, lights.min_alpha);
    float3x3 to_cosine = ggx_to_cosine(ltc_table, gloss.normal, gloss.to_eye, sqrt(alpha.x * alpha.y));
    [branch] if (alpha.x == alpha.y) return to_cosine;
    float3x3 frame = frame_of(gloss);
    float3 mirrored = reflect(-gloss.to_eye, gloss.normal);
    float cosine = dot(gloss.normal, gloss.to_eye), stretch = sqrt(alpha.x / alpha.y);
    float3 wide = gloss.normal * dot(frame[0], gloss.to_eye) + frame[0] * cosine, narrow = gloss.normal * dot(frame[1], gloss.to_eye) + frame[1] * cosine;
    float3 of_wide = cross(narrow, mirrored), of_narrow = cross(mirrored, wide);
    float2 changes = float2(1.0 / stretch - 1.0, stretch - 1.0) / dot(wide, of_wide);
    [unroll] for (uint row = 0u; row < 2u; row++) {
        to_cosine[row] += of_wide * (dot(to_cosine[row], wide) * changes.x) + of_narrow * (dot(to_cosine[row], narrow) * changes.y);
    }
    return to_cosine;
}

// The two diffuse lobes come first. The sheen is taken from the light's centre.
void add_area_light(inout Gathered sum, Receiver receiver, Area area, float3 nits) {
    float3 normal = receiver.at.normal, to_light = normalize(area.center);
    to_light = normalize(to_light + normal * max(0.1 - dot(to_light, normal), 0.0));
    [loop] for (uint i = 0u; i < ((area.flags & IS_STAND_IN) != 0u ? 2u : 5u); i++) {
        Gloss gloss = gloss_at(receiver, i - 2u);
        // Under skin, how much of it gets through is not known.
        float3 back = max3(receiver.at.scatter_m) > 0.0 ? 0.0 : receiver.back;
        float3 albedo = i == 0u ? receiver.front + sheen_of(receiver, to_light) * (PI / dot(to_light, normal)) : i == 1u ? back : gloss.albedo;
        [branch] if (max3(albedo) <= 0.0) continue;
        float3x3 to_cosine = basis_around(i == 0u ? normal : -normal);
        [branch] if (i >= 2u) to_cosine = gloss_to_cosine(gloss);
        Highlight highlight = highlight_of(area, to_cosine);
        [branch] if (i >= 2u) sum.nits += nits * (albedo * highlight.fitted_share + reflected_by(gloss, highlight.to_light) * highlight.steradians);
        else sum.nits += nits * albedo * highlight.share;
    }
}

#include "lighting/gather.hlsli"
