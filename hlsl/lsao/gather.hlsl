// Turns the sweep's occluders into cosine-weighted occlusion, and into the light that they sent last
// frame. A pixel takes a ninth of the axes, both ways, and a filter joins each 3x3 block, which has them all.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program LSAO_GATHER: compute=gather AXES=1
// program LSAO_GATHER_DOUBLE: compute=gather AXES=2
#define TILE_OTHER float3
#include "lib/portable.hlsli"
#include "lib/previous.hlsli"
#include "lib/tile_filter.hlsli"
#include "lsao/lines.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float2> motion;
Texture2D<float4> previous_color;  // alpha is albedo
Texture2D<float4> previous_sides;
StructuredBuffer<uint2> occluders;
FORMAT(rgba16f) RWTexture2D<float4> screen_diffuse;
// The way along the surface to what is occluded, in scene space: its mean, times the mean cosine of its elevation.
// Then the root of the occlusion.
FORMAT_RGBA8_SNORM RWTexture2D<float4> occluded_sides;

// The angle around an occluder that its colour is averaged over.
static const float SECTOR_RAD = 2.0 * PI / 36.0;
// Hides the false rise of points on the receiver's own plane, which edge samples' offsets cause.
static const float RISE_BIAS = 0.03;
// The first sample, which finds the contact shadows of what is far off.
static const float CONTACT_PX = 1.3;
// An axis that finds less is dropped, so that waves on open surfaces read no colour.
static const float FAINTEST = 0.03;
// Last frame's occlusion is clamped to within this ratio of the new one, so a mover's goes with it.
static const float HISTORY_WEIGHT = 0.55, HISTORY_RATIO = 3.0;

// The half plane through the eye in which one direction's occluders lie. In it, a point has a rise along the
// receiver's normal, and a run along its tangent.
struct Slice {
    float2 along;            // a pixel towards the occluders
    float3 rise_per_spread;  // by a pixel's X, Y and one
    float2 rise_rest;        // by depth and one
    float run_per_px;
    float run_per_rise;
    float2 normal;           // towards the eye, and across that
    float occlusion;
    float largest_share;
    uint dominant;           // its packed pixel
};

// Of the pixel's centre, which keeps a plane's points on the plane.
float3 position_of(float3 pixel_depth) {
    return position_on(pixel_depth.xy * view.pixel_to_slope.xy + slope_at(0.5), pixel_depth.z);
}

// The share of the cosine lobe under a horizon, if every direction were like this one: the slice integral of Jimenez
// et al. ("Practical Real-Time Strategies for Accurate Indirect Occlusion"), taken from the tangent up, with
// e - sin e cos e as a cubic in cos e. That cosine is negative under an overhang.
float occluded_share(Slice slice, float cosine) {
    return slice.normal.x + 0.5 * PI * slice.normal.y - cosine * (2.0 * slice.normal.y + cosine * (slice.normal.x - cosine * (2.0 - 0.5 * PI) * slice.normal.y));
}

// Occluders come nearest first, and each adds what it shows above those before it. The sky is too far to count.
// The run follows from how far along the slice it lies, as a pixel that is rounded sideways would seem to overhang.
void add_occluder(inout Slice slice, uint packed_pixel, float3 pixel_depth, float along_px) {
    float spread = spread_at(pixel_depth.z), level_run = along_px * spread * slice.run_per_px;
    float rise = dot(slice.rise_per_spread, float3(pixel_depth.xy, 1.0)) * spread + (IS_ORTHOGRAPHIC ? slice.rise_rest.x * pixel_depth.z : 0.0) + slice.rise_rest.y;
    rise = max(rise - RISE_BIAS * level_run, 0.0);
    float run = level_run - rise * slice.run_per_rise, distance_squared = run * run + rise * rise;
    float share = occluded_share(slice, run * rsqrt(distance_squared));
    float added = max(share - slice.occlusion, 0.0) * falloff_at(distance_squared);
    slice.occlusion += added;
    slice.dominant = added > slice.largest_share ? packed_pixel : slice.dominant;
    slice.largest_share = max(slice.largest_share, added);
}

