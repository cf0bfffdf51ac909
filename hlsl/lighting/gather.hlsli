// Walks the sun and a cell's lamps. Whatever includes it first defines a `Receiver` with a `Shadowed at`, a `Gathered`,
// `add_light` and `add_area_light`. With AREA, lamps may have areas and textures.
#ifndef KAJO_GATHER
#define KAJO_GATHER

#include "lighting/direct.hlsli"
#include "shadows/soft.hlsli"

float noise_of(uint key) { return (key & 0xFFFFu) / 65536.0; }

bool receives(Receiver receiver, float n_dot_l) { return n_dot_l > 0.0 || receiver.at.is_lit_from_behind; }

// Each step reads the lamp anew, and so only the fields that it uses. All of them at once would spill.
void add_lamp(inout Gathered sum, Receiver receiver, uint index, uint first_word, float fog_density) {
    LampLight light = light_from(lamps[index], receiver.at.position, 0.01);
    float cosine = dot(receiver.at.normal, light.to_light), share = light.share * exp(-fog_density * light.distance_m);
    [branch] if (share > 0.0 && receives(receiver, cosine)) {
        share *= sampling_weight(lamps[index], first_word);
        float3 lux = lamps[index].candela * (share * exposure[0].scale);
#ifdef AREA
        lux *= projected_color(lamps[index], receiver.at.position);
#endif
        lux *= visibility_of_lamp(receiver.at, lamps[index], cosine);
        [branch] if (max3(lux) > 0.0) add_light(sum, receiver, light.to_light, lux);
    }
}

// What reaches a point of an area light's luminance, before its shadow.
float share_of_area(Receiver receiver, Area area, uint cell) {
    Lamp lamp = lamps[area.lamp];
    float3 center = center_of(area);
    float highest = dot(center, receiver.at.normal) + dot(abs(mul(axes_of(area), receiver.at.normal)), half_size_of(area));
    float share = window_of(lamp, length(center)) * exp(-fog_density_at(receiver.at.position.y) * length(center));
    [branch] if (share > 0.0 && faces_point(area) && receives(receiver, highest) && is_in_zones_of(lamp, receiver.at.position)) share *= sampling_weight(lamp, first_word_of(cell));
    else share = 0.0;
    return share;
}

void add_area_lamp(inout Gathered sum, inout Receiver receiver, uint index, uint key) {
    Area area = {index, receiver.at.position};
    float share = 0.0;
    [branch] if ((lamps[index].flags & IS_AREA) != 0u) share = share_of_area(receiver, area, key >> 16);
    uint seen = 0u;
    [branch] if (share > 0.0) {
        receiver.at.noise = noise_of(key);
        seen = pack_texel(visibility_of_area(receiver.at, area), min(share, BRIGHTEST));
    }
    [branch] if (seen != 0u) add_area_light(sum, receiver, index, seen);
}

void add_if_of_kind(inout Gathered sum, inout Receiver receiver, uint index, uint key, float fog_density, bool is_area) {
    if (is_area) {
        add_area_lamp(sum, receiver, index, key);
    } else {
#ifdef AREA
        [branch] if ((lamps[index].flags & IS_AREA) == 0u)
#endif
        add_lamp(sum, receiver, index, first_word_of(key >> 16), fog_density);
    }
}

// Area lights and the others each have a loop, so that neither holds the other's registers.
void add_lamps(inout Gathered sum, inout Receiver receiver, uint key, bool are_areas) {
    float density = fog_density_at(receiver.at.position.y);
    for (uint word = 0u; word < words_per_cell(); word++) {
        uint own = lamp_bits[first_word_of(key >> 16) + word];
#ifdef KAJO_GI_NO_WAVES
        // Every lane counts through the whole word, so that the lamps still load into scalar registers.
        [branch] if (own != 0u) {
            [loop] for (uint bit = 0u; bit < 32u; bit++) {
                [branch] if ((own & 1u << bit) != 0u) add_if_of_kind(sum, receiver, word * 32u + bit, key, density, are_areas);
            }
        }
#else
        for (uint bits = lamps_of_wave(own); bits != 0u; bits &= bits - 1u) {
            [branch] if ((own & bits & (0u - bits)) != 0u) add_if_of_kind(sum, receiver, word * 32u + firstbitlow(bits), key, density, are_areas);
        }
#endif
    }
}

bool has_lamps() {
#ifdef SUN_ONLY
    return false;
#else
    return lights.lamp_count != 0u;
#endif
}

// All that the lights need of a pixel, in one register: its cell of lamps, over 16 bits of noise.
uint pixel_key(bool is_close_up, float2 pixel, float3 in_view) {
    uint cell = 0u;
    [branch] if (has_lamps()) cell = is_close_up ? close_up_cell_at(in_view) : cell_at(pixel, -in_view.z);
    return cell << 16 | uint(frac(blue_noise_at(uint2(pixel)) + 0.25 * view.phase) * 65536.0);
}

// The sun, and the lamps that have no area.
Gathered gather_direct(inout Receiver receiver, uint key) {
    Gathered sum = (Gathered)0;
    receiver.at.to_eye = to_eye_in_scene(receiver.at.position);
    receiver.at.noise = noise_of(key);
    receiver.at.turn = filter_turn(receiver.at.noise);
    float3 position = receiver.at.position;
    float sun_cosine = dot(receiver.at.normal, view.sun_direction), sun_share = receiver.at.is_close_up ? lights.close_up_sun : 1.0;
    [branch] if (receives(receiver, sun_cosine) && max3(view.sun_lux) * sun_share > 0.0) {
        float3 visible = visibility_of_sun(receiver.at, sun_cosine);
        [branch] if (max3(visible) > 0.0) add_light(sum, receiver, view.sun_direction, view.sun_lux * visible * (sun_through_fog(position.y) * exposure[0].scale));
    }
    [branch] if (has_lamps()) add_lamps(sum, receiver, key, false);
    return sum;
}

// A pixel shader has too few scalar registers for these as well, so there they have a draw of their own.
Gathered gather_areas(Gathered sum, inout Receiver receiver, uint key) {
    add_lamps(sum, receiver, key, true);
    return sum;
}

#endif
