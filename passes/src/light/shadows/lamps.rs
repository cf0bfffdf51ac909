//! Chooses each lamp's maps: how large they are, and which atlas holds them.

use std::collections::HashMap;

use glam::{DVec3, Vec3};
use kajo_scene::{Light, LightShape, ShadowSettings};

use super::atlas::{Atlas, Grid};
use super::projector::{LightPose, Projector};
use crate::light::lamps::Lamp;
use crate::shaders::SECOND_CUBE_SHARE;

const BLOCK_TEXELS: u32 = 256;
const STATIC_TEXELS: u32 = 64;
const STATIC_BLOCKS: u32 = 32;
/// Each step takes an eighth off a map's edge, and the one after these makes it static.
const HALF_SIZE_STEP: u32 = 4;
const STATIC_STEP: u32 = HALF_SIZE_STEP + 1;
/// Wider spots get a cube, as one view would spread its texels too unevenly. A cube cannot keep to a near plane,
/// so a spot that has one does without for longer.
const WIDEST_SPOTS_RAD: [f32; 2] = [1.05, 1.4];
const NEAREST_M: f32 = 0.02;
/// From the centre to a corner. Under this, little light gets past what hides the centre.
const LARGE_AREA_M: f32 = 0.1;

/// The size of a lamp's maps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tier {
    None,
    Dynamic(u32),
    Static,
}

pub(super) fn near_m(light: &Light) -> f64 {
    light.shadow_near_m.unwrap_or(light.near_m).max(NEAREST_M.min(0.01 * light.fade_m())).into()
}

pub(super) fn is_cube(light: &Light) -> bool {
    match light.shape {
        LightShape::Spot { outer_rad, .. } => {
            outer_rad > WIDEST_SPOTS_RAD[usize::from(near_m(light) > NEAREST_M.into())]
        }
        LightShape::Projector { .. } => false,
        _ => true,
    }
}

/// A large area light has a second cube towards a corner, which sees what a blocker hides from its centre.
pub(super) fn view_count(light: &Light, tier: Tier) -> usize {
    let is_large = light.half_size_m().is_some_and(|half_m| half_m.length() > LARGE_AREA_M);
    match (is_cube(light), is_large && tier != Tier::Static) {
        (true, true) => 12,
        (true, false) => 6,
        (false, _) => 1,
    }
}

/// The names of the maps that it draws, with their places among its views.
pub(super) fn faces(lamp: &Lamp, tier: Tier) -> impl Iterator<Item = (u64, usize)> {
    let is_drawn = |face: &usize| lamp.light.shape != LightShape::Point || lamp.light.shadow_faces[*face];
    (0..view_count(lamp.light, tier)).filter(is_drawn).map(|face| (lamp.name * 16 + face as u64, face))
}

/// Of each cube, `face` counts +X, -X, +Y, -Y, +Z, -Z.
pub(super) fn projector(light: &Light, face: usize, size: u32, blur_texels: f32) -> Projector {
    let axes = light.axes();
    let aside_m = light.half_size_m().filter(|_| face >= 6).unwrap_or_default() * SECOND_CUBE_SHARE;
    let position = light.position.as_dvec3() + (axes[0] * aside_m.x + axes[1] * aside_m.y).as_dvec3();
    let pose = LightPose { position, axes: axes.map(|axis| axis.as_dvec3()) };
    let range_m = [near_m(light), light.fade_m().into()];
    match light.shape {
        LightShape::Projector { size_m, .. } => {
            Projector::parallel(pose, 0.5 * size_m.as_dvec2(), range_m, size, blur_texels)
        }
        LightShape::Spot { outer_rad, .. } if !is_cube(light) => {
            Projector::perspective(pose, f64::from(outer_rad.tan()).max(1e-3), range_m, size, blur_texels)
        }
        _ => {
            let forward = DVec3::AXES[face / 2 % 3] * [1.0, -1.0][face % 2];
            Projector::perspective(LightPose::facing(pose.position, forward), 1.0, range_m, size, blur_texels)
        }
    }
}

impl Tier {
    pub(super) fn size(self) -> u32 {
        match self {
            Self::None => 0,
            Self::Dynamic(size) => size,
            Self::Static => STATIC_TEXELS,
        }
    }

    fn at_step(light: &Light, step: u32) -> Self {
        if step < STATIC_STEP { Self::Dynamic(light.shadow_size / 8 * (8 - step)) } else { Self::Static }
    }
}

/// Each lamp's last step, so that a camera on the border between two does not redraw its maps in every frame.
#[derive(Default)]
pub(super) struct Steps(HashMap<u64, u32>);

impl Steps {
    fn by_distance(&self, lamp: &Lamp, distance_m: f32, settings: &ShadowSettings) -> u32 {
        let outside_m = (distance_m - lamp.light.reach_m()).max(0.0);
        let steps = (STATIC_STEP as f32 * outside_m / settings.static_distance_m.max(1e-6))
            .min(STATIC_STEP as f32 + 0.5);
        let last = self.0.get(&lamp.name).copied();
        last.filter(|&last| (steps - last as f32 - 0.5).abs() < 0.75).unwrap_or(steps as u32)
    }

