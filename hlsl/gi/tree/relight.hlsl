// Turns baked transport into light for this sun and sky: the sky's lux in each direction bin, then the
// strength of each of the clusters' profiles, then each probe. core/gi/src/relight.rs is its twin.
// program GI_SKY_BINS: compute=bin_sky
// program GI_STRENGTHS: compute=weigh_profiles
// program GI_RELIGHT: compute=relight
#include "gi/tree/light.hlsli"
#include "lib/math.hlsli"
#include "sky/sky.hlsli"

// Array starts are in words of the pool.
struct RelightConstants {
    // The sun's shares of the residuals of the directions between the bins.
    uint4 halfway_directions;
    float4 halfway_shares;
    float3 term_scales;  // of the sun, the sky and local light
    uint count;
    uint probes;
    uint clusters;
    uint profiles;
    uint transport;
    uint halfway;
    uint blocks;
    uint lights;
    // Of those that this pass does.
    uint first_probe;
    uint first_profile;
};

// In place of that array's start, for an older bake.
static const uint NO_HALFWAY = 0u;  // shared

[[vk::push_constant]] ConstantBuffer<RelightConstants> constants;
StructuredBuffer<float4> bins;  // azimuth and height of a corner, then their extents
// For each bin, by linear interpolation. Then for each, by a spline over the bins alone.
StructuredBuffer<float> sun_shares;
// For each bin, the sky's lux.
RWStructuredBuffer<float4> binned_sky;
StructuredBuffer<float4> sky_lux;
// For each profile: of the sky alone, and of the sky and the sun.
RWStructuredBuffer<float4> weighed;
StructuredBuffer<float4> strengths;
RWStructuredBuffer<uint> pool;

[numthreads(64, 1, 1)]
void bin_sky(uint3 thread : SV_DispatchThreadID) {
    float4 bin = bins[thread.x];
    float3 sum = 0.0;
    for (uint i = 0u; i < KAJO_SKY_SAMPLES * KAJO_SKY_SAMPLES; i++) {
        float2 place = bin.xy + bin.zw * (float2(i % KAJO_SKY_SAMPLES, i / KAJO_SKY_SAMPLES) + 0.5) / KAJO_SKY_SAMPLES;
        float radius = sqrt(saturate(1.0 - square(place.y)));
        sum += sky_reflection_nits(float3(radius * cos(place.x), place.y, radius * sin(place.x)), 0.0);
    }
    binned_sky[thread.x] = float4(sum * (bin.z * bin.w / (KAJO_SKY_SAMPLES * KAJO_SKY_SAMPLES)), 0.0);
}

// `halfway` is a `HalfwayProfile`.
float residual_of(uint4 halfway, uint direction) {
    uint block = direction / KAJO_HALFWAY_BLOCK;
    uint mask = block < 32u ? halfway.x : halfway.y, bit = 1u << (block & 31u);
    float code = 0.0;
    [branch] if ((mask & bit) != 0u) {
        uint byte = KAJO_HALFWAY_BLOCK * (halfway.z + countbits(mask & (bit - 1u)) + (block < 32u ? 0u : countbits(halfway.x))) + direction % KAJO_HALFWAY_BLOCK;
        code = int(kajo_gi_words[constants.blocks + byte / 4u] << (24u - 8u * (byte % 4u))) >> 24;
    }
    return asfloat(halfway.w) * code * abs(code);
}

[numthreads(64, 1, 1)]
void weigh_profiles(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.count) return;
    uint profile = constants.profiles + (constants.first_profile + thread.x) * (KAJO_BIN_COUNT / 2u);
    uint shares = constants.halfway == NO_HALFWAY ? KAJO_BIN_COUNT : 0u;
    float4 sum = 0.0;
    for (uint bin = 0u; bin < KAJO_BIN_COUNT; bin += 2u) {
        float2 weights = kajo_halves_of(kajo_gi_words[profile + bin / 2u]);
        sum += float4(sky_lux[bin].rgb, sun_shares[shares + bin]) * weights.x + float4(sky_lux[bin + 1u].rgb, sun_shares[shares + bin + 1u]) * weights.y;
    }
    [branch] if (constants.halfway != NO_HALFWAY) {
        uint4 halfway = kajo_gi_quads[constants.halfway / 4u + constants.first_profile + thread.x];
        [unroll] for (uint tap = 0u; tap < 4u; tap++) sum.a += residual_of(halfway, constants.halfway_directions[tap]) * constants.halfway_shares[tap];
    }
    float3 sky = sum.rgb * constants.term_scales.y;
    weighed[2u * thread.x] = float4(sky, 0.0);
    weighed[2u * thread.x + 1u] = float4(sky + view.sun_lux * (sum.a * constants.term_scales.x), 0.0);
}

