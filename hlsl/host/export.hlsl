// Writes a result into a host's image. It draws, so that the image may have any colour format.
// program HOST_COPY: vertex=fullscreen_vertex pixel=copy
// program HOST_DEPTH: vertex=fullscreen_vertex pixel=export_depth
// program HOST_DEPTH_TARGET: vertex=fullscreen_vertex pixel=export_depth_target
// program HOST_COPY_DEPTH: vertex=fullscreen_vertex pixel=copy_depth
// program HOST_FLIP_DEPTH: vertex=fullscreen_vertex pixel=flip_depth
// program HOST_SPECULAR: vertex=fullscreen_vertex pixel=export_specular
// program HOST_NORMAL: vertex=fullscreen_vertex pixel=export_normal
// program HOST_ROUGHNESS: vertex=fullscreen_vertex pixel=export_roughness
// program HOST_OFFSETS: vertex=fullscreen_vertex pixel=export_offsets
#include "host/gbuffer.hlsli"
#include "lib/fullscreen.hlsli"

Texture2D<float4> source;
Texture2D<uint2> surfaces;
Texture2D<float2> grazing_shares;

Surface surface_at(Fullscreen input) {
    uint2 pixel = uint2(input.position.xy);
    return unpack_surface(surfaces[pixel], 1.0, pixel);
}

float4 copy(Fullscreen input) : SV_Target0 { return source[uint2(input.position.xy)]; }

float copy_depth(Fullscreen input) : SV_Depth { return source[uint2(input.position.xy)].x; }
float flip_depth(Fullscreen input) : SV_Depth { return 1.0 - source[uint2(input.position.xy)].x; }

float4 export_specular(Fullscreen input) : SV_Target0 {
    uint2 pixel = uint2(input.position.xy);
    return float4(source[pixel].rgb, square(grazing_shares[pixel].y));
}

float depth_value(Fullscreen input) {
    float distance = source[uint2(input.position.xy)].x;
    return is_sky(distance) ? far_value() : host.depth_offset + host.depth_scale_m / distance;
}

float4 export_depth(Fullscreen input) : SV_Target0 { return depth_value(input); }
float export_depth_target(Fullscreen input) : SV_Depth { return saturate(depth_value(input)); }

float4 export_normal(Fullscreen input) : SV_Target0 {
    Surface surface = surface_at(input);
    float3 normal = to_scene(surface.normal);
    if (host.is_z_up != 0u) normal = float3(normal.x, -normal.z, normal.y);
    return float4((normal - host.normal_bias) / host.normal_scale, surface.roughness);
}

float4 export_roughness(Fullscreen input) : SV_Target0 { return surface_at(input).roughness; }

// The sub-pixel offsets, then where in the 2x2 block the surface was sampled, in eighths of a pixel.
float4 export_offsets(Fullscreen input) : SV_Target0 {
    uint2 pixel = uint2(input.position.xy);
    return float4(source[pixel].x, (surface_at(input).pixel - float2(pixel & ~1u)) * (8.0 / 255.0), 0.0);
}
