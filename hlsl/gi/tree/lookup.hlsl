// The tree's light at each reduced sample. Blending probes costs far more than evaluating the blend, so
// the pixels of a 4x4 block that lie close together on one surface share a blend, and each evaluates it for
// its own normal. A thread takes one block. The blocks' further surfaces are queued, and fill few waves.
// program GI_TREE_LOOKUP: compute=lookup
#include "gi/tree/crease.hlsli"
#include "gi/tree/occluded.hlsli"

// The pixels along each side of the square that a group covers.
static const uint TREE_TILE_PX = 64u;  // shared
static const uint SIDE = TREE_TILE_PX / 4u, THREADS = SIDE * SIDE, BLOCK_PIXELS = 16u;
// Pixels share a blend if they are this close, as a share of their depth, and within the distance below.
static const float NEAR_SHARE = 0.02;
static const float NEAR_M = 0.15, NEAR_M_PER_M = 0.006;
// And if their normals are this close on the octahedron, in 256ths of its width: about 40°.
static const float NEAR_NORMALS = 66.5;
static const uint MIDDLE_PIXELS = 0x0660u, ALL_PIXELS = 0xFFFFu;

// A job is 16 bits that name pixels, under a number. In the queue that is the block's. A thread has no
// register to spare, so it keeps the job's own number there: its block's for a first job, and then the queue's.
groupshared uint queue[(BLOCK_PIXELS - 1u) * THREADS];
groupshared uint queued;

// Any 64 threads in a row cover a square, whose lanes mostly take the same path. The blocks move
// every frame, so that their steps are gone after the temporal filter. Outside the screen, this wraps.
uint2 block_corner(uint2 group, uint block) {
    uint2 place = uint2((block & 7u) | (block >> 3 & 8u), (block >> 3 & 7u) | (block >> 4 & 8u));
    return 4u * (group * SIDE + place) - uint2(view.phase, (0x72u >> (2u * view.phase)) & 3u);
}

uint2 pixel_of(uint2 corner, uint index) { return corner + uint2(index & 3u, index >> 2); }
uint leader_of(uint pixels) { return firstbitlow((pixels & MIDDLE_PIXELS) != 0u ? pixels & MIDDLE_PIXELS : pixels); }

// A pixel's packed normal, and its depth.
uint2 key_of(uint2 pixel) { return uint2(surfaces[pixel].x, asuint(depth[pixel])); }
// The normal's top eight bits each way are enough here, and convert in one instruction.
float3 unpack_key(uint2 key) { return float3(kajo_unsigned_bytes(key.x).yw, asfloat(key.y)); }

// Returns the pixels of the block's first job, and queues the others.
uint plan_block(uint2 corner, uint block) {
    uint2 keys[BLOCK_PIXELS];
    uint left = 0u;
    [unroll] for (uint i = 0u; i < BLOCK_PIXELS; i++) {
        uint2 pixel = pixel_of(corner, i), inside = min(pixel, uint2(view.size) - 1u);
        keys[i] = key_of(inside);
        left |= all(pixel == inside) ? 1u << i : 0u;
    }
    uint first_job = 0u;
    [loop] while (left != 0u) {
        uint leader = leader_of(left), pixels = 1u << leader;
        float3 key = unpack_key(key_of(pixel_of(corner, leader)));
        float reach_m = min(NEAR_SHARE * key.z, NEAR_M + NEAR_M_PER_M * spread_at(key.z)) - 3.0 * abs(view.pixel_to_slope.x) * spread_at(key.z);
        float near_normals = is_sky(key.z) ? 1e6 : NEAR_NORMALS;
        reach_m = is_sky(key.z) ? 1.0 : reach_m;
        [unroll] for (uint other = 0u; other < BLOCK_PIXELS; other++) {
            float3 apart = abs(unpack_key(keys[other]) - key);
            pixels |= apart.z < reach_m && apart.x + apart.y < near_normals ? 1u << other : 0u;
        }
        pixels &= left;
        left &= ~pixels;
        if (is_sky(key.z)) {
            for (; pixels != 0u; pixels &= pixels - 1u) store_sky(pixel_of(corner, firstbitlow(pixels)));
        } else if (first_job == 0u) {
            first_job = pixels;
        } else {
            uint place;
            InterlockedAdd(queued, 1u, place);
            queue[place] = block << 16 | pixels;
        }
    }
    return first_job;
}

uint2 corner_of_job(uint2 group, uint job) {
    uint number = job >> 16;
    return block_corner(group, number < THREADS ? number : queue[max(number, THREADS) - THREADS] >> 16);
}

void run_job(uint2 group, inout uint job) {
    uint2 leader = pixel_of(corner_of_job(group, job), leader_of(job));
    LitPoint at = point_at(leader, depth[leader]);
    at.position = out_of_crease(at);
    KajoTreeLight sum = kajo_gather_tree(gi_grid[0], at.position, at.normal);
    KajoShL2 light = with_luminance(kajo_unpack_light(sum.light));
    float3 to_eye = to_eye_in_scene(at.position);
    // Taking a pixel off first keeps the compiler from holding the block's corner through the gather.
    uint index = firstbitlow(job);
    job &= job - 1u;
    uint2 corner = corner_of_job(group, job);
    [loop] while (true) {
        uint2 pixel = pixel_of(corner, index);
        Surface surface = unpack_surface(surfaces[pixel], 1.0, pixel);
        at.normal = to_scene(surface.normal);
        at.reflection = lobe_direction(at.normal, to_eye, surface.roughness);
        at.roughness = surface.roughness;
        at.specular = surface.specular;
        store_occluded(pixel, at, sum, light);
        if ((job & ALL_PIXELS) == 0u) break;
        index = firstbitlow(job);
        job &= job - 1u;
    }
}

[numthreads(THREADS, 1, 1)]
void lookup(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    if (thread == 0u) queued = 0u;
    GroupMemoryBarrierWithGroupSync();
    uint job = thread << 16 | plan_block(block_corner(group.xy, thread), thread);
    GroupMemoryBarrierWithGroupSync();
    [loop] while (true) {
        [branch] if ((job & ALL_PIXELS) != 0u) run_job(group.xy, job);
        uint next = job >> 16;
        if (next >= queued) break;
        job = (next + THREADS) << 16 | (queue[next] & ALL_PIXELS);
    }
}
