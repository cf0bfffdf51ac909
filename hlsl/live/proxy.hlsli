// The boxes that stand in for what is not in the bake, and how they block segments and hide the surroundings.
#ifndef KAJO_LIVE_PROXY
#define KAJO_LIVE_PROXY

#include "lib/math.hlsli"

static const uint MAX_PROXIES = 128u;  // shared
// A proxy's shadow has a penumbra outside it, of about this share of its distance, so that moving it changes light smoothly.
// There is none inside, where a shut door would leak.
static const float PROXY_PENUMBRA = 0.03;
// A segment's end comes out from its rim over this distance.
static const float PROXY_RIM_M = 0.08;

// A proxy that is narrower than twice this shuts no doorway, and parts no room.
static const float MIN_WALL_HALF_M = 0.25;  // shared
// Nor does one that is not flat, if it is narrower than twice this.
static const float MAX_PROP_HALF_M = 0.4;

struct Proxy {
    float3 center;
    float radius_m;
    float4 axes[3];  // unit vectors, each with its half size; the last is the thinnest
    float3 albedo;
    float opacity;
    float3 emissive_nits;
    float occlusion_reach_m;  // from its centre
};

StructuredBuffer<Proxy> proxies;

float3 half_size_of(Proxy proxy) { return float3(proxy.axes[0].w, proxy.axes[1].w, proxy.axes[2].w); }
float3 along_axes(Proxy proxy, float3 v) { return float3(dot(proxy.axes[0].xyz, v), dot(proxy.axes[1].xyz, v), dot(proxy.axes[2].xyz, v)); }
float3 from_axes(Proxy proxy, float3 v) { return proxy.axes[0].xyz * v.x + proxy.axes[1].xyz * v.y + proxy.axes[2].xyz * v.z; }
float3 in_proxy(Proxy proxy, float3 position) { return along_axes(proxy, position - proxy.center); }

// Negative inside. Near an edge it is less than the true distance.
float distance_outside(Proxy proxy, float3 local) { return max3(abs(local) - half_size_of(proxy)); }

bool is_flat(Proxy proxy) { return proxy.axes[1].w > 2.0 * proxy.axes[2].w; }
bool is_prop(Proxy proxy) { return proxy.axes[1].w <= (is_flat(proxy) ? MIN_WALL_HALF_M : MAX_PROP_HALF_M); }

// How much a probe at this distance outside a proxy takes notice of it. The probes around a prop light the prop itself,
// and must not hand it its own bounce. What it hides that near is found in closed form, and on the screen.
float presence(Proxy proxy, float outside_m) { return is_prop(proxy) ? saturate(outside_m / (3.0 * proxy.axes[1].w)) : 1.0; }

bool is_within(Proxy proxy, float3 position, float reach_m) {
    float3 away = proxy.center - position;
    return dot(away, away) < square(proxy.radius_m + reach_m);
}

// How much of the light along a segment a proxy stops, by the separating axis test. Both vectors are along its axes.
float blocked_share(Proxy proxy, float3 start, float3 run) {
    float3 half_size = half_size_of(proxy), size = abs(run);
    float3 beside = abs(start + 0.5 * run) - 0.5 * size - half_size;
    float3 apart = abs(cross(start, run)) - half_size.yzx * size.zxy - half_size.zxy * size.yzx;
    float penumbra = 0.7 * PROXY_PENUMBRA * (max3(abs(start)) + 0.3) * (size.x + size.y + size.z) + 1e-12;
    return beside.z > 0.0 ? 0.0 : proxy.opacity * saturate(1.0 - max(max3(apart) / penumbra, max(beside.x, beside.y) / PROXY_RIM_M));
}

float passed_between(Proxy proxy, float3 from, float3 to) {
    return 1.0 - blocked_share(proxy, in_proxy(proxy, from), along_axes(proxy, to - from));
}

// Whether a proxy may touch a cone of this sine around a unit vector, up to a distance.
bool is_near_ray(Proxy proxy, float3 from, float3 way, float length_m, float sine) {
    float3 away = proxy.center - from;
    float ahead_m = clamp(dot(away, way), 0.0, length_m);
    away -= way * ahead_m;
    return dot(away, away) < square(proxy.radius_m + (sine + PROXY_PENUMBRA) * ahead_m + 0.02);
}

// One edge's part of a polygon's vector form factor, with a fit of θ / sin θ. After Hill and Heitz, "Real-Time
// Area Lighting: a Journey from Research to Production".
float3 edge_integral(float3 a, float3 b) {
    float cosine = dot(a, b), ratio = 1.5708 + (0.308609 * abs(cosine) - 0.879406) * abs(cosine);
    return cross(a, b) * (cosine < 0.0 ? PI * rsqrt(max(1.0 - cosine * cosine, 1e-7)) - ratio : ratio);
}

// The mean direction to a proxy, as long as the share of a surface's view that it fills when faced. Zero inside it.
float3 form_factor_vector(Proxy proxy, float3 position) {
    float3 local = in_proxy(proxy, position), half_size = half_size_of(proxy), sum = 0.0;
    // From afar, its outline's area is enough.
    float squared = dot(local, local);
    [branch] if (squared > square(2.0 * proxy.radius_m)) {
        return (proxy.center - position) * (dot(abs(local), half_size.yzx * half_size.zxy) * (4.0 / PI) / square(squared));
    }
    // Each turn takes the face across Z, and rotates the axes.
    [loop] for (uint axis = 0u; axis < 3u; axis++) {
        [branch] if (abs(local.z) > half_size.z) {
            float2 low = -half_size.xy - local.xy, high = half_size.xy - local.xy;
            float ahead = sign(local.z) * half_size.z - local.z;
            float3 a = normalize(float3(low, ahead)), b = normalize(float3(high.x, low.y, ahead));
            float3 c = normalize(float3(high, ahead)), d = normalize(float3(low.x, high.y, ahead));
            sum += (edge_integral(a, b) + edge_integral(b, c) + edge_integral(c, d) + edge_integral(d, a)) * sign(ahead);
        }
        local = local.yzx;
        half_size = half_size.yzx;
        sum = sum.yzx;
    }
    return from_axes(proxy, sum / (2.0 * PI));
}

// The share of a surface's view that a form factor vector's source fills. It is clipped by the horizon as a sphere
// with the same form factor would be.
float share_of_view(float3 seen, float3 normal) {
    float size = length(seen);
    return saturate(max(dot(seen, normal), (size * size + dot(seen, normal)) / (size + 1.0)));
}

// The same vector, faded out towards its reach. Probes and pixels both use this, so that their ratio is one where they agree.
float3 occlusion_vector(Proxy proxy, float3 position) {
    float fade = saturate(2.5 - 2.5 * distance(position, proxy.center) / proxy.occlusion_reach_m);
    return form_factor_vector(proxy, position) * (fade * proxy.opacity);
}

bool is_occluded_by(Proxy proxy, float3 position) {
    float3 away = proxy.center - position;
    return dot(away, away) < square(proxy.occlusion_reach_m);
}

// The share of the sphere that a cone with this form factor takes.
float cone_share(float form_factor) { return 0.5 - 0.5 * sqrt(saturate(1.0 - form_factor)); }

// As L1 harmonics, the constant first.
float4 occlusion_harmonics(Proxy proxy, float3 position) {
    float3 hidden = occlusion_vector(proxy, position);
    return float4(cone_share(length(hidden)), 0.5 * hidden);
}

#endif
