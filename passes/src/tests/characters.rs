//! Skin, hair, eyes, cloth, brushed metal, films and glass, against the path tracer.

use std::f32::consts::PI;

use glam::{Affine3A, Vec2, Vec3};
use kajo_scene::{
    CalibrationStage, Camera, Light, Material, Mesh, Scene, ShadingModel, Sky, Sun, Texture, TextureUse,
};

use super::glass::glass;
use super::live::live_bake;
use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, grey, metal, quad, scene_of, sphere};
use super::transparency::blended;
use crate::Exposure;

const RADIUS_M: f32 = 0.1;

/// With tangents that run around it.
fn ball(center: Vec3) -> Mesh {
    let mut mesh = sphere(center, RADIUS_M);
    for vertex in &mut mesh.vertices {
        let around = Vec2::from_angle(2.0 * PI * vertex.uv[0][0]).perp();
        vertex.tangent = [around.x, 0.0, around.y, 1.0];
    }
    mesh
}

/// One of each kind, in this colour.
fn materials(color: Vec3) -> [(&'static str, Material); 10] {
    let with = |roughness: f32, change: &dyn Fn(&mut Material)| {
        let mut material = metal(color, roughness);
        material.metallic = 0.0;
        change(&mut material);
        material
    };
    let hair = with(0.4, &|own| own.model = ShadingModel::HAIR);
    [
        ("skin", with(0.5, &|own| own.model = ShadingModel::SKIN)),
        ("blended hair", blended(hair.clone(), 0.9)),
        ("hair", hair),
        ("eye", with(0.2, &|own| own.model = ShadingModel::EYE)),
        ("cloth", with(1.0, &|own| (own.sheen_color, own.sheen_roughness) = (color.map(f32::sqrt), 0.5))),
        ("brushed metal", with(0.35, &|own| (own.metallic, own.anisotropy) = (1.0, 0.7))),
        ("film", with(0.4, &|own| own.iridescence = 1.0)),
        (
            "coated film on metal",
            with(0.4, &|own| {
                (own.metallic, own.iridescence, own.coat, own.coat_roughness) = (1.0, 1.0, 1.0, 0.3)
            }),
        ),
        ("thin glass", glass(color, 0.3)),
        ("thick glass", with(0.2, &|own| (own.transmission, own.thickness) = (1.0, 2.0 * RADIUS_M))),
    ]
}

#[test]
fn each_material_at_its_whitest_vanishes_in_a_furnace() {
    let place =
        |index: usize| Vec3::new((index % 5) as f32 - 2.0, (index / 5) as f32 - 0.5, 0.0) * 2.2 * RADIUS_M;
    let balls = materials(Vec3::ONE)
        .into_iter()
        .enumerate()
        .map(|(index, (_, material))| (ball(place(index)), material));
    let (scene, mut camera) = (scene_of(balls), Camera::looking_at(Vec3::Z * 2.0, Vec3::ZERO));
    camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.23 };
    let mut rig = Rig::new(&scene, camera, [120, 48]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    for picture in [rig.frames(12), rig.reference(&scene, 96).pooled(12)] {
        let visible =
            Vec::from_iter(picture.pixels().filter(|(_, nits)| !nits.abs_diff_eq(Vec3::splat(100.0), 3.0)));
        assert!(visible.is_empty(), "{visible:?}");
    }
}

/// The error over a ball at the origin.
fn error_on_ball(frame: &Picture, truth: &Picture) -> f32 {
    let (frame, truth) = (frame.pooled(8), truth.pooled(8));
    let center = frame.project(Vec3::ZERO);
    let radius_px = frame.project(Vec3::X * RADIUS_M).distance(center);
    let inside =
        frame.pixels().zip(&truth.texels).filter(|((pixel, _), _)| pixel.distance(center) < radius_px);
    let sums =
        inside.map(|((_, own), &truth)| Vec2::new((own - truth).abs().element_sum(), truth.element_sum()));
    let Vec2 { x: difference, y: light } = sums.sum();
    difference / light
}

#[test]
fn each_material_is_within_a_tenth_of_the_path_tracer_on_both_stages() {
    let mut errors = Vec::new();
    for stage in [CalibrationStage::BlackRoom, CalibrationStage::Sky] {
        let mut scene = scene_of([(ball(Vec3::ZERO), grey(0.4))]);
        scene.put_on_stage(stage);
        let mut camera = scene.cameras[0].clone();
        camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.32 };
        scene.sun = (stage == CalibrationStage::Sky).then(|| Sun::daylight(Vec3::new(-0.5, 0.7, 0.4)));
        let mut rig = Rig::new(&scene, camera, [96, 96]);
        rig.renderer.world().set_sky(if scene.sun.is_some() { Sky::Clear } else { Sky::BLACK }).unwrap();
        rig.renderer.settings.exposure = Exposure::Ev100(if scene.sun.is_some() { 20.0 } else { 13.0 });
        rig.renderer.settings.shadows.distance_m = 3.0;
        // A prop moves, so one bake of its stage serves every material.
        scene.instances[0].dynamic = true;
        rig.renderer.set_gi(Some(&live_bake(&scene))).unwrap();
        for (name, material) in materials(Vec3::new(0.7, 0.45, 0.3)) {
            let own = material.map_textures(|&index| rig.ids.textures[index]);
            rig.renderer.world().set_material(rig.ids.materials[0], &own).unwrap();
            // Nearly all of glass's light is in a few pixels of highlights.
            let [frames, samples] = if material.transmission > 0.0 { [16, 96] } else { [8, 16] };
            scene.materials[0] = material;
            errors.push((name, stage, error_on_ball(&rig.frames(frames), &rig.reference(&scene, samples))));
        }
    }
    assert!(errors.iter().all(|error| error.2 < 0.1), "{errors:?}");
}

