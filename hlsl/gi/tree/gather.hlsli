// The tree's light at a point, from the probes that can see it. core/gi/src/lookup.rs is its twin,
// and explains the constants.
#ifndef KAJO_GI_TREE_GATHER
#define KAJO_GI_TREE_GATHER

#include "gi/eye.hlsli"
#include "gi/tree/light.hlsli"
#include "gi/tree/walk.hlsli"

static const float NORMAL_OFFSET_M = 0.025;
static const uint EYE_STEPS = 5u;
static const float PLANE_LIFT = 0.02;
static const float CLIP_RAMP = 32.0;
static const float CLEAR_MARGIN = 1.5, CLEAR_WEIGHT = 0.02, CLEAR_DEPTH = 0.1;
static const float LEAST_FACING = 0.05;

struct TreeLight {
    PackedLight light;
    float occlusion;
    float sky_share;
    float unseen;  // the share that no probe has lit
    Choices choices;
    float4 level_shares;
};

// How far up the ramp of each of a probe's four planes a point is. The offset is over CLIP_RAMP.
float4 plane_ramps(uint4 planes, float3 offset) {
    float bias = -128.0 * (offset.x + offset.y + offset.z + 1.0 / CLIP_RAMP);
    float4 ramps;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float4 plane = unsigned_bytes(planes[i]);
        ramps[i] = saturate(plane.x * offset.x + (plane.y * offset.y + (plane.z * offset.z + (plane.w / CLIP_RAMP + bias))));
    }
    return ramps;
}

// A voxel's probes, weighed. The loops over corners take the two of one word a turn, and rotate the words.
// Unrolled, they would need too many registers for four waves on GCN.
struct Weights {
    uint4 halves;  // two to a word, as the corners are
    float inherited;
    float confidence;
};

// A weight is under 2, so these 16 bits of its float keep it to a part in 512.
uint pack_weight(float weight) { return (asuint(weight) >> 14) & 0xFFFFu; }
float unpack_weight(uint half_word) { return asfloat(half_word << 14); }

uint light_word(GiCell cell, uint probe, uint word) { return gi_words[4u * cell.lights + 16u * probe + word]; }

uint weigh_probe(inout Weights weights, GiCell cell, uint probe, float trilinear, float3 offset, float3 normal) {
    weights.inherited += probe == INHERITED ? trilinear : 0.0;
    uint packed = 0u;
    [branch] if (probe < BURIED) {
        float4 ramps = plane_ramps(gi_quads[cell.clips + probe], offset / CLIP_RAMP);
        float in_front = dot(shift_of(light_word(cell, probe, SHIFT_WORD)) - offset, normal);
        float margin = min(min(ramps.x, ramps.y), min(ramps.z, ramps.w)) * (CLIP_RAMP / CLEAR_MARGIN);
        weights.confidence = max(weights.confidence, min(min(margin, trilinear / CLEAR_WEIGHT), 2.0 + in_front / CLEAR_DEPTH));
        packed = pack_weight(trilinear * ramps.x * ramps.y * ramps.z * ramps.w * clamp(1.0 + 2.0 * in_front, LEAST_FACING, 1.0));
    }
    return packed;
}

Weights weigh_corners(GiCell cell, inout uint4 corners, float3 within, float3 normal) {
    Weights weights = (Weights)0;
    [loop] for (uint pair = 0u; pair < 4u; pair++) {
        float3 offset = within - float3(corner_of(2u * pair));
        float across = (1.0 - abs(offset.y)) * (1.0 - abs(offset.z));
        offset += normal * PLANE_LIFT;
        uint low = weigh_probe(weights, cell, corners.x & 0xFFFFu, across * (1.0 - within.x), offset, normal);
        uint high = weigh_probe(weights, cell, corners.x >> 16, across * within.x, offset - float3(1.0, 0.0, 0.0), normal);
        weights.halves = uint4(weights.halves.yzw, low | high << 16);
        corners = corners.yzwx;
    }
    return weights;
}

float total_of(uint4 halves) { return dot(asfloat((halves & 0xFFFFu) << 14) + asfloat(halves >> 16 << 14), float4(1.0, 1.0, 1.0, 1.0)); }

// All that a probe holds but its light.
void add_payloads(inout TreeLight sum, GiCell cell, uint probe, uint packed_weight, float scale, float3 normal) {
    [branch] if (packed_weight != 0u) {
        float weight = unpack_weight(packed_weight) * scale;
        sum.occlusion += dot(signed_bytes(light_word(cell, probe, OCCLUSION_WORD)), float4(1.0, normal)) * weight;
        [branch] if (cell.first_reflection != 0u) {
            uint choice = gi_words[4u * cell.choices + probe];
            float2 shares = unsigned_bytes(choice).zw * (weight * CHOSEN_SHARE) + 0.5;
            add_choice(sum.choices, cell.first_reflection + (choice & 255u), uint(shares.x));
            add_choice(sum.choices, cell.first_reflection + ((choice >> 8) & 255u), uint(shares.y));
        }
    }
}

