//! The temporal upscale while the camera, the scene or the render scale changes.

use glam::{Affine3A, Quat, Vec2, Vec3, Vec4};
use kajo_gpu::Submit;
use kajo_scene::{Camera, Scene, Sky, Sun, Texture, TextureUse};

use super::effects::{lend, matrices, paint, texels};
use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, quad, scene_of};
use crate::{EffectFrame, Encoding, Exposure, FrameInput, GBuffer, TemporalHistory};

const HISTORIES: [TemporalHistory; 2] = [TemporalHistory::Running, TemporalHistory::FourFrames];

/// Grey texels between these two codes.
fn speckles(side: u32, codes: std::ops::Range<u8>) -> Texture {
    let mut random = fastrand::Rng::with_seed(1);
    let texels = (0..side * side).map(|_| random.u8(codes.clone())).map(|code| [code, code, code, 255]);
    Texture::new("speckles", [side; 2], texels.collect(), false)
}

/// Glossy desks on thin legs, on a speckled floor, in the sun and before the sky.
fn desks() -> Rig {
    let mut polished = grey(0.6);
    (polished.specular, polished.roughness) = (1.0, 0.3);
    let mut parts = vec![(floor(5.0), polished.clone())];
    for place in (0..9).map(|index| Vec3::new((index % 3) as f32 - 1.0, 0.0, -(index / 3) as f32) * 1.4) {
        parts.push((cuboid(place + Vec3::Y * 0.7, Vec3::new(0.45, 0.015, 0.3)), polished.clone()));
        for corner in [[-0.4, -0.25], [-0.4, 0.25], [0.4, -0.25], [0.4, 0.25]] {
            let middle = place + Vec3::new(corner[0], 0.35, corner[1]);
            parts.push((cuboid(middle, Vec3::new(0.01, 0.35, 0.01)), grey(0.1)));
        }
    }
    let mut scene = scene_of(parts);
    scene.textures.push(speckles(128, 120..255));
    scene.materials[0].base_color_texture = Some(TextureUse::new(0));
    scene.sun = Some(Sun::daylight(Vec3::new(-1.0, 0.8, -0.3)));
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.6, 1.4, 2.2), Vec3::Y * 0.4), [192, 108]);
    rig.renderer.world().set_sky(Sky::Clear).unwrap();
    let settings = &mut rig.renderer.settings;
    (settings.render_scale, settings.encoding, settings.exposure) =
        (2.0 / 3.0, Encoding::ToneMapped, Exposure::Ev100(14.5));
    rig
}

/// The share of pixels whose sRGB values differ by over 4/255.
fn stepping_share(before: &Picture, after: &Picture) -> f32 {
    let shown = |light: &Vec3| light.map(Texture::linear_to_srgb);
    let steps =
        before.texels.iter().zip(&after.texels).map(|(a, b)| (shown(a) - shown(b)).abs().max_element());
    steps.filter(|&step| step > 4.0 / 255.0).count() as f32 / before.texels.len() as f32
}

#[test]
fn a_slow_turn_makes_under_one_pixel_in_a_hundred_step() {
    let mut rig = desks();
    let focal_px = 54.0 * rig.camera.view_to_clip(1.0).y_axis.y;
    let pictures = Vec::from_iter((0..28).map(|_| {
        rig.camera.rotation *= Quat::from_rotation_y(0.02 / focal_px);
        rig.frames(1)
    }));
    let share = pictures[23..].windows(2).map(|pair| stepping_share(&pair[0], &pair[1])).sum::<f32>() / 4.0;
    assert!(share < 0.01, "{share}");
}

