//! What each debug view shows.

use kajo_gpu::ImageHandle;

use super::gbuffer::Surfaces;
use super::geometry::Geometry;
use super::indirect::{show_gi, show_reflection_probes};
use super::lighting::{Light, ScreenLight};
use super::output::{Content, Output};
use crate::Error;
use crate::light::gi::Probes;
use crate::settings::DebugView;
use crate::view::FrameContext;

/// The parts of a frame that can be shown.
pub(crate) struct Parts<'a> {
    pub(crate) geometry: &'a Geometry<'a>,
    pub(crate) surfaces: Surfaces,
    pub(crate) probes: &'a Probes,
    pub(crate) screen: ScreenLight,
    pub(crate) light: Light,
    pub(crate) veil: Option<ImageHandle>,
    pub(crate) color: ImageHandle,
}

pub(crate) fn show(mut cx: FrameContext, parts: Parts, output: Output) -> Result<(), Error> {
    let shown = cx.settings.view;
    let Parts { geometry, surfaces, probes, screen, light, veil, color } = parts;
    let (image, content) = match shown {
        DebugView::Final | DebugView::Direct | DebugView::IndirectDiffuse | DebugView::IndirectSpecular => {
            (Some(color), Content::Light)
        }
        DebugView::FalseColor => (Some(color), Content::FalseColor),
        DebugView::Calibration => (Some(geometry.calibration(cx.reborrow())), Content::Color),
        DebugView::Lighting => (Some(light.diffuse), Content::Light),
        DebugView::Veil => (veil, Content::Light),
        DebugView::Gi | DebugView::GiSun | DebugView::GiSky | DebugView::GiLocal => {
            (Some(screen.gi.diffuse), Content::Light)
        }
        DebugView::GiLevels | DebugView::GiOverdraw => {
            (Some(show_gi(cx.reborrow(), &surfaces, probes)), Content::Color)
        }
        DebugView::GiProbes => (Some(show_gi(cx.reborrow(), &surfaces, probes)), Content::Light),
        DebugView::GiSpecular => (Some(screen.gi.specular), Content::Light),
        DebugView::ReflectionProbes => {
            (Some(show_reflection_probes(cx.reborrow(), &surfaces, probes)), Content::Color)
        }
        DebugView::Ao => (screen.diffuse, Content::Occlusion),
        DebugView::ScreenDiffuse => (screen.diffuse, Content::Light),
        DebugView::ScreenSpecular => (screen.specular, Content::Light),
        DebugView::SpecularOcclusion => (screen.specular, Content::Occlusion),
        DebugView::Offsets => (Some(surfaces.offsets), Content::Offsets),
    };
    let image =
        image.ok_or_else(|| Error::Invalid(format!("the {shown:?} view shows a pass that is off")))?;
    output.show(cx, &image, content);
    Ok(())
}
