// A tiling picture of blue noise: neighbours differ as much as they can.
#ifndef KAJO_BLUE_NOISE
#define KAJO_BLUE_NOISE

Texture2D<float> blue_noise;

// In [0, 1).
float blue_noise_at(uint2 pixel) { return blue_noise[pixel & 63u] * (255.0 / 256.0); }

#endif
