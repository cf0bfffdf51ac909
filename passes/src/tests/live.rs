//! Live GI against the path tracer and closed forms: lamps, emitters and movers that change after the bake.

use std::f32::consts::PI;

use glam::{Affine3A, Quat, Vec3};
use kajo_bake::{BakeSettings, bake};
use kajo_gi::layout::CELL_M;
use kajo_gi::{BakedGi, GiFile};
use kajo_scene::{Camera, Light, LightShape, Material, Region, Scene, Sky, Sun};

use super::gi::{between, indoors, room};
use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, metal, scene_of, sphere};
use crate::{DebugView, Exposure, FrameInput, GiProxy};

const SIZE: [u32; 2] = [64, 48];

pub(super) fn live_bake(scene: &Scene) -> BakedGi {
    live_bake_at(scene, 0.15)
}

fn live_bake_at(scene: &Scene, quality: f32) -> BakedGi {
    let mut settings = BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (quality, 4);
    bake(scene, &settings, |_| {}).unwrap()
}

pub(super) fn rig_of(scene: &Scene, baked: &BakedGi, camera: Camera, sky_nits: f32) -> Rig {
    let mut rig = Rig::new(scene, camera, SIZE);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(sky_nits))).unwrap();
    rig.renderer.set_gi(Some(baked)).unwrap();
    rig
}

/// One that shows the GI alone, with nothing that lags.
fn gi_rig(scene: &Scene, camera: Camera, sky_nits: f32) -> Rig {
    let mut rig = rig_of(scene, &live_bake(scene), camera, sky_nits).direct_only();
    (rig.renderer.settings.view, rig.renderer.settings.exposure) = (DebugView::Gi, Exposure::Ev100(6.0));
    rig
}

pub(super) fn cut(rig: &mut Rig) -> Picture {
    let input = FrameInput { is_cut: true, ..FrameInput::new(rig.camera.clone()) };
    rig.renderer.render(&input, &rig.output).unwrap();
    rig.picture()
}

/// The mean relative error of blocks of 8x8 pixels, and the worst one's.
fn block_errors(picture: &Picture, truth: &Picture) -> [f32; 2] {
    let (ours, truth) = (picture.pooled(8), truth.pooled(8));
    let floor = 0.05 * truth.mean();
    let errors = ours
        .texels
        .iter()
        .zip(&truth.texels)
        .map(|(ours, truth)| ((ours - truth).abs() / (truth + floor)).element_sum() / 3.0);
    [errors.clone().sum::<f32>() / truth.texels.len() as f32, errors.fold(0.0, f32::max)]
}

#[track_caller]
fn assert_matches_the_path_tracer(rig: &mut Rig, scene: &Scene, [mean, worst]: [f32; 2]) {
    cut(rig);
    let errors = block_errors(&rig.frames(5), &rig.reference(scene, 96));
    assert!(errors[0] < mean && errors[1] < worst, "{errors:?}");
}

fn add_mover(scene: &mut Scene, mesh: kajo_scene::Mesh, material: Material, place: Affine3A) -> usize {
    let index = scene.add(mesh, material, place);
    scene.instances[index].dynamic = true;
    index
}

/// A dim room at -X, and through a door at x = 0, a porch that is open to the sun. Returns the door.
fn add_house(scene: &mut Scene, place: Affine3A) -> usize {
    let walls = [
        between([-4.1, -0.1, -2.1], [3.0, 0.0, 2.1]),
        between([-4.1, 2.5, -2.1], [0.1, 2.6, 2.1]),
        between([-4.1, 0.0, -2.1], [3.0, 2.5, -2.0]),
        between([-4.1, 0.0, 2.0], [3.0, 2.5, 2.1]),
        between([-4.1, 0.0, -2.0], [-4.0, 2.5, 2.0]),
        between([-0.1, 0.0, -2.0], [0.1, 2.5, -0.5]),
        between([-0.1, 0.0, 0.5], [0.1, 2.5, 2.0]),
        between([-0.1, 2.1, -0.5], [0.1, 2.5, 0.5]),
    ];
    for wall in walls {
        scene.add(wall, grey(0.7), place);
    }
    scene.lights.push(Light::point(place.transform_point3(Vec3::new(-2.0, 1.8, 0.5)), Vec3::splat(15.0)));
    scene.sun = Some(Sun::new(Vec3::new(0.1, 1.0, 0.2), Vec3::splat(50_000.0)));
    add_mover(
        scene,
        between([-0.02, -0.02, -0.53], [0.02, 2.13, 0.53]),
        Material::lambert(Vec3::new(0.5, 0.3, 0.2)),
        place,
    )
}