#[test]
fn a_change_of_render_scale_keeps_the_history() {
    for history in HISTORIES {
        let mut rig = desks();
        rig.renderer.settings.temporal.history = history;
        let settled = rig.frames(12);
        let mut errors = Vec::new();
        for (render_scale, is_cut) in [(0.5, false), (0.8, false), (0.5, false), (0.5, true)] {
            rig.renderer.settings.render_scale = render_scale;
            rig.renderer
                .render(&FrameInput { is_cut, ..FrameInput::new(rig.camera.clone()) }, &rig.output)
                .unwrap();
            errors.push(rig.picture().error_against(&settled));
        }
        let allowed = errors[3] * if history == TemporalHistory::Running { 0.35 } else { 0.8 };
        assert!(errors[..3].iter().all(|&error| error < allowed), "{history:?}: {errors:?}");
    }
}

/// A wall 2 m from the default camera, whose speckles give up to these nits.
fn speckled_wall(nits: f32, side: u32) -> Scene {
    let wall = quad(Vec3::NEG_Z * 2.0, Vec3::X * 2.0, Vec3::Y * 2.0);
    let mut scene = scene_of([(wall, glowing(Vec3::splat(nits)))]);
    scene.textures.push(speckles(side, 0..255));
    scene.materials[0].emissive_texture = Some(TextureUse::new(0));
    scene
}

fn upscaling(scene: &Scene, history: TemporalHistory) -> Rig {
    let mut rig = Rig::new(scene, Camera::default(), [96, 72]);
    let settings = &mut rig.renderer.settings;
    (settings.render_scale, settings.exposure, settings.temporal.history) =
        (2.0 / 3.0, Exposure::Ev100(6.0), history);
    (settings.occlusion.enabled, settings.reflections.enabled) = (false, false);
    rig
}

#[test]
fn a_bright_object_leaves_under_a_fiftieth_of_its_light_two_frames_later() {
    const NITS: f32 = 100.0;
    // Beside the wall only its motion tells it apart, and the wall's speckles keep the clamp from hiding a ghost.
    for (history, (distance_m, step_m)) in
        HISTORIES.into_iter().flat_map(|history| [(1.99, 0.3), (1.5, 0.05)].map(|flight| (history, flight)))
    {
        let mut scene = speckled_wall(0.2 * NITS, 96);
        let start = Vec3::new(-3.0 * step_m, 0.0, -distance_m);
        scene.add(quad(start, Vec3::X * 0.12, Vec3::Y * 0.3), glowing(Vec3::X * NITS), Affine3A::IDENTITY);
        let mut rig = upscaling(&scene, history);
        rig.frames(6);
        for step in 1..=6 {
            let moved = Affine3A::from_translation(Vec3::X * step_m * step as f32);
            rig.renderer.world().set_transform(rig.ids.instances[1], moved).unwrap();
            rig.frames(1);
        }
        let picture = rig.picture();
        // All that it had left by the frame before this one.
        let edge_px = picture.project(start + Vec3::X * (5.0 * step_m - 0.12)).x;
        let behind = picture.pixels().filter(|(pixel, _)| pixel.x < edge_px);
        let ghost = behind.map(|(_, nits)| (nits.x - nits.z).abs()).fold(0.0, f32::max);
        assert!(ghost < 0.02 * NITS, "{history:?} leaves {ghost} nits at {step_m} m a frame");
        assert!(picture.brightest() > 0.9 * NITS);
    }
}

#[test]
fn what_parallax_uncovers_shows_nothing_of_the_occluder() {
    for history in HISTORIES {
        let mut scene = speckled_wall(100.0, 96);
        scene.add(
            quad(Vec3::NEG_Z * 0.5, Vec3::X * 0.05, Vec3::Y),
            glowing(Vec3::X * 50.0),
            Affine3A::IDENTITY,
        );
        let mut rig = upscaling(&scene, history);
        for _ in 0..8 {
            rig.camera.position.x -= 0.03;
            rig.frames(1);
        }
        let picture = rig.picture();
        let edge_px = picture.project(Vec3::new(-0.05, 0.0, -0.5)).x;
        let beside = picture.pixels().filter(|(pixel, _)| pixel.x < edge_px - 3.0);
        let ghost = beside.map(|(_, nits)| (nits.x - nits.z).abs()).fold(0.0, f32::max);
        assert!(ghost < 2.0, "{history:?} leaves {ghost} nits");
    }
}

