// Lights half of the froxels, in a checkerboard that alternates, each at one jittered point. The result is what
// opaque white fog would show there, and its alpha is 0 where nothing sees the froxel.
// Follows Quantic Dream's "The Lighting Technology of Detroit: Become Human".
// program FOG_LIGHT: compute=light_froxels
#define IN_AIR
#include "lib/portable.hlsli"
#include "fog/columns.hlsli"
#include "lib/samplers.hlsli"
#include "lighting/direct.hlsli"

struct FogLightConstants {
    float3 jitter;
    uint parity;
};

[[vk::push_constant]] ConstantBuffer<FogLightConstants> constants;
Texture2D<float> depth;
Texture3D<float4> ambient;
FORMAT(rgba16f) RWTexture3D<float4> fresh;

float3 direct_nits(Shadowed at, float2 pixel, float point_depth) {
    float3 ray = -to_eye_in_scene(at.position), nits = 0.0;
    [branch] if (max3(view.sun_lux) > 0.0) {
        nits = view.sun_lux * (visibility_of_sun(at, 1.0) * sun_through_fog(at.position.y) * fog_phase(dot(ray, view.sun_direction)));
    }
    // One sample stands for the whole froxel, so it must not take a lamp's peak.
    float nearest_m = 0.012 * (point_depth + air.slice_scale_m), density = fog_density_at(at.position.y);
    uint first = first_word_of(cell_at(pixel, point_depth));
    for (uint word = 0u; word < words_per_cell(); word++) {
        uint own = lamp_bits[first + word];
        for (uint bits = lamps_of_wave(own); bits != 0u; bits &= bits - 1u) {
            Lamp lamp = lamps[word * 32u + firstbitlow(bits)];
            LampLight light = light_from_any(lamp, at.position, nearest_m);
            [branch] if ((own & bits & (0u - bits)) != 0u && light.share > 0.0) {
                light.share *= sampling_weight(lamp, first);
                nits += lamp.candela * (light.share * exp(-density * light.distance_m) * fog_phase(dot(ray, light.to_light)) * visibility_of_lamp(at, lamp, 1.0)) * projected_color(lamp, at.position);
            }
        }
    }
    return nits;
}

// A group is four slices deep, as a cell of lamps is.
[numthreads(4, 4, 4)]
void light_froxels(uint3 thread : SV_DispatchThreadID) {
    uint3 froxel = uint3(2u * thread.x + ((thread.y + thread.z + constants.parity) & 1u), thread.yz);
    if (2u * thread.x >= air.froxels.x || thread.y >= air.froxels.y) return;
    float3 bound = fog_columns[min(froxel.xy, air.froxels.xy - 1u)].xyz;
    [branch] if (froxel.x >= air.froxels.x || froxel.z > bound.z) {
        fresh[thread] = 0.0;
        return;
    }
    float noise = blue_noise_at(froxel.xy);
    float3 within = frac(constants.jitter + noise * float3(7.0, 17.0, 1.0));
    float2 pixel = (float2(froxel.xy) + within.xy) * column_px();
    float point_depth = depth_of_slice(froxel.z + within.z);
    [branch] if (point_depth > clear_depth(depth[clamp_to_screen(int2(pixel))])) {
        pixel = (float2(froxel.xy) + 0.5) * column_px() + bound.xy;
        point_depth = min(point_depth, clear_depth(depth_of_slice(bound.z)));
    }
    Shadowed at = (Shadowed)0;
    at.position = to_scene(view_position(pixel, point_depth));
    at.noise = noise;

    // Read a cell nearer, so that both ambient cells lie before the point.
    float3 ambient_uvw = float3(pixel * view.pixel_uv, (froxel_slice_at(point_depth) - 1.5) / air.froxels.z);
    float3 light = direct_nits(at, pixel, point_depth) * exposure[0].scale + ambient.SampleLevel(linear_clamp, ambient_uvw, 0.0).rgb;
    fresh[thread] = float4(storable(light), 1.0);
}