fn facing_the_door(place: Affine3A) -> Camera {
    let [eye, target] =
        [Vec3::new(-3.6, 1.4, 1.5), Vec3::new(0.0, 1.0, -0.6)].map(|point| place.transform_point3(point));
    Camera::looking_at(eye, target)
}

pub(super) fn turned() -> Affine3A {
    Affine3A::from_rotation_translation(Quat::from_rotation_y(0.45), Vec3::new(0.2, 0.07, 0.1))
}

#[test]
fn a_shut_door_keeps_the_day_out_and_lets_it_in_when_it_goes() {
    let mut scene = Scene::default();
    let door = add_house(&mut scene, turned());
    let mut rig = rig_of(&scene, &live_bake(&scene), facing_the_door(turned()), 4000.0);
    assert_matches_the_path_tracer(&mut rig, &scene, [0.07, 0.25]);
    let shut = rig.picture().mean().y;

    let id = rig.ids.instances[door];
    let mut gi_with = |edit: &dyn Fn(&mut crate::World)| {
        rig.renderer.settings.view = DebugView::Gi;
        edit(rig.renderer.world());
        cut(&mut rig).at(turned().transform_point3(Vec3::new(-1.5, 1.2, -2.0))).y
    };
    let fitted = gi_with(&|_| {});
    let ignored = gi_with(&|world| world.set_gi_proxy(id, &GiProxy::None).unwrap());
    let own_box =
        GiProxy::Boxes(vec![Region::between(Vec3::new(-0.05, -0.1, -0.6), Vec3::new(0.05, 2.2, 0.6))]);
    let given = gi_with(&|world| world.set_gi_proxy(id, &own_box).unwrap());
    let hidden = gi_with(&|world| world.set_visible(id, false).unwrap());
    assert!(ignored > 30.0 * fitted && ignored > 10.0 * shut, "{ignored} {fitted} {shut}");
    assert!((given / fitted - 1.0).abs() < 0.05 && (hidden / ignored - 1.0).abs() < 0.01, "{given} {hidden}");
}

#[test]
fn a_shiny_floor_mirrors_no_day_through_a_shut_door() {
    let mut scene = Scene::default();
    let door = add_house(&mut scene, turned());
    (scene.materials[0], scene.lights) = (metal(Vec3::splat(0.8), 0.1), Vec::new());
    let mut rig = rig_of(&scene, &live_bake(&scene), facing_the_door(turned()), 4000.0);
    rig.renderer.settings.view = DebugView::GiSpecular;
    let shut = cut(&mut rig).mean().y;
    rig.renderer.world().set_visible(rig.ids.instances[door], false).unwrap();
    let open = cut(&mut rig).mean().y;
    assert!(shut < 0.005 * open, "{shut} and {open}");
}

#[test]
fn a_door_on_the_border_of_two_streamed_cells_shuts_for_both() {
    // Most of the triangles decide where the cells lie, so the house ends up 64 m from their middle.
    let mut scene = scene_of([(sphere(Vec3::ZERO, 0.1), grey(0.5))]);
    let place = Affine3A::from_translation(Vec3::X * 66.5) * turned();
    add_house(&mut scene, place);
    let (baked, folder) = (live_bake(&scene), tempfile::tempdir().unwrap());
    assert_eq!(baked.cells().len(), 2);
    baked.save(folder.path().join("house.kgi")).unwrap();
    let mut rig = rig_of(&scene, &baked, facing_the_door(place), 4000.0);
    rig.renderer.stream_gi(GiFile::open(folder.path().join("house.kgi")).unwrap(), 1 << 26).unwrap();
    assert!((0..2000).any(|_| {
        rig.frames(1);
        rig.renderer.gi_residency().resident_cells == 2
    }));
    assert_matches_the_path_tracer(&mut rig, &scene, [0.08, 0.3]);
}

