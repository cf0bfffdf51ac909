// Turns the sweep's occluders into cosine-weighted occlusion, and into the light that they sent last
// frame. A pixel takes four of the 36 directions, so that every 3x3 block has them all.
// Follows Remedy's "Multi-Scale Global Illumination in Quantum Break".
// program LSAO_GATHER: compute=gather
#include "lib/portable.hlsli"
#include "lib/previous.hlsli"
#include "lib/surface.hlsli"
#include "lsao/lines.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float2> motion;
Texture2D<float4> previous_color;  // alpha is albedo
StructuredBuffer<uint> occluders;
FORMAT(rgba16f) RWTexture2D<float4> noisy;

static const float SECTOR_RAD = 2.0 * PI / 36.0;
// Nearer than this, rounding to pixels turns a step too far from its direction.
static const float NEAREST_STEP_PX = 3.0;
// Hides the false rise of points on the receiver's own plane, which edge samples' offsets cause.
static const float RISE_BIAS = 0.03;

// The half plane through the eye in which one direction's occluders lie.
struct Slice {
    float normal_to_eye;
    float normal_along;
    float occlusion;
    float largest_share;
    float2 dominant_pixel;
    float3 to_dominant;
};

// The share of the cosine lobe under a horizon, if every direction were like this one: the slice
// integral of Jimenez et al. ("Practical Real-Time Strategies for Accurate Indirect Occlusion"),
// taken from the tangent up, with e - sin e cos e as a polynomial in sin e.
float occluded_share(Slice slice, float rise) {
    float sine = saturate((rise - RISE_BIAS) / (1.0 - RISE_BIAS) * rsqrt(max(square(slice.normal_to_eye) + square(slice.normal_along), 1e-4)));
    float sine_squared = sine * sine;
    float arc = sine * (0.667 + 0.27 * sine_squared + 0.5 * square(square(square(sine_squared))));
    return sine_squared * max(slice.normal_to_eye + slice.normal_along * arc, 0.0);
}

// Occluders come nearest first, and each adds what it shows above those before it.
void add_occluder(inout Slice slice, Surface receiver, float2 pixel, float occluder_depth) {
    float3 to_occluder = view_position(pixel, occluder_depth) - receiver.position;
    float2 seen = rise_and_falloff(to_occluder, receiver.normal);
    float added = is_sky(occluder_depth) ? 0.0 : max(occluded_share(slice, seen.x) - slice.occlusion, 0.0) * seen.y;
    slice.occlusion += added;
    if (added > slice.largest_share) {
        slice.largest_share = added;
        slice.dominant_pixel = pixel;
        slice.to_dominant = to_occluder;
    }
}

void add_pixel(inout Slice slice, Surface receiver, float2 pixel) {
    add_occluder(slice, receiver, pixel, is_inside(pixel) ? depth[clamp_to_screen(int2(pixel))] : SKY_DEPTH);
}

void add_record(inout Slice slice, Surface receiver, SweepDirection direction, SweepLine sweep_line, uint line_index, uint step_index) {
    // The sweep leaves no record for a step that is off the screen.
    uint record = is_inside(step_pixel(sweep_line, step_index)) ? occluders[record_index(direction, line_index, step_index)] : NO_OCCLUDER;
    add_occluder(slice, receiver, step_pixel(sweep_line, point_step(record)), record != NO_OCCLUDER ? point_depth(record) : SKY_DEPTH);
}

Slice search_direction(Surface receiver, float3 to_eye, SweepDirection direction) {
    float3 sideways = float3(-direction.along * view.pixel_to_slope.xy, 0.0);
    Slice slice = (Slice)0;
    slice.normal_to_eye = saturate(dot(receiver.normal, to_eye));
    slice.normal_along = dot(receiver.normal, normalize(sideways - to_eye * dot(sideways, to_eye)));

    float across_px = dot(receiver.pixel - 0.5 * view.size, float2(-direction.along.y, direction.along.x));
    uint line_index = uint(clamp(across_px / constants.line_spacing_px + 0.5 * direction.line_count, 0.0, direction.line_count - 1.0));
    SweepLine sweep_line = line_of(direction, line_index);
    float along_px = dot(receiver.pixel - sweep_line.origin, direction.along);
    uint step_index = uint(max(along_px - NEAREST_STEP_PX, 0.0) / constants.step_px);
    float gap_px = along_px - step_index * constants.step_px;

    add_pixel(slice, receiver, floor(receiver.pixel - direction.along * max(0.4 * gap_px, 1.5)) + 0.5);
    add_pixel(slice, receiver, step_pixel(sweep_line, step_index));
    add_record(slice, receiver, direction, sweep_line, line_index, step_index);
    // Close to a wall, the step behind is already on it, and only the one ahead sees how high it goes.
    add_record(slice, receiver, direction, sweep_line, line_index, step_index + 1u);
    return slice;
}

// The light from the dominant occluder, and the share of the GI that it takes the place of.
float4 occluder_light(Slice slice, Surface receiver) {
    if (constants.gathers_color == 0u) return float4(0.0, 0.0, 0.0, 1.0);
    uint2 pixel = uint2(slice.dominant_pixel);
    float2 uv = previous_uv(slice.dominant_pixel, motion[pixel]);
    if (view.has_history == 0u) return 0.0;
    float mip = log2(max(distance(slice.dominant_pixel, receiver.pixel) * SECTOR_RAD, 1.0));
    float4 color = previous_color.SampleLevel(linear_clamp, uv, mip);
    // Where the receiver sees the occluder's far side, or the occluder was hidden last frame, its
    // colour is unknown. It is taken to return the GI times its albedo.
    float facing = saturate(-6.0 * dot(unpack_normal(surfaces[pixel]), normalize(slice.to_dominant)));
    if (!was_visible(receiver.position + slice.to_dominant, uv, 0.05)) facing = 0.0;
    return lerp(float4(0.0, 0.0, 0.0, 1.0 - color.a), float4(color.rgb * exposure[0].history_scale, 1.0), facing);
}

[numthreads(8, 8, 1)]
void gather(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float pixel_depth = depth[pixel];
    float4 sum = 0.0;
    [branch] if (!is_sky(pixel_depth)) {
        Surface receiver = unpack_surface(surfaces[pixel], pixel_depth, pixel);
        float3 to_eye = -normalize(receiver.position);
        uint first_direction = (pixel.x % 3u * 3u + pixel.y % 3u + view.phase * 2u) % 9u;
        for (uint quarter = 0u; quarter < 4u; quarter++) {
            Slice slice = search_direction(receiver, to_eye, directions[first_direction + 9u * quarter]);
            [branch] if (slice.occlusion > 1e-3) sum += 0.25 * slice.occlusion * occluder_light(slice, receiver);
        }
    }
    noisy[pixel] = storable(sum);
}
