// Brings the surfaces that reflection probes stored up to date: proxies hide them, their lamp light and emission are
// scaled, and lamps that are not in the bake light them. Z is the probe, and positions are in scene space.
// program LIVE_CAPTURES: compute=update
#include "gi/common.hlsli"
#include "lib/bytes.hlsli"
#include "live/lamps.hlsli"
#include "live/proxy.hlsli"
#include "reflection_probes/atlas.hlsli"

struct CaptureConstants {
    uint proxy_count;
    uint moved_lamp_count;  // the first of `listed_lamps`; the rest light proxies alone
    uint listed_lamp_count;
};

[[vk::push_constant]] ConstantBuffer<CaptureConstants> constants;
StructuredBuffer<ReflectionProbe> due_probes;
StructuredBuffer<float4> local_scales;
// Three words a texel, as core/gi/src/layout/reflections.rs packs them.
StructuredBuffer<uint> seen_surfaces;
RWStructuredBuffer<uint> live_surfaces;

[numthreads(8, 8, 1)]
void update(uint3 texel : SV_DispatchThreadID) {
    uint first = 3u * ((texel.z * KAJO_CAPTURE_SIZE + texel.y) * KAJO_CAPTURE_SIZE + texel.x);
    uint place = seen_surfaces[first], paint = seen_surfaces[first + 1u], nearest = MAX_PROXIES;
    float3 origin = due_probes[texel.z].position, direction = texel_direction(texel.xy, KAJO_CAPTURE_SIZE);
    float distance_m = paint >> 24 == 255u ? 60000.0 : abs(f16tof32(place));
    float3 normal = from_octahedron(kajo_signed_bytes(place).zw / 127.0);
    [loop] for (uint i = 0u; i < constants.proxy_count; i++) {
        Proxy proxy = proxies[i];
        [branch] if (proxy.opacity < 0.5 || !is_near_ray(proxy, origin, direction, distance_m, 0.0)) continue;
        float3 way = along_axes(proxy, direction), per_way = 1.0 / (way + (step(0.0, way) - 0.5) * 1e-9);
        float3 middle = -in_proxy(proxy, origin) * per_way, half_run = half_size_of(proxy) * abs(per_way);
        float entry_m = max3(middle - half_run);
        // A texel at the rim of an opening is partly sky, and its distance is the rim's, which can be nearer than a shutter.
        [branch] if (entry_m > 0.0 && entry_m < -max3(-middle - half_run) && (entry_m < distance_m || (nearest == MAX_PROXIES && paint >> 24 != 0u))) {
            nearest = i;
            distance_m = entry_m;
            normal = normalize(from_axes(proxy, -sign(per_way) * step(entry_m, middle - half_run)));
        }
    }

    float4 own = kajo_unsigned_bytes(seen_surfaces[first + 2u]);
    float3 nits = own.rgb * local_scales[texel.z].rgb * (exp2(own.a - 128.0) / 255.0);
    uint lamp_count = paint >> 24 == 255u || (place & 0x8000u) != 0u ? 0u : constants.moved_lamp_count;
    [branch] if (nearest != MAX_PROXIES) {
        // The mesh can stick out of its box a little, and must not shade it.
        distance_m = max(distance_m - 0.02 - 0.3 * proxies[nearest].axes[2].w, 0.5 * distance_m);
        place = f32tof16(distance_m) | pack_bytes(float4(0.0, 0.0, to_octahedron(normal) * 127.0));
        paint = pack_bytes(float4(sqrt(saturate(proxies[nearest].albedo)) * 255.0, 0.0));
        nits = proxies[nearest].emissive_nits;
        lamp_count = constants.listed_lamp_count;
    }
    float3 albedo = kajo_unsigned_bytes(paint).rgb / 255.0;
    [loop] for (uint listed = 0u; listed < lamp_count; listed++) {
        Lamp lamp = lamps[listed_lamps[listed]];
        nits += albedo * albedo * lamp.candela * (lamp_share(lamp, origin + direction * distance_m + normal * 0.02, normal, 0.03 * distance_m) / PI);
    }
    float exponent = clamp(ceil(log2(max(max3(nits), 1e-30))), -100.0, 100.0);
    live_surfaces[first] = place;
    live_surfaces[first + 1u] = paint;
    bool keeps_tint = nearest == MAX_PROXIES && holds_sky_tint(seen_surfaces[first + 2u]);
    live_surfaces[first + 2u] = keeps_tint ? seen_surfaces[first + 2u] : pack_bytes(float4(saturate(nits * exp2(-exponent)) * 255.0, exponent + 128.0));
}
