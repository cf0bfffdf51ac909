// History is kept with its luminance as ln(1 + the light's), so that filtering favours no bright sample.
#ifndef KAJO_TEMPORAL_COMPRESSION
#define KAJO_TEMPORAL_COMPRESSION

#include "lib/math.hlsli"

// Below this the logarithm is a straight line, and floats could not hold its argument.
static const float MIN_CURVED = 1e-3;

// Each is the factor for a colour of this luminance.
float compression(float light) { return log(1.0 + max(light, MIN_CURVED)) / max(light, MIN_CURVED); }
float expansion(float stored) { return (exp(max(stored, MIN_CURVED)) - 1.0) / max(stored, MIN_CURVED); }

// YCC is luminance, then blue and red less that.
float3 to_ycc(float3 color) { return float3(luminance(color), color.br - luminance(color)); }
float3 from_ycc(float3 ycc) { return ycc.x + float3(ycc.z, luminance(float3(ycc.z, 0.0, ycc.y)) / -luminance(float3(0.0, 1.0, 0.0)), ycc.y); }

float3 compress(float3 ycc) { return ycc * compression(ycc.x); }
float3 expand_to_rgb(float3 stored) { return max(from_ycc(stored), 0.0) * expansion(stored.x); }

#endif
