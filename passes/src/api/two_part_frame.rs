//! A whole frame in two calls, between which the host draws into the lit picture.

use kajo_gpu::{Graph, HostImage, Submit, vk};

use super::input::{FrameInput, import_hints};
use super::renderer::Renderer;
use super::views::{ViewId, WholeFrame, unknown_view};
use super::whole_frame::Target;
use crate::Error;
use crate::error::require;
use crate::frame::Schedule;
use crate::screen::host::{Boundary, GBuffer};
use crate::screen::output::Output;
use crate::settings::DebugView;
use crate::view::{Drawables, FrameContext, View};

impl Renderer {
    /// The size that a picture of this size is lit at, with the present [`crate::Settings::render_scale`].
    pub fn lit_size(&self, output_size: [u32; 2]) -> [u32; 2] {
        output_size.map(|length| ((length as f32 * self.settings.render_scale).round() as u32).max(1))
    }

    /// Draws a frame up to the upscale, into a float image of [`Self::lit_size`], jittered and pre-exposed. The host
    /// draws its particles and effects into that, with [`FrameInput::surfaces`] and [`Self::particle_buffers`], and
    /// then calls [`Self::finish`].
    #[doc(alias = "particles")]
    pub fn render_lit(
        &mut self,
        input: &FrameInput,
        color: &HostImage,
        output_size: [u32; 2],
        submit: Submit,
    ) -> Result<(), Error> {
        require(self.settings.view == DebugView::Final, || {
            "a debug view cannot be drawn in two parts".into()
        })?;
        self.run(input, Graph::new(), Target::Lit { color, output_size }, submit)
    }

    /// The storage buffers that hlsl/kajo/particles.hlsli reads, between a view's [`Self::render_lit`] and the next
    /// call that renders or lights. The first four are [`Self::gi_buffers`].
    pub fn particle_buffers(&self, view: ViewId) -> Option<[vk::Buffer; 5]> {
        let [frame, cells, quads, words] = self.gi_buffers()?;
        Some([frame, cells, quads, words, self.views.get(&view)?.whole.state.handover.raw()?])
    }

    /// The last of the first view's [`Self::particle_buffers`].
    #[cfg(test)]
    pub(crate) fn particle_view(&self) -> &kajo_gpu::Buffer {
        &self.views[&ViewId::default()].whole.state.handover.buffers.as_ref().unwrap()[0]
    }

    /// Upscales and encodes what [`Self::render_lit`] and the host have drawn. It reads the depth and the motion of
    /// `surfaces`, and of `input`, the view and the reactive mask.
    pub fn finish(
        &mut self,
        input: &FrameInput,
        surfaces: &GBuffer,
        color: &HostImage,
        output: &HostImage,
        submit: Submit,
    ) -> Result<(), Error> {
        self.settings.validate()?;
        let Self { device, settings, world, world_state, views, reports, .. } = self;
        let own = &mut views.get_mut(&input.view).ok_or_else(unknown_view)?.whole;
        let Some(WholeFrame { point, output_size, is_temporal, unfinished: unfinished @ Some(_) }) =
            &mut own.previous
        else {
            return Err(Error::Invalid("this view has no lit picture that waits to be finished".into()));
        };
        require(output.size() == *output_size, || {
            format!("the output is {:?}, but the picture was lit for {output_size:?}", output.size())
        })?;
        let (values, depth) = unfinished.take().expect("it was matched");
        let mut settings = settings.clone();
        (settings.view, settings.temporal.enabled) = (DebugView::Final, *is_temporal);

        let mut g = Graph::new();
        let hints = import_hints(&mut g, device, input.reactive_mask, 1.0)?;
        let image = &mut g.import_lent_image(
            device,
            "host output",
            output,
            vk::ImageUsageFlags::COLOR_ATTACHMENT,
            1,
        )?;
        let [exposure, metered] = own.state.handover.exposures(&mut g);
        let view = &View { output_size: *output_size, ..View::new(&mut g, point.clone(), values, exposure) };
        let drawables = &Drawables::empty(&mut g);
        let cx = FrameContext { g: &mut g, view, settings: &settings, world, drawables, report: reports };
        let host = Boundary { device, view, depth, space: world.coordinates.given.space };
        let schedule = Schedule { cx, world: world_state, view: &mut own.state };
        let recorded = schedule.upscale_effect(&host, surfaces, color, &hints, Output { image, metered });
        self.submit(recorded.map(|()| g), submit)
    }
}
