// Calling a host's material functions, as kajo/material.hlsli takes them. Programs with HOSTED do.
// core/gpu/src/pipeline/link.rs turns these accesses to `host_link` into a call, and removes the buffer.
#ifndef KAJO_HOSTED
#define KAJO_HOSTED

#include "geometry/instance.hlsli"

[[vk::binding(0, 1)]] RWStructuredBuffer<float4> host_link;

// A store here is the call. The arguments lie under it, and the results over it.
static const uint LINK_CALL = 16u;

struct LinkedSlots {
    float4 slots[8];
};

LinkedSlots call_host(LinkedSlots given, float4x4 parameters, float4 instance_values, float time_s, float mip_bias) {
    [unroll] for (uint i = 0u; i < 8u; i++) host_link[i] = given.slots[i];
    host_link[8] = instance_values;
    [unroll] for (uint j = 0u; j < 4u; j++) host_link[9u + j] = parameters[j];
    host_link[13] = float4(time_s, mip_bias, 0.0, 0.0);
    host_link[LINK_CALL] = 0.0;
    [unroll] for (uint k = 0u; k < 5u; k++) given.slots[k] = host_link[LINK_CALL + 1u + k];
    return given;
}

float4x4 drawn_parameters() {
    MaterialData material = materials[constants.material];
    return float4x4(material.parameters[0], material.parameters[1], material.parameters[2], material.parameters[3]);
}

Placement in_host_space(Placement placed) {
    Placement to = draw_frame[0].world_to_host;
    float3x4 rows = mul(float3x3(to.x.xyz, to.y.xyz, to.z.xyz), float3x4(placed.x, placed.y, placed.z));
    Placement turned = {rows[0], rows[1], rows[2]};
    return turned;
}

MeshVertex moved_by_host(MeshVertex vertex, Placement placed, float4 values, float time_s) {
    placed = in_host_space(placed);
    LinkedSlots given = {{float4(vertex.position, 1.0), vertex.normal, vertex.tangent, vertex.uv, vertex.color, placed.x, placed.y, placed.z}};
    given = call_host(given, drawn_parameters(), values, time_s, 0.0);
    MeshVertex moved = {given.slots[0].xyz, given.slots[1], given.slots[2], given.slots[3], given.slots[4], vertex.previous_position};
    return moved;
}

// What the surface function needs of a vertex, in the host's world space.
struct HostPoint {
    [[vk::location(6)]] float3 position : TEXCOORD6;
    [[vk::location(7)]] float3 normal : TEXCOORD7;
    [[vk::location(8)]] nointerpolation float4 values : TEXCOORD8;
    // These may scale texture coordinates, and lavapipe gives helper lanes zeros from a structured buffer.
    [[vk::location(9)]] nointerpolation float4 parameter_0 : TEXCOORD9;
    [[vk::location(10)]] nointerpolation float4 parameter_1 : TEXCOORD10;
    [[vk::location(11)]] nointerpolation float4 parameter_2 : TEXCOORD11;
    [[vk::location(12)]] nointerpolation float4 parameter_3 : TEXCOORD12;
    [[vk::location(13)]] nointerpolation float time_s : TEXCOORD13;
};

// Each part of the instance is read where it is used, so that none waits in registers through a call.
HostPoint run_vertex_function(inout MeshVertex vertex, uint index) {
    uint slot = listed_instances[constants.first_listed + index];
    MeshVertex before = vertex;
    before.position = vertex.previous_position;
    vertex.previous_position = moved_by_host(before, instances[slot].previous_object_to_world, instances[slot].values, draw_frame[0].previous_time_s).position;
    vertex = moved_by_host(vertex, instances[slot].object_to_world, instances[slot].values, draw_frame[0].time_s);
    Placement placed = in_host_space(instances[slot].object_to_world);
    float4x4 parameters = drawn_parameters();
    HostPoint at = {place(placed, float4(vertex.position, 1.0)), unit_or_zero(turn_normal(placed, vertex.normal.xyz)), instances[slot].values,
                    parameters[0], parameters[1], parameters[2], parameters[3], draw_frame[0].time_s};
    return at;
}

struct HostSurface {
    float4 base_color;
    float3 metallic_roughness;
    float3 normal;
    float3 emissive_nits;
    bool has_own_alpha;
};

HostSurface run_surface_function(HostSurface own, HostPoint at, float4 uv, float4 color, float mip_bias) {
    LinkedSlots given = {{own.base_color, float4(own.metallic_roughness, 0.0), float4(own.normal, 0.0), float4(own.emissive_nits, 0.0),
                          float4(at.position, 1.0), float4(unit_or_zero(at.normal), 0.0), uv, color}};
    given = call_host(given, float4x4(at.parameter_0, at.parameter_1, at.parameter_2, at.parameter_3), at.values, at.time_s, mip_bias);
    // Whatever it returns, the passes get values in range.
    HostSurface changed = {saturate(given.slots[0]), saturate(given.slots[1].xyz), clamp(given.slots[2].xyz, -2.0, 2.0),
                           clamp(given.slots[3].rgb, 0.0, 1e30), given.slots[0].a != own.base_color.a};
    return changed;
}

// This pixel's, once it is known.
static HostSurface hosted;

#endif
