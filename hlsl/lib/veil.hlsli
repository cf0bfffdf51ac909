// The veil is all that lies between the eye and a reduced sample: fog, and blended surfaces over it.
// It holds their pre-exposed light, and the share of what is behind them that they hide.
#ifndef KAJO_VEIL
#define KAJO_VEIL

float3 under_veil(float3 color, float4 veil) { return color * (1.0 - veil.a) + veil.rgb; }

#endif
