//! The lamps whose light can reach something in view, directly or through live GI.

use glam::Vec3;
use kajo_scene::Light;

use crate::view::{FrameContext, Frustum};
use crate::world::World;

pub(crate) struct Lamp<'w> {
    pub(crate) light: &'w Light,
    /// The same in each frame, and no other lamp's.
    pub(crate) name: u64,
    /// If not, it is one of the close-up's own.
    pub(crate) lights_scene: bool,
    pub(crate) lights_close_up: bool,
}

impl<'w> Lamp<'w> {
    fn of_scene(world: &'w World) -> impl Iterator<Item = Self> {
        let replaces = world.close_up.as_ref().is_some_and(|close_up| close_up.replaces_lights);
        world.lights.iter().map(move |(key, light)| Self {
            light,
            name: key.slot().into(),
            lights_scene: true,
            lights_close_up: light.lights_close_up || !replaces,
        })
    }
}

/// Adds the world's lamps in these slots, where they are missing.
pub(crate) fn add_missing<'w>(lamps: &mut Vec<Lamp<'w>>, world: &'w World, slots: &[u32]) {
    let is_missing = |lamp: &Lamp| {
        slots.contains(&(lamp.name as u32)) && lamps.iter().all(|other| other.name != lamp.name)
    };
    let missing = Vec::from_iter(Lamp::of_scene(world).filter(is_missing));
    lamps.extend(missing);
}

pub(crate) fn visible<'w>(cx: &FrameContext<'w>) -> Vec<Lamp<'w>> {
    // Those of all views, which share the lamps' shadow maps.
    let frusta = cx.view.all_points().map(|point| (Frustum::new(point.scene_to_clip()), point.position));
    let (world, frusta) = (cx.world, Vec::from_iter(frusta));
    let shown = world.close_up.iter().filter(|_| !cx.drawables.close_up_bounds.is_empty());
    let of_close_up = (1 << 32..).zip(shown.flat_map(|close_up| &close_up.lights));
    Lamp::of_scene(world)
        .chain(of_close_up.map(|(name, light)| Lamp {
            light,
            name,
            lights_scene: false,
            lights_close_up: true,
        }))
        .filter(|Lamp { light, .. }| {
            light.candela != Vec3::ZERO
                && frusta
                    .iter()
                    .any(|(frustum, camera)| frustum.touches_sphere(light.position - camera, light.reach_m()))
        })
        .collect()
}
