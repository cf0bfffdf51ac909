// Live GI's sources, found anew only when one has changed: the sun and the lamps on each surfel, the lamps on each
// face of a proxy, and at each probe the sun, the emissive proxies and how much the proxies hide.
// program LIVE_SURFEL_DIRECT: compute=light_surfels
// program LIVE_FACE_DIRECT: compute=light_faces
// program LIVE_PROBE_DIRECT: compute=light_probes
#include "live/graph.hlsli"
#include "live/lamps.hlsli"

// A baked lamp as it is now.
struct LiveLamp {
    float3 position;
    float padding;
    float4 parallel_way;
    float4 candela;
};

// A probe this near a door may be shut in between it and its frame, where it is far darker than what it stands for.
static const float DOOR_GAP_M = 0.15, DOOR_RAMP_M = 0.25;

StructuredBuffer<LiveLamp> baked_lamps;
RWStructuredBuffer<float4> surfel_lux;
RWStructuredBuffer<float4> face_lux;  // six for each proxy: +X, -X, and so on
// What the emissive proxies give to other proxies near a probe. The mean's fourth part is the share of the sun there.
RWStructuredBuffer<LiveSh> probe_emission;
RWStructuredBuffer<uint> probe_sight;  // how much of each emissive proxy it sees, a byte each
// The L1 harmonics of the proxies' occlusion, constant first; then how clear of them the probe is, and of a door's gap.
RWStructuredBuffer<float4> probe_occlusion;

// Movers are tested along the bins' own directions, as only those are known to be clear of the bake.
float sun_share(float3 position, float4 is_open) {
    [branch] if (any(is_open != 0.0)) {
        [loop] for (uint i = 0u; i < solve.proxy_count; i++) {
            Proxy proxy = proxies[i];
            [branch] if (!is_near_ray(proxy, position, solve.sun_direction, FAR_M, 0.3)) continue;
            float3 start = in_proxy(proxy, position);
            [unroll] for (uint bin = 0u; bin < 4u; bin++) is_open[bin] *= 1.0 - blocked_share(proxy, start, along_axes(proxy, solve.sun_ways[bin].xyz * FAR_M));
        }
    }
    return dot(is_open, float4(solve.sun_ways[0].w, solve.sun_ways[1].w, solve.sun_ways[2].w, solve.sun_ways[3].w));
}

float passed_along(float3 from, float3 way, float length_m, uint skipped) {
    float passed = 1.0;
    [loop] for (uint i = 0u; i < solve.proxy_count; i++) {
        Proxy proxy = proxies[i];
        // What holds the far end is the lamp's own body, or its carrier.
        [branch] if (i != skipped && is_near_ray(proxy, from, way, length_m, 0.0) && distance_outside(proxy, in_proxy(proxy, from + way * length_m)) > 0.0) {
            passed *= passed_between(proxy, from, from + way * length_m);
        }
    }
    return passed;
}

float3 moved_lamps_lux(LiveNode node, float3 normal, float open_m) {
    // Samples stay on the surfel's own side of every wall and proxy.
    float radius_m = min(0.35 * size_of(node), 0.8 * open_m);
    [loop] for (uint i = 0u; i < solve.proxy_count; i++) {
        [branch] if (is_within(proxies[i], node.position, radius_m)) radius_m = clamp(distance_outside(proxies[i], in_proxy(proxies[i], node.position)), 0.0, radius_m);
    }
    float3x3 frame = basis_around(normal);
    float3 lux = 0.0;
    [loop] for (uint listed = 0u; listed < solve.moved_lamp_count; listed++) {
        Lamp lamp = lamps[listed_lamps[listed]];
        float3 away = lamp.position - solve.center - node.position;
        [branch] if (dot(away, away) > square(lamp.reach_m + radius_m) || (dot(away, normal) < 0.0 && (lamp.flags & IS_PROJECTOR) == 0u)) continue;
        // A turned grid, whose four points differ along both axes.
        float2 offset = float2(0.894, 0.447) * radius_m;
        float3 share = 0.0;
        [loop] for (uint tap = 0u; tap < 4u; tap++) {
            share += lamp_share(lamp, solve.center + node.position + frame[0] * offset.x + frame[1] * offset.y, normal, 0.5 * size_of(node));
            offset = float2(-offset.y, offset.x);
        }
        lux += lamp.candela * (0.25 * share);
    }
    return lux;
}

