use glam::{Affine3A, Quat, Vec2, Vec3};
use half::f16;
use kajo_scene::{Bounds, Camera, Mesh, MorphOffset, Pose, Projection, SkinWeights, Sun};

use super::bench::Bench;
use super::rig::Rig;
use super::shapes::{floor, grey, quad, scene_of, sphere};
use crate::screen::cluster;
use crate::screen::geometry::Geometry;
use crate::view::{View, Viewpoint};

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

#[test]
fn what_has_never_moved_has_the_camera_s_motion() {
    const SIDE: usize = 16;
    let mut bench = Bench::new([SIDE as u32; 2]);
    let wall = quad(Vec3::NEG_Z * 3.0, Vec3::new(9.0, 0.0, 2.0), Vec3::Y * 9.0);
    bench.world.add_scene(&scene_of([(wall, grey(1.0))])).unwrap();
    let mut camera = Camera::default();
    for projection in [camera.projection, Projection::Orthographic { half_height_m: 2.0 }] {
        camera.projection = projection;
        let world = Bounds { min: Vec3::splat(-9.0), max: Vec3::splat(9.0) };
        let point_of = |camera: &Camera| Viewpoint::new(camera, 1.0, [SIDE as u32; 2]).fitted_to(world);
        let mut moved = camera.clone();
        (moved.position, moved.rotation) = (Vec3::new(0.2, -0.1, 0.3), Quat::from_rotation_y(0.05));
        for (before, tolerance) in [(point_of(&moved), 2e-4), (point_of(&camera), 0.0)] {
            let now = Viewpoint { jitter_px: Vec2::new(0.25, -0.375), ..point_of(&camera) };
            let values = now.constants(Some(&before), &bench.world.sun, 1.0, 0.0);
            let (to_scene, exposure) = (now.scene_to_clip().inverse(), bench.view.exposure.clone());
            let center = (Vec2::new(3.5, 12.5) - now.jitter_px) * 2.0 / SIDE as f32 - 1.0;
            bench.g.set_variant(now.is_orthographic().into());
            bench.view = View::new(&mut bench.g, now, values, exposure);
            let readback = bench.record(|mut cx| {
                let samples = Geometry::cull(&mut cx, &mut Default::default()).prepass(cx.reborrow());
                let surfaces = cluster::reduce(cx.reborrow(), &samples, &mut Default::default());
                cx.g.read_back(&surfaces.motion)
            });
            let motion: Vec<[f16; 2]> = bytemuck::pod_collect_to_vec(&bench.run([readback])[0]);
            let seen = Vec2::from(motion[12 * SIDE + 3].map(f16::to_f32));

            let [near, far] = [1.0, 0.5].map(|depth| to_scene.project_point3(center.extend(depth)));
            let height = |point: Vec3| (point + 3.0 * Vec3::Z).dot(Vec3::new(-2.0, 0.0, 9.0));
            let hit = near.lerp(far, height(near) / (height(near) - height(far)));
            let [was, is] = [&before, &point_of(&camera)]
                .map(|point| point.scene_to_clip().project_point3(hit - point.position).truncate());
            assert!(
                seen.abs_diff_eq(0.5 * (was - is), tolerance),
                "{seen} for {was} to {is}, {projection:?}"
            );
        }
    }
}
