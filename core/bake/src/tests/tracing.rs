//! The ways of tracing a ray agree.

use fastrand::Rng;
use glam::{Affine3A, Vec3};
use kajo_scene::Instance;

use super::scenes::*;
use crate::trace::{Geometry, Occluders, Tracer};

#[test]
fn instances_and_packets_find_what_single_rays_find_in_a_flattened_scene() {
    let (mut scene, mut random) = (
        scene_of([subdivided(cuboid(Vec3::ZERO, Vec3::ONE), 2)], &grey(0.5), Affine3A::IDENTITY),
        Rng::with_seed(1),
    );
    for _ in 0..40 {
        let placement = turned(6.0 * random.f32(), 8.0 * unit_point(&mut random));
        scene.instances.push(Instance::new(
            0,
            0,
            placement * Affine3A::from_scale(0.5 + unit_point(&mut random)),
        ));
    }
    let [flat, instanced] =
        [usize::MAX, 0].map(|most| Geometry::repeating(&scene, Vec3::ZERO, Vec::from_iter(0..41), most));
    assert!(flat.copies.is_empty() && instanced.triangles.len() < flat.triangles.len() / 10);
    let [flat, instanced] = [flat, instanced].map(Tracer::new);
    let rays = Vec::from_iter(
        (0..2000).map(|_| [8.0 * unit_point(&mut random), (unit_point(&mut random) - 0.5).normalize()]),
    );
    for (&[origin, way], escapes) in rays.iter().zip(flat.escape(&rays, &mut Occluders::default())) {
        let [one, other] = [&flat, &instanced]
            .map(|tracer| tracer.cast(origin, way, f32::MAX).map_or(-1.0, |hit| hit.distance()));
        assert!((one - other).abs() < 1e-3, "{one} {other}");
        assert_eq!([escapes, instanced.is_clear(origin, way, f32::MAX)], [one < 0.0; 2]);
    }
}
