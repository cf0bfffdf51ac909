// Draws casters' depth into one map of a shadow atlas, and clears such a map.
// program SHADOW_CAST: vertex=parallel_vertex
// program SHADOW_CAST_MASKED: vertex=caster_vertex pixel=masked_pixel MASKED=1
// program SHADOW_CAST_PERSPECTIVE: vertex=caster_vertex pixel=perspective_pixel
// program SHADOW_CAST_PERSPECTIVE_MASKED: vertex=caster_vertex pixel=perspective_pixel MASKED=1
// program SHADOW_CLEAR: vertex=fullscreen_vertex
// program HOSTED_CAST: vertex=caster_vertex HOSTED=1
// program HOSTED_CAST_MASKED: vertex=caster_vertex pixel=masked_pixel MASKED=1 HOSTED=1
// program HOSTED_CAST_PERSPECTIVE: vertex=caster_vertex pixel=perspective_pixel HOSTED=1
// program HOSTED_CAST_PERSPECTIVE_MASKED: vertex=caster_vertex pixel=perspective_pixel MASKED=1 HOSTED=1
#include "lib/fullscreen.hlsli"
#include "shadows/caster.hlsli"

float4 parallel_vertex([[vk::location(0)]] float3 position : POSITION, uint index : SV_InstanceID) : SV_Position {
    return to_shadow_clip(position, index);
}

#ifdef MASKED
// An ordered dither that stays put in the world. Each triangle turns and shifts it, so that layers add up.
float dither_at(CasterVaryings input) {
    uint origin = shadow_views[constants.shadow_view].dither_origin;
    uint2 texel = uint2(input.position.xy) - uint2(origin, origin >> 16);
    if ((input.seed & 1u << 31) != 0u) texel = texel.yx;
    if ((input.seed & 1u << 30) != 0u) texel.x = 0u - texel.x;
    return pixel_noise(texel + (input.seed >> 14));
}
#endif

void cut_out(CasterVaryings input) {
#ifdef MASKED
    MaterialData material = materials[constants.material];
    float2 uv = input.uv_alpha_distance.xy;
    float4 texel = base_color_texture.Sample(base_color_sampler, uv);
    float factor = input.uv_alpha_distance.z, alpha = caster_color(material, input, texel).a;
    bool is_far = texels_spanned(ddx(uv), ddy(uv)) > 2.0, is_solid;
    [branch] if (material.alpha_cutoff >= 0.0) {
        // The filter averages the dither.
        is_solid = is_far ? solid_share(material, texel.a, factor) > dither_at(input) : is_solid_at(material, uv, factor);
#ifdef HOSTED
        if (hosted.has_own_alpha) is_solid = alpha >= material.alpha_cutoff;
#endif
    } else {
        float present = presence(material, alpha), clear = glass_at(material, input).x;
        is_solid = (constants.flags & HAS_TINT_MAP) != 0u ? present * (1.0 - clear) >= SOLID_ALPHA : present * (1.0 - clear * luminance(material.base_color.rgb)) >= 0.5;
    }
    if (!is_solid) discard;
#endif
}

void masked_pixel(CasterVaryings input) { cut_out(input); }

float perspective_pixel(CasterVaryings input) : SV_Depth {
    cut_out(input);
    return log_depth(shadow_views[constants.shadow_view], input.uv_alpha_distance.w);
}