void add_pixel(inout Slice slice, Surface receiver, float along_px) {
    uint2 pixel = uint2(clamp(receiver.pixel + slice.along * along_px, 0.0, constants.last_pixel));
    add_occluder(slice, pixel.x + pixel.y * 65536u, float3(pixel, depth[pixel]), along_px);
}

void add_record(inout Slice slice, Surface receiver, uint2 record) {
    float2 pixel = unpack_pixel(record.x);
    add_occluder(slice, record.x, float3(pixel, asfloat(record.y)), max(abs(dot(pixel - (receiver.pixel - 0.5), slice.along)), 1.0));
}

// `steps` is where the receiver lies on the line, whose first record is given.
Slice search(Slice slice, Surface receiver, float near_px, float steps, uint record, uint line_count) {
    float step_index = floor(steps - NEAREST_STEP_PX * constants.steps_per_px);
    // The masks let the compiler use the quick 24-bit multiply.
    record += (uint(step_index + 1.0) & 1023u) * (line_count & 0xFFFFu);
    // The record of the step ahead of the receiver holds what lies from the one behind it on. Two pixels stand for all
    // that is nearer. Close to a wall, the step behind is already on it, and would not see how high it goes.
    add_pixel(slice, receiver, CONTACT_PX);
    add_pixel(slice, receiver, near_px);
    add_record(slice, receiver, occluders[record]);
    return slice;
}

// The light from an occluder, and the share of the GI that it takes the place of.
float4 occluder_light(uint packed_pixel, Surface receiver) {
    uint2 pixel = uint2(packed_pixel & 0xFFFFu, packed_pixel >> 16);
    float3 pixel_depth = float3(pixel, depth[pixel]);
    float2 uv = previous_uv(pixel_depth.xy + 0.5, motion[pixel]), apart_px = pixel_depth.xy - receiver.pixel;
    float mip = 0.5 * log2(dot(apart_px, apart_px) * square(SECTOR_RAD) + 1e-3);
    float4 color = previous_color.SampleLevel(linear_clamp, uv, mip);
    // Where the receiver sees the occluder's far side, or the occluder was hidden last frame, its
    // colour is unknown. It is taken to return a share of the GI times its albedo.
    float3 position = position_of(pixel_depth);
    // At a crease, rounding to pixels can put the receiver that far behind it.
    float3 apart = position - receiver.position;
    float behind_m = dot(unpack_rough_normal(surfaces[pixel]), apart) - spread_at(pixel_depth.z) * view.pixel_to_slope.x;
    float facing = saturate(1.0 - 14.0 * behind_m * rsqrt(dot(apart, apart) + 1e-12));
    if (!was_visible(position, uv, 0.05)) facing = 0.0;
    return float4(color.rgb * (exposure[0].history_scale * facing), 1.0 - light_in_gap(color.a) * color.a * (1.0 - facing));
}

float4 gather_axis(Surface receiver, float3 to_eye, SweepAxis axis, float noise, inout float3 side) {
    float2 sideways = -axis.along * view.pixel_to_slope.xy;
    float lean = dot(sideways, to_eye.xy), across_squared = dot(sideways, sideways) - lean * lean, per_across = rsqrt(across_squared);
    float3 across = (float3(sideways, 0.0) - to_eye * lean) * per_across;
    Slice slice = (Slice)0;
    slice.along = -axis.along;
    slice.normal = float2(max(dot(receiver.normal, to_eye), 0.02), dot(receiver.normal, across));
    float per_length = rsqrt(dot(slice.normal, slice.normal)), per_facing = 1.0 / slice.normal.x;
    float3 up = receiver.normal * per_length, tangent = (across * slice.normal.x - to_eye * slice.normal.y) * per_length;
    slice.rise_per_spread = float3(up.xy * view.pixel_to_slope.xy, dot(up.xy, slope_at(0.5)) - (IS_ORTHOGRAPHIC ? 0.0 : up.z));
    slice.rise_rest = float2(-up.z, -dot(up, receiver.position));
    slice.run_per_px = across_squared * per_across * dot(slice.normal, slice.normal) * per_length * per_facing;
    slice.run_per_rise = slice.normal.y * per_facing;

    float line_index = round(dot(receiver.pixel - axis.corner_px, across_of(axis)) * constants.lines_per_px);
    SweepLine sweep_line = line_of(axis, line_index);
    float steps = dot(receiver.pixel - sweep_line.origin, axis.along) * constants.steps_per_px;
    uint record = axis.first_record + uint(line_index);
    // The second pixel lies about where a wall obscures most. Were it tied to the steps, their jitter would show as streaks.
    float range_px = constants.range_px_m / spread_at(-receiver.position.z);
    float near_px = clamp(0.4 * range_px, 2.0 * CONTACT_PX, 0.55 * constants.step_px) * (0.7 + 0.6 * noise);
    float occlusion = 0.0, last = 0.0;
    uint dominant = 0u;
    [unroll] for (uint way = 0u; way < 2u; way++) {
        Slice found = search(slice, receiver, near_px, steps, record, axis.line_count);
        last = found.occlusion;
        occlusion += last;
        // Seldom are both ways occluded, so one stands for both, as often as it has the share to.
        dominant = noise * occlusion < last ? found.dominant : dominant;
        record += axis.records_per_way;
        steps = (axis.step_count - 1u) - steps;
        slice.along = -slice.along;
        slice.normal.y = -slice.normal.y;
        slice.run_per_rise = -slice.run_per_rise;
    }
    side += tangent * (occlusion - 2.0 * last);

    float4 light = float4(0.0, 0.0, 0.0, constants.gathers_color == 0u ? 1.0 : 0.0);
    [branch] if (occlusion > FAINTEST && constants.gathers_color != 0u && view.has_history != 0u) {
        light = occluder_light(dominant, receiver);
    }
    return light * occlusion;
}