float3 signed_tens(uint word) { return float3(int3(word << 22, word << 12, word << 2) >> 22); }
float step_of(uint exponent, float bias) { return exp2(0.5 * (float(exponent) - bias)) / 511.0; }

void add_colored(inout float3 terms[9], uint first, float3 strength) {
    uint words[9];
    [unroll] for (uint i = 0u; i < 9u; i++) words[i] = pool[first + i];
    strength *= step_of(words[0] >> 30 | (words[1] >> 30) << 2 | (words[2] >> 30) << 4 | (words[3] >> 30) << 6, 160.0);
    [unroll] for (uint term = 0u; term < 9u; term++) terms[term] += signed_tens(words[term]) * strength;
}

float signed_five(uint2 words, uint place) { return int(words[place / 6u] << (27u - 5u * (place % 6u))) >> 27; }

void add_tinted(inout float3 terms[9], uint first, float3 strength) {
    uint2 words = uint2(pool[first], pool[first + 1u]);
    float red = signed_five(words, 8u), blue = signed_five(words, 9u);
    strength *= float3(red, 15.0 - abs(red) - abs(blue), blue) * (step_of(words.x >> 30 | (words.y >> 26) << 2, 160.0) * (511.0 / 225.0));
    terms[0] += 0.5 * (int(words.y << 6) >> 26) * strength;
    [unroll] for (uint term = 1u; term < 9u; term++) terms[term] += signed_five(words, term - 1u) * strength;
}

void add_grey(inout float3 terms[9], uint first, float3 strength) {
    uint3 words = uint3(pool[first], pool[first + 1u], pool[first + 2u]);
    strength *= step_of(words.x >> 30 | (words.y >> 30) << 2 | (words.z >> 30) << 4, 56.0);
    [unroll] for (uint term = 0u; term < 9u; term++) terms[term] += signed_tens(words[term / 3u])[term % 3u] * strength;
}

[numthreads(64, 1, 1)]
void relight(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.count) return;
    uint probe = constants.first_probe + thread.x;
    uint occlusion = pool[constants.probes + 2u * probe], shift_and_cluster = pool[constants.probes + 2u * probe + 1u];
    uint cluster = constants.clusters + 4u * (shift_and_cluster >> 16);
    uint counts = pool[cluster + 3u], profile = pool[cluster + 2u] - constants.first_profile;
    uint bounces = counts & 255u, zones = (counts >> 8) & 127u, locals = (counts >> 16) & 255u, tints = counts >> 24;
    uint zone_words = (counts & 0x8000u) != 0u ? 9u : 3u;
    uint word = constants.transport + pool[cluster + 1u] + (probe - pool[cluster]) * (9u * (bounces + locals) + 2u * tints + zone_words * zones);

    float3 terms[9];
    [unroll] for (uint i = 0u; i < 9u; i++) terms[i] = 0.0;
    for (uint bounce = 0u; bounce < bounces; bounce++) add_colored(terms, word + 9u * bounce, strengths[2u * (profile + bounce) + 1u].rgb);
    word += 9u * bounces;
    profile += bounces;
    for (uint tint = 0u; tint < tints; tint++) add_tinted(terms, word + 2u * tint, strengths[2u * (profile + tint) + 1u].rgb);
    word += 2u * tints;
    for (uint zone = 0u; zone < zones; zone++) {
        float3 strength = strengths[2u * (profile + tints + zone)].rgb;
        [branch] if (zone_words == 3u) add_grey(terms, word + 3u * zone, strength);
        else add_colored(terms, word + 9u * zone, strength);
    }
    if (locals != 0u) add_colored(terms, word + zone_words * zones, constants.term_scales.zzz);

    float scale = 1e-20;
    [unroll] for (uint j = 0u; j < 9u; j++) scale = max(scale, max3(abs(terms[j])));
    [unroll] for (uint k = 0u; k < 9u; k++) terms[k] /= scale;
    uint light = constants.lights + 16u * probe;
    [unroll] for (uint pair = 0u; pair < 12u; pair++) {
        uint channel = pair / 4u, term = 1u + 2u * (pair % 4u);
        pool[light + pair] = kajo_pack_halves(float2(terms[term][channel], terms[term + 1u][channel]));
    }
    pool[light + 12u] = kajo_pack_halves(terms[0].rg);
    pool[light + 13u] = f32tof16(terms[0].b) | shift_and_cluster << 16;
    pool[light + 14u] = occlusion;
    pool[light + 15u] = asuint(scale);
}
