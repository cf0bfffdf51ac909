//! Masked and blended surfaces, in the picture and in shadows.

use std::f32::consts::PI;

use glam::{Affine2, Affine3A, Vec2, Vec3};
use kajo_scene::{AlphaMode, Camera, Light, Material, Scene, Sky, Sun, Texture, TextureUse};

use super::rig::{Picture, Rig};
use super::shapes::{floor, grey, quad, sphere};
use super::transparency::blended;
use crate::Exposure;

/// A square mesh of this many texels in 16, with the alphas of its holes and wires, and a cut-off between them.
#[derive(Clone, Copy, Debug)]
struct Net {
    wire_texels: usize,
    alphas: [u8; 2],
    cutoff: f32,
}

const NETS: [Net; 3] = [
    Net { wire_texels: 2, alphas: [0, 255], cutoff: 0.5 },
    Net { wire_texels: 8, alphas: [0, 255], cutoff: 0.1 },
    Net { wire_texels: 4, alphas: [60, 160], cutoff: 0.6 },
];

impl Net {
    fn open_share(self) -> f32 {
        (1.0 - self.wire_texels as f32 / 16.0).powi(2)
    }

    /// Adds its texture to the scene.
    fn material(self, scene: &mut Scene, cells: f32) -> Material {
        let alpha = |index: usize| self.alphas[usize::from((index % 16).min(index / 16) < self.wire_texels)];
        let mut used = TextureUse::new(scene.textures.len());
        used.uv_transform = Affine2::from_scale_angle_translation(Vec2::splat(cells), 0.3, Vec2::ZERO);
        let texels = (0..256).map(|index| [0, 0, 0, alpha(index)]);
        let mut texture = Texture::new("net", [16; 2], texels.collect(), true);
        // Filtering would move a wire's edge with the cut-off.
        texture.nearest = true;
        scene.textures.push(texture);
        let mut material = grey(0.0);
        (material.alpha_mode, material.base_color_texture) = (AlphaMode::Mask(self.cutoff), Some(used));
        material
    }
}

/// Under a sky of 1, with an exposure at which the resolve is a plain mean.
fn against_the_sky(scene: &Scene) -> Picture {
    let mut rig = Rig::new(scene, Camera::default(), [48, 48]).direct_only();
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::ONE)).unwrap();
    rig.renderer.settings.exposure = Exposure::Ev100(8.0);
    rig.frames(1)
}

#[test]
fn a_masked_mesh_has_no_cracks_along_its_triangles() {
    let mut scene = Scene::default();
    let material = Net { wire_texels: 16, ..NETS[0] }.material(&mut scene, 1.0);
    scene.add(sphere(Vec3::NEG_Z * 1.2, 1.0), material, Affine3A::IDENTITY);
    assert_eq!(against_the_sky(&scene).brightest(), 0.0);
}

#[test]
fn a_net_keeps_its_cover_at_any_distance_and_two_add_up() {
    // From a texel for each pixel to 60.
    for net in NETS {
        for (cells, layers) in [(9.0, 1), (25.0, 1), (70.0, 1), (500.0, 1), (500.0, 2)] {
            let mut scene = Scene::default();
            let material = net.material(&mut scene, cells);
            for depth_m in (0..layers).map(|layer| 2.0 + 0.1 * layer as f32) {
                let sheet = quad(Vec3::NEG_Z * depth_m, Vec3::X * 3.0, Vec3::Y * 3.0);
                scene.add(sheet, material.clone(), Affine3A::IDENTITY);
            }
            let (open, expected) = (against_the_sky(&scene).mean().x, net.open_share().powi(layers));
            assert!(
                (open - expected).abs() < 0.035,
                "{open}, not {expected}: {layers} of {cells} of {net:?}"
            );
        }
    }
}

/// What is overhead, from 1 m up, and a low camera that sees only the floor under it.
fn under(mut scene: Scene, sheets: &[Material], has_sun: bool) -> Rig {
    scene.add(floor(3.0), grey(1.0), Affine3A::IDENTITY);
    for (layer, material) in sheets.iter().enumerate() {
        let sheet = quad(Vec3::Y * (1.0 + 0.3 * layer as f32), Vec3::X * 2.0, Vec3::Z * 2.0);
        scene.add(sheet, material.clone(), Affine3A::IDENTITY);
    }
    let source = Vec3::new(0.8, 3.0, 0.5);
    scene.sun = has_sun.then(|| Sun::new(source, Vec3::splat(PI)));
    scene.lights.extend((!has_sun).then(|| Light::point(source, Vec3::splat(10.0 * PI))));
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 0.8, 0.1), Vec3::ZERO), [48, 48]);
    rig.renderer.settings.exposure = Exposure::Ev100(8.0);
    rig.direct_only()
}

