// Applies one instance's morph targets and skin, into its own vertex buffer. What that held becomes the previous
// positions, which give its motion. `Mesh::posed` is its twin.
// program SKINNING: compute=skin
#include "geometry/placement.hlsli"

struct RestVertex {
    float3 position;
    uint joints_low;  // two in each word
    float3 normal;
    uint joints_high;
    float4 tangent;
    float4 weights;
    uint4 uv;
    uint2 color;
    uint2 padding;
};

struct MorphVertex {
    float4 position;
    float4 normal;
    float4 tangent;
};

struct MorphWeight {
    uint target;
    float weight;
};

struct SkinningConstants {
    uint vertex_count;
    uint morph_count;
    uint joint_count;
    uint is_new;  // the buffer holds no positions
};

[[vk::push_constant]] ConstantBuffer<SkinningConstants> constants;
StructuredBuffer<RestVertex> rest;
StructuredBuffer<MorphVertex> morph_targets;
StructuredBuffer<MorphWeight> morph_weights;
StructuredBuffer<Placement> joints;
// `SkinnedVertex` of passes/src/world/vertex.rs.
RWStructuredBuffer<uint> vertices;

static const uint VERTEX_WORDS = 15u;  // shared

[numthreads(64, 1, 1)]
void skin(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.vertex_count) return;
    RestVertex vertex = rest[thread.x];
    float3 position = vertex.position, normal = vertex.normal, tangent = vertex.tangent.xyz;
    for (uint morph = 0u; morph < constants.morph_count; morph++) {
        MorphVertex offset = morph_targets[morph_weights[morph].target * constants.vertex_count + thread.x];
        position += offset.position.xyz * morph_weights[morph].weight;
        normal += offset.normal.xyz * morph_weights[morph].weight;
        tangent += offset.tangent.xyz * morph_weights[morph].weight;
    }
    [branch] if (constants.joint_count > 0u) {
        uint4 named = uint4(vertex.joints_low & 0xFFFFu, vertex.joints_low >> 16, vertex.joints_high & 0xFFFFu, vertex.joints_high >> 16);
        Placement blend = (Placement)0;
        [unroll] for (uint i = 0u; i < 4u; i++) {
            // A joint with no weight may be out of range.
            Placement joint = joints[min(named[i], constants.joint_count - 1u)];
            blend.x += joint.x * vertex.weights[i];
            blend.y += joint.y * vertex.weights[i];
            blend.z += joint.z * vertex.weights[i];
        }
        position = place(blend, float4(position, 1.0));
        normal = place(blend, float4(normal, 0.0));
        tangent = place(blend, float4(tangent, 0.0));
    }

    uint first = thread.x * VERTEX_WORDS;
    [unroll] for (uint axis = 0u; axis < 3u; axis++) {
        vertices[first + 12u + axis] = constants.is_new != 0u ? asuint(position[axis]) : vertices[first + axis];
        vertices[first + axis] = asuint(position[axis]);
    }
    uint3 n = uint3(int3(round(unit_or_zero(normal) * 32767.0))) & 0xFFFFu;
    uint4 t = uint4(int4(round(float4(unit_or_zero(tangent), vertex.tangent.w) * 127.0))) & 255u;
    vertices[first + 3u] = n.x | n.y << 16;
    vertices[first + 4u] = n.z;
    vertices[first + 5u] = t.x | t.y << 8 | t.z << 16 | t.w << 24;
    [unroll] for (uint word = 0u; word < 4u; word++) vertices[first + 6u + word] = vertex.uv[word];
    vertices[first + 10u] = vertex.color.x;
    vertices[first + 11u] = vertex.color.y;
}
