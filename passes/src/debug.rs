//! What each debug view shows.

use kajo_gpu::{Graph, ImageHandle};

use crate::cluster::Surfaces;
use crate::geometry::Geometry;
use crate::gi::{Indirect, Probes};
use crate::lighting::{Light, ScreenLight};
use crate::output::{Content, Output};
use crate::settings::DebugView;
use crate::view::View;
use crate::{Error, reflection_probes};

/// The parts of a frame that can be shown.
pub(crate) struct Parts<'a> {
    pub(crate) geometry: &'a Geometry<'a>,
    pub(crate) surfaces: Surfaces,
    pub(crate) probes: &'a Probes,
    pub(crate) indirect: Indirect,
    pub(crate) screen: ScreenLight,
    pub(crate) light: Light,
    pub(crate) veil: Option<ImageHandle>,
    pub(crate) color: ImageHandle,
}

#[rustfmt::skip]
pub(crate) fn show(g: &mut Graph, view: &View, shown: DebugView, parts: Parts, output: Output) -> Result<(), Error> {
    let Parts { geometry, surfaces, probes, indirect, screen, light, veil, color } = parts;
    let (image, content) = match shown {
        DebugView::Final             => (Some(color), Content::Light),
        DebugView::FalseColor        => (Some(color), Content::FalseColor),
        DebugView::Calibration       => (Some(geometry.calibration(g, view)), Content::Color),
        DebugView::Lighting          => (Some(light.diffuse), Content::Light),
        DebugView::Veil              => (veil, Content::Light),
        DebugView::Gi | DebugView::GiSun | DebugView::GiSky | DebugView::GiLocal => (Some(indirect.diffuse), Content::Light),
        DebugView::GiLevels | DebugView::GiOverdraw => (Some(probes.show(g, view, &surfaces, shown)), Content::Color),
        DebugView::GiProbes          => (Some(probes.show(g, view, &surfaces, shown)), Content::Light),
        DebugView::GiSpecular        => (Some(indirect.specular), Content::Light),
        DebugView::ReflectionProbes  => (Some(reflection_probes::show(g, view, &surfaces, probes)), Content::Color),
        DebugView::Ao                => (screen.diffuse, Content::Occlusion),
        DebugView::ScreenDiffuse     => (screen.diffuse, Content::Light),
        DebugView::ScreenSpecular    => (screen.specular, Content::Light),
        DebugView::SpecularOcclusion => (screen.specular, Content::Occlusion),
        DebugView::Offsets           => (Some(surfaces.offsets), Content::Offsets),
    };
    let image = image.ok_or_else(|| Error::Invalid(format!("the {shown:?} view shows a pass that is off")))?;
    output.show(g, view, &image, content);
    Ok(())
}
