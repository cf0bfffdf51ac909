//! The host's matrices, and the single effects on G-buffers that are ray-cast here.
#![allow(unsafe_code)]

use glam::{Mat4, Vec2, Vec3, Vec4};
use kajo_gpu::{Graph, HostImage, Image, ImageDesc, Load, RasterState, Submit, vk};
use kajo_scene::{Camera, Scene, Sky, Sun};

use super::rig::{Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, metal, quad, scene_of};
use crate::view::{Viewpoint, fullscreen};
use crate::{DebugView, EffectFrame, FrameInput, GBuffer, LightImages, test_shaders};

pub(super) const SIZE: [u32; 2] = [48, 48];
const READABLE: vk::ImageLayout = vk::ImageLayout::READ_ONLY_OPTIMAL;
/// Offset and scale: standard, reversed, infinite and reversed infinite depth, from 0.05 m to 100 m.
const DEPTHS: [(f32, f32); 4] =
    [(100.0 / 99.95, -5.0 / 99.95), (-0.05 / 99.95, 5.0 / 99.95), (1.0, -0.05), (0.0, 0.05)];

fn camera() -> Camera {
    Camera::looking_at(Vec3::new(0.3, 1.0, 2.5), Vec3::new(0.0, 0.2, 0.0))
}

/// With the default camera's angle, and a view space that looks along `ahead` on Z.
pub(super) fn matrices(camera: &Camera, (offset, scale): (f32, f32), ahead: f32) -> (Mat4, Mat4) {
    let focal = 3f32.sqrt();
    let world_to_view = Mat4::from_rotation_translation(camera.rotation, camera.position).inverse();
    (
        Mat4::from_scale(Vec3::new(1.0, 1.0, -ahead)) * world_to_view,
        Mat4::from_cols(
            Vec4::X * focal,
            Vec4::Y * -focal,
            Vec4::new(0.0, 0.0, offset, 1.0) * ahead,
            Vec4::Z * scale,
        ),
    )
}

pub(super) fn lend(image: &Image) -> HostImage {
    // SAFETY: each test keeps its images, and lends none after reading it back.
    unsafe { HostImage::new(image.raw(), image.desc().format, image.size(), READABLE, READABLE) }
}

pub(super) fn paint(rig: &Rig, size: [u32; 2], texel: impl Fn(Vec2) -> Vec4) -> Image {
    let center = |index: u32| Vec2::new((index % size[0]) as f32, (index / size[0]) as f32) + 0.5;
    let texels = Vec::from_iter((0..size[0] * size[1]).map(|index| texel(center(index))));
    let desc = ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, size);
    Image::with_data(&rig.device, "painted", desc, &[bytemuck::cast_slice(&texels)]).unwrap()
}

pub(super) fn blank(rig: &Rig) -> Image {
    paint(rig, SIZE, |_| Vec4::NEG_ONE)
}

pub(super) fn texels(rig: &mut Rig, image: &Image) -> Vec<Vec4> {
    bytemuck::pod_collect_to_vec(&rig.renderer.read(image).unwrap())
}

fn mean_difference(a: impl IntoIterator<Item = f32>, b: impl IntoIterator<Item = f32>) -> f32 {
    let differences = Vec::from_iter(a.into_iter().zip(b).map(|(a, b)| (a - b).abs()));
    differences.iter().sum::<f32>() / differences.len() as f32
}

#[test]
fn every_depth_convention_and_handedness_gives_the_cameras_picture() {
    let scene_at = |x: f32| {
        let mut scene = scene_of([
            (floor(3.0), grey(0.5)),
            (cuboid(Vec3::new(0.4 * x, 0.3, 0.0), Vec3::splat(0.3)), grey(0.8)),
        ]);
        scene.sun = Some(Sun::new(Vec3::new(x, 2.0, 1.0), Vec3::splat(100.0)));
        scene
    };
    let render = |rig: &mut Rig, (world_to_view, view_to_clip)| {
        let input = FrameInput { is_cut: true, ..FrameInput::from_matrices(world_to_view, view_to_clip) };
        rig.renderer.render(&input, &rig.output).unwrap();
        rig.picture().texels
    };
    let green = |texels: &[Vec3]| Vec::from_iter(texels.iter().map(|texel| texel.y));
    let mut rig = Rig::new(&scene_at(1.0), camera(), SIZE).direct_only();
    let expected = green(&rig.frames(1).texels);
    for (depth, ahead) in DEPTHS.into_iter().zip([-1.0, 1.0, 1.0, -1.0]) {
        assert!(
            mean_difference(green(&render(&mut rig, matrices(&camera(), depth, ahead))), expected.clone())
                < 0.01
        );
    }

    // Moving the centre by a quarter of the picture moves every pixel by that much.
    let (world_to_view, view_to_clip) = matrices(&camera(), DEPTHS[0], -1.0);
    let moved =
        green(&render(&mut rig, (world_to_view, Mat4::from_translation(Vec3::X * 0.5) * view_to_clip)));
    let columns = |picture: &[f32], first: usize| {
        Vec::from_iter(picture.chunks(48).flat_map(|row| row[first..][..36].to_vec()))
    };
    assert!(mean_difference(columns(&moved, 12), columns(&expected, 0)) < 0.1);

    // A left-handed world: the same scene with X negated.
    let mut rig = Rig::new(&scene_at(-1.0), camera(), SIZE).direct_only();
    let mirrored =
        render(&mut rig, (world_to_view * Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0)), view_to_clip));
    assert!(mean_difference(green(&mirrored), expected.clone()) < 0.1);
    assert!(expected.iter().sum::<f32>() > 5.0 * expected.len() as f32);
}

