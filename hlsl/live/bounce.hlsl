// One Jacobi iteration of radiosity: surfels reflect their direct light and the probes', clusters average them, and
// probes gather all of that, or the light of the proxies in the way.
// program LIVE_REFLECT: compute=reflect_light
// program LIVE_REFLECT_EMITTERS: compute=reflect_light EMITTERS=1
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
StructuredBuffer<float4> probe_emission;  // seven quads for each probe, as a `LiveSh`
StructuredBuffer<uint> probe_sight;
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
#ifdef EMITTERS
    // The probes stand nearer to an emissive proxy than the surfel does, so they tell only whether it is in sight.
    [loop] for (uint emitter = 0u; emitter < solve.emitter_count; emitter++) {
        float sight = 0.0;
        [unroll] for (uint k = 0u; k < KAJO_SURFEL_PROBES; k++) sight += sight_in(probe_sight[SIGHT_WORDS * chosen[k] + emitter / 4u], emitter) * weights[k];
        [branch] if (sight > 0.0) nits += proxies[emitter].emissive_nits * (sight * share_of_view(form_factor_vector(proxies[emitter], node.position), normal));
    }
#endif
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
    uint first = clusters[cluster].x, count = clusters[cluster].y - first, parted = 0u;
    [branch] if (solve.proxy_count != 0u) {
        float squared = 0.0;
        [loop] for (uint i = 0u; i < count; i++) {
            float3 away = nodes[children[first + i] & 0xFFFFu].position - node.position;
            squared = max(squared, dot(away, away));
        }
        [loop] for (uint word = 0u; 32u * word < solve.proxy_count; word++) {
            uint near = 0u;
            [loop] for (uint bit = 0u; bit < min(32u, solve.proxy_count - 32u * word); bit++) near |= is_within(proxies[32u * word + bit], node.position, sqrt(squared)) ? 1u << bit : 0u;
            [loop] for (; near != 0u; near &= near - 1u) {
                Proxy proxy = proxies[32u * word + firstbitlow(near)];
                float3 start = in_proxy(proxy, node.position);
                [loop] for (uint j = 0u; j < count; j++) {
                    float3 run = along_axes(proxy, nodes[children[first + j] & 0xFFFFu].position - node.position);
                    parted |= blocked_share(proxy, start, run) > 0.9 ? 1u << j : 0u;
                }
            }
        }
    }
    float4 sum = 0.0;
    [loop] for (uint k = 0u; k < count; k++) {
        uint child = children[first + k];
        sum += float4(new_node_nits[child & 0xFFFFu].rgb, 1.0) * ((parted >> k & 1u) != 0u ? 0.0 : f16tof32(child >> 16));
    }
    new_node_nits[constants.surfel_count + cluster] = float4(sum.rgb / max(sum.w, 1e-9), 0.0);
}

// A link tests only the proxies whose cones span its direction's X, Y and Z, and that it is long enough to reach.
// Each of those four is cut into slabs, which list the proxies that touch them.
static const uint SLABS = LIVE_RUN / 4u, MASK_WORDS = MAX_PROXIES / 32u, SH_FLOATS = 28u;
// Past this many of its radii, a proxy too small to shut an opening fades out.
static const float SMALL_PROXY_REACH = 10.0, SMALL_PROXY_M = 0.5;

// It holds the slabs' masks and the cones' spans, and then the threads' sums. Apart, they would cost a wave.
groupshared uint scratch[SH_FLOATS / 2u * (LIVE_RUN + 1u)];
static const uint LOWS = MASK_WORDS * LIVE_RUN, HIGHS = LOWS + 128u;
groupshared float quarter_sums[LIVE_RUN];
groupshared float4 last_light[SH_FLOATS / 4u];

float strength_at(Proxy proxy, float distance_m) {
    return proxy.radius_m > SMALL_PROXY_M ? 1.0 : saturate(3.0 - 3.0 * distance_m / (SMALL_PROXY_REACH * proxy.radius_m));
}

// 0 to 1, for up to about 40 m.
float place_of_length(float length_m) { return log2(1.0 + length_m) / 5.4; }

void find_cone_spans(uint probe, uint index) {
    float3 low = 2.0, high = -2.0;
    float nearest_m = 0.0;
    [branch] if (index < solve.proxy_count) {
        float3 away = proxies[index].center - probes[probe].position;
        float distance_m = length(away) + 1e-6, sine = (proxies[index].radius_m + 0.02) / distance_m + PROXY_PENUMBRA;
        nearest_m = max(distance_outside(proxies[index], along_axes(proxies[index], away)), 0.0);
        float3 axis = away / distance_m, across = sqrt(saturate(1.0 - axis * axis)) * sine;
        float cosine = sine < 1.0 ? sqrt(1.0 - sine * sine) : -2.0;
        [branch] if (strength_at(proxies[index], distance_m) > 0.0) {
            low = lerp(axis * cosine - across, -1.0, step(cosine, -axis));
            high = lerp(axis * cosine + across, 1.0, step(cosine, axis));
        }
    }
    float4 lows = float4(low * 0.5 + 0.5, min(place_of_length(nearest_m), 1.0)) * SLABS - 1.0, highs = float4(high * 0.5 + 0.5, 1.0) * SLABS;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        scratch[LOWS + 32u * i + index % 32u] = asuint(lows[i]);
        scratch[HIGHS + 32u * i + index % 32u] = asuint(highs[i]);
    }
}