[numthreads(LIVE_RUN, 1, 1)]
void light_surfels(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint surfel = runs[group.x].x + thread;
    if (surfel >= runs[group.x].y) return;
    LiveNode node = nodes[surfel];
    float3 normal = normal_of(node);
    float4 is_open;
    [unroll] for (uint i = 0u; i < 4u; i++) is_open[i] = (surfels[surfel].open_bins[solve.sun_bins[i] / 32u] >> (solve.sun_bins[i] % 32u)) & 1u;
    uint first_tint = solve.first_surfel_tint + (KAJO_SURFEL_LAMPS + 1u) * surfel;
    float3 lux = solve.sun_lux * tint_of(first_tint + KAJO_SURFEL_LAMPS) * (saturate(dot(normal, solve.sun_direction)) * sun_share(node.position, is_open));

    [loop] for (uint slot = 0u; slot < KAJO_SURFEL_LAMPS; slot++) {
        uint baked = surfels[surfel].lamps[slot];
        if (baked == 0u) break;
        LiveLamp lamp = baked_lamps[baked & 0xFFFFu];
        float3 away = lamp.position - node.position;
        float3 way = lamp.parallel_way.w != 0.0 ? lamp.parallel_way.xyz : normalize(away);
        [branch] if (lamp.candela.w != 0.0) lux += lamp.candela.rgb * tint_of(first_tint + slot) * (f16tof32(baked >> 16) * passed_along(node.position, way, dot(away, way), MAX_PROXIES));
    }
    [branch] if (solve.moved_lamp_count != 0u) lux += moved_lamps_lux(node, normal, size_of(node) * (surfels[surfel].albedo >> 24) / 255.0);
    surfel_lux[surfel] = float4(lux, 0.0);
}

groupshared float3 sample_lux[96];

// A group is one proxy, with 4x4 samples on each face.
[numthreads(96, 1, 1)]
void light_faces(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    Proxy proxy = proxies[group.x];
    uint face = thread / 16u;
    float3 out_of_box = float3(0.0, 0.0, (face & 1u) != 0u ? -1.0 : 1.0);
    float3 place = float3(float2(thread & 3u, (thread >> 2) & 3u) * 0.5 - 0.75, out_of_box.z);
    place = face < 2u ? place.zxy : face < 4u ? place.yzx : place;
    out_of_box = face < 2u ? out_of_box.zxy : face < 4u ? out_of_box.yzx : out_of_box;
    // The mesh can stick out of its box a little, and must not shade it.
    float3 position = proxy.center + from_axes(proxy, place * half_size_of(proxy) + out_of_box * (0.02 + 0.3 * proxy.axes[2].w));
    float3 normal = from_axes(proxy, out_of_box), lux = 0.0;
    [loop] for (uint listed = 0u; listed < solve.listed_lamp_count; listed++) {
        Lamp lamp = lamps[listed_lamps[listed]];
        lux += lamp.candela * lamp_share(lamp, solve.center + position, normal, 0.5 * proxy.axes[1].w);
    }
    sample_lux[thread] = lux;
    GroupMemoryBarrierWithGroupSync();
    if (thread >= 6u) return;
    lux = 0.0;
    for (uint i = 0u; i < 16u; i++) lux += sample_lux[16u * thread + i];
    face_lux[6u * group.x + thread] = float4(lux / 16.0, 0.0);
}

