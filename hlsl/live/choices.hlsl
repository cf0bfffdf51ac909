// Takes from each of the tree's probes the reflection probes that a door or a wall now hides from it, or a floor
// would mirror the day through a shut door. With no proxies it puts the bake's choices back.
// program LIVE_CHOICES: compute=choose
#include "live/binding.hlsli"
#include "live/proxy.hlsli"

struct ChoiceConstants {
    uint first_word;  // of the cell's choices, in the pool
    uint binding_count;
    uint proxy_count;
};

[[vk::push_constant]] ConstantBuffer<ChoiceConstants> constants;
StructuredBuffer<uint> baked_choices;
StructuredBuffer<float4> capture_positions;
RWStructuredBuffer<uint> pool_words;

[numthreads(64, 1, 1)]
void choose(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.binding_count) return;
    Binding binding = binding_at(thread.x);
    float3 position = binding.position;
    uint probe = binding.tree_probe, choice = baked_choices[probe];
    float2 weights = kajo_unsigned_bytes(choice).zw;
    float3 first = position, second = position;
    [branch] if (weights.x > 0.0) first = capture_positions[choice & 255u].xyz;
    [branch] if (weights.y > 0.0) second = capture_positions[(choice >> 8) & 255u].xyz;
    float reach_m = max(distance(first, position), distance(second, position));
    [loop] for (uint i = 0u; i < constants.proxy_count; i++) {
        [branch] if (is_within(proxies[i], position, reach_m)) weights *= float2(passed_between(proxies[i], position, first), passed_between(proxies[i], position, second));
    }
    pool_words[constants.first_word + probe] = (choice & 0xFFFFu) | uint(weights.x + 0.5) << 16 | uint(weights.y + 0.5) << 24;
}