    /// Reserves the lamps' maps. In a full atlas, the lamps that are dimmest at the camera shrink first, then
    /// become static, and at last lose their shadows.
    pub(super) fn choose(
        &mut self,
        lamps: &[Lamp],
        distance_m: impl Fn(Vec3) -> f32,
        settings: &ShadowSettings,
        dynamic: &mut Atlas,
        fixed: &mut Atlas,
    ) -> Vec<Tier> {
        let mut steps = Vec::from_iter(
            lamps.iter().map(|lamp| self.by_distance(lamp, distance_m(lamp.light.position), settings)),
        );
        self.0.clear();
        self.0.extend(lamps.iter().map(|lamp| lamp.name).zip(steps.iter().copied()));
        let tier_at = |lamp: &Lamp, step| {
            if lamp.light.casts_shadows { Tier::at_step(lamp.light, step) } else { Tier::None }
        };
        let mut tiers = Vec::from_iter(lamps.iter().zip(&steps).map(|(lamp, &step)| tier_at(lamp, step)));
        let brightness = |index: usize| lamps[index].brightness_at(distance_m(lamps[index].light.position));
        let mut dimmest_first = Vec::from_iter((0..lamps.len()).map(|index| (brightness(index), index)));
        dimmest_first.sort_by(|a, b| a.0.total_cmp(&b.0));

        let blocks = |lamp: &Lamp, tier: Tier| match tier {
            Tier::Dynamic(size) => faces(lamp, tier).count() as u32 * size.div_ceil(BLOCK_TEXELS).pow(2),
            _ => 0,
        };
        let grid = Grid { block_texels: BLOCK_TEXELS, max_blocks: settings.atlas_size / BLOCK_TEXELS };
        let (mut used, mut budget) = (
            lamps.iter().zip(&tiers).map(|(lamp, &tier)| blocks(lamp, tier)).sum::<u32>(),
            grid.max_blocks.pow(2),
        );
        let mut cuts = [HALF_SIZE_STEP, STATIC_STEP]
            .into_iter()
            .flat_map(|step| dimmest_first.iter().map(move |&(_, index)| (index, step)));
        loop {
            while let Some((index, step)) = (used > budget).then(|| cuts.next()).flatten() {
                steps[index] = steps[index].max(step);
                let (lamp, tier) = (&lamps[index], tier_at(&lamps[index], steps[index]));
                used = used - blocks(lamp, tiers[index]) + blocks(lamp, tier);
                tiers[index] = tier;
            }
            if dynamic.reserve(grid, maps_of(lamps, &tiers, false)) {
                break;
            }
            // Squares of mixed sizes leave gaps.
            budget = used * 7 / 8;
        }

        let mut free = STATIC_BLOCKS * STATIC_BLOCKS;
        for &(_, index) in dimmest_first.iter().rev() {
            if tiers[index] == Tier::Static {
                match free.checked_sub(faces(&lamps[index], Tier::Static).count() as u32) {
                    Some(left) => free = left,
                    None => tiers[index] = Tier::None,
                }
            }
        }
        fixed.reserve(
            Grid { block_texels: STATIC_TEXELS, max_blocks: STATIC_BLOCKS },
            maps_of(lamps, &tiers, true),
        );
        tiers
    }
}

fn maps_of(lamps: &[Lamp], tiers: &[Tier], is_static: bool) -> impl Iterator<Item = (u64, u32)> {
    let chosen = lamps
        .iter()
        .zip(tiers)
        .filter(move |(_, tier)| **tier != Tier::None && (**tier == Tier::Static) == is_static);
    chosen.flat_map(|(lamp, tier)| faces(lamp, *tier).map(|(name, _)| (name, tier.size())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::light::shadows::atlas::Casters;

    fn choose(steps: &mut Steps, lights: &[Light], camera: Vec3) -> Vec<Tier> {
        let lamps = Vec::from_iter((0..).zip(lights).map(|(name, light)| Lamp {
            light,
            name,
            lights_scene: true,
            lights_close_up: true,
        }));
        let [mut dynamic, mut fixed] = [Casters::All, Casters::Static].map(|casters| Atlas::new("", casters));
        steps.choose(
            &lamps,
            |place| place.distance(camera),
            &ShadowSettings::default(),
            &mut dynamic,
            &mut fixed,
        )
    }

    #[test]
    fn full_atlases_take_from_the_dimmest_lamps_first() {
        let lights = |count: u16| {
            Vec::from_iter((1..=count).map(|candela| Light::point(Vec3::X, Vec3::splat(candela.into()))))
        };
        let some = choose(&mut Steps::default(), &lights(50), Vec3::ZERO);
        assert_eq!(some, [vec![Tier::Dynamic(256); 10], vec![Tier::Dynamic(512); 40]].concat());
        let many = choose(&mut Steps::default(), &lights(400), Vec3::ZERO);
        assert_eq!(
            many,
            [vec![Tier::None; 60], vec![Tier::Static; 170], vec![Tier::Dynamic(256); 170]].concat()
        );
    }

    #[test]
    fn a_map_halves_in_four_steps_and_does_not_flicker_between_two() {
        let mut light = [Light::point(Vec3::ZERO, Vec3::ONE)];
        (light[0].range_m, light[0].shadow_size) = (Some(10.0), 1024);
        let mut steps = Steps::default();
        let mut sizes = |distances: &[f32]| {
            Vec::from_iter(distances.iter().map(|&x| choose(&mut steps, &light, Vec3::X * x)[0].size()))
        };
        assert_eq!(sizes(&[5.0, 19.0, 25.0, 31.0, 37.0, 43.0, 900.0]), [1024, 896, 768, 640, 512, 64, 64]);
        assert_eq!(sizes(&[15.9, 16.1, 15.9, 16.1]), [1024; 4]);
    }
}
