//! Which of a cell's reflection probes a change has left plainly wrong. It touches no device.
//!
//! Relighting is too costly to do for all of them in every frame in which something moves. A lamp that glides changes
//! what they show slowly, and they take turns. A switch, a jump or a door makes those near it urgent.

use glam::Vec3;
use kajo_gi::layout::{CELL_M, Capture};
use kajo_scene::Light;

use super::cell::{Differences, is_wall};
use crate::shaders::Proxy;

/// The frames in which a change's bounces build up.
const URGENT_FRAMES: u32 = 8;
/// A source has changed once its light has by this share.
const NOTICED_SHARE: f32 = 0.1;
/// A source jumps if it goes this far in a frame, or turns this much.
const JUMP_M: f32 = 0.5;
const JUMP_RAD: f32 = 0.25;

/// A lamp that is not in the bake, or an emissive proxy. Positions are relative to the cell's centre.
struct Source {
    position: Vec3,
    axis: Vec3,
    /// As it was when it last made probes urgent.
    light: Vec3,
}

#[derive(Default)]
pub(super) struct Urgency {
    /// For each probe, its local scale when it last became urgent, and the frames for which it still is.
    probes: Vec<(Vec3, u32)>,
    sources: Vec<Source>,
    walls: Vec<Proxy>,
}

fn has_changed(before: Vec3, now: Vec3) -> bool {
    (now - before).abs().max_element() > NOTICED_SHARE * before.max(now).max_element()
}

impl Source {
    fn all(now: &Differences, center: Vec3) -> Vec<Self> {
        let of_lamp = |(_, lamp): &(u32, Light)| Self {
            position: lamp.position - center,
            axis: lamp.axes()[2],
            light: lamp.candela,
        };
        let of_proxy = |proxy: &Proxy| Self {
            position: proxy.center.into(),
            axis: Vec3::Z,
            light: proxy.emissive_nits.into(),
        };
        let emitters = now.proxies.iter().filter(|proxy| proxy.emissive_nits != [0.0; 3]);
        now.lamps[..now.moved_lamp_count].iter().map(of_lamp).chain(emitters.map(of_proxy)).collect()
    }

    fn follows(&self, before: &Self) -> bool {
        self.position.distance(before.position) < JUMP_M
            && self.axis.dot(before.axis) > JUMP_RAD.cos()
            && !has_changed(before.light, self.light)
    }
}

impl Urgency {
    /// For a cut, which lights every probe with settled light.
    pub(super) fn forget(&mut self) {
        self.probes.iter_mut().for_each(|(_, frames)| *frames = 0);
    }

    /// Takes in one frame's world, and returns whether each probe is urgent. `local_scales` is empty if they are all
    /// one. `center` is the cell's, in world space.
    pub(super) fn update(
        &mut self,
        captures: &[Capture],
        local_scales: &[Vec3],
        now: &Differences,
        center: Vec3,
    ) -> Vec<bool> {
        let (mut sources, mut places) = (Source::all(now, center), Vec::new());
        for source in &mut sources {
            match self.sources.iter().position(|before| source.follows(before)) {
                Some(index) => source.light = self.sources.remove(index).light,
                None => places.push((source.position, 0.0)),
            }
        }
        places.extend(std::mem::replace(&mut self.sources, sources).iter().map(|gone| (gone.position, 0.0)));

        let walls = Vec::from_iter(now.proxies.iter().copied().filter(is_wall));
        let come = walls.iter().filter(|wall| !self.walls.contains(wall));
        let gone = self.walls.iter().filter(|wall| !walls.contains(wall));
        places.extend(come.chain(gone).map(|wall| (wall.center.into(), wall.radius_m)));
        self.walls = walls;

        self.probes.resize(captures.len(), (Vec3::ONE, 0));
        let update = |(index, (scale, frames)): (usize, &mut (Vec3, u32))| {
            let (capture, now) = (&captures[index], local_scales.get(index).copied().unwrap_or(Vec3::ONE));
            let is_in_reach = |&(place, radius_m): &(Vec3, f32)| {
                place.distance(capture.position - 0.5 * CELL_M) < capture.reach_m + radius_m
            };
            *frames = frames.saturating_sub(1);
            if has_changed(*scale, now) || places.iter().any(is_in_reach) {
                (*scale, *frames) = (now, URGENT_FRAMES);
            }
            *frames > 0
        };
        self.probes.iter_mut().enumerate().map(update).collect()
    }
}
