// Carries what has changed at the live probes over to the tree's probes, which everything else then reads as usual.
// The graph is solved twice: for the world as it is, and as it was baked. The ratio of the two scales the bake, so a
// shut door takes its light away in full, and what the ratio leaves over is added.
// program LIVE_COMPARE: compute=compare
// program LIVE_APPLY: compute=apply
// program LIVE_EMIT: compute=emit
// program LIVE_SAVE: compute=save
// program LIVE_RESTORE: compute=restore
#include "lib/bytes.hlsli"
#include "live/binding.hlsli"
#include "live/graph.hlsli"

struct LiveChange {
    LiveSh added;  // the mean's fourth part is how clear of the proxies the probe is
    float4 kept;   // the share of the bake, and the probe's luminance
    float4 occlusion;
    float baked_nits;
    float out_of_gap;  // 0 where it may be shut in between a door and its frame
    float padding[2];
};

// Array starts are in quads of the pool.
struct ApplyConstants {
    uint lights;
    uint clips;
    uint first_probe;
    uint end_probe;
};

// In voxels: a plane that is further off clips nothing.
static const float NO_WALL = 1.75;
// A plane with no normal, that every point is behind.
static const uint CLIPS_ALL = 0x00808080u;
// A tenth of the weight of the farthest live probe.
static const float MIN_SIGHT = 0.015;

[[vk::push_constant]] ConstantBuffer<ApplyConstants> constants;
StructuredBuffer<LiveSh> probe_light;
StructuredBuffer<LiveSh> baked_probe_light;
StructuredBuffer<float4> probe_occlusion;
RWStructuredBuffer<LiveChange> new_changes;
StructuredBuffer<LiveChange> changes;
// How much of each emissive proxy a probe sees, a byte each: for the live probes, and for the bindings.
StructuredBuffer<uint> probe_sight;
RWStructuredBuffer<uint> new_binding_sight;
StructuredBuffer<uint> binding_sight;
StructuredBuffer<uint4> baked_clips;
// The tree's probes as they were relit, before any change.
StructuredBuffer<uint4> baked_lights;
RWStructuredBuffer<uint4> saved_lights;
RWStructuredBuffer<uint4> pool;

[numthreads(LIVE_RUN, 1, 1)]
void compare(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint probe = runs[group.x].x + thread;
    if (probe >= runs[group.x].y) return;
    LiveSh now = probe_light[probe], before = baked_probe_light[probe];
    // Light that has grown is added instead, as a ratio would blow up the bake's noise.
    float3 kept = saturate((now.mean.rgb + 1e-12) / (before.mean.rgb + 1e-12));
    // The less of its light is left, the less the bake's detail says of the rest.
    kept *= saturate(3.0 * kept);
    LiveChange change = { now, float4(kept, luminance(now.mean.rgb)), probe_occlusion[2u * probe], luminance(before.mean.rgb), probe_occlusion[2u * probe + 1u].y, { 0.0, 0.0 } };
    add_scaled(change.added, before, -kept);
    change.added.mean.w = probe_occlusion[2u * probe + 1u].x;
    new_changes[probe] = change;
}

// A door or a wall keeps a probe from lighting its far side, as the bake's walls do: with a clip plane through its
// middle. That draws back as the proxy leaves the probe's voxels. `nearest` is how far off the best one so far is.
void clip_by(Proxy proxy, float3 local, float3 shift, float voxel_m, inout uint plane, inout float nearest) {
    float2 beyond = (abs(local.xy) - half_size_of(proxy).xy) / voxel_m;
    float retreat = 4.0 * saturate(max(beyond.x, beyond.y) - 1.1);
    float3 normal = proxy.axes[2].xyz * (local.z < 0.0 ? -1.0 : 1.0);
    float offset = abs(local.z) / voxel_m - dot(shift, normal) + retreat;
    bool parts_voxel = proxy.axes[1].w > 0.2 * voxel_m && proxy.opacity == 1.0;
    [branch] if (parts_voxel && offset < nearest) {
        plane = pack_bytes(clamp(float4(normal, offset) * 72.0 + 128.0, 0.0, 255.0));
        nearest = offset;
    }
}

