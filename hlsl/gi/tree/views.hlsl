// Debug views of the voxel tree: which level lights each surface, and the probes as small lit balls.
// program GI_SHOW_LEVELS: compute=show_levels
// program GI_SHOW_PROBES: compute=show_probes
#include "lib/portable.hlsli"
#include "debug/colors.hlsli"
#include "gi/sample.hlsli"
#include "lib/surface.hlsli"

Texture2D<float> depth;
Texture2D<uint2> surfaces;
FORMAT(rgba16f) RWTexture2D<float4> shown;

static const float BALL_RADIUS = 0.1;
static const uint MAX_STEPS = 96u;

// Blue for 8 m, green for 2 m, yellow for 0.5 m, red for 0.125 m, and grey where the sky lights it.
[numthreads(8, 8, 1)]
void show_levels(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float3 position = to_scene(surface.position), normal = to_scene(surface.normal);
    KajoTreeLight gi = kajo_gather_tree(gi_grid[0], position, normal);
    float3 color = gi.level_shares.x * float3(0.05, 0.15, 0.9) + gi.level_shares.y * float3(0.05, 0.7, 0.1)
        + gi.level_shares.z * float3(0.9, 0.7, 0.05) + gi.level_shares.w * float3(0.9, 0.05, 0.05) + gi.sky_share * 0.3;
    shown[pixel] = float4(color * (is_sky(depth[pixel]) ? 0.0 : debug_relief(normal)), 1.0);
}

// Takes the light of the nearest of a voxel's balls that the ray meets before `reach_m`.
void meet_balls(inout float3 color, inout float reach_m, KajoGiCell cell, uint voxel, float3 voxel_corner, float side_m, float3 ray) {
    uint4 corners = kajo_gi_quads[cell.corners + voxel];
    [unroll] for (uint i = 0u; i < 8u; i++) {
        uint probe = kajo_corner_probe(corners, i);
        if (probe >= KAJO_BURIED) continue;
        uint address = cell.lights + 4u * probe;
        float3 center = voxel_corner + (float3(kajo_corner_of(i)) + kajo_shift_of(kajo_gi_quads[address + 3u].y)) * side_m;
        float along = dot(center, ray), radius_m = BALL_RADIUS * side_m;
        float3 aside = center - ray * along;
        float chord = square(radius_m) - dot(aside, aside), distance_m = along - sqrt(max(chord, 0.0));
        if (chord < 0.0 || distance_m < 8.0 * radius_m || distance_m > reach_m) continue;
        KajoShL2 light = (KajoShL2)0;
        kajo_add_probe(light, address, exposure[0].scale);
        color = kajo_nits_along(light, normalize(ray * distance_m - center));
        reach_m = distance_m;
    }
}

// Steps along the eye's ray from voxel to voxel, and shows the finest level at each.
[numthreads(8, 8, 1)]
void show_probes(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float3 position = to_scene(view_position(float2(pixel) + 0.5, min(depth[pixel], 1e4))), ray = -to_eye_in_scene(position);
    float3 normal = to_scene(unpack_normal(surfaces[pixel])), color = 0.0;
    [branch] if (!is_sky(depth[pixel])) color = kajo_nits_along(kajo_unpack_light(kajo_gather_tree(gi_grid[0], position, normal).light), normal) * (0.25 * exposure[0].scale);
    float3 eye = gi_grid[0].camera + eye_of(float2(pixel) + 0.5);
    float reach_m = dot(position, ray), passed_m = 0.0;
    [loop] for (uint i = 0u; i < MAX_STEPS && passed_m < reach_m; i++) {
        float3 in_grid = eye + ray * passed_m, coordinate = floor(in_grid / KAJO_CELL_M);
        KajoGiCell cell = kajo_cell_at(gi_grid[0], int3(coordinate));
        KajoVoxel found = kajo_find_voxel(cell, in_grid - coordinate * KAJO_CELL_M, KAJO_LEVELS);
        uint level = max(found.depth, 1u) - 1u;
        float side_m = 1.0 / kajo_voxels_per_m(level);
        if (found.depth > 0u) {
            meet_balls(color, reach_m, cell, found.voxel, floor(in_grid / side_m) * side_m - eye, side_m, ray);
            if (any(kajo_node_of(cell, found.voxel).xy != 0u)) side_m *= 0.25;
        }
        float3 within = frac(in_grid / side_m), ahead = lerp(within, 1.0 - within, step(0.0, ray));
        passed_m += side_m / max3(abs(ray) / max(ahead, 1e-6)) + 0.002;
    }
    shown[pixel] = float4(storable(color), 1.0);
}
