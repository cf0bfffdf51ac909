// The GI's light on the fog, pre-exposed. It changes slowly, so a cell serves 6x6x2 froxels.
// program FOG_AMBIENT: compute=light_ambient
#include "lib/portable.hlsli"
#include "fog/columns.hlsli"
#include "gi/shading.hlsli"

Texture2D<float> depth;
FORMAT(rgba16f) RWTexture3D<float4> ambient;

[numthreads(4, 4, 4)]
void light_ambient(uint3 cell : SV_DispatchThreadID) {
    uint3 size;
    ambient.GetDimensions(size.x, size.y, size.z);
    if (any(cell >= size)) return;
    float2 uv = (float2(cell.xy) + 0.5) / float2(size.xy), pixel = uv * view.size;
    float wanted = depth_of_slice(2.0 * cell.z + 1.0), limit = clear_depth(depth[uint2(pixel)]);
    [branch] if (wanted > limit) {
        uint2 corner = uint2(max(uv * float2(air.froxels.xy) - 2.0, 0.0));
        for (uint i = 0u; i < 9u && wanted > limit; i++) {
            uint2 column = min(corner + 2u * uint2(i % 3u, i / 3u), air.froxels.xy - 1u);
            float3 bound = fog_columns[column].xyz;
            float other = clear_depth(depth_of_slice(bound.z));
            if (other > limit) pixel = (float2(column) + 0.5) * column_px() + bound.xy;
            limit = max(limit, other);
        }
    }
    float3 position = to_scene(view_position(pixel, min(wanted, limit)));
    ambient[cell] = float4(storable(indirect_in_air(position, -to_eye_in_scene(position), air.anisotropy) * exposure[0].scale), 1.0);
}