/// The distance and the normal of a floor at y = 0 and a wall at z = 0, which both end 1.2 m out.
fn corner_at(pixel: Vec2) -> Option<(f32, Vec3)> {
    let (origin, ray) = camera().ray(pixel / 48.0, 1.0);
    let hit = |normal: Vec3| {
        let along_m = -origin.dot(normal) / ray.dot(normal);
        let point = origin + ray * along_m;
        (along_m > 0.0 && point.y.min(point.z) > -1e-4 && point.abs().max_element() < 1.2)
            .then(|| (along_m * ray.dot(camera().rotation * Vec3::NEG_Z), normal))
    };
    hit(Vec3::Y).or(hit(Vec3::Z))
}

#[test]
fn the_light_effects_match_the_whole_renderer_under_every_depth_convention() {
    let wall_nits = Vec3::new(80.0, 40.0, 20.0);
    let scene = scene_of([
        (quad(Vec3::Z * 0.6, Vec3::X * 1.2, Vec3::NEG_Z * 0.6), metal(Vec3::ONE, 0.0)),
        (quad(Vec3::Y * 0.6, Vec3::X * 1.2, Vec3::Y * 0.6), glowing(wall_nits)),
    ]);
    let mut whole = Rig::new(&scene, camera(), SIZE);
    whole.renderer.settings.view = DebugView::Ao;
    let openness = whole.frames(2);
    let mirrored_wall = openness.project(Vec3::new(0.0, 0.0, 0.5)).as_uvec2();

    let mut rig = Rig::new(&Scene::default(), camera(), SIZE);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(10.0))).unwrap();
    let normal = paint(&rig, SIZE, |pixel| corner_at(pixel).map_or(Vec3::ZERO, |hit| hit.1).extend(0.0));
    let color = paint(&rig, SIZE, |pixel| {
        (wall_nits * 0.01 * corner_at(pixel).map_or(0.0, |hit| hit.1.z)).extend(1.0)
    });
    for (case, (offset, scale)) in (0..).zip(DEPTHS) {
        let far = f32::from(scale < 0.0);
        let depth = paint(&rig, SIZE, |pixel| {
            Vec4::splat(corner_at(pixel).map_or(far, |hit| offset + scale / hit.0))
        });
        let mut gbuffer = GBuffer::new(lend(&depth));
        (gbuffer.normal, gbuffer.roughness, gbuffer.roughness_channel) =
            (Some(lend(&normal)), Some(lend(&normal)), 3);
        let (world_to_view, view_to_clip) =
            matrices(&camera(), (offset, scale), if case < 2 { -1.0 } else { 1.0 });
        let mut light = |index: u64, pre_exposure, images: &LightImages| {
            let frame = EffectFrame {
                pre_exposure,
                ..EffectFrame::new(8 * case + index, world_to_view, view_to_clip)
            };
            rig.renderer.light(&frame, &gbuffer, images, Submit::default()).unwrap();
        };
        let [ao, gi, reflections] = [(); 3].map(|()| {
            Image::new(&rig.device, "result", ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, SIZE)).unwrap()
        });
        light(0, 0.01, &LightImages::default());
        light(1, 0.01, &LightImages { occlusion: Some(lend(&ao)), ..Default::default() });
        let (previous_color, gi_diffuse) = (Some(lend(&color)), Some(lend(&gi)));
        light(
            2,
            0.02,
            &LightImages {
                previous_color,
                gi_diffuse,
                reflections: Some(lend(&reflections)),
                ..Default::default()
            },
        );

        let [ao, gi, reflections] = [ao, gi, reflections].map(|image| texels(&mut rig, &image));
        let difference = mean_difference(
            ao.iter().map(|texel| 1.0 - texel.w),
            openness.texels.iter().map(|texel| texel.x),
        );
        assert!(difference < 0.01 && ao.iter().any(|texel| texel.w > 0.3), "{difference}");
        let at = (mirrored_wall.y * 48 + mirrored_wall.x) as usize;
        assert_within(gi[at].truncate(), Vec3::splat(0.2), 0.02);
        assert_within(reflections[at].truncate(), wall_nits * 0.02, 0.05);
    }
}

