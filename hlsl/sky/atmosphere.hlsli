// The clear sky's luminance: Rayleigh and Mie scattering, marched along the view ray.
// core/scene/src/sky/atmosphere.rs is its twin, and explains the terms.
#include "lib/math.hlsli"
#include "sky/constants.hlsli"

float column_km(float scale_height_km, float height_km, float cos_zenith) {
    float ground = EARTH_RADIUS_KM / scale_height_km;
    float height = height_km / scale_height_km;
    float grazing = sqrt(0.5 * PI * (ground + height));
    float upward = grazing / ((grazing - 1.0) * abs(cos_zenith) + 1.0) * exp(-height);
    if (cos_zenith >= 0.0) return scale_height_km * upward;
    float lowest = sqrt(saturate(1.0 - square(cos_zenith))) * (ground + height);
    return scale_height_km * (2.0 * grazing * exp(min(ground - lowest, 20.0)) - upward);
}

float3 transmittance(float height_km, float cos_zenith) {
    float3 air = (AIR_SCATTERING_PER_KM + OZONE_ABSORPTION_PER_KM) * column_km(AIR_HEIGHT_KM, height_km, cos_zenith);
    return exp(-min(air + MIE_EXTINCTION_PER_KM * column_km(MIE_HEIGHT_KM, height_km, cos_zenith), 80.0));
}

float3 clear_sky_nits(float3 direction, float3 sun) {
    float up = max(direction.y, 0.0), sun_up = max(sun.y, 0.0);
    float cos_angle = dot(direction, sun);
    float air_phase = 3.0 / (16.0 * PI) * (1.0 + square(cos_angle));
    float g = MIE_ANISOTROPY;
    float aerosol_phase = (1.0 - g * g) / (4.0 * PI * pow(1.0 + g * g - 2.0 * g * cos_angle, 1.5));
    float3 scattered = 1.0 - exp(-AIR_SCATTERING_PER_KM * AIR_HEIGHT_KM * 2.0);
    float3 ambient = transmittance(2.0 * AIR_HEIGHT_KM, sun.y) * (scattered * (0.3 + 0.7 * sun_up) + GROUND_ALBEDO * sun_up) / (2.0 * PI);
    float rise = EARTH_RADIUS_KM * up;
    float length_km = sqrt(rise * rise + ATMOSPHERE_KM * (2.0 * EARTH_RADIUS_KM + ATMOSPHERE_KM)) - rise;

    float3 gathered = 0.0, through = 1.0;
    float from = 0.0;
    for (uint i = 1u; i <= ATMOSPHERE_STEPS; i++) {
        float share = float(i) / ATMOSPHERE_STEPS;
        float to = length_km * share * share * share;
        float along = 0.5 * (from + to);
        float height_km = along * up + along * along * (1.0 - up * up) / (2.0 * EARTH_RADIUS_KM);
        float sun_height = (EARTH_RADIUS_KM * sun.y + along * cos_angle) / (EARTH_RADIUS_KM + height_km);
        float3 sunlight = transmittance(height_km, clamp(sun_height, -1.0, 1.0));
        float air = exp(-height_km / AIR_HEIGHT_KM);
        float aerosol = MIE_EXTINCTION_PER_KM * exp(-height_km / MIE_HEIGHT_KM);
        float3 source = AIR_SCATTERING_PER_KM * air * (sunlight * air_phase + ambient) + MIE_ALBEDO * aerosol * (sunlight * aerosol_phase + ambient);
        float3 extinction = (AIR_SCATTERING_PER_KM + OZONE_ABSORPTION_PER_KM) * air + aerosol;
        float3 passed = exp(-extinction * (to - from));
        gathered += through * source * (1.0 - passed) / extinction;
        through *= passed;
        from = to;
    }
    float3 ground = GROUND_ALBEDO * (transmittance(0.0, sun_up) * sun_up / PI + ambient);
    return SOLAR_LUX * lerp(ground, gathered, exp(min(direction.y, 0.0) * 25.0));
}