fn skin() -> Material {
    let mut material = grey(1.0);
    material.model = ShadingModel::Skin { scatter_m: Vec3::new(0.02, 0.008, 0.004) };
    material
}

fn close_rig(scene: &Scene) -> Rig {
    let mut rig = Rig::new(scene, Camera::looking_at(Vec3::Z * 0.5, Vec3::ZERO), [96, 96]);
    (rig.renderer.settings.exposure, rig.renderer.settings.occlusion.enabled) =
        (Exposure::Ev100(13.0), false);
    rig
}

#[test]
fn light_spreads_into_a_shadow_on_skin_as_burley_s_profile_says() {
    let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), skin())]);
    let mut light =
        Light::projector(Vec3::new(-0.5, 0.0, 1.0), Vec3::NEG_Z, Vec2::ONE, 50.0, Vec3::splat(100.0 * PI));
    light.shape = kajo_scene::LightShape::Projector {
        direction: Vec3::NEG_Z,
        up: Vec3::Y,
        size_m: Vec2::ONE,
        feather_m: 1e-3,
    };
    scene.lights.push(light);
    let mut rig = close_rig(&scene);
    // The share of the profile that lies past a straight edge.
    let past = |x: f32, scatter_m: f32| {
        let tail =
            |step: u8| (-x / (3.0 * scatter_m * (0.5 * PI * (f32::from(step) + 0.5) / 64.0).cos())).exp();
        (0..64).map(tail).map(|slow| 0.75 * slow + 0.25 * slow.powi(3)).sum::<f32>() / 128.0
    };
    for picture in [rig.frames(12), rig.reference(&scene, 64)] {
        for column in [50, 53, 58, 66] {
            let ray = picture.ray(Vec2::new(column as f32 + 0.5, 48.0));
            let expected =
                Vec3::new(0.02, 0.008, 0.004).map(|scatter_m| 100.0 * past(-0.5 * ray.x / ray.z, scatter_m));
            let nits = (24..72).map(|row| picture.texels[row * 96 + column]).sum::<Vec3>() / 48.0;
            assert!(nits.abs_diff_eq(expected, 2.0), "{nits}, not {expected}, in column {column}");
        }
    }
}

#[test]
fn thin_skin_glows_red_from_behind_as_in_the_path_tracer() {
    let mut scene = scene_of([(cuboid(Vec3::ZERO, Vec3::new(1.0, 1.0, 0.015)), skin())]);
    scene.lights.push(super::direct_light::spot(Vec3::NEG_Z * 1.5, Vec3::Z, 0.6));
    let mut rig = close_rig(&scene);
    let (nits, truth) = (rig.frames(4).mean(), rig.reference(&scene, 8).mean());
    assert!(truth.x > 4.0 * truth.z, "{truth}");
    assert_within(nits, truth, 0.1);
}

#[test]
fn a_leaf_glows_in_its_own_translucency_colour() {
    let mut leaf = grey(0.5);
    (leaf.translucency, leaf.translucency_color, leaf.double_sided) =
        (0.4, Some(Vec3::new(0.2, 0.9, 0.1)), true);
    let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), leaf)]);
    scene.sun = Some(Sun::new(Vec3::NEG_Z, Vec3::splat(100.0 * PI)));
    let mut rig = close_rig(&scene);
    for picture in [rig.frames(2), rig.reference(&scene, 1)] {
        assert_within(picture.mean(), Vec3::new(8.0, 36.0, 4.0), 0.01);
    }
}

#[test]
fn an_iris_lies_under_its_cornea_as_snell_s_law_says() {
    let ramp = (0..=255).map(|code| [code, 0, 0, 255]).collect();
    let mut eye = grey(1.0);
    (eye.base_color_texture, eye.model) = (
        Some(TextureUse::new(0)),
        ShadingModel::Eye { iris_center: Vec2::splat(0.5), iris_radius: 0.5, iris_depth_m: 0.4 },
    );
    let mut scene = Scene::default();
    scene.textures.push(Texture::new("", [256, 1], ramp, false));
    scene.add(quad(Vec3::ZERO, Vec3::X, Vec3::Y), eye, Affine3A::IDENTITY);
    let mut rig =
        Rig::new(&scene, Camera::looking_at(Vec3::new(-3.0, 0.0, 4.0), Vec3::ZERO), [65, 65]).direct_only();
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    let aside_m = 0.4 * (0.6_f32 / 1.376).asin().tan();
    for picture in [rig.frames(1), rig.reference(&scene, 256)] {
        assert_within(picture.at(Vec3::ZERO), Vec3::X * (50.0 + 50.0 * aside_m), 0.03);
    }
}
