// The camera of one frame. "Scene space" has the world's axes and the camera as its origin.
// View space looks along -Z, and a depth is the positive distance along that axis.
// A pixel position counts from the top left corner of the jittered, render-sized picture.
#ifndef KAJO_VIEW
#define KAJO_VIEW

struct View {
    float4x4 scene_to_clip;           // without jitter, as is the next
    float4x4 previous_scene_to_clip;  // from last frame's scene space
    float4x4 scene_to_view;
    float4 pixel_to_slope;            // scale, then offset
    float4 slope_to_pixel;
    float2 size;
    float2 pixel_uv;
    float2 jitter_px;                 // how far the picture is moved
    float2 previous_jitter_px;
    float3 camera_position;           // in world space
    float near_m;
    float3 camera_movement;           // since last frame
    float texture_mip_bias;
    float3 sun_direction;
    float sky_nits_per_unit;          // the sky's textures are half floats in this unit
    float3 sun_lux;
    uint phase;                       // 0 to 3: jitter and noise repeat with it
    uint has_history;
    uint3 padding;
};

struct Exposure {
    float scale;          // from cd/m² to this frame's buffers
    float history_scale;  // from last frame's buffers to this frame's
};

ConstantBuffer<View> view;
// In a whole frame, a second element's scale is from what is shown to this frame's buffers.
StructuredBuffer<Exposure> exposure;

static const float SKY_DEPTH = 1e8;

bool is_sky(float depth) { return depth >= SKY_DEPTH; }
bool is_on_screen(uint2 pixel) { return all(float2(pixel) < view.size); }
int2 clamp_to_screen(int2 pixel) { return clamp(pixel, int2(0, 0), int2(view.size) - 1); }

float3 to_view(float3 scene) { return mul(view.scene_to_view, float4(scene, 0.0)).xyz; }
float3 to_scene(float3 in_view) { return mul(float4(in_view, 0.0), view.scene_to_view).xyz; }

float3 view_position(float2 pixel, float depth) {
    return float3(pixel * view.pixel_to_slope.xy + view.pixel_to_slope.zw, -1.0) * depth;
}

// Motion is last frame's UV less this frame's, both without jitter.
float2 motion_between(float3 clip_xyw, float3 previous_xyw) {
    return clamp(0.5 * (previous_xyw.xy / max(previous_xyw.z, 1e-6) - clip_xyw.xy / clip_xyw.z), -2.0, 2.0);
}

// Where last frame's jittered picture shows what is now at `pixel`.
float2 previous_uv(float2 pixel, float2 motion) {
    return (pixel - view.jitter_px + view.previous_jitter_px) * view.pixel_uv + motion;
}

#endif
