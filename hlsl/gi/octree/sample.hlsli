// The irradiance octree's light at a point: find the brick by its hashed Morton key, and filter three textures.
// After Caurant and Lambert, "The lighting technology of Detroit: Become Human". core/gi/src/fixed.rs is
// its twin. The pool holds the zones, the portals and the table, as core/gi/src/layout/octree.rs lays them out.
#ifndef KAJO_GI_OCTREE_SAMPLE
#define KAJO_GI_OCTREE_SAMPLE

#include "gi/textures.hlsli"

static const uint ZONE_QUADS = 6u, PORTAL_QUADS = 4u;
static const uint DEEPEST_LEVEL = 10u, NO_BRICK = 0xFFFFFFFFu;
static const float SKY_FADE_M = 2.0;

// For each channel: the mean of the luminance times its direction, and then the plain mean.
struct LinearLight {
    float4 channels[3];
};

// The finest brick around a point.
struct Brick {
    uint index;
    uint level;
    float3 within;
};

uint spread_bits(uint bits) {
    bits = (bits | bits << 16) & 0x030000FFu;
    bits = (bits | bits << 8) & 0x0300F00Fu;
    bits = (bits | bits << 4) & 0x030C30C3u;
    return (bits | bits << 2) & 0x09249249u;
}

uint4 bucket_of(uint first, uint bits, uint folded, uint factor) {
    uint product = (folded & 0xFFFFFFu) * factor;
    return gi_quads[first + ((product ^ product << 11) >> (32u - bits))];
}

// A key is in one of two buckets, so a collision costs nothing.
uint brick_of(uint first, uint bits, uint key) {
    uint4 a = bucket_of(first, bits, key ^ key >> 15, 0x9E3779u), b = bucket_of(first, bits, key >> 7 ^ key << 3, 0x85EBCBu);
    return a.x == key ? a.y : a.z == key ? a.w : b.x == key ? b.y : b.z == key ? b.w : NO_BRICK;
}

// Most surfaces lie in the finest level, so that is tried first. Halving the rest takes at most four more tries.
Brick find_brick(GiGrid grid, uint zone, float3 position, float3 normal) {
    float4 root = asfloat(gi_quads[ZONE_QUADS * zone + 4u]);
    uint4 table = gi_quads[ZONE_QUADS * zone + 5u];
    float3 in_root = clamp((position + normal * asfloat(gi_quads[ZONE_QUADS * zone + 3u].w) - root.xyz) / root.w, 0.0, 0.999999);
    uint3 node = uint3(in_root * float(1u << DEEPEST_LEVEL));
    uint deepest_key = spread_bits(node.x) | spread_bits(node.y) << 1 | spread_bits(node.z) << 2 | 1u << (3u * DEEPEST_LEVEL);
    uint first = ZONE_QUADS * grid.counts.x + PORTAL_QUADS * grid.counts.y + table.y;

    Brick brick = (Brick)0;
    int least = 0, most = int(table.x), level = most;
    [loop] do {
        uint index = brick_of(first, table.z, deepest_key >> (3u * ((DEEPEST_LEVEL - uint(level)) & 15u)));
        if (index != NO_BRICK) {
            brick.index = index;
            brick.level = uint(level);
            least = level + 1;
        } else {
            most = level - 1;
        }
        level = (least + 3 * most + 3) >> 2;
    } while (least <= most);
    brick.within = frac(in_root * float(1u << brick.level));
    return brick;
}

// Bricks lie 32 by 32 in a layer.
uint3 brick_corner(uint index) { return 3u * uint3(index & 31u, (index >> 5) & 31u, (index >> 10) & 255u); }

LinearLight zone_light(GiGrid grid, uint zone, float3 position, float3 normal) {
    Brick brick = find_brick(grid, zone, position, normal);
    float3 place = float3(brick_corner(brick.index)) + 0.5 + 2.0 * brick.within;
    LinearLight light;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) light.channels[channel] = gi_filtered(grid, channel, place);
    return light;
}

