// A plain G-buffer of boxes, and the pass that lights it with Kajo's results.
#define KAJO_GI_SET 0
#include "kajo/effects.hlsli"
#include "kajo/gi.hlsli"

struct Constants {
    float4x4 world_to_clip;
    float4 center, half_size, color_roughness, eye_exposure;
};

[[vk::push_constant]] ConstantBuffer<Constants> constants;
[[vk::binding(4)]] Texture2D<float4> normal_roughness;
[[vk::binding(5)]] Texture2D<float4> albedo;
[[vk::binding(6)]] Texture2D<float4> position;
[[vk::binding(7)]] Texture2D<float4> gi_diffuse;
[[vk::binding(8)]] Texture2D<float4> gi_specular;
[[vk::binding(9)]] Texture2D<float4> occlusion;
[[vk::binding(10)]] Texture2D<float4> reflections;

static const float SKY_NITS = 1000.0;

struct Corner {
    float4 clip : SV_Position;
    float3 position : POSITION;
    float3 normal : NORMAL;
};

struct Targets {
    float4 normal_roughness : SV_Target0;
    float4 albedo : SV_Target1;
    float4 position : SV_Target2;
};

Corner box_vert(uint index : SV_VertexID) {
    uint face = index / 6u, corner = (0x230310u >> (4u * (index % 6u))) & 3u;
    Corner result;
    result.normal = float3(uint3(0u, 1u, 2u) == face / 2u) * (face % 2u == 0u ? 1.0 : -1.0);
    float3 local = result.normal + result.normal.zxy * ((corner & 1u) * 2.0 - 1.0) + result.normal.yzx * ((corner & 2u) - 1.0);
    result.position = constants.center.xyz + local * constants.half_size.xyz;
    result.clip = mul(constants.world_to_clip, float4(result.position, 1.0));
    return result;
}

Targets box_frag(Corner corner) {
    Targets result = {float4(corner.normal, constants.color_roughness.w), float4(constants.color_roughness.rgb, 1.0), float4(corner.position, 1.0)};
    return result;
}

float4 compose_vert(uint index : SV_VertexID) : SV_Position { return float4(float2(index & 1u, index >> 1) * 4.0 - 1.0, 0.0, 1.0); }

float4 compose_frag(float4 place : SV_Position) : SV_Target0 {
    uint2 pixel = uint2(place.xy);
    float exposure = constants.eye_exposure.w;
    if (position[pixel].w == 0.0) return SKY_NITS * exposure;
    float4 surface = normal_roughness[pixel], gi = gi_diffuse[pixel];
    // On the left, the GI is looked up right here, as a particle or a forward material would.
    if (pixel.x < 160u) gi.rgb = kajo_gi_nits(position[pixel].xyz, surface.xyz) * exposure;

    float3 diffuse = kajo_diffuse(gi, occlusion[pixel]);
    float3 specular = kajo_specular(gi, diffuse, gi_specular[pixel], reflections[pixel]);
    float facing = saturate(dot(surface.xyz, normalize(constants.eye_exposure.xyz - position[pixel].xyz)));
    float fresnel = 0.04 + 0.96 * pow(1.0 - facing, 5.0) * (1.0 - surface.w);
    return float4(lerp(diffuse * albedo[pixel].rgb, specular, fresnel), 1.0);
}
