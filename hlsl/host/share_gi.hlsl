// Copies what a GI lookup needs besides the pool into lasting buffers, as kajo/gi.hlsli reads them.
// program HOST_SHARE_GI: compute=share
// program HOST_SHARE_GI_TEXTURES: compute=share_textures
#include "gi/textures.hlsli"
#include "gi/tree/walk.hlsli"
#include "kajo/gi_frame.hlsli"
#include "sky/sky.hlsli"

struct ShareGiConstants {
    float metres_per_unit;
    uint is_z_up;
};

[[vk::push_constant]] ConstantBuffer<ShareGiConstants> constants;
RWStructuredBuffer<KajoGiFrame> shared_frame;
RWStructuredBuffer<KajoGiCell> shared_cells;
RWStructuredBuffer<uint> shared_pool;

[numthreads(64, 1, 1)]
void share(uint3 thread : SV_DispatchThreadID) {
    KajoGiGrid grid = gi_grid[0];
    if (thread.x < grid.size.x * grid.size.y * grid.size.z) shared_cells[thread.x] = kajo_gi_cells[thread.x];
    if (thread.x < KAJO_SKY_SIDE * KAJO_SKY_SIDE) {
        float3 direction = kajo_sky_direction(uint2(thread.x % KAJO_SKY_SIDE, thread.x / KAJO_SKY_SIDE));
        shared_frame[0].sky_nits[thread.x] = float4(sky_diffuse_nits(direction) * grid.sky_scale, 0.0);
    }
    if (thread.x == 0u) {
        shared_frame[0].camera_in_world = float4(view.camera_position, 0.0);
        shared_frame[0].grid = grid;
        shared_frame[0].host_space = float4(constants.metres_per_unit, constants.is_z_up, 0.0, 0.0);
    }
}

// The pool, and after it the textures as half floats.
[numthreads(8, 8, 1)]
void share_textures(uint3 texel : SV_DispatchThreadID) {
    KajoGiGrid grid = gi_grid[0];
    uint3 size = grid.texture_size;
    if (any(texel >= size)) return;
    for (uint word = texel.x + size.x * (texel.y + size.y * texel.z); word < grid.first_texel; word += size.x * size.y * size.z) {
        shared_pool[word] = kajo_gi_words[word];
    }
    float4 values[3] = { gi_texture_0[texel], gi_texture_1[texel], gi_texture_2[texel] };
    [unroll] for (uint which = 0u; which < 3u; which++) {
        uint first = kajo_gi_texel_word(grid, which, texel);
        shared_pool[first] = kajo_pack_halves(values[which].xy);
        shared_pool[first + 1u] = kajo_pack_halves(values[which].zw);
    }
}
