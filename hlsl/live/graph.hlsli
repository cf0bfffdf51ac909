// One cell's graph, as core/gi/src/layout/live.rs describes it, and one solve of it. Positions are relative to the
// cell's centre. After Silvennoinen and Lehtinen, "Real-time Global Illumination by Precomputed Local Reconstruction
// from Sparse Radiance Probes", and Gilabert and Stefanov, "Deferred Radiance Transfer Volumes".
#ifndef KAJO_LIVE_GRAPH
#define KAJO_LIVE_GRAPH

#include "gi/tree/light.hlsli"
#include "live/proxy.hlsli"

// The items of a group. Work comes as runs of at most this many.
static const uint LIVE_RUN = 64u;  // shared
// The emissive proxies of a solve, and the words that hold a byte for each.
static const uint MAX_EMITTERS = 16u, SIGHT_WORDS = MAX_EMITTERS / 4u;  // shared
// Further than anything in a cell.
static const float FAR_M = 400.0;

struct LiveNode {
    float3 position;
    uint normal_and_size;
};

struct Surfel {
    uint albedo;
    uint emission;
    uint material;
    uint probes[KAJO_SURFEL_PROBES / 2u];
    uint lamps[KAJO_SURFEL_LAMPS];
    uint open_bins[KAJO_BIN_COUNT / 32u];
};

struct LiveProbe {
    float3 position;
    float per_weight;
    uint2 links;
    uint2 padding;
    uint open_bins[KAJO_BIN_COUNT / 32u];
};

// L2 spherical harmonics of irradiance over π, in the order of `KajoShL2`.
struct LiveSh {
    float4 mean;
    float4 low[3];
    float4 high[3];
};

struct LiveSolve {
    float4 sun_ways[4];  // the bins around the sun, with their weights
    uint4 sun_bins;
    float3 sun_direction;
    uint proxy_count;
    float3 sun_lux;
    float sky_scale;
    float3 center;  // the cell's, in scene space
    uint emitter_count;  // the first proxies are emissive
    uint moved_lamp_count;  // the first of `listed_lamps` are not in the bake
    uint listed_lamp_count;
    uint first_surfel_tint;
    uint first_probe_tint;  // 0 where no glass has a colour
};

ConstantBuffer<LiveSolve> solve;
StructuredBuffer<uint2> runs;  // each a first item and an end
StructuredBuffer<LiveNode> nodes;
StructuredBuffer<Surfel> surfels;
StructuredBuffer<LiveProbe> probes;
StructuredBuffer<uint> links;
StructuredBuffer<uint> tints;

// The colour of the glass on an edge. The links' come first.
float3 tint_of(uint place) {
    float3 tint = 1.0;
    [branch] if (solve.first_probe_tint != 0u) {
        tint.rb = f16tof32(uint2(tints[place], tints[place] >> 16));
        tint.g = max((1.0 - 0.2126 * tint.r - 0.0722 * tint.b) / 0.7152, 0.0);
    }
    return tint;
}

float3 unpack_direction(uint code, uint bits) {
    float2 cell = float2(code & ((1u << bits) - 1u), (code >> bits) & ((1u << bits) - 1u));
    return from_octahedron((cell + 0.5) * (2.0 / float(1u << bits)) - 1.0);
}

float3 normal_of(LiveNode node) { return unpack_direction(node.normal_and_size, 8u); }
float size_of(LiveNode node) { return f16tof32(node.normal_and_size >> 16); }

bool leads_to_sky(uint link) { return link >> 16 >= KAJO_FIRST_SKY_NODE; }
float link_weight(uint link) { return square(float(link & 63u)); }

float sight_in(uint word, uint emitter) { return ((word >> (8u * (emitter % 4u))) & 255u) / 255.0; }

// Adds light from a cone that takes `share` of the sphere.
void add_cone(inout LiveSh sum, float3 nits, float3 d, float share) {
    float band_1 = 2.0 * (1.0 - share), band_2 = 1.25 * (1.0 - share) * (1.0 - 2.0 * share);
    float4 low = float4(d * band_1, 3.0 * band_2 * d.x * d.y);
    float4 high = float4(3.0 * d.y * d.z, 3.0 * d.z * d.x, 0.75 * (d.x * d.x - d.z * d.z), 1.5 * d.y * d.y - 0.5) * band_2;
    nits *= share;
    sum.mean.rgb += nits;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        sum.low[channel] += low * nits[channel];
        sum.high[channel] += high * nits[channel];
    }
}

void add_scaled(inout LiveSh sum, LiveSh light, float3 scale) {
    sum.mean.rgb += light.mean.rgb * scale;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        sum.low[channel] += light.low[channel] * scale[channel];
        sum.high[channel] += light.high[channel] * scale[channel];
    }
}

float3 nits_along(LiveSh light, float3 normal) {
    KajoShL2 same = { light.mean.rgb, light.low, light.high };
    return kajo_nits_along(same, normal);
}

#endif
