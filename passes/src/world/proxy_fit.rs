//! Fits a few boxes to a mesh, to stand in for it in live GI.
//!
//! The mesh is put into voxels within its tightest box, and those are split where their cross-section changes most.

use std::f32::consts::FRAC_PI_2;
use std::sync::OnceLock;

use glam::{Mat3, Quat, UVec3, Vec3};
use kajo_scene::{Bounds, Mesh, Region};

const SIDE: u32 = 16;
pub(super) const MAX_BOXES: usize = 6;
/// Of a mesh with more triangles, only points are kept.
const MAX_TRIANGLES: usize = 1024;
const POINT_COUNT: usize = 4096;
/// A box that is this full is not split, and one whose outline is this full may shut an opening, so it keeps its size.
const FULL: f32 = 0.9;
/// Each further box must take this share off the volume.
const BOX_COST: f32 = 0.06;

/// What is kept of a mesh until its boxes are first needed, which for most is never.
pub(super) struct ProxyFit {
    triangles: Vec<[Vec3; 3]>,
    points: Vec<Vec3>,
    volume: f32,
    boxes: OnceLock<Vec<Region>>,
}

fn double_area([a, b, c]: &[Vec3; 3]) -> f32 {
    (b - a).cross(c - a).length()
}

impl ProxyFit {
    pub(super) fn new(mesh: &Mesh) -> Self {
        let corners =
            |indices: &[u32]| [0, 1, 2].map(|corner| mesh.vertices[indices[corner] as usize].position);
        let (all, center) = (mesh.indices.chunks_exact(3).map(corners), mesh.bounds().center());
        let volume =
            all.clone().map(|[a, b, c]| (a - center).dot((b - center).cross(c - center))).sum::<f32>() / 6.0;
        let mut fit = Self { triangles: Vec::new(), points: Vec::new(), volume, boxes: OnceLock::new() };
        if all.len() <= MAX_TRIANGLES {
            fit.triangles.extend(all);
            return fit;
        }
        let per_area = POINT_COUNT as f32 / all.clone().map(|triangle| double_area(&triangle)).sum::<f32>();
        let mut owed = 0.0;
        for triangle @ [a, b, c] in all {
            let count = double_area(&triangle) * per_area;
            // A large triangle is kept whole, so that a door with a detailed handle keeps its edges.
            if count > 16.0 {
                fit.triangles.push(triangle);
                continue;
            }
            owed += count;
            while owed >= 1.0 {
                let [u, v] = [0.754_877_7, 0.569_840_3].map(|step| (step * fit.points.len() as f32).fract());
                fit.points.push(a.lerp(b.lerp(c, v), u.sqrt()));
                owed -= 1.0;
            }
        }
        fit
    }

    /// In the mesh's own space.
    pub(super) fn boxes(&self) -> &[Region] {
        self.boxes.get_or_init(|| self.fit())
    }

    fn bounds_in(&self, rotation: Quat) -> Bounds {
        let points = self.triangles.as_flattened().iter().chain(&self.points);
        Bounds::around(points.map(|&point| rotation.conjugate() * point))
    }

    /// The mesh's own axes, those turned about Y, or those of its largest triangle: whichever give the least area.
    fn tightest_rotation(&self) -> Quat {
        let largest = self.triangles.iter().max_by(|a, b| double_area(a).total_cmp(&double_area(b)));
        let of_largest = largest.into_iter().flat_map(|&[a, b, c]| {
            [b - a, c - b, a - c].into_iter().filter_map(move |edge| {
                let (edge, normal) = (edge.try_normalize()?, (b - a).cross(c - a).try_normalize()?);
                Some(Quat::from_mat3(&Mat3::from_cols(edge, normal.cross(edge), normal)).normalize())
            })
        });
        let area = |&rotation: &Quat| {
            let size = self.bounds_in(rotation).size();
            size.dot(Vec3::new(size.y, size.z, size.x))
        };
        let turned = (0..8).map(|step| Quat::from_rotation_y(FRAC_PI_2 * step as f32 / 8.0));
        turned.chain(of_largest).min_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or_default()
    }

    /// The voxels that hold the surface. Points are mapped to 0 to 1 by `place`.
    fn surface_voxels(&self, place: impl Fn(Vec3) -> Vec3) -> Vec<bool> {
        let mut filled = vec![false; SIDE.pow(3) as usize];
        let mut mark = |point: Vec3| {
            filled[index_of((point * SIDE as f32).as_uvec3().min(UVec3::splat(SIDE - 1)))] = true
        };
        self.points.iter().for_each(|&point| mark(place(point)));
        for [a, b, c] in self.triangles.iter().map(|triangle| triangle.map(&place)) {
            let steps = (2.0 * SIDE as f32 * Bounds::around([a, b, c]).size().max_element()).ceil().max(1.0);
            for (u, v) in (0..=steps as u32).flat_map(|u| (0..=steps as u32 - u).map(move |v| (u, v))) {
                mark(a + (b - a) * (u as f32 / steps) + (c - a) * (v as f32 / steps));
            }
        }
        filled
    }