// Whether a segment from a probe misses the surfaces that its links lead to, each taken as a disc. Discs can leave
// gaps, so it is also stopped where the links nearest its direction all end on planes that it crosses.
float passes_surfels(uint probe, float3 run) {
    float passed = 1.0;
    float2 votes = float2(0.0, 1e-9);
    [loop] for (uint i = probes[probe].links.x; i < probes[probe].links.y; i++) {
        uint link = links[i];
        float3 way = unpack_direction(link >> 6, 10u);
        bool is_crossed = false;
        [branch] if (!leads_to_sky(link)) {
            LiveNode node = nodes[link >> 16];
            float3 normal = normal_of(node), to_node = node.position - normal * 0.04 - probes[probe].position;
            float crossing = dot(to_node, normal) / min(dot(run, normal), -1e-6);
            float radius_m = max(size_of(node), length(to_node) * sqrt(4.0 * link_weight(link) * probes[probe].per_weight));
            is_crossed = crossing > 0.0 && crossing < 1.0;
            way = normalize(to_node);
            if (is_crossed) passed = min(passed, saturate(2.0 * distance(run * crossing, to_node) / radius_m - 1.8));
        }
        float nearness = 1.0 / (1.01 - dot(way, normalize(run)));
        votes += float2(is_crossed ? 1.0 : 0.0, 1.0) * (nearness * nearness * nearness);
    }
    return min(passed, saturate(2.5 - 4.0 * votes.x / votes.y));
}

[numthreads(LIVE_RUN, 1, 1)]
void light_probes(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint probe = runs[group.x].x + thread;
    if (probe >= runs[group.x].y) return;
    float3 position = probes[probe].position;
    float4 occlusion = 0.0;
    float2 clearance = 1.0;
    [loop] for (uint i = 0u; i < solve.proxy_count; i++) {
        Proxy proxy = proxies[i];
        [branch] if (!is_within(proxy, position, DOOR_GAP_M + DOOR_RAMP_M) && !is_occluded_by(proxy, position)) continue;
        float outside_m = distance_outside(proxy, in_proxy(proxy, position));
        float2 clear = float2(outside_m / 0.1, is_flat(proxy) ? (outside_m - DOOR_GAP_M) / DOOR_RAMP_M : outside_m / 0.1);
        if (!is_prop(proxy)) clearance *= 1.0 - proxy.opacity * saturate(1.0 - clear);
        [branch] if (is_occluded_by(proxy, position)) occlusion += occlusion_harmonics(proxy, position) * presence(proxy, outside_m);
    }
    probe_occlusion[2u * probe] = occlusion;
    probe_occlusion[2u * probe + 1u] = clearance.xyxy;

    // Too few links would meet a small emitter, so its light is found in closed form.
    LiveSh emitted = (LiveSh)0;
    uint sight = 0u;
    [loop] for (uint emitter = 0u; emitter < solve.emitter_count; emitter++) {
        Proxy proxy = proxies[emitter];
        float3 run = proxy.center - position + float3(0.0, 1e-4, 0.0);
        float passed = passes_surfels(probe, run) * passed_along(position, normalize(run), length(run), emitter);
        sight = (emitter % 4u == 0u ? 0u : sight) | uint(passed * 255.0 + 0.5) << (8u * (emitter % 4u));
        probe_sight[SIGHT_WORDS * probe + emitter / 4u] = sight;
        float3 seen = form_factor_vector(proxy, position);
        float share = cone_share(length(seen));
        [branch] if (share > 1e-6) add_cone(emitted, proxy.emissive_nits * passed, normalize(seen), share);
    }
    float4 is_open;
    [unroll] for (uint bin = 0u; bin < 4u; bin++) is_open[bin] = (probes[probe].open_bins[solve.sun_bins[bin] / 32u] >> (solve.sun_bins[bin] % 32u)) & 1u;
    emitted.mean.w = sun_share(position, is_open);
    probe_emission[probe] = emitted;
}
