//! `kajo compare`: every GI method beside the reference, as one HTML page and as JSON.

mod flip;
pub(crate) mod measure;

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;
use kajo::{DebugView, Encoding};
use kajo_bake::LightTerms;
use kajo_gi::{BakedGi, GiMethod};
use kajo_gpu::{Device, Image, ImageDesc, vk};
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
        Stage::load(shot, Size::Workable)?.with_emitter_lights(|_| true)?.for_picture(shot, *size),
        Device::new(&arguments.gpu.options())?,
    );
    std::fs::create_dir_all(output).map_err(|cause| format!("cannot make {}: {cause}", output.display()))?;
    let [page_path, json_path] = ["compare.html", "compare.json"].map(|name| output.join(name));
    check_writable(&page_path).and(check_writable(&json_path))?;
    let methods = [GiMethod::Tree, GiMethod::Octree, GiMethod::Volumes];
    let bakes = methods.map(|method| (method, output.join(format!("{}.kgi", baking::name_of(method)))));
    bakes.iter().try_for_each(|(_, path)| check_writable(path))?;

    let true_terms = reference::trace(&stage, *size, arguments.spp)?;
    let truth = Vec::from_iter(true_terms.iter().map(LightTerms::sum));
    let scale = tone::scale(&truth, stage.fixed_ev100());
    let shown = |nits: &[Vec3]| tone::mapped(nits, scale);
    let inline = |pixels: &[[u8; 3]]| picture::png_uri(pixels, *size);

    let (mut methods, mut pictures) = (Vec::new(), json!({ "reference": inline(&shown(&truth))? }));
    for (method, path) in bakes {
        let (name, started) = (baking::name_of(method), Instant::now());
        let settings = bake_cache::bounded_settings(&stage, method, arguments.quality);
        let baked = baking::run_with_bar(stage.job(method, settings))?.baked;
        let bake_s = started.elapsed().as_secs_f64();
        baked.save(&path)?;
        let Rendered { nits, terms, gpu_ms } = rendered(&device, &stage, &baked, *size)?;
        let errors = measure::signed_errors(&nits, &truth);
        let [error, bias] = measure::error_and_bias(&errors);
        let (mut term_figures, mut term_maps) = (json!({}), json!({}));
        for (term, (name, ours)) in picture::TERMS.into_iter().zip(&terms).enumerate() {
            let true_term = Vec::from_iter(true_terms.iter().map(|pixel| pixel.to_array()[term]));
            let errors = measure::term_errors(ours, &true_term, &truth);
            let [error, bias] = measure::error_and_bias(&errors);
            term_figures[name] = json!({ "error": error, "bias": bias });
            term_maps[name] = inline(&measure::error_map(&errors))?.into();
        }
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
            "error": error,
            "bias": bias,
            "terms": term_figures,
            "flip": flip::flip(&shown(&nits), &shown(&truth), *size),
            "bake_s": bake_s,
            "bytes": baked.size_bytes(),
            "gpu_ms": gpu_ms,
            "xbox_one_bound_ms": bound_ms,
        }));
        pictures[&name] = json!({
            "picture": inline(&shown(&nits))?,
            "errors": inline(&measure::error_map(&errors))?,
            "terms": term_maps,
        });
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

/// One method's picture and its terms, in cd/m².
struct Rendered {
    nits: Vec<Vec3>,
    terms: Vec<Vec<Vec3>>,
    /// The time of the GI's lookup in the last frame.
    gpu_ms: f64,
}

fn rendered(device: &Arc<Device>, stage: &Stage, baked: &BakedGi, size: [u32; 2]) -> Result<Rendered> {
    let (mut renderer, ids) = render::holding(device, stage)?;
    renderer.settings.encoding = Encoding::Luminance;
    baking::set(&mut renderer, stage, &ids, baked)?;
    let desc = ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, size.map(|side| 2 * side));
    let image = Image::new(device, "output", desc)?;
    render::settle(&mut renderer, stage, &image, FRAMES)?;
    device.wait_idle()?;
    let times = renderer.executor().pass_times();
    let gpu_ms = times
        .iter()
        .filter(|time| ["gi cull", "gi lookup"].contains(&&time.name[..]))
        .map(|time| time.end_ms - time.start_ms)
        .sum();
    let halved = |texels: Vec<u8>| measure::halved(&bytemuck::pod_collect_to_vec(&texels), size);
    let nits = halved(renderer.read(&image)?);
    let term = |view| {
        renderer.settings.view = view;
        render::settle(&mut renderer, stage, &image, FRAMES)?;
        Ok(halved(renderer.read(&image)?))
    };
    Ok(Rendered { nits, terms: DebugView::TERMS.into_iter().map(term).collect::<Result<_>>()?, gpu_ms })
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
