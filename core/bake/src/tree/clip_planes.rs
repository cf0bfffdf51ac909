//! The four planes that bound what a probe lights. Everything here is in voxels from its corner.

use glam::{Mat4, Vec3, Vec4};

use crate::space::clipping::PlaneHistogram;
use crate::tuning::TUNING;

const KEEP_EVERYTHING: [u8; 4] = [128, 128, 128, 255];

/// A point around a probe.
pub(super) struct Point {
    pub position: Vec3,
    /// The gain in cutting it off: positive if it is hidden.
    pub gain: f32,
    /// The space that it stands for.
    pub volume: f32,
    pub is_behind_wall: bool,
    /// If it is hidden, how many times brighter the probe is than the light there. Negative for darker.
    pub contrast: f32,
}

/// Where a probe's ray met a surface.
pub(super) struct Contact {
    pub position: Vec3,
    pub normal: Vec3,
    pub weight: f32,
    pub is_wall: bool,
}

#[derive(Clone, Copy)]
struct ClipPlane {
    plane: Vec4,
    is_soft: bool,
}

#[derive(Clone)]
pub(super) struct ClipPlanes(Vec<ClipPlane>);

fn side(plane: Vec4, point: Vec3) -> f32 {
    plane.truncate().dot(point) + plane.w
}

/// Up to four points' X, Y, Z and gain, a point to a lane.
fn in_lanes(points: &[Point]) -> Mat4 {
    let [a, b, c, d] = [0, 1, 2, 3]
        .map(|lane| points.get(lane).map_or(Vec4::ZERO, |point| point.position.extend(point.gain)));
    Mat4::from_cols(a, b, c, d).transpose()
}

