// Marks the lamps that reach each cell; a thread does one word of one cell. A second pass, a group a cell,
// thins out the dimmest in cells that hold too many. After Olsson, Billeter and Assarsson, "Clustered Deferred and
// Forward Shading", and Duffield, Lund and Thorup, "Priority Sampling for Estimation of Arbitrary Subset Sums".
// program BIN_LAMPS: compute=bin_lamps
// program TRIM_LAMPS: compute=trim_lamps
#include "lighting/lamps.hlsli"

struct BinConstants {
    uint cell_count;
};

[[vk::push_constant]] ConstantBuffer<BinConstants> constants;
RWStructuredBuffer<uint> lamp_bits;
// How many cells were overfull, then the most lamps that reached one of them.
RWStructuredBuffer<uint> overflow;

// In view space.
struct CellBox {
    float3 low;
    float3 high;
};

uint3 cell_in(uint3 cells, uint index) { return uint3(index % cells.x, index / cells.x % cells.y, index / (cells.x * cells.y)); }

CellBox box_of(uint index) {
    CellBox box;
    [branch] if (index >= CELL_COUNT) {
        box.low = lights.close_up_corner + float3(cell_in(CLOSE_UP_CELLS, index - CELL_COUNT)) * lights.close_up_cell_m;
        box.high = box.low + lights.close_up_cell_m;
        return box;
    }
    uint3 cell = cell_in(CELLS, index);
    float2 cell_px = view.size / float2(CELLS.xy);
    float2 a = slope_at(float2(cell.xy) * cell_px), b = slope_at(float2(cell.xy + 1u) * cell_px);
    float near = slice_start_m(cell.z), far = slice_start_m(cell.z + 1u);
    box.low = min(position_on(min(a, b), near), position_on(min(a, b), far));
    box.high = max(position_on(max(a, b), near), position_on(max(a, b), far));
    return box;
}

float distance_to(CellBox box, Lamp lamp) {
    float3 position = to_view(lamp.position);
    return distance(position, clamp(position, box.low, box.high));
}

bool reaches(Lamp lamp, CellBox box) {
    if (distance_to(box, lamp) > lamp.reach_m) return false;
    float3 to_cell = to_scene(0.5 * (box.low + box.high)) - lamp.position;
    float radius_m = 0.5 * distance(box.low, box.high), along = dot(to_cell, lamp.axis);
    if ((lamp.flags & IS_PROJECTOR) != 0u) {
        float2 outside = abs(float2(dot(to_cell, lamp.across.xyz), dot(to_cell, lamp.upward.xyz))) - float2(lamp.across.w, lamp.upward.w);
        return along >= -radius_m && all(outside <= radius_m * length(lamp.across.xyz));
    }
    if (lamp.cone_scale == 0.0) return true;
    // The distance from the cone's side to the centre of the sphere around the cell.
    float cosine = -lamp.cone_offset / lamp.cone_scale, across = sqrt(max(dot(to_cell, to_cell) - along * along, 0.0));
    return cosine * across - sqrt(saturate(1.0 - cosine * cosine)) * along <= radius_m;
}

[numthreads(64, 1, 1)]
void bin_lamps(uint3 thread : SV_DispatchThreadID) {
    if (thread.x >= constants.cell_count) return;
    CellBox box = box_of(thread.x);
    uint bits = 0u, wanted = thread.x < CELL_COUNT ? LIGHTS_SCENE : LIGHTS_CLOSE_UP;
    for (uint lamp = thread.y * 32u; lamp < min(thread.y * 32u + 32u, lights.lamp_count); lamp++) {
        if ((lamps[lamp].flags & wanted) != 0u && reaches(lamps[lamp], box)) bits |= 1u << (lamp & 31u);
    }
    lamp_bits[first_word_of(thread.x) + thread.y] = bits;
}

static const uint DIGIT_BITS = 6u, DIGITS = 1u << DIGIT_BITS, RANK_BITS = 2u * DIGIT_BITS;

// The exponent and first digits of a lamp's priority.
uint rank_of(Lamp lamp, float4 sphere) {
    float random = ((lamp.flags >> LAMP_RANDOM_BIT) + 0.5) / 65536.0;
    return asuint(importance_in(sphere, lamp) / random) >> (31u - RANK_BITS);
}

groupshared uint cell_lamp_count;
groupshared uint digit_counts[2][DIGITS];

// A radix selection, so that a lamp is ranked three times, and a thread ranks a 64th of them.
[numthreads(64, 1, 1)]
void trim_lamps(uint3 group : SV_GroupID, uint lane : SV_GroupIndex) {
    CellBox box = box_of(group.x);
    float4 sphere = float4(to_scene(0.5 * (box.low + box.high)), 0.5 * distance(box.low, box.high));
    uint first = first_word_of(group.x), sampling = first + words_per_cell(), word, bits;
    digit_counts[0][lane] = digit_counts[1][lane] = 0u;
    if (lane == 0u) {
        cell_lamp_count = lamp_bits[sampling + 4u] = 0u;
        [unroll] for (uint i = 0u; i < 4u; i++) lamp_bits[sampling + i] = asuint(sphere[i]);
    }
    GroupMemoryBarrierWithGroupSync();
    for (word = lane; word < words_per_cell(); word += DIGITS) InterlockedAdd(cell_lamp_count, countbits(lamp_bits[first + word]));
    GroupMemoryBarrierWithGroupSync();
    if (cell_lamp_count <= lights.lamps_per_cell) return;

    // The highest rank that too many reach. Those above it stay.
    uint rank = 0u, above = 0u;
    [unroll] for (uint place = 0u; place < 2u; place++) {
        for (word = lane; word < words_per_cell(); word += DIGITS) {
            for (bits = lamp_bits[first + word]; bits != 0u; bits &= bits - 1u) {
                uint digits = rank_of(lamps[word * 32u + firstbitlow(bits)], sphere) >> (DIGIT_BITS * (1u - place));
                if (digits / DIGITS == rank) InterlockedAdd(digit_counts[place][digits % DIGITS], 1u);
            }
        }
        GroupMemoryBarrierWithGroupSync();
        uint digit = DIGITS - 1u;
        for (; digit > 0u && above + digit_counts[place][digit] <= lights.lamps_per_cell; digit--) above += digit_counts[place][digit];
        rank = rank * DIGITS + digit;
    }
    if (lane == 0u) {
        InterlockedAdd(overflow[0], 1u);
        InterlockedMax(overflow[1], cell_lamp_count);
        lamp_bits[sampling + 4u] = (rank + 1u) << (31u - RANK_BITS);
    }
    for (word = lane; word < words_per_cell(); word += DIGITS) {
        uint kept = lamp_bits[first + word];
        for (bits = kept; bits != 0u; bits &= bits - 1u) {
            if (rank_of(lamps[word * 32u + firstbitlow(bits)], sphere) <= rank) kept &= ~(1u << firstbitlow(bits));
        }
        lamp_bits[first + word] = kept;
    }
}