void add_weighted(inout ProbeLight light, GiCell cell, uint probe, uint packed_weight, float scale) {
    [branch] if (packed_weight != 0u) add_probe(light, cell.lights + 4u * probe, unpack_weight(packed_weight) * scale);
}

// Adds `share` of one voxel's light, less what it leaves to the level above, which is returned.
float add_voxel(inout TreeLight sum, GiCell cell, uint voxel, float3 within, float3 normal, float share) {
    uint4 corners = gi_quads[cell.corners + voxel];
    Weights weights = weigh_corners(cell, corners, within, normal);
    float left = share * weights.inherited, own = share - left, seen = own * saturate(weights.confidence);
    float scale = seen / max(total_of(weights.halves), 1e-20);
    sum.unseen += own - seen;
    [loop] for (uint pair = 0u; pair < 4u; pair++) {
        add_payloads(sum, cell, corners.x & 0xFFFFu, weights.halves.x & 0xFFFFu, scale, normal);
        add_payloads(sum, cell, corners.x >> 16, weights.halves.x >> 16, scale, normal);
        corners = corners.yzwx;
        weights.halves = weights.halves.yzwx;
    }
    ProbeLight light = unpack_light(sum.light);
    [loop] for (uint turn = 0u; turn < 4u; turn++) {
        add_weighted(light, cell, corners.x & 0xFFFFu, weights.halves.x & 0xFFFFu, scale);
        add_weighted(light, cell, corners.x >> 16, weights.halves.x >> 16, scale);
        corners = corners.yzwx;
        weights.halves = weights.halves.yzwx;
    }
    sum.light = pack_light(light);
    return left;
}

// Where a gather has got to, in one register: three bits each for the levels that it may still use, the
// overlapping cell, the axes along which cells overlap, and the steps taken towards the eye.
static const uint NEIGHBOUR_BIT = 3u, AXES_BIT = 6u, STEP_BIT = 9u;

// `position` is relative to the camera. `normal` is a unit vector, or zero in the air.
// One loop runs over the steps, the cells and the levels, so that a wave takes only as many turns as its slowest lane.
TreeLight gather_tree(GiGrid grid, float3 position, float3 normal) {
    TreeLight sum = (TreeLight)0;
    float step_share = 1.0, share = 0.0;
    uint state = LEVELS;
    [loop] while (step_share > 0.0 && state < EYE_STEPS << STEP_BIT) {
        uint most_levels = state & 7u, neighbour = (state >> NEIGHBOUR_BIT) & 7u;
        float step_m = 0.075 * exp2(float(state >> STEP_BIT) * log2(3.0)) - 0.055;
        float3 in_grid = clamp(grid.camera + stepped_to_eye(position, step_m) + normal * NORMAL_OFFSET_M, -1e6, 1e6);
        float3 coordinate = floor(in_grid / CELL_M), local = in_grid - coordinate * CELL_M;
        float3 overlap = saturate(1.0 - local / CELL_OVERLAP_M);
        uint axes = (overlap.x > 0.0 ? 1u : 0u) | (overlap.y > 0.0 ? 2u : 0u) | (overlap.z > 0.0 ? 4u : 0u);
        if (most_levels == LEVELS) share = step_share * corner_weight(neighbour, overlap);

        GiCell cell = cell_at(grid, int3(coordinate) - int3(corner_of(neighbour)));
        local += float3(corner_of(neighbour)) * CELL_M;
        Found found = walk(cell, local, most_levels);
        uint level = max(found.depth, 1u) - 1u;
        state = (state & ~(7u << AXES_BIT | 7u)) + (axes << AXES_BIT) + level;
        [branch] if (found.depth > 0u) {
            float left = add_voxel(sum, cell, found.voxel, frac(local * voxels_per_m(level)), normal, share);
            sum.level_shares += float4(uint4(0u, 1u, 2u, 3u) == level) * (share - left);
            share = left;
        }
        if ((state & 7u) == 0u || share <= 0.0) {
            sum.sky_share += share;
            // Every subset of the axes along which a lower cell still counts: nearly always, just the empty one.
            uint next = ((state >> NEIGHBOUR_BIT) - (state >> AXES_BIT)) & (state >> AXES_BIT) & 7u;
            state = (state >> STEP_BIT << STEP_BIT) + (next << NEIGHBOUR_BIT) + LEVELS;
            // What no probe sees takes its light from nearer the eye, where no wall can be in between.
            if (next == 0u) {
                state += 1u << STEP_BIT;
                step_share = sum.unseen;
                sum.unseen = 0.0;
            }
        }
    }
    return sum;
}

GiSample tree_sample_along(TreeLight sum, ProbeLight light, float3 first, float3 second) {
    GiSample gi;
    gi.diffuse_nits = nits_along(light, first);
    gi.reflected_nits = nits_along(light, second);
    gi.mean_nits = max(light.mean, 0.0);
    gi.occlusion = saturate(sum.occlusion / 100.0);
    gi.sky_share = sum.sky_share;
    gi.choices = sum.choices;
    return gi;
}

#endif