uint slab_mask(uint thread) {
    uint mask = 0u, first = 32u * (thread / SLABS);
    float slab = thread % SLABS;
    [unroll] for (uint i = 0u; i < 32u; i++) mask |= slab >= asfloat(scratch[LOWS + first + i]) && slab <= asfloat(scratch[HIGHS + first + i]) ? 1u << i : 0u;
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
    float4 low = float4(normal, normal.x * normal.y);
    float4 high = float4(normal.y * normal.z, normal.z * normal.x, normal.x * normal.x - normal.z * normal.z, 1.5 * normal.y * normal.y - 0.5);
    // A channel at a time, which needs far fewer registers.
    float3 around = 0.0;
    [loop] for (uint channel = 0u; channel < 3u; channel++) around = float3(around.yz, dot(last_light[1u + channel], low) + dot(last_light[4u + channel], high));
    float3 lux = face_lux[6u * index + 2u * axis + (side.w < 0.0 ? 1u : 0u)].rgb;
    lux += solve.sun_lux * tint_of(solve.first_probe_tint + probe) * (saturate(dot(normal, solve.sun_direction)) * last_light[0].w);
    return proxy.albedo * (max(around + last_light[0].rgb, 0.0) + lux / PI);
}

float3 link_nits(uint probe, uint link, uint place) {
    float3 position = probes[probe].position, run = 0.0, nits;
    [branch] if (leads_to_sky(link)) {
        run = unpack_direction(link >> 6, 10u) * FAR_M;
        nits = sky_reflection_nits(run / FAR_M, 0.4) * solve.sky_scale;
    } else {
        nits = node_nits[link >> 16].rgb;
        [branch] if (solve.proxy_count != 0u) run = nodes[link >> 16].position - position;
    }
    nits *= tint_of(place);
    float length_m = length(run) + 1e-9;
    uint4 slabs = min(uint4(float4(run * (0.5 / length_m) + 0.5, place_of_length(length_m)) * SLABS), SLABS - 1u) + uint4(0u, 1u, 2u, 3u) * SLABS;
    float passed = 1.0, best = 0.0;
    uint blocker = 0u;
    [loop] for (uint word = 0u; 32u * word < solve.proxy_count; word++) {
        uint4 at = slabs + LIVE_RUN * word;
        [loop] for (uint mask = scratch[at.x] & scratch[at.y] & scratch[at.z] & scratch[at.w]; mask != 0u; mask &= mask - 1u) {
            uint index = 32u * word + firstbitlow(mask);
            Proxy proxy = proxies[index];
            float3 start = in_proxy(proxy, position);
            float blocked = blocked_share(proxy, start, along_axes(proxy, run));
            [branch] if (blocked == 0.0) continue;
            float outside_m = max(distance_outside(proxy, start), 0.0);
            blocked *= strength_at(proxy, length(start)) * presence(proxy, outside_m);
            // The one that shows is the nearest that blocks much.
            float rank = blocked / (outside_m + 0.05);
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
    uint first_float = SH_FLOATS * probe + 4u * thread;
    if (thread < SH_FLOATS / 4u) {
        last_light[thread] = float4(new_probe_light[first_float], new_probe_light[first_float + 1u], new_probe_light[first_float + 2u], new_probe_light[first_float + 3u])
            + probe_emission[SH_FLOATS / 4u * probe + thread];
    }
    [loop] for (uint word = 0u; 32u * word < solve.proxy_count; word++) {
        if (thread < 32u) find_cone_spans(probe, 32u * word + thread);
        GroupMemoryBarrierWithGroupSync();
        scratch[LIVE_RUN * word + thread] = slab_mask(thread);
        GroupMemoryBarrierWithGroupSync();
    }

    LiveSh sum = (LiveSh)0;
    uint2 own_links = probes[probe].links;
    [loop] for (uint i = own_links.x + thread; i < own_links.y; i += LIVE_RUN) {
        uint link = links[i];
        float3 nits = link_nits(probe, link, i);
        add_cone(sum, nits, unpack_direction(link >> 6, leads_to_sky(link) ? 10u : 5u), link_weight(link) * probes[probe].per_weight);
    }
    GroupMemoryBarrierWithGroupSync();
    // In a fixed order, so that the wave size changes nothing: half of the terms at a time, each by four threads.
    const uint HALF = SH_FLOATS / 2u, ROW = LIVE_RUN + 1u;
    [unroll] for (uint turn = 0u; turn < 2u; turn++) {
        float4 quads[4] = { turn == 0u ? float4(sum.mean.rgb, 0.0) : float4(sum.low[2].zw, sum.high[0].xy), turn == 0u ? sum.low[0] : float4(sum.high[0].zw, sum.high[1].xy),
                            turn == 0u ? sum.low[1] : float4(sum.high[1].zw, sum.high[2].xy), turn == 0u ? sum.low[2] : sum.high[2].zwzw };
        [unroll] for (uint part = 0u; part < HALF; part++) scratch[part * ROW + thread] = asuint(quads[part / 4u][part % 4u]);
        GroupMemoryBarrierWithGroupSync();
        uint start = min(thread / 4u, HALF - 1u) * ROW + 16u * (thread % 4u);
        float total = 0.0;
        [unroll] for (uint other = 0u; other < 16u; other++) total += asfloat(scratch[start + other]);
        quarter_sums[thread] = total;
        GroupMemoryBarrierWithGroupSync();
        [branch] if (thread < HALF) {
            total = quarter_sums[4u * thread] + quarter_sums[4u * thread + 1u] + quarter_sums[4u * thread + 2u] + quarter_sums[4u * thread + 3u];
            // One frame of bad input must not poison every later one.
            new_probe_light[SH_FLOATS * probe + HALF * turn + thread] = (asuint(total) & 0x7FFFFFFFu) < 0x7E000000u ? total : 0.0;
        }
    }
}
