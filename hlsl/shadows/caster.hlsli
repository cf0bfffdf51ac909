// The vertex shader of the passes that draw casters with a pixel shader. With MASKED, they read the base colour's texture.
#include "geometry/cut_out.hlsli"
#include "shadows/view.hlsli"
#ifdef HOSTED
#include "geometry/hosted.hlsli"
#endif

struct CasterVaryings {
    float4 position : SV_Position;
    [[vk::location(0)]] float4 uv_alpha_distance : TEXCOORD0;
#ifdef MASKED
    [[vk::location(1)]] nointerpolation uint seed : TEXCOORD1;  // one for each triangle
    [[vk::location(2)]] float4 glass_uv : TEXCOORD2;  // in the textures of its transmission and its metalness
#endif
#ifdef TINT
    [[vk::location(3)]] float2 cosine_scale : TEXCOORD3;  // with the way to the light; and the instance's
#endif
#if defined(HOSTED) && defined(MASKED)
    [[vk::location(4)]] float4 uv : TEXCOORD4;
    [[vk::location(5)]] float4 color : COLOR0;
    [[vk::location(6)]] HostPoint host;
#endif
};

float4 to_shadow_clip(float3 position, uint index) {
    float3 scene = place(drawn_instance(index).object_to_scene, float4(position, 1.0));
    return mul(shadow_views[constants.shadow_view].scene_to_clip, float4(scene, 1.0));
}

CasterVaryings caster_vertex(MeshVertex vertex, uint index : SV_InstanceID) {
    CasterVaryings output;
    // From before any host moves it, so that the dither stays.
    uint3 bits = asuint(vertex.position);
#if defined(HOSTED) && defined(MASKED)
    output.host = run_vertex_function(vertex, index);
    output.uv = vertex.uv;
    output.color = vertex.color;
#elif defined(HOSTED)
    run_vertex_function(vertex, index);
#endif
    output.position = to_shadow_clip(vertex.position, index);
    output.uv_alpha_distance = output.position.w;
#ifdef MASKED
    MaterialData material = materials[constants.material];
    output.uv_alpha_distance.xyz = float3(mapped_uv(material.base_color_mapping, vertex.uv), vertex.color.a * material.base_color.a);
    output.seed = scramble(bits.x + scramble(bits.y + scramble(bits.z + listed_instances[constants.first_listed + index])));
    output.glass_uv = 0.0;
    [branch] if (material.transmission > 0.0) output.glass_uv = float4(mapped_uv(material.transmission_mapping, vertex.uv), mapped_uv(material.metallic_roughness_mapping, vertex.uv));
#endif
#ifdef TINT
    Placement placed = drawn_instance(index).object_to_scene;
    ShadowView map = shadow_views[constants.shadow_view];
    float3 right = map.scene_to_clip[0].xyz, up = map.scene_to_clip[1].xyz, to_light = map.scene_to_clip[2].xyz;
    if (map.depth_from_log.x != 0.0) {
        to_light = -(map.scene_to_clip[3].xyz * output.position.w + right * (output.position.x / dot(right, right)) + up * (output.position.y / dot(up, up)));
    }
    output.cosine_scale = float2(dot(unit_or_zero(place(placed, float4(vertex.normal.xyz, 0.0))), normalize(to_light)), scale_of(placed));
#endif
    return output;
}

#ifdef MASKED
// Its colour, less the vertices', and its alpha, from its base colour's texel.
float4 caster_color(MaterialData material, CasterVaryings input, float4 texel) {
    float4 color = float4(material.base_color.rgb, input.uv_alpha_distance.z) * texel;
#ifdef HOSTED
    HostSurface own = {color, float3(material.metallic, material.roughness, material.translucency), float3(0.0, 0.0, 1.0), material.emissive_nits, false};
    hosted = run_surface_function(own, input.host, input.uv, saturate(input.color), 0.0);
    color = hosted.base_color;
#endif
    return color;
}

// The share of it that is glass, and that glass's thickness in its mesh's space.
float2 glass_at(MaterialData material, CasterVaryings input) {
    [branch] if (material.transmission <= 0.0) return 0.0;
    float2 texel = transmission_texture.SampleLevel(transmission_sampler, input.glass_uv.xy, 0.0).rg;
    float metallic = material.metallic * metallic_roughness_texture.SampleLevel(metallic_roughness_sampler, input.glass_uv.zw, 0.0).b;
    return float2(material.transmission * (1.0 - metallic), material.thickness) * texel;
}
#endif
