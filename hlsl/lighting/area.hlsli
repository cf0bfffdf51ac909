// The light of rectangles, discs, tubes and cuboids. Follows Heitz, Dupuy, Hill and Neubelt, "Real-Time
// Polygonal-Light Shading with Linearly Transformed Cosines". core/scene/src/area.rs is its twin.
#ifndef KAJO_AREA
#define KAJO_AREA

#include "lib/samplers.hlsli"
#include "lib/shared_exponent.hlsli"
#include "lighting/lamps.hlsli"

// A disc is taken for a polygon of its area.
static const uint DISC_CORNERS = 16u;

// An area light, as one point sees it. All else is derived where it is used, as holding it would spill. A compiler keeps
// a value if an earlier line has it, so the steps of lighting lie in branches side by side, and not within each other.
struct Area {
    uint lamp;
    float3 seen_from;
};

// For each turn of a loop. Intel's compiler derives all that it can before a loop, unless the position seems to change.
Area area_anew(uint lamp, inout float3 position) {
    position += lamps[lamp].zero;
    Area area = {lamp, position};
    return area;
}

float3 center_of(Area area) { return lamps[area.lamp].position - area.seen_from; }
float3 half_size_of(Area area) { return float3(lamps[area.lamp].across.w, lamps[area.lamp].upward.w, lamps[area.lamp].half_depth_m); }

// Its unit axes, as rows.
float3x3 axes_of(Area area) {
    float3 across = lamps[area.lamp].across.xyz, upward = lamps[area.lamp].upward.xyz;
    // From any side, a tube looks like a rectangle.
    [branch] if ((lamps[area.lamp].flags & IS_TUBE) != 0u) {
        upward = cross(center_of(area), across);
        upward *= rsqrt(max(dot(upward, upward), 1e-12));
    }
    return float3x3(across, upward, cross(across, upward));
}

// Pre-exposed. `seen` is the share of it that reaches the point, as RGB9E5.
float3 luminance_of(Area area, uint seen) { return lamps[area.lamp].candela * unpack_texel(seen) * (lamps[area.lamp].per_m2 * exposure[0].scale); }

bool faces_point(Area area) { return (lamps[area.lamp].flags & (IS_TUBE | IS_CUBOID)) != 0u || dot(center_of(area), lamps[area.lamp].axis) < 0.0; }

// An edge's term in Lambert's formula. The angle over its sine is Newton's ratio, at the half angle.
float3 edge_term(float3 from, float3 to) {
    from *= rsqrt(max(dot(from, from), 1e-20));
    to *= rsqrt(max(dot(to, to), 1e-20));
    float half_cosine = sqrt(max(0.5 + 0.5 * dot(from, to), 1e-7));
    return cross(from, to) * ((14.0 + half_cosine) / ((9.0 + 6.0 * half_cosine) * half_cosine));
}

// Adds the vector form factor of a regular polygon, stretched to these axes, times 2π. Its Z is the share of the cosine
// lobe that it covers. It is mirrored if its outline would otherwise run clockwise.
void add_polygon(inout float3 sum, float3 center, float3 across, float3 upward, float2 half_m, uint corners, bool is_mirrored) {
    const float step_rad = 2.0 * PI / DISC_CORNERS;
    float2 turn = corners == 4u ? float2(0.0, 1.0) : float2(cos(step_rad), sin(step_rad));
    float2 place = corners == 4u ? float2(1.0, 1.0) : float2(sqrt(step_rad / sin(step_rad)), 0.0);
    float3 from = center + across * (place.x * half_m.x) + upward * ((is_mirrored ? -place.y : place.y) * half_m.y);
    // Where its outline last crossed the horizon.
    float2 crossing = 0.0;
    [loop] for (uint i = 0u; i < corners; i++) {
        place = float2(place.x * turn.x - place.y * turn.y, place.x * turn.y + place.y * turn.x);
        float3 to = center + across * (place.x * half_m.x) + upward * ((is_mirrored ? -place.y : place.y) * half_m.y), end = to;
        [branch] if (from.z > 0.0 != to.z > 0.0) {
            float3 cut = float3(lerp(from.xy, to.xy, from.z / (from.z - to.z)), 0.0);
            sum.z += edge_term(float3(crossing, 0.0), cut).z * (to.z > 0.0 ? 1.0 : -1.0);
            crossing = cut.xy;
            if (to.z > 0.0) from = cut;
            else end = cut;
        }
        [branch] if (max(from.z, end.z) > 0.0) sum += edge_term(from, end);
        from = to;
    }
}

