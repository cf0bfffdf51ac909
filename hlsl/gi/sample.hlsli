// The baked light at a point, from the probes that can see it. core/gi/src/lookup.rs is its twin,
// and explains the constants.
#ifndef KAJO_GI_SAMPLE
#define KAJO_GI_SAMPLE

#include "gi/light.hlsli"
#include "gi/tree.hlsli"

static const float NORMAL_OFFSET_M = 0.025;
static const float FIRST_EYE_STEP_M = 0.02, LAST_EYE_STEP_M = 6.1, EYE_OFFSET_PER_M = 0.001;
static const float PLANE_LIFT = 0.02;
static const float CLIP_RAMP = 32.0;
static const float CLEAR_MARGIN = 1.5, CLEAR_WEIGHT = 0.02, CLEAR_DEPTH = 0.1;
static const float LEAST_FACING = 0.05;

struct GiSample {
    float3 diffuse_nits;    // irradiance over π along the normal
    float3 reflected_nits;  // and along a second direction
    float occlusion;
    float sky_share;        // of the open sky's light, which is still to be added
    float unseen;           // the share that no probe has lit
    float4 level_shares;
};

float4 unsigned_bytes(uint word) { return float4(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u, word >> 24); }
float4 signed_bytes(uint word) { return float4(int4(word << 24, word << 16, word << 8, word) >> 24); }

// How far inside each of a probe's four planes a point is.
float4 plane_sides(uint4 planes, float3 offset) {
    float4 position = float4(offset, 1.0);
    float4 sides = float4(dot(unsigned_bytes(planes.x), position), dot(unsigned_bytes(planes.y), position),
        dot(unsigned_bytes(planes.z), position), dot(unsigned_bytes(planes.w), position));
    return sides - 128.0 * (offset.x + offset.y + offset.z + 1.0);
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

// Adds `share` of one voxel's light, less what it leaves to the level above, which is returned.
float add_voxel(inout GiSample result, GiCell cell, uint voxel, float3 within, float3 normal, float3 reflection, float share) {
    uint4 corners = gi_quads[cell.corners + voxel];
    float3 lifted = within + normal * PLANE_LIFT;
    ProbeLight sum = (ProbeLight)0;
    float weights[8], inherited = 0.0, confidence = 0.0, occlusion = 0.0, total = 0.0;
    [unroll] for (uint i = 0u; i < 8u; i++) {
        uint probe = corner_probe(corners, i);
        float trilinear = corner_weight(i, within);
        inherited += probe == INHERITED ? trilinear : 0.0;
        weights[i] = 0.0;
        [branch] if (probe < BURIED) {
            float3 offset = lifted - float3(corner_of(i));
            float4 sides = plane_sides(gi_quads[cell.clips + probe], offset);
            float margin = min(min(sides.x, sides.y), min(sides.z, sides.w));
            [branch] if (margin > 0.0) {
                uint address = cell.lights + 4u * probe;
                uint4 last = gi_quads[address + 3u];
                float4 ramps = saturate(sides / CLIP_RAMP);
                float in_front = dot(shift_of(last) - offset, normal), facing = clamp(1.0 + 2.0 * in_front, LEAST_FACING, 1.0);
                confidence = max(confidence, min(min(margin / CLEAR_MARGIN, trilinear / CLEAR_WEIGHT), 2.0 + in_front / CLEAR_DEPTH));
                float weight = trilinear * ramps.x * ramps.y * ramps.z * ramps.w * facing;
                add_probe(sum, address, last, weight);
                occlusion += dot(signed_bytes(last.z), float4(1.0, normal)) * weight;
                total += weight;
                weights[i] = weight;
            }
        }
    }
    float own = share * (1.0 - inherited), seen = own * saturate(confidence), scale = 1.0 / max(total, 1e-20);
    result.diffuse_nits += nits_along(sum, normal) * (scale * seen);
    result.reflected_nits += nits_along(sum, reflection) * (scale * seen);
    result.occlusion += saturate(occlusion * scale / 100.0) * seen;
    result.unseen += own * (1.0 - saturate(confidence));
#ifdef GI_VISIT_PROBE
    // For payloads that are blended as the light is.
    [unroll] for (uint k = 0u; k < 8u; k++) {
        [branch] if (weights[k] > 0.0) GI_VISIT_PROBE(cell, corner_probe(corners, k), weights[k] * scale * seen);
    }
#endif
    return share * inherited;
}

void add_point(inout GiSample result, GiGrid grid, float3 position, float3 normal, float3 reflection, float whole_share) {
    float3 in_grid = clamp(grid.camera + position, -1e6, 1e6);
    float3 coordinate = floor(in_grid / CELL_M), local = in_grid - coordinate * CELL_M;
    float3 overlap = saturate(1.0 - local / CELL_OVERLAP_M);
    uint axes = (overlap.x > 0.0 ? 1u : 0u) | (overlap.y > 0.0 ? 2u : 0u) | (overlap.z > 0.0 ? 4u : 0u);
    // Every subset of the axes along which a lower cell still counts: nearly always, just the empty one.
    uint neighbour = 0u;
    [loop] do {
        GiCell cell = cell_at(grid, int3(coordinate) - int3(corner_of(neighbour)));
        float3 in_cell = local + float3(corner_of(neighbour)) * CELL_M;
        Path path = walk(cell, in_cell);
        float share = whole_share * corner_weight(neighbour, overlap);
        [loop] for (uint depth = path.depth; depth > 0u && share > 0.0; depth--) {
            uint level = depth - 1u;
            float left = add_voxel(result, cell, voxel_at(path, level), frac(in_cell * voxels_per_m(level)), normal, reflection, share);
            result.level_shares += float4(uint4(0u, 1u, 2u, 3u) == level) * (share - left);
            share = left;
        }
        result.sky_share += share;
        neighbour = (neighbour - axes) & axes;
    } while (neighbour != 0u);
}

// `position` is relative to the camera. The directions are unit vectors.
GiSample sample_gi(GiGrid grid, float3 position, float3 normal, float3 reflection) {
    GiSample result = (GiSample)0;
    result.unseen = 1.0;
    // What no probe sees takes its light from nearer the eye, where no wall can be in between.
    [loop] for (float step_m = FIRST_EYE_STEP_M; step_m < LAST_EYE_STEP_M && result.unseen > 0.0; step_m = 3.0 * step_m + 0.11) {
        float share = result.unseen;
        result.unseen = 0.0;
        float kept = saturate(1.0 - EYE_OFFSET_PER_M - step_m * rsqrt(dot(position, position)));
        add_point(result, grid, position * kept + normal * NORMAL_OFFSET_M, normal, reflection, share);
    }
    return result;
}

#endif
