// What a reflection shows where no screen-space ray hits, pre-exposed, from what the GI's lookup found.
// Glossy pixels often lie scattered among rough ones, which are done already, so a group queues them to fill its waves.
// program REFLECTION_BLEND: compute=blend
#include "lib/portable.hlsli"
#include "gi/shading.hlsli"
#include "lib/surface.hlsli"

struct BlendConstants {
    uint has_choices;
};

[[vk::push_constant]] ConstantBuffer<BlendConstants> constants;
Texture2D<float> depth;
Texture2D<uint2> surfaces;
// As gi/screen.hlsli describes them.
Texture2D<uint2> gi_choices;
FORMAT(rgba16f) RWTexture2D<float4> gi_specular;

// The pixels along each side of the square that a group covers.
static const uint BLEND_TILE_PX = 32u;  // shared
static const uint THREADS = 128u;

groupshared uint queue[BLEND_TILE_PX * BLEND_TILE_PX];
groupshared uint queued;

void blend_pixel(uint2 pixel) {
    Surface surface = unpack_surface(surfaces[pixel], depth[pixel], pixel);
    float3 position = to_scene(surface.position);
    Lobe lobe = lobe_of(to_scene(surface.normal), to_eye_in_scene(position), surface.roughness);
    KajoReflectionChoices choices = (KajoReflectionChoices)0;
    [branch] if (constants.has_choices != 0u) {
        choices.probes = gi_choices[pixel].x;
        choices.weights = gi_choices[pixel].y;
    }
    ProbeSum sum = sum_reflection_probes(choices, position, lobe, surface.roughness);
    float4 found = gi_specular[pixel];
    float3 nits = finished_nits(sum, lobe.ray, surface.roughness, found.rgb / exposure[0].scale);
    gi_specular[pixel] = float4(storable(lerp(nits * exposure[0].scale, found.rgb, found.a)), dimmed_share(1.0 - found.a, surface.specular));
}

[numthreads(THREADS, 1, 1)]
void blend(uint3 group : SV_GroupID, uint thread : SV_GroupIndex) {
    if (thread == 0u) queued = 0u;
    GroupMemoryBarrierWithGroupSync();
    // Any 64 threads in a row cover a square, so that neighbours in the queue mostly take the same path.
    uint2 first = group.xy * BLEND_TILE_PX + uint2(thread & 7u, thread >> 3);
    [unroll] for (uint i = 0u; i < 8u; i++) {
        uint2 pixel = first + uint2(8u * (i & 3u), 16u * (i >> 2));
        [branch] if (is_on_screen(pixel)) {
            [branch] if (gi_specular[pixel].a < 1.0) {
                uint place;
                InterlockedAdd(queued, 1u, place);
                queue[place] = pixel.x | pixel.y << 16;
            }
        }
    }
    GroupMemoryBarrierWithGroupSync();
    [loop] for (uint place = thread; place < queued; place += THREADS) blend_pixel(uint2(queue[place] & 0xFFFFu, queue[place] >> 16));
}
