// The first geometry pass: a thin 4x MSAA G-buffer with all that lighting needs, and motion.
// Follows Remedy's "Towards Cinematic Quality, Anti-aliasing in Quantum Break".
// program PREPASS: vertex=mesh_vertex pixel=prepass
// program PREPASS_MASKED: vertex=mesh_vertex pixel=prepass MASKED=1
// program PREPASS_PLAIN: vertex=mesh_vertex pixel=prepass PLAIN=1
// program PREPASS_PLAIN_MASKED: vertex=mesh_vertex pixel=prepass PLAIN=1 MASKED=1
// program HOSTED_PREPASS: vertex=mesh_vertex pixel=prepass HOSTED=1
// program HOSTED_PREPASS_MASKED: vertex=mesh_vertex pixel=prepass MASKED=1 HOSTED=1
#include "cluster/still.hlsli"
#include "geometry/cut_out.hlsli"
#include "geometry/normals.hlsli"
#include "lib/surface.hlsli"

struct ThinSample {
    float4 normal : SV_Target0;    // octahedral
    float4 material : SV_Target1;  // smoothness, root of the specular intensity, translucency, id
    float2 motion : SV_Target2;
#ifdef MASKED
    uint coverage : SV_Coverage;
#endif
};

// The samples that are solid. No derivative of alpha is taken: on lavapipe, those crack a triangle's edges.
uint coverage_of(MaterialData material, Varyings input, float alpha, float metallic) {
#ifdef PLAIN
    float2 uv = input.uv.xy, across = ddx(uv), down = ddy(uv);
#else
    float2x4 to_texture = float2x4(DRAWN_MATERIAL.base_color_mapping.u, DRAWN_MATERIAL.base_color_mapping.v);
    float2 uv = mapped_uv(DRAWN_MATERIAL.base_color_mapping, input.uv), across = mul(to_texture, ddx(input.uv)), down = mul(to_texture, ddy(input.uv));
#endif
    float2 glass = transmission_at(material, input);
    [branch] if (material.alpha_cutoff < 0.0) return cover_of(presence(material, alpha), material.transmission * glass.x, metallic) >= SOLID_ALPHA ? 15u : 0u;
#ifdef HOSTED
    [branch] if (hosted.has_own_alpha) return alpha >= material.alpha_cutoff ? 15u : 0u;
#endif
    uint2 pixel = uint2(input.position.xy);
    float factor = material.base_color.a, noise = frac(pixel_noise(pixel) + 0.25 * view.phase);
    [branch] if (!is_known(IS_UNCOLORED)) factor *= saturate(input.color.a);
    // Four samples in each of four frames resolve about four texels each way.
    [branch] if (texels_spanned(across, down) > 3.0 + 2.0 * pixel_noise(pixel.yx)) {
        uint samples = (1u << uint(solid_share(material, alpha / max(factor, 1e-6), factor) * 4.0 + min(noise, 0.999))) - 1u;
        // Each depth takes other samples, so that layers of leaves add up.
        uint turn = scramble(pixel.x + (pixel.y << 12) + (view.phase << 24) + scramble(asuint(input.clip_xy_depth.z) >> 15)) >> 30;
        return (samples | samples << 4) >> turn & 15u;
    }
    uint solid = 0u;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        if (is_solid_at(material, uv + across * sample_offset_px(i).x + down * sample_offset_px(i).y, factor)) solid |= 1u << i;
    }
    return solid;
}

ThinSample prepass(Varyings input, bool is_front : SV_IsFrontFace) {
    MaterialData material = material_at(input);
    float3 metallic_roughness = metallic_roughness_at(material, input);
    Bumps bumps = base_bumps(material, input, is_front, metallic_roughness.y);

    float4 base_color = 1.0;
    ThinSample output;
#ifdef MASKED
    base_color = base_color_at(material, input);
    output.coverage = coverage_of(material, input, base_color.a, metallic_roughness.x);
#else
    [branch] if (material.metallic > 0.0) base_color = base_color_at(material, input);
#endif

    // Few normals face away from the screen, and need folding.
    float2 folded = bumps.normal.xy / (abs(bumps.normal.x) + abs(bumps.normal.y) + abs(bumps.normal.z));
    [branch] if (bumps.normal.z < 0.0) folded = to_octahedron(bumps.normal);
    output.normal = float4(folded * 0.5 + 0.5, 0.0, 1.0);
    output.material = float4(
        1.0 - bumps.roughness,
        sqrt(max3(finish_of(base_color.rgb, metallic_roughness.x, dielectric_at(material, input)).reflectance)),
        metallic_roughness.z,
        (constants.flags & IS_CLOSE_UP) != 0u ? DRAWN_MATERIAL.close_up_id : DRAWN_MATERIAL.id);
    [branch] if (DRAWN_MATERIAL.is_unlit != 0u) output.material.xyz = UNLIT_MATERIAL;
    output.motion = STILL_MOTION;
    [branch] if (!is_known(IS_STILL)) output.motion = motion_between(float3(input.clip_xy_depth.xy, spread_at(input.clip_xy_depth.z)), input.previous_clip_xyw);
    return output;
}
