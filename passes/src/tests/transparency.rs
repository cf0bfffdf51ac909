use glam::Vec3;
use kajo_scene::{AlphaMode, Camera, Fog, Light, Material, Sky, Sun};

use super::direct_light::from_above;
use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of};

pub(super) fn blended(mut material: Material, alpha: f32) -> Material {
    (material.alpha_mode, material.base_color.w) = (AlphaMode::Blend, alpha);
    material
}

fn pane(z: f32) -> kajo_scene::Mesh {
    quad(Vec3::Z * z, Vec3::X * 9.0, Vec3::Y * 9.0)
}

#[test]
fn panes_blend_in_order_and_each_takes_its_own_fog() {
    let [near, far, solid] = [(Vec3::X, 0.25), (Vec3::Y, 0.6), (Vec3::Z, 1.0)]
        .map(|(color, alpha)| blended(glowing(color * 100.0), alpha));
    let mut scene =
        scene_of([(pane(-1.0), near.clone()), (pane(-4.0), solid), (pane(-5.0), near), (pane(-2.0), far)]);
    for density in [0.0, 0.2] {
        let mut fog = Fog::default();
        (fog.density_per_m, fog.albedo) = (density, Vec3::ZERO);
        scene.fog = Some(fog);
        let passed = (Vec3::new(-1.0, -2.0, -4.0) * density).exp();
        let mut rig = Rig::new(&scene, Camera::default(), [33, 33]).direct_only();
        rig.renderer.settings.fog.froxel_px = 2.0;
        assert_within(
            rig.frames(2).at(Vec3::NEG_Z),
            Vec3::new(25.0, 0.75 * 60.0, 0.75 * 40.0) * passed,
            0.01,
        );
    }
}

#[test]
fn a_blended_surface_is_lit_and_shadowed_as_an_opaque_one_is() {
    let mut material = metal(Vec3::new(0.8, 0.4, 0.2), 0.4);
    material.metallic = 0.3;
    let mut scene =
        scene_of([(floor(30.0), material), (quad(Vec3::Y, Vec3::X * 0.6, Vec3::Z * 0.4), grey(1.0))]);
    scene.sun = Some(Sun::new(Vec3::new(1.0, 1.0, -0.5), Vec3::splat(9.0)));
    scene.lights.push(Light::point(Vec3::new(-1.0, 2.0, 0.0), Vec3::splat(30.0)));
    for coat in [0.0, 1.0] {
        let [whole, part] = [AlphaMode::Opaque, AlphaMode::Blend].map(|mode| {
            (scene.materials[0].alpha_mode, scene.materials[0].base_color.w, scene.materials[0].coat) =
                (mode, 0.75, coat);
            scene.materials[0].coat_roughness = 0.3;
            let mut rig = Rig::new(&scene, from_above(), [48, 32]).direct_only();
            rig.renderer.world().set_sky(Sky::Uniform(Vec3::ONE)).unwrap();
            rig.frames(2)
        });
        whole
            .texels
            .iter()
            .zip(&part.texels)
            .for_each(|(&whole, &part)| assert_within(part, whole * 0.75 + 0.25, 0.03));
    }
}

#[test]
fn an_opaque_edge_before_a_pane_keeps_its_sub_pixel_coverage() {
    // A slanted black bar, with a glowing pane between it and a wall or the sky.
    let (along, across) = (Vec3::new(0.2, 1.0, 0.0) * 9.0, Vec3::new(1.0, -0.2, 0.0) * 0.1);
    let bar = (quad(Vec3::NEG_Z, across, along), grey(0.0));
    for behind in [vec![(pane(-3.0), grey(0.0))], vec![]] {
        let [solid, veiled] = [glowing(Vec3::splat(0.5)), blended(glowing(Vec3::ONE), 0.5)].map(|material| {
            let scene = scene_of([bar.clone(), (pane(-2.0), material)].into_iter().chain(behind.clone()));
            let mut rig = Rig::new(&scene, Camera::default(), [32, 32]).direct_only();
            rig.renderer.settings.exposure = crate::Exposure::Ev100(8.0);
            rig.frames(1)
        });
        let partly = solid.pixels().filter(|(_, nits)| (0.1..0.4).contains(&nits.x)).count();
        assert!(
            partly > 20 && solid.largest_difference(&veiled) < 0.01,
            "{partly}, {}",
            solid.largest_difference(&veiled)
        );
    }
}
