//! All that reads the GI follows live light. In a room whose walls all emit L and reflect half, the light is 2L.

use glam::{Affine3A, Mat4, Vec3, Vec4};
use kajo_bake::{BakeSettings, bake};
use kajo_gpu::{Graph, Submit};
use kajo_scene::{Camera, Fog, Light, Material, PlacedProbe, Region, Scene};

use super::effects::{SIZE, blank, lend, matrices, paint, texels};
use super::gi::room;
use super::live::{cut, live_bake, rig_of, turned};
use super::rig::{Rig, assert_within};
use super::shapes::{grey, metal, quad, scene_of};
use super::transparency::blended;
use crate::{DebugView, EffectFrame, Exposure, GBuffer, GiProxy, LightImages, test_shaders};

const BAKED_NITS: Vec3 = Vec3::splat(50.0);
const LATER_NITS: Vec3 = Vec3::new(4.0, 20.0, 90.0);

fn wall<T>(nits: Vec3) -> Material<T> {
    let mut material = Material::lambert(Vec3::splat(0.5));
    material.emissive_nits = nits;
    material
}

fn glowing_room() -> Rig {
    let mut scene = room(&wall(BAKED_NITS), 2.5);
    scene.instances.iter_mut().for_each(|wall| wall.object_to_world = turned());
    let camera = Camera::looking_at(Vec3::new(0.0, 1.3, 0.8), Vec3::new(0.0, 1.3, -1.0));
    let mut rig = rig_of(&scene, &live_bake(&scene), camera, 0.0).direct_only();
    rig.renderer.settings.exposure = Exposure::Ev100(8.0);
    rig
}

/// `read` runs eight frames, and returns the light that its reader then finds.
#[track_caller]
fn assert_follows(mut rig: Rig, mut read: impl FnMut(&mut Rig) -> Vec3) {
    assert_within(read(&mut rig), 2.0 * BAKED_NITS, 0.06);
    for id in rig.ids.materials.clone() {
        rig.renderer.world().set_material(id, &wall(LATER_NITS)).unwrap();
    }
    assert_within(read(&mut rig), 2.0 * LATER_NITS, 0.06);
}

#[test]
fn fog_follows() {
    let (mut rig, mut fog) = (glowing_room(), Fog::default());
    // So dense that no wall shows.
    (fog.density_per_m, fog.albedo, fog.top_m) = (8.0, Vec3::ONE, 100.0);
    rig.renderer.world().set_fog(fog).unwrap();
    assert_follows(rig, |rig| rig.frames(8).mean());
}

#[test]
fn a_blended_surface_follows() {
    let mut rig = glowing_room();
    let pane = scene_of([(quad(Vec3::new(0.0, 1.3, 0.3), Vec3::X, Vec3::Y), blended(grey(1.0), 0.95))]);
    let ids = rig.renderer.world().add_scene(&pane).unwrap();
    rig.renderer.world().set_gi_proxy(ids.instances[0], &GiProxy::None).unwrap();
    assert_follows(rig, |rig| rig.frames(8).mean());
}

#[test]
fn the_light_effect_follows() {
    let (rig, mut index) = (glowing_room(), 0);
    let (world_to_view, view_to_clip): (Mat4, Mat4) = matrices(&rig.camera, (0.0, 0.05), -1.0);
    let [depth, normal] = [Vec4::splat(0.05), Vec4::Z].map(|value| paint(&rig, SIZE, |_| value));
    assert_follows(rig, |rig| {
        let (gi, gbuffer) =
            (blank(rig), GBuffer { normal: Some(lend(&normal)), ..GBuffer::new(lend(&depth)) });
        let images = LightImages { gi_diffuse: Some(lend(&gi)), ..Default::default() };
        for _ in 0..8 {
            let frame = EffectFrame::new(index, world_to_view, view_to_clip);
            rig.renderer.light(&frame, &gbuffer, &images, Submit::default()).unwrap();
            index += 1;
        }
        let texels = texels(rig, &gi);
        texels.iter().sum::<Vec4>().truncate() / texels.len() as f32
    });
}

