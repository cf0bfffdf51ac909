//! Culling on the GPU, against the same triangles as one mesh, which nothing culls.

use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Instance, Mesh, Scene, Sun};

use super::rig::Rig;
use super::shapes::{cuboid, floor, grey, quad, scene_of};

const SIDE: usize = 45;
const SIZE: [u32; 2] = [150, 70];

/// A field of small boxes, behind a wall. The wall is instance 1, and the boxes follow it.
fn field() -> Scene {
    let wall = quad(Vec3::new(0.0, 2.0, 1.0), Vec3::X * 6.0, Vec3::Y * 2.0);
    let mut scene = scene_of([(floor(40.0), grey(0.5)), (wall, grey(0.8))]);
    scene.meshes.push(cuboid(Vec3::Y * 0.2, Vec3::splat(0.2)));
    scene.instances.extend((0..SIDE * SIDE).map(|index| {
        let place = Vec3::new((index % SIDE) as f32 - 22.0, 0.0, -((index / SIDE) as f32));
        Instance::new(2, 1, Affine3A::from_translation(place))
    }));
    scene.sun = Some(Sun::new(Vec3::new(1.0, 1.0, 0.5), Vec3::splat(1000.0)));
    scene
}

fn as_one_mesh(scene: &Scene) -> Scene {
    let (mut joined, mut boxes) = (scene.clone(), Mesh::new("boxes", Vec::new(), Vec::new()));
    for instance in joined.instances.split_off(2) {
        let (mesh, first) = (&scene.meshes[instance.mesh], boxes.vertices.len() as u32);
        boxes.indices.extend(mesh.indices.iter().map(|index| first + index));
        boxes.vertices.extend(mesh.vertices.iter().copied().map(|mut vertex| {
            vertex.position = instance.object_to_world.transform_point3(vertex.position);
            vertex
        }));
    }
    joined.meshes[2] = boxes;
    joined.instances.push(Instance::new(2, 1, Affine3A::IDENTITY));
    joined
}

fn rig(scene: &Scene, camera: Camera, occlusion_culling_triangles: u32) -> Rig {
    let mut rig = Rig::new(scene, camera, SIZE).direct_only();
    rig.renderer.settings.occlusion_culling_triangles = occlusion_culling_triangles;
    // An exposure that followed earlier frames would round the light differently.
    rig.renderer.settings.exposure = crate::Exposure::Ev100(10.0);
    rig
}

fn over_the_wall() -> Camera {
    Camera::looking_at(Vec3::new(3.0, 9.0, 6.0), Vec3::new(0.0, 0.0, -12.0))
}

#[test]
fn instances_that_the_gpu_culls_are_drawn_and_cast_shadows_through_any_edit() {
    let mut scene = field();
    let mut culled = rig(&scene, over_the_wall(), u32::MAX);
    for round in 0..3 {
        let error = culled
            .frames(1)
            .error_against(&rig(&as_one_mesh(&scene), over_the_wall(), u32::MAX).frames(round as u32 + 1));
        assert!(error < 1e-3, "{error} in round {round}");
        let drawn = culled.renderer.report().drawn_instances as usize;
        // That is more than the CPU culls.
        assert!((1100..scene.instances.len() - 50).contains(&drawn), "{drawn} were drawn");
        for index in (2 + round..scene.instances.len()).step_by(7) {
            let placed = &mut scene.instances[index].object_to_world;
            placed.translation.y += 0.7;
            culled.renderer.world().set_transform(culled.ids.instances[index], *placed).unwrap();
        }
        for index in (900..960).rev() {
            scene.instances.remove(index);
            culled.renderer.world().remove_instance(culled.ids.instances.remove(index)).unwrap();
        }
    }
}

#[test]
fn a_wall_hides_what_is_behind_it_and_nothing_pops_on_any_queues() {
    let behind_the_wall = Camera::looking_at(Vec3::new(0.0, 1.5, 3.0), Vec3::new(0.0, 1.5, 0.0));
    let mut rigs = [0, u32::MAX].map(|triangles| rig(&field(), behind_the_wall.clone(), triangles));
    let frame = |rigs: &mut [Rig; 2]| {
        let [occluded, plain] = rigs.each_mut().map(|rig| rig.frames(1));
        assert_eq!(occluded.largest_difference(&plain), 0.0);
        rigs.each_ref().map(|rig| rig.renderer.report().drawn_instances)
    };
    frame(&mut rigs);
    let [occluded, plain] = frame(&mut rigs);
    assert!(occluded <= 2 && plain > 1500, "{occluded} of {plain} were drawn");

    // Each step uncovers boxes that last frame's pyramid hid: the wall slides, the camera jumps, and the wall goes.
    for x_m in [5.0, 6.5, 0.0] {
        for rig in &mut rigs {
            let slid = Affine3A::from_translation(Vec3::X * x_m);
            rig.renderer.world().set_transform(rig.ids.instances[1], slid).unwrap();
        }
        let [occluded, plain] = frame(&mut rigs);
        assert!((100..plain).contains(&occluded), "{occluded} of {plain} were drawn");
    }
    for camera in [over_the_wall(), behind_the_wall] {
        rigs.iter_mut().for_each(|rig| rig.camera = camera.clone());
        frame(&mut rigs);
    }
    rigs.iter_mut().for_each(|rig| rig.renderer.world().set_visible(rig.ids.instances[1], false).unwrap());
    assert!(frame(&mut rigs)[0] > 1500);
}
