// The veil is the fog between the eye and a reduced sample: its pre-exposed light, and the share that it hides.
#ifndef KAJO_VEIL
#define KAJO_VEIL

#include "lib/view.hlsli"

// Clustering keeps no sample of the sky in a pixel that has any other. There, a neighbour has the sky's veil, or
// else the farthest one is the best guess.
int2 pixel_with_sky(Texture2D<float> depths, int2 pixel) {
    int2 best = pixel;
    float farthest = depths[best];
    for (uint i = 0u; i < 9u && !is_sky(farthest); i++) {
        int2 other = clamp_to_screen(pixel + int2(i % 3u, i / 3u) - 1);
        if (depths[other] > farthest) best = other;
        farthest = depths[best];
    }
    return best;
}

float3 under_veil(float3 color, float4 veil) { return color * (1.0 - veil.a) + veil.rgb; }

#endif