/// The blockers' own planes, and the mean plane of the small ones.
fn candidates(contacts: &[Contact]) -> Vec<Vec4> {
    let mut histogram = PlaneHistogram::new(0.998, 0.01);
    let (mut normal, mut center) = (Vec3::ZERO, Vec4::ZERO);
    for contact in contacts {
        histogram.add(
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
    histogram
        .ranked()
        .into_iter()
        .take(TUNING.clip_planes.max_candidates)
        .map(|(plane, _)| plane)
        .chain(mean)
        .collect()
}

impl ClipPlane {
    /// A plane through a curtain or along a table also cuts off surfaces that the probe sees. So it gives
    /// way wherever a leak would not show, and draws back where one would.
    fn adjusted(plane: Vec4, cut: &[Point], contacts: &[Contact], side_m: f32) -> Self {
        let volume = |counts: fn(&Point) -> bool| {
            cut.iter().filter(|point| counts(point)).map(|point| point.volume).sum::<f32>()
        };
        let is_partial =
            volume(|point| point.gain < 0.0) > TUNING.clip_planes.partial_share * volume(|_| true);
        let is_rough = volume(|point| point.is_behind_wall) < 0.5 * volume(|point| point.gain > 0.0);
        let alike =
            contacts.iter().filter(|contact| !contact.is_wall && contact.normal.dot(plane.truncate()) > 0.2);
        let fold = alike
            .map(|contact| -side(plane, contact.position))
            .filter(|&depth| depth < TUNING.clip_planes.max_fold)
            .fold(0.0, f32::max);
        let near =
            cut.iter().filter(|point| side(plane, point.position) > -2.0 * TUNING.clip_planes.soft_shift);
        let (darker, brighter) = near.fold((1f32, 1f32), |(darker, brighter), point| {
            (darker.max(-point.contrast), brighter.max(point.contrast))
        });

        let is_soft = is_partial && (0.5 * darker).max(brighter) < TUNING.clip_planes.soft_contrast;
        let shift = match is_rough && darker.max(brighter) < TUNING.clip_planes.fold_contrast {
            _ if is_soft => TUNING.clip_planes.soft_shift,
            true if fold > 0.02 => fold,
            _ if brighter > TUNING.clip_planes.soft_contrast => -TUNING.clip_planes.retreat_m / side_m,
            _ => 0.0,
        };
        Self { plane: plane + Vec4::W * shift, is_soft }
    }
}

impl ClipPlanes {
    /// Greedily, the planes that cut off the most that is hidden and the least that is not. With the
    /// size of a voxel, they are then adjusted to the points' contrasts. The `given` planes come first, as they are.
    pub(super) fn fit(
        given: &[Vec4],
        mut points: Vec<Point>,
        contacts: &[Contact],
        side_m: Option<f32>,
    ) -> Self {
        let candidates = candidates(contacts);
        let mut clips =
            Vec::from_iter(given.iter().take(4).map(|&plane| ClipPlane { plane, is_soft: false }));
        points.retain(|point| clips.iter().all(|clip| side(clip.plane, point.position) >= 0.0));
        while clips.len() < 4 && points.iter().any(|point| point.gain > 0.0) {
            let fours = Vec::from_iter(points.chunks(4).map(in_lanes));
            let gain = |plane: Vec4| {
                let cut = |four: &Mat4| {
                    let sides =
                        four.x_axis * plane.x + four.y_axis * plane.y + four.z_axis * plane.z + plane.w;
                    Vec4::select(sides.cmplt(Vec4::ZERO), four.w_axis, Vec4::ZERO)
                };
                fours.iter().map(cut).sum::<Vec4>().element_sum()
            };
            let best =
                candidates.iter().map(|&plane| (plane, gain(plane))).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((plane, _)) = best.filter(|&(_, gain)| gain > 0.0) else { break };
            let cut: Vec<Point> = points.extract_if(.., |point| side(plane, point.position) < 0.0).collect();
            clips.push(side_m.map_or(ClipPlane { plane, is_soft: false }, |side_m| {
                ClipPlane::adjusted(plane, &cut, contacts, side_m)
            }));
        }
        Self(clips)
    }

    pub(super) fn contain(&self, point: Vec3, slack: f32) -> bool {
        self.0.iter().all(|clip| side(clip.plane, point) > -slack)
    }

    /// The four planes' X, Y, Z and offset, a plane to a lane, so that all are tested at once.
    pub(super) fn lanes(&self) -> Mat4 {
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| self.0.get(index).map_or(Vec4::W, |clip| clip.plane));
        Mat4::from_cols(a, b, c, d).transpose()
    }

    pub(super) fn unpacked(planes: [[u8; 4]; 4]) -> Self {
        let unpack = |bytes: [u8; 4]| {
            let plane = Vec4::from(bytes.map(f32::from)) - 128.0;
            ClipPlane { plane: plane / plane.truncate().length(), is_soft: false }
        };
        Self(planes.into_iter().filter(|&bytes| bytes != KEEP_EVERYTHING).map(unpack).collect())
    }

    pub(super) fn packed(&self) -> [[u8; 4]; 4] {
        std::array::from_fn(|index| {
            self.0.get(index).map_or(KEEP_EVERYTHING, |clip| quantize(clip.plane, clip.is_soft))
        })
    }
}

/// Of the byte planes that keep nothing that `plane` cuts off, the one that cuts off the least more.
fn quantize(plane: Vec4, is_soft: bool) -> [u8; 4] {
    let largest_scale = (123.0 / plane.abs().max_element()).min(if is_soft {
        TUNING.clip_planes.soft_scale
    } else {
        f32::MAX
    });

    let at_scale = |step: u32| {
        let scale = largest_scale * (1.0 - step as f32 / 250.0);
        let normal = (plane.truncate() * scale).round();
        let tilt = (normal - plane.truncate() * scale).abs().element_sum();
        let offset = (plane.w * scale - tilt - 0.02).floor();
        ((plane.w * scale - offset + tilt) / scale, normal.extend(offset))
    };
    let steps = 1..if is_soft { 4 } else { 100 };
    let best =
        steps.map(at_scale).fold(at_scale(0), |best, other| if other.0 < best.0 { other } else { best });
    (best.1 + 128.0).to_array().map(|part| part as u8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{seeded_point, sphere_direction};
    use crate::space::lattice;
    use glam::IVec3;

    #[test]
    fn a_byte_plane_keeps_nothing_more_and_little_less() {
        for seed in 0..300 {
            let plane = sphere_direction(seeded_point(seed)).extend(seeded_point(!seed).y * 2.0 - 1.0);

            let packed = Vec4::from(quantize(plane, false).map(f32::from)) - 128.0;

            for point in lattice(IVec3::splat(-8), IVec3::splat(8)).map(|step| step.as_vec3() / 8.0) {
                let (exact, rounded) = (side(plane, point), side(packed, point));
                assert!(
                    (rounded <= 0.0 || exact > 0.0) && (rounded > 0.0 || exact < 0.02),
                    "{plane} {point}"
                );
            }
        }
    }
}
