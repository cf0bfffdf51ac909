// Four bytes in a word.
#ifndef KAJO_BYTES
#define KAJO_BYTES

// Each value must fit a byte, signed or not.
uint pack_bytes(float4 values) {
    uint4 bytes = uint4(int4(round(values))) & 255u;
    return bytes.x | bytes.y << 8 | bytes.z << 16 | bytes.w << 24;
}

#endif
