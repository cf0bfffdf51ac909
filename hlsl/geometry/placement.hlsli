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

float3 unit_or_zero(float3 v) { return v * rsqrt(max(dot(v, v), 1e-36)); }

#endif
