//! How a frame lies on the queues of a device that has three.

use glam::Vec3;
use kajo_gpu::{Image, PlannedPass, Queue};
use kajo_scene::{Camera, Fog, Sky, Sun};

use super::gi::quick_bake;
use super::rig::Rig;
use super::shapes::{cuboid, floor, grey, metal, scene_of};
use crate::{FrameInput, Renderer};

/// The last of a few frames under a moving sun.
fn plan(has_fog: bool) -> Vec<PlannedPass> {
    let mut scene = scene_of([(floor(4.0), grey(0.5)), (cuboid(Vec3::Y, Vec3::splat(0.5)), grey(0.5))]);
    scene.fog = has_fog.then(Fog::default).map(|mut fog| {
        fog.density_per_m = 0.01;
        fog
    });
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 2.0, 3.0), Vec3::Y), [64, 48]);
    rig.renderer.world().set_sky(Sky::Clear).unwrap();
    for frame in 0..3_u8 {
        rig.renderer.world().set_sun(Sun::daylight(Vec3::new(0.01 * f32::from(frame), 1.0, 0.5))).unwrap();
        rig.renderer.render(&FrameInput::new(rig.camera.clone()), &rig.output).unwrap();
    }
    rig.renderer.executor().plan().unwrap()
}

fn place(plan: &[PlannedPass], name: &str) -> usize {
    plan.iter().position(|pass| pass.name == name).unwrap_or_else(|| panic!("no {name} in {plan:#?}"))
}

/// Whether the pass at `later` cannot start before the one at `earlier` is done.
fn follows(plan: &[PlannedPass], later: usize, earlier: usize) -> bool {
    let mut before = (0..=later).filter(|&other| plan[other].queue == plan[later].queue);
    before.any(|other| other == earlier || plan[other].waits.iter().any(|&wait| follows(plan, wait, earlier)))
}

#[test]
fn fog_runs_beside_shading_and_occlusion_beside_shadows_and_the_gi() {
    let plan = plan(true);
    let side_by_side = |names: [&str; 2]| {
        let [first, second] = names.map(|name| place(&plan, name));
        !follows(&plan, first, second) && !follows(&plan, second, first)
    };
    assert!(side_by_side(["fog light", "shade"]), "{plan:#?}");
    assert!(
        side_by_side(["lsao sweep", "sun shadows"]) && side_by_side(["ssr trace", "gi lookup"]),
        "{plan:#?}"
    );
    assert!(!side_by_side(["lsao gather", "shade"]));
}

#[test]
fn the_sky_is_relit_beside_the_end_of_the_frame_before_and_a_frame_has_few_submits() {
    let plan = plan(false);
    let sky = plan.iter().filter(|pass| pass.name.starts_with("sky") && pass.queue == Queue::Compute);
    let last_awaited = sky.flat_map(|pass| &pass.earlier_waits).max().unwrap();
    assert!(*last_awaited < place(&plan, "temporal prepare"), "{plan:#?}");
    assert!(plan.iter().all(|pass| pass.submit < 3), "{plan:#?}");
    // Nothing that it reads or writes has changed since the barrier of the pass before it.
    assert_eq!(plan[place(&plan, "temporal prepare")].barriers, 0, "{plan:#?}");
}

#[test]
fn renderers_on_two_threads_of_one_device_draw_what_one_does_alone() {
    let scene =
        scene_of([(floor(4.0), grey(0.5)), (cuboid(Vec3::Y, Vec3::splat(0.5)), metal(Vec3::ONE, 0.2))]);
    let (camera, baked) = (Camera::looking_at(Vec3::new(0.0, 2.0, 3.0), Vec3::Y), quick_bake(&scene));
    let rig = Rig::new(&scene, camera.clone(), [64, 48]);
    let film = || {
        let mut renderer = Renderer::new(&rig.device).unwrap();
        renderer.settings = rig.renderer.settings.clone();
        renderer.world().add_scene(&scene).unwrap();
        renderer.world().set_sky(Sky::Clear).unwrap();
        renderer.set_gi(Some(&baked)).unwrap();
        let output = Image::new(&rig.device, "output", rig.output.desc()).unwrap();
        for frame in 0..12 {
            // A cut makes new histories, which either thread may then be the one to clear.
            let input = FrameInput { is_cut: frame % 4 == 0, ..FrameInput::new(camera.clone()) };
            renderer.render(&input, &output).unwrap();
        }
        renderer.read(&output).unwrap()
    };
    let alone = film();
    let both =
        std::thread::scope(|scope| [scope.spawn(film), scope.spawn(film)].map(|own| own.join().unwrap()));
    assert!(alone.iter().any(|&byte| byte != 0) && both.iter().all(|picture| *picture == alone));
}
