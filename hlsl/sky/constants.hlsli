// Generated from core/scene/src/sky/atmosphere.rs by `make constants`. Do not edit.
#ifndef KAJO_SKY_CONSTANTS
#define KAJO_SKY_CONSTANTS

static const float SOLAR_LUX = 133000.0;
static const float EARTH_RADIUS_KM = 6360.0;
static const float ATMOSPHERE_KM = 60.0;
static const float AIR_HEIGHT_KM = 8.0;
static const float MIE_HEIGHT_KM = 1.2;
static const float MIE_EXTINCTION_PER_KM = 0.05;
static const float MIE_ALBEDO = 0.9;
static const float MIE_ANISOTROPY = 0.72;
static const float GROUND_ALBEDO = 0.2;
static const float3 AIR_SCATTERING_PER_KM = float3(0.0058, 0.0135, 0.0331);
static const float3 OZONE_ABSORPTION_PER_KM = float3(0.0022, 0.0035, 0.00016);
static const uint ATMOSPHERE_STEPS = 24u;

#endif
