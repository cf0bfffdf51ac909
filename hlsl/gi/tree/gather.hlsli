// The tree's light at a point, from the probes that can see it. core/gi/src/lookup/mod.rs is its twin.
#ifndef KAJO_GI_TREE_GATHER
#define KAJO_GI_TREE_GATHER

#include "gi/eye.hlsli"
#include "gi/tree/light.hlsli"
#include "gi/tree/walk.hlsli"

// With KAJO_GI_TWO_DIRECTIONS, each probe is evaluated as it is read. That takes more instructions than blending their SH
// does, and 20 fewer registers.
#ifdef KAJO_GI_TWO_DIRECTIONS
struct KajoGathered {
    float3 directions[2];
    float3 nits[2];
};
#else
#define KajoGathered KajoPackedSh
#endif

struct KajoTreeLight {
    KajoGathered light;
    float occlusion;
    float sky_share;
    float unseen;  // the share that no probe has lit
    KajoReflectionChoices choices;
    float4 level_shares;
};

// How far up the ramp of each of a probe's four planes a point is. The offset is over KAJO_CLIP_RAMP.
float4 kajo_plane_ramps(uint4 planes, float3 offset) {
    float bias = -128.0 * (offset.x + offset.y + offset.z + 1.0 / KAJO_CLIP_RAMP);
    float4 ramps;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float4 plane = kajo_unsigned_bytes(planes[i]);
        ramps[i] = saturate(plane.x * offset.x + (plane.y * offset.y + (plane.z * offset.z + (plane.w / KAJO_CLIP_RAMP + bias))));
    }
    return ramps;
}

// A voxel's probes, weighed. The loops over corners take the two of one word a turn, and rotate the words.
// Unrolled, they would need too many registers for four waves on GCN.
struct KajoCornerWeights {
    uint4 halves;  // two to a word, as the corners are
    float inherited;
    float confidence;
};

// A weight is under 2, so these 16 bits of its float keep it to a part in 512.
uint kajo_pack_weight(float weight) { return (asuint(weight) >> 14) & 0xFFFFu; }
float kajo_unpack_weight(uint half_word) { return asfloat(half_word << 14); }

uint kajo_light_word(KajoGiCell cell, uint probe, uint word) { return kajo_gi_words[4u * cell.lights + 16u * probe + word]; }

uint kajo_weigh_probe(inout KajoCornerWeights weights, KajoGiCell cell, uint probe, float trilinear, float3 offset, float3 normal) {
    weights.inherited += probe == KAJO_INHERITED ? trilinear : 0.0;
    uint packed = 0u;
    [branch] if (probe < KAJO_BURIED) {
        float4 ramps = kajo_plane_ramps(kajo_gi_quads[cell.clips + probe], offset / KAJO_CLIP_RAMP);
        float in_front = dot(kajo_shift_of(kajo_light_word(cell, probe, KAJO_SHIFT_WORD)) - offset, normal);
        float margin = min(min(ramps.x, ramps.y), min(ramps.z, ramps.w)) * (KAJO_CLIP_RAMP / KAJO_CLEAR_MARGIN);
        weights.confidence = max(weights.confidence, min(min(margin, trilinear / KAJO_CLEAR_WEIGHT), 2.0 + in_front / KAJO_CLEAR_DEPTH));
        packed = kajo_pack_weight(trilinear * ramps.x * ramps.y * ramps.z * ramps.w * clamp(1.0 + 2.0 * in_front, KAJO_MIN_FACING, 1.0));
    }
    return packed;
}

KajoCornerWeights kajo_weigh_corners(KajoGiCell cell, inout uint4 corners, float3 within, float3 normal) {
    KajoCornerWeights weights = (KajoCornerWeights)0;
    [loop] for (uint pair = 0u; pair < 4u; pair++) {
        float3 offset = within - float3(kajo_corner_of(2u * pair));
        float across = (1.0 - abs(offset.y)) * (1.0 - abs(offset.z));
        offset += normal * KAJO_PLANE_LIFT;
        uint low = kajo_weigh_probe(weights, cell, corners.x & 0xFFFFu, across * (1.0 - within.x), offset, normal);
        uint high = kajo_weigh_probe(weights, cell, corners.x >> 16, across * within.x, offset - float3(1.0, 0.0, 0.0), normal);
        weights.halves = uint4(weights.halves.yzw, low | high << 16);
        corners = corners.yzwx;
    }
    return weights;
}

float kajo_sum_weights(uint4 halves) { return dot(asfloat((halves & 0xFFFFu) << 14) + asfloat(halves >> 16 << 14), float4(1.0, 1.0, 1.0, 1.0)); }

