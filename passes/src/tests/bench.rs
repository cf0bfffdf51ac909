//! One graph for a default camera, to which a test adds the passes that it examines.

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{Device, DeviceOptions, Executor, ExecutorOptions, Graph, Readback};
use kajo_scene::Camera;

use crate::light::WorldLight;
use crate::report::Reports;
use crate::state::WorldState;
use crate::view::{Drawables, FrameContext, View, Viewpoint};
use crate::{Settings, World, shaders};

pub(crate) struct Bench {
    pub(crate) device: Arc<Device>,
    pub(crate) g: Graph,
    pub(crate) view: View,
    pub(crate) world: World,
    pub(crate) settings: Settings,
    executor: Executor,
}

fn view_of(g: &mut Graph, size: [u32; 2], world: &World, sky_unit: f32) -> View {
    let point = Viewpoint::new(&Camera::default(), size[0] as f32 / size[1] as f32, size);
    let values = point.constants(None, &world.sun, sky_unit, 0.0);
    let exposure = g.upload("exposure", &[shaders::Exposure { scale: 1.0, history_scale: 1.0 }]);
    View::new(g, point, values, exposure)
}

impl Bench {
    pub(crate) fn new(size: [u32; 2]) -> Self {
        let device = Device::new(&DeviceOptions::default()).unwrap();
        let executor = Executor::new(&device, ExecutorOptions::default()).unwrap();
        let (mut g, world) = (Graph::new(), World::new(&device).unwrap());
        let view = view_of(&mut g, size, &world, 1.0);
        Self { device, g, view, world, settings: Settings::default(), executor }
    }

    pub(crate) fn record<T>(&mut self, passes: impl FnOnce(FrameContext) -> T) -> T {
        let Self { g, view, world, settings, .. } = self;
        let tables = world.upload(g).unwrap();
        let drawables = &Drawables::new(g, world, tables, [Vec3::ZERO; 2]);
        passes(FrameContext { g, view, settings, world, drawables, report: &mut Reports::new(1) })
    }

    /// Adds the passes that light the GI of `state` for the bench's world.
    pub(crate) fn relight(&mut self, state: &mut WorldState) -> WorldLight {
        state.sky.set_sky(&self.device, &self.world.sky).unwrap();
        self.view = view_of(&mut self.g, self.view.point.size, &self.world, state.sky.nits_per_unit);
        self.record(|mut cx| {
            let sky = state.sky.update(cx.reborrow());
            state.gi.upload(cx.reborrow()).unwrap();
            let probes = state.gi.relight(cx.reborrow(), &sky);
            let (reflections, _) = state.reflection_probes.schedule(cx, &probes).unwrap();
            WorldLight { sky, probes, placed: Vec::new(), reflections, occluders: Vec::new() }
        })
    }

    /// Runs the graph, returns what it read back, and starts the next frame's.
    pub(crate) fn run<const N: usize>(&mut self, readbacks: [Readback; N]) -> [Vec<u8>; N] {
        self.executor.execute(std::mem::replace(&mut self.g, Graph::new())).unwrap();
        self.world.end_frame();
        self.world.begin_frame();
        self.view = view_of(&mut self.g, self.view.point.size, &self.world, 1.0);
        readbacks.map(|readback| self.executor.wait_for(readback).unwrap())
    }
}
