// Reduces the 16 MSAA samples of each 2x2 block to four that keep its surfaces, and records which of
// the four lights each sample. A quad of lanes does one block, and a set of samples is a 16-bit mask.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program CLUSTER_FIRST: compute=reduce
// program CLUSTER_AVERAGE: compute=reduce AVERAGE=1
#include "lib/portable.hlsli"
#include "lib/surface.hlsli"
#include "lib/wave.hlsli"

struct ClusterConstants {
    uint reassign;
};

[[vk::push_constant]] ConstantBuffer<ClusterConstants> constants;
Texture2DMS<float> sample_depth;
Texture2DMS<float2> sample_normal;
Texture2DMS<float4> sample_material;
Texture2DMS<float2> sample_motion;
FORMAT(r8) RWTexture2D<float> offsets;
FORMAT(r32f) RWTexture2D<float> depth;
FORMAT(rg32ui) RWTexture2D<uint2> surfaces;
FORMAT(rg16f) RWTexture2D<float2> motion;

// In the standard pattern, sample n of lane n is the one nearest the block's corner.
static const uint CORNERS = 0x8421u;
// In the hash's octahedral units: about 20°, then about 70°.
static const float FINE_NORMAL_TOLERANCE = 0.15;
static const float COARSE_NORMAL_TOLERANCE = 0.45;

// A sample's hash is its normal, material id and depth. Hashes are compared with a tolerance, not
// quantized, so that no surface is split by lying across a quantization step.
static float4 hashes[4];

float4 own_hash(uint index) {
    return (index & 2u) != 0u ? ((index & 1u) != 0u ? hashes[3] : hashes[2]) : ((index & 1u) != 0u ? hashes[1] : hashes[0]);
}

float4 block_hash(uint sample_id) { return quad_read(own_hash(sample_id), (sample_id >> 2) & 3u); }

uint first_preferring(uint set, uint preferred) { return firstbitlow((set & preferred) != 0u ? set & preferred : set); }

// Splits `samples` into up to four surfaces, each led by its first sample, `kept` ones before others.
uint4 find_surfaces(uint samples, uint kept, uint lane, float3 ray, float normal_tolerance) {
    uint4 found = 0u;
    [unroll] for (uint surface = 0u; surface < 4u; surface++) {
        [branch] if (WaveActiveAnyTrue(samples != 0u)) {
            float4 leader = block_hash(first_preferring(samples, kept));
            float facing = abs(dot(from_octahedron(leader.xy * 2.0 - 1.0), ray));
            // Twice what a plane of this slope changes from corner to corner.
            float depth_tolerance = leader.w * view.pixel_to_slope.x * 5.0 / max(facing, 0.05);
            uint matches = 0u;
            [unroll] for (uint i = 0u; i < 4u; i++) {
                float4 apart = abs(hashes[i] - leader);
                if (apart.x + apart.y < normal_tolerance && apart.z == 0.0 && apart.w <= depth_tolerance) matches |= 1u << i;
            }
            found[surface] = quad_or(matches << (4u * lane)) & samples;
            samples &= ~found[surface];
        }
    }
    return found;
}

uint surface_holding(uint4 found, uint sample_bit) {
    uint4 holds = min(found & sample_bit, 1u) * found;
    return holds.x | holds.y | holds.z | holds.w;
}