// A fine probe can be nearer a proxy than its live probes are. It loses the light that is hidden from it alone, less
// what the proxy reflects. This is the product of two sets of harmonics, but for what band 1 gives to band 2.
void darken(inout float mean, inout float4 low, inout float4 high, float4 lost) {
    float before = mean;
    mean = before * (1.0 - lost.x) - dot(low.xyz, lost.yzw) / 3.0;
    low = low * (1.0 - lost.x) - float4(before * lost.yzw, 0.0);
    high *= 1.0 - lost.x;
}

void store_terms(uint quad, float4 low, float4 high, float scale) {
    pool[quad] = uint4(kajo_pack_halves(clamp(low / scale, -1.0, 1.0)), kajo_pack_halves(clamp(high / scale, -1.0, 1.0)));
}

void store_mean(uint first_quad, float3 mean, uint shift, uint occlusion, float scale) {
    uint2 packed = kajo_pack_halves(float4(mean / scale, 0.0));
    pool[first_quad + 3u] = uint4(packed.x, packed.y | (shift & 0xFFFF0000u), occlusion, asuint(scale));
}

[numthreads(LIVE_RUN, 1, 1)]
void apply(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint binding = runs[group.x].x + thread;
    if (binding >= runs[group.x].y) return;
    Binding own = binding_at(binding);
    float3 position = own.position;
    uint probe = own.tree_probe, level = own.level;
    uint shift = baked_lights[4u * probe + 3u].y, plane = baked_clips[probe].w;
    float voxel_m = own.voxel_m, weights[KAJO_BINDING_PROBES], reach_m = 0.0;
    float3 ways[KAJO_BINDING_PROBES];
    [unroll] for (uint i = 0u; i < KAJO_BINDING_PROBES; i++) {
        uint bound = bound_probe(binding, i);
        ways[i] = 0.0;
        [branch] if (bound != KAJO_NO_LIVE_PROBE) ways[i] = probes[bound].position - position;
        reach_m = max(reach_m, length(ways[i]));
    }
    // Shepard's weights, which fall to nearly nothing at the farthest, so that the choice of six does not show.
    [unroll] for (uint j = 0u; j < KAJO_BINDING_PROBES; j++) {
        float nearness = dot(ways[j], ways[j]) / (1.5 * square(reach_m) + 1e-6);
        weights[j] = square(1.0 - nearness) / (nearness + 0.1);
    }

    float nearest_wall = NO_WALL;
    bool is_fine = level >= 2u;
    [loop] for (uint index = 0u; index < solve.proxy_count; index++) {
        Proxy proxy = proxies[index];
        [branch] if (!is_within(proxy, position, max(reach_m, 2.0 * voxel_m))) continue;
        float3 local = in_proxy(proxy, position);
        // A probe inside a proxy belongs to the nearer of its two largest faces.
        bool is_inside = distance_outside(proxy, local) <= 0.0;
        is_fine = is_fine && !is_inside;
        [branch] if (is_prop(proxy)) continue;
        clip_by(proxy, local, kajo_shift_of(shift), voxel_m, plane, nearest_wall);
        [branch] if (!is_within(proxy, position, reach_m)) continue;
        [unroll] for (uint k = 0u; k < KAJO_BINDING_PROBES; k++) {
            float3 run = along_axes(proxy, ways[k]);
            weights[k] *= 1.0 - (is_inside ? ((local.z + run.z) * local.z < 0.0 ? proxy.opacity : 0.0) : blocked_share(proxy, local, run));
        }
    }
    uint4 baked_last = baked_lights[4u * probe + 3u];

    // The proxies' occlusion here, and the mean albedo of what causes it.
    float4 own_occlusion = 0.0, hiding_albedo = 0.0;
    [loop] for (uint near = 0u; near < solve.proxy_count; near++) {
        [branch] if (is_fine && is_occluded_by(proxies[near], position)) {
            float4 hidden = occlusion_harmonics(proxies[near], position);
            own_occlusion += hidden;
            hiding_albedo += float4(proxies[near].albedo, 1.0) * hidden.x;
        }
    }

    // A coarse probe lights far more than a proxy near it shades, so it follows the live probes that are clear of any.
    float shyness = level == 0u ? 24.0 : level == 1u ? 16.0 : 3.0, total = 0.0, in_sight = 0.0, darkest_nits = 1e30;
    uint darkest = 0u;
    float3 baked_nits = float3(kajo_halves_of(baked_last.x), f16tof32(baked_last.y)) * asfloat(baked_last.w);
    [unroll] for (uint m = 0u; m < KAJO_BINDING_PROBES; m++) {
        uint bound = bound_probe(binding, m);
        float trust = 0.0;
        [branch] if (bound != KAJO_NO_LIVE_PROBE) {
            in_sight += weights[m] * changes[bound].out_of_gap;
            trust = changes[bound].added.mean.w * exp2(-shyness * min(changes[bound].occlusion.x, 0.5));
            // One whose baked light is unlike this probe's, as in a doorway beside it, says little of its change.
            float likeness = (changes[bound].baked_nits + 1e-9) / (max(luminance(baked_nits), 0.0) + 1e-9);
            trust *= square(square(min(likeness, 1.0 / likeness))) + 0.004;
            darkest = changes[bound].kept.w < darkest_nits ? m : darkest;
            darkest_nits = min(darkest_nits, changes[bound].kept.w);
        }
        weights[m] *= trust;
        total += weights[m];
    }

    // In a recess, a door can part a probe from all live ones but those in the same gap. It then lights nothing.
    bool is_cut_off = nearest_wall < NO_WALL && (in_sight < MIN_SIGHT || !own.sees_any);
    pool[constants.clips + probe] = uint4(baked_clips[probe].xyz, is_cut_off ? CLIPS_ALL : plane);

    float3 mean = 0.0, kept = 0.0;
    float4 occlusion = 0.0;
    uint chosen[KAJO_BINDING_PROBES];
    float sees_any = own.sees_any ? 1.0 : 0.0;
    [unroll] for (uint slot = 0u; slot < KAJO_BINDING_PROBES; slot++) {
        // If the proxies hide them all, the darkest cannot leak.
        weights[slot] = (weights[slot] + (slot == darkest ? 1e-9 : 0.0)) / (total + 1e-9);
        chosen[slot] = bound_probe(binding, slot);
        [branch] if (chosen[slot] == KAJO_NO_LIVE_PROBE) weights[slot] = 0.0;
        [branch] if (weights[slot] > 0.0) {
            mean += changes[chosen[slot]].added.mean.rgb * (weights[slot] * sees_any);
            kept += changes[chosen[slot]].kept.rgb * weights[slot];
            occlusion += changes[chosen[slot]].occlusion * weights[slot];
        }
    }
    [loop] for (uint word = 0u; 4u * word < solve.emitter_count; word++) {
        float4 sight = 0.0;
        [unroll] for (uint other = 0u; other < KAJO_BINDING_PROBES; other++) {
            [branch] if (weights[other] * sees_any > 0.0) sight += kajo_unsigned_bytes(probe_sight[SIGHT_WORDS * chosen[other] + word]) * weights[other];
        }
        new_binding_sight[SIGHT_WORDS * binding + word] = pack_bytes(sight);
    }
    mean += baked_nits * kept;
    kept *= asfloat(baked_last.w);
    float4 more_hidden = is_fine ? (own_occlusion - occlusion) / max(1.0 - occlusion.x, 0.5) : 0.0.xxxx;
    more_hidden *= min(1.0, 0.6 / (abs(more_hidden.x) + length(more_hidden.yzw) + 1e-6));
    uint hidden_bytes = pack_bytes(clamp(kajo_signed_bytes(baked_last.z) + 100.0 * (is_fine ? own_occlusion : occlusion), -127.0, 127.0));
    float3 absorbed = 1.0 - hiding_albedo.rgb / (hiding_albedo.a + 1e-6);
    float scale = max(max3(abs(mean)), 1e-20) * 4.0;

    // A channel at a time, which needs far fewer registers. Each turn rotates the colours.
    [loop] for (uint channel = 0u; channel < 3u; channel++) {
        uint4 terms = baked_lights[4u * probe + channel];
        float4 low = kajo_halves_of(terms.xy) * kept.x, high = kajo_halves_of(terms.zw) * kept.x;
        [unroll] for (uint turn = 0u; turn < KAJO_BINDING_PROBES; turn++) {
            [branch] if (weights[turn] * sees_any > 0.0) {
                low += changes[chosen[turn]].added.low[channel] * weights[turn];
                high += changes[chosen[turn]].added.high[channel] * weights[turn];
            }
        }
        float own_mean = mean.x;
        darken(own_mean, low, high, more_hidden * absorbed.x);
        store_terms(constants.lights + 4u * probe + channel, low, high, scale);
        mean = float3(mean.yz, own_mean);
        kept = kept.yzx;
        absorbed = absorbed.yzx;
    }
    store_mean(constants.lights + 4u * probe, mean, shift, hidden_bytes, scale);
}