fn lamp_lit_room(albedo: f32) -> Scene {
    let mut scene = room(&grey(albedo), 2.5);
    scene.lights.push(Light::point(Vec3::new(0.0, 1.3, 0.0), Vec3::splat(100.0)));
    scene
}

#[test]
fn lamps_that_dim_go_or_appear_match_the_path_tracer() {
    let mut scene = lamp_lit_room(0.7);
    scene.add(
        between([-1.9, 0.0, -1.9], [-1.0, 1.0, -1.2]),
        Material::lambert(Vec3::new(0.1, 0.6, 0.1)),
        Affine3A::IDENTITY,
    );
    scene.lights.push(Light::point(Vec3::new(-1.2, 2.0, 1.0), Vec3::splat(200.0)));
    let mut rig = rig_of(&scene, &live_bake(&scene), indoors(), 0.0);

    scene.lights.truncate(1);
    scene.lights[0].candela = Vec3::new(30.0, 10.0, 5.0);
    rig.renderer.world().remove_light(rig.ids.lights[1]).unwrap();
    rig.renderer.world().set_light(rig.ids.lights[0], &scene.lights[0]).unwrap();
    assert_matches_the_path_tracer(&mut rig, &scene, [0.05, 0.15]);

    // A flashlight on the wall behind the camera, so that all in view is bounced light.
    let shape = LightShape::Spot { direction: Vec3::new(0.3, -0.1, 1.0), inner_rad: 0.3, outer_rad: 0.35 };
    scene.lights[0].position = Vec3::new(-0.5, 1.4, 0.0);
    (scene.lights[0].shape, scene.lights[0].candela) = (shape, Vec3::splat(900.0));
    rig.renderer.world().set_light(rig.ids.lights[0], &scene.lights[0]).unwrap();
    assert_matches_the_path_tracer(&mut rig, &scene, [0.08, 0.25]);

    rig.renderer.world().set_light_is_live(rig.ids.lights[0], false).unwrap();
    assert!(cut(&mut rig).mean().y < 1e-3, "a lamp that is opted out still bounces");
}

#[test]
fn a_lamp_that_moves_in_rooms_of_other_sizes_turned_off_the_grid_matches_the_path_tracer() {
    for (scale, angle) in [(Vec3::new(0.6, 0.9, 0.7), 0.8), (Vec3::new(2.0, 1.4, 1.3), -0.3)] {
        let place =
            Affine3A::from_scale_rotation_translation(scale, Quat::from_rotation_y(angle), Vec3::splat(0.37));
        let (mut scene, at) = (room(&grey(0.65), 2.5), |x, y, z| place.transform_point3(Vec3::new(x, y, z)));
        scene.instances.iter_mut().for_each(|wall| wall.object_to_world = place);
        scene.lights.push(Light::point(at(-1.0, 1.8, -1.0), Vec3::splat(100.0)));
        let camera = Camera::looking_at(at(1.5, 1.4, 1.6), at(-1.0, 0.8, -2.0));
        let mut rig = rig_of(&scene, &live_bake(&scene), camera, 0.0);
        scene.lights[0] = Light::point(at(0.8, 0.9, 1.2), Vec3::new(20.0, 60.0, 140.0));
        rig.renderer.world().set_light(rig.ids.lights[0], &scene.lights[0]).unwrap();
        assert_matches_the_path_tracer(&mut rig, &scene, [0.08, 0.25]);
    }
}