// All that a probe holds but its light.
void kajo_add_payloads(inout KajoTreeLight sum, KajoGiCell cell, uint probe, uint packed_weight, float scale, float3 normal) {
    [branch] if (packed_weight != 0u) {
        float weight = kajo_unpack_weight(packed_weight) * scale;
        sum.occlusion += dot(kajo_signed_bytes(kajo_light_word(cell, probe, KAJO_OCCLUSION_WORD)), float4(1.0, normal)) * weight;
        [branch] if (cell.first_reflection != 0u) {
            uint choice = kajo_gi_words[4u * cell.choices + probe];
            float2 shares = kajo_unsigned_bytes(choice).zw * (weight * KAJO_CHOSEN_SHARE) + 0.5;
            kajo_add_choice(sum.choices, cell.first_reflection + (choice & 255u), uint(shares.x));
            kajo_add_choice(sum.choices, cell.first_reflection + ((choice >> 8) & 255u), uint(shares.y));
        }
    }
}

#ifdef KAJO_GI_TWO_DIRECTIONS
void kajo_add_weighted(inout KajoGathered light, KajoGiCell cell, uint probe, uint packed_weight, float scale) {
    [branch] if (packed_weight != 0u) {
        uint address = cell.lights + 4u * probe;
        uint4 last = kajo_gi_quads[address + 3u];
        scale *= kajo_unpack_weight(packed_weight) * asfloat(last.w);
        [unroll] for (uint way = 0u; way < 2u; way++) light.nits[way] += float3(kajo_halves_of(last.x), f16tof32(last.y)) * scale;
        // The sums turn by one channel each time.
        [loop] for (uint channel = 0u; channel < 3u; channel++) {
            uint4 terms = kajo_gi_quads[address + channel];
            float3 a = light.directions[0], b = light.directions[1];
            float4 low = kajo_halves_of(terms.xy);
            float2 x = float2(a.x, b.x), y = float2(a.y, b.y), z = float2(a.z, b.z), values = x * (low.x + low.w * y) + y * low.y + z * low.z;
            float4 high = kajo_halves_of(terms.zw);
            values += y * (high.x * z + 1.5 * high.w * y) + x * (high.y * z + high.z * x) - z * high.z * z - 0.5 * high.w;
            [unroll] for (uint i = 0u; i < 2u; i++) light.nits[i] = float3(light.nits[i].yz, light.nits[i].x + values[i] * scale);
        }
    }
}

KajoGathered kajo_unpack_light(KajoGathered light) { return light; }
KajoGathered kajo_pack_light(KajoGathered light) { return light; }
#define KajoBlended KajoGathered
#else
#define KajoBlended KajoShL2
void kajo_add_weighted(inout KajoShL2 light, KajoGiCell cell, uint probe, uint packed_weight, float scale) {
    [branch] if (packed_weight != 0u) kajo_add_probe(light, cell.lights + 4u * probe, kajo_unpack_weight(packed_weight) * scale);
}
#endif

// Adds `share` of one voxel's light, less what it leaves to the level above, which is returned.
float kajo_add_voxel(inout KajoTreeLight sum, KajoGiCell cell, uint voxel, float3 within, float3 normal, float share) {
    uint4 corners = kajo_gi_quads[cell.corners + voxel];
    KajoCornerWeights weights = kajo_weigh_corners(cell, corners, within, normal);
    float left = share * weights.inherited, own = share - left, seen = own * saturate(weights.confidence);
    float scale = seen / max(kajo_sum_weights(weights.halves), 1e-20);
    sum.unseen += own - seen;
    [loop] for (uint pair = 0u; pair < 4u; pair++) {
        kajo_add_payloads(sum, cell, corners.x & 0xFFFFu, weights.halves.x & 0xFFFFu, scale, normal);
        kajo_add_payloads(sum, cell, corners.x >> 16, weights.halves.x >> 16, scale, normal);
        corners = corners.yzwx;
        weights.halves = weights.halves.yzwx;
    }
    KajoBlended light = kajo_unpack_light(sum.light);
    [loop] for (uint turn = 0u; turn < 4u; turn++) {
        kajo_add_weighted(light, cell, corners.x & 0xFFFFu, weights.halves.x & 0xFFFFu, scale);
        kajo_add_weighted(light, cell, corners.x >> 16, weights.halves.x >> 16, scale);
        corners = corners.yzwx;
        weights.halves = weights.halves.yzwx;
    }
    sum.light = kajo_pack_light(light);
    return left;
}

// Where a gather has got to, in one register: three bits each for the levels that it may still use, the
// overlapping cell, the axes along which cells overlap, and the steps taken towards the eye.
static const uint KAJO_NEIGHBOUR_BIT = 3u, KAJO_AXES_BIT = 6u, KAJO_STEP_BIT = 9u;

