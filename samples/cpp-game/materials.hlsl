// The game's own materials: a tiled floor, and the wind that comes with Kajo.
#include "kajo/examples/wind.hlsli"

// Parameter 0: the texture's repeats in a metre.
void tiles(KajoDraw draw, KajoPoint at, inout KajoSurface surface) {
    surface.base_color = KAJO_SAMPLE(0, draw, at.position.xz * draw.parameters[0].x).rgb;
    surface.roughness = 0.15 + 0.5 * surface.base_color.g;
}

KAJO_SURFACE_SHADER(tiles_main, tiles)