#[test]
fn a_reactive_mask_lets_a_whole_frame_follow_an_animated_texture() {
    for history in HISTORIES {
        let scene = speckled_wall(50.0, 96);
        let mut rig = upscaling(&scene, history);
        let mask = paint(&rig, [8, 1], |pixel| Vec4::splat(f32::from(pixel.x < 4.0)));
        rig.frames(8);
        let mut next = scene.textures[0].clone();
        next.texels.reverse();
        rig.renderer.world().set_texture(rig.ids.textures[0], &next).unwrap();
        let input = FrameInput { reactive_mask: Some(lend(&mask)), ..FrameInput::new(rig.camera.clone()) };
        rig.renderer.render(&input, &rig.output).unwrap();
        let masked = rig.picture();
        // The ninth frame has the first one's jitter.
        rig.renderer.render(&FrameInput { is_cut: true, ..input }, &rig.output).unwrap();
        let fresh = rig.picture();
        let largest_in = |columns: std::ops::Range<f32>| {
            let pixels =
                masked.pixels().zip(&fresh.texels).filter(|((pixel, _), _)| columns.contains(&pixel.x));
            pixels.map(|((_, ours), theirs)| (ours.x - theirs.x).abs()).fold(0.0, f32::max)
        };
        assert!(largest_in(0.0..38.0) < 0.5 && largest_in(58.0..96.0) > 10.0, "{history:?}");
    }
}

#[test]
fn a_masked_particle_leaves_no_trace_in_the_upscale_effect_at_any_size() {
    for history in HISTORIES {
        let [with_mask, without] = [true, false].map(|has_mask| {
            let mut rig = upscaling(&Scene::default(), history);
            let (world_to_view, view_to_clip) = matrices(&rig.camera, (0.0, 0.05), -1.0);
            let output = paint(&rig, [48; 2], |_| Vec4::ZERO);
            for (index, side) in (0..).zip([32, 32, 32, 32, 32, 24, 28]) {
                // A red spark shows for one frame, on stripes whose hues are too far apart for the clamp to remove it.
                let spark = |pixel: Vec2| f32::from(index == 5 && pixel.distance(Vec2::splat(12.0)) < 4.0);
                let stripes = |pixel: Vec2| [Vec4::Y, Vec4::X + Vec4::Z][pixel.x as usize % 2];
                let color = paint(&rig, [side; 2], |pixel| stripes(pixel).lerp(Vec4::X, spark(pixel)));
                let mask = paint(&rig, [side; 2], |pixel| Vec4::splat(spark(pixel)));
                let depth = paint(&rig, [side; 2], |_| Vec4::splat(0.01));
                let mut frame = EffectFrame::new(index, world_to_view, view_to_clip);
                frame.jitter_px = EffectFrame::upscale_jitter_px(index);
                frame.reactive_mask = has_mask.then(|| lend(&mask));
                let (gbuffer, submit) = (GBuffer::new(lend(&depth)), Submit::default());
                rig.renderer.upscale(&frame, &gbuffer, &lend(&color), &lend(&output), submit).unwrap();
                rig.device.wait_idle().unwrap();
            }
            let middle = texels(&mut rig, &output)[24 * 48 + 20..][..8].to_vec();
            middle.iter().map(|texel| texel.x - texel.z).fold(0.0, f32::max)
        });
        assert!(with_mask < 0.005 && without > 0.02, "{history:?}: {with_mask} and {without}");
    }
}

#[test]
fn eight_frames_hold_a_textures_light_and_a_change_of_exposure_keeps_it() {
    let scene = speckled_wall(40.0, 96);
    let mut rig = upscaling(&scene, TemporalHistory::Running);
    let (before, truth) = (rig.frames(8), rig.reference(&scene, 16));
    assert_within(before.mean(), truth.mean(), 0.015);
    rig.renderer.settings.exposure = Exposure::Ev100(5.0);
    assert!(rig.frames(1).error_against(&before) < 0.03);
}

