//! The four planes that bound what a probe lights. Everything here is in voxels from its corner.

use glam::{IVec3, Vec2, Vec3, Vec4};

use super::lattice;
use super::survey::PlaneTally;

const MOST_CANDIDATES: usize = 24;
/// A plane is partial, like a table's top, when this share of what it cuts off can be seen after all.
const PARTIAL_SHARE: f32 = 0.1;
/// A plane that is no whole wall moves this far out, and fades more slowly, where the light on both
/// sides is within this factor.
const SOFT_SHIFT: f32 = 0.3;
const SOFT_SCALE: f32 = 45.0;
const SOFT_CONTRAST: f32 = 12.0;
/// Up to this factor, a plane through small triangles still moves to the back of their folds.
const FOLD_CONTRAST: f32 = 300.0;
const DEEPEST_FOLD: f32 = 0.35;
const KEEP_EVERYTHING: [u8; 4] = [128, 128, 128, 254];

/// A point around a probe.
pub(super) struct Point {
    pub position: Vec3,
    /// The gain in cutting it off: positive if it is hidden.
    pub gain: f32,
    /// The space that it stands for.
    pub volume: f32,
    pub is_behind_wall: bool,
}

/// Where a probe's ray met a surface.
pub(super) struct Contact {
    pub position: Vec3,
    pub normal: Vec3,
    pub weight: f32,
    pub is_wall: bool,
}

#[derive(Clone, Copy)]
struct Clip {
    plane: Vec4,
    /// Whether the probe sees some of what is past it.
    is_partial: bool,
    /// Whether it follows small triangles.
    is_rough: bool,
    /// How far past it the probe sees surfaces that face the same way.
    fold: f32,
    is_soft: bool,
}

#[derive(Clone)]
pub(super) struct Clips(Vec<Clip>);

fn side(plane: Vec4, point: Vec3) -> f32 {
    plane.truncate().dot(point) + plane.w
}

/// The blockers' own planes, and the mean plane of the small ones.
fn candidates(contacts: &[Contact]) -> Vec<Vec4> {
    let mut tally = PlaneTally::new(0.998, 0.01);
    let (mut normal, mut center) = (Vec3::ZERO, Vec4::ZERO);
    for contact in contacts {
        tally.add(
            contact.normal,
            contact.position,
            contact.weight * if contact.is_wall { 100.0 } else { 1.0 },
        );
        if !contact.is_wall {
            normal += contact.normal * contact.weight;
            center += contact.position.extend(1.0) * contact.weight;
        }
    }
    let mean = normal.try_normalize().map(|normal| normal.extend(-normal.dot(center.truncate() / center.w)));
    tally.ranked().into_iter().take(MOST_CANDIDATES).map(|(plane, _)| plane).chain(mean).collect()
}

impl Clips {
    /// Greedily, the planes that cut off the most that is hidden and the least that is not.
    pub(super) fn fit(mut points: Vec<Point>, contacts: &[Contact]) -> Self {
        let (candidates, mut clips) = (candidates(contacts), Vec::new());
        while clips.len() < 4 && points.iter().any(|point| point.gain > 0.0) {
            let gain = |plane: Vec4| {
                points
                    .iter()
                    .map(|point| if side(plane, point.position) < 0.0 { point.gain } else { 0.0 })
                    .sum::<f32>()
            };
            let best =
                candidates.iter().map(|&plane| (plane, gain(plane))).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((plane, _)) = best.filter(|&(_, gain)| gain > 0.0) else { break };
            let cut: Vec<Point> = points.extract_if(.., |point| side(plane, point.position) < 0.0).collect();
            let volume = |counts: fn(&Point) -> bool| {
                cut.iter().filter(|point| counts(point)).map(|point| point.volume).sum::<f32>()
            };
            let alike = contacts
                .iter()
                .filter(|contact| !contact.is_wall && contact.normal.dot(plane.truncate()) > 0.2);
            clips.push(Clip {
                plane,
                is_partial: volume(|point| point.gain < 0.0) > PARTIAL_SHARE * volume(|_| true),
                is_rough: volume(|point| point.is_behind_wall) < 0.5 * volume(|point| point.gain > 0.0),
                fold: alike
                    .map(|contact| -side(plane, contact.position))
                    .filter(|&depth| depth < DEEPEST_FOLD)
                    .fold(0.0, f32::max),
                is_soft: false,
            });
        }
        Self(clips)
    }

