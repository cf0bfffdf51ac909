// One Jacobi iteration of radiosity: surfels reflect their direct light and the probes', clusters average them, and
// probes gather all of that, or the light of the proxies in the way.
// program LIVE_REFLECT: compute=reflect_light
// program LIVE_AVERAGE: compute=average
// program LIVE_GATHER: compute=gather
#include "live/graph.hlsli"
#include "sky/sky.hlsli"

// A baked instance's material as it is now.
struct LiveMaterial {
    float4 emissive_nits;
    float4 tint;  // of its baked albedo
};

struct AverageConstants {
    uint first_cluster;
    uint end_cluster;
    uint surfel_count;
};

[[vk::push_constant]] ConstantBuffer<AverageConstants> constants;
StructuredBuffer<LiveMaterial> materials;
StructuredBuffer<uint2> clusters;
StructuredBuffer<uint> children;
StructuredBuffer<float4> surfel_lux;
StructuredBuffer<float4> face_lux;
StructuredBuffer<LiveSh> probe_emission;
StructuredBuffer<float4> node_nits;
StructuredBuffer<LiveSh> probe_light;
RWStructuredBuffer<float4> new_node_nits;
// Seven quads for each probe, as a `LiveSh`.
RWStructuredBuffer<float> new_probe_light;

[numthreads(LIVE_RUN, 1, 1)]
void reflect_light(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint surfel = runs[group.x].x + thread;
    if (surfel >= runs[group.x].y) return;
    LiveNode node = nodes[surfel];
    float3 normal = normal_of(node), ends[KAJO_SURFEL_PROBES];
    uint chosen[KAJO_SURFEL_PROBES];
    float4 weights;
    float reach_m = 0.0;
    [unroll] for (uint i = 0u; i < KAJO_SURFEL_PROBES; i++) {
        uint probe = (surfels[surfel].probes[i / 2u] >> (16u * (i % 2u))) & KAJO_NO_LIVE_PROBE;
        chosen[i] = probe == KAJO_NO_LIVE_PROBE ? 0u : probe;
        ends[i] = probes[chosen[i]].position;
        float distance_m = distance(ends[i], node.position);
        weights[i] = probe == KAJO_NO_LIVE_PROBE ? 0.0 : 1.0 / (square(distance_m) + 0.05);
        reach_m = max(reach_m, probe == KAJO_NO_LIVE_PROBE ? 0.0 : distance_m);
    }
    float unblocked = dot(weights, 1.0.xxxx);
    [loop] for (uint index = 0u; index < solve.proxy_count; index++) {
        Proxy proxy = proxies[index];
        [branch] if (!is_within(proxy, node.position, reach_m)) continue;
        [unroll] for (uint j = 0u; j < KAJO_SURFEL_PROBES; j++) weights[j] *= passed_between(proxy, node.position, ends[j]);
    }
    // What no probe can see, as under a crate, goes dark.
    weights /= max(dot(weights, 1.0.xxxx), 0.02 * unblocked + 1e-12);
    float3 nits = surfel_lux[surfel].rgb / PI;
    [loop] for (uint turn = 0u; turn < KAJO_SURFEL_PROBES; turn++) {
        uint probe = turn == 0u ? chosen[0] : turn == 1u ? chosen[1] : turn == 2u ? chosen[2] : chosen[3];
        nits += nits_along(probe_light[probe], normal) * weights.x;
        weights = weights.yzwx;
    }
    LiveMaterial material = materials[surfels[surfel].material];
    float3 albedo = min(kajo_unsigned_bytes(surfels[surfel].albedo).rgb / 255.0 * material.tint.rgb, 0.97);
    new_node_nits[surfel] = float4(albedo * nits + kajo_unsigned_bytes(surfels[surfel].emission).rgb / 255.0 * material.emissive_nits.rgb, 0.0);
}

