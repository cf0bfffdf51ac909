//! `kajo render`, and the set-up that it shares with the viewer.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use glam::Vec3;
use kajo::{DebugView, Encoding, FrameInput, FrameReport, Renderer, SceneIds, Settings, SpotReading};
use kajo_gpu::{Device, DeviceOptions, Executor, Image, ImageDesc, vk};
use kajo_window::Capturer;

use crate::arguments::{Part, RenderArguments, Technique};
use crate::output::{check_distinct, check_writable, write_whole};
use crate::picture::PictureFile;
use crate::pipelines::KeptPipelines;
use crate::sequence::{self, Sequence};
use crate::stage::Stage;
use crate::{Result, baking, progress};

pub(crate) fn run(arguments: &RenderArguments) -> Result<()> {
    let RenderArguments { output, size, frames, fps, shot, technique, .. } = arguments;
    let sequence = Sequence::find(output, fps.is_some())?;
    let last_file = sequence.as_ref().map_or_else(|| output.clone(), |sequence| sequence.file(frames - 1));
    arguments.dump_graph.iter().chain([&last_file.path]).try_for_each(|path| check_writable(path))?;
    let term_files = last_file.terms(arguments.terms);
    term_files.iter().try_for_each(|file| check_writable(&file.path))?;
    let pictures = term_files.iter().chain([&last_file]).map(|file| &file.path);
    check_distinct(pictures.chain(&arguments.dump_graph).chain(&arguments.capture))?;
    for sequence in sequence.iter() {
        let mut paths = (0..*frames).map(|frame| sequence.file(frame).path);
        paths.try_for_each(|path| if path.exists() { check_writable(&path) } else { Ok(()) })?;
    }
    let (device, capturer) = open_device(&technique.gpu.options(), arguments.capture.as_deref())?;
    let mut capture = capturer.zip(arguments.capture.as_deref());
    let _pipelines = KeptPipelines::new(&device);
    let mut stage = technique.suit(Stage::load(shot, technique.size())?)?.for_picture(shot, *size);
    let (mut renderer, ids) = renderer(&device, &stage, technique)?;
    let mut format = vk::Format::R8G8B8A8_UNORM;
    if !output.is_tone_mapped() {
        (format, renderer.settings.encoding) = (vk::Format::R32G32B32A32_SFLOAT, Encoding::Luminance);
    }
    if technique.stream_mb.is_some() {
        wait_for_cells(
            &mut renderer,
            &stage,
            &Image::new(&device, "waiting", ImageDesc::new(format, [16; 2]))?,
        )?;
    }
    let image = Image::new(&device, "output", ImageDesc::new(format, *size))?;
    progress::with_bar("rendering", |report| {
        (0..*frames).try_for_each(|frame| -> Result<()> {
            let frames_left = frames - 1 - frame;
            if let Some(fps) = *fps {
                stage.play(sequence::time_s(shot.time, frames_left, fps), renderer.world(), &ids)?;
            }
            let mut input = FrameInput::new(stage.camera.clone());
            input.spot_meter_uv = arguments.spot_meter;
            input.is_cut |= frame == 0 && technique.stream_mb.is_some();
            input.elapsed_s = fps.map_or(input.elapsed_s, f32::recip);
            let mut render = || renderer.render(&input, &image);
            match capture.as_mut().filter(|_| frames_left == 0) {
                Some((capturer, path)) => capturer.capture(&device, path, render)??,
                None => render()?,
            }
            // The last is read after the timings, as reading back is a frame too.
            if let Some(sequence) = sequence.as_ref().filter(|_| frames_left > 0) {
                save(&sequence.file(frame), *size, &renderer.read(&image)?)?;
            }
            report(frame as f32 / *frames as f32);
            Ok(())
        })
    })?;
    if arguments.timings {
        device.wait_idle()?;
        print_timings(renderer.executor());
    }
    if let Some(path) = &arguments.dump_graph {
        write_whole(path, renderer.executor().graphviz().unwrap_or_default().as_bytes())?;
    }
    let texels = renderer.read(&image)?;
    tell(&renderer.report())?;
    for (file, term) in term_files.iter().zip(DebugView::TERMS) {
        renderer.settings.view = term;
        settle(&mut renderer, &stage, &image, *frames)?;
        save(file, *size, &renderer.read(&image)?)?;
    }
    save(&last_file, *size, &texels)
}

