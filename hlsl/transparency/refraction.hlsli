// Where a ray that has gone through a volume meets the opaque picture. The far side is not known, so it is taken to
// be parallel to the near one where that is flat, and that of a ball where it curves as a ball of its thickness would.
#include "lib/blue_noise.hlsli"
#include "transparency/layer.hlsli"

static const uint DEPTH_TAPS = 8u;

// In view space.
struct Refracted {
    float3 exit;
    float3 direction;
    float inside_m;
};

// How fast the normal turns, in radians a metre.
float curvature_at(Varyings input) {
    float3 normal = unit_or_zero(input.normal), position = view_position(input.position.xy, input.clip_xy_depth.z);
    float3 across = ddx(position), down = ddy(position);
    return 0.5 * (length(ddx(normal)) * rsqrt(dot(across, across) + 1e-20) + length(ddy(normal)) * rsqrt(dot(down, down) + 1e-20));
}

// `room_m` is how far behind the opaque surface is, which may lie within the volume.
Refracted refract_through(float3 position, float3 normal, float ior, float thickness_m, float curvature, float room_m) {
    float3 inwards = refract(-to_eye_in_view(position), normal, 1.0 / ior);
    float cosine = max(-dot(inwards, normal), 0.05), roundness = saturate(0.5 * curvature * thickness_m);
    float through_m = thickness_m * lerp(1.0 / cosine, cosine, roundness);
    float3 far_normal = normalize(lerp(normal, reflect(-normal, inwards), roundness));
    float3 outwards = refract(inwards, far_normal, ior);
    Refracted result = {position + inwards * min(through_m, room_m), dot(outwards, outwards) > 0.5 ? outwards : inwards, min(through_m, room_m)};
    return result;
}

float2 pixel_of(float3 in_view) { return in_view.xy / spread_at(max(-in_view.z, 1e-3)) * view.slope_to_pixel.xy + view.slope_to_pixel.zw; }

// The pixel, and how far from the exit its surface is. What is before the glass cannot be seen through it.
float3 meet_picture(Refracted ray, float2 own_pixel, float own_depth) {
    float3 met = float3(own_pixel, 0.0);
    float seen_depth = depth[uint2(own_pixel)];
    [unroll] for (uint i = 0u; i < 3u; i++) {
        met.z = clamp((seen_depth + ray.exit.z) / max(-ray.direction.z, 0.05), 0.0, 1e3 * own_depth);
        met.xy = pixel_of(ray.exit + ray.direction * met.z);
        float found = depth[clamp_to_screen(int2(met.xy))];
        if (found <= own_depth) return float3(-view.size, met.z);
        seen_depth = found;
    }
    return met;
}

// The radius, in pictures' heights, over which a lobe of width `alpha` spreads what is this far behind the glass.
float blur_of(float alpha, float own_depth, float behind_m) {
    behind_m = min(behind_m, 1e3 * own_depth);
    return 2.0 * alpha * behind_m * abs(view.slope_to_pixel.y) * view.pixel_uv.y / spread_at(own_depth + behind_m);
}

// A wide lobe is mostly outside the picture.
float share_in_picture(float blur) { return saturate(2.0 - 4.0 * blur); }

// Its mean over what the lobe covers. From one pixel's depth it would step at each silhouette, and show that sharply.
float mean_share_in_picture(float2 met_px, float blur, float alpha, float own_depth, float m_per_depth) {
    float2 sum = 1e-3 * float2(share_in_picture(blur), 1.0);
    [branch] if (share_in_picture(blur_of(alpha, own_depth, 1e3 * own_depth)) < 1.0) {
        float noise = frac(blue_noise_at(uint2(clamp_to_screen(int2(met_px)))) + 0.25 * view.phase);
        [loop] for (uint i = 0u; i < DEPTH_TAPS; i++) {
            float away_px = min(blur, 0.25) * view.size.y * (i + noise) / DEPTH_TAPS, angle = 2.0 * PI * (i * 0.61803399 + 5.0 * noise);
            float behind = depth[clamp_to_screen(int2(met_px + float2(cos(angle), sin(angle)) * away_px))] - own_depth;
            if (behind > 0.0) sum += float2(share_in_picture(blur_of(alpha, own_depth, behind * m_per_depth)), 1.0);
        }
    }
    return sum.x / sum.y;
}
