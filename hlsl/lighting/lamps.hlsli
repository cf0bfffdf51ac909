// Point, spot, projector and area lights, and the two grids of cells that list them: the view frustum's, and
// after it the close-up's. A cell holds one bit for each lamp.
#ifndef KAJO_LAMPS
#define KAJO_LAMPS

#include "lib/math.hlsli"
#include "lib/region.hlsli"
#include "lib/samplers.hlsli"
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
    // with its first value's index and its count of planes. An area light's axes and half sizes.
    float4 across;
    float4 upward;
    uint first_zone;
    uint zone_count;  // 0: it lights every zone
    uint close_up_view;
    float reach_m;
    float3 texture_u;  // as `Light::texture_axes` has them
    float per_m2;      // from an area light's candela to its luminance
    float3 texture_v;
    float half_depth_m;  // of a cuboid
    uint2 padding;
    float zero;  // which no compiler knows
    float texture_layer;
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
Texture2DArray<float4> lamp_textures;

// In place of a shadow view's index.
static const uint NO_SHADOW = 0xFFFFFFFFu;  // shared
// A lamp's flags.
static const uint LIGHTS_SCENE = 1u, LIGHTS_CLOSE_UP = 2u, IS_PROJECTOR = 4u, HAS_CUBE_SHADOW = 8u, HAS_STATIC_SHADOW = 16u, HAS_PROFILE = 32u;  // shared
static const uint HAS_TEXTURE = 64u, IS_AREA = 128u, IS_DISC = 256u, IS_TUBE = 512u, IS_CUBOID = 1024u, IS_STAND_IN = 2048u;  // shared
static const uint HAS_SECOND_CUBE = 4096u;  // shared
// How far that cube of shadow maps is from an area light's centre towards a corner.
static const float SECOND_CUBE_SHARE = 0.7;  // shared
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

float3 projected_color(Lamp lamp, float3 position) {
    float3 color = 1.0;
    [branch] if ((lamp.flags & HAS_TEXTURE) != 0u) {
        float3 away = position - lamp.position;
        float spread = (lamp.flags & IS_PROJECTOR) != 0u ? 1.0 : max(dot(away, lamp.axis), 1e-6);
        color = lamp_textures.SampleLevel(linear_clamp, float3(float2(dot(away, lamp.texture_u), dot(away, lamp.texture_v)) / spread + 0.5, lamp.texture_layer), 0.0).rgb;
    }
    return color;
}

// What its range and its near plane leave of an area light.
float window_of(Lamp lamp, float distance_m) { return distance_m < lamp.near_m ? 0.0 : saturate(1.0 - square(square(distance_m * lamp.fades_per_m))); }

// Of a rectangle in the plane z = 0, by two of Van Oosterom and Strackee's triangles.
float solid_angle_of(float2 half_m, float3 from) {
    float3 first = float3(half_m, 0.0) - from, opposite = float3(-half_m, 0.0) - from, beside = float3(half_m.x, -half_m.y, 0.0) - from;
    float first_m = length(first), opposite_m = length(opposite), sum = 0.0;
    [loop] for (uint side = 0u; side < 2u; side++) {
        float below = length(beside) * (first_m * opposite_m + dot(first, opposite)) + dot(beside, first * opposite_m + opposite * first_m);
        sum += atan2(4.0 * half_m.x * half_m.y * max(from.z, 0.0), below + 1e-20);
        beside = float3(-half_m.x, half_m.y, 0.0) - from;
    }
    return 2.0 * sum;
}

// An area light as one point that gives as much, for the air and for bounces. A disc is taken for a square.
LampLight light_from_area(Lamp lamp, float3 position, float nearest_m) {
    float3 away = position - lamp.position, half_m = float3(lamp.across.w, lamp.upward.w, lamp.half_depth_m);
    float3 local = float3(dot(away, lamp.across.xyz), dot(away, lamp.upward.xyz), dot(away, lamp.axis));
    float2 nearest = 0.5 * clamp(local.xy, -half_m.xy, half_m.xy);
    LampLight light = {normalize(lamp.across.xyz * nearest.x + lamp.upward.xyz * nearest.y - away + 1e-9), length(away), 0.0};
    if ((lamp.flags & IS_DISC) != 0u) half_m *= 0.5 * sqrt(PI);
    if ((lamp.flags & IS_TUBE) != 0u) local.yz = float2(0.0, length(local.yz));
    if ((lamp.flags & IS_CUBOID) != 0u) local = abs(local);
    [loop] for (uint face = 0u; face < ((lamp.flags & IS_CUBOID) != 0u ? 3u : 1u); face++) {
        light.share += solid_angle_of(half_m.xy, local - float3(0.0, 0.0, half_m.z));
        half_m = half_m.yzx;
        local = local.yzx;
    }
    light.share = min(light.share * lamp.per_m2, 1.0 / square(nearest_m)) * window_of(lamp, light.distance_m);
    [branch] if (light.share > 0.0 && !is_in_zones_of(lamp, position)) light.share = 0.0;
    return light;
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

LampLight light_from_any(Lamp lamp, float3 position, float nearest_m) {
    LampLight light;
    [branch] if ((lamp.flags & IS_AREA) != 0u) light = light_from_area(lamp, position, nearest_m);
    else light = light_from(lamp, position, nearest_m);
    return light;
}

#endif
