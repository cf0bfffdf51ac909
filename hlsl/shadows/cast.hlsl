// Draws casters' depth into one map of a shadow atlas, and clears such a map.
// program SHADOW_CAST: vertex=parallel_vertex
// program SHADOW_CAST_MASKED: vertex=caster_vertex pixel=masked_pixel MASKED=1
// program SHADOW_CAST_PERSPECTIVE: vertex=caster_vertex pixel=perspective_pixel
// program SHADOW_CAST_PERSPECTIVE_MASKED: vertex=caster_vertex pixel=perspective_pixel MASKED=1
// program SHADOW_CLEAR: vertex=fullscreen_vertex
#include "geometry/instance.hlsli"
#include "lib/fullscreen.hlsli"
#include "shadows/view.hlsli"

struct CasterVaryings {
    float4 position : SV_Position;
    [[vk::location(0)]] float4 uv_alpha_distance : TEXCOORD0;
};

float4 to_shadow_clip(float3 position, uint index) {
    float3 scene = place(drawn_instance(index).object_to_scene, float4(position, 1.0));
    return mul(shadow_views[constants.shadow_view].scene_to_clip, float4(scene, 1.0));
}

float4 parallel_vertex([[vk::location(0)]] float3 position : POSITION, uint index : SV_InstanceID) : SV_Position {
    return to_shadow_clip(position, index);
}

CasterVaryings caster_vertex(MeshVertex vertex, uint index : SV_InstanceID) {
    CasterVaryings output;
    output.position = to_shadow_clip(vertex.position, index);
    output.uv_alpha_distance = output.position.w;
#ifdef MASKED
    MaterialData material = materials[constants.material];
    output.uv_alpha_distance.xyz = float3(mapped_uv(material.base_color_mapping, vertex.uv), vertex.color.a * material.base_color.a);
#endif
    return output;
}

void cut_out(float3 uv_alpha) {
#ifdef MASKED
    float cutoff = materials[constants.material].alpha_cutoff;
    // A sharper mip than the footprint's keeps leaves from thinning away; the shadow filter averages them.
    float alpha = uv_alpha.z * base_color_texture.SampleBias(base_color_sampler, uv_alpha.xy, -1.0).a;
    if (alpha < (cutoff < 0.0 ? 0.5 : cutoff)) discard;
#endif
}

void masked_pixel(CasterVaryings input) { cut_out(input.uv_alpha_distance.xyz); }

float perspective_pixel(CasterVaryings input) : SV_Depth {
    cut_out(input.uv_alpha_distance.xyz);
    return log_depth(shadow_views[constants.shadow_view], input.uv_alpha_distance.w);
}
