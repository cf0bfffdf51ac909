use glam::{Affine3A, Quat, Vec2, Vec3};
use half::f16;
use kajo_scene::{Camera, Mesh, MorphOffset, Pose, SkinWeights, Sun};

use super::bench::Bench;
use super::rig::Rig;
use super::shapes::{floor, grey, quad, scene_of, sphere};
use crate::screen::cluster;
use crate::screen::geometry::Geometry;

/// Its top follows a second joint, and a morph target stretches it sideways.
fn skinned(mut mesh: Mesh) -> Mesh {
    let skin = |up: f32| SkinWeights { joints: [0, 1, 7, 0], weights: [1.0 - up, up, 0.0, 0.0] };
    mesh.skin = mesh.vertices.iter().map(|vertex| skin((vertex.position.y * 0.5).clamp(0.0, 1.0))).collect();
    let stretch = |vertex: &kajo_scene::Vertex| MorphOffset {
        position: vertex.position * Vec3::X,
        normal: -0.5 * vertex.normal * Vec3::X,
        tangent: Vec3::ZERO,
    };
    mesh.morph_targets =
        vec![vec![MorphOffset::default(); mesh.vertices.len()], mesh.vertices.iter().map(stretch).collect()];
    mesh
}

#[test]
fn a_posed_mesh_and_its_shadow_look_as_one_bent_on_the_cpu() {
    let mut scene = scene_of([(floor(9.0), grey(0.5)), (skinned(sphere(Vec3::Y, 0.8)), grey(0.8))]);
    scene.sun = Some(Sun::new(Vec3::new(1.0, 2.0, 1.0), Vec3::splat(9.0)));
    scene.instances[1].dynamic = true;
    let camera = Camera::looking_at(Vec3::new(0.0, 3.0, 6.0), Vec3::Y);
    let mut rig = Rig::new(&scene, camera.clone(), [64, 48]).direct_only();
    let mut last = rig.frames(1);
    for (lean, stretch) in [(0.9, 0.0), (-0.6, 0.8)] {
        let joints = vec![
            Affine3A::from_translation(Vec3::X * lean),
            Affine3A::from_rotation_translation(Quat::from_rotation_z(lean), Vec3::Y),
        ];
        scene.instances[1].pose = Pose::new(joints, vec![0.0, stretch]);
        rig.renderer.world().follow_scene(&rig.ids, &scene).unwrap();
        let (posed, rigid) =
            (rig.frames(4), Rig::new(&scene.rigid(), camera.clone(), [64, 48]).direct_only().frames(4));
        assert!(
            posed.error_against(&rigid) < 0.003 && posed.error_against(&last) > 0.05,
            "{}",
            posed.error_against(&rigid)
        );
        last = posed;
    }
    let error = rig
        .renderer
        .world()
        .set_pose(rig.ids.instances[1], &Pose::new(vec![Affine3A::IDENTITY], Vec::new()))
        .unwrap_err();
    assert!(error.to_string().contains("1 joints, but its mesh uses 2"), "{error}");
}

#[test]
fn a_change_of_pose_is_motion_for_one_frame() {
    let mut bench = Bench::new([16, 16]);
    let card = skinned(quad(Vec3::new(0.0, -2.0, -2.0), Vec3::X * 9.0, Vec3::Y * 2.0));
    let id = bench.world.add_scene(&scene_of([(card, grey(1.0))])).unwrap().instances[0];
    // The picture is 2 tan 30° x 2 m wide there.
    let uv_per_m = 1.0 / (4.0 * 30_f32.to_radians().tan());
    for (shift_m, moved_m) in [(0.1, 0.0), (0.4, 0.3), (0.4, 0.0), (0.4, 0.0), (0.2, -0.2)] {
        bench
            .world
            .set_pose(id, &Pose::new(vec![Affine3A::from_translation(Vec3::X * shift_m); 2], Vec::new()))
            .unwrap();
        let readback = bench.record(|mut cx| {
            cx.world.skin(cx.g);
            let samples = Geometry::cull(&mut cx, &mut Default::default()).prepass(cx.reborrow());
            let surfaces = cluster::reduce(cx.reborrow(), &samples, &mut Default::default());
            cx.g.read_back(&surfaces.motion)
        });
        let motion: Vec<[f16; 2]> = bytemuck::pod_collect_to_vec(&bench.run([readback])[0]);
        let seen = Vec2::from(motion[12 * 16 + 8].map(f16::to_f32));
        assert!(seen.abs_diff_eq(Vec2::NEG_X * moved_m * uv_per_m, 1e-3), "{seen} for {moved_m} m");
    }
}
