// The fog that fills the world, and the grid of froxels that it is lit in. Heights are in scene space.
// core/scene/src/fog.rs is the twin of the densities.
#ifndef KAJO_AIR
#define KAJO_AIR

#include "lib/math.hlsli"
#include "lib/view.hlsli"

struct Air {
    float density;
    float top_m;
    float height_density;
    float base_m;
    float3 albedo;
    float falloff_m;
    uint3 froxels;  // zero: there is no fog
    float slice_scale_m;
    float anisotropy;
    float sun_loss;  // the share of the sunlight that the fog stops which does not go on downwards
    uint2 padding;
};

ConstantBuffer<Air> air;

// Four to each slice of the lamps' cells.
static const float FROXELS_PER_OCTAVE = 12.0;  // shared

bool has_fog() { return air.froxels.z != 0u; }
float froxel_slice_at(float depth) { return log2(1.0 + depth / air.slice_scale_m) * FROXELS_PER_OCTAVE; }
float depth_of_slice(float slice) { return air.slice_scale_m * (exp2(slice / FROXELS_PER_OCTAVE) - 1.0); }

float height_thinning(float y) { return exp(-max(y - air.base_m, 0.0) / air.falloff_m); }

float fog_density_at(float y) {
    float density = 0.0;
    [branch] if (has_fog()) density = (y < air.top_m ? air.density : 0.0) + air.height_density * height_thinning(y);
    return density;
}

// The optical depth straight up from a height.
float fog_above(float y) {
    return air.density * max(air.top_m - y, 0.0) + air.height_density * (air.falloff_m * height_thinning(y) + max(air.base_m - y, 0.0));
}

// Over a stretch of a ray that climbs this much around height `y`. A short one needs only its middle, and
// would lose its digits in the exact difference.
float mean_density(float y, float climb) {
    float span = max(abs(climb), 1e-6);
    [branch] if (span < 0.4 * air.falloff_m) return air.density * saturate((air.top_m - y) / span + 0.5) + air.height_density * height_thinning(y);
    return max(fog_above(y - 0.5 * span) - fog_above(y + 0.5 * span), 0.0) / span;
}

float sun_through_fog(float y) {
    [branch] if (!has_fog()) return 1.0;
    return exp(-air.sun_loss * fog_above(y) / max(view.sun_direction.y, 1e-3));
}

// Henyey and Greenstein's phase function.
float fog_phase(float cosine) {
    float g = air.anisotropy, root = rsqrt(1.0 + g * g - 2.0 * g * cosine);
    return (1.0 - g * g) / (4.0 * PI) * root * root * root;
}

float opacity_of(float depth) { return depth < 1e-3 ? depth : 1.0 - exp(-depth); }

#endif
