//! `kajo selftest`: checks a device's pictures against closed forms and the path tracer, for a bug report.

use std::f32::consts::PI;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use clap::Parser;
use glam::Vec3;
use kajo::{Encoding, Renderer};
use kajo_bake::LightTerms;
use kajo_gpu::{Device, Image, ImageDesc, vk};
use serde_json::{Value, json};

use crate::arguments::{SelftestArguments, Shot, Technique};
use crate::compare::measure;
use crate::output::{check_writable, write_whole};
use crate::stage::Stage;
use crate::{Result, devices, picture, reference, render, tone};

const SIZE: [u32; 2] = [128, 72];
const FRAMES: u32 = 8;
const FLOOR_ALBEDO: f32 = 0.5;
const DOWNWARD: &str = "--eye=0,0.5,0.01 --look-at=0,0,0 --quality 0.02";
const ROOM_VIEW: &str =
    "--eye=2,1.5,2 --look-at=-1,1.5,-2 --sun-dir=1,1,2 --sun-lux 10000 --sky-nits 1000 --quality 0.1";
const HALL_VIEW: &str = "--night --quality 0.05";

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    shot: Shot,
    #[command(flatten)]
    technique: Technique,
}

struct Rendered {
    stage: Stage,
    renderer: Renderer,
    image: Image,
    nits: Vec<Vec3>,
}

fn rendered(device: &Arc<Device>, scene: Option<&Path>, flags: &str) -> Result<Rendered> {
    let words = ["kajo"].into_iter().chain(flags.split_whitespace()).map(Path::new).chain(scene);
    let Flags { shot, technique } = Flags::try_parse_from(words)?;
    let size = SIZE.map(|side| 2 * side);
    let stage = technique.suit(Stage::load(&shot, technique.size())?)?.for_picture(&shot, size);
    let (mut renderer, _) = render::renderer(device, &stage, &technique)?;
    renderer.settings.encoding = Encoding::Luminance;
    let image = Image::new(device, "output", ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, size))?;
    render::settle(&mut renderer, &stage, &image, FRAMES)?;
    let nits = measure::halved(&bytemuck::pod_collect_to_vec(&renderer.read(&image)?), SIZE);
    Ok(Rendered { stage, renderer, image, nits })
}

/// The sample room, and its floor alone, made Lambertian.
fn scenes() -> Result<[Value; 2]> {
    let room: Value = serde_json::from_str(include_str!("../../room.gltf"))?;
    let mut floor = room.clone();
    floor["scenes"][0]["nodes"] = json!([0]);
    floor["extensionsUsed"] = json!(["KHR_materials_specular"]);
    let color = [FLOOR_ALBEDO, FLOOR_ALBEDO, FLOOR_ALBEDO, 1.0];
    floor["materials"][0] = json!({
        "pbrMetallicRoughness": { "baseColorFactor": color, "metallicFactor": 0 },
        "extensions": { "KHR_materials_specular": { "specularFactor": 0 } },
    });
    Ok([room, floor])
}

/// Adds a row for each check, so that those before a device's failure are kept.
fn check(device: &Arc<Device>, report: &mut Value) -> Result<bool> {
    let folder = tempfile::tempdir()?;
    let [room, floor] = ["room.gltf", "floor.gltf"].map(|name| folder.path().join(name));
    for (path, scene) in [&room, &floor].into_iter().zip(scenes()?) {
        std::fs::write(path, scene.to_string())?;
    }
    let mut has_passed = true;
    let mut judge = |name: &str, ours: &[Vec3], truth: &[Vec3], limit: f32| -> Result<()> {
        let [error, bias] = measure::error_and_bias(&measure::signed_errors(ours, truth));
        let (passed, scale) = (error <= limit, tone::scale(truth, None));
        let [ours, truth] = [ours, truth].map(|nits| picture::png_uri(&tone::mapped(nits, scale), SIZE));
        report["checks"][name] = json!({ "passed": passed, "error": error, "bias": bias, "limit": limit, "picture": ours?, "expected": truth? });
        has_passed &= passed;
        let verdict = if passed { "ok" } else { "FAILED" };
        Ok(writeln!(
            std::io::stdout(),
            "{verdict:6} {name}: {:.2}% off, of at most {:.1}%",
            100.0 * error,
            100.0 * limit
        )?)
    };

    for (name, light, nits) in [
        ("a floor under a sky", "--sun-lux 0 --sky-nits 1000", 1000.0),
        ("a floor under a sun", "--sun-lux 10000 --sky-nits 0 --sun-dir=3,4,0", 10000.0 * 0.8 / PI),
    ] {
        let ours = rendered(device, Some(&floor), &format!("{DOWNWARD} {light}"))?.nits;
        judge(name, &ours, &vec![Vec3::splat(FLOOR_ALBEDO * nits); ours.len()], 0.03)?;
    }
    let mut truth = Vec::new();
    for method in ["tree", "octree", "volumes"] {
        let Rendered { stage, nits, .. } =
            rendered(device, Some(&room), &format!("{ROOM_VIEW} --gi {method}"))?;
        if truth.is_empty() {
            truth.extend(reference::trace(&stage, SIZE, 256)?.iter().map(LightTerms::sum));
        }
        judge(&format!("a room by the {method}, against the path tracer"), &nits, &truth, 0.12)?;
    }
    let mut hall = rendered(device, None, HALL_VIEW)?;
    let plain = rendered(device, None, &format!("{HALL_VIEW} --no-async --disable aliasing"))?;
    judge("the hall, against one queue and no aliasing", &hall.nits, &plain.nits, 0.001)?;

    // Reading back is a frame too, and would be the one that is timed.
    render::settle(&mut hall.renderer, &hall.stage, &hall.image, 1)?;
    device.wait_idle()?;
    let time = |time: &kajo_gpu::PassTime| {
        json!([time.name, format!("{:?}", time.queue), time.end_ms - time.start_ms])
    };
    report["hall_passes_ms"] = hall.renderer.pass_times().iter().map(time).collect();
    Ok(has_passed)
}

pub(crate) fn run(SelftestArguments { output, gpu }: &SelftestArguments) -> Result<()> {
    check_writable(output)?;
    let mut report = json!({
        "kajo": env!("CARGO_PKG_VERSION"),
        "system": format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH),
        "devices": devices::lines().unwrap_or_default(),
    });
    let outcome = Device::new(&gpu.options()).map_err(Into::into).and_then(|device| {
        report["device"] = device.name().into();
        report["times_are_cpu_times"] = device.is_software().into();
        report["has_compute_queue"] = device.has_compute_queue().into();
        check(&device, &mut report)?.then_some(()).ok_or("a picture is wrong on this device".into())
    });
    report["failure"] = outcome.as_ref().err().map(ToString::to_string).into();
    write_whole(output, format!("{report:#}\n").as_bytes())?;
    writeln!(std::io::stdout(), "The report is in {}", output.display())?;
    outcome
}
