// Walks lines across the depth buffer, a thread a line, and records each step's dominant occluder at
// any distance behind it. The candidates are the convex hull of the points passed so far, on a stack.
// Follows Timonen, "Line-Sweep Ambient Obscurance", and Remedy's GI talk.
// program LSAO_SWEEP: compute=sweep
#include "lib/neighbourhood.hlsli"
#include "lsao/lines.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
RWStructuredBuffer<uint2> occluders;

static const uint LINES_PER_GROUP = 64u;
// A ring: on the rare overflow the oldest, farthest point goes.
static const uint STACK_SIZE = 16u, SLOT_MASK = STACK_SIZE * LINES_PER_GROUP - 1u;
// A flat wall's hull is its two ends, and neither is what darkens its foot. With this it keeps a few points in each range.
static const float LEVEL_OBSCURANCE = 0.05;
// A point is its depth, with its step in place of the ten lowest bits.
groupshared uint stacks[STACK_SIZE * LINES_PER_GROUP];

// All points of a line lie in one plane through the eye. The way from the receiver to one is u times the
// receiver's ray plus v times what a step back adds to a ray, so these products are all that a rating needs.
struct Receiver {
    float depth;
    float step_index;
    float3 lengths;  // ray by ray, twice ray by step, step by step
    float2 rises;    // the normal by each
};

// x grows with the point's height over the horizon that the eye sees, and y with how much it obscures.
float2 rate_point(uint bits, Receiver receiver) {
    float u = asfloat(bits) - receiver.depth, v = (receiver.step_index - float(bits & 1023u)) * spread_at(asfloat(bits));
    float distance_squared = u * (u * receiver.lengths.x + v * receiver.lengths.y) + v * v * receiver.lengths.z;
    float rise = max(u * receiver.rises.x + v * receiver.rises.y, 0.0);
    return float2(-u / v, (square(rise) / distance_squared + LEVEL_OBSCURANCE) * falloff_at(distance_squared));
}

// The steps that a pixel on the screen may read: the first, and one past the last.
uint2 steps_in_use(SweepLine sweep_line, uint step_count) {
    float margin_px = constants.step_px + constants.line_spacing_px + NEAREST_STEP_PX;
    float2 per_px = 1.0 / (sweep_line.stride + (step(0.0, sweep_line.stride) * 2e-6 - 1e-6));
    float2 a = (-margin_px - sweep_line.origin) * per_px, b = (view.size + margin_px - sweep_line.origin) * per_px;
    float2 enter = min(a, b), leave = max(a, b);
    return uint2(clamp(float2(max(enter.x, enter.y), min(leave.x, leave.y) + 1.0), 0.0, float(step_count)));
}

// The group walks one shared range, so that its lanes stay abreast: they read neighbouring texels, write
// one run of records, and the loop's counter is a scalar.
uint2 shared_range(uint2 own, uint lane) {
    if (lane < 2u) stacks[lane] = lane == 0u ? 1024u : 0u;
    GroupMemoryBarrierWithGroupSync();
    InterlockedMin(stacks[0], own.x);
    InterlockedMax(stacks[1], own.y);
    GroupMemoryBarrierWithGroupSync();
    uint2 range = WaveReadLaneFirst(uint2(stacks[0], stacks[1]));
    GroupMemoryBarrierWithGroupSync();
    return range;
}

[numthreads(64, 1, 1)]
void sweep(uint3 group : SV_GroupID, uint lane : SV_GroupIndex) {
    SweepAxis axis = axes[group.y];
    uint line_index = group.x * LINES_PER_GROUP + lane;
    SweepLine sweep_line = line_of(axis, line_index);
    if (group.z == 1u) sweep_line = reversed(sweep_line, axis);
    bool is_line = line_index < axis.line_count;
    uint2 range = shared_range(is_line ? steps_in_use(sweep_line, axis.step_count) : uint2(1024u, 0u), lane);
    if (!is_line) return;

    float2 back = -sweep_line.stride * view.pixel_to_slope.xy;
    float level_tolerance = 1e-3 * length(back);
    uint top = lane, size = 0u, newest = asuint(SKY_DEPTH);
    for (uint step_index = range.x; step_index < range.y; step_index++) {
        float2 pixel = step_pixel(sweep_line, step_index);
        uint dominant = newest;
        [branch] if (all(pixel == clamp(pixel, 0.0, constants.last_pixel))) {
            float step_depth = depth[uint2(pixel)];
            float3 normal = unpack_rough_normal(surfaces[uint2(pixel)]), ray = view_ray(pixel);
            Receiver receiver = {step_depth, float(step_index), float3(dot(ray, ray), 2.0 * dot(ray.xy, back), dot(back, back)),
                float2(dot(normal, ray), dot(normal.xy, back))};
            [branch] if (!is_sky(step_depth)) {
                float2 nearer = rate_point(dominant, receiver);
                for (; size > 1u; size--) {
                    uint next = (top - LINES_PER_GROUP) & SLOT_MASK, below = stacks[next];
                    float2 farther = rate_point(below, receiver);
                    // A point under the hull stays while it obscures more, or a far object in front
                    // would hide the near ones and leave a bright halo.
                    if (farther.x < nearer.x - level_tolerance || farther.y < nearer.y - 1e-3) break;
                    top = next;
                    dominant = below;
                    nearer = farther;
                }
                top = (top + LINES_PER_GROUP) & SLOT_MASK;
                size = min(size + 1u, STACK_SIZE);
                newest = asuint(step_depth) & ~1023u | step_index;
                stacks[top] = newest;
            }
        }
        uint record = axis.first_record + group.z * axis.records_per_way + step_index * axis.line_count + line_index;
        occluders[record] = uint2(pack_pixel(max(step_pixel(sweep_line, dominant & 1023u), 0.0)), dominant);
    }
}
