// Small compute programs for the frame graph's device tests.
// program GRAPH_PATTERN: compute=pattern
// program GRAPH_HALVE: compute=halve
// program GRAPH_ADD: compute=add
// program GRAPH_TRANSFORM: compute=transform
// program GRAPH_SAMPLE_CUBE: compute=sample_cube
// program GRAPH_GROW_VOLUME: compute=grow_volume
// program GRAPH_PLACE_VERTICES: compute=place_vertices
#include "lib/portable.hlsli"

struct GraphConstants {
    uint2 size;
    float amount;
};

struct GraphPoint {
    float3 position;
    uint label;
};

struct GraphTransform {
    float4x4 object_to_world;
    GraphPoint offsets[2];
};

[[vk::push_constant]] ConstantBuffer<GraphConstants> constants;
ConstantBuffer<GraphTransform> placement;
Texture2D<float> first;
Texture2D<float> second;
TextureCube<float> cube;
Texture3D<float> volume;
SamplerState nearest_clamp;
SamplerState linear_clamp;
RWStructuredBuffer<float> coordinates;
FORMAT(r32f) RWTexture3D<float> grown;
StructuredBuffer<GraphPoint> points;
RWStructuredBuffer<GraphPoint> moved;
FORMAT(r32f) RWTexture2D<float> result;

[numthreads(8, 8, 1)]
void pattern(uint2 pixel : SV_DispatchThreadID) {
    if (all(pixel < constants.size)) result[pixel] = pixel.x + pixel.y * constants.size.x + constants.amount;
}

[numthreads(8, 8, 1)]
void halve(uint2 pixel : SV_DispatchThreadID) {
    if (any(pixel >= constants.size)) return;
    uint2 corner = pixel * 2;
    result[pixel] = first[corner] + first[corner + uint2(1, 0)] + first[corner + uint2(0, 1)] + first[corner + 1];
}

[numthreads(8, 8, 1)]
void add(uint2 pixel : SV_DispatchThreadID) {
    if (all(pixel < constants.size)) result[pixel] = first[pixel] + second[pixel] + constants.amount;
}

[numthreads(1, 1, 1)]
void transform(uint index : SV_DispatchThreadID) {
    moved[index].position = mul(placement.object_to_world, float4(points[index].position, 1)).xyz;
    moved[index].label = points[index].label + placement.offsets[1].label;
}

[numthreads(1, 1, 1)]
void sample_cube(uint2 pixel : SV_DispatchThreadID) {
    result[pixel] = cube.SampleLevel(nearest_clamp, points[pixel.x].position, 0);
}

// Adds each slice's index to what lies half a slice further on, in a volume of 2x2x4.
[numthreads(1, 1, 1)]
void grow_volume(uint3 voxel : SV_DispatchThreadID) {
    grown[voxel] = volume.SampleLevel(linear_clamp, (voxel + float3(0.5, 0.5, 1)) / float3(2, 2, 4), 0) + voxel.z;
}

// A quad from the left edge to `amount`.
[numthreads(4, 1, 1)]
void place_vertices(uint corner : SV_DispatchThreadID) {
    coordinates[3 * corner] = corner == 1 || corner == 2 ? constants.amount : -1;
    coordinates[3 * corner + 1] = corner < 2 ? -1 : 1;
    coordinates[3 * corner + 2] = 0;
}
