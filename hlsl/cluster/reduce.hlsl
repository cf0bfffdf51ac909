// Reduces the 16 MSAA samples of each 2x2 block to four that keep its surfaces, and records which of
// the four lights each sample. A quad of lanes does one block, and a set of samples is a 16-bit mask.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program CLUSTER_FIRST: compute=reduce
// program CLUSTER_AVERAGE: compute=reduce AVERAGE=1
#include "cluster/motion.hlsli"
#include "lib/portable.hlsli"
#include "lib/surface.hlsli"
#include "lib/wave.hlsli"

Texture2DMS<float> sample_depth;
Texture2DMS<float2> sample_normal;
Texture2DMS<float4> sample_material;
Texture2DMS<float2> sample_motion;
FORMAT(r8) RWTexture2D<float> offsets;
FORMAT(r32f) RWTexture2D<float> depth;
FORMAT(rg32ui) RWTexture2D<uint2> surfaces;
FORMAT(rg16f) RWTexture2D<float2> motion;

// In the hash's octahedral units: about 20°.
static const float NORMAL_TOLERANCE = 0.15;
// Keeps a sample of another material further than any normal can be.
static const float ID_SPACING = 4.0;

// A sample's hash is its normal, with its material id added to x, and its depth. Hashes are compared with
// a tolerance, not quantized, so that no surface is split by lying across a quantization step.
static float3 hashes[4];

float3 block_hash(uint sample_id, uint lane) {
    bool is_odd = (sample_id & 1u) != 0u;
    float3 own = (sample_id & 2u) != 0u ? (is_odd ? hashes[3] : hashes[2]) : (is_odd ? hashes[1] : hashes[0]);
    return quad_pick(own, (sample_id >> 2 & 3u) == lane);
}

uint first_preferring(uint set, uint preferred) { return firstbitlow((set & preferred) != 0u ? set & preferred : set); }

// Scales a difference in depth to one in the normal: twice what a plane of this slope changes from corner
// to corner is just tolerated.
float depth_weight(float3 hash, float3 ray) {
    float2 folded = float2(frac(hash.x * (1.0 / ID_SPACING)) * ID_SPACING, hash.y) * 2.0 - 1.0;
    float facing = abs(dot(float3(folded, 1.0 - abs(folded.x) - abs(folded.y)), ray));
    float stored_per_slope = IS_ORTHOGRAPHIC ? 1.0 / (view.far_m - view.near_m) : hash.z;
    return max(facing, 0.04) / (stored_per_slope * view.pixel_to_slope.x * (4.0 / NORMAL_TOLERANCE));
}

// Splits the drawn samples into up to four surfaces. Each new one is led by the sample that is least like
// the leaders so far, so a wire gets its place before a normal map's bumps do. A sample joins its nearest leader.
uint4 find_surfaces(bool4 is_drawn, uint drawn, uint leader, uint lane, float3 ray) {
    // The distance to that leader, with the leader's number and the sample's in its six lowest bits.
    uint4 nearest = is_drawn ? asuint(1e30) : 0u;
    bool is_new = drawn != 0u;
    [unroll] for (uint surface = 0u; surface < 4u; surface++) {
        [branch] if (WaveActiveAnyTrue(is_new)) {
            float3 hash = block_hash(leader, lane);
            float weight = depth_weight(hash, ray);
            uint4 distances;
            [unroll] for (uint i = 0u; i < 4u; i++) {
                float3 apart = abs(hashes[i] - hash);
                distances[i] = asuint(max(apart.x + apart.y, apart.z * weight)) & ~63u | (surface << 4 | i);
            }
            nearest = is_new ? min(nearest, distances) : nearest;
            uint farthest = max(max(nearest.x, nearest.y), max(nearest.z, nearest.w)) | lane << 2;
            farthest = max(farthest, QuadReadAcrossX(farthest));
            leader = max(farthest, QuadReadAcrossY(farthest));
            is_new = leader > asuint(NORMAL_TOLERANCE);
        }
    }
    // Each sample's number as two planes of bits: the low ones, and from bit 16 the high ones.
    uint4 spread = (nearest & 0x30u) * (0x8001u << uint4(0u, 1u, 2u, 3u)) & 0x10001u << uint4(4u, 5u, 6u, 7u);
    uint planes = quad_or((spread.x | spread.y | spread.z | spread.w) >> 4 << (4u * lane)), low = planes, high = planes >> 16;
    return uint4(~low & ~high, low & ~high, ~low & high, low & high) & drawn;
}

