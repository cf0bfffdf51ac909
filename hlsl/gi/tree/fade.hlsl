// Fades in a cell that has just streamed in: each of its probes starts with the light that the cell's coarse level
// has there. Lookups then need not blend two trees.
// program GI_FADE_FROM: compute=look_up_coarse
// program GI_FADE: compute=fade
#define KAJO_GI_EYE_AT_ORIGIN
#include "gi/tree/gather.hlsli"

struct FadeConstants {
    uint count;
    uint lights;  // in quads of the pool
    float fine_share;
};

// A place counts from a voxel of the first level before the cell's corner, in these steps.
static const float FADE_PLACE_STEP_M = 0.00390625, FADE_PLACE_START_M = -8.0;  // shared

[[vk::push_constant]] ConstantBuffer<FadeConstants> constants;
StructuredBuffer<uint2> places;
// Four quads a probe: a `KajoPackedSh`, and the share of it that the coarse level covers.
RWStructuredBuffer<uint4> new_coarse_lights;
StructuredBuffer<uint4> coarse_lights;
RWStructuredBuffer<uint4> pool;

// The grid holds the coarse level alone.
[numthreads(64, 1, 1)]
void look_up_coarse(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.count) return;
    uint2 place = places[thread.x];
    float3 local = float3(place.x & 0xFFFFu, place.x >> 16, place.y) * FADE_PLACE_STEP_M + FADE_PLACE_START_M;
    KajoTreeLight found = kajo_gather_tree(gi_grid[0], local - gi_grid[0].camera, 0.0.xxx);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) new_coarse_lights[4u * thread.x + channel] = found.light.terms[channel];
    new_coarse_lights[4u * thread.x + 3u] = uint4(found.light.mean, asuint(1.0 - found.sky_share), 0u);
}

[numthreads(64, 1, 1)]
void fade(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.count) return;
    uint first = constants.lights + 4u * thread.x;
    uint4 fine = pool[first + 3u], coarse = coarse_lights[4u * thread.x + 3u];
    float covered = asfloat(coarse.z);
    if (covered < 0.1) return;
    float fine_scale = asfloat(fine.w) * constants.fine_share;
    float coarse_scale = asfloat(coarse.y & 0xFFFF0000u) * (1.0 - constants.fine_share) / covered;
    KajoShL2 light = (KajoShL2)0;
    kajo_add_mean(light, fine.xy, fine_scale);
    kajo_add_mean(light, coarse.xy, coarse_scale);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        kajo_add_terms(light, channel, pool[first + channel], fine_scale);
        kajo_add_terms(light, channel, coarse_lights[4u * thread.x + channel], coarse_scale);
    }
    KajoPackedSh packed = kajo_pack_light(light);
    [unroll] for (uint quad = 0u; quad < 3u; quad++) pool[first + quad] = packed.terms[quad];
    pool[first + 3u] = uint4(packed.mean.x, (packed.mean.y & 0xFFFFu) | (fine.y & 0xFFFF0000u), fine.z, packed.mean.y & 0xFFFF0000u);
}
