// What a host would compile: the examples, and a material that changes nothing.
// program HOST_UNCHANGED: vertex=still_main pixel=unchanged_main
// program HOST_WIND_TERRAIN: vertex=wind_main pixel=terrain_main
// program HOST_DISSOLVE: vertex=still_main pixel=dissolve_main
#include "kajo/examples/dissolve.hlsli"
#include "kajo/examples/terrain.hlsli"
#include "kajo/examples/wind.hlsli"

void still(KajoDraw draw, float3x4 object_to_world, inout KajoVertex vertex) {}
void unchanged(KajoDraw draw, KajoPoint at, inout KajoSurface surface) {}

KAJO_VERTEX_SHADER(still_main, still)
KAJO_SURFACE_SHADER(unchanged_main, unchanged)
