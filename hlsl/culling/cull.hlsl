// Culls instances by frustum and by a depth pyramid, and lists the rest for indirect draws. A group takes one cluster of
// instances for one view. Occlusion has two phases, after Haar and Aaltonen, "GPU-Driven Rendering Pipelines": what last
// frame's pyramid hides is tested again, against the pyramid of all else that this frame drew.
// program CULL_BY_FRUSTUM: compute=cull
// program CULL_EARLY: compute=cull EARLY=1
// program CULL_LATE: compute=cull LATE=1
// program LIST_INSTANCES: compute=list
#include "culling/pyramid.hlsli"
#include "geometry/stored_instance.hlsli"

static const uint CLUSTER_INSTANCES = 128u;  // shared
// A dispatch has few groups along one axis, so the jobs lie in rows.
static const uint CULL_JOBS_PER_ROW = 1024u;  // shared

struct CullJob {
    uint cluster;
    uint instance_count;
    uint frustum;
    uint draw;
    // The rest is its draw's.
    uint first_job;
    uint last_job;
    uint first_listed;
    uint index_count;
};

struct CullConstants {
    uint job_count;
};

// VkDrawIndexedIndirectCommand.
struct IndirectDraw {
    uint index_count;
    uint instance_count;
    uint first_index;
    uint vertex_offset;
    uint first_instance;
};

[[vk::push_constant]] ConstantBuffer<CullConstants> constants;
StructuredBuffer<CullJob> jobs;
StructuredBuffer<uint> cluster_members;
StructuredBuffer<float4> planes;  // five for each frustum
StructuredBuffer<float> pyramid;
// A bit for each instance of each job.
RWStructuredBuffer<uint4> kept;
RWStructuredBuffer<uint4> kept_late;
StructuredBuffer<uint4> chosen;
RWStructuredBuffer<uint> listed;
RWStructuredBuffer<IndirectDraw> draws;
RWStructuredBuffer<uint> total;

groupshared uint bits[4];
groupshared uint earlier;

// For the jitter, and for the sub-pixel offsets by which a sample is lit in the pixel beside it.
static const float MARGIN_PX = 2.0;

bool touches_frustum(uint frustum, float3 center, float3 half_size) {
    float inside_m = 0.0;
    [unroll] for (uint i = 0u; i < 5u; i++) {
        float4 plane = planes[5u * frustum + i];
        inside_m = min(inside_m, dot(plane, float4(center, 1.0)) + dot(abs(plane.xyz), half_size));
    }
    return inside_m >= 0.0;
}

bool is_occluded(float4x4 scene_to_clip, float3 center, float3 half_size) {
    float3 low = 1e9, high = -1e9;
    [unroll] for (uint i = 0u; i < 8u; i++) {
        float4 clip = mul(scene_to_clip, float4(center + half_size * (float3(i & 1u, i >> 1 & 1u, i >> 2) * 2.0 - 1.0), 1.0));
        // A corner before the near plane is nearer than anything that is stored.
        float3 place = clip.xyz / max(clip.w, max(clip.z, 1e-9));
        low = min(low, place);
        high = max(high, place);
    }
    uint2 first = uint2(clamp((0.5 * low.xy + 0.5) * view.size - MARGIN_PX, 0.0, view.size - 1.0)) >> 2;
    uint2 last = uint2(clamp((0.5 * high.xy + 0.5) * view.size + MARGIN_PX, 0.0, view.size - 1.0)) >> 2;
    // The level at which it spans at most five texels.
    uint level = min(firstbithigh(max(last.x - first.x, last.y - first.y) >> 1 | 1u), PYRAMID_LEVELS - 1u);
    float nearest = high.z * 1.0001;
    bool is_hidden = true;
    for (uint y = first.y >> level; y <= last.y >> level && is_hidden; y++) {
        for (uint x = first.x >> level; x <= last.x >> level && is_hidden; x++) is_hidden = nearest < pyramid[pyramid_word(level, uint2(x, y))];
    }
    return is_hidden;
}

bool has_bit(uint4 words, uint index) { return (words[index >> 5] >> (index & 31u) & 1u) != 0u; }
uint count_of(uint4 words) { return countbits(words.x) + countbits(words.y) + countbits(words.z) + countbits(words.w); }
uint member_of(CullJob job, uint index) { return cluster_members[job.cluster * CLUSTER_INSTANCES + index]; }

[numthreads(CLUSTER_INSTANCES, 1, 1)]
void cull(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint index = group.x + CULL_JOBS_PER_ROW * group.y;
    if (thread < 4u) bits[thread] = 0u;
    GroupMemoryBarrierWithGroupSync();
    CullJob job = jobs[min(index, constants.job_count - 1u)];
    [branch] if (index < constants.job_count && thread < job.instance_count) {
        uint member = member_of(job, thread);
        float3 center = instances[member].center.xyz - draw_frame[0].camera.xyz, half_size = instances[member].half_size.xyz;
        bool is_kept = touches_frustum(job.frustum, center, half_size);
#if defined(EARLY)
        [branch] if (is_kept) is_kept = !is_occluded(view.previous_scene_to_clip, center + view.camera_movement, half_size);
#elif defined(LATE)
        is_kept = is_kept && !has_bit(kept[index], thread);
        [branch] if (is_kept) is_kept = !is_occluded(view.scene_to_clip, center, half_size);
#endif
        if (is_kept) InterlockedOr(bits[thread >> 5], 1u << (thread & 31u));
    }
    GroupMemoryBarrierWithGroupSync();
    if (thread != 0u || index >= constants.job_count) return;
    uint4 found = uint4(bits[0], bits[1], bits[2], bits[3]);
#ifdef LATE
    kept_late[index] = found;
    kept[index] |= found;
#else
    kept[index] = found;
#endif
    if (index == 0u) total[0] = 0u;
}

// A prefix sum, not an atomic append, so that instances which overlap are drawn in the same order in every frame.
[numthreads(CLUSTER_INSTANCES, 1, 1)]
void list(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint index = group.x + CULL_JOBS_PER_ROW * group.y, own = min(index, constants.job_count - 1u);
    if (thread == 0u) earlier = 0u;
    GroupMemoryBarrierWithGroupSync();
    CullJob job = jobs[own];
    uint sum = 0u;
    for (uint other = job.first_job + thread; other < own; other += CLUSTER_INSTANCES) sum += count_of(chosen[other]);
    if (sum != 0u) InterlockedAdd(earlier, sum);
    GroupMemoryBarrierWithGroupSync();
    if (index != own) return;
    uint4 words = chosen[own];
    [branch] if (has_bit(words, thread)) {
        uint before = countbits(words[thread >> 5] & ((1u << (thread & 31u)) - 1u));
        [unroll] for (uint word = 0u; word < 3u; word++) before += word < thread >> 5 ? countbits(words[word]) : 0u;
        listed[job.first_listed + earlier + before] = member_of(job, thread);
    }
    if (thread == 0u && index == job.last_job) {
        IndirectDraw draw = {job.index_count, earlier + count_of(words), 0u, 0u, 0u};
        draws[job.draw] = draw;
        InterlockedAdd(total[0], draw.instance_count);
    }
}
