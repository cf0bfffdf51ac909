// The camera of one frame. "Scene space" has the world's axes and the camera as its origin.
// View space looks along -Z, and a depth is the positive distance along that axis.
// A slope is view-space X and Y over depth, or in an orthographic view, X and Y themselves.
// A pixel position counts from the top left corner of the jittered, render-sized picture.
#ifndef KAJO_VIEW
#define KAJO_VIEW

// A specialization constant, so that a perspective frame pays nothing for the other kind.
[[vk::constant_id(0)]] const bool IS_ORTHOGRAPHIC = false;

struct View {
    float4x4 scene_to_clip;           // without jitter, as is the next
    float4x4 previous_scene_to_clip;  // from last frame's scene space
    float4x4 scene_to_view;
    float4x4 view_to_previous;        // to last frame's clip-space X and Y, and depth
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
    float far_m;                      // of an orthographic view
    uint2 padding;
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

// The metres in a unit of slope.
float spread_at(float depth) { return IS_ORTHOGRAPHIC ? 1.0 : depth; }
float2 slope_at(float2 pixel) { return pixel * view.pixel_to_slope.xy + view.pixel_to_slope.zw; }
float3 position_on(float2 slope, float depth) { return float3(slope * spread_at(depth), -depth); }
float3 view_position(float2 pixel, float depth) { return position_on(slope_at(pixel), depth); }
// What a metre of depth adds to that.
float3 view_ray(float2 pixel) { return float3(IS_ORTHOGRAPHIC ? float2(0.0, 0.0) : slope_at(pixel), -1.0); }
// Where that ray starts, in scene space.
float3 eye_of(float2 pixel) { return IS_ORTHOGRAPHIC ? to_scene(view_position(pixel, 0.0)) : float3(0.0, 0.0, 0.0); }

float3 view_back() { return view.scene_to_view[2].xyz; }
float3 to_eye_in_view(float3 in_view) { return IS_ORTHOGRAPHIC ? float3(0.0, 0.0, 1.0) : -normalize(in_view); }
float3 to_eye_in_scene(float3 scene) { return IS_ORTHOGRAPHIC ? view_back() : -normalize(scene); }

// To and from what the depth buffer stores, which is 1 at the near plane.
float stored_of(float depth) { return IS_ORTHOGRAPHIC ? (view.far_m - depth) / (view.far_m - view.near_m) : view.near_m / depth; }
float depth_of(float stored) { return IS_ORTHOGRAPHIC ? lerp(view.far_m, view.near_m, stored) : view.near_m / stored; }

// A pixel's ray in last frame's clip space, as X, Y and depth: where it starts, and a metre along it.
float3 eye_before_at(float2 pixel) { return mul(view.view_to_previous, float4(IS_ORTHOGRAPHIC ? slope_at(pixel) : float2(0.0, 0.0), 0.0, 1.0)).xyz; }
float3 ray_before_at(float2 pixel) { return mul(view.view_to_previous, float4(view_ray(pixel), 0.0)).xyz; }

// Motion is last frame's UV less this frame's, both without jitter.
float2 motion_between(float3 clip_xyw, float3 previous_xyw) {
    return clamp(0.5 * (previous_xyw.xy / max(previous_xyw.z, 1e-6) - clip_xyw.xy / clip_xyw.z), -2.0, 2.0);
}

// Where last frame's jittered picture shows what is now at `pixel`.
float2 previous_uv(float2 pixel, float2 motion) {
    return (pixel - view.jitter_px + view.previous_jitter_px) * view.pixel_uv + motion;
}

#endif
