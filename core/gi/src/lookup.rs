//! The light at a point, from the probes that can see it. hlsl/gi/sample.hlsli is its twin.

use glam::{Vec3, Vec4};

use crate::RelitGi;
use crate::layout::{
    BURIED, CELL_M, CELL_OVERLAP_M, Harmonics, INHERITED, NORMAL_OFFSET_M, Tree, VOXEL_M, corner,
    corner_weight, harmonic_basis,
};

/// The step towards the eye, which is always through free space, and its growth with distance.
const EYE_OFFSET_M: f32 = 0.01;
const EYE_OFFSET_PER_M: f32 = 0.001;
/// Planes are tested this many voxels further out, as coarse ones are rounded by centimetres.
const PLANE_LIFT: f32 = 0.02;
/// A probe fades out over this much of a plane's value: a quarter to a half of a voxel.
const CLIP_RAMP: f32 = 32.0;
/// A probe clearly sees a point with this much of every plane's value, and this trilinear weight.
const CLEAR_MARGIN: f32 = 1.5;
const CLEAR_WEIGHT: f32 = 0.004;
/// Ringing takes no direction under this share of the mean.
const DARKEST_SHARE: f32 = 0.01;

/// A point to be lit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Receiver {
    /// In world space.
    pub position: Vec3,
    /// A unit vector.
    pub normal: Vec3,
    /// Where it is seen from. That tells which side of a thin wall a point in a crease is on.
    pub eye: Vec3,
}

impl Receiver {
    /// A receiver seen from straight in front.
    pub fn new(position: Vec3, normal: Vec3) -> Self {
        Self { position, normal, eye: position + normal }
    }

    /// The same one, seen from `eye`.
    pub fn seen_from(self, eye: Vec3) -> Self {
        Self { eye, ..self }
    }
}

/// What the probes know of a point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GiSample {
    /// Irradiance over π from everything but direct sun and lamp light, less the sky's share below.
    pub diffuse_nits: Vec3,
    /// The share of the open sky's light to add: 0 inside the baked region, rising to 1 outside it.
    pub sky_share: f32,
    /// How much of the hemisphere is hidden by surfaces within about 0.3 m, 0 to 1.
    pub occlusion: f32,
}

impl RelitGi {
    /// The indirect light at a point. It is continuous in the position wherever no surface is crossed.
    pub fn sample(&self, receiver: &Receiver) -> GiSample {
        let (to_eye, distance) = (receiver.eye - receiver.position).normalize_and_length();
        let offset =
            receiver.normal * NORMAL_OFFSET_M + to_eye * (EYE_OFFSET_M + EYE_OFFSET_PER_M * distance);
        let point = receiver.position - self.baked.origin() + offset;
        let cell = (point / CELL_M).floor();
        let local = point - cell * CELL_M;

        let mut sum = Vec4::ZERO;
        let mut sky_share = 1.0;
        for neighbour in 0..8 {
            let weight = corner_weight(neighbour, (1.0 - local / CELL_OVERLAP_M).max(Vec3::ZERO));
            let index = self.baked.cell_index(cell.as_ivec3().saturating_sub(corner(neighbour)));
            let Some(index) = index.filter(|_| weight > 0.0 && point.is_finite()) else { continue };
            let (tree, lights) = (&self.baked.cells()[index].tree, &self.lights[index]);
            let local = local + corner(neighbour).as_vec3() * CELL_M;
            let voxels: Vec<usize> = tree.voxels_at(local).collect();
            let mut remaining = weight;
            for (level, &voxel) in voxels.iter().enumerate().rev() {
                let (light, inherited) =
                    blend_corners(tree, lights, voxel, (local / VOXEL_M[level]).fract(), receiver.normal);
                sum += light * remaining * (1.0 - inherited);
                remaining *= inherited;
                if remaining == 0.0 {
                    break;
                }
            }
            sky_share -= weight - remaining;
        }
        GiSample { diffuse_nits: sum.truncate(), sky_share: sky_share.max(0.0), occlusion: sum.w }
    }
}

/// One voxel's light and occlusion, and the share that it leaves to the level above.
fn blend_corners(tree: &Tree, lights: &[Harmonics], voxel: usize, within: Vec3, normal: Vec3) -> (Vec4, f32) {
    let (mut inherited, mut confidence) = (0.0, 0f32);
    // For each live corner: its probe, its weight if any probe sees the point, and that if none does.
    let mut live = Vec::with_capacity(8);
    for (index, &probe) in tree.corners[voxel].iter().enumerate() {
        let trilinear = corner_weight(index, within);
        inherited += if probe == INHERITED { trilinear } else { 0.0 };
        if probe >= BURIED {
            continue;
        }
        let (probe, offset) = (usize::from(probe), within - corner(index).as_vec3() + normal * PLANE_LIFT);
        let sides = Vec4::from(
            tree.clips[probe].map(|plane| (Vec4::from(plane.map(f32::from)) - 128.0).dot(offset.extend(1.0))),
        );
        let margin = sides.min_element();
        confidence = confidence.max((margin / CLEAR_MARGIN).min(trilinear / CLEAR_WEIGHT).min(1.0));
        let seen = trilinear * (sides / CLIP_RAMP).clamp(Vec4::ZERO, Vec4::ONE).element_product();
        let past_walls = (0..4)
            .filter(|&plane| tree.clips[probe][plane][3] % 2 == 0)
            .fold(0.0, |most: f32, plane| most.max(-sides[plane]));
        // A probe behind the receiver's own surface is out, however thin that is.
        let in_front = (tree.probes[probe].shift() - offset).dot(normal);
        let past_walls = past_walls + 200.0 * (-in_front).max(0.0);
        let nearly_seen =
            trilinear * (-past_walls.min(60.0)).exp2() / (1.0 + (-margin).max(0.0) / 8.0).powi(4);
        live.push((probe, in_front, seen, nearly_seen));
    }

    // Where no probe sees the point, those with no whole wall in between count. A leak would show far
    // more than a shadow, so the dimmest of them count most.
    let brightness = |probe: usize| lights[probe][0].element_sum().max(0.0);
    let brightest = live.iter().fold(1e-20, |most: f32, corner| most.max(brightness(corner.0)));
    for (probe, _, _, weight) in &mut live {
        *weight /= (brightness(*probe) / brightest + 1e-4).powi(2);
    }
    let seen_scale = confidence / live.iter().map(|corner| corner.2).sum::<f32>().max(1e-20);
    let unseen_scale = (1.0 - confidence) / live.iter().map(|corner| corner.3).sum::<f32>().max(1e-30);

    let basis = harmonic_basis(normal);
    let (mut sum, mut mean, mut total) = (Vec4::ZERO, Vec3::ZERO, 0.0);
    for (probe, in_front, seen, unseen) in live {
        let weight = (seen * seen_scale + unseen * unseen_scale) * (1.0 + 2.0 * in_front).clamp(0.1, 1.0);
        let nits: Vec3 = lights[probe].iter().zip(basis).map(|(term, factor)| term * factor).sum();
        let occlusion =
            Vec4::from(tree.probes[probe].occlusion.map(f32::from)).dot(Vec4::from_slice(&basis)) / 100.0;
        sum += nits.extend(occlusion) * weight;
        mean += lights[probe][0] * weight;
        total += weight;
    }
    if total <= 0.0 {
        return (Vec4::ZERO, 1.0);
    }
    let floor = (mean * DARKEST_SHARE).max(Vec3::ZERO).extend(0.0);
    let light = sum.max(floor) / total;
    (light.with_w(light.w.min(1.0)), inherited)
}
