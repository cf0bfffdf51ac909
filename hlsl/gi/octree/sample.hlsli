// The irradiance octree's light at a point: find the brick by its hashed Morton key, and filter three textures.
// After Caurant and Lambert, "The lighting technology of Detroit: Become Human". core/gi/src/lookup/fixed.rs is
// its twin. The pool holds each coordinate's bits spread out for a Morton key, and then the zones, the portals and
// the table of core/gi/src/layout/octree.rs. In place of a brick's index, that has its first texel, a byte an axis.
#ifndef KAJO_GI_OCTREE_SAMPLE
#define KAJO_GI_OCTREE_SAMPLE

#include "gi/textures.hlsli"

static const uint KAJO_MORTON_QUADS = (1u << KAJO_DEEPEST_LEVEL) / 4u;
static const uint KAJO_NO_BRICK = 0xFFFFFFFFu;

// For each channel: the mean of the luminance times its direction, and then the plain mean.
struct KajoShL1 {
    float4 channels[3];
};

// The finest brick around a point.
struct KajoBrick {
    uint first_texel;
    uint level;
    float3 within;
};

uint kajo_zone_quad(uint zone) { return KAJO_MORTON_QUADS + KAJO_ZONE_QUADS * zone; }
uint kajo_portal_quad(KajoGiGrid grid, uint portal) { return kajo_zone_quad(grid.counts.x) + KAJO_PORTAL_QUADS * portal; }

// A key is in one of two buckets, so a collision costs nothing.
uint kajo_brick_of(uint first, uint bits, uint deepest_key, uint level) {
    uint key = deepest_key >> (3u * ((KAJO_DEEPEST_LEVEL - level) & 15u)), hash = key * 0x9E3779B1u;
    uint4 a = kajo_gi_quads[first + (hash >> (32u - bits))], b = kajo_gi_quads[first + (((hash & 0xFFFFFFu) * 0x85EBCBu) >> (32u - bits))];
    return a.x == key ? a.y : a.z == key ? a.w : b.x == key ? b.y : b.z == key ? b.w : KAJO_NO_BRICK;
}

// Most surfaces lie in the finest level, so that is tried first. Halving the rest takes at most four more tries.
KajoBrick kajo_find_brick(KajoGiGrid grid, uint zone, float3 position, float3 normal) {
    const float NODES = float(1u << KAJO_DEEPEST_LEVEL);
    float4 root = asfloat(kajo_gi_quads[kajo_zone_quad(zone) + 4u]);
    uint4 table = kajo_gi_quads[kajo_zone_quad(zone) + 5u];
    float3 lifted = position + normal * asfloat(kajo_gi_quads[kajo_zone_quad(zone) + 3u].w);
    float3 place = clamp((lifted - root.xyz) * (root.w * NODES), 0.0, 0.999999 * NODES);
    uint3 node = uint3(place);
    uint deepest_key = kajo_gi_words[node.x] | kajo_gi_words[node.y] << 1 | kajo_gi_words[node.z] << 2 | 1u << (3u * KAJO_DEEPEST_LEVEL);
    uint first = kajo_portal_quad(grid, grid.counts.y) + table.y;

    KajoBrick brick;
    brick.first_texel = kajo_brick_of(first, table.z, deepest_key, table.x);
    brick.level = table.x;
    [branch] if (brick.first_texel == KAJO_NO_BRICK) {
        int least = 0, most = int(table.x) - 1, level = most;
        [loop] while (least <= most) {
            uint found = kajo_brick_of(first, table.z, deepest_key, uint(level));
            if (found != KAJO_NO_BRICK) {
                brick.first_texel = found;
                brick.level = uint(level);
                least = level + 1;
            } else {
                most = level - 1;
            }
            level = (least + 3 * most + 3) >> 2;
        }
    }
    brick.within = frac(place * asfloat((brick.level + 127u - KAJO_DEEPEST_LEVEL) << 23));
    return brick;
}

KajoShL1 kajo_zone_light(KajoGiGrid grid, uint zone, float3 position, float3 normal) {
    KajoBrick brick = kajo_find_brick(grid, zone, position, normal);
    float3 place = kajo_unsigned_bytes(brick.first_texel).xyz + (0.5 + 2.0 * brick.within);
    KajoShL1 light;
    [unroll] for (uint channel = 0u; channel < 3u; channel++) light.channels[channel] = kajo_gi_filtered(grid, channel, place);
    return light;
}

// How far outside a zone's or a portal's box a point of its frame is, along each axis.
float3 kajo_outside_box(uint quad, float3 local) { return abs(local) - asfloat(kajo_gi_quads[quad + 3u].xyz); }

