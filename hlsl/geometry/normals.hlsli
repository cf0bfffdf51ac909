// The normal that a layer is lit with, and the roughness that keeps its highlights from sparkling.
#ifndef KAJO_NORMALS
#define KAJO_NORMALS

#include "geometry/camera_pass.hlsli"

struct Bumps {
    float3 normal;  // view space, and not of unit length
    float roughness;
};

// The lobe widens by how much the normal turns within the pixel. For the mesh's normal, that is after Tokuyoshi
// and Kaplanyan, "Improved Geometric Specular Antialiasing". A normal map's mips are not made unit vectors
// again, so their length tells the rest, after Toksvig, "Mipmapping Normal Maps".
Bumps bumps_at(Varyings input, bool is_front, bool is_mapped, float3 bump, float scale, float roughness) {
    // As MikkTSpace asks, the interpolated vectors are used as they are.
    float3 normal = input.normal, across = ddx(normal), down = ddy(normal);
    // A quarter of their factor, as four jittered frames share the pixel.
    float variance = 0.04 * (dot(across, across) + dot(down, down));
    [branch] if (is_mapped) {
        // Eight bits alone leave a unit vector up to 1% short.
        variance += saturate(1.02 - 1.04 * dot(bump, bump)) * square(scale);
        float2 lean = float2(bump.x, input.tangent.w < 0.0 ? -bump.y : bump.y) * scale;
        normal = input.tangent.xyz * lean.x + cross(normal, input.tangent.xyz) * lean.y + normal * max(bump.z, 0.01);
    }
    if (!is_front) normal = -normal;
    // A bent normal that faces away from the eye would take its light from behind the surface.
    float3 ray = view_ray(input.position.xy);
    float away = dot(normal, ray) + 1e-3;
    [branch] if (away > 0.0) normal -= ray * (away / dot(ray, ray));
    Bumps bumps = {normal, sqrt(sqrt(saturate(square(square(roughness)) + min(variance, 0.18))))};
    return bumps;
}

Bumps base_bumps(MaterialData material, Varyings input, bool is_front, float roughness) {
    return bumps_at(input, is_front, material.normal_mapping.is_used != 0u, bump_at(material, input), material.normal_scale, roughness);
}

Bumps coat_bumps(MaterialData material, Varyings input, bool is_front) {
    float3 bump = sample_bump(coat_normal_texture, coat_normal_sampler, DRAWN_MATERIAL.coat_normal_mapping, input.uv);
    float roughness = material.coat_roughness * sample_material(coat_roughness_texture, coat_roughness_sampler, DRAWN_MATERIAL.coat_roughness_mapping, input.uv).g;
    return bumps_at(input, is_front, DRAWN_MATERIAL.coat_normal_mapping.is_used != 0u, bump, material.coat_normal_scale, roughness);
}

float coat_at(MaterialData material, Varyings input) {
    return material.coat * sample_material(coat_texture, coat_sampler, DRAWN_MATERIAL.coat_mapping, input.uv).r;
}

#endif
