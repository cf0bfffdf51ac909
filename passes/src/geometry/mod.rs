//! The two geometry passes of the light pre-pass frame.

mod drawables;
mod frustum;

use glam::{Mat4, Vec3};
use kajo_gpu::{BufferHandle, Draw, Graph, ImageHandle, Load, RasterProgram, RasterState, vk};

use crate::cluster::Surfaces;
use crate::lighting::Light;
use crate::settings::ClusterSettings;
use crate::shaders;
use crate::view::{LIGHT_FORMAT, View};
use drawables::Batch;
pub(crate) use drawables::Drawables;
pub(crate) use frustum::Frustum;

const SAMPLES: u32 = 4;

/// The thin 4x MSAA G-buffer.
pub(crate) struct Samples {
    pub(crate) depth: ImageHandle,
    /// Octahedral, in view space.
    pub(crate) normal: ImageHandle,
    /// Smoothness, the root of the specular intensity, translucency, material id.
    pub(crate) material: ImageHandle,
    pub(crate) motion: ImageHandle,
}

impl Samples {
    pub(crate) fn new(g: &mut Graph, view: &View) -> Self {
        let mut target = |name, format| g.create_image(name, view.desc(format).samples(SAMPLES));
        Self {
            depth: target("sample depth", vk::Format::D32_SFLOAT),
            normal: target("sample normal", vk::Format::R16G16_UNORM),
            material: target("sample material", vk::Format::R8G8B8A8_UNORM),
            motion: target("sample motion", vk::Format::R16G16_SFLOAT),
        }
    }
}

/// What the camera sees, which both passes draw.
pub(crate) struct Geometry<'d> {
    drawables: &'d Drawables<'d>,
    batches: Vec<Batch<'d>>,
    listed: BufferHandle,
    is_mirrored: bool,
}

/// A draw of hlsl/lib/fullscreen.hlsli's triangle.
pub(crate) fn fullscreen(program: &'static RasterProgram, state: RasterState, constants: [u32; 4]) -> Draw {
    Draw { program, state, mesh: None, textures: None, viewport: None, constants, instances: 0..1 }
}

impl<'d> Geometry<'d> {
    pub(crate) fn cull(g: &mut Graph, drawables: &'d Drawables<'d>, view: &View) -> Self {
        // A pixel wider, for the jitter.
        let size = view.point.size_px();
        let widen = Mat4::from_scale(Vec3::from((size / (size + 2.0), 1.0)));
        let mut listed = Vec::new();
        let batches = drawables.cull(widen * view.point.scene_to_clip()).batches(&mut listed);
        let listed = g.upload("visible instances", &listed);
        Self { drawables, batches, listed, is_mirrored: view.point.is_mirrored() }
    }

    fn draw(&self, batch: &Batch, program: &'static RasterProgram, state: RasterState) -> Draw {
        let mut state = batch.facing(state);
        let is_clockwise = (state.front_face == vk::FrontFace::CLOCKWISE) != self.is_mirrored;
        state.front_face =
            if is_clockwise { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE };
        batch.draw(program, state, 0)
    }

    pub(crate) fn prepass(&self, g: &mut Graph, view: &View) -> Samples {
        let mut samples = Samples::new(g, view);
        let draws = self.batches.iter().map(|batch| {
            let program = if batch.is_masked() { &shaders::PREPASS_MASKED } else { &shaders::PREPASS };
            let state = RasterState {
                depth_compare: vk::CompareOp::GREATER,
                depth_write: true,
                alpha_to_coverage: batch.is_masked(),
                ..RasterState::default()
            };
            self.draw(batch, program, state)
        });
        g.raster("prepass")
            .color(&mut samples.normal, Load::Clear([0.5; 4]))
            .color(&mut samples.material, Load::Clear([0.0; 4]))
            .color(&mut samples.motion, Load::Clear([0.0; 4]))
            .depth(&mut samples.depth, Load::Clear([0.0; 4]))
            .read("view", &view.constants)
            .read("instances", &self.drawables.instances)
            .read("listed_instances", &self.listed)
            .read("materials", &self.drawables.materials)
            .draw(draws.collect());
        samples
    }

    /// Draws the lit materials into a 4x MSAA image.
    pub(crate) fn material(
        &self,
        g: &mut Graph,
        view: &View,
        settings: &ClusterSettings,
        (samples, surfaces): (&Samples, &Surfaces),
        light: &Light,
    ) -> ImageHandle {
        let program = if settings.average_light { &shaders::MATERIAL_AVERAGED } else { &shaders::MATERIAL };
        // The first pass's depth has settled which samples each triangle owns, alpha masks included.
        let state =
            RasterState { depth_compare: vk::CompareOp::EQUAL, depth_write: false, ..RasterState::default() };
        let draws = self.batches.iter().map(|batch| self.draw(batch, program, state)).collect();

        let mut color = g.create_image("sample color", view.desc(LIGHT_FORMAT).samples(SAMPLES));
        g.raster("material")
            .color(&mut color, Load::Clear([0.0; 4]))
            .depth_read_only(&samples.depth)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("instances", &self.drawables.instances)
            .read("listed_instances", &self.listed)
            .read("materials", &self.drawables.materials)
            .read("sample_depth", &samples.depth)
            .read("offsets", &surfaces.offsets)
            .read("diffuse_light", &light.diffuse)
            .read("specular_light", &light.specular)
            .draw(draws);
        color
    }
}
