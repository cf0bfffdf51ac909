//! Finding materials that no real surface has. The ranges are those of Quantic Dream's "The Lighting
//! Technology of Detroit: Become Human"; hlsl/geometry/calibration.hlsl shows the same ones.

use std::collections::BTreeMap;
use std::fmt;

use glam::{Vec2, Vec3};
use kajo_scene::{AlphaMode, Material, Scene, Texture};

use crate::BakeError;
use crate::sampling::{Distribution, lattice_point};
use crate::trace::{Intersection, Tracer};
use crate::tuning::TUNING;

/// What is wrong with a material. A colour is judged by its largest channel, in sRGB codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Flaw {
    /// A non-metal's base colour is under 30. Emitters and glass are exempt.
    TooDark,
    /// A non-metal's base colour is over 240. Glass is exempt.
    TooBright,
    /// A metal's base colour is under 186.
    DarkMetal,
    /// Metalness is between 0.1 and 0.9.
    PartlyMetal,
    /// The reflectance of glass, which is any blended non-metal that is mostly clear, is outside 52 to 114,
    /// both as it is given and times its alpha.
    GlassReflectance,
}

/// One flaw of one material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// An index into the scene's materials.
    pub material: usize,
    /// What is wrong.
    pub flaw: Flaw,
    /// The share of the material's visible area that has it.
    pub share: f32,
}

impl fmt::Display for Flaw {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::TooDark => "base colour under sRGB 30, darker than any non-metal",
            Self::TooBright => "base colour over sRGB 240, brighter than any non-metal",
            Self::DarkMetal => "base colour under sRGB 186, darker than any metal",
            Self::PartlyMetal => "metalness between 0.1 and 0.9",
            Self::GlassReflectance => "glass reflectance outside sRGB 52 to 114",
        })
    }
}

fn flaw_of(material: &Material, color: Vec3, alpha: f32, metallic: f32) -> Option<Flaw> {
    let code = |linear: Vec3| (255.0 * Texture::linear_to_srgb(linear.max_element())).round();
    if metallic >= 0.9 {
        (code(color) < 186.0).then_some(Flaw::DarkMetal)
    } else if metallic > 0.1 {
        Some(Flaw::PartlyMetal)
    } else if (material.alpha_mode == AlphaMode::Blend && alpha < 0.5) || material.transmission > 0.5 {
        let is_real = |share| {
            (52.0..=114.0).contains(&code(0.04 * share * material.specular * material.specular_color))
        };
        (!is_real(1.0) && !is_real(alpha)).then_some(Flaw::GlassReflectance)
    } else if code(color) < 30.0 {
        (material.emissive_nits == Vec3::ZERO).then_some(Flaw::TooDark)
    } else {
        (code(color) > 240.0).then_some(Flaw::TooBright)
    }
}

/// Samples each material over the triangles that use it, with its textures and vertex colours.
pub fn check_materials(scene: &Scene) -> Result<Vec<Finding>, BakeError> {
    scene.validate()?;
    let tracer = Tracer::whole(scene, Vec3::ZERO);
    let mut findings = Vec::new();
    for (index, triangles) in tracer.survey_by_material() {
        let by_area = Distribution::new(triangles.iter().map(|place| place.1));
        let (material, mut counts, mut visible) = (&scene.materials[index], BTreeMap::new(), 0.0);
        for random in (0..TUNING.checks.material_samples)
            .map(|sample| lattice_point(sample, TUNING.checks.material_samples, Vec2::splat(0.5)))
        {
            let Some((slot, rest)) = by_area.sample(random.x) else { break };
            let barycentric = Vec2::new(1.0 - random.y, random.y) * rest.sqrt();
            let intersection = Intersection { barycentric, ..triangles[slot].0 };
            let color = tracer.base_color(&intersection);
            let is_cut_out = match material.alpha_mode {
                AlphaMode::Mask(cutoff) => color.w < cutoff,
                mode => mode == AlphaMode::Blend && color.w < 0.02,
            };
            if !is_cut_out {
                visible += 1.0;
                let flaw =
                    flaw_of(material, color.truncate(), color.w, tracer.metallic_roughness(&intersection)[0]);
                flaw.into_iter().for_each(|flaw| *counts.entry(flaw).or_insert(0.0) += 1.0);
            }
        }
        let found =
            counts.into_iter().map(|(flaw, count)| Finding { material: index, flaw, share: count / visible });
        findings.extend(found.filter(|finding| finding.share >= TUNING.checks.min_flaw_share));
    }
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use glam::Affine3A;
    use kajo_scene::{Mesh, TextureUse, Vertex};

    use super::*;

    #[test]
    fn each_range_ends_where_it_says_and_only_used_texels_count() {
        let corners = [[0.0, 0.0], [0.5, 0.0], [0.0, 1.0]]
            .map(|uv| Vertex::new(Vec2::from(uv).extend(0.0), Vec3::Z, uv));
        for (code, alpha, metallic, specular, expected) in [
            (29, 1.0, 0.0, 1.0, Some(Flaw::TooDark)),
            (30, 1.0, 0.0, 1.0, None),
            (240, 1.0, 0.0, 1.0, None),
            (241, 1.0, 0.0, 1.0, Some(Flaw::TooBright)),
            (185, 1.0, 1.0, 1.0, Some(Flaw::DarkMetal)),
            (186, 1.0, 1.0, 1.0, None),
            (200, 1.0, 0.5, 1.0, Some(Flaw::PartlyMetal)),
            (255, 0.2, 0.0, 1.0, None),
            (255, 0.1, 0.0, 10.0, None),
            (255, 0.2, 0.0, 0.5, Some(Flaw::GlassReflectance)),
        ] {
            let (mut scene, mut material) = (Scene::default(), Material::lambert(Vec3::ONE));
            (material.base_color.w, material.metallic) = (alpha, metallic);
            (material.specular, material.specular_color) = (1.0, Vec3::splat(specular));
            (material.alpha_mode, material.base_color_texture) = (AlphaMode::Blend, Some(TextureUse::new(0)));
            scene.textures.push(Texture::new("", [2, 1], vec![[code, 0, 0, 255], [0, 0, 0, 255]], true));
            scene.textures[0].nearest = true;
            scene.add(Mesh::new("", corners.into(), vec![0, 1, 2]), material, Affine3A::IDENTITY);
            let found = Vec::from_iter(
                check_materials(&scene).unwrap().iter().map(|found| (found.flaw, found.share > 0.99)),
            );
            assert_eq!(found, Vec::from_iter(expected.map(|flaw| (flaw, true))), "at {code}");
        }
    }
}
