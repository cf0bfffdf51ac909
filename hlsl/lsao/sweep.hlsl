// Walks lines across the depth buffer, a thread a line, and records each step's dominant occluder at
// any distance behind it. The candidates are the convex hull of the points passed so far, on a stack.
// Follows Timonen, "Line-Sweep Ambient Obscurance", with the settings of Remedy's GI talk.
// program LSAO_SWEEP: compute=sweep
#include "lib/surface.hlsli"
#include "lsao/lines.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
RWStructuredBuffer<uint> occluders;

static const uint LINES_PER_GROUP = 64u;
// A ring: on the rare overflow the oldest, farthest point goes.
static const uint STACK_SIZE = 16u;
groupshared uint stacks[STACK_SIZE * LINES_PER_GROUP];

uint stack_slot(uint height, uint lane) { return (height % STACK_SIZE) * LINES_PER_GROUP + lane; }

// x grows with the point's height over the horizon that the eye sees, and y with how much it obscures.
float2 rate_point(uint bits, SweepLine sweep_line, float3 position, float3 normal, float3 to_eye) {
    float3 to_point = view_position(step_pixel(sweep_line, point_step(bits)), point_depth(bits)) - position;
    float2 seen = rise_and_falloff(to_point, normal);
    return float2(dot(to_point, to_eye) * rsqrt(max(dot(to_point, to_point), 1e-12)), square(saturate(seen.x)) * seen.y);
}

// The first step on the screen, and one past the last, with a step to spare at each end.
int2 steps_on_screen(SweepLine sweep_line, uint step_count) {
    float2 per_px = 1.0 / (sweep_line.stride + (step(0.0, sweep_line.stride) * 2e-6 - 1e-6));
    float2 a = -sweep_line.origin * per_px, b = (view.size - sweep_line.origin) * per_px;
    float2 enter = min(a, b), leave = max(a, b);
    return int2(clamp(float2(max(enter.x, enter.y), min(leave.x, leave.y) + 2.0), 0.0, float(step_count)));
}

[numthreads(64, 1, 1)]
void sweep(uint3 thread : SV_DispatchThreadID, uint lane : SV_GroupIndex) {
    SweepDirection direction = directions[thread.y];
    SweepLine sweep_line = line_of(direction, thread.x);
    bool is_line = thread.x < direction.line_count;
    // The wave walks one shared range, so that its lanes stay abreast: they read neighbouring
    // texels, write one run of records, and the loop's counter is a scalar.
    int2 own = is_line ? steps_on_screen(sweep_line, direction.step_count) : int2(1024, 0);
    uint first = WaveActiveMin(own.x), end = WaveActiveMax(own.y);
    if (!is_line) return;

    uint top = 0u, size = 0u;
    for (uint step_index = first; step_index < end; step_index++) {
        float2 pixel = step_pixel(sweep_line, step_index);
        uint dominant = size > 0u ? stacks[stack_slot(top, lane)] : NO_OCCLUDER;
        float step_depth = SKY_DEPTH;
        [branch] if (is_inside(pixel)) step_depth = depth[uint2(pixel)];
        [branch] if (!is_sky(step_depth)) {
            float3 position = view_position(pixel, step_depth);
            float3 normal = unpack_normal(surfaces[uint2(pixel)]), to_eye = -normalize(position);
            float2 nearer = rate_point(dominant, sweep_line, position, normal, to_eye);
            for (; size > 1u; size--, top--) {
                uint below = stacks[stack_slot(top - 1u, lane)];
                float2 farther = rate_point(below, sweep_line, position, normal, to_eye);
                // A point under the hull stays while it obscures more, or a far object in front
                // would hide the near ones and leave a bright halo.
                if (farther.x < nearer.x - 1e-3 || farther.y < nearer.y - 1e-3) break;
                dominant = below;
                nearer = farther;
            }
            top++;
            size = min(size + 1u, STACK_SIZE);
            stacks[stack_slot(top, lane)] = pack_point(step_depth, step_index);
        }
        occluders[record_index(direction, thread.x, step_index)] = dominant;
    }
}
