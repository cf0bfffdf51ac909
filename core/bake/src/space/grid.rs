//! A volume's cubes: where each is sampled, and how those that are not are filled in.

use glam::{IVec3, Mat3, Quat, UVec3, Vec3, Vec4};
use kajo_gi::layout::Frame;
use kajo_gi::layout::volumes::{AmbientCube, LONGEST_SIDE};
use kajo_scene::{Bounds, Face, GiVolume, Hull, Region};

use super::clipping::ClippedTriangle;
use super::lattice;
use super::validity::{cube_directions, is_valid_probe, relocate};
use super::visibility::{is_in_the_open, openness};
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// In the space of the origin that it is made with.
pub(crate) struct Grid {
    pub rotation: Quat,
    pub first: Vec3,
    pub spacing_m: Vec3,
    pub size: UVec3,
    /// The added hulls, less their walls and a margin.
    cores: Vec<Hull>,
    origin: Vec3,
    indoor_share: f32,
}

/// Turns X to the first face's normal, and Y towards the next that is across it.
pub(crate) fn axes_of(faces: &[Face]) -> Quat {
    let x = faces.first().map_or(Vec3::X, |face| face.normal);
    let mut others = faces.iter().map(|face| face.normal).chain(Vec3::AXES);
    let y = others
        .find(|other| other.dot(x).abs() < 0.7)
        .unwrap_or(Vec3::Y)
        .reject_from_normalized(x)
        .normalize();
    Quat::from_mat3(&Mat3::from_cols(x, y, x.cross(y))).normalize()
}

fn extent_of(hulls: &[Hull], rotation: Quat, origin: Vec3) -> Bounds {
    Bounds::around(hulls.iter().flat_map(Hull::corners).map(|at| rotation.conjugate() * (at - origin)))
}

impl Grid {
    /// A hull whose faces have moved in through their walls, and `margin_m` further.
    pub(crate) fn inside_walls(hull: &Hull, margin_m: f32) -> Hull {
        let mut inner = hull.clone();
        for face in &mut inner.faces {
            face.point -= face.normal * (face.feather_m.min(TUNING.cubes.max_wall_m) + margin_m);
        }
        inner
    }

    fn cores(volume: &GiVolume, margin_m: f32) -> Vec<Hull> {
        let core = |hull: &Hull| {
            let core = Self::inside_walls(hull, margin_m);
            if core.validate().is_ok() { core } else { hull.clone() }
        };
        volume.hulls.iter().filter(|hull| !hull.subtracts).map(core).collect()
    }

    /// The box around the inner sides of a volume's walls. It holds sharp corners, which the cubes stay far from.
    pub(crate) fn room_box(volume: &GiVolume, origin: Vec3) -> Region {
        let rotation = axes_of(&volume.hulls[0].faces);
        let extent = extent_of(&Self::cores(volume, 0.0), rotation, origin);
        Region { center: rotation * extent.center(), half_size_m: 0.5 * extent.size(), rotation }
    }

    pub(crate) fn new(volume: &GiVolume, origin: Vec3) -> Self {
        let (cores, rotation) = (Self::cores(volume, TUNING.cubes.margin_m), axes_of(&volume.hulls[0].faces));
        let extent = extent_of(&cores, rotation, origin);
        let steps = (extent.size() / volume.voxel_m - 0.01)
            .ceil()
            .clamp(Vec3::ONE, Vec3::splat(LONGEST_SIDE as f32 - 1.0));
        let spacing_m = (extent.size() / steps).max(Vec3::splat(1e-3));
        let indoor_share = TUNING.cubes.indoor_shares[usize::from(volume.overrides)];
        Self {
            indoor_share,
            rotation,
            first: rotation * extent.min,
            spacing_m,
            size: steps.as_uvec3() + 1,
            cores,
            origin,
        }
    }

    pub(crate) fn frame(&self) -> Frame {
        Frame::new(self.rotation, self.first)
    }

    /// The box from the first cube to the last.
    pub(crate) fn region(&self) -> Region {
        let half_size_m = 0.5 * self.spacing_m * (self.size - 1).as_vec3();
        Region { center: self.first + self.rotation * half_size_m, half_size_m, rotation: self.rotation }
    }

    /// X fastest.
    pub(crate) fn cubes(&self) -> impl Iterator<Item = IVec3> {
        lattice(IVec3::ZERO, self.size.as_ivec3() - 1)
    }

    pub(crate) fn position(&self, cube: IVec3) -> Vec3 {
        self.first + self.rotation * (cube.as_vec3() * self.spacing_m)
    }

    /// The nearest point of a core, roughly.
    fn pulled_in(&self, point: Vec3) -> Vec3 {
        let into = |core: &Hull| {
            let press = |at: Vec3, face: &Face| at + face.normal * face.depth_m(at).min(0.0);
            core.faces.iter().cycle().take(3 * core.faces.len()).fold(point + self.origin, press)
                - self.origin
        };
        let nearest =
            self.cores.iter().map(into).min_by(|a, b| a.distance(point).total_cmp(&b.distance(point)));
        nearest.unwrap_or(point)
    }

