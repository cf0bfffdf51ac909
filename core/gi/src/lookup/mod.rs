//! The light at a point, from the probes that can see it. hlsl/gi/tree/gather.hlsli is its twin.

mod fixed;

use glam::{Vec3, Vec4};

use crate::layout::lookup::{
    CLEAR_DEPTH, CLEAR_MARGIN, CLEAR_WEIGHT, CLIP_RAMP, DARKEST_SHARE, EYE_OFFSET_PER_M, EYE_STEPS_M,
    MIN_FACING, PLANE_LIFT,
};
use crate::layout::{
    BURIED, CELL_M, CELL_OVERLAP_M, Harmonics, INHERITED, NORMAL_OFFSET_M, Tree, VOXEL_M, corner,
    corner_weight, harmonic_basis,
};
use crate::{GiData, RelitGi};
use fixed::sample_volumes;

/// A point to be lit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(alias = "shading point")]
pub struct Receiver {
    /// In world space.
    pub position: Vec3,
    /// A unit vector.
    pub normal: Vec3,
    /// Where it is seen from, with nothing in between. That tells which room a point in a crease is in.
    pub eye: Vec3,
}

impl Receiver {
    /// A receiver seen from 20 cm straight in front.
    pub fn new(position: Vec3, normal: Vec3) -> Self {
        Self { position, normal, eye: position + 0.2 * normal }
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

/// The light found so far, and the shares of the point that have none yet.
#[derive(Default)]
struct Accumulator {
    /// With the occlusion in W.
    nits: Vec4,
    mean_nits: Vec3,
    sky_share: f32,
    unseen: f32,
}

impl RelitGi {
    /// The indirect light at a point. It is continuous in the position wherever no surface is crossed.
    pub fn sample(&self, receiver: &Receiver) -> GiSample {
        let [position, eye] = [receiver.position, receiver.eye].map(|point| point - self.baked.origin());
        match self.baked.data() {
            GiData::Tree(_) => self.sample_tree(receiver),
            GiData::Octree(octree) => octree.sample(&self.weights, position, receiver.normal, eye),
            GiData::Volumes(volumes) => sample_volumes(volumes, &self.cubes, position, receiver.normal, eye),
        }
    }

    fn sample_tree(&self, receiver: &Receiver) -> GiSample {
        let (to_eye, distance) = (receiver.eye - receiver.position).normalize_and_length();
        let point = receiver.position - self.baked.origin() + receiver.normal * NORMAL_OFFSET_M;
        let mut sum = Accumulator { unseen: 1.0, ..Accumulator::default() };
        // A room's corner can poke into a voxel that has no probe in that room. What no probe sees
        // takes its light from nearer the eye, where no wall can be in between.
        for step_m in EYE_STEPS_M {
            let share = std::mem::take(&mut sum.unseen);
            if share > 0.0 {
                let step_m = (step_m + EYE_OFFSET_PER_M * distance).min(distance);
                self.add_point(&mut sum, point + to_eye * step_m, receiver.normal, share);
            }
        }
        let diffuse_nits = sum.nits.truncate().max(sum.mean_nits * DARKEST_SHARE).max(Vec3::ZERO);
        GiSample { diffuse_nits, sky_share: sum.sky_share, occlusion: sum.nits.w.clamp(0.0, 1.0) }
    }

    fn add_point(&self, sum: &mut Accumulator, point: Vec3, normal: Vec3, share: f32) {
        let cell = (point / CELL_M).floor();
        let local = point - cell * CELL_M;
        for neighbour in 0..8 {
            let mut share = share * corner_weight(neighbour, (1.0 - local / CELL_OVERLAP_M).max(Vec3::ZERO));
            let index = self.baked.cell_index(cell.as_ivec3().saturating_sub(corner(neighbour)));
            if let Some(index) = index.filter(|_| share > 0.0 && point.is_finite()) {
                let (tree, lights) = (&self.baked.cells()[index].tree, &self.lights[index]);
                let local = local + corner(neighbour).as_vec3() * CELL_M;
                let voxels: Vec<usize> = tree.voxels_at(local).collect();
                for (level, &voxel) in voxels.iter().enumerate().rev() {
                    if share > 0.0 {
                        let within = (local / VOXEL_M[level]).fract();
                        share = sum.add_voxel(tree, lights, voxel, within, normal, share);
                    }
                }
            }
            sum.sky_share += share;
        }
    }
}

impl Accumulator {
    /// Adds `share` of one voxel's light, less what it leaves to the level above, which is returned.
    fn add_voxel(
        &mut self,
        tree: &Tree,
        lights: &[Harmonics],
        voxel: usize,
        within: Vec3,
        normal: Vec3,
        share: f32,
    ) -> f32 {
        let basis = harmonic_basis(normal);
        let (mut inherited, mut confidence) = (0.0, 0f32);
        let (mut sum, mut mean, mut total) = (Vec4::ZERO, Vec3::ZERO, 0.0);
        for (index, &probe) in tree.corners[voxel].iter().enumerate() {
            let trilinear = corner_weight(index, within);
            inherited += if probe == INHERITED { trilinear } else { 0.0 };
            if probe >= BURIED {
                continue;
            }
            let (probe, offset) =
                (usize::from(probe), within - corner(index).as_vec3() + normal * PLANE_LIFT);
            let side = |plane: [u8; 4]| (Vec4::from(plane.map(f32::from)) - 128.0).dot(offset.extend(1.0));
            let sides = Vec4::from(tree.clips[probe].map(side));
            let in_front = (tree.probes[probe].shift() - offset).dot(normal);
            let clearness = (sides.min_element() / CLEAR_MARGIN).min(trilinear / CLEAR_WEIGHT);
            confidence = confidence.max(clearness.min(2.0 + in_front / CLEAR_DEPTH));
            let visible = (sides / CLIP_RAMP).clamp(Vec4::ZERO, Vec4::ONE).element_product();
            let weight = trilinear * visible * (1.0 + 2.0 * in_front).clamp(MIN_FACING, 1.0);

            let nits: Vec3 = lights[probe].iter().zip(basis).map(|(term, factor)| term * factor).sum();
            let occlusion =
                Vec4::from(tree.probes[probe].occlusion.map(f32::from)).dot(Vec4::from_slice(&basis));
            sum += nits.extend(occlusion / 100.0) * weight;
            mean += lights[probe][0] * weight;
            total += weight;
        }
        let (own, confidence) = (share * (1.0 - inherited), confidence.min(1.0));
        let scale = own * confidence / total.max(1e-20);
        self.nits += sum * scale;
        self.mean_nits += mean * scale;
        self.unseen += own * (1.0 - confidence);
        share * inherited
    }
}
