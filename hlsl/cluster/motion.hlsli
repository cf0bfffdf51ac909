// The motion of what has never moved. It follows from the depth, once a pixel, so the prepass only marks it.
#ifndef KAJO_CLUSTER_MOTION
#define KAJO_CLUSTER_MOTION

#include "cluster/still.hlsli"
#include "lib/view.hlsli"

struct ClusterConstants {
    // From a pixel position and a stored depth to how much greater its homogeneous X, Y and W were last frame. As a
    // difference, it is exactly zero for a still camera.
    float4 change_x;
    float4 change_y;
    float4 change_w;
    uint reassign;
};

[[vk::push_constant]] ConstantBuffer<ClusterConstants> constants;

float2 motion_of(float2 drawn, float2 pixel, float stored_depth) {
    [branch] if (drawn.x == STILL_MOTION) {
        float4 now = float4(pixel, stored_depth, 1.0);
        float3 change = float3(dot(constants.change_x, now), dot(constants.change_y, now), dot(constants.change_w, now));
        drawn = clamp((change.xy - pixel * change.z) * view.pixel_uv / max(1.0 + change.z, 1e-6), -2.0, 2.0);
    }
    return drawn;
}

#endif
