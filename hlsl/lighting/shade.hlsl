// Lights each reduced sample once: sun, lamps, GI, and the screen-space terms that refine the GI.
// Diffuse light is irradiance over π, still to be multiplied by albedo. Specular light is for a grey
// reflectance, and its alpha is the share that the second geometry pass must not tint.
// program SHADE: compute=shade
#include "lib/portable.hlsli"
#include "kajo/effects.hlsli"
#include "lib/ggx.hlsli"
#include "lib/samplers.hlsli"
#include "lib/surface.hlsli"
#include "lighting/lamps.hlsli"
#include "shadows/receive.hlsli"

struct ShadeConstants {
    LampGrid grid;
    uint cascade_count;
};

[[vk::push_constant]] ConstantBuffer<ShadeConstants> constants;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float2> albedo_table;
StructuredBuffer<uint> lamp_bits;
Texture2D<float4> gi_diffuse;       // alpha: how open the probes found their own surroundings
Texture2D<float4> gi_specular;
Texture2D<float4> screen_diffuse;   // light from what occludes, and the share that it occludes
Texture2D<float4> screen_specular;  // likewise
FORMAT(rgba16f) RWTexture2D<float4> diffuse_light;
FORMAT(rgba16f) RWTexture2D<float4> specular_light;

struct Receiver {
    float3 position;  // scene space, as are the directions
    float3 normal;
    float3 to_eye;
    float n_dot_v;
    float alpha;
    float translucency;
};

// The specular sums are what a reflectance of one at normal incidence, and at grazing, would give.
struct Gathered {
    float3 diffuse;
    float3 facing;
    float3 grazing;
};

bool receives(Receiver receiver, float n_dot_l) { return n_dot_l > 0.0 || receiver.translucency > 0.0; }

// Lit from behind, a leaf is looked up on its far side.
float3 shadow_lift(Receiver receiver, float n_dot_l) {
    return lift_texels(receiver.normal, receiver.to_eye, n_dot_l) * (n_dot_l > 0.0 ? 1.0 : -1.0);
}

void add_light(inout Gathered sum, Receiver receiver, float3 to_light, float3 lux) {
    float signed_cosine = dot(receiver.normal, to_light), n_dot_l = saturate(signed_cosine);
    sum.diffuse += lux * (lerp(n_dot_l, saturate(-signed_cosine), receiver.translucency) / PI);
    float3 halfway = to_light + receiver.to_eye;
    halfway *= rsqrt(max(dot(halfway, halfway), 1e-12));
    float lobe = n_dot_l > 0.0 ? ggx_distribution(receiver.normal, halfway, receiver.alpha) * ggx_visibility(n_dot_l, receiver.n_dot_v, receiver.alpha) * n_dot_l : 0.0;
    float grazing = grazing_share(dot(halfway, to_light));
    sum.facing += lux * (lobe * (1.0 - grazing));
    sum.grazing += lux * (lobe * grazing);
}

void add_sun(inout Gathered sum, Receiver receiver) {
    float n_dot_l = dot(receiver.normal, view.sun_direction);
    [branch] if (!receives(receiver, n_dot_l) || max3(view.sun_lux) == 0.0) return;
    float visible = sun_visibility(constants.cascade_count, receiver.position, shadow_lift(receiver, n_dot_l));
    add_light(sum, receiver, view.sun_direction, view.sun_lux * (visible * exposure[0].scale));
}

void add_lamp(inout Gathered sum, Receiver receiver, Lamp lamp) {
    float3 offset = lamp.position - receiver.position;
    float distance_squared = max(dot(offset, offset), 1e-4);
    float3 to_light = offset * rsqrt(distance_squared);
    float n_dot_l = dot(receiver.normal, to_light);
    float cone = saturate(lamp.cone_offset - dot(lamp.axis, to_light) * lamp.cone_scale);
    float falloff = saturate(1.0 - square(distance_squared / square(lamp.reach_m))) * square(cone) / distance_squared;
    [branch] if (falloff <= 0.0 || !receives(receiver, n_dot_l)) return;
    [branch] if (lamp.first_shadow_view != NO_SHADOW) {
        falloff *= lamp_visibility(lamp.first_shadow_view, lamp.has_cube_shadow != 0u, lamp.position, receiver.position,
            shadow_lift(receiver, n_dot_l));
    }
    add_light(sum, receiver, to_light, lamp.candela * (falloff * exposure[0].scale));
}

void add_lamps(inout Gathered sum, Receiver receiver, Surface surface) {
    uint first = first_word_of(constants.grid, cell_at(constants.grid, surface.pixel, -surface.position.z));
    for (uint word = 0u; word < words_per_cell(constants.grid); word++) {
        for (uint bits = lamp_bits[first + word]; bits != 0u; bits &= bits - 1u) {
            add_lamp(sum, receiver, lamps[word * 32u + firstbitlow(bits)]);
        }
    }
}

void add_indirect(inout Gathered sum, uint2 pixel, float2 albedo) {
    float2 uv = (float2(pixel) + 0.5) * view.pixel_uv;
    float4 gi = gi_diffuse[pixel];
    float3 diffuse = kajo_diffuse(gi, screen_diffuse.SampleLevel(nearest_clamp, uv, 0.0));
    float3 reflected = kajo_specular(gi, diffuse, gi_specular[pixel], screen_specular.SampleLevel(nearest_clamp, uv, 0.0));
    sum.diffuse += diffuse;
    sum.facing += reflected * albedo.x;
    sum.grazing += reflected * albedo.y;
}

// The reflectances at normal incidence and at grazing, raised by what further bounces between microfacets add.
float2 reflectances(float specular, float2 albedo) {
    return float2(specular, saturate(25.0 * specular)) * (1.0 + specular * (1.0 / (albedo.x + albedo.y) - 1.0));
}

[numthreads(8, 8, 1)]
void shade(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float pixel_depth = depth[pixel];
    if (is_sky(pixel_depth)) {
        diffuse_light[pixel] = 0.0;
        specular_light[pixel] = 0.0;
        return;
    }
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    Receiver receiver;
    receiver.position = to_scene(surface.position);
    receiver.normal = to_scene(surface.normal);
    receiver.to_eye = -normalize(receiver.position);
    receiver.n_dot_v = clamp(abs(dot(receiver.normal, receiver.to_eye)), 1e-3, 1.0);
    receiver.alpha = ggx_alpha(surface.roughness);
    receiver.translucency = surface.translucency;

    float2 table_size;
    albedo_table.GetDimensions(table_size.x, table_size.y);
    float2 table_uv = (float2(sqrt(receiver.n_dot_v), surface.roughness) * (table_size - 1.0) + 0.5) / table_size;
    float2 albedo = albedo_table.SampleLevel(linear_clamp, table_uv, 0.0);

    Gathered sum = (Gathered)0;
    add_sun(sum, receiver);
    add_lamps(sum, receiver, surface);
    add_indirect(sum, pixel, albedo);

    // Only the light that a non-metal's surface does not reflect gets into it.
    float entering = 1.0 - dot(albedo, reflectances(min(surface.specular, 0.04), albedo));
    float2 reflectance = reflectances(surface.specular, albedo);
    float3 untinted = sum.grazing * reflectance.y, specular = sum.facing * reflectance.x + untinted;
    diffuse_light[pixel] = float4(storable(sum.diffuse * entering), 1.0);
    specular_light[pixel] = storable(float4(specular, luminance(untinted) / max(luminance(specular), 1e-12)));
}