#[test]
fn emitters_that_dim_or_move_match_the_path_tracer() {
    let mut scene = room(&grey(0.6), 2.5);
    let sign = scene.add(
        between([-1.0, 1.2, 1.95], [0.5, 1.9, 2.0]),
        glowing(Vec3::splat(400.0)),
        Affine3A::IDENTITY,
    );
    let lantern = add_mover(
        &mut scene,
        cuboid(Vec3::ZERO, Vec3::splat(0.15)),
        glowing(Vec3::new(300.0, 150.0, 50.0)),
        Affine3A::from_translation(Vec3::Y * 9.0),
    );
    let mut rig = rig_of(&scene, &live_bake(&scene), indoors(), 0.0);

    scene.materials[sign] = glowing(Vec3::new(5.0, 20.0, 40.0));
    rig.renderer
        .world()
        .set_material(rig.ids.materials[sign], &scene.materials[sign].map_textures(|_| unreachable!()))
        .unwrap();
    assert_matches_the_path_tracer(&mut rig, &scene, [0.08, 0.25]);

    // Wholly out of view: a sliver of it at the picture's edge would test the anti-aliasing.
    scene.instances[lantern].object_to_world = Affine3A::from_translation(Vec3::new(-1.0, 1.2, 1.2));
    rig.renderer
        .world()
        .set_transform(rig.ids.instances[lantern], scene.instances[lantern].object_to_world)
        .unwrap();
    assert_matches_the_path_tracer(&mut rig, &scene, [0.06, 0.25]);
}

#[test]
fn links_to_a_bulb_that_few_rays_would_meet_have_its_solid_angle() {
    let (mut scene, bulb, side_m) = (room(&grey(0.3), 2.5), Vec3::new(0.3, 1.4, 0.2), 0.05);
    scene.add(cuboid(bulb, Vec3::splat(0.5 * side_m)), glowing(Vec3::splat(1000.0)), Affine3A::IDENTITY);
    let baked = live_bake(&scene);
    let cell = &baked.cells()[0];
    let (live, bulb) = (&cell.live, bulb - baked.origin() - (cell.coordinate.as_vec3() + 0.5) * CELL_M);
    let is_on_bulb = |link: &&u32| {
        live.nodes.get((*link >> 16) as usize).is_some_and(|node| node.position.distance(bulb) < 0.1)
    };
    let indoors =
        live.probes.iter().filter(|probe| probe.open_bins == [0; 8] && probe.position.distance(bulb) > 0.5);
    let errors = Vec::from_iter(indoors.map(|probe| {
        let links = live.links[probe.links[0] as usize..probe.links[1] as usize].iter().filter(is_on_bulb);
        let share = links.map(|link| (link & 63).pow(2) as f32).sum::<f32>() * probe.per_weight;
        let way = probe.position - bulb;
        (share / (side_m * side_m * way.abs().element_sum() / (4.0 * PI * way.length().powi(3))) - 1.0).abs()
    }));
    assert!(errors.len() > 20 && errors.iter().sum::<f32>() < 0.15 * errors.len() as f32, "{errors:?}");
}

#[test]
fn a_van_shades_open_ground_and_bounces_its_own_colour() {
    let mut scene =
        scene_of([(floor(12.0), grey(0.4)), (between([-6.0, 0.0, -2.3], [6.0, 3.0, -2.0]), grey(0.75))]);
    scene.sun = Some(Sun::new(Vec3::new(0.2, 0.6, -1.0), Vec3::splat(5000.0)));
    let baked = live_bake(&scene);
    // It is added to the world as any other instance, and never moves.
    scene.add(
        between([-2.0, 0.5, -1.0], [2.0, 2.3, 0.9]),
        Material::lambert(Vec3::new(0.8, 0.05, 0.05)),
        turned(),
    );
    let mut rig = rig_of(
        &scene,
        &baked,
        Camera::looking_at(Vec3::new(5.0, 1.0, 1.5), Vec3::new(0.0, 0.4, -1.0)),
        3000.0,
    );
    assert_matches_the_path_tracer(&mut rig, &scene, [0.07, 0.3]);
    let live = rig.picture();
    rig.renderer.settings.live_gi.enabled = false;
    let as_baked = cut(&mut rig);
    let [under, wall] = [Vec3::new(0.6, 0.0, -0.1), Vec3::new(1.8, 1.2, -2.0)]
        .map(|point| live.at(point) / as_baked.at(point));
    assert!(under.y < 0.4 && wall.x > 1.15 * wall.y, "{under} {wall}");
}

