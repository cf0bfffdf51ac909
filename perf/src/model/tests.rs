//! The model, on kernels whose cost is known by hand.

use std::sync::Arc;

use glam::Vec3;
use kajo::{FrameInput, Renderer};
use kajo_gpu::{
    ComputeProgram, Device, DeviceOptions, Draw, Executor, ExecutorOptions, Graph, Image, ImageDesc, Load, vk,
};
use kajo_scene::{Camera, Light};

use super::budget::Budget;
use super::compiler::Compiler;
use super::cost::{Costs, Growth, costs};
use super::measure::CountingInspector;
use super::profile::PROFILES;
use super::report::{ProfileReport, Report};
use crate::shaders;

const WAVES: u32 = 100;
const ITERATIONS: u32 = 200;

fn compiler() -> Compiler {
    // Cargo builds the executable, for the tests that run it, in the folder above this one's.
    let executable = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("kajo-perf");
    Compiler::new(executable, None).unwrap()
}

fn modelled(profile: usize, build: impl FnOnce(&Arc<Device>, &mut Graph)) -> Costs {
    let device = Device::new(&DeviceOptions::default()).unwrap();
    let mut executor = Executor::new(&device, ExecutorOptions::default()).unwrap();
    let (meter, mut g) = (CountingInspector::new(&device, None).unwrap(), Graph::new());
    g.inspect_with(meter.clone());
    build(&device, &mut g);
    executor.execute(g).unwrap();
    costs(&meter.results(&mut executor).unwrap(), &Growth::default(), &PROFILES[profile], &compiler())
        .unwrap()
}

fn looping(profile: usize, program: &'static ComputeProgram) -> Costs {
    modelled(profile, |device, g| {
        let mut values =
            g.import_buffer(&kajo_gpu::Buffer::new(device, "values", u64::from(WAVES) * 256).unwrap());
        let trips = g.upload("trips", &[ITERATIONS]);
        g.compute("kernel", program).read("trips", &trips).modify("values", &mut values).dispatch([
            WAVES * 64,
            1,
            1,
        ]);
    })
}

/// The loops' own few instructions come on top of what is worked out by hand.
#[track_caller]
fn assert_just_over(modelled: f64, by_hand: f64, share: f64) {
    assert!((by_hand * 0.999..=by_hand * (1.0 + share)).contains(&modelled), "{modelled} against {by_hand}");
}

#[test]
fn a_loop_costs_its_body_times_its_trips_on_every_console() {
    for (profile, lanes_times_khz) in [768.0 * 853e3, 512.0 * 1600e3, 2304.0 * 2230e3].into_iter().enumerate()
    {
        let pass = &looping(profile, &shaders::KERNEL_CHAIN).passes[0];
        assert_just_over(pass.bounds.alu_ms, f64::from(WAVES * 64 * ITERATIONS * 10) / lanes_times_khz, 0.02);
        assert_eq!(pass.bounds.bound_ms, pass.bounds.alu_ms);
        assert_just_over(pass.wave_instructions.memory, f64::from(2 * WAVES), 0.0);
    }
}

#[test]
fn lanes_that_take_turns_each_cost_a_whole_wave() {
    let pass = &looping(0, &shaders::KERNEL_DIVERGENT).passes[0];
    assert_just_over(pass.wave_instructions.vector, f64::from(WAVES * 64 * ITERATIONS * 10), 0.11);
}

#[test]
fn a_root_takes_four_turns_which_rdna_overlaps_with_others() {
    let lanes = f64::from(WAVES * 64 * ITERATIONS);
    assert_just_over(
        looping(0, &shaders::KERNEL_ROOTS).passes[0].bounds.alu_ms,
        5.0 * lanes / (768.0 * 853e3),
        0.02,
    );
    assert_just_over(
        looping(1, &shaders::KERNEL_ROOTS).passes[0].bounds.alu_ms,
        4.0 * lanes / (512.0 * 1600e3),
        0.02,
    );
}

#[test]
fn each_fetch_is_issued_but_each_texel_crosses_the_bus_once() {
    let (desc, pixels) = (ImageDesc::new(vk::Format::R32_SFLOAT, [256, 128]), 256.0 * 128.0);
    let costs = modelled(0, |device, g| {
        let [source, mut target] =
            ["source", "target"].map(|name| g.import_image(&Image::new(device, name, desc).unwrap()));
        g.compute("copy", &shaders::KERNEL_COPY)
            .read("source", &source)
            .write("target", &mut target)
            .dispatch([256, 128, 1]);
    });
    assert_just_over(costs.passes[0].bounds.memory_issue_ms, 3.0 * pixels / (48.0 * 853e3), 0.001);
    assert_just_over(costs.passes[0].bounds.bus_ms, 1.5 * 4.0 * pixels / 68e6, 0.001);
}