#[test]
fn the_hosts_include_follows() {
    let mut rig = glowing_room();
    rig.renderer.settings.share_gi = true;
    assert_follows(rig, |rig| {
        rig.frames(8);
        let mut g = Graph::new();
        let shared = rig.renderer.world_state.shared_gi.buffers.as_ref().unwrap();
        let [frame, cells, pool] = shared.each_ref().map(|buffer| g.import_buffer(buffer));
        let receivers = g.upload("receivers", &[Vec4::new(0.5, 1.0, -0.5, 0.0), Vec4::Y]);
        let mut samples = g.create_buffer("samples", 16);
        g.compute("host", &test_shaders::HOST_GI_SAMPLE)
            .read("kajo_gi_frame", &frame)
            .read("kajo_gi_cells", &cells)
            .read("kajo_gi_quads", &pool)
            .read("kajo_gi_words", &pool)
            .read("receivers", &receivers)
            .write("samples", &mut samples)
            .dispatch([1; 3]);
        let (readback, executor) = (g.read_back(&samples), rig.renderer.executor());
        executor.execute(g).unwrap();
        bytemuck::pod_read_unaligned(&executor.wait_for(readback).unwrap()[..12])
    });
}

#[test]
fn a_mirror_under_many_reflection_probes_shows_a_switch_within_eight_frames() {
    // A corridor with a mirror floor, a lamp every 3 m and a reflection probe every metre.
    let mut scene: Scene = room(&grey(0.6), 2.5);
    scene.materials[0] = metal(Vec3::splat(0.8), 0.0);
    let stretched = Affine3A::from_scale(Vec3::new(0.6, 1.0, 6.0));
    scene.instances.iter_mut().for_each(|wall| wall.object_to_world = stretched);
    for z in (-3..=3).map(|step| 3.0 * step as f32) {
        scene.lights.push(Light::point(Vec3::new(0.0, 2.1, z + 1.5), Vec3::splat(40.0)));
    }
    let stretch =
        |z: f32| PlacedProbe::new(Region::between(Vec3::new(-1.3, -0.1, z), Vec3::new(1.3, 2.6, z + 1.0)));
    scene.gi.reflection_probes.extend((-12..12).map(|z| stretch(z as f32)));
    let mut settings = BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (0.06, 0);
    let baked = bake(&scene, &settings, |_| {}).unwrap();
    let mut rig = rig_of(&scene, &baked, Camera::looking_at(Vec3::new(0.0, 1.5, 11.0), Vec3::Z * 4.0), 0.0);
    rig.camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.3 };
    (rig.renderer.settings.view, rig.renderer.settings.temporal.enabled) = (DebugView::GiSpecular, false);
    // One bounce a frame, so that it is the reflection probes that lag, and not the far end's GI.
    rig.renderer.settings.live_gi.probes_per_frame = 2 * baked.cells()[0].live.probes.len() as u32;
    let [with_turns, without] = [16, 0].map(|reflections_per_frame| {
        rig.renderer.settings.live_gi.reflections_per_frame = reflections_per_frame;
        let switch = |rig: &mut Rig, tint: Vec3| {
            for (&id, lamp) in rig.ids.lights.iter().zip(&scene.lights) {
                rig.renderer
                    .world()
                    .set_light(id, &Light::point(lamp.position, lamp.candela * tint))
                    .unwrap();
            }
        };
        switch(&mut rig, Vec3::ONE);
        let before = cut(&mut rig).pooled(8);
        switch(&mut rig, Vec3::new(3.0, 1.0, 0.0));
        let soon = rig.frames(8).pooled(8);
        assert!(rig.renderer.report().is_light_settling);
        let settled = cut(&mut rig).pooled(8);
        let left = |at: usize| {
            soon.texels[at].distance(settled.texels[at]) / before.texels[at].distance(settled.texels[at])
        };
        (0..soon.texels.len()).map(left).fold(0.0, f32::max)
    });
    assert!(with_turns < 0.1 && without > 0.3, "{with_turns} and {without} of the change are left");
}