// Adds the emissive proxies' own light, in closed form at each of the tree's probes. Interpolated from the live
// probes, which are further apart, its steep falloff would come out too bright.
[numthreads(LIVE_RUN, 1, 1)]
void emit(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    uint index = runs[group.x].x + thread;
    if (index >= runs[group.x].y) return;
    Binding binding = binding_at(index);
    LiveSh sum = (LiveSh)0;
    [loop] for (uint emitter = 0u; emitter < solve.emitter_count; emitter++) {
        float sight = sight_in(binding_sight[SIGHT_WORDS * index + emitter / 4u], emitter);
        [branch] if (sight == 0.0) continue;
        Proxy proxy = proxies[emitter];
        // A probe stands for its voxel, so it must not take the peak of an emitter that passes by.
        float3 away = binding.position - proxy.center + float3(0.0, 1e-4, 0.0);
        float outside_m = distance_outside(proxy, along_axes(proxy, away));
        float distance_m = max(length(away) + max(0.01 - outside_m, 0.0) * 1.8, 0.5 * binding.voxel_m);
        float3 seen = form_factor_vector(proxy, proxy.center + normalize(away) * distance_m);
        add_cone(sum, proxy.emissive_nits * sight, seen / max(length(seen), 1e-18), cone_share(length(seen)));
    }
    if (max3(sum.mean.rgb) == 0.0) return;

    uint first = constants.lights + 4u * binding.tree_probe;
    uint4 last = pool[first + 3u];
    float3 mean = sum.mean.rgb + float3(kajo_halves_of(last.x), f16tof32(last.y)) * asfloat(last.w);
    float scale = max(max3(abs(mean)), 1e-20) * 4.0;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        uint4 terms = pool[first + channel];
        store_terms(first + channel, sum.low[channel] + kajo_halves_of(terms.xy) * asfloat(last.w), sum.high[channel] + kajo_halves_of(terms.zw) * asfloat(last.w), scale);
    }
    store_mean(first, mean, last.y, last.z, scale);
}

// Takes a copy of the probes that the sun and the sky have just relit. A thread is one quad.
[numthreads(64, 1, 1)]
void save(uint3 thread : SV_DispatchThreadID) {
    uint quad = 4u * constants.first_probe + thread.x;
    if (quad < 4u * constants.end_probe) saved_lights[quad] = kajo_gi_quads[constants.lights + quad];
}

// Puts the bake back, once the world is as it was baked again.
[numthreads(64, 1, 1)]
void restore(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.end_probe) return;
    [unroll] for (uint i = 0u; i < 4u; i++) pool[constants.lights + 4u * thread.x + i] = baked_lights[4u * thread.x + i];
    pool[constants.clips + thread.x] = baked_clips[thread.x];
}
