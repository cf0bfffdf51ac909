// The vertex shader of the camera's geometry passes, and their material sampling. They share one vertex
// shader because the later passes must reproduce the first one's depth exactly.
#ifndef KAJO_CAMERA_PASS
#define KAJO_CAMERA_PASS

#include "geometry/instance.hlsli"
#include "lib/view.hlsli"
#ifdef HOSTED
#include "geometry/hosted.hlsli"
#endif

struct Varyings {
    float4 position : SV_Position;
    // Centroid, because a pixel's centre can lie far outside a small triangle, where these are out of range.
    [[vk::location(0)]] centroid float3 normal : NORMAL;  // view space, as is the tangent
    [[vk::location(1)]] centroid float4 tangent : TANGENT;
    [[vk::location(2)]] float4 uv : TEXCOORD0;
    // Clamped, not centroid: lavapipe scales centroid values wrongly on steep triangles.
    [[vk::location(3)]] float4 color : COLOR0;
    [[vk::location(4)]] float3 clip_xy_depth : TEXCOORD1;
    [[vk::location(5)]] float3 previous_clip_xyw : TEXCOORD2;
#ifdef HOSTED
    [[vk::location(6)]] HostPoint host;
#endif
};

Varyings mesh_vertex(MeshVertex vertex, uint index : SV_InstanceID) {
    Varyings output;
#ifdef HOSTED
    output.host = run_vertex_function(vertex, index);
#endif
    InstanceData instance = drawn_instance(index);
    output.previous_clip_xyw = mul(view.previous_scene_to_clip, float4(place(instance.previous_object_to_scene, float4(vertex.previous_position, 1.0)), 1.0)).xyw;
    float4 local = float4(vertex.position, 1.0);
    precise float4 clip = mul(view.scene_to_clip, float4(place(instance.object_to_scene, local), 1.0));
    precise float2 jittered = clip.xy + view.jitter_px * view.pixel_uv * 2.0 * clip.w;

    float handedness = handedness_of(instance.object_to_scene);
    float3 normal = turn_normal(instance.object_to_scene, vertex.normal.xyz);
    float3 tangent = place(instance.object_to_scene, float4(vertex.tangent.xyz, 0.0));

    output.position = float4(jittered, clip.zw);
    output.normal = to_view(unit_or_zero(normal));
    tangent = to_view(tangent);
    output.tangent = float4(unit_or_zero(tangent - output.normal * dot(output.normal, tangent)), vertex.tangent.w * handedness);
#ifdef GLASS
    // Its size carries the instance's scale, which a volume's thickness needs.
    output.tangent.w = (output.tangent.w < 0.0 ? -1.0 : 1.0) * scale_of(instance.object_to_scene);
#endif
    output.uv = vertex.uv;
    output.color = vertex.color;
    output.clip_xy_depth = float3(clip.xy, IS_ORTHOGRAPHIC ? depth_of(clip.z) : clip.w);
    return output;
}

// A texture's mapping is read where it is used. All of them at once would spill on Intel.
#define DRAWN_MATERIAL materials[constants.material]

// IS_UNCOLORED or IS_STILL. A host's vertex function may undo either.
bool is_known(uint flag) {
#ifdef HOSTED
    return false;
#else
    return (constants.flags & flag) != 0u;
#endif
}

// With PLAIN, every texture lies on the first coordinates as they are, and there is none for the specular lobe.
float4 sample_material(Texture2D<float4> picture, SamplerState filter, TextureMapping mapping, float4 uv) {
#ifdef PLAIN
    [branch] if (mapping.is_used == 0u) return 1.0;
    return picture.SampleBias(filter, uv.xy, view.texture_mip_bias);
#else
    // lavapipe gives helper lanes zeros from a structured buffer, so derivatives are taken before the mapping.
    float footprint = exp2(view.texture_mip_bias);
    float4 across = ddx(uv) * footprint, down = ddy(uv) * footprint;
    [branch] if (mapping.is_used == 0u) return 1.0;
    float2x4 to_texture = float2x4(mapping.u, mapping.v);
    return picture.SampleGrad(filter, mapped_uv(mapping, uv), mul(to_texture, across), mul(to_texture, down));
#endif
}

// A normal map's texel, from -1 to 1.
float3 sample_bump(Texture2D<float4> picture, SamplerState filter, TextureMapping mapping, float4 uv) {
    float3 bump = sample_material(picture, filter, mapping, uv).xyz * (255.0 / 127.0) - 128.0 / 127.0;
    [branch] if (mapping.lacks_blue != 0u) bump.z = sqrt(saturate(1.0 - dot(bump.xy, bump.xy)));
    return bump;
}