// The lookup magnifies what changes from frame to frame, and the upscale would draw that as stripes. The occluders'
// light keeps no history, so a bright mover leaves no trail.
void store_with_history(uint2 pixel, Surface receiver, float4 found, float3 side) {
    float2 uv = previous_uv(pixel + 0.5, motion[pixel]);
    float4 before = previous_sides.SampleLevel(linear_clamp, uv, 0.0);
    // All four texels must be of this surface, or a silhouette would get a bright rim.
    float4 misses = abs(previous_depth.GatherRed(nearest_clamp, uv) - dot(view.view_to_previous[2], float4(receiver.position, 1.0)));
    float miss = max(max3(misses.xyz), misses.w) * depth_sharpness(float4(receiver.normal, -receiver.position.z), receiver.pixel);
    float own = found.a + 1e-6, weight = view.has_history != 0u && before.w > 0.0 ? HISTORY_WEIGHT * saturate(2.0 - 6.0 * miss) : 0.0;
    float kept = weight * clamp(square(before.w), own / HISTORY_RATIO, own * HISTORY_RATIO);
    float occlusion = own - own * weight + kept;
    screen_diffuse[pixel] = found * (occlusion / own);
    occluded_sides[pixel] = float4((side - side * weight + before.xyz * kept) / occlusion, sqrt(occlusion));
}

[numthreads(8, 8, 1)]
void gather(uint3 thread : SV_DispatchThreadID, uint3 local : SV_GroupThreadID) {
    int2 pixel = int2(thread.xy - tile_shift_px());
    uint2 loaded = uint2(clamp(pixel, 0, int2(constants.last_pixel)));
    float pixel_depth = depth[loaded];
    Surface receiver = unpack_surface(surfaces[loaded], pixel_depth, loaded);
    float4 sum = 0.0;
    float3 side = 0.0;
    [branch] if (!is_sky(pixel_depth)) {
        float3 to_eye = to_eye_in_view(receiver.position);
        float noise = 0.001 + 0.998 * frac(dot(float2(pixel), float2(0.7548777, 0.5698403)) + 0.25 * view.phase);
        uint axis = place_in_pattern(float2(pixel));
        [unroll] for (uint i = 0u; i < AXES; i++) sum += gather_axis(receiver, to_eye, axes[axis + 9u * i], noise, side);
    }
    TileSums around = filter_tile(storable(sum), side, receiver, local.xy);
    if (any(pixel != int2(loaded))) return;
    // One slice can count for more than the whole lobe, so a few of them can too.
    float per_weight = constants.share_per_way / max(around.weight, around.value.a * constants.share_per_way);
    store_with_history(loaded, receiver, around.value * per_weight, to_scene(around.other * (0.8 * per_weight)));
}
