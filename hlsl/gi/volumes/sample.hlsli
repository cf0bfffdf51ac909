// The GI volumes' light at a point: each volume's shape gives a weight, and three filtered samples its ambient
// cube's light. After Hooker, "Volumetric Global Illumination at Treyarch". core/gi/src/lookup/fixed.rs is its twin.
// The pool holds the volumes as passes/src/light/gi/volumes lays them out, those that override first.
#ifndef KAJO_GI_VOLUMES_SAMPLE
#define KAJO_GI_VOLUMES_SAMPLE

#include "gi/textures.hlsli"

// After a volume's frame come these quads.
static const uint KAJO_SCALE_QUAD = 3u, KAJO_LAST_QUAD = 4u, KAJO_ATLAS_QUAD = 5u, KAJO_LOW_QUAD = 6u, KAJO_HIGH_QUAD = 7u, KAJO_VOLUME_QUADS = 8u;  // shared
static const uint KAJO_EXTENDS = 0u, KAJO_ADDS = 1u;

// Volumes are added in order. Those of one priority share what the priority above has left.
struct KajoVolumeSum {
    float3 first_nits;
    float3 second_nits;
    float3 mean_nits;
    float weight;
};

float3 kajo_volume_point(KajoGiGrid grid, float3 position, float3 normal) { return kajo_nearer_the_eye(grid, position) + normal * KAJO_VOLUME_LIFT_M; }

// Whether a volume's box, in the bake's space, meets another.
bool kajo_volume_meets(uint volume, float3 low, float3 high) {
    return all(asfloat(kajo_gi_quads[KAJO_VOLUME_QUADS * volume + KAJO_LOW_QUAD].xyz) <= high) && all(asfloat(kajo_gi_quads[KAJO_VOLUME_QUADS * volume + KAJO_HIGH_QUAD].xyz) >= low);
}

float kajo_shape_weight(uint volume, float3 local) {
    float weight = 0.0, hull = 1.0;
    uint end = kajo_gi_quads[KAJO_VOLUME_QUADS * volume + KAJO_HIGH_QUAD].w;
    [loop] for (uint group = kajo_gi_quads[KAJO_VOLUME_QUADS * volume + KAJO_LOW_QUAD].w; group < end; group += KAJO_GROUP_QUADS) {
        [unroll] for (uint i = 0u; i < 6u; i++) hull *= saturate(dot(asfloat(kajo_gi_quads[group + i]), float4(local, 1.0)));
        uint ending = kajo_gi_quads[group + 6u].x;
        [branch] if (ending != KAJO_EXTENDS) {
            weight = ending == KAJO_ADDS ? max(weight, hull) : weight * (1.0 - hull);
            hull = 1.0;
        }
    }
    return weight;
}

// Each texture holds the positive sides of one axis, and `to_negative` slices further on, the negative ones.
float3 kajo_cube_nits(KajoGiGrid grid, float3 place, float to_negative, float3 direction, inout float3 mean) {
    float3 nits = 0.0;
    [unroll] for (uint axis = 0u; axis < 3u; axis++) {
        float3 side = kajo_gi_filtered(grid, axis, float3(place.xy, place.z + (direction[axis] < 0.0 ? to_negative : 0.0))).rgb;
        nits += side * (direction[axis] * direction[axis]);
        mean += side / 6.0;
    }
    return nits;
}

void kajo_add_volume(inout KajoVolumeSum sum, KajoGiGrid grid, uint volume, float3 position, float3 first, float3 second) {
    uint quad = KAJO_VOLUME_QUADS * volume;
    float3 local = kajo_to_frame(quad, float4(position, 1.0));
    float weight = kajo_shape_weight(volume, local);
    [branch] if (weight <= 0.0) return;
    float4 scale = asfloat(kajo_gi_quads[quad + KAJO_SCALE_QUAD]), atlas = asfloat(kajo_gi_quads[quad + KAJO_ATLAS_QUAD]);
    float3 place = atlas.xyz + clamp(local * scale.xyz, 0.0, asfloat(kajo_gi_quads[quad + KAJO_LAST_QUAD].xyz)), mean = 0.0;
    sum.first_nits += kajo_cube_nits(grid, place, atlas.w, kajo_to_frame(quad, float4(first, 0.0)), mean) * (weight * scale.w);
    sum.second_nits += kajo_cube_nits(grid, place, atlas.w, kajo_to_frame(quad, float4(second, 0.0)), mean) * (weight * scale.w);
    sum.mean_nits += mean * (weight * scale.w);
    sum.weight += weight;
}

KajoGiSample kajo_only_sky() {
    KajoGiSample gi = (KajoGiSample)0;
    gi.sky_share = 1.0;
    return gi;
}

void kajo_add_priority(inout KajoGiSample gi, KajoVolumeSum sum) {
    float scale = gi.sky_share / max(sum.weight, 1.0);
    gi.diffuse_nits += sum.first_nits * scale;
    gi.reflected_nits += sum.second_nits * scale;
    gi.mean_nits += sum.mean_nits * scale;
    gi.sky_share *= saturate(1.0 - sum.weight);
}

// The grid's counts are of the volumes that override, and of all.
KajoGiSample kajo_sample_volumes(KajoGiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    position = kajo_volume_point(grid, position, normal);
    KajoGiSample gi = kajo_only_sky();
    uint volume = 0u;
    [loop] for (uint priority = 0u; priority < 2u && gi.sky_share > 0.0; priority++) {
        KajoVolumeSum sum = (KajoVolumeSum)0;
        [loop] for (; volume < (priority == 0u ? grid.counts.x : grid.counts.y); volume++) {
            [branch] if (kajo_volume_meets(volume, position, position)) kajo_add_volume(sum, grid, volume, position, first, second);
        }
        kajo_add_priority(gi, sum);
    }
    return gi;
}

#endif
