// Sub-pixel offsets: two bits for each MSAA sample, a byte a pixel. They flip the low bits of the
// pixel's x and y to give the pixel that holds the sample's surface, so zero is the identity.
#ifndef KAJO_OFFSETS
#define KAJO_OFFSETS

uint unpack_offsets(float stored) { return uint(stored * 255.0 + 0.5); }

uint2 lit_pixel(uint2 pixel, uint pixel_offsets, uint sample_index) {
    uint offset = pixel_offsets >> (2u * sample_index);
    return pixel ^ uint2(offset & 1u, (offset >> 1) & 1u);
}

#endif
