//! The lamps whose light can reach something in view, directly or through live GI.

use glam::Vec3;
use kajo_scene::{Light, luminance};

use crate::view::{FrameContext, Frustum};
use crate::world::World;

/// Binning and shading loop over all the lamps in view, so without a limit they could run until the GPU is reset.
pub(crate) const MAX_LAMPS: usize = 1 << 16;

pub(crate) struct Lamp<'w> {
    pub(crate) light: &'w Light,
    /// The same in each frame, and no other lamp's.
    pub(crate) name: u64,
    /// If not, it is one of the close-up's own.
    pub(crate) lights_scene: bool,
    pub(crate) lights_close_up: bool,
}

impl<'w> Lamp<'w> {
    /// About its illuminance this far away, to rank it by.
    pub(crate) fn brightness_at(&self, distance_m: f32) -> f32 {
        luminance(self.light.candela) / (1.0 + distance_m).powf(self.light.attenuation_exponent)
    }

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

/// Of too many, it keeps those that are brightest at a camera, and reports the rest.
pub(crate) fn visible<'w>(cx: &mut FrameContext<'w>) -> Vec<Lamp<'w>> {
    let mut lamps = in_view(cx);
    cx.report.newest.dropped_lamps = lamps.len().saturating_sub(MAX_LAMPS) as u32;
    if lamps.len() > MAX_LAMPS {
        let brightness = |lamp: &Lamp| {
            let distances_m = cx.view.all_points().map(|point| point.position.distance(lamp.light.position));
            lamp.brightness_at(distances_m.fold(f32::INFINITY, f32::min))
        };
        lamps.select_nth_unstable_by(MAX_LAMPS, |a, b| brightness(b).total_cmp(&brightness(a)));
        lamps.truncate(MAX_LAMPS);
        lamps.sort_unstable_by_key(|lamp| lamp.name);
    }
    lamps
}

fn in_view<'w>(cx: &FrameContext<'w>) -> Vec<Lamp<'w>> {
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
