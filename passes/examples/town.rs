//! Generates a town, bakes it into a file, and flies across it while the cells stream.
//!
//! `town FILE.kgi [SIDE_M] [PROBES_PER_CELL] [QUALITY] [BUDGET_MB]`
#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Instant;

use kajo::baked::GiFile;
use kajo::glam::{Affine3A, Quat, Vec3};
use kajo::gpu::{Device, DeviceOptions, Image, ImageDesc, vk};
use kajo::scene::{Camera, Instance, Material, Mesh, Scene, Sky, Sun, Vertex};
use kajo::{FrameInput, Renderer};
use kajo_bake::{BakePlan, BakeSettings};

const PLOT_M: f32 = 25.0;
const METRES_PER_FRAME: f32 = 4.0;

fn blocks(name: &str, corners: &[[[f32; 3]; 2]]) -> Mesh {
    let mut mesh = Mesh::new(name, Vec::new(), Vec::new());
    for [min, max] in corners.iter().map(|corners| corners.map(Vec3::from)) {
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * 0.5 * (max - min));
            let corner = |[s, t]: [f32; 2]| {
                Vertex::new(min.midpoint(max) + (out + u * s) * side + v * t, Vec3::AXES[axis] * side, [s, t])
            };
            mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|index| index + mesh.vertices.len() as u32));
            mesh.vertices.extend([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner));
        }
    }
    mesh
}

/// Houses of one to three storeys, each a room with a band of windows.
fn town(side_m: f32) -> Scene {
    let mut scene = Scene::default();
    let half = 0.5 * side_m;
    let ground = blocks("ground", &[[[-half, -1.0, -half], [half, 0.0, half]]]);
    scene.add(ground, Material::lambert(Vec3::splat(0.25)), Affine3A::IDENTITY);
    let storey = [
        [[-6.0, 3.0, -4.0], [6.0, 3.2, 4.0]],
        [[-6.0, 0.0, -4.0], [6.0, 3.0, -3.8]],
        [[-6.0, 0.0, -3.8], [-5.8, 3.0, 4.0]],
        [[5.8, 0.0, -3.8], [6.0, 3.0, 4.0]],
        [[-5.8, 0.0, 3.8], [5.8, 0.9, 4.0]],
        [[-5.8, 2.4, 3.8], [5.8, 3.0, 4.0]],
        [[-1.5, 0.9, 3.8], [1.5, 2.4, 4.0]],
    ];
    scene.meshes.push(blocks("storey", &storey));
    let paints = [[0.7, 0.65, 0.5], [0.55, 0.2, 0.12], [0.35, 0.5, 0.65], [0.75, 0.75, 0.75]];
    scene.materials.extend(paints.map(|paint| Material::lambert(paint.into())));

    let (plots, mut random) = ((side_m / PLOT_M) as u32, fastrand::Rng::with_seed(1));
    for plot in 0..plots * plots {
        let [x, z] = [plot % plots, plot / plots].map(|index| (index as f32 + 0.5) * PLOT_M - half);
        let (turn, paint) =
            (Quat::from_rotation_y(random.f32() * std::f32::consts::TAU), random.usize(1..=paints.len()));
        for floor in 0..random.u32(1..=3) {
            let placement = Affine3A::from_rotation_translation(turn, Vec3::new(x, 3.2 * floor as f32, z));
            scene.instances.push(Instance::new(1, paint, placement));
        }
    }
    scene
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let path =
        arguments.first().ok_or("usage: town FILE.kgi [SIDE_M] [PROBES_PER_CELL] [QUALITY] [BUDGET_MB]")?;
    let number = |index: usize, default: f32| arguments.get(index).map_or(Ok(default), |text| text.parse());
    let (side_m, mut settings) = (number(1, 1000.0)?, BakeSettings::default());
    settings.probes_per_cell = number(2, settings.probes_per_cell as f32)? as u32;
    settings.quality = number(3, settings.quality)?;
    settings.reflection_probes_per_cell = 8;
    let budget_bytes = (number(4, 128.0)? * 1e6) as u64;

    let (scene, start) = (town(side_m), Instant::now());
    BakePlan::new(&scene, &settings)?.bake_to_file(path, |_| {})?;
    let file = GiFile::open(path)?;
    let (probes, bytes) =
        file.cells().fold((0, 0), |sum, cell| (sum.0 + cell.probe_count, sum.1 + cell.size_bytes));
    println!(
        "{} cells, {probes} probes, {:.1} MB, in {:.0?}",
        file.cells().count(),
        bytes as f64 / 1e6,
        start.elapsed()
    );

    let device = Device::new(&DeviceOptions::default())?;
    let output = Image::new(&device, "output", ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [160, 90]))?;
    let mut renderer = Renderer::new(&device)?;
    renderer.settings.shadows.cascade_size = 256;
    renderer.world().add_scene(&scene)?;
    renderer.world().set_sky(Sky::Clear)?;
    renderer.world().set_sun(Sun::daylight(Vec3::new(0.5, 0.7, 0.4)))?;
    renderer.stream_gi(file, budget_bytes)?;
    println!("    m  resident  pending  used MB  pool MB");
    for frame in 0..=(side_m / METRES_PER_FRAME) as u32 {
        let flown_m = frame as f32 * METRES_PER_FRAME;
        let eye = Vec3::new(flown_m - 0.5 * side_m, 12.0, 0.3 * (flown_m - 0.5 * side_m));
        renderer
            .render(&FrameInput::new(Camera::looking_at(eye, eye + Vec3::new(1.0, -0.3, 0.3))), &output)?;
        if frame % 25 == 0 {
            let gi = renderer.gi_residency();
            let [used, pool] = [gi.used_bytes, gi.pool_bytes].map(|bytes| bytes as f64 / 1e6);
            println!("{flown_m:5}  {:8}  {:7}  {used:7.1}  {pool:7.1}", gi.resident_cells, gi.pending_cells);
        }
    }
    Ok(())
}
