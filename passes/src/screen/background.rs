//! Shows the sky in the samples that nothing was drawn in.

use kajo_gpu::{ImageHandle, Load, RasterState, vk};

use super::fog::LitFog;
use super::gbuffer::{Samples, Surfaces};
use super::lighting::DirectLight;
use crate::light::sky::{SkyLight, is_computed};
use crate::shaders;
use crate::view::{FrameContext, fullscreen};

/// The sky, and what lies between it and the camera.
pub(crate) struct Background<'a> {
    pub(crate) sky: &'a SkyLight,
    pub(crate) direct: &'a DirectLight,
    pub(crate) fog: &'a LitFog,
}

impl Background<'_> {
    pub(crate) fn draw(
        self,
        cx: FrameContext,
        samples: &Samples,
        surfaces: &Surfaces,
        color: &mut ImageHandle,
    ) {
        let (FrameContext { g, view, world, .. }, Self { sky, direct, fog }) = (cx, self);
        let veil = fog.veil.as_ref();
        let state =
            RasterState { depth_compare: vk::CompareOp::EQUAL, depth_write: false, ..RasterState::default() };
        let constants = shaders::BackgroundConstants {
            is_panorama: (!is_computed(&world.sky)).into(),
            shows_sun: world.sun.visible_disc.into(),
            has_veil: veil.is_some().into(),
        };
        fog.bind(g.raster("sky background"))
            .color(color, Load::Keep)
            .depth_read_only(&samples.depth)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("sky_specular", &sky.specular)
            .read("sky_diffuse", &sky.diffuse)
            .read("panorama", &sky.panorama)
            .read("heavens", &sky.heavens)
            .read("air", &direct.air)
            .read("depth", &surfaces.depth)
            .read("veil", veil.unwrap_or(&direct.black))
            .draw(vec![fullscreen(
                &shaders::SKY_BACKGROUND,
                state,
                [constants.is_panorama, constants.shows_sun, constants.has_veil, 0],
            )]);
    }
}
