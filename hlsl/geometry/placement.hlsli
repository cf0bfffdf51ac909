// Affine transforms, of instances and of joints.
#ifndef KAJO_PLACEMENT
#define KAJO_PLACEMENT

// The rows.
struct Placement {
    float4 x;
    float4 y;
    float4 z;
};

float3 place(Placement placement, float4 local) {
    return float3(dot(placement.x, local), dot(placement.y, local), dot(placement.z, local));
}

float handedness_of(Placement placed) { return dot(placed.x.xyz, cross(placed.y.xyz, placed.z.xyz)) < 0.0 ? -1.0 : 1.0; }

// Normals turn by the cofactors, which need no inverse; their sign flips in a mirror.
float3 turn_normal(Placement placed, float3 normal) {
    float3 x = placed.x.xyz, y = placed.y.xyz, z = placed.z.xyz;
    return mul(float3x3(cross(y, z), cross(z, x), cross(x, y)), normal) * handedness_of(placed);
}

float3 unit_or_zero(float3 v) { return v * rsqrt(max(dot(v, v), 1e-36)); }

#endif
