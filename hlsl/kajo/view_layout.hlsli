// The buffer of quads that kajo/particles.hlsli reads. Its layout may change with any version.
#ifndef KAJO_VIEW_LAYOUT
#define KAJO_VIEW_LAYOUT

// Quads 0 to 2 lead from scene space to clip-space X, Y and W. Quad 3 is the jitter in clip space, and the
// pre-exposure. Quad 4 is the size of the grid of veils that follows.
static const uint KAJO_FIRST_VEIL = 5u;  // shared
static const uint KAJO_FOG_SLICES = 56u;  // shared

float kajo_fog_depth_m(float slice) { return 0.5 * (exp2(0.25 * slice) - 1.0); }
float kajo_fog_slice(float depth_m) { return 4.0 * log2(1.0 + 2.0 * depth_m); }

#endif
