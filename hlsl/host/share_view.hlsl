// Copies a view's fog and exposure into lasting buffers, for kajo/particles.hlsli and for the upscale that follows.
// program HOST_SHARE_VIEW: compute=share_view
#include "fog/lookup.hlsli"
#include "kajo/view_layout.hlsli"

struct ShareViewConstants {
    uint3 size;
};

[[vk::push_constant]] ConstantBuffer<ShareViewConstants> constants;
StructuredBuffer<Exposure> metered;
RWStructuredBuffer<float4> shared_view;
RWStructuredBuffer<Exposure> kept_exposure;
RWStructuredBuffer<Exposure> kept_metering;

[numthreads(8, 8, 1)]
void share_view(uint3 at : SV_DispatchThreadID) {
    uint3 size = constants.size;
    if (all(at == 0u)) {
        float4x4 to_clip = view.scene_to_clip;
        shared_view[0] = to_clip[0];
        shared_view[1] = to_clip[1];
        shared_view[2] = to_clip[3];
        shared_view[3] = float4(2.0 * view.jitter_px * view.pixel_uv, exposure[0].scale, 0.0);
        shared_view[4] = float4(size, 0.0);
        kept_exposure[0] = exposure[0];
        kept_exposure[1] = exposure[1];
        kept_metering[0] = metered[0];
    }
    if (any(at >= size)) return;
    float2 pixel = (float2(at.xy) + 0.5) / float2(size.xy) * view.size;
    shared_view[KAJO_FIRST_VEIL + at.x + size.x * (at.y + size.y * at.z)] = fog_before(pixel, kajo_fog_depth_m(at.z));
}
