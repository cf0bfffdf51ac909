// A box that may be turned: a zone, an EV decal or a fog volume.
#ifndef KAJO_REGION
#define KAJO_REGION

struct Region {
    // From scene space to metres along the box's axes.
    float4 x;
    float4 y;
    float4 z;
    float3 half_size_m;
    float value;  // what the box gives: an EV100 or a density
};

// How far inside its nearest face a point is. It is negative outside.
float depth_inside(Region region, float3 position) {
    float4 at = float4(position, 1.0);
    float3 inside = region.half_size_m - abs(float3(dot(region.x, at), dot(region.y, at), dot(region.z, at)));
    return min(inside.x, min(inside.y, inside.z));
}

#endif
