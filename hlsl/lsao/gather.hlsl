// Turns the sweep's occluders into cosine-weighted occlusion, and into the light that they sent last
// frame. A pixel takes a ninth of the axes, both ways, and a filter joins each 3x3 block, which has them all.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program LSAO_GATHER: compute=gather
#include "lib/portable.hlsli"
#include "lib/previous.hlsli"
#include "lib/tile_filter.hlsli"
#include "lsao/lines.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float2> motion;
Texture2D<float4> previous_color;  // alpha is albedo
StructuredBuffer<uint2> occluders;
FORMAT(rgba16f) RWTexture2D<float4> screen_diffuse;

// The angle around an occluder that its colour is averaged over.
static const float SECTOR_RAD = 2.0 * PI / 36.0;
// Hides the false rise of points on the receiver's own plane, which edge samples' offsets cause.
static const float RISE_BIAS = 0.03;

// The half plane through the eye in which one direction's occluders lie.
struct Slice {
    float normal_to_eye;
    float normal_along;
    float sine_per_rise;
    float occlusion;
    float largest_share;
    float3 dominant;  // its pixel and its depth
};

// Of the pixel's centre, which keeps a plane's points on the plane.
float3 position_of(float3 pixel_depth) {
    return position_on(pixel_depth.xy * view.pixel_to_slope.xy + slope_at(0.5), pixel_depth.z);
}

// The share of the cosine lobe under a horizon, if every direction were like this one: the slice
// integral of Jimenez et al. ("Practical Real-Time Strategies for Accurate Indirect Occlusion"),
// taken from the tangent up, with e - sin e cos e as a polynomial in sin e.
float occluded_share(Slice slice, float rise) {
    float sine = saturate((rise - RISE_BIAS) * slice.sine_per_rise), sine_squared = sine * sine;
    return sine_squared * (slice.normal_to_eye + slice.normal_along * sine * (0.68 + 0.6 * square(sine_squared)));
}

// Occluders come nearest first, and each adds what it shows above those before it. The sky is too far to count.
void add_occluder(inout Slice slice, Surface receiver, float3 pixel_depth) {
    float3 to_occluder = position_of(pixel_depth) - receiver.position;
    // At the screen's edge the occluder can be the receiver itself, and only rounding sets the two apart.
    float distance_squared = square(1e-4 * spread_at(-receiver.position.z)) + dot(to_occluder, to_occluder);
    float share = occluded_share(slice, dot(to_occluder, receiver.normal) * rsqrt(distance_squared));
    float added = max(share - slice.occlusion, 0.0) / square(1.0 + distance_squared * constants.inverse_range_squared);
    slice.occlusion += added;
    slice.dominant = added > slice.largest_share ? pixel_depth : slice.dominant;
    slice.largest_share = max(slice.largest_share, added);
}

void add_pixel(inout Slice slice, Surface receiver, float2 pixel) {
    pixel = clamp(pixel, 0.0, constants.last_pixel);
    add_occluder(slice, receiver, float3(pixel, depth[uint2(pixel)]));
}

void add_record(inout Slice slice, Surface receiver, uint2 record) {
    add_occluder(slice, receiver, float3(unpack_pixel(record.x), asfloat(record.y)));
}

// `steps` is where the receiver lies on the line, whose first record is given.
Slice search(Slice slice, Surface receiver, SweepLine sweep_line, float steps, uint record, uint line_count) {
    float step_index = floor(steps - NEAREST_STEP_PX * constants.steps_per_px);
    // The masks let the compiler use the quick 24-bit multiply.
    record += (uint(step_index) & 1023u) * (line_count & 0xFFFFu);
    // The records hold what lies from that step on. One pixel stands for all that is nearer.
    add_pixel(slice, receiver, floor(receiver.pixel - sweep_line.stride * max(0.55 * (steps - step_index), 1.5 * constants.steps_per_px)));
    add_record(slice, receiver, occluders[record]);
    // Close to a wall, the step behind is already on it, and only the one ahead sees how high it goes.
    add_record(slice, receiver, occluders[record + line_count]);
    return slice;
}