// A cluster leaves out the children that a proxy parts from it, or a floor would carry light under a shut door.
[numthreads(64, 1, 1)]
void average(uint3 thread : SV_DispatchThreadID) {
    uint cluster = constants.first_cluster + thread.x;
    if (cluster >= constants.end_cluster) return;
    LiveNode node = nodes[constants.surfel_count + cluster];
    // The proxies in reach lie between these two.
    uint first = solve.proxy_count, end = 0u;
    [loop] for (uint index = 0u; index < solve.proxy_count; index++) {
        bool is_near = is_within(proxies[index], node.position, 1.75 * size_of(node));
        first = is_near ? min(first, index) : first;
        end = is_near ? index + 1u : end;
    }
    float4 sum = 0.0;
    [loop] for (uint i = clusters[cluster].x; i < clusters[cluster].y; i++) {
        uint child = children[i] & 0xFFFFu;
        float weight = f16tof32(children[i] >> 16);
        float3 position = nodes[child].position;
        [loop] for (uint near = first; near < end; near++) {
            [branch] if (is_within(proxies[near], position, distance(position, node.position))) weight *= passed_between(proxies[near], node.position, position);
        }
        sum += float4(new_node_nits[child].rgb, 1.0) * weight;
    }
    new_node_nits[constants.surfel_count + cluster] = float4(sum.rgb / max(sum.w, 1e-9), 0.0);
}

// A link tests only the proxies whose cones span its direction's X, Y and Z, each of which is in one of these slabs.
static const uint SLABS = 21u, MASK_WORDS = MAX_PROXIES / 32u, SH_FLOATS = 28u;
// Past this many of its radii, a proxy too small to shut an opening fades out.
static const float SMALL_PROXY_REACH = 10.0, SMALL_PROXY_M = 0.5;

groupshared float2 cone_spans[3u * 32u];
groupshared uint slab_masks[MASK_WORDS * LIVE_RUN];
groupshared float partial_sums[SH_FLOATS * (LIVE_RUN + 1u)];
groupshared float last_light[SH_FLOATS];

float strength_at(Proxy proxy, float distance_m) {
    return proxy.radius_m > SMALL_PROXY_M ? 1.0 : saturate(3.0 - 3.0 * distance_m / (SMALL_PROXY_REACH * proxy.radius_m));
}

void find_cone_spans(uint probe, uint index) {
    float3 low = 2.0, high = -2.0;
    [branch] if (index < solve.proxy_count) {
        float3 away = proxies[index].center - probes[probe].position;
        float distance_m = length(away) + 1e-6, sine = (proxies[index].radius_m + 0.02) / distance_m + 1.5 * PROXY_PENUMBRA;
        float3 axis = away / distance_m, across = sqrt(saturate(1.0 - axis * axis)) * sine;
        float cosine = sine < 1.0 ? sqrt(1.0 - sine * sine) : -2.0;
        [branch] if (strength_at(proxies[index], distance_m) > 0.0) {
            low = lerp(axis * cosine - across, -1.0, step(cosine, -axis));
            high = lerp(axis * cosine + across, 1.0, step(cosine, axis));
        }
    }
    [unroll] for (uint i = 0u; i < 3u; i++) cone_spans[32u * i + index % 32u] = (float2(low[i], high[i]) * 0.5 + 0.5) * SLABS - float2(1.0, 0.0);
}

uint slab_mask(uint thread) {
    uint mask = 0u, first = 32u * min(thread / SLABS, 2u);
    float slab = thread % SLABS;
    [unroll] for (uint i = 0u; i < 32u; i++) mask |= slab >= cone_spans[first + i].x && slab <= cone_spans[first + i].y ? 1u << i : 0u;
    return mask;
}

// The face that a segment enters is taken to be lit as the probe is. Only the lamps are known on the face itself.
float3 proxy_nits(uint probe, uint index, float3 run) {
    Proxy proxy = proxies[index];
    float3 start = in_proxy(proxy, probes[probe].position), way = along_axes(proxy, run);
    float3 entry = (abs(start) - half_size_of(proxy)) / (abs(way) + 1e-6);
    uint axis = entry.x > max(entry.y, entry.z) ? 0u : entry.y > entry.z ? 1u : 2u;
    float4 side = axis == 0u ? float4(proxy.axes[0].xyz, start.x) : axis == 1u ? float4(proxy.axes[1].xyz, start.y) : float4(proxy.axes[2].xyz, start.z);
    float3 normal = side.w < 0.0 ? -side.xyz : side.xyz;
    LiveSh around;
    around.mean = float4(last_light[0], last_light[1], last_light[2], 0.0);
    [unroll] for (uint i = 0u; i < 12u; i++) {
        around.low[i / 4u][i % 4u] = last_light[4u + i];
        around.high[i / 4u][i % 4u] = last_light[16u + i];
    }
    float3 lux = face_lux[6u * index + 2u * axis + (side.w < 0.0 ? 1u : 0u)].rgb;
    lux += solve.sun_lux * (saturate(dot(normal, solve.sun_direction)) * probe_emission[probe].mean.w);
    return proxy.albedo * (nits_along(around, normal) + lux / PI);
}