    /// A place just through a wall from an outdoor centre, whose surfaces read its cube. The cube is sampled there
    /// instead, as daylight that leaks in shows far more than shade that leaks out.
    fn indoors_behind(&self, tracer: &Tracer, center: Vec3, is_read: impl Fn(Vec3) -> bool) -> Option<Vec3> {
        let (voxel_m, mut behind) = (self.spacing_m.max_element(), Vec::new());
        for direction in cube_directions() {
            let (mut from, mut left_m) = (center, voxel_m / direction.abs().max_element());
            // A wall may have several layers.
            for _ in 0..3 {
                let Some(hit) = tracer.cast(from, direction, left_m) else { break };
                (from, left_m) = (hit.start(direction), left_m - hit.distance());
                behind.extend(
                    Some(from - hit.normal * 2.0 * TUNING.cubes.min_clearance_m)
                        .filter(|&point| is_read(point)),
                );
            }
        }
        let own = Some(center).filter(|_| !behind.is_empty()).map(|center| openness(tracer, center));
        let max = self.indoor_share * own.filter(|&own| own > TUNING.cubes.outdoor_openness)?;
        behind.sort_by(|a, b| a.distance_squared(center).total_cmp(&b.distance_squared(center)));
        behind
            .into_iter()
            .find(|&point| is_in_the_open(tracer, point, voxel_m) && openness(tracer, point) < max)
    }

    /// Where a cube is sampled: inside the shape, out of solids, and clear of surfaces. `None` if it is filled
    /// in from its neighbours. `is_read` says whether lookups at a point read this volume.
    pub(crate) fn center(
        &self,
        tracer: &Tracer,
        cube: IVec3,
        is_read: impl Fn(Vec3) -> bool,
    ) -> Option<Vec3> {
        let (home, voxel_m) = (self.position(cube), self.spacing_m.max_element());
        let mut center = Some(self.pulled_in(home)).filter(|center| center.distance(home) < 2.0 * voxel_m)?;
        let is_between = ((cube & 1).cmpeq(IVec3::ONE) & cube.cmplt(self.size.as_ivec3() - 1)).any();
        let around = Bounds {
            min: center - TUNING.cubes.empty_reach * voxel_m,
            max: center + TUNING.cubes.empty_reach * voxel_m,
        };
        if is_between && tracer.near(around).all(|triangle| ClippedTriangle::new(&triangle, around).is_none())
        {
            return None;
        }
        if !is_valid_probe(tracer, center, voxel_m) {
            center = relocate(tracer, center, voxel_m)?;
        }
        center = self.indoors_behind(tracer, center, &is_read).unwrap_or(center);
        let nearest = |from: Vec3, reach_m: f32| {
            let hits = cube_directions().filter_map(|direction| tracer.cast(from, direction, reach_m));
            hits.min_by(|a, b| a.distance().total_cmp(&b.distance()))
        };
        let clearance_m = (TUNING.cubes.clearance * voxel_m).min(0.15);
        for _ in 0..3 {
            let Some(hit) = nearest(center, clearance_m) else { break };
            let room_m =
                tracer.cast(center, hit.normal, 2.0 * clearance_m).map_or(f32::MAX, |far| far.distance());
            center += hit.normal * (clearance_m - hit.distance()).min(0.4 * room_m);
        }
        (is_read(center) && nearest(center, TUNING.cubes.min_clearance_m).is_none()).then_some(center)
    }

    /// Gives each cube that has no light the mean of its neighbours', spreading out from those that have.
    pub(crate) fn filled_in(&self, mut cubes: Vec<Option<AmbientCube>>) -> Vec<AmbientCube> {
        let size = self.size.as_ivec3();
        let index = |at: IVec3| (at.x + size.x * (at.y + size.y * at.z)) as usize;
        let mut missing: Vec<IVec3> = self.cubes().filter(|&at| cubes[index(at)].is_none()).collect();
        loop {
            let from_neighbours = |&at: &IVec3| {
                let beside = IVec3::AXES.into_iter().flat_map(|axis| [at - axis, at + axis]);
                let inside = beside.filter(|other| other.cmpge(IVec3::ZERO).all() && other.cmplt(size).all());
                let mut sums = [Vec4::ZERO; 6];
                for cube in inside.filter_map(|other| cubes[index(other)]) {
                    (0..6).for_each(|side| sums[side] += cube[side].extend(1.0));
                }
                (sums[0].w > 0.0).then(|| (index(at), sums.map(|sum| sum.truncate() / sum.w)))
            };
            let found: Vec<_> = missing.iter().filter_map(from_neighbours).collect();
            if found.is_empty() {
                return cubes.into_iter().map(Option::unwrap_or_default).collect();
            }
            found.into_iter().for_each(|(at, cube)| cubes[at] = Some(cube));
            missing.retain(|&at| cubes[index(at)].is_none());
        }
    }
}