float4 built_in_base_color(MaterialData material, Varyings input) {
    float4 color = material.base_color * sample_material(base_color_texture, base_color_sampler, DRAWN_MATERIAL.base_color_mapping, input.uv);
    [branch] if (!is_known(IS_UNCOLORED)) color *= saturate(input.color);
    return color;
}

// Metalness in x, roughness in y, and translucency in z.
float3 built_in_metallic_roughness(MaterialData material, Varyings input) {
    float4 texel = sample_material(metallic_roughness_texture, metallic_roughness_sampler, DRAWN_MATERIAL.metallic_roughness_mapping, input.uv);
    return float3(material.metallic, material.roughness, material.translucency) * float3(texel.bg, material.has_translucency_map != 0u ? texel.a : 1.0);
}

// A non-metal's reflectance at normal incidence, and in alpha at grazing.
float4 dielectric_at(MaterialData material, Varyings input) {
#ifdef PLAIN
    return float4(material.dielectric_reflectance, material.specular);
#else
    float4 texel = sample_material(specular_texture, specular_sampler, DRAWN_MATERIAL.specular_mapping, input.uv);
    return float4(min(material.dielectric_reflectance * texel.rgb, material.specular), material.specular) * texel.a;
#endif
}

// What multiplies its transmission, and its thickness.
float2 transmission_at(MaterialData material, Varyings input) {
    return sample_material(transmission_texture, transmission_sampler, DRAWN_MATERIAL.transmission_mapping, input.uv).rg;
}

struct Finish {
    float3 albedo;  // less what is reflected at normal incidence
    float3 reflectance;
    float grazing;
};

Finish finish_of(float3 base_color, float metallic, float4 dielectric) {
    Finish finish = {base_color * ((1.0 - metallic) * (1.0 - max3(dielectric.rgb))), lerp(dielectric.rgb, base_color, metallic), lerp(dielectric.a, 1.0, metallic)};
    return finish;
}

float3 built_in_emission(MaterialData material, Varyings input) {
    return material.emissive_nits * sample_material(emissive_texture, emissive_sampler, DRAWN_MATERIAL.emissive_mapping, input.uv).rgb;
}

float3 built_in_bump(MaterialData material, Varyings input) { return sample_bump(normal_texture, normal_sampler, DRAWN_MATERIAL.normal_mapping, input.uv); }

// A pixel shader starts with `material_at`, in which a host's function changes what the other four give.
#ifdef HOSTED
MaterialData material_at(Varyings input) {
    MaterialData material = materials[constants.material];
    float3 bump = DRAWN_MATERIAL.normal_mapping.is_used != 0u ? built_in_bump(material, input) : float3(0.0, 0.0, 1.0);
    HostSurface own = {built_in_base_color(material, input), built_in_metallic_roughness(material, input), bump, built_in_emission(material, input), false};
    hosted = run_surface_function(own, input.host, input.uv, saturate(input.color), view.texture_mip_bias);
    material.metallic = hosted.metallic_roughness.x;
    material.normal_mapping.is_used = 1u;
    return material;
}

float4 base_color_at(MaterialData material, Varyings input) { return hosted.base_color; }
float3 metallic_roughness_at(MaterialData material, Varyings input) { return hosted.metallic_roughness; }
float3 emission_at(MaterialData material, Varyings input) { return hosted.emissive_nits; }
float3 bump_at(MaterialData material, Varyings input) { return hosted.normal; }
#else
MaterialData material_at(Varyings input) { return materials[constants.material]; }
float4 base_color_at(MaterialData material, Varyings input) { return built_in_base_color(material, input); }
float3 metallic_roughness_at(MaterialData material, Varyings input) { return built_in_metallic_roughness(material, input); }
float3 emission_at(MaterialData material, Varyings input) { return built_in_emission(material, input); }
float3 bump_at(MaterialData material, Varyings input) { return built_in_bump(material, input); }
#endif

// The albedo has lost the normal reflectance already, so only the rise from that to the grazing one takes more.
float grazing_rise(Finish finish) {
    return saturate((finish.grazing - max3(finish.reflectance)) / max(1.0 - max3(finish.reflectance), 1e-6));
}

// Lighting knew only the reflectance's strength. Its colour tints all but the grazing part.
float3 lit_color(Finish finish, float4 diffuse, float4 specular) {
    float3 tint = finish.reflectance / max(max3(finish.reflectance), 1e-6);
    return diffuse.rgb * finish.albedo * (1.0 - grazing_rise(finish) * diffuse.a) + specular.rgb * lerp(tint, finish.grazing, specular.a);
}

#endif
