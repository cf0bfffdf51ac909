// What every GI method reads, and what it returns. `WorldLight` in passes/src/light binds all of it.
// Define KAJO_GI_NO_WAVES for a stage that may lack wave operations.
#ifndef KAJO_GI_COMMON
#define KAJO_GI_COMMON

#include "gi/constants.hlsli"
#include "lib/halves.hlsli"

// The frame's constants.
struct KajoGiGrid {
    float3 camera;  // in the method's own space: for the tree, from the corner of the box of cells
    float sky_scale;
    uint3 size;     // of the box of cells that `kajo_gi_cells` holds, X fastest
    uint method;
    // The rest is for the methods that read 3D textures.
    uint3 texture_size;
    uint first_texel;  // the word of a host's pool at which its copy of them starts
    float3 per_texel;
    float unit_nits;
    uint2 counts;      // of the first two kinds of thing in the pool
    uint2 padding;
};

// A host's shader, which includes kajo/gi.hlsli, binds by number.
#ifdef KAJO_GI_HOST
#define KAJO_GI_NO_WAVES
#define KAJO_GI_BINDING(number) [[vk::binding(number, KAJO_GI_SET)]]
#else
#define KAJO_GI_BINDING(number)
StructuredBuffer<KajoGiGrid> gi_grid;
#endif

// Two views of the one pool.
KAJO_GI_BINDING(2) StructuredBuffer<uint4> kajo_gi_quads;
KAJO_GI_BINDING(3) StructuredBuffer<uint> kajo_gi_words;

// Up to four reflection probes, a byte each: their numbers from 1, and their weights.
struct KajoReflectionChoices {
    uint probes;
    uint weights;
};

// The weights of a whole choice sum to this share of 255, which leaves room for their rounding.
static const float KAJO_CHOSEN_SHARE = 0.94;

// The light at a point. All of it is irradiance over π, in cd/m².
struct KajoGiSample {
    float3 diffuse_nits;    // along the first direction asked for
    float3 reflected_nits;  // along the second
    float3 mean_nits;       // over all directions, if those two are opposite
    float occlusion;        // by surfaces so near that screen-space occlusion counts them too
    float sky_share;        // of the open sky's light, which is still to be added
    KajoReflectionChoices choices;
};

float4 kajo_unsigned_bytes(uint word) { return float4(word & 255u, (word >> 8) & 255u, (word >> 16) & 255u, word >> 24); }
float4 kajo_signed_bytes(uint word) { return float4(int4(word << 24, word << 16, word << 8, word) >> 24); }

uint3 kajo_corner_of(uint index) { return uint3(index & 1u, (index >> 1) & 1u, index >> 2); }

float kajo_corner_weight(uint index, float3 within) {
    return ((index & 1u) != 0u ? within.x : 1.0 - within.x) * ((index & 2u) != 0u ? within.y : 1.0 - within.y)
        * ((index & 4u) != 0u ? within.z : 1.0 - within.z);
}

// Keeps the first four probes met, which is nearly always all of them. The weights must sum to under 256.
void kajo_add_choice(inout KajoReflectionChoices choices, uint probe, uint weight) {
    uint pair = probe * 0x0101u, differences = choices.probes ^ (pair | pair << 16);
    // Places fill in order, so the first that is this probe's or free is the right one.
    uint fits = (((differences - 0x01010101u) & ~differences) | ((choices.probes - 0x01010101u) & ~choices.probes)) & 0x80808080u;
    uint unit = weight != 0u ? (fits & (0u - fits)) >> 7 : 0u, shift = firstbitlow(unit) & 31u;
    choices.probes |= unit != 0u ? probe << shift : 0u;
    choices.weights += unit * weight;
}

#endif