/// Each pixel's light over what it is with no shadows.
fn passed_shares(rig: &mut Rig) -> Vec<Vec3> {
    let shadowed = rig.frames(1);
    rig.renderer.settings.shadows.enabled = false;
    shadowed.texels.iter().zip(rig.frames(1).texels).map(|(&shadowed, open)| shadowed / open).collect()
}

#[test]
fn a_fine_net_s_shadow_has_its_cover() {
    for net in NETS {
        for (cells, layers, has_sun) in
            [(150.0, 1, true), (900.0, 1, true), (900.0, 1, false), (900.0, 2, true)]
        {
            let mut scene = Scene::default();
            let sheets = vec![net.material(&mut scene, cells); layers];
            let shares = passed_shares(&mut under(scene, &sheets, has_sun));
            let passed = shares.iter().sum::<Vec3>().x / shares.len() as f32;
            let expected = net.open_share().powi(layers as i32);
            assert!(
                (passed - expected).abs() < 0.05,
                "{passed}, not {expected}: {layers} of {cells} of {net:?}"
            );
        }
    }
}

#[test]
fn a_net_s_shadow_does_not_crawl_as_the_camera_moves() {
    let mut scene = Scene::default();
    // So that the cascades follow the camera.
    scene.add(quad(Vec3::NEG_Y, Vec3::X * 50.0, Vec3::Z * 50.0), grey(0.0), Affine3A::IDENTITY);
    let sheet = NETS[2].material(&mut scene, 900.0);
    let mut rig = under(scene, &[sheet], true);
    rig.camera = Camera::looking_at(Vec3::Y * 0.8, Vec3::ZERO);
    rig.camera.projection = kajo_scene::Projection::Orthographic { half_height_m: 0.24 };
    rig.renderer.settings.shadows.blur_texels = 1.0;
    let mut pictures = [0; 2].map(|_| {
        let picture = rig.frames(4);
        // Five pixels to the right.
        rig.camera.position += rig.camera.rotation * Vec3::X * 0.05;
        picture.texels
    });
    pictures[0].drain(..5);
    let change = |shift: usize| -> f32 {
        let pairs =
            pictures[0].iter().zip(&pictures[1][shift..]).enumerate().filter(|(index, _)| index % 48 < 30);
        pairs.map(|(_, (before, after))| (before.x - after.x).abs()).sum()
    };
    assert!(change(0) < 0.6 * change(3), "{} in place, and {} elsewhere", change(0), change(3));
}

#[test]
fn blended_sheets_cast_the_product_of_what_they_let_through() {
    let red = Vec3::new(0.8, 0.1, 0.1);
    let mut glass = super::glass::glass(red, 0.0);
    glass.specular = 0.0;
    let [thin, dense] = [0.45, 0.8].map(|alpha| blended(grey(0.0), alpha));
    let cases = [
        (vec![thin.clone()], Vec3::splat(0.55)),
        (vec![dense.clone(), thin.clone()], Vec3::splat(0.2 * 0.55)),
        (vec![thin, glass], red * 0.55),
        (vec![blended(grey(0.0), 1.0)], Vec3::ZERO),
    ];
    for ((sheets, expected), has_sun) in cases.iter().flat_map(|case| [(case, true), (case, false)]) {
        let mut scene = Scene::default();
        // The floor hides this one from the light.
        scene.add(quad(Vec3::NEG_Y, Vec3::X * 3.0, Vec3::Z * 3.0), dense.clone(), Affine3A::IDENTITY);
        for passed in passed_shares(&mut under(scene, sheets, has_sun)) {
            assert!(passed.abs_diff_eq(*expected, 0.005), "{passed}, not {expected}, sun {has_sun}");
        }
    }
}

#[test]
fn a_blended_caster_s_shadow_stays_while_it_does_and_goes_with_it() {
    let mut rig = under(Scene::default(), &[blended(grey(0.0), 0.5)], false);
    let [drawn, kept] = [1, 2].map(|frames| rig.frames(frames).mean().x);
    rig.renderer.world().remove_instance(rig.ids.instances[1]).unwrap();
    let open = rig.frames(1).mean().x;
    assert!([drawn, kept].iter().all(|nits| (nits / open - 0.5).abs() < 0.005), "{drawn}, {kept} of {open}");
}
