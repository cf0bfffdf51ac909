// Small raster programs for the frame graph's device tests. The stages of GRAPH_MESH use different
// resources, so their bindings agree only if the compiler renumbers them.
// program GRAPH_MESH: vertex=mesh_vertex pixel=mesh_pixel
// program GRAPH_MESH_DEPTH: vertex=mesh_vertex
// program GRAPH_SHOW_DEPTH: vertex=screen_vertex pixel=depth_pixel

struct GraphDraw {
    uint tint;
};

[[vk::push_constant]] ConstantBuffer<GraphDraw> constants;
StructuredBuffer<float4> shifts;
StructuredBuffer<float4> colors;
Texture2DMS<float> depth;
[[vk::binding(14, 1)]] Texture2D picture;
[[vk::binding(15, 1)]] SamplerState picture_sampler;

float4 mesh_vertex(float3 position : POSITION, uint instance : SV_InstanceID) : SV_Position {
    return float4(position, 1) + shifts[instance];
}

float4 mesh_pixel() : SV_Target {
    return colors[constants.tint] * picture.Sample(picture_sampler, float2(0.5, 0.5));
}

float4 screen_vertex(uint index : SV_VertexID) : SV_Position {
    return float4(index == 1 ? 3 : -1, index == 2 ? 3 : -1, 1, 1);
}

float4 depth_pixel(float4 position : SV_Position) : SV_Target {
    return depth.Load(int2(position.xy), 0);
}
