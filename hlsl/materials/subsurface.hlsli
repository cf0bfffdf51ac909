// Spreads the reduced samples' diffuse light under skin. It has no albedo yet, so it can be taken from any surface
// near by. After Golubev, "Efficient Screen-Space Subsurface Scattering Using Burley's Normalized Diffusion in Real-Time".
#include "lib/blue_noise.hlsli"
#include "lib/view.hlsli"

static const uint SUBSURFACE_TAPS = 32u;

// The density of the distance that light goes, but for a factor that the weights' sum takes out.
float3 radial_density(float radius_m, float3 scatter_m) {
    float3 slow = exp(-radius_m / (3.0 * scatter_m));
    return slow + slow * slow * slow;
}

// The radius that this share of the light gets past, in units of the profile's parameter.
float radius_beyond(float share) {
    float root = pow(1.0 + 4.0 * share * (2.0 * share + sqrt(1.0 + 4.0 * share * share)), 1.0 / 3.0);
    return 3.0 * log((1.0 + root + 1.0 / root) / (4.0 * share));
}

// `position` and `normal` are in view space.
float3 diffused(Texture2D<float4> light, Texture2D<float> depths, uint2 lit, float3 position, float3 normal, float3 scatter_m) {
    float widest_m = max3(scatter_m);
    float2 px_per_m = view.slope_to_pixel.xy / spread_at(-position.z);
    float3 sum = light[lit].rgb * 1e-4, weights = 1e-4;
    [branch] if (6.0 * widest_m * px_per_m.x < 0.5) return sum / weights;
    float noise = frac(blue_noise_at(lit) + 0.25 * view.phase);
    float3x3 frame = basis_around(normal);
    [loop] for (uint i = 0u; i < SUBSURFACE_TAPS; i++) {
        float radius_m = widest_m * radius_beyond(1.0 - (i + 0.5) / SUBSURFACE_TAPS), angle = 2.0 * PI * (i * 0.61803399 + noise);
        float3 beside = position + (frame[0] * cos(angle) + frame[1] * sin(angle)) * radius_m;
        float2 pixel = beside.xy / spread_at(-beside.z) * view.slope_to_pixel.xy + view.slope_to_pixel.zw;
        int2 tap = clamp_to_screen(int2(pixel));
        float height_m = dot(view_position(float2(tap) + 0.5, depths[tap]) - position, normal);
        // A sample lies anywhere in its pixel, so its height is only known to about a pixel's width.
        float distance_m = length(float2(radius_m, max(abs(height_m) - 0.7 / px_per_m.x, 0.0)));
        float3 weight = radial_density(distance_m, scatter_m) * (radius_m / (distance_m * radial_density(radius_m, widest_m).x));
        sum += light[tap].rgb * weight;
        weights += weight;
    }
    return sum / weights;
}
