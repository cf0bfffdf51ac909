// The baked light at a point, from the probes that can see it. core/gi/src/lookup.rs is its twin,
// and explains the constants.
#ifndef KAJO_GI_SAMPLE
#define KAJO_GI_SAMPLE

#include "gi/light.hlsli"
#include "gi/tree.hlsli"

static const float NORMAL_OFFSET_M = 0.025;
static const float EYE_OFFSET_M = 0.01, EYE_OFFSET_PER_M = 0.001;
static const float PLANE_LIFT = 0.02;
static const float CLIP_RAMP = 32.0;
static const float CLEAR_MARGIN = 1.5, CLEAR_WEIGHT = 0.004;

struct GiSample {
    float3 diffuse_nits;    // irradiance over π along the normal
    float3 reflected_nits;  // and along a second direction
    float occlusion;
    float sky_share;        // of the open sky's light, which is still to be added
    float4 level_shares;
};

float max4(float4 v) { return max(max(v.x, v.y), max(v.z, v.w)); }
float4 unsigned_bytes(uint word) { return float4(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u, word >> 24); }
float4 signed_bytes(uint word) { return float4(int4(word << 24, word << 16, word << 8, word) >> 24); }

// How far inside each of a probe's four planes a point is.
float4 plane_sides(uint4 planes, float3 offset) {
    float4 position = float4(offset, 1.0);
    float4 sides = float4(dot(unsigned_bytes(planes.x), position), dot(unsigned_bytes(planes.y), position),
        dot(unsigned_bytes(planes.z), position), dot(unsigned_bytes(planes.w), position));
    return sides - 128.0 * (offset.x + offset.y + offset.z + 1.0);
}

// How far the probe at a corner is in front of the surface, in voxels.
float in_front(uint4 last, uint corner, float3 lifted, float3 normal) {
    return dot(shift_of(last) + float3(corner_of(corner)) - lifted, normal);
}

void add_probe(inout ProbeLight sum, uint address, uint4 last, float weight) {
    float scale = weight * asfloat(last.w);
    sum.mean += mean_of(last) * scale;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        uint4 terms = gi_quads[address + channel];
        sum.low[channel] += halves_of(terms.xy) * scale;
        sum.high[channel] += halves_of(terms.zw) * scale;
    }
}

// Where no probe clearly sees the point, those with no whole wall in between count, the dimmest most.
void add_unseen(inout float weights[8], GiCell cell, uint4 corners, float3 within, float3 normal, float confidence) {
    float3 lifted = within + normal * PLANE_LIFT;
    float unseen[8], brightest = 1e-20, seen_total = 0.0, unseen_total = 0.0;
    [unroll] for (uint i = 0u; i < 8u; i++) {
        uint probe = corner_probe(corners, i);
        uint4 last = gi_quads[cell.lights + 4u * (probe < BURIED ? probe : 0u) + 3u];
        unseen[i] = probe < BURIED ? max(dot(mean_of(last), float3(1.0, 1.0, 1.0)) * asfloat(last.w), 0.0) : 0.0;
        brightest = max(brightest, unseen[i]);
        seen_total += weights[i];
    }
    [unroll] for (uint j = 0u; j < 8u; j++) {
        [branch] if (corner_probe(corners, j) < BURIED) {
            uint4 planes = gi_quads[cell.clips + corner_probe(corners, j)];
            float4 past = max(-plane_sides(planes, lifted - float3(corner_of(j))), 0.0);
            uint4 last = gi_quads[cell.lights + 4u * corner_probe(corners, j) + 3u];
            float past_walls = max4(past * float4(~planes >> 24 & 1u)) + 200.0 * max(-in_front(last, j, lifted, normal), 0.0);
            float miss = 1.0 + max4(past) / 8.0, doubt = miss * miss * (unseen[j] / brightest + 1e-4);
            unseen[j] = corner_weight(j, within) * exp2(-min(past_walls, 60.0)) / (doubt * doubt);
            unseen_total += unseen[j];
        }
    }
    float seen_scale = confidence / max(seen_total, 1e-20), unseen_scale = (1.0 - confidence) / max(unseen_total, 1e-30);
    [unroll] for (uint k = 0u; k < 8u; k++) weights[k] = weights[k] * seen_scale + unseen[k] * unseen_scale;
}