// The light's unit axes, as rows, and its centre along them, in the space where a lobe is the cosine one around +Z.
struct Warped {
    float3x3 axes;
    float3 center;
};

Warped warp(Area area, float3x3 to_cosine) {
    float3x3 axes = axes_of(area);
    Warped warped = {mul(axes, transpose(to_cosine)), mul(axes, center_of(area))};
    return warped;
}

// A cuboid's faces take turns by rotating the axes, which three turns restore.
float3 area_flux(Area area, inout Warped warped) {
    uint flags = lamps[area.lamp].flags;
    bool is_mirrored = determinant(warped.axes) < 0.0;
    float3 half_m = half_size_of(area), flux = 0.0;
    [loop] for (uint face = 0u; face < ((flags & IS_CUBOID) != 0u ? 3u : 1u); face++) {
        float ahead = warped.center.z - clamp(warped.center.z, -half_m.z, half_m.z);
        float3 center = mul(float3(warped.center.xy, ahead), warped.axes);
        [branch] if (ahead != 0.0 && center.z + dot(abs(float2(warped.axes[0].z, warped.axes[1].z)), half_m.xy) > 0.0) {
            add_polygon(flux, center, warped.axes[0], warped.axes[1], half_m.xy, (flags & IS_DISC) != 0u ? DISC_CORNERS : 4u, ahead < 0.0 != is_mirrored);
        }
        [branch] if ((flags & IS_CUBOID) != 0u) {
            warped.axes = float3x3(warped.axes[1], warped.axes[2], warped.axes[0]);
            warped.center = warped.center.yzx;
            half_m = half_m.yzx;
        }
    }
    return float3(flux.xy / (2.0 * PI), max(flux.z / (2.0 * PI), 1e-12));
}

// The fit is wrong in a lobe's tails. So the less of the lobe a light covers, the more of it is taken for a point light
// at the middle of that part, which the true BRDF reflects.
struct Highlight {
    float fitted_share;  // what is left of its share of the fitted lobe, times the lobe's albedo
    float3 to_light;
    float steradians;  // times the BRDF and the cosine
};

Highlight highlight_of(Area area, Warped warped, float3 flux) {
    float3x3 adjugate = float3x3(cross(warped.axes[1], warped.axes[2]), cross(warped.axes[2], warped.axes[0]), cross(warped.axes[0], warped.axes[1]));
    float size = length(flux), volume = dot(warped.axes[0], adjugate[0]), pointed = saturate(1.4 - 2.0 * size);
    float3 way = mul(mul(adjugate, flux / (size * volume)), axes_of(area));
    float stretch = rsqrt(dot(way, way));
    Highlight highlight = {flux.z * (1.0 - pointed), way * stretch, pointed * PI * size * stretch * stretch * stretch / abs(volume)};
    return highlight;
}

// Of a GGX lobe. The table's columns are the root of 1 - n·v, and passes/examples/fit_ltc.rs says what it holds.
float3x3 ggx_to_cosine(Texture2D<float4> table, float3 normal, float3 to_eye, float alpha) {
    float2 size;
    table.GetDimensions(size.x, size.y);
    float cosine = saturate(abs(dot(normal, to_eye)));
    float4 fit = table.SampleLevel(linear_clamp, (sqrt(float2(1.0 - cosine, alpha)) * (size - 1.0) + 0.5) / size, 0.0);
    float3 level = normal * dot(normal, to_eye) - to_eye + 1e-5 * basis_around(normal)[0];
    float3 ahead = normalize(level);
    float angle = acos(cosine) + fit.z * alpha;
    float3 axis = normal * cos(angle) + ahead * sin(angle), under = ahead * cos(angle) - normal * sin(angle);
    return float3x3(under / (fit.x * alpha), cross(normal, ahead) / (fit.y * alpha), axis + under * fit.w);
}

#endif
