//! The lamps whose light can reach something in view.

use glam::Vec3;
use kajo_scene::Light;

use crate::view::{FrameContext, Frustum};

pub(crate) struct Lamp<'w> {
    pub(crate) light: &'w Light,
    /// The same in each frame, and no other lamp's.
    pub(crate) name: u64,
    /// If not, it is one of the close-up's own.
    pub(crate) lights_scene: bool,
    pub(crate) lights_close_up: bool,
}

pub(crate) fn visible<'w>(cx: &FrameContext<'w>) -> Vec<Lamp<'w>> {
    let (world, frustum) = (cx.world, Frustum::new(cx.view.point.scene_to_clip()));
    let replaces = world.close_up.as_ref().is_some_and(|close_up| close_up.replaces_lights);
    let of_scene = world.lights.iter().map(|(key, light)| Lamp {
        light,
        name: key.slot().into(),
        lights_scene: true,
        lights_close_up: light.lights_close_up || !replaces,
    });
    let shown = world.close_up.iter().filter(|_| !cx.drawables.close_up_bounds.is_empty());
    let of_close_up = (1 << 32..).zip(shown.flat_map(|close_up| &close_up.lights));
    of_scene
        .chain(of_close_up.map(|(name, light)| Lamp {
            light,
            name,
            lights_scene: false,
            lights_close_up: true,
        }))
        .filter(|Lamp { light, .. }| {
            light.candela != Vec3::ZERO
                && frustum.touches_sphere(light.position - cx.view.point.position, light.reach_m())
        })
        .collect()
}
