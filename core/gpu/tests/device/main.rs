//! The frame graph on a real device, against results worked out by hand.

mod compute;
mod host;
mod mistakes;
mod raster;

mod shaders {
    include!("../../../../hlsl/spirv/test_shaders.rs");
}

use std::sync::Arc;

use kajo_gpu::{
    Device, DeviceOptions, Executor, ExecutorOptions, Graph, ImageDesc, ImageHandle, Readback, vk,
};
use shaders::GraphConstants;

const SIZE: [u32; 2] = [20, 12];
const FLOATS: ImageDesc = ImageDesc::new(vk::Format::R32_SFLOAT, SIZE);

fn start() -> (Arc<Device>, Executor) {
    let device = Device::new(&DeviceOptions::default()).unwrap();
    let executor = Executor::new(&device, ExecutorOptions::default()).unwrap();
    (device, executor)
}

fn fetch<T: bytemuck::Pod>(executor: &Executor, readback: Readback) -> Vec<T> {
    bytemuck::pod_collect_to_vec(&executor.wait_for(readback).unwrap())
}

/// Writes each pixel's index plus `amount`.
fn pattern(g: &mut Graph, result: &mut ImageHandle, amount: f32) {
    g.compute("pattern", &shaders::GRAPH_PATTERN)
        .write("result", result)
        .constants(GraphConstants { size: SIZE, amount })
        .dispatch([SIZE[0], SIZE[1], 1]);
}

fn new_pattern(g: &mut Graph, amount: f32) -> ImageHandle {
    let mut image = g.create_image("pattern", FLOATS);
    pattern(g, &mut image, amount);
    image
}

fn add(g: &mut Graph, first: &ImageHandle, second: &ImageHandle, result: &mut ImageHandle) {
    g.compute("add", &shaders::GRAPH_ADD)
        .read("first", first)
        .read("second", second)
        .write("result", result)
        .constants(GraphConstants { size: SIZE, amount: 0.0 })
        .dispatch([SIZE[0], SIZE[1], 1]);
}

fn sum(g: &mut Graph, first: &ImageHandle, second: &ImageHandle) -> ImageHandle {
    let mut result = g.create_image("sum", FLOATS);
    add(g, first, second, &mut result);
    result
}

/// Each pixel's index times `times`, plus `amount`.
fn expected(times: f32, amount: f32) -> Vec<f32> {
    (0..SIZE[0] * SIZE[1]).map(|index| index as f32 * times + amount).collect()
}