// How far outside a zone's or a portal's box a point of its frame is, along each axis.
float3 outside_box(uint quad, float3 local) { return abs(local) - asfloat(gi_quads[quad + 3u].xyz); }

float outside_zone_m(uint zone, float3 position) {
    float3 outside = outside_box(ZONE_QUADS * zone, to_frame(ZONE_QUADS * zone, float4(position, 1.0)));
    return max(outside.x, max(outside.y, outside.z));
}

// The zone that a point is in, and one beyond a portal with its share.
struct ZoneBlend {
    uint own;
    uint other;
    float other_share;
};

ZoneBlend zones_at(GiGrid grid, float3 position, float3 normal) {
    ZoneBlend blend = { grid.counts.x - 1u, 0u, 0.0 };
    [loop] for (uint zone = grid.counts.x - 1u; zone > 0u; zone--) blend.own = outside_zone_m(zone - 1u, position) <= 0.0 ? zone - 1u : blend.own;
    [loop] for (uint portal = 0u; portal < grid.counts.y; portal++) {
        uint quad = ZONE_QUADS * grid.counts.x + PORTAL_QUADS * portal, back = gi_quads[quad + 3u].w & 0xFFFFu, front = gi_quads[quad + 3u].w >> 16;
        float3 local = to_frame(quad, float4(position, 1.0)), outside = outside_box(quad, local);
        [branch] if (outside.z >= 0.0 || (blend.own != back && blend.own != front)) continue;
        // Near the portal's plane, a surface takes the light of the zone that it faces.
        float per_m = 1.0 / asfloat(gi_quads[quad + 3u].z), along = local.z * per_m;
        float toward = 0.5 * (along + to_frame(quad, float4(normal, 0.0)).z * (1.0 - abs(along)));
        float share = saturate(1.0 - max(outside.x, outside.y) * per_m) * (0.5 + (blend.own == back ? toward : -toward));
        blend.other = share > blend.other_share ? (blend.own == back ? front : back) : blend.other;
        blend.other_share = max(blend.other_share, share);
    }
    return blend;
}

// After Geomerics, "Reconstructing Diffuse Lighting from Spherical Harmonic Data", along two unit vectors.
float2 reconstruct(float4 light, float3 first, float3 second) {
    float length_squared = max(dot(light.xyz, light.xyz), 1e-24), per_length = rsqrt(length_squared);
    float focus = saturate(length_squared * per_length / max(light.w, 1e-12));
    float2 facing = max(float2(dot(light.xyz, first), dot(light.xyz, second)) * (0.5 * per_length) + 0.5, 1e-6);
    // With p = 1 + 2 focus and a = (1 - focus) / (1 + focus), the peak (1 - a)(p + 1) is 4 focus.
    return light.w * ((1.0 - focus) / (1.0 + focus) + 4.0 * focus * pow(facing, 1.0 + 2.0 * focus));
}

GiSample sample_octree(GiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    position = nearer_the_eye(grid, position);
    LinearLight light;
    // With one zone, its constants are the same for the whole wave, and cost nothing.
    [branch] if (grid.counts.x == 1u) {
        light = zone_light(grid, 0u, position, normal);
    } else {
        ZoneBlend blend = zones_at(grid, position, normal);
        light = zone_light(grid, blend.own, position, normal);
        [branch] if (blend.other_share > 0.0) {
            LinearLight other = zone_light(grid, blend.other, position, normal);
            [unroll] for (uint i = 0u; i < 3u; i++) light.channels[i] = lerp(light.channels[i], other.channels[i], blend.other_share);
        }
    }
    GiSample gi = (GiSample)0;
    gi.sky_share = saturate(outside_zone_m(grid.counts.x - 1u, position) / SKY_FADE_M);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        float scale = grid.unit_nits * (1.0 - gi.sky_share);
        float2 nits = reconstruct(light.channels[channel], first, second) * scale;
        gi.diffuse_nits[channel] = nits.x;
        gi.reflected_nits[channel] = nits.y;
        gi.mean_nits[channel] = light.channels[channel].w * scale;
    }
    return gi;
}

#endif