/// A game shows frames while its cells stream in, but a picture must have them.
fn wait_for_cells(renderer: &mut Renderer, stage: &Stage, scratch: &Image) -> Result<()> {
    loop {
        settle(renderer, stage, scratch, 1)?;
        if renderer.gi_residency().pending_cells == 0 {
            return Ok(());
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

/// Renders this many frames from a cut.
pub(crate) fn settle(renderer: &mut Renderer, stage: &Stage, image: &Image, frames: u32) -> Result<()> {
    let mut input = FrameInput::new(stage.camera.clone());
    for frame in 0..frames {
        input.is_cut = frame == 0;
        renderer.render(&input, image)?;
    }
    Ok(())
}

/// `texels` are RGBA: bytes for a tone-mapped file, and else floats.
fn save(file: &PictureFile, size: [u32; 2], texels: &[u8]) -> Result<()> {
    if file.is_tone_mapped() {
        file.save_srgb(size, &Vec::from_iter(texels.as_chunks().0.iter().map(|&[r, g, b, _]| [r, g, b])))
    } else {
        let nits =
            texels.as_chunks::<16>().0.iter().map(|texel| bytemuck::pod_read_unaligned::<Vec3>(&texel[..12]));
        file.save_luminance(size, &Vec::from_iter(nits), 1.0)
    }
}

fn tell(report: &FrameReport) -> Result<()> {
    let FrameReport { overfull_cells: cells, most_lamps_in_a_cell: most, unshadowed_lamps, .. } = *report;
    if cells > 0 {
        eprintln!(
            "kajo: warning: up to {most} lamps reach {cells} cells of the view, which only sample the dimmest; give them ranges, or raise lamps_per_cell"
        );
    }
    if unshadowed_lamps > 0 {
        eprintln!("kajo: warning: the shadow atlases have no room for {unshadowed_lamps} lamps");
    }
    if report.dropped_lamps > 0 {
        eprintln!(
            "kajo: warning: too many lamps reach the view, so the {} dimmest are left out; give them ranges",
            report.dropped_lamps
        );
    }
    let Some(SpotReading { nits, ev100, rgb_nits, camera_ev100, .. }) = report.spot else { return Ok(()) };
    Ok(writeln!(
        std::io::stdout(),
        "{nits} cd/m², EV100 {ev100:.2}, RGB {rgb_nits} cd/m², shown at EV100 {camera_ev100:.2}"
    )?)
}

/// With a file for captures, the device is under RenderDoc.
pub(crate) fn open_device(
    options: &DeviceOptions,
    capture: Option<&Path>,
) -> Result<(Arc<Device>, Option<Capturer>)> {
    let open = || Device::new(options);
    let Some(path) = capture else { return Ok((open()?, None)) };
    check_writable(path)?;
    let (device, capturer) = Capturer::around(open);
    Ok((device?, Some(capturer?)))
}

/// The stage's settings, with what the flags change.
pub(crate) fn settings(stage: &Stage, technique: &Technique) -> Settings {
    let mut settings = stage.settings.clone();
    technique.preset.into_iter().for_each(|preset| settings.apply_preset(preset));
    let is_on = |part| !technique.disable.contains(&part);
    settings.render_scale = technique.render_scale.unwrap_or(settings.render_scale);
    settings.view = technique.view;
    settings.clustering.enabled = is_on(Part::Clustering);
    settings.shadows.enabled &= is_on(Part::Shadows);
    settings.fog.enabled &= is_on(Part::Fog);
    settings.occlusion.enabled = is_on(Part::Ao);
    settings.occlusion.screen_diffuse = is_on(Part::ScreenDiffuse);
    settings.reflections.enabled = is_on(Part::Reflections);
    settings.reflections.probes = is_on(Part::ReflectionProbes);
    settings.temporal.enabled = is_on(Part::Temporal);
    settings.temporal.history = technique.history;
    (settings.temporal.sharpness, settings.temporal.mip_bias) = (technique.sharpness, technique.mip_bias);
    if !settings.temporal.enabled && (technique.sharpness != 0.0 || technique.mip_bias != 0.0) {
        eprintln!("kajo: warning: --sharpness and --mip-bias do nothing with --disable temporal");
    }
    settings.aliasing = is_on(Part::Aliasing);
    settings.live_gi.enabled = is_on(Part::LiveGi);
    settings.live_gi.probes_per_frame = technique.live_probes.unwrap_or(settings.live_gi.probes_per_frame);
    settings.async_compute = !technique.no_async;
    settings
}

/// A renderer that holds the stage, set up as the flags say.
pub(crate) fn renderer(
    device: &Arc<Device>,
    stage: &Stage,
    technique: &Technique,
) -> Result<(Renderer, SceneIds)> {
    let (mut renderer, ids) = holding(device, stage)?;
    renderer.settings = settings(stage, technique);
    baking::light(&mut renderer, stage, &ids, technique)?;
    Ok((renderer, ids))
}

/// A renderer with the stage's scene, light and settings, and no bake.
pub(crate) fn holding(device: &Arc<Device>, stage: &Stage) -> Result<(Renderer, SceneIds)> {
    let mut renderer = Renderer::new(device)?;
    renderer.settings = stage.settings.clone();
    let world = renderer.world();
    world.set_sun(stage.sun)?;
    world.set_sky(stage.sky.clone())?;
    let ids = world.add_scene(&stage.scene)?;
    Ok((renderer, ids))
}

fn print_timings(executor: &Executor) {
    let (device, times, memory) = (executor.device(), executor.pass_times(), executor.memory());
    eprintln!(
        "{}{}",
        device.name(),
        if device.is_software() { ": a software driver, so these are CPU times" } else { "" }
    );
    for time in &times {
        eprintln!("{:10.3} ms  {:9} {}", time.end_ms - time.start_ms, format!("{:?}", time.queue), time.name);
    }
    eprintln!("{:10.3} ms  the whole frame", times.iter().map(|time| time.end_ms).fold(0.0, f64::max));
    let [persistent, transient, unaliased] =
        [memory.persistent_bytes, memory.transient_bytes, memory.unaliased_bytes]
            .map(|bytes| bytes as f64 / 1e6);
    eprintln!(
        "{persistent:.1} MB persistent, {transient:.1} MB transient ({unaliased:.1} MB without aliasing)"
    );
}
