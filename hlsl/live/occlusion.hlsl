// The shade of the proxies that is finer than the probes, as under a van on open ground. It takes from the GI only
// what a pixel loses beyond what its probes have lost already. A thread takes 2x2 pixels, which share one result
// where they lie on one surface.
// program LIVE_OCCLUSION: compute=occlude
#include "lib/portable.hlsli"
#include "lib/surface.hlsli"
#include "live/proxy.hlsli"

struct OcclusionConstants {
    uint proxy_count;
};

[[vk::push_constant]] ConstantBuffer<OcclusionConstants> constants;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
Texture2D<float> gi_openness;
FORMAT(rgba16f) RWTexture2D<float4> gi_diffuse;
FORMAT(rgba16f) RWTexture2D<float4> gi_specular;

// The albedo of what hides a surface, times the share of its view that is hidden, and that share.
float4 hidden_at(uint2 pixel, float pixel_depth) {
    Surface surface = unpack_surface(surfaces[pixel], pixel_depth, pixel);
    float3 normal = to_scene(surface.normal), position = to_scene(surface.position) + normal * 0.03;
    float4 sum = 0.0;
    [loop] for (uint i = 0u; i < constants.proxy_count; i++) {
        Proxy proxy = proxies[i];
        [branch] if (!is_occluded_by(proxy, position)) continue;
        float share = share_of_view(occlusion_vector(proxy, position), normal);
        sum += float4(proxy.albedo, 1.0) * (share * (1.0 - sum.a));
    }
    return sum;
}

void shade(uint2 pixel, float4 hidden) {
    float4 gi = gi_diffuse[pixel];
    float open = 1.0 - hidden.a, kept = saturate(open / max(gi_openness[pixel], 0.02));
    // What hides much lies in its own shade.
    float3 factor = kept + (1.0 - kept) * hidden.rgb * ((1.0 - square(hidden.a)) / hidden.a);
    gi_diffuse[pixel] = float4(gi.rgb * factor, gi.a);
    [branch] if (kept < 0.97) gi_specular[pixel] = gi_specular[pixel] * float4(lerp(factor, 1.0, saturate(33.0 * kept - 31.0)), 1.0);
}

[numthreads(8, 8, 1)]
void occlude(uint3 thread : SV_DispatchThreadID) {
    uint2 corner = 2u * thread.xy;
    float4 depths;
    uint left = 0u;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        uint2 pixel = corner + uint2(i & 1u, i >> 1);
        depths[i] = depth[clamp_to_screen(int2(pixel))];
        left |= is_on_screen(pixel) && !is_sky(depths[i]) ? 1u << i : 0u;
    }
    [loop] while (left != 0u) {
        uint first = firstbitlow(left);
        float own = first == 0u ? depths.x : first == 1u ? depths.y : first == 2u ? depths.z : depths.w;
        float4 hidden = hidden_at(corner + uint2(first & 1u, first >> 1), own);
        [unroll] for (uint j = 0u; j < 4u; j++) {
            bool is_alike = (left & 1u << j) != 0u && (j == first || abs(depths[j] - own) < 0.04 * own);
            [branch] if (is_alike && hidden.a > 0.004) shade(corner + uint2(j & 1u, j >> 1), hidden);
            left &= is_alike ? ~(1u << j) : ~0u;
        }
    }
}
