// Small pure functions that every technique uses.
#ifndef KAJO_MATH
#define KAJO_MATH

static const float PI = 3.14159265;
// Pre-exposed light stops here, so that the sum of two values still fits a half float.
static const float BRIGHTEST = 30000.0;

float square(float x) { return x * x; }
float max3(float3 v) { return max(v.x, max(v.y, v.z)); }
float luminance(float3 color) { return dot(color, float3(0.2126, 0.7152, 0.0722)); }

// Zero for NaN, infinity and negative values. It tests bits, which no optimizer may assume away.
float storable(float x) { return asuint(x) < 0x7F800000u ? min(x, BRIGHTEST) : 0.0; }
float3 storable(float3 v) { return float3(storable(v.x), storable(v.y), storable(v.z)); }
float4 storable(float4 v) { return float4(storable(v.xyz), storable(v.w)); }

// Averaging pre-exposed colours with this weight keeps one very bright sample from taking over.
float glare_weight(float3 color) { return 1.0 / (1.0 + luminance(color)); }

// What a surface that faces into a gap gets of the light around that gap. It sees out over 0.4 of its view, and the
// rest is surfaces like itself, so a white one gets all.
float light_in_gap(float albedo) { return 0.4 / (1.0 - 0.6 * min(albedo, 1.0)); }

// A unit vector as a point in [-1, 1]². The +Z hemisphere has no seam.
float2 to_octahedron(float3 n) {
    float2 p = n.xy / (abs(n.x) + abs(n.y) + abs(n.z));
    float2 side = float2(p.x >= 0.0 ? 1.0 : -1.0, p.y >= 0.0 ? 1.0 : -1.0);
    return n.z >= 0.0 ? p : (1.0 - abs(p.yx)) * side;
}

float3 from_octahedron(float2 p) {
    float z = 1.0 - abs(p.x) - abs(p.y);
    float fold = saturate(-z);
    return normalize(float3(p.x + (p.x >= 0.0 ? -fold : fold), p.y + (p.y >= 0.0 ? -fold : fold), z));
}

// Rows: two tangents, then `n`. After Duff et al., "Building an Orthonormal Basis, Revisited".
float3x3 basis_around(float3 n) {
    float side = n.z >= 0.0 ? 1.0 : -1.0;
    float a = -1.0 / (side + n.z);
    float b = n.x * n.y * a;
    return float3x3(float3(1.0 + side * n.x * n.x * a, side * b, -side * n.x), float3(b, side + n.y * n.y * a, -n.y), n);
}

// Point `index` of a well-spread set of `count` points in the unit square.
float2 lattice_point(uint index, uint count) {
    return float2((index + 0.5) / count, frac(0.5 + index * 0.61803399));
}

// In [0, 1), with neighbouring pixels far apart. It is integer arithmetic, the same on every device.
float pixel_noise(uint2 pixel) {
    // The masks let the compiler use the quick 24-bit multiply.
    return (((pixel.x & 0xFFFFu) * 49472u + (pixel.y & 0xFFFFu) * 37345u) & 0xFFFFu) / 65536.0;
}

#endif
