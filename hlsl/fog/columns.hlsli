// For each column of froxels, the pixel that sees furthest along it. Fog is lit only at points that some
// pixel sees, so that no light comes from behind a wall.
#ifndef KAJO_FOG_COLUMNS
#define KAJO_FOG_COLUMNS

#include "fog/air.hlsli"

// That pixel's offset from the column's centre, then the slice in which its view ends: now, and last frame.
Texture2D<float4> fog_columns;

float2 column_px() { return view.size / float2(air.froxels.xy); }

// How deep a ray may be sampled, short of the surface at `depth`.
float clear_depth(float depth) { return max(0.98 * depth - 0.03, 0.5 * depth); }

#endif