// Gives each surface that no pixel has kept to a pixel that is empty or holds a duplicate.
// Returns the sample that this lane's pixel keeps, as a bit.
uint reassign(uint4 found, uint source, uint lane, bool is_inside) {
    uint own_samples = 15u << (4u * lane);
    [unroll] for (uint surface = 0u; surface < 4u; surface++) {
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

// For each of this lane's samples, the nearest pixel that holds its surface; failing that, the one whose
// hash is most like its own.
uint choose_offsets(uint held, float4 held_hash, uint own_drawn, uint lane) {
    uint4 holds = uint4(held, QuadReadAcrossX(held), QuadReadAcrossY(held), QuadReadAcrossDiagonal(held)) >> (4u * lane);
    uint result = 0u, strays = own_drawn & ~(holds.x | holds.y | holds.z | holds.w);
    [unroll] for (uint i = 0u; i < 4u; i++) {
        uint4 found = (holds >> i) & 1u;
        result |= firstbitlow(found.x | found.y << 1 | found.z << 2 | found.w << 3 | 16u) % 4u << (2u * i);
    }
    [branch] if (WaveActiveAnyTrue(strays != 0u)) {
        float4 least = 1e9;
        for (uint offset = 0u; offset < 4u; offset++) {
            float4 other = quad_read(held_hash, lane ^ offset);
            [unroll] for (uint j = 0u; j < 4u; j++) {
                float4 apart = abs(other - hashes[j]);
                float cost = apart.x + apart.y + (apart.z > 0.0 ? 2.0 : 0.0) + 4.0 * apart.w / (other.w + hashes[j].w);
                if ((strays >> j & 1u) != 0u && other.w > 0.0 && cost < least[j]) {
                    least[j] = cost;
                    result = result & ~(3u << (2u * j)) | offset << (2u * j);
                }
            }
        }
    }
    return result;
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
    motion[pixel] = motion_between(mul(view.scene_to_clip, direction).xyw, mul(view.previous_scene_to_clip, direction).xyw);
}

[numthreads(8, 8, 1)]
void reduce(uint3 group : SV_GroupID, uint index : SV_GroupIndex) {
    uint2 pixel = quad_pixel(group.xy, index), block = pixel & ~1u;
    uint lane = index & 3u;
    bool is_inside = is_on_screen(pixel);
    float3 ray = view_position(float2(pixel) + 0.5, 1.0);

    // The sky needs no light, so its samples take no part.
    int2 loaded = clamp_to_screen(int2(pixel));
    uint own_drawn = 0u;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        hashes[i] = float4(sample_normal.Load(loaded, i), sample_material.Load(loaded, i).w, sample_depth.Load(loaded, i));
        if (is_inside && hashes[i].w > 0.0) own_drawn |= 1u << i;
    }
    uint source = own_drawn != 0u ? 1u << first_preferring(own_drawn << (4u * lane), CORNERS) : 0u;
    uint drawn = quad_or(own_drawn << (4u * lane)), kept = quad_or(source);

    uint4 found = find_surfaces(drawn, kept, lane, ray, FINE_NORMAL_TOLERANCE);
    // With more than four, it is better to merge a normal map's bumps than to lose a wire.
    bool is_crowded = (found.x | found.y | found.z | found.w) != drawn;
    [branch] if (WaveActiveAnyTrue(is_crowded)) {
        uint4 coarse = find_surfaces(drawn, kept, lane, ray, COARSE_NORMAL_TOLERANCE);
        if (is_crowded) found = coarse;
    }

    uint pixel_offsets = 0u;
    [branch] if (constants.reassign != 0u && WaveActiveAnyTrue(found.y != 0u)) {
        source = reassign(found, source, lane, is_inside);
        float4 source_hash = block_hash(firstbitlow(source));
        pixel_offsets = choose_offsets(surface_holding(found, source), source != 0u ? source_hash : 0.0, own_drawn, lane);
    }
    uint held = surface_holding(found, source);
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
        reduced.material_depth.w = 0.25 * (hashes[0].w + hashes[1].w + hashes[2].w + hashes[3].w);
        reduced.in_block_px = float2(pixel & 1u) + 0.5;
    }
#endif
    depth[pixel] = min(view.near_m / reduced.material_depth.w, 0.5 * SKY_DEPTH);
    surfaces[pixel] = pack_surface(reduced.normal_motion.xy, reduced.material_depth.xyz, reduced.in_block_px);
    motion[pixel] = reduced.normal_motion.zw;
}
