// The light of rectangles, discs, tubes and cuboids. Follows Heitz, Dupuy, Hill and Neubelt, "Real-Time
// Polygonal-Light Shading with Linearly Transformed Cosines". core/scene/src/area.rs is its twin.
#ifndef KAJO_AREA
#define KAJO_AREA

#include "lib/samplers.hlsli"
#include "lighting/lamps.hlsli"

// A disc is taken for a polygon of its area.
static const uint DISC_CORNERS = 16u;

// An area light, as one point sees it.
struct Area {
    float3 center;  // from that point
    float3 across;  // half of each edge
    float3 upward;
    float3 forward;  // zero but for a cuboid
    float3 front;    // a unit vector; a tube's and a cuboid's is towards the point
    uint flags;
};

Area area_of(Lamp lamp, float3 position) {
    Area area = {lamp.position - position, lamp.across.xyz * lamp.across.w, lamp.upward.xyz * lamp.upward.w, lamp.axis * lamp.half_depth_m, lamp.axis, lamp.flags};
    [branch] if ((lamp.flags & (IS_TUBE | IS_CUBOID)) != 0u) {
        float3 off_axis = lamp.across.xyz * dot(area.center, lamp.across.xyz) - area.center;
        area.front = off_axis * rsqrt(max(dot(off_axis, off_axis), 1e-12));
        // From any side, a tube looks like a rectangle.
        if ((lamp.flags & IS_TUBE) != 0u) area.upward = cross(lamp.across.xyz, area.front) * lamp.upward.w;
    }
    return area;
}

// An edge's term in Lambert's formula. The angle over its sine is Newton's ratio, at the half angle.
float3 edge_term(float3 from, float3 to) {
    from *= rsqrt(max(dot(from, from), 1e-20));
    to *= rsqrt(max(dot(to, to), 1e-20));
    float half_cosine = sqrt(max(0.5 + 0.5 * dot(from, to), 1e-7));
    return cross(from, to) * ((14.0 + half_cosine) / ((9.0 + 6.0 * half_cosine) * half_cosine));
}

// The vector form factor of a regular polygon, stretched to these axes. Its Z is the share of the cosine lobe that it covers.
float3 polygon_flux(float3 center, float3 across, float3 upward, uint corners) {
    [branch] if (center.z + abs(across.z) + abs(upward.z) <= 0.0) return 0.0;
    const float step_rad = 2.0 * PI / DISC_CORNERS;
    float2 turn = corners == 4u ? float2(0.0, 1.0) : float2(cos(step_rad), sin(step_rad));
    float2 place = corners == 4u ? float2(1.0, 1.0) : float2(sqrt(step_rad / sin(step_rad)), 0.0);
    float3 from = center + across * place.x + upward * place.y;
    // Where its outline goes under the horizon, and comes back.
    float4 crossings = 0.0;
    float3 sum = 0.0;
    [loop] for (uint i = 0u; i < corners; i++) {
        place = float2(place.x * turn.x - place.y * turn.y, place.x * turn.y + place.y * turn.x);
        float3 to = center + across * place.x + upward * place.y, cut = lerp(from, to, from.z / (from.z - to.z));
        if (from.z > 0.0 && to.z <= 0.0) crossings.xy = cut.xy;
        if (from.z <= 0.0 && to.z > 0.0) crossings.zw = cut.xy;
        [branch] if (max(from.z, to.z) > 0.0) sum += edge_term(from.z > 0.0 ? from : cut, to.z > 0.0 ? to : cut);
        from = to;
    }
    sum += edge_term(float3(crossings.xy, 0.0), float3(crossings.zw, 0.0));
    return sum * (sign(sum.z) / (2.0 * PI));
}

// `to_cosine` takes a lobe to the cosine one around +Z.
float3 area_flux(Area area, float3x3 to_cosine) {
    bool is_cuboid = (area.flags & IS_CUBOID) != 0u;
    float3 flux = 0.0;
    [loop] for (uint face = 0u; face < (is_cuboid ? 3u : 1u); face++) {
        float3 outwards = is_cuboid ? area.forward * -sign(dot(area.forward, area.center)) : 0.0, center = area.center + outwards;
        [branch] if (dot(center, is_cuboid ? outwards : area.front) < 0.0) {
            flux += polygon_flux(mul(to_cosine, center), mul(to_cosine, area.across), mul(to_cosine, area.upward), (area.flags & IS_DISC) != 0u ? DISC_CORNERS : 4u);
        }
        float3 next = area.across;
        area.across = area.upward;
        area.upward = area.forward;
        area.forward = next;
    }
    return flux;
}

// The fit is wrong in a lobe's tails. So the less of the lobe a light covers, the more of it is taken for a point light
// at the middle of that part, which the true BRDF reflects.
struct Highlight {
    float share;         // of the fitted lobe
    float fitted_share;  // what is left of that, times the lobe's albedo
    float3 to_light;
    float steradians;  // times the BRDF and the cosine
};

Highlight highlight_of(Area area, float3x3 to_cosine) {
    float3 flux = area_flux(area, to_cosine) + float3(0.0, 0.0, 1e-12);
    float3x3 adjugate = float3x3(cross(to_cosine[1], to_cosine[2]), cross(to_cosine[2], to_cosine[0]), cross(to_cosine[0], to_cosine[1]));
    float size = length(flux), volume = dot(to_cosine[0], adjugate[0]), pointed = saturate(1.4 - 2.0 * size);
    float3 way = mul(flux / size, adjugate) / volume;
    float stretch = rsqrt(dot(way, way));
    Highlight highlight = {flux.z, flux.z * (1.0 - pointed), way * stretch, pointed * PI * size * stretch * stretch * stretch / abs(volume)};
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
