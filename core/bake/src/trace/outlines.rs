//! Finding inverted hulls: dark shells, turned inside out, that a renderer's culling shows as outlines.

use glam::{Vec2, Vec3};
use kajo_scene::{AlphaMode, Material, Scene};

use super::{Tracer, Triangle};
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
    let suspects =
        Vec::from_iter((0..scene.materials.len()).filter(|&index| could_be(&scene.materials[index])));
    if suspects.is_empty() || scene.instances.is_empty() {
        return Ok(Vec::new());
    }
    let bounds = scene.bounds();
    let (tracer, gap_m) =
        (Tracer::whole(scene, bounds.center()), TUNING.checks.max_outline_gap * bounds.size().length());
    let material_of = |triangle: &Triangle| scene.instances[triangle.instance as usize].material;
    let is_outline = |&material: &usize| {
        let own =
            Vec::from_iter(tracer.triangles.iter().filter(|triangle| material_of(triangle) == material));
        let by_area = Distribution::new(own.iter().map(|triangle| triangle.area()));
        let faces_another = |sample: u32| {
            let triangle = own
                [by_area.sample(lattice_point(sample, TUNING.checks.outline_samples, Vec2::splat(0.5)).x)?.0];
            let middle = triangle.corners.iter().sum::<Vec3>() / 3.0 + triangle.normal * (0.002 * gap_m);
            let met = tracer.cast(middle, triangle.normal, gap_m)?;
            (met.is_front && !suspects.contains(&material_of(tracer.triangle(&met.intersection))))
                .then_some(())
        };
        (0..TUNING.checks.outline_samples).filter_map(faces_another).count() as f32
            > TUNING.checks.min_outline_share * TUNING.checks.outline_samples as f32
    };
    Ok(suspects.iter().copied().filter(is_outline).collect())
}