float3 link_nits(uint probe, uint link, float3 mean_direction) {
    float3 position = probes[probe].position, run = mean_direction * FAR_M, nits;
    [branch] if (leads_to_sky(link)) {
        nits = sky_reflection_nits(mean_direction, 0.4) * solve.sky_scale;
    } else {
        nits = node_nits[link >> 16].rgb;
        [branch] if (solve.proxy_count != 0u) run = nodes[link >> 16].position - position;
    }
    uint3 slabs = min(uint3((normalize(run) * 0.5 + 0.5) * SLABS), SLABS - 1u) + uint3(0u, SLABS, 2u * SLABS);
    float passed = 1.0, best = 0.0;
    uint blocker = 0u;
    [loop] for (uint word = 0u; 32u * word < solve.proxy_count; word++) {
        uint3 at = slabs + LIVE_RUN * word;
        [loop] for (uint mask = slab_masks[at.x] & slab_masks[at.y] & slab_masks[at.z]; mask != 0u; mask &= mask - 1u) {
            uint index = 32u * word + firstbitlow(mask);
            Proxy proxy = proxies[index];
            float3 start = in_proxy(proxy, position);
            float blocked = blocked_share(proxy, start, along_axes(proxy, run)) * strength_at(proxy, length(start));
            // The one that shows is the nearest that blocks much.
            float rank = blocked / (max(distance_outside(proxy, start), 0.0) + 0.05);
            blocker = rank > best ? index : blocker;
            best = max(best, rank);
            passed *= 1.0 - blocked;
        }
    }
    [branch] if (passed < 1.0) nits = nits * passed + proxy_nits(probe, blocker, run) * (1.0 - passed);
    return nits;
}

// A group is one probe. Y is its run.
[numthreads(LIVE_RUN, 1, 1)]
void gather(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint probe = runs[group.y].x + group.x;
    if (probe >= runs[group.y].y) return;
    if (thread < SH_FLOATS) last_light[thread] = new_probe_light[SH_FLOATS * probe + thread];
    [loop] for (uint word = 0u; 32u * word < solve.proxy_count; word++) {
        if (thread < 32u) find_cone_spans(probe, 32u * word + thread);
        GroupMemoryBarrierWithGroupSync();
        slab_masks[LIVE_RUN * word + thread] = slab_mask(thread);
        GroupMemoryBarrierWithGroupSync();
    }

    LiveSh sum = (LiveSh)0;
    [branch] if (thread == 0u && solve.emitter_count != 0u) sum = probe_emission[probe];
    [loop] for (uint i = probes[probe].links.x + thread; i < probes[probe].links.y; i += LIVE_RUN) {
        uint link = links[i];
        float3 direction = unpack_direction(link >> 6, leads_to_sky(link) ? 10u : 5u);
        add_cone(sum, link_nits(probe, link, direction), direction, link_weight(link) * probes[probe].per_weight);
    }
    // In a fixed order, so that the wave size changes nothing.
    [unroll] for (uint part = 0u; part < SH_FLOATS; part++) {
        float4 quad = part < 4u ? float4(sum.mean.rgb, 0.0) : part < 16u ? sum.low[(part / 4u + 2u) % 3u] : sum.high[(part / 4u + 2u) % 3u];
        partial_sums[part * (LIVE_RUN + 1u) + thread] = quad[part % 4u];
    }
    GroupMemoryBarrierWithGroupSync();
    if (thread >= SH_FLOATS) return;
    float total = 0.0;
    [loop] for (uint first = 0u; first < LIVE_RUN; first += 16u) {
        [unroll] for (uint other = 0u; other < 16u; other++) total += partial_sums[thread * (LIVE_RUN + 1u) + first + other];
    }
    // One frame of bad input must not poison every later one.
    new_probe_light[SH_FLOATS * probe + thread] = (asuint(total) & 0x7FFFFFFFu) < 0x7E000000u ? total : 0.0;
}
