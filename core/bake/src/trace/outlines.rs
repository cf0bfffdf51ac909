//! Finding inverted hulls: dark shells, turned inside out, that a renderer's culling shows as outlines.

use std::collections::BTreeMap;

use glam::{Vec2, Vec3};
use kajo_scene::{AlphaMode, Material, Scene};

use super::{Intersection, Tracer};
use crate::BakeError;
use crate::sampling::{Distribution, lattice_point};
use crate::tuning::TUNING;

/// The materials that are outline shells. Such a shell keeps all light off what it wraps, unless its
/// [`Material::blocks_light`] is false. It is dark and has one side, most of which closely faces another surface.
#[doc(alias = "inverted hull")]
pub fn find_outlines(scene: &Scene) -> Result<Vec<usize>, BakeError> {
    scene.validate()?;
    let could_be = |material: &Material| {
        material.is_mendable
            && !material.double_sided
            && material.alpha_mode == AlphaMode::Opaque
            && material.base_color.truncate().max_element() < 0.05
    };
    if !scene.materials.iter().any(could_be) || scene.instances.is_empty() {
        return Ok(Vec::new());
    }
    let bounds = scene.bounds();
    let (tracer, gap_m) =
        (Tracer::whole(scene, bounds.center()), TUNING.checks.max_outline_gap * bounds.size().length());
    let is_outline = |own: &[(Intersection, f32)]| {
        let by_area = Distribution::new(own.iter().map(|place| place.1));
        let faces_another = |sample: u32| {
            let random = lattice_point(sample, TUNING.checks.outline_samples, Vec2::splat(0.5)).x;
            let triangle = tracer.triangle(&own[by_area.sample(random)?.0].0);
            let middle = triangle.corners.iter().sum::<Vec3>() / 3.0 + triangle.normal * (0.002 * gap_m);
            let met = tracer.cast(middle, triangle.normal, gap_m)?;
            (met.is_front && !could_be(tracer.material_at(&met.intersection))).then_some(())
        };
        (0..TUNING.checks.outline_samples).filter_map(faces_another).count() as f32
            > TUNING.checks.min_outline_share * TUNING.checks.outline_samples as f32
    };
    let surfaces = tracer.survey_by_material().into_iter();
    let outlines =
        surfaces.filter(|(material, own)| could_be(&scene.materials[*material]) && is_outline(own));
    Ok(outlines.map(|(material, _)| material).collect())
}

impl Tracer<'_> {
    /// [`Self::survey`], under each material's index.
    pub(crate) fn survey_by_material(&self) -> BTreeMap<usize, Vec<(Intersection, f32)>> {
        let mut surfaces = BTreeMap::<_, Vec<_>>::new();
        for (place, area) in self.survey() {
            let instance = &self.scene.instances[self.triangle(&place).instance as usize];
            surfaces.entry(instance.material).or_default().push((place, area));
        }
        surfaces
    }
}

#[cfg(test)]
mod tests {
    use glam::Affine3A;
    use kajo_scene::{Mesh, Vertex};

    use super::*;

    #[test]
    fn each_of_many_dark_materials_is_judged_by_its_own_triangles() {
        let corners =
            [Vec2::ZERO, Vec2::X, Vec2::Y].map(|at| Vertex::new(at.extend(0.0), Vec3::Z, at.into()));
        let (mut scene, count) = (Scene::default(), 5000);
        let place = |index: usize| Vec3::new((index % 70) as f32, (index / 70) as f32, 0.0) * 1.5;
        let mut add = |albedo: f32, placed| {
            scene.add(
                Mesh::new("", corners.into(), vec![0, 1, 2]),
                Material::lambert(Vec3::splat(albedo)),
                placed,
            );
        };
        (0..count).for_each(|index| add(0.01, Affine3A::from_translation(place(index))));
        // A light one closely faces the last.
        let turned = Affine3A::from_axis_angle(Vec3::new(1.0, 1.0, 0.0).normalize(), std::f32::consts::PI);
        add(0.5, Affine3A::from_translation(place(count - 1) + Vec3::Z * 0.02) * turned);
        scene
            .materials
            .iter_mut()
            .for_each(|material| (material.is_mendable, material.double_sided) = (true, false));
        assert_eq!(find_outlines(&scene).unwrap(), [count - 1]);
        let surveyed = Tracer::whole(&scene, Vec3::ZERO).survey_by_material();
        assert!(surveyed.len() == count + 1 && surveyed.values().all(|own| own.len() == 1));
    }
}
