// Half floats, two to a word.
#ifndef KAJO_HALVES
#define KAJO_HALVES

float2 halves_of(uint word) { return float2(f16tof32(word), f16tof32(word >> 16)); }
float4 halves_of(uint2 words) { return float4(halves_of(words.x), halves_of(words.y)); }
uint pack_halves(float2 values) { return f32tof16(values.x) | f32tof16(values.y) << 16; }
uint2 pack_halves(float4 values) { return uint2(pack_halves(values.xy), pack_halves(values.zw)); }

#endif