#[test]
fn a_sealed_box_stays_dark_as_a_lamp_and_a_lantern_circle_it() {
    let mut scene = room(&grey(0.8), 2.5);
    scene.instances.iter_mut().for_each(|wall| wall.object_to_world = turned());
    scene.add(floor(8.0), grey(0.6), Affine3A::IDENTITY);
    let lantern = add_mover(
        &mut scene,
        cuboid(Vec3::ZERO, Vec3::splat(0.15)),
        glowing(Vec3::splat(5000.0)),
        Affine3A::from_translation(Vec3::Y * 9.0),
    );
    let mut rig = gi_rig(&scene, indoors(), 0.0);
    rig.camera.position = turned().transform_point3(indoors().position);
    let lamp = rig.renderer.world().add_light(&Light::point(Vec3::Y * 9.0, Vec3::ZERO)).unwrap();
    for step in 0..24 {
        let beside = |angle: f32, height_m: f32| {
            let way = Quat::from_rotation_y(angle) * Vec3::X;
            turned().transform_point3(way * (2.5 / way.abs().max_element()) + Vec3::Y * height_m)
        };
        let (angle, height_m) = (step as f32 * PI / 12.0, 0.3 + 0.1 * step as f32);
        rig.renderer
            .world()
            .set_light(lamp, &Light::point(beside(angle, height_m), Vec3::splat(1000.0)))
            .unwrap();
        rig.renderer
            .world()
            .set_transform(
                rig.ids.instances[lantern],
                Affine3A::from_translation(beside(angle + 2.0, height_m)),
            )
            .unwrap();
        // A white wall 2 m from the lamp has 80 cd/m².
        let brightest = rig.frames(2).brightest();
        assert!(brightest < 0.005 * 80.0, "{brightest} cd/m² at step {step}");
    }
    rig.camera = Camera::looking_at(Vec3::new(7.0, 2.0, 3.0), Vec3::ZERO);
    assert!(cut(&mut rig).brightest() > 10.0, "there is no bounced light outside either");
}

#[test]
fn a_white_room_stays_finite_over_a_thousand_frames_of_switching() {
    let scene = lamp_lit_room(1.0);
    let mut rig = gi_rig(&scene, indoors(), 0.0);
    rig.resize([8, 8]);
    let baked_nits = rig.frames(1).brightest();
    let (mut lamp, mut random) =
        (Light::point(Vec3::new(0.5, 1.0, 0.3), Vec3::ZERO), fastrand::Rng::with_seed(3));
    rig.renderer.world().remove_light(rig.ids.lights[0]).unwrap();
    let id = rig.renderer.world().add_light(&lamp).unwrap();
    (rig.renderer.settings.shadows.enabled, rig.renderer.settings.live_gi.probes_per_frame) = (false, 256);
    rig.renderer.settings.reflections.probes = false;
    // What the lamp would settle at with 4% of its light absorbed, which the solve is held to.
    let settled_nits = 4.0 * 100.0 / (72.0 * 0.04);
    for _ in 0..200 {
        lamp.candela = Vec3::splat(if random.bool() { 100.0 } else { 0.0 });
        rig.renderer.world().set_light(id, &lamp).unwrap();
        assert!(rig.frames(5).brightest() < 1.2 * baked_nits.max(settled_nits));
    }
    assert!(rig.picture().mean().y > 0.1 * settled_nits);
}

