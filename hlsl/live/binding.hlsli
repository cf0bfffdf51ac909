// What ties one of the tree's probes to the live probes that it sees, as core/gi/src/layout/live.rs packs it.
#ifndef KAJO_LIVE_BINDING
#define KAJO_LIVE_BINDING

#include "gi/tree/light.hlsli"

StructuredBuffer<uint> bindings;  // five words each

struct Binding {
    float3 position;  // relative to the cell's centre
    uint tree_probe;
    uint level;
    float voxel_m;
    bool sees_any;  // if not, its one live probe is just the nearest
};

Binding binding_at(uint index) {
    uint3 words = uint3(bindings[5u * index], bindings[5u * index + 1u], bindings[5u * index + 2u]);
    Binding binding;
    binding.position = (float3(words.x & 0xFFFFu, words.x >> 16, words.y & 0xFFFFu) - 32768.0) * KAJO_BINDING_STEP_M;
    binding.tree_probe = words.y >> 16;
    binding.level = (words.z >> 14) & 3u;
    binding.voxel_m = 8.0 / float(1u << (2u * binding.level));
    binding.sees_any = (words.z & 0x2000u) == 0u;
    return binding;
}

uint bound_probe(uint index, uint slot) { return (bindings[5u * index + 2u + slot / 2u] >> (16u * (slot % 2u))) & KAJO_NO_LIVE_PROBE; }

#endif