bool kajo_is_in_zone(uint zone, float3 position) {
    float3 outside = kajo_outside_box(kajo_zone_quad(zone), kajo_to_frame(kajo_zone_quad(zone), float4(position, 1.0)));
    return max(outside.x, max(outside.y, outside.z)) <= 0.0;
}

// The last zone is square with the bake's axes, so its frame only moves a point.
float kajo_open_sky_share(KajoGiGrid grid, float3 position) {
    uint quad = kajo_zone_quad(grid.counts.x - 1u);
    float3 outside = kajo_outside_box(quad, position + asfloat(uint3(kajo_gi_quads[quad].w, kajo_gi_quads[quad + 1u].w, kajo_gi_quads[quad + 2u].w)));
    return saturate(max(outside.x, max(outside.y, outside.z)) / KAJO_SKY_FADE_M);
}

// The zone that a point is in, and one beyond a portal with its share.
struct KajoZoneBlend {
    uint own;
    uint other;
    float other_share;
};

KajoZoneBlend kajo_zones_at(KajoGiGrid grid, float3 position, float3 normal) {
    KajoZoneBlend blend = { grid.counts.x - 1u, 0u, 0.0 };
    [loop] for (uint zone = 0u; zone + 1u < grid.counts.x; zone++) {
        [branch] if (kajo_is_in_zone(zone, position)) {
            blend.own = zone;
            break;
        }
    }
    [loop] for (uint portal = 0u; portal < grid.counts.y; portal++) {
        uint quad = kajo_portal_quad(grid, portal), back = kajo_gi_quads[quad + 3u].w & 0xFFFFu, front = kajo_gi_quads[quad + 3u].w >> 16;
        float3 local = kajo_to_frame(quad, float4(position, 1.0)), outside = kajo_outside_box(quad, local);
        [branch] if (outside.z >= 0.0 || (blend.own != back && blend.own != front)) continue;
        // Near the portal's plane, a surface takes the light of the zone that it faces.
        float per_m = 1.0 / asfloat(kajo_gi_quads[quad + 3u].z), along = local.z * per_m;
        float toward = 0.5 * (along + kajo_to_frame(quad, float4(normal, 0.0)).z * (1.0 - abs(along)));
        float share = saturate(1.0 - max(outside.x, outside.y) * per_m) * (0.5 + (blend.own == back ? toward : -toward));
        blend.other = share > blend.other_share ? (blend.own == back ? front : back) : blend.other;
        blend.other_share = max(blend.other_share, share);
    }
    return blend;
}

// The light along two unit vectors, over four times its mean. `reconstruct` in core/gi/src/layout/octree.rs explains it.
float2 kajo_reconstruct_l1(float4 light, float3 first, float3 second) {
    float length_squared = dot(light.xyz, light.xyz), per_product = rsqrt(length_squared * light.w * light.w + 1e-36);
    float focus = saturate(length_squared * per_product);
    float2 away = float2(dot(light.xyz, first), dot(light.xyz, second)) * (0.5 * per_product * light.w) - 0.5;
    float2 series = 1.0 + away * (2.0 * focus + away * (focus * (2.0 * focus - 1.0)));
    float even = 0.25 + focus * (focus * (5.0 / 12.0 - focus / 6.0) - 0.5);
    return saturate(even + focus * (series + series * away));
}

KajoGiSample kajo_sample_octree(KajoGiGrid grid, float3 position, float3 normal, float3 first, float3 second) {
    position = kajo_nearer_the_eye(grid, position);
    KajoShL1 light;
    // With one zone, its constants are the same for the whole wave, and cost nothing.
    [branch] if (grid.counts.x == 1u) {
        light = kajo_zone_light(grid, 0u, position, normal);
    } else {
        KajoZoneBlend blend = kajo_zones_at(grid, position, normal);
        light = kajo_zone_light(grid, blend.own, position, normal);
        [branch] if (blend.other_share > 0.0) {
            KajoShL1 other = kajo_zone_light(grid, blend.other, position, normal);
            [unroll] for (uint i = 0u; i < 3u; i++) light.channels[i] = lerp(light.channels[i], other.channels[i], blend.other_share);
        }
    }
    KajoGiSample gi = (KajoGiSample)0;
    gi.sky_share = kajo_open_sky_share(grid, position);
    [unroll] for (uint channel = 0u; channel < 3u; channel++) {
        gi.mean_nits[channel] = light.channels[channel].w * (grid.unit_nits * (1.0 - gi.sky_share));
        float2 nits = kajo_reconstruct_l1(light.channels[channel], first, second) * (4.0 * gi.mean_nits[channel]);
        gi.diffuse_nits[channel] = nits.x;
        gi.reflected_nits[channel] = nits.y;
    }
    return gi;
}

#endif
