// The tree's light at each reduced sample. Blending probes costs far more than evaluating the blend, so
// the pixels of a 2x2 block that lie on one surface share a blend, and each evaluates it for its own
// normal. A thread takes one block. The blocks' further surfaces are queued, and fill as few waves as they can.
// program GI_TREE_LOOKUP: compute=lookup
#include "gi/screen.hlsli"
#include "gi/tree/gather.hlsli"

static const uint SIDE = 16u, THREADS = SIDE * SIDE;
// Pixels share a blend if they are this close, as a share of their depth, and within the distance below.
static const float NEAR_SHARE = 0.02;
static const float NEAR_M = 0.2, NEAR_M_PER_M = 0.005;
// And if their normals are this close on the octahedron, in 65,535ths of its width: about 35°.
static const uint NEAR_NORMALS = 15000u;

// A job is a block's number, above four bits that name its pixels. A thread keeps the place of its next
// job above both, as it has no register to spare.
static const uint NEXT_BIT = 12u;
groupshared uint queue[3u * THREADS];
groupshared uint queued;

// Any 64 threads in a row cover a square, whose lanes mostly take the same path.
uint2 block_corner(uint2 group, uint block) {
    return 2u * (group * SIDE + uint2((block & 7u) | (block >> 3 & 8u), (block >> 3 & 7u) | (block >> 4 & 8u)));
}

// The pixel that a block is blended at takes turns, so that the blend is centred over four frames.
uint2 pixel_of(uint2 corner, uint index) { return corner + uint2((index ^ view.phase) & 1u, (index ^ view.phase) >> 1); }

// Returns the block's first job, and queues the others.
uint plan_block(uint2 corner, uint block) {
    float4 depths;
    uint4 normals;
    uint left = 0u;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        uint2 pixel = pixel_of(corner, i), inside = min(pixel, uint2(view.size) - 1u);
        depths[i] = depth[inside];
        normals[i] = surfaces[inside].x;
        if (any(pixel != inside)) continue;
        if (is_sky(depths[i])) store_sky(pixel);
        else left |= 1u << i;
    }
    uint first_job = 0u;
    [unroll] for (uint first = 0u; first < 4u; first++) {
        [branch] if ((left >> first & 1u) != 0u) {
            float reach_m = min(NEAR_SHARE * depths[first], NEAR_M + NEAR_M_PER_M * depths[first])
                - 2.0 * abs(view.pixel_to_slope.x) * depths[first];
            uint pixels = 1u << first;
            [unroll] for (uint other = first + 1u; other < 4u; other++) {
                int2 turn = abs(int2(normals[first] & 0xFFFFu, normals[first] >> 16) - int2(normals[other] & 0xFFFFu, normals[other] >> 16));
                pixels |= abs(depths[other] - depths[first]) < reach_m && uint(turn.x + turn.y) < NEAR_NORMALS ? left & (1u << other) : 0u;
            }
            left &= ~pixels;
            if (first_job == 0u) {
                first_job = block << 4 | pixels;
            } else {
                uint place;
                InterlockedAdd(queued, 1u, place);
                queue[place] = block << 4 | pixels;
            }
        }
    }
    return first_job;
}

void run_job(uint2 group, inout uint job) {
    uint2 first = pixel_of(block_corner(group, job >> 4), firstbitlow(job));
    LitPoint at = point_at(first, depth[first]);
    TreeLight sum = gather_tree(gi_grid[0], at.position, at.normal);
    ProbeLight light = unpack_light(sum.light);
    [loop] for (; (job & 15u) != 0u; job &= job - 1u) {
        uint2 pixel = pixel_of(block_corner(group, job >> 4), firstbitlow(job));
        at = point_at(pixel, depth[pixel]);
        store_gi(pixel, at, tree_sample_along(sum, light, at.normal, at.reflection));
    }
}

[numthreads(THREADS, 1, 1)]
void lookup(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    if (thread == 0u) queued = 0u;
    GroupMemoryBarrierWithGroupSync();
    uint job = plan_block(block_corner(group.xy, thread), thread);
    GroupMemoryBarrierWithGroupSync();
    job |= thread << NEXT_BIT;
    [loop] while (true) {
        [branch] if ((job & 15u) != 0u) run_job(group.xy, job);
        uint next = job >> NEXT_BIT;
        if (next >= queued) break;
        job = queue[next] | (next + THREADS) << NEXT_BIT;
    }
}
