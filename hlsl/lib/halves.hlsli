// Half floats, two to a word.
#ifndef KAJO_HALVES
#define KAJO_HALVES

float2 kajo_halves_of(uint word) { return float2(f16tof32(word), f16tof32(word >> 16)); }
float4 kajo_halves_of(uint2 words) { return float4(kajo_halves_of(words.x), kajo_halves_of(words.y)); }
uint kajo_pack_halves(float2 values) { return f32tof16(values.x) | f32tof16(values.y) << 16; }
uint2 kajo_pack_halves(float4 values) { return uint2(kajo_pack_halves(values.xy), kajo_pack_halves(values.zw)); }

#endif