uint surface_holding(uint4 found, uint sample_bit) {
    uint4 holds = found & sample_bit;
    return holds.x != 0u ? found.x : holds.y != 0u ? found.y : holds.z != 0u ? found.z : holds.w != 0u ? found.w : 0u;
}

// Gives each surface that no pixel has kept to a pixel that is empty or holds a duplicate.
// Returns the sample that this lane's pixel keeps, as a bit.
uint reassign(uint4 found, uint source, uint lane, bool is_inside) {
    uint own_samples = 15u << (4u * lane);
    // The first surface is led by a sample that is kept.
    [unroll] for (uint surface = 1u; surface < 4u; surface++) {
        uint wanted = found[surface], kept = quad_or(source);
        bool is_missing = wanted != 0u && (wanted & kept) == 0u;
        [branch] if (WaveActiveAnyTrue(is_missing)) {
            bool is_spare = is_inside && countbits(surface_holding(found, source) & kept) != 1u;
            // A pixel that the surface touches bids in the low four bits, so light stays near its place.
            uint bid = is_spare ? ((wanted & own_samples) != 0u ? 1u : 16u) << lane : 0u;
            uint bids = quad_or(bid);
            if (is_missing && is_spare && bid == (bids & (0u - bids))) source = 1u << first_preferring(wanted, own_samples);
        }
    }
    return source;
}

// For each of this lane's samples, the nearest pixel that holds its surface.
uint choose_offsets(uint held, uint lane) {
    uint4 holds = uint4(held, QuadReadAcrossX(held), QuadReadAcrossY(held), QuadReadAcrossDiagonal(held)) >> (4u * lane);
    // Of two that hold it, the one that lies along the edge shows the same part of a curved surface.
    float2 sum = hashes[0].xy + hashes[1].xy + hashes[2].xy + hashes[3].xy;
    if (dot(abs(sum - QuadReadAcrossY(sum)), 1.0) < dot(abs(sum - QuadReadAcrossX(sum)), 1.0)) holds.y &= ~holds.z;
    uint across = ~holds.x & (holds.y | ~holds.z & holds.w), down = ~holds.x & ~holds.y & (holds.z | holds.w);
    // Interleaves the four bits of each.
    uint bits = (across & 15u) | (down & 15u) << 8;
    bits = (bits | bits << 2) & 0x3333u;
    bits = (bits | bits << 1) & 0x5555u;
    return (bits | bits >> 7) & 255u;
}

struct Reduced {
    float4 normal_motion;
    float4 material_depth;
    float2 in_block_px;
};

Reduced load_sample(uint2 block, uint sample_id) {
    uint2 in_block = quad_lane_offset(sample_id >> 2), pixel = block + in_block;
    uint index = sample_id & 3u;
    Reduced loaded;
    loaded.normal_motion = float4(sample_normal.Load(pixel, index), sample_motion.Load(pixel, index));
    loaded.material_depth = float4(sample_material.Load(pixel, index).xyz, sample_depth.Load(pixel, index));
    loaded.in_block_px = float2(in_block) + 0.5 + sample_offset_px(index);
    return loaded;
}

Reduced average_samples(uint2 block, uint samples) {
    Reduced mean = (Reduced)0;
    float3 normal = 0.0;
    float share = 1.0 / countbits(samples);
    for (; samples != 0u; samples &= samples - 1u) {
        Reduced one = load_sample(block, firstbitlow(samples));
        one.normal_motion.zw = motion_of(one.normal_motion.zw, float2(block) + one.in_block_px, one.material_depth.w);
        normal += from_octahedron(one.normal_motion.xy * 2.0 - 1.0);
        mean.normal_motion += one.normal_motion * share;
        mean.material_depth += one.material_depth * share;
        mean.in_block_px += one.in_block_px * share;
    }
    mean.normal_motion.xy = to_octahedron(normal) * 0.5 + 0.5;
    return mean;
}

