// Walks the sun and a cell's lamps. Whatever includes it first defines a `Receiver` with a `Shadowed at`, a `Gathered`,
// `add_light` and `add_area_light`. With AREA, lamps may have areas and textures.
#ifndef KAJO_GATHER
#define KAJO_GATHER

#include "lighting/direct.hlsli"
#include "shadows/soft.hlsli"

bool receives(Receiver receiver, float n_dot_l) { return n_dot_l > 0.0 || receiver.at.is_lit_from_behind; }

// Each step reads the lamp anew, and so only the fields that it uses. All of them at once would spill.
void add_lamp(inout Gathered sum, Receiver receiver, uint index, uint first_word, float fog_density) {
#ifdef AREA
    [branch] if ((lamps[index].flags & IS_AREA) != 0u) {
        Area area = area_of(lamps[index], receiver.at.position);
        float highest = dot(area.center, receiver.at.normal) + dot(abs(mul(float3x3(area.across, area.upward, area.forward), receiver.at.normal)), 1.0);
        float left = window_of(lamps[index], length(area.center)) * exp(-fog_density * length(area.center));
        [branch] if (left > 0.0 && dot(area.center, area.front) < 0.0 && receives(receiver, highest) && is_in_zones_of(lamps[index], receiver.at.position)) {
            left *= sampling_weight(lamps[index], first_word);
            float3 seen = visibility_of_area(receiver.at, lamps[index], area) * left;
            [branch] if (max3(seen) > 0.0) add_area_light(sum, receiver, area, lamps[index].candela * seen * (lamps[index].per_m2 * exposure[0].scale));
        }
        return;
    }
#endif
    LampLight light = light_from(lamps[index], receiver.at.position, 0.01);
    float cosine = dot(receiver.at.normal, light.to_light), share = light.share * exp(-fog_density * light.distance_m);
    [branch] if (share > 0.0 && receives(receiver, cosine)) {
        share *= sampling_weight(lamps[index], first_word);
        float3 visible = visibility_of_lamp(receiver.at, lamps[index], cosine);
#ifdef AREA
        visible *= projected_color(lamps[index], receiver.at.position);
#endif
        [branch] if (max3(visible) > 0.0) add_light(sum, receiver, light.to_light, lamps[index].candela * visible * (share * exposure[0].scale));
    }
}

// All that the lights need of a pixel, in one register: its cell of lamps, over 16 bits of noise.
uint pixel_key(bool is_close_up, float2 pixel, float3 in_view) {
    uint cell = is_close_up ? close_up_cell_at(in_view) : cell_at(pixel, -in_view.z);
    return cell << 16 | uint(frac(blue_noise_at(uint2(pixel)) + 0.25 * view.phase) * 65536.0);
}

Gathered gather_direct(Receiver receiver, uint key) {
    Gathered sum = (Gathered)0;
    receiver.at.noise = (key & 0xFFFFu) / 65536.0;
    receiver.at.turn = filter_turn(receiver.at.noise);
    float3 position = receiver.at.position;
    float sun_cosine = dot(receiver.at.normal, view.sun_direction), sun_share = receiver.at.is_close_up ? lights.close_up_sun : 1.0;
    [branch] if (receives(receiver, sun_cosine) && max3(view.sun_lux) * sun_share > 0.0) {
        float3 visible = visibility_of_sun(receiver.at, sun_cosine);
        [branch] if (max3(visible) > 0.0) add_light(sum, receiver, view.sun_direction, view.sun_lux * visible * (sun_through_fog(position.y) * exposure[0].scale));
    }
    [branch] if (lights.lamp_count == 0u) return sum;

    float density = fog_density_at(position.y);
    uint first_word = first_word_of(key >> 16);
    for (uint word = 0u; word < words_per_cell(); word++) {
        uint own = lamp_bits[first_word + word];
#ifdef KAJO_GI_NO_WAVES
        // Every lane counts through the whole word, so that the lamps still load into scalar registers.
        [branch] if (own != 0u) {
            [loop] for (uint bit = 0u; bit < 32u; bit++) {
                [branch] if ((own & 1u << bit) != 0u) add_lamp(sum, receiver, word * 32u + bit, first_word, density);
            }
        }
#else
        for (uint bits = lamps_of_wave(own); bits != 0u; bits &= bits - 1u) {
            [branch] if ((own & bits & (0u - bits)) != 0u) add_lamp(sum, receiver, word * 32u + firstbitlow(bits), first_word, density);
        }
#endif
    }
    return sum;
}

#endif