#[test]
fn the_mip_bias_keeps_the_detail_that_the_output_can_show() {
    // A texel is as large as an output pixel.
    let scene = speckled_wall(10.0, 125);
    let [biased, unbiased] = [0.0, -EffectFrame::upscale_mip_bias(48, 72)].map(|mip_bias| {
        let mut rig = upscaling(&scene, TemporalHistory::Running);
        rig.renderer.settings.temporal.mip_bias = mip_bias;
        // The share of the true steps between neighbours that the picture has, by least squares.
        let (picture, truth) = (rig.frames(12), rig.reference(&scene, 32));
        let shared = |with: &Picture| -> f32 {
            let pairs = with.texels.windows(2).zip(truth.texels.windows(2));
            pairs.map(|(ours, true_pair)| (ours[1].x - ours[0].x) * (true_pair[1].x - true_pair[0].x)).sum()
        };
        shared(&picture) / shared(&truth)
    });
    assert!((biased - 1.0).abs() < 0.25 && unbiased < 0.75, "{biased} and {unbiased}");
}

#[test]
fn a_bright_edge_has_no_halo_when_still_or_moving() {
    const DARK_NITS: f32 = 5.0;
    let wall = quad(Vec3::NEG_Z * 2.0, Vec3::X * 4.0, Vec3::Y * 4.0);
    let window = quad(Vec3::NEG_Z * 1.99, Vec3::new(0.4, 0.1, 0.0), Vec3::new(-0.1, 0.4, 0.0));
    for (bright_nits, step_m) in [(50.0, 0.0), (50.0, 0.011), (2000.0, 0.0), (2000.0, 0.002)] {
        let parts = [(&wall, DARK_NITS), (&window, bright_nits)];
        let scene = scene_of(parts.map(|(mesh, nits)| (mesh.clone(), glowing(Vec3::splat(nits)))));
        let mut rig = upscaling(&scene, TemporalHistory::Running);
        for _ in 0..16 {
            rig.camera.position.x += step_m;
            rig.frames(1);
        }
        let picture = rig.picture();
        let darkest = picture.texels.iter().map(|nits| nits.x).fold(f32::MAX, f32::min);
        // A corner counts as fine detail, for which the clamp has room.
        let middle_px = picture.project(Vec3::NEG_Z * 1.99);
        let along_edges = picture.pixels().filter(|(pixel, _)| pixel.distance(middle_px) < 14.0);
        let brightest = along_edges.map(|(_, nits)| nits.x).fold(0.0, f32::max);
        let shares = [darkest / DARK_NITS, brightest / bright_nits];
        assert!(shares.iter().all(|share| (share - 1.0).abs() < 0.06), "{shares:?} at {step_m} m a frame");
    }
}

#[test]
fn sharpening_steepens_a_soft_picture_and_grows_no_halo() {
    let mut scene = speckled_wall(10.0, 32);
    scene.add(
        quad(Vec3::NEG_Z, Vec3::X * 0.2, Vec3::Y * 0.2),
        glowing(Vec3::splat(30.0)),
        Affine3A::IDENTITY,
    );
    for history in HISTORIES {
        let [plain, sharpened] = [0.0, 1.0].map(|sharpness| {
            let mut rig = upscaling(&scene, history);
            rig.renderer.settings.temporal.sharpness = sharpness;
            rig.frames(6)
        });
        let slopes = |picture: &Picture| -> f32 {
            picture.texels.windows(2).map(|pair| pair[0].distance_squared(pair[1])).sum()
        };
        assert!(slopes(&sharpened) > 1.1 * slopes(&plain), "{history:?}");
        assert!(sharpened.brightest() < 1.002 * plain.brightest(), "{history:?}");
        assert_within(sharpened.mean(), plain.mean(), 0.01);
    }
}