#[test]
fn upscaling_resolves_an_edge_follows_motion_and_forgets_at_a_cut() {
    let mut rig = Rig::new(&Scene::default(), Camera::default(), SIZE);
    let (world_to_view, view_to_clip) = matrices(&rig.camera, DEPTHS[3], -1.0);
    let depth = paint(&rig, [24; 2], |_| Vec4::splat(0.01));
    // The mean brightness of a picture that is 0.01 left of an edge, as the place of that edge.
    let mut edge_px = |index: u64, edge: f32, moved_px: f32, is_cut| {
        let jitter_px = EffectFrame::upscale_jitter_px(index);
        let color = paint(&rig, [24; 2], |pixel| Vec4::splat(0.01 * f32::from(pixel.x - jitter_px.x < edge)));
        let (motion, output) = (paint(&rig, [24; 2], |_| Vec4::X * -moved_px / 24.0), blank(&rig));
        let frame = EffectFrame { jitter_px, is_cut, ..EffectFrame::new(index, world_to_view, view_to_clip) };
        let gbuffer = GBuffer { motion: Some(lend(&motion)), ..GBuffer::new(lend(&depth)) };
        rig.renderer.upscale(&frame, &gbuffer, &lend(&color), &lend(&output), Submit::default()).unwrap();
        texels(&mut rig, &output).iter().map(|texel| texel.x.min(0.01)).sum::<f32>() / 0.01 / 96.0
    };
    // Four frames place it to an eighth of a pixel. One frame has only its own jittered pixels.
    let still = (0..8).map(|index| edge_px(index, 10.5, 0.0, false)).last().unwrap();
    let moving = (8..12).map(|index| edge_px(index, index as f32 + 3.5, 1.0, false)).last().unwrap();
    let after_cut = edge_px(12, 14.0, 0.0, true);
    let errors = [still - 10.5, moving - 14.5, after_cut - 13.875];
    assert!(errors.iter().all(|error| error.abs() < 0.15), "{errors:?}");
}

#[test]
fn clustering_keeps_a_surface_that_one_sample_shows() {
    let mut rig = Rig::new(&Scene::default(), Camera::default(), SIZE);
    let (size, (offset, scale)) = ([2, 2], DEPTHS[0]);
    let sample = |distance_m: f32, normal, roughness| test_shaders::GivenSample {
        material: [roughness; 4],
        normal,
        depth: offset + scale / distance_m,
        padding: 0,
    };
    let mut given = [sample(9.0, [0.0, 1.0], 0.8); 16];
    given[1] = sample(2.0, [1.0, 0.0], 0.2);

    let formats = [
        vk::Format::R16G16B16A16_SFLOAT,
        vk::Format::R8G8B8A8_UNORM,
        vk::Format::R16G16_SFLOAT,
        vk::Format::D32_SFLOAT_S8_UINT,
    ];
    let images = formats
        .map(|format| Image::new(&rig.device, "samples", ImageDesc::new(format, size).samples(4)).unwrap());
    let mut g = Graph::new();
    // SAFETY: a new image is in this layout.
    let [mut normal, mut material, mut motion, mut depth] =
        images.each_ref().map(|image| unsafe { g.import_external(image, [READABLE; 2]) });
    let view =
        g.upload("view", &[Viewpoint::new(&rig.camera, 1.0, size).constants(None, &Sun::NONE, 1.0, 0.0)]);
    let given_buffer = g.upload("given", &given);
    let state =
        RasterState { depth_compare: vk::CompareOp::ALWAYS, depth_write: true, ..RasterState::default() };
    g.raster("fill")
        .color(&mut normal, Load::DontCare)
        .color(&mut material, Load::DontCare)
        .color(&mut motion, Load::DontCare)
        .depth(&mut depth, Load::DontCare)
        .read("view", &view)
        .read("given", &given_buffer)
        .draw(vec![fullscreen(&test_shaders::FILL_SAMPLES, state, [0; 4])]);
    rig.renderer.executor().execute(g).unwrap();

    let [normal, roughness, motion, depth] = images.each_ref().map(lend);
    let samples = GBuffer {
        normal: Some(normal),
        roughness: Some(roughness),
        motion: Some(motion),
        ..GBuffer::new(depth)
    };
    let [depth, normal] = [(); 2].map(|()| paint(&rig, size, |_| Vec4::ZERO));
    let offsets = Image::new(&rig.device, "offsets", ImageDesc::new(formats[1], size)).unwrap();
    let reduced =
        GBuffer { normal: Some(lend(&normal)), offsets: Some(lend(&offsets)), ..GBuffer::new(lend(&depth)) };
    let (world_to_view, view_to_clip) = matrices(&rig.camera, (offset, scale), -1.0);
    rig.renderer
        .cluster(&EffectFrame::new(0, world_to_view, view_to_clip), &samples, &reduced, Submit::default())
        .unwrap();

    let (depth, normal, offsets) =
        (texels(&mut rig, &depth), texels(&mut rig, &normal), rig.renderer.read(&offsets).unwrap());
    for (index, given) in given.iter().enumerate() {
        let lit = (index / 4) ^ usize::from(offsets[index / 4 * 4] >> (2 * (index % 4)) & 3);
        assert!((depth[lit].x - given.depth).abs() < 1e-5, "sample {index}");
        assert!(
            normal[lit].abs_diff_eq(Vec2::from(given.normal).extend(0.0).extend(given.material[0]), 0.01)
        );
    }
}

