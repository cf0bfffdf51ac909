//! What nearly every pass takes.

use glam::Vec3;
use kajo_gpu::{BufferHandle, Draw, Graph, ImageDesc, ImageHandle, Queue, RasterProgram, RasterState, vk};

use super::drawables::Drawables;
use super::viewpoint::Viewpoint;
use crate::report::Reports;
use crate::settings::Settings;
use crate::shaders;
use crate::world::World;

/// The format of pre-exposed light.
pub(crate) const LIGHT_FORMAT: vk::Format = vk::Format::R16G16B16A16_SFLOAT;

/// The graph that a frame is recorded into, and what the frame is made from.
///
/// A pass group takes it by value, so its caller has to name a queue with [`Self::on`].
pub(crate) struct FrameContext<'a> {
    pub(crate) g: &'a mut Graph,
    pub(crate) view: &'a View,
    pub(crate) settings: &'a Settings,
    pub(crate) world: &'a World,
    pub(crate) drawables: &'a Drawables<'a>,
    pub(crate) report: &'a mut Reports,
}

impl FrameContext<'_> {
    /// For a pass group that runs on `queue`.
    pub(crate) fn on(&mut self, queue: Queue) -> FrameContext<'_> {
        self.g.on(queue);
        self.reborrow()
    }

    /// For a part of a pass group, on the same queue.
    pub(crate) fn reborrow(&mut self) -> FrameContext<'_> {
        FrameContext { g: self.g, report: self.report, ..*self }
    }
}

/// The viewpoint, and the two buffers of hlsl/lib/view.hlsli.
pub(crate) struct View {
    pub(crate) point: Viewpoint,
    /// What `constants` holds.
    pub(crate) values: shaders::View,
    pub(crate) constants: BufferHandle,
    pub(crate) exposure: BufferHandle,
    pub(crate) output_size: [u32; 2],
    /// It draws the instances that have any of these.
    pub(crate) layers: u32,
    pub(crate) others: OtherViews,
}

/// The rest of a frame's cameras, which share the world's light.
#[derive(Default)]
pub(crate) struct OtherViews {
    /// Where each was last drawn from.
    pub(crate) points: Vec<Viewpoint>,
    /// Whether any has been drawn in this frame.
    pub(crate) are_ahead: bool,
}

impl View {
    /// One that is shown at the size that it is lit at.
    pub(crate) fn new(
        g: &mut Graph,
        point: Viewpoint,
        values: shaders::View,
        exposure: BufferHandle,
    ) -> Self {
        let constants = g.upload("view", &[values]);
        Self {
            output_size: point.size,
            point,
            values,
            constants,
            exposure,
            layers: u32::MAX,
            others: OtherViews::default(),
        }
    }

    /// Whether it does the frame's share of the work on the world's light. A cut cannot wait for the next frame's.
    pub(crate) fn updates_world(&self) -> bool {
        !self.others.are_ahead || self.is_cut()
    }

    /// Its own, and the other views'.
    pub(crate) fn all_points(&self) -> impl Iterator<Item = &Viewpoint> {
        std::iter::once(&self.point).chain(&self.others.points)
    }

    /// From a place in the world to the nearest view's focus.
    pub(crate) fn distance_m(&self, place: Vec3) -> f32 {
        self.all_points().map(|point| point.focus.distance(place)).fold(f32::INFINITY, f32::min)
    }

    /// Whether last frame's pictures are of no use, as in a first frame.
    pub(crate) fn is_cut(&self) -> bool {
        self.values.has_history == 0
    }

    /// An image of the render size.
    pub(crate) fn desc(&self, format: vk::Format) -> ImageDesc {
        ImageDesc::new(format, self.point.size)
    }

    /// A render-sized image for pre-exposed light.
    pub(crate) fn light_image(&self, g: &mut Graph, name: &'static str) -> ImageHandle {
        g.create_image(name, self.desc(LIGHT_FORMAT))
    }

    /// One thread a pixel.
    pub(crate) fn pixels(&self) -> [u32; 3] {
        [self.point.size[0], self.point.size[1], 1]
    }
}

/// A draw of hlsl/lib/fullscreen.hlsli's triangle.
pub(crate) fn fullscreen(program: &'static RasterProgram, state: RasterState, constants: [u32; 4]) -> Draw {
    Draw { state, constants, ..Draw::new(program) }
}

pub(crate) fn overwriting_depth() -> RasterState {
    RasterState { depth_compare: vk::CompareOp::ALWAYS, depth_write: true, ..RasterState::default() }
}

/// The threads of a program that covers each 8x8 tile of this size with one row of 64, as hlsl/lib/wave.hlsli needs.
pub(crate) fn quad_threads([width, height]: [u32; 2]) -> [u32; 3] {
    [64 * width.div_ceil(8), height.div_ceil(8), 1]
}
