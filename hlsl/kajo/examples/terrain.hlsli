// Blends two textures by height, and shows a third on slopes. They lie on the ground plan, so the mesh needs no UVs.
// Parameter 0: repeats in a unit of length, the height of the change, and its width.
#include "kajo/material.hlsli"

void terrain(KajoDraw draw, KajoPoint at, inout KajoSurface surface) {
    float3 settings = draw.parameters[0].xyz;
    float2 uv = at.position.xz * settings.x;
    float high = saturate((at.position.y - settings.y) / settings.z + 0.5), steep = saturate(4.0 * (0.85 - at.normal.y));
    float4 texel = lerp(lerp(KAJO_SAMPLE(0, draw, uv), KAJO_SAMPLE(1, draw, uv), high), KAJO_SAMPLE(2, draw, uv), steep);
    surface.base_color *= texel.rgb;
    surface.roughness *= texel.a;
}

KAJO_SURFACE_SHADER(terrain_main, terrain)
