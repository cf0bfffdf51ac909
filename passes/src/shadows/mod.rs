//! Shadow maps for the sun and the lamps.

mod atlas;
mod cascades;
mod lamps;

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{BufferHandle, Device, Graph, ImageHandle, vk};
use kajo_scene::{Bounds, Light};

use crate::Error;
use crate::frame::Frame;
use atlas::{Atlas, Layout};
pub(crate) use lamps::has_cube_shadow;

/// One frame's shadow maps.
pub(crate) struct ShadowMaps {
    pub(crate) sun_atlas: ImageHandle,
    pub(crate) lamp_atlas: ImageHandle,
    /// The cascades' views, then the lamps'.
    pub(crate) views: BufferHandle,
    pub(crate) cascade_count: u32,
    /// For each lamp, its first view, if it has a shadow.
    pub(crate) first_views: Vec<Option<u32>>,
}

/// One map of the sun's shadow, or with no sun, none.
pub(crate) struct SunShadow {
    pub(crate) atlas: ImageHandle,
    pub(crate) views: BufferHandle,
    pub(crate) view_count: u32,
}

pub(crate) struct Shadows {
    device: Arc<Device>,
    sun: Atlas,
    lamps: Atlas,
    covering: Atlas,
}

impl Shadows {
    pub(crate) fn new(device: &Arc<Device>) -> Self {
        Self {
            device: device.clone(),
            // A cascade is as deep as it is wide, so 16 bits resolve a small part of a texel.
            sun: Atlas::new("sun shadows", vk::Format::D16_UNORM, true),
            lamps: Atlas::new("lamp shadows", vk::Format::D32_SFLOAT, false),
            covering: Atlas::new("probe shadows", vk::Format::D16_UNORM, true),
        }
    }

    pub(crate) fn invalidate(&mut self) {
        self.sun.invalidate();
        self.lamps.invalidate();
        self.covering.invalidate();
    }

    /// The sun's shadow over `bounds`, which are in scene space and need not be in view.
    pub(crate) fn cover(&mut self, g: &mut Graph, frame: &Frame, bounds: Bounds) -> Result<SunShadow, Error> {
        let (sun, camera, settings) = (&frame.world.sun, frame.point.position, &frame.settings.shadows);
        let layout = Layout { columns: 1, tile_size: settings.cascade_size };
        let (center, radius_m) =
            (camera.as_dvec3() + bounds.center().as_dvec3(), 0.5 * f64::from(bounds.size().length()));
        let projector = (settings.enabled && sun.lux != Vec3::ZERO)
            .then(|| cascades::around_sphere(center, radius_m, sun.direction, layout.tile_size));
        let mut atlas =
            g.import_image(&self.covering.allocate(&self.device, projector.as_ref().map(|_| layout))?);
        let views = self.covering.draw(g, &mut atlas, layout, projector.as_slice(), &frame.drawables, camera);
        Ok(SunShadow { atlas, views: g.upload("probe shadow view", &views), view_count: views.len() as u32 })
    }

    pub(crate) fn draw(
        &mut self,
        g: &mut Graph,
        frame: &Frame,
        lamps: &[&Light],
    ) -> Result<ShadowMaps, Error> {
        let (Frame { point, drawables, .. }, sun, settings) =
            (frame, &frame.world.sun, &frame.settings.shadows);
        let has_sun = settings.enabled && sun.lux != Vec3::ZERO;
        let cascades = if has_sun {
            cascades::fit(point, sun.direction, drawables.bounds, settings).into()
        } else {
            Vec::new()
        };
        let sun_layout = Layout { columns: 2, tile_size: settings.cascade_size };

        let (lamp_layout, is_shadowed) = lamps::choose(lamps, point.position);
        let mut projectors = Vec::new();
        let add_lamp = |(lamp, is_shadowed): (&&Light, bool)| {
            (settings.enabled && is_shadowed).then(|| {
                let first_view = cascades.len() + projectors.len();
                projectors.extend(lamps::projectors(lamp, lamp_layout.tile_size));
                first_view as u32
            })
        };
        let first_views = lamps.iter().zip(is_shadowed).map(add_lamp).collect();

        let mut sun_atlas = g.import_image(&self.sun.allocate(&self.device, has_sun.then_some(sun_layout))?);
        let mut lamp_atlas =
            g.import_image(&self.lamps.allocate(&self.device, projectors.first().map(|_| lamp_layout))?);
        let mut views = self.sun.draw(g, &mut sun_atlas, sun_layout, &cascades, drawables, point.position);
        views.extend(self.lamps.draw(
            g,
            &mut lamp_atlas,
            lamp_layout,
            &projectors,
            drawables,
            point.position,
        ));
        let views = g.upload("shadow views", &views);
        Ok(ShadowMaps { sun_atlas, lamp_atlas, views, cascade_count: cascades.len() as u32, first_views })
    }
}