    fn fit(&self) -> Vec<Region> {
        let rotation = self.tightest_rotation();
        let bounds = self.bounds_in(rotation);
        if bounds.is_empty() || !bounds.size().is_finite() {
            return Vec::new();
        }
        let size = bounds.size().max(Vec3::splat(1e-3 * bounds.size().max_element() + 1e-9));
        let surface = self.surface_voxels(|point| (rotation.conjugate() * point - bounds.min) / size);
        let hull = Vec::from_iter(all_voxels().filter(|&voxel| is_enclosed(&surface, voxel)));
        // A room holds far less than its hull does, and light must still get around inside it.
        let is_hollow = self.volume < 0.3 * size.element_product() * hull.len() as f32 / SIDE.pow(3) as f32;
        let voxels = Vec::from_iter(hull.into_iter().filter(|&voxel| !is_hollow || surface[index_of(voxel)]));
        let region = |part: &Part| {
            let [low, high] =
                [part.low, part.high + 1].map(|end| bounds.min + size * end.as_vec3() / SIDE as f32);
            Region {
                center: rotation * low.midpoint(high),
                half_size_m: 0.5 * (high - low) * part.shrinking(),
                rotation,
            }
        };
        best_split(Part::new(voxels)).iter().map(region).collect()
    }
}

fn index_of(voxel: UVec3) -> usize {
    voxel.dot(UVec3::new(1, SIDE, SIDE * SIDE)) as usize
}

fn all_voxels() -> impl Iterator<Item = UVec3> {
    (0..SIDE.pow(3)).map(|index| UVec3::new(index % SIDE, index / SIDE % SIDE, index / (SIDE * SIDE)))
}

/// Whether it has the surface on both sides along at least two axes, which allows for an open bottom or a hole.
fn is_enclosed(surface: &[bool], voxel: UVec3) -> bool {
    let is_between = |&axis: &usize| {
        let is_filled =
            |at: u32| surface[index_of(voxel - UVec3::AXES[axis] * voxel[axis] + UVec3::AXES[axis] * at)];
        (0..=voxel[axis]).any(is_filled) && (voxel[axis]..SIDE).any(is_filled)
    };
    let hides = |&axis: &usize| {
        (0..SIDE)
            .any(|at| surface[index_of(voxel - UVec3::AXES[axis] * voxel[axis] + UVec3::AXES[axis] * at)])
    };
    (0..3).filter(is_between).count() >= 2 && (0..3).all(|axis| hides(&axis))
}

/// Some voxels, and the box around them.
#[derive(Clone)]
struct Part {
    voxels: Vec<UVec3>,
    low: UVec3,
    high: UVec3,
}

impl Part {
    fn new(voxels: Vec<UVec3>) -> Self {
        let (low, high) = (
            voxels.iter().fold(UVec3::MAX, |a, &b| a.min(b)),
            voxels.iter().fold(UVec3::ZERO, |a, &b| a.max(b)),
        );
        Self { low: low.min(high), high, voxels }
    }

    fn size(&self) -> UVec3 {
        self.high + 1 - self.low
    }

    fn empty_voxels(&self) -> u32 {
        self.size().element_product() - self.voxels.len() as u32
    }

    /// Where the count of voxels changes most from one slice to the next.
    fn halves(&self) -> [Self; 2] {
        let step = |axis: usize, at: u32| {
            let count = |at: u32| self.voxels.iter().filter(|voxel| voxel[axis] == at).count() as u32;
            // Ties go to the middle.
            let off_middle = (2 * at + 1).abs_diff(self.low[axis] + self.high[axis]);
            (count(at).abs_diff(count(at + 1)) * self.size()[axis], std::cmp::Reverse(off_middle))
        };
        let cuts = (0..3).flat_map(|axis| (self.low[axis]..self.high[axis]).map(move |at| (axis, at)));
        let (axis, at) = cuts.max_by_key(|&(axis, at)| step(axis, at)).unwrap_or_default();
        let (low, high) = self.voxels.iter().partition(|voxel| voxel[axis] <= at);
        [low, high].map(Self::new)
    }

