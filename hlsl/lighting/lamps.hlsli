// Point, spot and projector lights, and the two grids of cells that list them: the view frustum's, and
// after it the close-up's. A cell holds one bit for each lamp.
#ifndef KAJO_LAMPS
#define KAJO_LAMPS

#include "lib/math.hlsli"
#include "lib/region.hlsli"
#include "lib/view.hlsli"

struct Lamp {
    float3 position;  // scene space
    float fades_per_m;
    float3 candela;
    float exponent;
    float3 axis;
    float near_m;
    float cone_scale;
    float cone_offset;
    uint flags;
    uint first_view;  // NO_SHADOW without one, as is close_up_view
    // A projector's axes and half sizes, all over its feather. With a profile, the ways of its 0° and 90° planes,
    // with its first value's index and its count of planes.
    float4 across;
    float4 upward;
    uint first_zone;
    uint zone_count;  // 0: it lights every zone
    uint close_up_view;
    float reach_m;
};

struct Lights {
    float3 close_up_corner;  // of its grid, in view space
    uint lamp_count;
    float3 close_up_cell_m;
    float slice_scale_m;
    float3 close_up_gi;
    float close_up_sun;
    float3 close_up_reflections;
    float min_alpha;
    uint cascade_count;
    uint static_sun_view;
    uint close_up_sun_view;
    uint lamps_per_cell;
};

ConstantBuffer<Lights> lights;
StructuredBuffer<Lamp> lamps;
StructuredBuffer<Region> lamp_zones;
StructuredBuffer<float> lamp_profiles;

// In place of a shadow view's index.
static const uint NO_SHADOW = 0xFFFFFFFFu;  // shared
// A lamp's flags.
static const uint LIGHTS_SCENE = 1u, LIGHTS_CLOSE_UP = 2u, IS_PROJECTOR = 4u, HAS_CUBE_SHADOW = 8u, HAS_STATIC_SHADOW = 16u, HAS_PROFILE = 32u;  // shared
// The values in each plane of a profile.
static const uint PROFILE_ROWS = 361u;  // shared
// Above them is its own random number, which decides whether an overfull cell samples it.
static const uint LAMP_RANDOM_BIT = 16u;  // shared
// After a cell's bits, if there are enough lamps to overfill it: the sphere around it, and the importance under which its lamps are only sampled.
static const uint SAMPLING_WORDS = 5u;  // shared
static const uint3 CELLS = uint3(16u, 9u, 24u), CLOSE_UP_CELLS = uint3(11u, 11u, 4u);  // shared
static const uint CELL_COUNT = CELLS.x * CELLS.y * CELLS.z;  // shared
static const float SLICES_PER_OCTAVE = 3.0;

uint words_per_cell() { return (lights.lamp_count + 31u) / 32u; }

bool may_overfill() { return lights.lamp_count > lights.lamps_per_cell; }
uint first_word_of(uint cell) { return cell * (words_per_cell() + (may_overfill() ? SAMPLING_WORDS : 0u)); }

uint index_in(uint3 cells, float3 place) {
    uint3 cell = uint3(clamp(place, 0.0, float3(cells - 1u)));
    return (cell.z * cells.y + cell.y) * cells.x + cell.x;
}

// Slices are even near the camera, and grow with distance.
uint cell_at(float2 pixel, float depth) {
    return index_in(CELLS, float3(pixel * view.pixel_uv * float2(CELLS.xy), log2(1.0 + depth / lights.slice_scale_m) * SLICES_PER_OCTAVE));
}

uint close_up_cell_at(float3 in_view) { return CELL_COUNT + index_in(CLOSE_UP_CELLS, (in_view - lights.close_up_corner) / lights.close_up_cell_m); }

float slice_start_m(uint slice) { return slice == CELLS.z ? SKY_DEPTH : lights.slice_scale_m * (exp2(slice / SLICES_PER_OCTAVE) - 1.0); }

// About the most that a lamp gives in a sphere.
float importance_in(float4 sphere, Lamp lamp) {
    return luminance(lamp.candela) * pow(max(distance(lamp.position, sphere.xyz) - sphere.w, 0.0) + 0.25 * sphere.w, -lamp.exponent) + 1e-30;
}

struct LampLight {
    float3 to_light;
    float distance_m;
    float share;  // of its candela that arrives as lux
};

bool is_in_zones_of(Lamp lamp, float3 position) {
    bool is_inside = lamp.zone_count == 0u;
    for (uint i = 0u; i < lamp.zone_count && !is_inside; i++) is_inside = depth_inside(lamp_zones[lamp.first_zone + i], position) >= 0.0;
    return is_inside;
}

// `LightProfile::share` is its twin.
float profile_share(Lamp lamp, float3 to_light) {
    float2 level = -float2(dot(to_light, lamp.across.xyz), dot(to_light, lamp.upward.xyz));
    float row = min(atan2(length(level), dot(to_light, cross(lamp.across.xyz, lamp.upward.xyz))) / PI, 0.99999) * (PROFILE_ROWS - 1u);
    float plane = frac(atan2(level.y, level.x + 1e-9) / (2.0 * PI)) * 0.99999 * lamp.upward.w;
    uint2 at = uint(lamp.across.w) + uint(row) + PROFILE_ROWS * uint2(plane, plane + 1.0 < lamp.upward.w ? plane + 1.0 : 0.0);
    float2 shares = lerp(float2(lamp_profiles[at.x], lamp_profiles[at.y]), float2(lamp_profiles[at.x + 1u], lamp_profiles[at.y + 1u]), frac(row));
    return lerp(shares.x, shares.y, frac(plane));
}

// `Light::lux_at` is its twin. Nearer than `nearest_m`, the light gets no brighter.
LampLight light_from(Lamp lamp, float3 position, float nearest_m) {
    float3 away = position - lamp.position;
    float ahead_m = dot(away, lamp.axis), inverse = rsqrt(max(dot(away, away), 1e-12));
    LampLight light = {-away * inverse, dot(away, away) * inverse, square(saturate(ahead_m * inverse * lamp.cone_scale + lamp.cone_offset))};
    [branch] if ((lamp.flags & IS_PROJECTOR) != 0u) {
        light.to_light = -lamp.axis;
        light.distance_m = ahead_m;
        light.share = saturate(lamp.across.w - abs(dot(away, lamp.across.xyz))) * saturate(lamp.upward.w - abs(dot(away, lamp.upward.xyz)));
    }
    [branch] if ((lamp.flags & HAS_PROFILE) != 0u) light.share *= profile_share(lamp, light.to_light);
    light.share *= saturate(1.0 - square(square(light.distance_m * lamp.fades_per_m)));
    if ((lamp.cone_scale != 0.0 ? ahead_m : light.distance_m) < lamp.near_m) light.share = 0.0;
    [branch] if (light.share > 0.0) light.share *= is_in_zones_of(lamp, position) ? pow(max(light.distance_m, nearest_m), -lamp.exponent) : 0.0;
    return light;
}

#endif
