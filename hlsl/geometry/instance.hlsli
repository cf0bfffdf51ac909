// What every pass that draws meshes shares: vertices, instances and materials.
#ifndef KAJO_INSTANCE
#define KAJO_INSTANCE

#include "geometry/stored_instance.hlsli"
#include "lib/math.hlsli"

struct MeshVertex {
    [[vk::location(0)]] float3 position : POSITION;
    [[vk::location(1)]] float4 normal : NORMAL;
    [[vk::location(2)]] float4 tangent : TANGENT;
    [[vk::location(3)]] float4 uv : TEXCOORD0;  // both sets
    [[vk::location(4)]] float4 color : COLOR0;
    [[vk::location(5)]] float3 previous_position : TEXCOORD1;
};

struct InstanceData {
    Placement object_to_scene;
    Placement previous_object_to_scene;
};

// Picks a coordinate set and transforms it, in one product.
struct TextureMapping {
    float4 u;
    float4 v;
    float2 offset;
    uint is_used;
    uint lacks_blue;  // as a BC5 normal map does
};

struct MaterialData {
    float4 base_color;
    float3 emissive_nits;
    float metallic;
    float3 dielectric_reflectance;  // times `specular`, which limits it once a texture has tinted it
    float roughness;
    float translucency;
    float normal_scale;
    float alpha_cutoff;  // 0 if opaque, and negative if blended
    float id;
    float coat;
    float coat_roughness;
    uint is_unlit;
    float specular;
    float coat_normal_scale;
    uint has_translucency_map;
    float2 share_from_alpha;  // scale and offset, from a mip's alpha to the share that is there
    float3 absorption_per_m;
    float transmission;
    float thickness;
    float ior;
    float2 anisotropy_turn;  // a cosine and a sine
    float4 sheen;            // its colour and its roughness
    float3 translucency_color;  // negative for the base colour
    uint tints_translucency;    // whether the film's texture is that colour's instead
    float anisotropy;
    float iridescence;
    float2 film_nm;
    float4 model_values;  // those of its `ShadingModel`, in their order
    uint model;
    float film_ior;
    float close_up_id;  // clustering must keep the close-up apart from other users of its materials
    uint padding;
    TextureMapping base_color_mapping;
    TextureMapping metallic_roughness_mapping;
    TextureMapping normal_mapping;
    TextureMapping emissive_mapping;
    TextureMapping coat_mapping;
    TextureMapping coat_roughness_mapping;
    TextureMapping coat_normal_mapping;
    TextureMapping specular_mapping;
    TextureMapping transmission_mapping;
    TextureMapping sheen_mapping;
    TextureMapping anisotropy_mapping;
    TextureMapping film_mapping;
    float4 parameters[4];  // of a host's material
};

static const uint SKIN_MODEL = 1u, HAIR_MODEL = 2u, EYE_MODEL = 3u;  // shared

struct DrawConstants {
    uint first_listed;
    uint material;
    uint shadow_view;
    uint flags;
};

// As passes/src/view/batch.rs sets them.
static const uint IS_CLOSE_UP = 1u, HAS_VEIL = 2u, INDIRECT_ONLY = 4u;  // shared
// The GI has the screen's occlusion in it, and its alpha is the share of the light that this left.
static const uint GI_IS_OCCLUDED = 8u;  // shared
// From this bit, two hold the term that is shown alone.
static const uint TERM_BIT = 4u;  // shared
// From this bit, two hold the gloss whose environment is drawn. The last is what lies beyond glass.
static const uint GLOSS_BIT = 6u, BASE_GLOSS = 0u, SECOND_GLOSS = 1u, COAT_GLOSS = 2u, BEYOND_GLOSS = 3u;  // shared
// In a shadow pass: what is blended goes into a map of its own.
static const uint HAS_TINT_MAP = 256u;  // shared
// What has been drawn apart for it: its environment, and the area lights.
static const uint IS_ANISOTROPIC = 512u, HAS_AREA_LIGHT = 1024u;  // shared
// Its vertex colours are all white, and it has never moved.
static const uint IS_UNCOLORED = 2048u, IS_STILL = 4096u;  // shared
// From this alpha up, a blended surface is drawn with the opaque ones, and so has depth and motion.
static const float SOLID_ALPHA = 0.98;  // shared

[[vk::push_constant]] ConstantBuffer<DrawConstants> constants;
StructuredBuffer<uint> listed_instances;
StructuredBuffer<MaterialData> materials;

[[vk::binding(0, 1)]] Texture2D<float4> base_color_texture;
[[vk::binding(1, 1)]] SamplerState base_color_sampler;
[[vk::binding(2, 1)]] Texture2D<float4> metallic_roughness_texture;
[[vk::binding(3, 1)]] SamplerState metallic_roughness_sampler;
[[vk::binding(4, 1)]] Texture2D<float4> normal_texture;
[[vk::binding(5, 1)]] SamplerState normal_sampler;
[[vk::binding(6, 1)]] Texture2D<float4> emissive_texture;
[[vk::binding(7, 1)]] SamplerState emissive_sampler;
[[vk::binding(8, 1)]] Texture2D<float4> coat_texture;
[[vk::binding(9, 1)]] SamplerState coat_sampler;
[[vk::binding(10, 1)]] Texture2D<float4> coat_roughness_texture;
[[vk::binding(11, 1)]] SamplerState coat_roughness_sampler;
[[vk::binding(12, 1)]] Texture2D<float4> coat_normal_texture;
[[vk::binding(13, 1)]] SamplerState coat_normal_sampler;
[[vk::binding(14, 1)]] Texture2D<float4> specular_texture;
[[vk::binding(15, 1)]] SamplerState specular_sampler;
[[vk::binding(16, 1)]] Texture2D<float4> transmission_texture;
[[vk::binding(17, 1)]] SamplerState transmission_sampler;
[[vk::binding(18, 1)]] Texture2D<float4> sheen_texture;
[[vk::binding(19, 1)]] SamplerState sheen_sampler;
[[vk::binding(20, 1)]] Texture2D<float4> anisotropy_texture;
[[vk::binding(21, 1)]] SamplerState anisotropy_sampler;
[[vk::binding(22, 1)]] Texture2D<float4> film_texture;
[[vk::binding(23, 1)]] SamplerState film_sampler;

// The share of a blended surface, or of glass, that is there.
float presence(MaterialData material, float alpha) { return saturate(alpha * material.share_from_alpha.x + material.share_from_alpha.y); }

// The share that is there, and is not glass.
float cover_of(float present, float transmission, float metallic) { return present * (1.0 - transmission * (1.0 - metallic)); }

float scale_of(Placement placed) { return pow(abs(dot(placed.x.xyz, cross(placed.y.xyz, placed.z.xyz))), 1.0 / 3.0); }

InstanceData drawn_instance(uint index) {
    StoredInstance stored = instances[listed_instances[constants.first_listed + index]];
    InstanceData drawn = {relative_to(stored.object_to_world, draw_frame[0].camera.xyz), relative_to(stored.previous_object_to_world, draw_frame[0].previous_camera.xyz)};
    return drawn;
}

float2 mapped_uv(TextureMapping mapping, float4 uv) { return float2(dot(mapping.u, uv), dot(mapping.v, uv)) + mapping.offset; }

#endif
