// Draws casters' depth into a tile of a shadow atlas, and clears such a tile.
// program SHADOW_CAST: vertex=caster_vertex
// program SHADOW_CAST_MASKED: vertex=masked_vertex pixel=masked_pixel
// program SHADOW_CLEAR: vertex=fullscreen_vertex
#include "geometry/instance.hlsli"
#include "lib/fullscreen.hlsli"
#include "shadows/view.hlsli"

struct MaskedVaryings {
    float4 position : SV_Position;
    [[vk::location(0)]] float3 uv_alpha : TEXCOORD0;
};

float4 to_shadow_clip(float3 position, uint index) {
    float3 scene = place(drawn_instance(index).object_to_scene, float4(position, 1.0));
    return mul(shadow_views[constants.shadow_view].scene_to_clip, float4(scene, 1.0));
}

float4 caster_vertex([[vk::location(0)]] float3 position : POSITION, uint index : SV_InstanceID) : SV_Position {
    return to_shadow_clip(position, index);
}

MaskedVaryings masked_vertex(MeshVertex vertex, uint index : SV_InstanceID) {
    MaterialData material = materials[constants.material];
    MaskedVaryings output;
    output.position = to_shadow_clip(vertex.position, index);
    output.uv_alpha = float3(mapped_uv(material.base_color_mapping, vertex.uv), vertex.color.a * material.base_color.a);
    return output;
}

void masked_pixel(MaskedVaryings input) {
    float cutoff = materials[constants.material].alpha_cutoff;
    // A sharper mip than the footprint's keeps leaves from thinning away; the shadow filter averages them.
    float alpha = input.uv_alpha.z * base_color_texture.SampleBias(base_color_sampler, input.uv_alpha.xy, -1.0).a;
    if (alpha < (cutoff < 0.0 ? 0.5 : cutoff)) discard;
}