#[test]
fn sharing_the_gi_changes_no_pixel_and_a_frames_effects_are_timed_together() {
    let mut rig = Rig::new(&scene_of([(floor(3.0), grey(0.5))]), camera(), SIZE).direct_only();
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(10.0))).unwrap();
    rig.renderer.settings.exposure = crate::Exposure::Ev100(3.0);
    let unshared = rig.frames(1);
    assert_eq!(rig.renderer.gi_buffers(), None);
    rig.renderer.settings.share_gi = true;
    assert_eq!(rig.frames(3).largest_difference(&unshared), 0.0);
    assert!(rig.renderer.gi_buffers().is_some());

    let (world_to_view, view_to_clip) = matrices(&camera(), DEPTHS[3], -1.0);
    let jitter_px = EffectFrame::upscale_jitter_px(0);
    let frame = EffectFrame { jitter_px, ..EffectFrame::new(0, world_to_view, view_to_clip) };
    let [input, occlusion, output] = [(); 3].map(|()| blank(&rig));
    let gbuffer = GBuffer { normal: Some(lend(&input)), ..GBuffer::new(lend(&input)) };
    let images = LightImages { occlusion: Some(lend(&occlusion)), ..Default::default() };
    rig.renderer.light(&frame, &gbuffer, &images, Submit::default()).unwrap();
    rig.renderer.upscale(&frame, &gbuffer, &lend(&input), &lend(&output), Submit::default()).unwrap();
    let again = rig.renderer.light(&frame, &gbuffer, &images, Submit::default());
    assert!(again.unwrap_err().to_string().contains("new index"));
    rig.device.wait_idle().unwrap();
    let times = rig.renderer.pass_times();
    let ran = ["lsao sweep", "temporal upscale", "gi lookup", "ssr trace"]
        .map(|name| times.iter().any(|time| time.name == name));
    assert_eq!(ran, [true, true, false, false]);
}

#[test]
fn the_light_effect_ends_the_frame_and_a_later_whole_frame_still_sees_what_moved() {
    let mut scene = scene_of([
        (floor(3.0), grey(0.5)),
        (cuboid(Vec3::new(-0.3, 0.0, -0.3), Vec3::splat(0.6)), grey(0.5)),
    ]);
    scene.sun = Some(Sun::new(Vec3::new(1.0, 1.0, 0.2), Vec3::splat(100.0)));
    let [with_effect, without] = [true, false].map(|runs_effect| {
        let mut rig = Rig::new(&scene, camera(), SIZE).direct_only();
        rig.renderer.settings.exposure = crate::Exposure::Ev100(5.0);
        rig.frames(1);
        rig.renderer
            .world()
            .set_transform(rig.ids.instances[1], glam::Affine3A::from_translation(Vec3::X * 0.5))
            .unwrap();
        if runs_effect {
            let (world_to_view, view_to_clip) = matrices(&camera(), DEPTHS[3], -1.0);
            let [input, occlusion] = [(); 2].map(|()| blank(&rig));
            let gbuffer = GBuffer { normal: Some(lend(&input)), ..GBuffer::new(lend(&input)) };
            let images = LightImages { occlusion: Some(lend(&occlusion)), ..Default::default() };
            let frame = EffectFrame::new(0, world_to_view, view_to_clip);
            rig.renderer.light(&frame, &gbuffer, &images, Submit::default()).unwrap();
            assert!(rig.renderer.world.changes.places.is_empty());
            rig.device.wait_idle().unwrap();
        }
        rig.frames(1)
    });
    assert_eq!(with_effect.largest_difference(&without), 0.0);
}