// The samples of the block whose offsets point at this lane's pixel.
uint samples_lit_here(uint pixel_offsets, uint lane) {
    uint4 all_offsets = uint4(pixel_offsets, QuadReadAcrossX(pixel_offsets), QuadReadAcrossY(pixel_offsets), QuadReadAcrossDiagonal(pixel_offsets));
    uint samples = 0u;
    [unroll] for (uint offset = 0u; offset < 4u; offset++) {
        [unroll] for (uint i = 0u; i < 4u; i++) {
            if ((all_offsets[offset] >> (2u * i) & 3u) == offset) samples |= 1u << (4u * (lane ^ offset) + i);
        }
    }
    return samples;
}

void store_sky(uint2 pixel, float3 ray) {
    float4 direction = float4(to_scene(ray), 0.0);
    depth[pixel] = SKY_DEPTH;
    surfaces[pixel] = pack_surface(0.5, 0.0, float2(pixel & 1u) + 0.5);
    float2 turned = motion_between(mul(view.scene_to_clip, direction).xyw, mul(view.previous_scene_to_clip, direction).xyw);
    // Parallel rays all see one point of the sky.
    motion[pixel] = IS_ORTHOGRAPHIC ? float2(0.0, 0.0) : turned;
}

[numthreads(64, 1, 1)]
void reduce(uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint2 pixel = quad_pixel(group.xy, index), block = pixel & ~1u;
    uint lane = index & 3u;
    bool is_inside = is_on_screen(pixel);
    float3 ray = view_ray(float2(pixel) + 0.5);

    // The sky needs no light, so its samples take no part.
    int2 loaded = min(pixel, uint2(view.size) - 1u);
    bool4 is_drawn;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float2 normal = sample_normal.Load(loaded, i);
        float id = round(sample_material.Load(loaded, i).w * 255.0);
        hashes[i] = float3(normal.x + id * ID_SPACING, normal.y, sample_depth.Load(loaded, i));
        is_drawn[i] = is_inside && hashes[i].z > 0.0;
    }
    uint4 bits = is_drawn ? uint4(1u, 2u, 4u, 8u) : 0u;
    uint own_drawn = bits.x | bits.y | bits.z | bits.w;
    // Each pixel keeps the same sample. The talk's corners make a bright edge differ from one row to the next.
    uint source = (own_drawn & (0u - own_drawn)) << (4u * lane);
    uint drawn_and_kept = quad_or(own_drawn << (4u * lane) | source << 16);
    uint4 found = find_surfaces(is_drawn, drawn_and_kept & 0xFFFFu, firstbitlow(drawn_and_kept >> 16), lane, ray);

    uint pixel_offsets = 0u, held = source != 0u ? found.x : 0u;
    [branch] if (WaveActiveAnyTrue(found.y != 0u)) {
        [branch] if (constants.reassign != 0u) source = reassign(found, source, lane, is_inside);
        held = surface_holding(found, source);
        [branch] if (constants.reassign != 0u) pixel_offsets = choose_offsets(held, lane);
    }
#ifdef AVERAGE
    uint averaged = samples_lit_here(pixel_offsets, lane) & held;
#endif

    if (!is_inside) return;
    offsets[pixel] = pixel_offsets / 255.0;
    if (source == 0u) {
        store_sky(pixel, ray);
        return;
    }
#ifdef AVERAGE
    Reduced reduced = average_samples(block, averaged | source);
#else
    Reduced reduced = load_sample(block, firstbitlow(source));
    // A pixel that lies wholly on its surface is lit at its centre, where its samples' mean depth is.
    if ((held >> (4u * lane) & 15u) == 15u) {
        reduced.material_depth.w = 0.25 * (hashes[0].z + hashes[1].z + hashes[2].z + hashes[3].z);
        reduced.in_block_px = float2(pixel & 1u) + 0.5;
    }
    reduced.normal_motion.zw = motion_of(reduced.normal_motion.zw, float2(block) + reduced.in_block_px, reduced.material_depth.w);
#endif
    depth[pixel] = min(depth_of(reduced.material_depth.w), 0.5 * SKY_DEPTH);
    surfaces[pixel] = pack_surface(reduced.normal_motion.xy, reduced.material_depth.xyz, reduced.in_block_px);
    motion[pixel] = reduced.normal_motion.zw;
}
