//! Triangles in a bounding volume hierarchy, four to a leaf.

use fearless_simd::dispatch;
use glam::{Vec2, Vec3, Vec4};
use kajo_scene::Bounds;
use obvhs::BvhBuildParams;
use obvhs::bvh2::builder::build_bvh2_from_tris;

use super::bvh::{Bvh, without_repeats};
use crate::simd::{LEVEL, lanes};

/// Triangles reach this far past their edges, in barycentric units, so that no ray slips between two.
const OVERLAP: f32 = 2e-6;
/// Of triangles in just the same place. Past a few, more of them stop no more light.
const MAX_REPEATS: u32 = 4;

#[derive(Default)]
struct Leaf {
    corner: [Vec4; 3],
    edges: [[Vec4; 3]; 2],
    triangles: [u32; 4],
    /// A bit for each lane that is [`Solid`] from the front, and from the back.
    solid: [u8; 2],
}

/// Whether a triangle is known to stop a ray, with no handicap, from the front and from the back. That saves a cache miss
/// for each one that a ray finds.
pub(super) type Solid = [bool; 2];

/// Where a ray meets a triangle.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Intersection {
    pub distance: f32,
    /// An index into the tracer's flattened triangles, or into those of a copy's mesh.
    pub triangle: u32,
    /// Zero for a flattened triangle, and else one more than an index into the tracer's copies.
    pub copy: u32,
    /// The weights of the second and third corners.
    pub barycentric: Vec2,
}

pub(super) struct TriangleBvh {
    bvh: Bvh,
    leaves: Vec<Leaf>,
}

fn dot(a: [Vec4; 3], b: [Vec4; 3]) -> Vec4 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: [Vec4; 3], b: [Vec4; 3]) -> [Vec4; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn splat(v: Vec3) -> [Vec4; 3] {
    [Vec4::splat(v.x), Vec4::splat(v.y), Vec4::splat(v.z)]
}

impl TriangleBvh {
    pub(super) fn new(corners: &[[Vec3; 3]]) -> Self {
        Self::with_solids(corners, |_| [false; 2])
    }

    pub(super) fn with_solids(corners: &[[Vec3; 3]], solid: impl Fn(usize) -> Solid) -> Self {
        let kept = without_repeats(
            corners.iter().map(|&corners| bytemuck::cast::<_, [u32; 9]>(corners)),
            MAX_REPEATS,
        );
        let triangles = Vec::from_iter(kept.iter().map(|&index| {
            let [a, b, c] = corners[index as usize];
            obvhs::triangle::Triangle { v0: a.into(), v1: b.into(), v2: c.into() }
        }));
        let parameters = BvhBuildParams {
            pre_split: true,
            max_prims_per_leaf: 4,
            collapse_traversal_cost: 8.0,
            ..BvhBuildParams::medium_build()
        };
        let binary =
            (!kept.is_empty()).then(|| build_bvh2_from_tris(&triangles, parameters, &mut Default::default()));
        let mut leaves = Vec::new();
        let bvh = Bvh::new(binary, |held| {
            leaves.push(Leaf::new(
                &Vec::from_iter(held.iter().map(|&slot| kept[slot as usize])),
                corners,
                &solid,
            ));
            leaves.len() as u32 - 1
        });
        Self { bvh, leaves }
    }

    /// The nearest hit within `reach` that `accept` takes, or with `ANY`, the first one found. Each hit counts as
    /// further away by its `handicap`. With `takes_solids`, neither is asked about a side that is [`Solid`].
    #[inline]
    pub(super) fn cast<const ANY: bool>(
        &self,
        origin: Vec3,
        direction: Vec3,
        reach: f32,
        takes_solids: bool,
        handicap: impl Fn(&Intersection) -> f32,
        accept: impl Fn(&Intersection) -> bool,
    ) -> Option<Intersection> {
        let mut nearest = None;
        dispatch!(*LEVEL, simd => {
            let (from, along) = (splat(origin), splat(direction));
            self.bvh.walk(simd, origin, direction, reach, #[inline(always)] |leaf, reach| {
                let leaf = &self.leaves[leaf as usize];
                let (mask, fronts, [distance, u, v]) = leaf.meet(from, along, *reach);
                let [front, back] = leaf.solid.map(u32::from);
                let solids = if !takes_solids { 0 } else if ANY { front } else { front & fronts | back };
                for lane in lanes(mask).map(|lane| lane % 4) {
                    let (triangle, barycentric) = (leaf.triangles[lane], Vec2::new(u[lane], v[lane]));
                    let intersection = Intersection { distance: distance[lane], triangle, copy: 0, barycentric };
                    let is_solid = solids >> lane & 1 == 1;
                    let rank = intersection.distance + if is_solid { 0.0 } else { handicap(&intersection) };
                    if (rank < *reach || nearest.is_none()) && (is_solid || accept(&intersection)) {
                        (nearest, *reach) = (Some(intersection), rank.min(*reach));
                        if ANY {
                            return true;
                        }
                    }
                }
                false
            })
        });
        nearest
    }

    /// Every triangle that touches `bounds`, and some that are only near it, in rising order.
    pub(super) fn near(&self, bounds: Bounds) -> Vec<u32> {
        let leaves = self.bvh.near(bounds).into_iter();
        let mut found = Vec::from_iter(leaves.flat_map(|leaf| self.leaves[leaf as usize].triangles));
        found.sort_unstable();
        found.dedup();
        found
    }
}