    pub(super) fn contain(&self, point: Vec3) -> bool {
        self.0.iter().all(|clip| side(clip.plane, point) > 0.0)
    }

    /// A plane through a curtain or along a table also cuts off surfaces that the probe sees, and where
    /// every probe's do, the lookup has to guess. So planes give way wherever a leak would not show.
    pub(super) fn softened(&self, own_nits: Vec2, nits_at: impl Fn(Vec3) -> Option<Vec2>) -> Self {
        let mut soft = self.clone();
        for (index, clip) in self.0.iter().enumerate().filter(|(_, clip)| clip.is_partial || clip.is_rough) {
            let before = soft.0[index];
            soft.0[index] =
                Clip { plane: clip.plane + Vec4::W * SOFT_SHIFT, is_partial: true, is_soft: true, ..before };
            let onto_gained = |step: IVec3| {
                let point = step.as_vec3() * 0.45;
                let moved = side(clip.plane, point)
                    + SOFT_SHIFT * if step.element_sum() % 2 == 0 { 0.25 } else { 0.85 };
                (moved.abs() < 0.45).then(|| point - clip.plane.truncate() * moved)
            };
            let gained = lattice(IVec3::splat(-2), IVec3::splat(2)).filter_map(onto_gained);
            let there = gained
                .filter(|&point| point.abs().max_element() < 1.0 && soft.contain(point))
                .filter_map(&nits_at);
            let ratio = |nits: Vec2| (own_nits + 1e-4) / (nits + 1e-4);
            let contrast = there
                .map(ratio)
                .fold(1.0, |most: f32, ratio| most.max(ratio.max(ratio.recip()).max_element()));
            if contrast > SOFT_CONTRAST {
                let shift = if clip.is_rough && contrast < FOLD_CONTRAST { clip.fold } else { 0.0 };
                soft.0[index] = Clip { plane: clip.plane + Vec4::W * shift, ..before };
            }
        }
        soft
    }

    pub(super) fn packed(&self) -> [[u8; 4]; 4] {
        std::array::from_fn(|index| {
            self.0
                .get(index)
                .map_or(KEEP_EVERYTHING, |clip| quantize(clip.plane, clip.is_partial, clip.is_soft))
        })
    }
}

/// Of the byte planes that keep nothing that `plane` cuts off, the one that cuts off the least more.
fn quantize(plane: Vec4, is_partial: bool, is_soft: bool) -> [u8; 4] {
    let largest_scale = (123.0 / plane.abs().max_element()).min(if is_soft { SOFT_SCALE } else { f32::MAX });
    let parity = f32::from(is_partial);
    let at_scale = |step: u32| {
        let scale = largest_scale * (1.0 - step as f32 / 500.0);
        let normal = (plane.truncate() * scale).round();
        let tilt = (normal - plane.truncate() * scale).abs().element_sum();
        let offset = ((plane.w * scale - tilt - 0.02 - parity) / 2.0).floor() * 2.0 + parity;
        ((plane.w * scale - offset + tilt) / scale, normal.extend(offset))
    };
    let steps = 1..if is_soft { 8 } else { 200 };
    let best =
        steps.map(at_scale).fold(at_scale(0), |best, other| if other.0 < best.0 { other } else { best });
    (best.1 + 128.0).to_array().map(|part| part as u8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{seeded_point, sphere_direction};

    #[test]
    fn a_byte_plane_keeps_nothing_more_and_little_less() {
        for seed in 0..300 {
            let plane = sphere_direction(seeded_point(seed)).extend(seeded_point(!seed).y * 2.0 - 1.0);

            let packed = Vec4::from(quantize(plane, seed % 2 == 1, false).map(f32::from)) - 128.0;
            assert_eq!(packed.w.rem_euclid(2.0), (seed % 2) as f32);
            for point in lattice(IVec3::splat(-8), IVec3::splat(8)).map(|step| step.as_vec3() / 8.0) {
                let (exact, rounded) = (side(plane, point), side(packed, point));
                assert!(
                    (rounded <= 0.0 || exact > 0.0) && (rounded > 0.0 || exact < 0.025),
                    "{plane} {point}"
                );
            }
        }
    }
}