// `position` is relative to the camera. `normal` is a unit vector, or zero in the air.
// One loop runs over the steps, the cells and the levels, so that a wave takes only as many turns as its slowest lane.
KajoTreeLight kajo_gather_tree(KajoGiGrid grid, float3 position, float3 normal, KajoTreeLight sum) {
    float step_share = 1.0, share = 0.0;
    uint state = KAJO_LEVELS;
    [loop] while (step_share > 0.0 && state < KAJO_EYE_STEPS << KAJO_STEP_BIT) {
        uint max_levels = state & 7u, neighbour = (state >> KAJO_NEIGHBOUR_BIT) & 7u;
        float step_m = 0.075 * exp2(float(state >> KAJO_STEP_BIT) * log2(3.0)) - 0.055;
        float3 in_grid = clamp(grid.camera + kajo_stepped_to_eye(position, step_m) + normal * KAJO_NORMAL_OFFSET_M, -1e6, 1e6);
        float3 coordinate = floor(in_grid / KAJO_CELL_M), local = in_grid - coordinate * KAJO_CELL_M;
        float3 overlap = saturate(1.0 - local / KAJO_CELL_OVERLAP_M);
        uint axes = (overlap.x > 0.0 ? 1u : 0u) | (overlap.y > 0.0 ? 2u : 0u) | (overlap.z > 0.0 ? 4u : 0u);
        if (max_levels == KAJO_LEVELS) share = step_share * kajo_corner_weight(neighbour, overlap);

        KajoGiCell cell = kajo_cell_at(grid, int3(coordinate) - int3(kajo_corner_of(neighbour)));
        local += float3(kajo_corner_of(neighbour)) * KAJO_CELL_M;
        KajoVoxel found = kajo_find_voxel(cell, local, max_levels);
        uint level = max(found.depth, 1u) - 1u;
        state = (state & ~(7u << KAJO_AXES_BIT | 7u)) + (axes << KAJO_AXES_BIT) + level;
        [branch] if (found.depth > 0u) {
            float left = kajo_add_voxel(sum, cell, found.voxel, frac(local * kajo_voxels_per_m(level)), normal, share);
            sum.level_shares += float4(uint4(0u, 1u, 2u, 3u) == level) * (share - left);
            share = left;
        }
        if ((state & 7u) == 0u || share <= 0.0) {
            sum.sky_share += share;
            // Every subset of the axes along which a lower cell still counts: nearly always, just the empty one.
            uint next = ((state >> KAJO_NEIGHBOUR_BIT) - (state >> KAJO_AXES_BIT)) & (state >> KAJO_AXES_BIT) & 7u;
            state = (state >> KAJO_STEP_BIT << KAJO_STEP_BIT) + (next << KAJO_NEIGHBOUR_BIT) + KAJO_LEVELS;
            // What no probe sees takes its light from nearer the eye, where no wall can be in between.
            if (next == 0u) {
                state += 1u << KAJO_STEP_BIT;
                step_share = sum.unseen;
                sum.unseen = 0.0;
            }
        }
    }
    sum.unseen = step_share;
    return sum;
}

KajoTreeLight kajo_gather_tree(KajoGiGrid grid, float3 position, float3 normal) { return kajo_gather_tree(grid, position, normal, (KajoTreeLight)0); }

KajoGiSample kajo_tree_sample_along(KajoTreeLight sum, KajoShL2 light, float3 first, float3 second) {
    KajoGiSample gi;
    gi.diffuse_nits = kajo_nits_along(light, first);
    gi.reflected_nits = kajo_nits_along(light, second);
    gi.mean_nits = max(light.mean, 0.0);
    gi.occlusion = saturate(sum.occlusion / 100.0);
    gi.sky_share = sum.sky_share;
    gi.choices = sum.choices;
    return gi;
}

KajoGiSample kajo_sample_tree(KajoGiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    KajoTreeLight sum = (KajoTreeLight)0;
#ifdef KAJO_GI_TWO_DIRECTIONS
    sum.light.directions[0] = first;
    sum.light.directions[1] = second;
    sum = kajo_gather_tree(grid, position, normal, sum);
    KajoGiSample gi = kajo_tree_sample_along(sum, (KajoShL2)0, first, second);
    gi.mean_nits = max(0.5 * (sum.light.nits[0] + sum.light.nits[1]), 0.0);
    gi.diffuse_nits = max(sum.light.nits[0], gi.mean_nits * KAJO_DARKEST_SHARE);
    gi.reflected_nits = max(sum.light.nits[1], gi.mean_nits * KAJO_DARKEST_SHARE);
    return gi;
#else
    sum = kajo_gather_tree(grid, position, normal, sum);
    return kajo_tree_sample_along(sum, kajo_unpack_light(sum.light), first, second);
#endif
}

#endif