impl Leaf {
    /// Spare lanes have no area, so nothing hits them.
    fn new(triangles: &[u32], corners: &[[Vec3; 3]], solid: impl Fn(usize) -> Solid) -> Self {
        let mut leaf = Self { triangles: [triangles[0]; 4], ..Self::default() };
        for (lane, &triangle) in triangles.iter().enumerate() {
            let [a, b, c] = corners[triangle as usize];
            leaf.triangles[lane] = triangle;
            for (lanes, is_solid) in leaf.solid.iter_mut().zip(solid(triangle as usize)) {
                *lanes |= u8::from(is_solid) << lane;
            }
            for axis in 0..3 {
                leaf.corner[axis][lane] = a[axis];
                leaf.edges[0][axis][lane] = (b - a)[axis];
                leaf.edges[1][axis][lane] = (c - a)[axis];
            }
        }
        leaf
    }

    /// Möller and Trumbore's test: the lanes hit and those met from the front, then distances and barycentric coordinates. Those are arrays, as indexing a vector is a jump.
    #[inline(always)]
    fn meet(&self, origin: [Vec4; 3], direction: [Vec4; 3], reach: f32) -> (u32, u32, [[f32; 4]; 3]) {
        let across = cross(direction, self.edges[1]);
        let scale = Vec4::ONE / dot(self.edges[0], across);
        let offset = [origin[0] - self.corner[0], origin[1] - self.corner[1], origin[2] - self.corner[2]];
        let along = cross(offset, self.edges[0]);
        let (u, v) = (dot(offset, across) * scale, dot(direction, along) * scale);
        let distance = dot(self.edges[1], along) * scale;
        let inside = u.min(v).cmpge(Vec4::splat(-OVERLAP)) & (u + v).cmple(Vec4::splat(1.0 + OVERLAP));
        let is_hit = inside & distance.cmpgt(Vec4::ZERO) & distance.cmplt(Vec4::splat(reach));
        (
            is_hit.bitmask(),
            scale.cmpgt(Vec4::ZERO).bitmask(),
            [distance.to_array(), u.to_array(), v.to_array()],
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_testing_every_triangle_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = |size: f32| (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5) * size;
        let corners: Vec<[Vec3; 3]> = (0..500)
            .map(|index| {
                let (center, size) = (point(10.0), if index % 50 == 0 { 12.0 } else { 1.5 });
                [center + point(size), center + point(size), center + point(size)]
            })
            .collect();
        let bvh = TriangleBvh::new(&corners);
        let mut hits = 0;
        for _ in 0..2000 {
            let (origin, direction) = (point(10.0), point(1.0).normalize());
            let distances = corners.iter().filter_map(|&[a, b, c]| {
                let solved = glam::Mat3::from_cols(b - a, c - a, -direction).inverse() * (origin - a);
                (solved.min_element() > 0.0 && solved.x + solved.y < 1.0).then_some(solved.z)
            });
            let expected = distances.fold(100.0, f32::min);
            let found = bvh.cast::<false>(origin, direction, 100.0, false, |_| 0.0, |_| true);
            assert!((found.map_or(100.0, |intersection| intersection.distance) - expected).abs() < 1e-3);
            assert_eq!(
                bvh.cast::<true>(origin, direction, 100.0, false, |_| 0.0, |_| true).is_some(),
                found.is_some()
            );
            hits += usize::from(found.is_some());
        }
        assert!(hits > 500);
    }
}