    /// What gives the box about as much outline as its voxels have.
    fn shrinking(&self) -> f32 {
        let outline = |axis: usize| {
            let mut seen = Vec::from_iter(
                self.voxels.iter().map(|&voxel| index_of(voxel - UVec3::AXES[axis] * voxel[axis])),
            );
            seen.sort_unstable();
            seen.dedup();
            seen.len() as f32 * self.size()[axis] as f32 / self.size().element_product() as f32
        };
        let outlines = Vec3::from([0, 1, 2].map(outline));
        if outlines.max_element() >= FULL { 1.0 } else { (outlines.element_sum() / 3.0).sqrt() }
    }
}

/// It goes on past a split that gains nothing, as a wall with a doorway needs two before one does.
fn best_split(whole: Part) -> Vec<Part> {
    let cost = |parts: &[Part]| {
        parts.iter().map(|part| part.size().element_product() as f32).sum::<f32>()
            * (1.0 + BOX_COST).powi(parts.len() as i32)
    };
    let (mut parts, mut best) = (vec![whole.clone()], vec![whole]);
    while parts.len() < MAX_BOXES {
        parts.sort_by_key(Part::empty_voxels);
        let is_loose =
            |part: &mut Part| (part.voxels.len() as f32) < FULL * part.size().element_product() as f32;
        let Some(loosest) = parts.pop_if(is_loose) else { break };
        parts.extend(loosest.halves().into_iter().filter(|part| !part.voxels.is_empty()));
        if cost(&parts) < cost(&best) {
            best.clone_from(&parts);
        }
        if loosest.voxels.is_empty() {
            break;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::shapes::{cuboid, sphere};

    fn joined(parts: &[Mesh], rotation: Quat) -> Mesh {
        let mut mesh = Mesh::new("joined", Vec::new(), Vec::new());
        for part in parts {
            mesh.indices.extend(part.indices.iter().map(|index| index + mesh.vertices.len() as u32));
            mesh.vertices.extend(&part.vertices);
        }
        mesh.vertices.iter_mut().for_each(|vertex| vertex.position = rotation * vertex.position);
        mesh
    }

    fn holds(fit: &ProxyFit, point: Vec3) -> bool {
        fit.boxes().iter().any(|region| region.depth_m(point) >= -1e-4)
    }

    #[test]
    fn a_turned_door_is_one_box_of_its_own_size() {
        let (half_size, turn) =
            (Vec3::new(0.5, 1.05, 0.02), Quat::from_scaled_axis(Vec3::new(0.2, 0.5, -0.1)));
        let fit = ProxyFit::new(&joined(&[cuboid(Vec3::Y, half_size)], turn));
        let [region] = fit.boxes() else { panic!("{:?}", fit.boxes()) };
        assert!(region.center.abs_diff_eq(turn * Vec3::Y, 1e-4));
        assert!((region.half_size_m.element_product() / half_size.element_product() - 1.0).abs() < 1e-2);
    }

    #[test]
    fn a_wall_keeps_its_doorway_and_has_no_other_gap() {
        let piece = |x: f32, y: f32, half_x: f32, half_y: f32| {
            cuboid(Vec3::new(x, y, 0.0), Vec3::new(half_x, half_y, 0.1))
        };
        let turn = Quat::from_rotation_y(0.4);
        let fit = ProxyFit::new(&joined(
            &[piece(-1.3, 1.5, 0.7, 1.5), piece(1.3, 1.5, 0.7, 1.5), piece(0.0, 2.6, 0.6, 0.4)],
            turn,
        ));
        for (x, y) in (-19..=19).flat_map(|x| (1..30).map(move |y| (0.1 * x as f32, 0.1 * y as f32))) {
            let is_held = holds(&fit, turn * Vec3::new(x, y, 0.0));
            assert!(is_held || (x.abs() < 0.65 && y < 2.25), "a gap at {x}, {y}");
            assert!(!is_held || x.abs() > 0.3 || y > 1.9, "the doorway is shut at {x}, {y}");
        }
    }

    #[test]
    fn a_ball_is_one_box_with_about_its_outline_and_a_room_stays_hollow() {
        let fit = ProxyFit::new(&sphere(Vec3::ZERO, 1.0));
        let [region] = fit.boxes() else { panic!("{:?}", fit.boxes()) };
        assert!(region.half_size_m.abs_diff_eq(Vec3::splat(0.886), 0.07), "{region:?}");

        let wall =
            |(axis, side): (usize, f32)| cuboid(Vec3::AXES[axis] * side, 1.0 - 0.97 * Vec3::AXES[axis]);
        let walls = Vec::from_iter((0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).map(wall));
        let fit = ProxyFit::new(&joined(&walls, Quat::IDENTITY));
        assert!(
            !holds(&fit, Vec3::ZERO)
                && Vec3::AXES.iter().all(|&axis| holds(&fit, axis) && holds(&fit, -axis))
        );
    }
}
