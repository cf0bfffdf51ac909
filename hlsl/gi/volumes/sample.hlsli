// The GI volumes' light at a point: each volume's shape gives a weight, and three filtered samples its ambient
// cube's light. After Hooker, "Volumetric Global Illumination at Treyarch". core/gi/src/fixed.rs is its twin.
// The pool holds the volumes as passes/src/gi/volumes lays them out, those that override first.
#ifndef KAJO_GI_VOLUMES_SAMPLE
#define KAJO_GI_VOLUMES_SAMPLE

#include "gi/textures.hlsli"

// After a volume's frame come these quads.
static const uint SCALE_QUAD = 3u, LAST_QUAD = 4u, ATLAS_QUAD = 5u, LOW_QUAD = 6u, HIGH_QUAD = 7u, VOLUME_QUADS = 8u;
static const uint GROUP_QUADS = 7u, EXTENDS = 0u, ADDS = 1u;
static const float VOLUME_LIFT_M = 0.02;

// Volumes are added in order. Those of one priority share what the priority above has left.
struct VolumeSum {
    float3 first_nits;
    float3 second_nits;
    float3 mean_nits;
    float weight;
};

float3 volume_point(GiGrid grid, float3 position, float3 normal) { return nearer_the_eye(grid, position) + normal * VOLUME_LIFT_M; }

// Whether a volume's box, in the bake's space, meets another.
bool volume_meets(uint volume, float3 low, float3 high) {
    return all(asfloat(gi_quads[VOLUME_QUADS * volume + LOW_QUAD].xyz) <= high) && all(asfloat(gi_quads[VOLUME_QUADS * volume + HIGH_QUAD].xyz) >= low);
}

float shape_weight(uint volume, float3 local) {
    float weight = 0.0, hull = 1.0;
    uint end = gi_quads[VOLUME_QUADS * volume + HIGH_QUAD].w;
    [loop] for (uint group = gi_quads[VOLUME_QUADS * volume + LOW_QUAD].w; group < end; group += GROUP_QUADS) {
        [unroll] for (uint i = 0u; i < 6u; i++) hull *= saturate(dot(asfloat(gi_quads[group + i]), float4(local, 1.0)));
        uint ending = gi_quads[group + 6u].x;
        [branch] if (ending != EXTENDS) {
            weight = ending == ADDS ? max(weight, hull) : weight * (1.0 - hull);
            hull = 1.0;
        }
    }
    return weight;
}

// Each texture holds the positive sides of one axis, and `to_negative` slices further on, the negative ones.
float3 cube_nits(GiGrid grid, float3 place, float to_negative, float3 direction, inout float3 mean) {
    float3 nits = 0.0;
    [unroll] for (uint axis = 0u; axis < 3u; axis++) {
        float3 side = gi_filtered(grid, axis, float3(place.xy, place.z + (direction[axis] < 0.0 ? to_negative : 0.0))).rgb;
        nits += side * (direction[axis] * direction[axis]);
        mean += side / 6.0;
    }
    return nits;
}

void add_volume(inout VolumeSum sum, GiGrid grid, uint volume, float3 position, float3 first, float3 second) {
    uint quad = VOLUME_QUADS * volume;
    float3 local = to_frame(quad, float4(position, 1.0));
    float weight = shape_weight(volume, local);
    [branch] if (weight <= 0.0) return;
    float4 scale = asfloat(gi_quads[quad + SCALE_QUAD]), atlas = asfloat(gi_quads[quad + ATLAS_QUAD]);
    float3 place = atlas.xyz + clamp(local * scale.xyz, 0.0, asfloat(gi_quads[quad + LAST_QUAD].xyz)), mean = 0.0;
    sum.first_nits += cube_nits(grid, place, atlas.w, to_frame(quad, float4(first, 0.0)), mean) * (weight * scale.w);
    sum.second_nits += cube_nits(grid, place, atlas.w, to_frame(quad, float4(second, 0.0)), mean) * (weight * scale.w);
    sum.mean_nits += mean * (weight * scale.w);
    sum.weight += weight;
}

GiSample only_sky() {
    GiSample gi = (GiSample)0;
    gi.sky_share = 1.0;
    return gi;
}

void add_priority(inout GiSample gi, VolumeSum sum) {
    float scale = gi.sky_share / max(sum.weight, 1.0);
    gi.diffuse_nits += sum.first_nits * scale;
    gi.reflected_nits += sum.second_nits * scale;
    gi.mean_nits += sum.mean_nits * scale;
    gi.sky_share *= saturate(1.0 - sum.weight);
}

// The grid's counts are of the volumes that override, and of all.
GiSample sample_volumes(GiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    position = volume_point(grid, position, normal);
    GiSample gi = only_sky();
    uint volume = 0u;
    [loop] for (uint priority = 0u; priority < 2u && gi.sky_share > 0.0; priority++) {
        VolumeSum sum = (VolumeSum)0;
        [loop] for (; volume < (priority == 0u ? grid.counts.x : grid.counts.y); volume++) {
            [branch] if (volume_meets(volume, position, position)) add_volume(sum, grid, volume, position, first, second);
        }
        add_priority(gi, sum);
    }
    return gi;
}

#endif