#[test]
fn a_change_shows_within_eight_frames_without_overshoot_and_then_nothing_runs() {
    let scene = lamp_lit_room(0.75);
    let mut rig = gi_rig(&scene, indoors(), 0.0);
    let runs_live = |rig: &mut Rig| {
        rig.frames(1);
        rig.renderer.render(&FrameInput::new(indoors()), &rig.output).unwrap();
        rig.device.wait_idle().unwrap();
        rig.renderer
            .pass_times()
            .iter()
            .any(|time| time.name.starts_with("live") || time.name.starts_with("reflection light"))
    };
    let baked = rig.frames(1);
    assert!(!runs_live(&mut rig));
    // The lamp's flux, over the walls' area and what they absorb, less its first pass.
    assert_within(baked.mean(), Vec3::splat(4.0 * 100.0 * 0.75 / (72.0 * 0.25)), 0.1);

    for (candela, from, to) in [(0.0, 1.0, 0.0), (300.0, 0.0, 3.0)] {
        let lamp = Light::point(scene.lights[0].position, Vec3::splat(candela));
        rig.renderer.world().set_light(rig.ids.lights[0], &lamp).unwrap();
        let done = [(); 8].map(|()| (rig.frames(1).mean().y / baked.mean().y - from) / (to - from));
        assert!(done[7] > 0.9 && done[7] < 1.1 && done.is_sorted_by(|a, b| *b > a - 0.01), "{done:?}");
        let settled = rig.frames(40);
        assert!(!runs_live(&mut rig) && !rig.renderer.report().is_light_settling);
        assert_eq!(rig.frames(2).largest_difference(&settled), 0.0);
    }
    rig.renderer.world().set_light(rig.ids.lights[0], &scene.lights[0]).unwrap();
    assert_eq!(rig.frames(4).largest_difference(&baked), 0.0);
}

#[test]
fn a_sliding_door_changes_the_light_smoothly_within_a_cap_too() {
    let mut scene = Scene::default();
    let door = add_house(&mut scene, turned());
    let mut rig = gi_rig(&scene, facing_the_door(turned()), 4000.0);
    // The steepest step depends on where the live probes by the door fall, and a finer bake has more of them.
    rig.renderer.set_gi(Some(&live_bake_at(&scene, 0.6))).unwrap();
    rig.camera = Camera::looking_at(
        turned().transform_point3(Vec3::new(-0.5, 1.4, 1.5)),
        turned().transform_point3(Vec3::new(-4.0, 1.0, -1.0)),
    );
    for cap in [2560, 256] {
        rig.renderer.settings.live_gi.probes_per_frame = cap;
        let mut slide_to = |slid_m: f32, is_cut: bool| {
            let place = turned() * Affine3A::from_translation(Vec3::Z * slid_m);
            rig.renderer.world().set_transform(rig.ids.instances[door], place).unwrap();
            if is_cut { cut(&mut rig) } else { rig.frames(1) }
        };
        let wide_open = slide_to(1.1, true);
        let open = wide_open.mean().y;
        let mut pictures = vec![slide_to(0.0, true)];
        pictures.extend((1..=55).map(|frame| slide_to(0.02 * frame as f32, false)));
        let steps =
            Vec::from_iter(pictures.windows(2).map(|pair| (pair[1].mean().y - pair[0].mean().y) / open));
        let jump_between = |pair: &[Picture]| {
            let changes =
                pair[1].texels.iter().zip(&pair[0].texels).map(|(after, before)| (after.y - before.y).abs());
            changes.zip(&wide_open.texels).map(|(change, open)| change / open.y).fold(0.0, f32::max)
        };
        let jump = pictures.windows(2).map(jump_between).fold(0.0, f32::max);
        // An even opening would add 2% a frame.
        assert!(steps.iter().all(|step| (-0.005..0.05).contains(step)) && jump < 0.2, "{steps:?}, {jump}");
        assert!(pictures[55].mean().y > 0.8 * open);
    }
}

#[test]
fn a_host_that_tells_of_no_lamps_and_holds_rough_meshes_keeps_the_bake() {
    let scene = lamp_lit_room(0.7);
    let mut rough = room(&grey(0.7), 2.5);
    rough
        .instances
        .iter_mut()
        .for_each(|wall| wall.object_to_world = Affine3A::from_translation(Vec3::splat(0.001)));
    let mut rig = rig_of(&rough, &live_bake(&scene), indoors(), 0.0).direct_only();
    let live = cut(&mut rig);
    rig.renderer.settings.live_gi.enabled = false;
    assert!(live.mean().y > 5.0 && cut(&mut rig).largest_difference(&live) == 0.0);
}