// Adds `share` of one voxel's light, less what it leaves to the level above, which is returned.
float add_voxel(inout GiSample result, GiCell cell, uint voxel, float3 within, float3 normal, float3 reflection, float share) {
    uint4 corners = gi_quads[cell.corners + voxel];
    float3 lifted = within + normal * PLANE_LIFT;
    float weights[8], inherited = 0.0, confidence = 0.0;
    [unroll] for (uint i = 0u; i < 8u; i++) {
        uint probe = corner_probe(corners, i);
        float trilinear = corner_weight(i, within);
        inherited += probe == INHERITED ? trilinear : 0.0;
        weights[i] = 0.0;
        [branch] if (probe < BURIED) {
            float4 sides = plane_sides(gi_quads[cell.clips + probe], lifted - float3(corner_of(i)));
            float4 ramps = saturate(sides / CLIP_RAMP);
            weights[i] = trilinear * ramps.x * ramps.y * ramps.z * ramps.w;
            confidence = max(confidence, min(-max4(-sides) / CLEAR_MARGIN, trilinear / CLEAR_WEIGHT));
        }
    }
    [branch] if (confidence < 1.0) add_unseen(weights, cell, corners, within, normal, confidence);

    ProbeLight sum = (ProbeLight)0;
    float occlusion = 0.0, total = 0.0;
    [unroll] for (uint j = 0u; j < 8u; j++) {
        [branch] if (weights[j] > 0.0) {
            uint address = cell.lights + 4u * corner_probe(corners, j);
            uint4 last = gi_quads[address + 3u];
            float weight = weights[j] * clamp(1.0 + 2.0 * in_front(last, j, lifted, normal), 0.1, 1.0);
            add_probe(sum, address, last, weight);
            occlusion += dot(signed_bytes(last.z), float4(1.0, normal)) * weight;
            total += weight;
            weights[j] = weight;
        }
    }
    if (total <= 0.0) return share;
    float own = share * (1.0 - inherited), scale = 1.0 / total;
    result.diffuse_nits += nits_along(sum, normal) * (scale * own);
    result.reflected_nits += nits_along(sum, reflection) * (scale * own);
    result.occlusion += saturate(occlusion * scale / 100.0) * own;
#ifdef GI_VISIT_PROBE
    // For payloads that are blended as the light is.
    [unroll] for (uint k = 0u; k < 8u; k++) {
        [branch] if (weights[k] > 0.0) GI_VISIT_PROBE(cell, corner_probe(corners, k), weights[k] * scale * own);
    }
#endif
    return share * inherited;
}

// `position` is relative to the camera. The directions are unit vectors.
GiSample sample_gi(GiGrid grid, float3 position, float3 normal, float3 reflection) {
    float3 offset = normal * NORMAL_OFFSET_M - normalize(position) * EYE_OFFSET_M - position * EYE_OFFSET_PER_M;
    float3 in_grid = clamp(grid.camera + position + offset, -1e6, 1e6);
    float3 coordinate = floor(in_grid / CELL_M), local = in_grid - coordinate * CELL_M;
    float3 overlap = saturate(1.0 - local / CELL_OVERLAP_M);
    uint axes = (overlap.x > 0.0 ? 1u : 0u) | (overlap.y > 0.0 ? 2u : 0u) | (overlap.z > 0.0 ? 4u : 0u);

    GiSample result = (GiSample)0;
    // Every subset of the axes along which a lower cell still counts: nearly always, just the empty one.
    uint neighbour = 0u;
    [loop] do {
        GiCell cell = cell_at(grid, int3(coordinate) - int3(corner_of(neighbour)));
        float3 in_cell = local + float3(corner_of(neighbour)) * CELL_M;
        Path path = walk(cell, in_cell);
        float share = corner_weight(neighbour, overlap);
        [loop] for (uint depth = path.depth; depth > 0u && share > 0.0; depth--) {
            uint level = depth - 1u;
            float left = add_voxel(result, cell, voxel_at(path, level), frac(in_cell * voxels_per_m(level)), normal, reflection, share);
            result.level_shares += float4(uint4(0u, 1u, 2u, 3u) == level) * (share - left);
            share = left;
        }
        result.sky_share += share;
        neighbour = (neighbour - axes) & axes;
    } while (neighbour != 0u);
    return result;
}

#endif