#[test]
fn a_draw_pays_for_the_helper_lanes_of_its_quads() {
    let costs = modelled(0, |device, g| {
        let target =
            Image::new(device, "target", ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [128, 64])).unwrap();
        let (mut target, trips) = (g.import_image(&target), g.upload("trips", &[ITERATIONS]));
        for (name, viewport) in [("whole", [0, 0, 128, 64]), ("row", [0, 0, 128, 1])] {
            let draw = Draw { viewport: Some(viewport), ..Draw::new(&shaders::KERNEL_FILL) };
            g.raster(name).color(&mut target, Load::Keep).read("trips", &trips).draw(vec![draw]);
        }
    });
    // A device that clips the triangle into two shades the quads between them twice.
    for (pass, (lanes, pixels)) in costs.passes.iter().zip([(128 * 64, 128 * 64), (128 * 2, 128)]) {
        assert_just_over(pass.wave_instructions.vector, f64::from(lanes / 64 * ITERATIONS * 10), 0.05);
        assert_just_over(pass.bytes, f64::from(pixels * 4 + 4), 0.0);
    }
}

#[test]
fn a_lane_that_trims_a_cell_s_lamps_does_a_small_share_of_them() {
    const LAMPS: u32 = 1024;
    let device = Device::new(&DeviceOptions::default()).unwrap();
    let mut renderer = Renderer::new(&device).unwrap();
    for index in 0..LAMPS {
        // So bright that each reaches every cell.
        let mut light = Light::point(Vec3::X * index as f32 / 100.0, Vec3::splat(1e9));
        light.casts_shadows = false;
        renderer.world().add_light(&light).unwrap();
    }
    let (meter, mut g) = (CountingInspector::new(&device, Some(&["bin lamps: trim"])).unwrap(), Graph::new());
    g.inspect_with(meter.clone());
    let image = crate::path::output(&device, [16, 16]).unwrap();
    let mut output = g.import_image(&image);
    renderer.render_graph(&FrameInput::new(Camera::default()), g, &mut output).unwrap();
    let counted = meter.results(renderer.executor()).unwrap();
    let pass = &costs(&counted, &Growth::default(), &PROFILES[0], &compiler()).unwrap().passes[0];
    renderer.read(&image).unwrap();
    assert_eq!(renderer.report().most_lamps_in_a_cell, LAMPS);
    // A wave's time is its instructions. One lane that ranked every lamp once would take 20 or more for each.
    let per_wave = pass.wave_instructions.vector / f64::from(counted[0].pass.extent[0]);
    assert!((1.0..8.0).contains(&(per_wave / f64::from(LAMPS))), "{per_wave}");
}

#[test]
fn a_budget_fails_on_growth_new_groups_spills_and_few_waves() {
    let report = |change: &dyn Fn(&mut Costs)| {
        let mut costs = Costs::default();
        costs.passes.push(super::cost::PassCost { name: "fog light".into(), ..Default::default() });
        costs.passes[0].bounds.bound_ms = 1.0;
        costs.shaders.push(super::cost::Shader {
            program: "FOG".into(),
            waves_per_simd: 4,
            ..Default::default()
        });
        change(&mut costs);
        let mut report = Report::new([1, 1], [1, 1], 1.0);
        report.profiles.insert(PROFILES[0].name, ProfileReport::new(costs, None, Default::default()));
        report
    };
    let budget = Budget::parse(&Budget::text(&report(&|_| ()))).unwrap();
    let verdict = |change: &dyn Fn(&mut Costs)| {
        budget.check(&report(change)).map_or_else(|error| error.to_string(), |()| "holds".into())
    };
    assert_eq!(verdict(&|costs| costs.passes[0].bounds.bound_ms = 1.04), "holds");
    assert!(verdict(&|costs| costs.passes[0].bounds.bound_ms = 1.06).contains("'fog' grew from 1 to 1.060"));
    assert!(
        verdict(&|costs| costs.passes[0].name = "mist".into())
            .contains("lacks xbox-one's 'mist'; xbox-one's 'fog' did not run")
    );
    assert!(verdict(&|costs| costs.shaders[0].scratch_bytes = 4).contains("FOG spills"));
    assert!(verdict(&|costs| costs.shaders[0].waves_per_simd = 3).contains("only 3 waves"));
    let with_waves = |waves: u64| report(&|costs| costs.shaders[0].waves_per_simd = waves);
    let known = Budget::parse(&Budget::text(&with_waves(3))).unwrap();
    assert!(known.check(&with_waves(3)).is_ok() && known.check(&with_waves(2)).is_err());
}
