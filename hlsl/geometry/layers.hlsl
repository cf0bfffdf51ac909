// Adds to the thin G-buffer what only some surfaces have: a clear coat, and a place in the close-up.
// program LAYERS: vertex=mesh_vertex pixel=write_layers
// program HOSTED_LAYERS: vertex=mesh_vertex pixel=write_layers HOSTED=1
#include "geometry/normals.hlsli"

// The coat's octahedral normal and its roughness, then eight bits of its strength under the close-up's bit.
[earlydepthstencil]
float4 write_layers(Varyings input, bool is_front : SV_IsFrontFace) : SV_Target0 {
    MaterialData material = material_at(input);
    Bumps coat = coat_bumps(material, input, is_front);
    float bits = round(coat_at(material, input) * 255.0) + ((constants.flags & IS_CLOSE_UP) != 0u ? 256.0 : 0.0);
    return float4(to_octahedron(coat.normal) * 0.5 + 0.5, coat.roughness, bits / 65535.0);
}
