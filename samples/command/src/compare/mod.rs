//! `kajo compare`: every GI method beside the reference, as one HTML page and as JSON.

mod measure;

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::Vec3;
use image::{ExtendedColorType, ImageFormat};
use kajo::{Encoding, FrameInput};
use kajo_gi::{BakedGi, GiMethod};
use kajo_gpu::{Device, DeviceOptions, Image, ImageDesc, vk};
use serde_json::{Value, json};

use crate::arguments::{CompareArguments, Shot, stage_name};
use crate::output::{check_writable, write_whole};
use crate::stage::{Size, Stage};
use crate::{Result, bake_cache, baking, picture, reference, render, tone};

/// Enough for the histories to settle.
const FRAMES: u32 = 12;

pub(crate) fn run(arguments: &CompareArguments) -> Result<()> {
    let CompareArguments { output, size, shot, .. } = arguments;
    let (stage, device) = (
        Stage::load(shot, Size::Workable)?.for_picture(shot, *size),
        Device::new(&DeviceOptions::default())?,
    );
    std::fs::create_dir_all(output).map_err(|cause| format!("cannot make {}: {cause}", output.display()))?;
    let [page_path, json_path] = ["compare.html", "compare.json"].map(|name| output.join(name));
    check_writable(&page_path).and(check_writable(&json_path))?;

    let truth = reference::trace(&stage, *size, arguments.spp)?;
    let scale = tone::scale(&truth, stage.fixed_ev100());
    let shown = |nits: &[Vec3]| tone::mapped(nits, scale);
    let inline = |pixels: &[[u8; 3]]| -> Result<String> {
        let png = picture::encode(pixels.as_flattened(), *size, ExtendedColorType::Rgb8, ImageFormat::Png)?;
        Ok(format!("data:image/png;base64,{}", STANDARD.encode(png)))
    };

    let (mut methods, mut pictures) = (Vec::new(), json!({ "reference": inline(&shown(&truth))? }));
    for method in [GiMethod::Tree, GiMethod::Octree, GiMethod::Volumes] {
        let (name, started) = (baking::name_of(method), Instant::now());
        let settings = bake_cache::bounded_settings(&stage, method, arguments.quality);
        let baked = baking::run_with_bar(stage.job(method, settings))?;
        let (bake_s, path) = (started.elapsed().as_secs_f64(), output.join(format!("{name}.kgi")));
        baked.save(&path)?;
        let (nits, gpu_ms) = rendered(&device, &stage, &baked, *size)?;
        let errors = measure::signed_errors(&nits, &truth);
        let mean = |part: fn(Vec3) -> Vec3| {
            errors.iter().map(|&error| part(error).element_sum()).sum::<f32>() / (3 * errors.len()) as f32
        };
        let bound_ms =
            (!arguments.no_model).then(|| modelled_bound_ms(shot, &stage, &path)).and_then(|bound| {
                bound
                    .inspect_err(|cause| {
                        eprintln!("kajo: warning: the {name} gets no modelled bound: {cause}")
                    })
                    .ok()
            });
        methods.push(json!({
            "name": name,
            "error": mean(Vec3::abs),
            "bias": mean(|error| error),
            "flip": measure::flip(&shown(&nits), &shown(&truth), *size),
            "bake_s": bake_s,
            "bytes": baked.size_bytes(),
            "gpu_ms": gpu_ms,
            "xbox_one_bound_ms": bound_ms,
        }));
        pictures[&name] =
            json!({ "picture": inline(&shown(&nits))?, "errors": inline(&measure::error_map(&errors))? });
    }

    let figures = json!({
        "version": 1,
        "scene": shot.scene.as_ref().and_then(|path| path.file_name()).map_or("the built-in hall".into(), |name| name.to_string_lossy()),
        "camera": stage.camera.name,
        "size": size,
        "reference_spp": arguments.spp,
        "device": device.name(),
        "is_software": device.is_software(),
        "methods": methods,
    });
    write_whole(&json_path, format!("{figures:#}\n").as_bytes())?;
    // With no `<` in it, no name can end the script element. The page then shows names only as text.
    let data = json!({ "figures": figures, "pictures": pictures }).to_string().replace('<', "\\u003c");
    write_whole(&page_path, include_str!("page.html").replace("DATA_GOES_HERE", &data).as_bytes())
}

/// The picture in cd/m², and the time of the GI's lookup in its last frame.
fn rendered(
    device: &Arc<Device>,
    stage: &Stage,
    baked: &BakedGi,
    size: [u32; 2],
) -> Result<(Vec<Vec3>, f64)> {
    let (mut renderer, ids) = render::holding(device, stage)?;
    renderer.settings.encoding = Encoding::Luminance;
    baking::set(&mut renderer, stage, &ids, baked)?;
    let desc = ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, size.map(|side| 2 * side));
    let (image, input) = (Image::new(device, "output", desc)?, FrameInput::new(stage.camera.clone()));
    (0..FRAMES).try_for_each(|_| renderer.render(&input, &image))?;
    device.wait_idle()?;
    let times = renderer.executor().pass_times();
    let gpu_ms = times
        .iter()
        .filter(|time| ["gi cull", "gi lookup"].contains(&&time.name[..]))
        .map(|time| time.end_ms - time.start_ms)
        .sum();
    let texels: Vec<[f32; 4]> = bytemuck::pod_collect_to_vec(&renderer.read(&image)?);
    Ok((measure::halved(&texels, size), gpu_ms))
}

/// Asks kajo-perf, which lies beside this program, as the model needs a process of its own.
fn modelled_bound_ms(shot: &Shot, stage: &Stage, baked: &Path) -> Result<f64> {
    let program =
        std::env::current_exe()?.with_file_name(format!("kajo-perf{}", std::env::consts::EXE_SUFFIX));
    let folder = tempfile::tempdir()?;
    let (report, camera) = (folder.path().join("model.json"), &stage.camera);
    let [eye, target] = [camera.position, camera.position - camera.rotation * Vec3::Z]
        .map(|at| format!("{},{},{}", at.x, at.y, at.z));
    let mut model = Command::new(&program);
    model.args(["model", "--profile=xbox-one", "--still-sun", "--measure-scale=0.5"]);
    model.args([format!("--eye={eye}"), format!("--look-at={target}"), format!("--scale={}", stage.scale)]);
    model.args(shot.camera.iter().map(|name| format!("--camera={name}")));
    model.arg(format!("--time={}", shot.time));
    model.args(shot.animation.iter().map(|name| format!("--animation={name}")));
    model.args(shot.stage.map(|stage| format!("--stage={}", stage_name(stage))));
    model.args(shot.night.then_some("--night"));
    model.args(shot.hall.flashlight.then_some("--flashlight"));
    for (name, share) in
        [("door", shot.hall.door), ("shutters", shot.hall.shutters), ("lamps", shot.hall.lamps)]
    {
        model.args(share.map(|share| format!("--{name}={share}")));
    }
    model.arg("--baked").arg(baked).arg("--json").arg(&report).arg("--").args(&shot.scene);
    let ran = model.output().map_err(|cause| format!("cannot run {}: {cause}", program.display()))?;
    if !ran.status.success() {
        return Err(String::from_utf8_lossy(&ran.stderr).lines().last().unwrap_or("kajo-perf failed").into());
    }
    let report: Value = serde_json::from_slice(&std::fs::read(report)?)?;
    Ok(report["profiles"]["xbox-one"]["groups"]["gi"]["bound_ms"].as_f64().ok_or("its report has no GI")?)
}
