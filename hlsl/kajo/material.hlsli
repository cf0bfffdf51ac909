// A host's own materials. Write a function that changes a surface, or one that moves a vertex, and make an entry point
// of it with KAJO_SURFACE_SHADER or KAJO_VERTEX_SHADER. Kajo links that SPIR-V into each of its geometry passes, so it
// serves later versions of Kajo as it is. docs/host-materials.md is the guide.
#ifndef KAJO_MATERIAL
#define KAJO_MATERIAL

// What both functions know of a draw.
struct KajoDraw {
    float4 parameters[4];    // the material's
    float4 instance_values;  // the instance's
    float time_s;            // the world's. For a vertex's motion, it is run with last frame's too
    float mip_bias;
};

// In its mesh's space, after skinning.
struct KajoVertex {
    float3 position;
    float3 normal;
    float4 tangent;
    float4 uv;  // both sets
    float4 color;
};

// Where a surface is, in world space.
struct KajoPoint {
    float3 position;
    float3 normal;  // the mesh's, of unit length
    float4 uv;
    float4 color;
};

// It arrives as the built-in material has it, with that one's textures and the vertex colour. In a shadow map, only the
// base colour and alpha count.
struct KajoSurface {
    float3 base_color;
    float alpha;  // cuts a masked material out, and fades a blended one
    float metallic;
    float roughness;
    float translucency;
    float3 normal;  // in tangent space
    float3 emissive_nits;
};

// The host's textures fill a material's slots from the last.
#define KAJO_TEXTURE(index, image, filter) \
    [[vk::binding(image, 1)]] Texture2D<float4> kajo_texture_##index; \
    [[vk::binding(filter, 1)]] SamplerState kajo_sampler_##index;
KAJO_TEXTURE(0, 22, 23) KAJO_TEXTURE(1, 20, 21) KAJO_TEXTURE(2, 18, 19) KAJO_TEXTURE(3, 16, 17)
KAJO_TEXTURE(4, 14, 15) KAJO_TEXTURE(5, 12, 13) KAJO_TEXTURE(6, 10, 11) KAJO_TEXTURE(7, 8, 9)

// `index` is a literal from 0 to 7. A vertex function must name its mip.
#define KAJO_SAMPLE(index, draw, uv) kajo_texture_##index.SampleBias(kajo_sampler_##index, uv, draw.mip_bias)
#define KAJO_SAMPLE_MIP(index, uv, mip) kajo_texture_##index.SampleLevel(kajo_sampler_##index, uv, mip)

// The rest is how Kajo calls them. Values go in and out at these locations, which later versions keep.
#define KAJO_SLOT(index) [[vk::location(index)]] float4 slot_##index : TEXCOORD##index;
struct KajoArguments {
    KAJO_SLOT(0) KAJO_SLOT(1) KAJO_SLOT(2) KAJO_SLOT(3) KAJO_SLOT(4) KAJO_SLOT(5) KAJO_SLOT(6)
    KAJO_SLOT(7) KAJO_SLOT(8) KAJO_SLOT(9) KAJO_SLOT(10) KAJO_SLOT(11) KAJO_SLOT(12) KAJO_SLOT(13)
};

struct KajoMovedVertex {
    KAJO_SLOT(0) KAJO_SLOT(1) KAJO_SLOT(2) KAJO_SLOT(3) KAJO_SLOT(4)
};

struct KajoChangedSurface {
    float4 slot_0 : SV_Target0;
    float4 slot_1 : SV_Target1;
    float4 slot_2 : SV_Target2;
    float4 slot_3 : SV_Target3;
};

KajoDraw kajo_draw_of(KajoArguments given) {
    KajoDraw draw = {{given.slot_9, given.slot_10, given.slot_11, given.slot_12}, given.slot_8, given.slot_13.x, given.slot_13.y};
    return draw;
}

// Defines the vertex shader `entry`, for `void function(KajoDraw draw, float3x4 object_to_world, inout KajoVertex vertex)`.
#define KAJO_VERTEX_SHADER(entry, function) \
    KajoMovedVertex entry(KajoArguments given) { \
        KajoVertex own = {given.slot_0.xyz, given.slot_1.xyz, given.slot_2, given.slot_3, given.slot_4}; \
        function(kajo_draw_of(given), float3x4(given.slot_5, given.slot_6, given.slot_7), own); \
        KajoMovedVertex moved = {float4(own.position, 1.0), float4(own.normal, 0.0), own.tangent, own.uv, own.color}; \
        return moved; \
    }

// Defines the pixel shader `entry`, for `void function(KajoDraw draw, KajoPoint at, inout KajoSurface surface)`.
#define KAJO_SURFACE_SHADER(entry, function) \
    KajoChangedSurface entry(KajoArguments given) { \
        KajoPoint at = {given.slot_4.xyz, given.slot_5.xyz, given.slot_6, given.slot_7}; \
        KajoSurface own = {given.slot_0.rgb, given.slot_0.a, given.slot_1.x, given.slot_1.y, given.slot_1.z, given.slot_2.xyz, given.slot_3.rgb}; \
        function(kajo_draw_of(given), at, own); \
        KajoChangedSurface changed = {float4(own.base_color, own.alpha), float4(own.metallic, own.roughness, own.translucency, 0.0), \
                                      float4(own.normal, 0.0), float4(own.emissive_nits, 0.0)}; \
        return changed; \
    }

#endif
