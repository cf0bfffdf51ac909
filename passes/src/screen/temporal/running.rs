//! A running history at the output's size.

use glam::UVec2;
use kajo_gpu::{History, ImageDesc, ImageHandle, Load, RasterState, vk};

use super::inputs::TemporalInputs;
use crate::screen::output::{Content, Output};
use crate::shaders;
use crate::view::{FrameContext, JITTERS_PX, LIGHT_FORMAT, View, fullscreen};

const PHASES: usize = JITTERS_PX.len();

#[derive(Default)]
pub(super) struct Running {
    history: History,
    state: History,
    /// One for each phase, so that its previous image is four frames old.
    levels: [History; PHASES],
    /// Last frame's lit size and output size.
    sizes: [[u32; 2]; 2],
    /// Frames since the history was last dropped.
    age: u32,
    /// Frames before this one whose levels can be compared.
    comparable_frames: usize,
}

impl Running {
    /// Fills `output`, or if it is to be sharpened, returns what from.
    pub(super) fn upscale(
        &mut self,
        cx: FrameContext,
        inputs: &TemporalInputs,
        output: &mut Output,
    ) -> Option<ImageHandle> {
        let FrameContext { g, view, settings, .. } = cx;
        let size = output.image.size();
        self.advance(view, size);
        let size_px = UVec2::from(size).as_vec2();

        let (previous_state, mut state) = g.resizable_history_image(
            &mut self.state,
            "temporal state",
            view.desc(vk::Format::R32_UINT).stored(),
        );
        let levels = &mut self.levels[view.point.phase as usize];
        let (previous_levels, mut levels) =
            g.history_image(levels, "temporal levels", view.desc(vk::Format::R16_UNORM).stored());
        let (mut fresh, mut guide) =
            (view.light_image(g, "temporal fresh"), view.light_image(g, "temporal guide"));
        inputs
            .bind(g.compute("temporal prepare", &shaders::TEMPORAL_PREPARE), view)
            .read("previous_state", &previous_state)
            .read("previous_levels", &previous_levels)
            .write("state", &mut state)
            .write("levels", &mut levels)
            .write("fresh", &mut fresh)
            .write("guide", &mut guide)
            .constants(shaders::PrepareConstants {
                previous_half_texel_uv: previous_state.size().map(|side| 0.5 / side as f32),
                last_texel: view.point.size.map(|side| side as i32 - 1),
                output_size: size_px.into(),
                host_exposure: inputs.host.pre_exposure,
                age: self.age,
                has_levels: (self.comparable_frames >= PHASES).into(),
                has_mask: inputs.has_mask(),
            })
            .dispatch(view.pixels());

        // The finer the lit pixels, the less blur there is to take out, and the more of them an output pixel covers.
        let scale = view.point.size_px().y / size_px.y;
        let fresh_reach = (1.5 - 0.75 * scale).clamp(0.0, 1.0);
        let parameters = shaders::AccumulateParameters {
            display: output.display(settings.encoding, Content::Light),
            size: size_px.into(),
            pixel_uv: size_px.recip().into(),
            jitter_uv: (view.point.jitter_px / view.point.size_px()).into(),
            third_uv: (size_px.recip() / 3.0).into(),
            back_uv: (size_px.recip() * (-2.0 / 3.0)).into(),
            fresh_reach,
            predicted_reach: fresh_reach * (1.2 - 0.45 * scale).min(1.0),
        };
        let parameters = g.upload("accumulate parameters", &[parameters]);
        let (previous, mut history) = g.history_image(
            &mut self.history,
            "temporal history",
            ImageDesc::new(LIGHT_FORMAT, size).drawn(),
        );
        let is_sharpened = settings.temporal.sharpness > 0.0;
        let pass = g.raster("temporal upscale").color(&mut history, Load::DontCare);
        let (pass, program) = match is_sharpened {
            true => (pass, &shaders::TEMPORAL_ACCUMULATE_ONLY),
            false => (pass.color(output.image, Load::DontCare), &shaders::TEMPORAL_ACCUMULATE),
        };
        pass.read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("metered", &output.metered)
            .read("parameters", &parameters)
            .read("fresh", &fresh)
            .read("guide", &guide)
            .read("previous_history", &previous)
            .draw(vec![fullscreen(program, RasterState::default(), [0; 4])]);
        is_sharpened.then_some(history)
    }

    fn advance(&mut self, view: &View, output_size: [u32; 2]) {
        let [lit_before, output_before] = std::mem::replace(&mut self.sizes, [view.point.size, output_size]);
        let continues = !view.is_cut() && output_before == output_size;
        self.age = if continues { self.age.saturating_add(1) } else { 0 };
        // A shot's first frame is unlike those after it.
        let is_comparable = self.age > 1 && lit_before == view.point.size;
        self.comparable_frames = if is_comparable { (self.comparable_frames + 1).min(PHASES) } else { 0 };
    }
}