// The light from an occluder, and the share of the GI that it takes the place of.
float4 occluder_light(float3 pixel_depth, Surface receiver) {
    uint2 pixel = uint2(pixel_depth.xy);
    float2 uv = previous_uv(pixel_depth.xy + 0.5, motion[pixel]), apart_px = pixel_depth.xy - receiver.pixel;
    float mip = 0.5 * log2(dot(apart_px, apart_px) * square(SECTOR_RAD) + 1e-3);
    float4 color = previous_color.SampleLevel(linear_clamp, uv, mip);
    // Where the receiver sees the occluder's far side, or the occluder was hidden last frame, its
    // colour is unknown. It is taken to return a share of the GI times its albedo.
    float3 position = position_of(pixel_depth);
    float facing = saturate(-7.0 * dot(unpack_rough_normal(surfaces[pixel]), normalize(position - receiver.position)));
    if (!was_visible(position, uv, 0.05)) facing = 0.0;
    return float4(color.rgb * (exposure[0].history_scale * facing), 1.0 - light_in_gap(color.a) * color.a * (1.0 - facing));
}

float4 gather_axis(Surface receiver, float3 to_eye, SweepAxis axis, float noise) {
    float2 sideways = -axis.along * view.pixel_to_slope.xy;
    float lean = dot(sideways, to_eye.xy), normal_to_eye = dot(receiver.normal, to_eye);
    Slice slice = (Slice)0;
    slice.normal_to_eye = saturate(normal_to_eye);
    slice.normal_along = (dot(receiver.normal.xy, sideways) - normal_to_eye * lean) * rsqrt(dot(sideways, sideways) - lean * lean);
    slice.sine_per_rise = rsqrt(square(slice.normal_to_eye) + square(slice.normal_along) + 1e-4) / (1.0 - RISE_BIAS);

    float line_index = round(dot(receiver.pixel - axis.corner_px, across_of(axis)) * constants.lines_per_px);
    SweepLine sweep_line = line_of(axis, line_index);
    float steps = dot(receiver.pixel - sweep_line.origin, axis.along) * constants.steps_per_px;
    uint record = axis.first_record + uint(line_index);
    Slice behind = search(slice, receiver, sweep_line, steps, record, axis.line_count);
    slice.normal_along = -slice.normal_along;
    Slice ahead = search(slice, receiver, reversed(sweep_line, axis), (axis.step_count - 1u) - steps, record + axis.records_per_way, axis.line_count);

    // Seldom are both ways occluded, so one stands for both, as often as it has the share to.
    float occlusion = behind.occlusion + ahead.occlusion;
    float4 light = float4(0.0, 0.0, 0.0, constants.gathers_color == 0u ? 1.0 : 0.0);
    [branch] if (occlusion > 1e-3 && constants.gathers_color != 0u && view.has_history != 0u) {
        light = occluder_light(noise * occlusion < behind.occlusion ? behind.dominant : ahead.dominant, receiver);
    }
    return light * occlusion;
}

[numthreads(8, 8, 1)]
void gather(uint3 thread : SV_DispatchThreadID, uint3 local : SV_GroupThreadID) {
    int2 pixel = int2(thread.xy - tile_shift_px());
    uint2 loaded = uint2(clamp(pixel, 0, int2(constants.last_pixel)));
    float pixel_depth = depth[loaded];
    Surface receiver = unpack_surface(surfaces[loaded], pixel_depth, loaded);
    float4 sum = 0.0;
    [branch] if (!is_sky(pixel_depth)) {
        float3 to_eye = to_eye_in_view(receiver.position);
        float noise = 0.001 + 0.998 * frac(dot(float2(pixel), float2(0.7548777, 0.5698403)) + 0.25 * view.phase);
        uint axis = place_in_pattern(float2(pixel));
        [loop] for (uint i = 0u; i < constants.axes_per_pixel; i++) sum += gather_axis(receiver, to_eye, axes[axis + 9u * i], noise);
    }
    TileSums around = filter_tile(storable(sum * constants.share_per_way), 0.0, receiver, local.xy);
    // One slice can count for more than the whole lobe, so a few of them can too.
    if (all(pixel == int2(loaded))) screen_diffuse[loaded] = around.value / max(around.other_weight.y, around.value.a);
}
