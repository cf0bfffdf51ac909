// The vertex shader of the passes that draw casters with a pixel shader. With MASKED, they read the base colour's texture.
#include "geometry/cut_out.hlsli"
#include "shadows/view.hlsli"

struct CasterVaryings {
    float4 position : SV_Position;
    [[vk::location(0)]] float4 uv_alpha_distance : TEXCOORD0;
#ifdef MASKED
    [[vk::location(1)]] nointerpolation uint seed : TEXCOORD1;  // one for each triangle
#endif
};

float4 to_shadow_clip(float3 position, uint index) {
    float3 scene = place(drawn_instance(index).object_to_scene, float4(position, 1.0));
    return mul(shadow_views[constants.shadow_view].scene_to_clip, float4(scene, 1.0));
}

CasterVaryings caster_vertex(MeshVertex vertex, uint index : SV_InstanceID) {
    CasterVaryings output;
    output.position = to_shadow_clip(vertex.position, index);
    output.uv_alpha_distance = output.position.w;
#ifdef MASKED
    MaterialData material = materials[constants.material];
    output.uv_alpha_distance.xyz = float3(mapped_uv(material.base_color_mapping, vertex.uv), vertex.color.a * material.base_color.a);
    uint3 bits = asuint(vertex.position);
    output.seed = scramble(bits.x + scramble(bits.y + scramble(bits.z + listed_instances[constants.first_listed + index])));
#endif
    return output;
}
