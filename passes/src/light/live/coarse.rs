//! Where a cell's surfaces have only coarse probes, as open ground has. There a proxy's shade is found for each pixel.

use std::collections::HashSet;

use glam::{IVec3, Vec3};
use kajo_gi::Cell;
use kajo_gi::layout::{CELL_M, INHERITED};

/// The tree's level of 0.5 m.
const FINE_LEVEL: usize = 2;
const CUBE_M: f32 = 2.0;
/// Past this many cubes, it is quicker to try each of the set's.
const MAX_CUBES_TRIED: i32 = 512;

/// Positions are relative to the cell's centre.
pub(super) struct CoarseSurfaces(HashSet<IVec3>);

fn cube_of(point: Vec3) -> IVec3 {
    (point / CUBE_M).floor().as_ivec3()
}

impl CoarseSurfaces {
    pub(super) fn of(cell: &Cell) -> Self {
        let is_coarse = |position: Vec3| {
            let voxel = cell.tree.voxels_at(position + 0.5 * CELL_M).nth(FINE_LEVEL);
            voxel.is_none_or(|voxel| {
                cell.tree.corners[voxel].iter().filter(|&&probe| probe == INHERITED).count() > 4
            })
        };
        let mut cubes = HashSet::new();
        for node in cell.live.nodes[..cell.live.surfels.len()].iter().filter(|node| is_coarse(node.position))
        {
            // A large surfel stands for more than its own cube, but not above or below its surface.
            let reach = (node.size_m().min(8.0) * 0.5 * (1.0 - node.normal().abs())).max(Vec3::ZERO);
            cubes.extend(cubes_between(cube_of(node.position - reach), cube_of(node.position + reach)));
        }
        Self(cubes)
    }

    pub(super) fn touch(&self, center: Vec3, radius_m: f32) -> bool {
        let is_near = |cube: &IVec3| {
            let low = cube.as_vec3() * CUBE_M;
            center.clamp(low, low + CUBE_M).distance(center) < radius_m
        };
        let [first, last] = [center - radius_m, center + radius_m]
            .map(|end| cube_of(end.clamp(Vec3::splat(-CELL_M), Vec3::splat(CELL_M))));
        match (last + 1 - first).element_product() > MAX_CUBES_TRIED {
            true => self.0.iter().any(is_near),
            false => cubes_between(first, last).any(|cube| self.0.contains(&cube) && is_near(&cube)),
        }
    }
}

fn cubes_between(first: IVec3, last: IVec3) -> impl Iterator<Item = IVec3> {
    (first.z..=last.z).flat_map(move |z| {
        (first.y..=last.y).flat_map(move |y| (first.x..=last.x).map(move |x| IVec3::new(x, y, z)))
    })
}
