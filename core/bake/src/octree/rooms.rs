//! Zones for a scene that has none. A thin wall has probes that both its sides read, and each side keeps its own
//! light only if each has its own octree.

use glam::{IVec3, Vec3};
use kajo_scene::{GiVolume, Region};

use crate::space::grid::Grid;
use crate::space::lattice;
use crate::space::visibility::is_in_the_open;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// The box of a room in tracer space, and the area of its sides that are thin walls.
fn walled_box(tracer: &Tracer, room: &GiVolume, spacing_m: f32) -> Option<(Region, f32)> {
    let inner = Grid::room_box(room, tracer.origin);
    let (mut walled, mut thin_m2, mut all_m2) = (inner, 0.0, 0.0);
    for (axis, sign) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let out = inner.rotation * Vec3::AXES[axis] * sign;
        let is_thin = |step: &IVec3| {
            let mut local = 0.4 * step.as_vec3();
            local[axis] = sign;
            let on_wall = inner.center + inner.rotation * (local * inner.half_size_m);
            let beyond = on_wall + out * TUNING.zones.thin_wall_spacings * spacing_m;
            !tracer.is_clear(on_wall - out * TUNING.zones.stand_off_m, out, 2.0 * TUNING.zones.stand_off_m)
                && is_in_the_open(tracer, beyond, spacing_m)
        };
        let across = 2 * (IVec3::ONE - IVec3::AXES[axis]);
        let area_m2 = 4.0 * inner.half_size_m.element_product() / inner.half_size_m[axis];
        thin_m2 += area_m2 * lattice(-across, across).filter(is_thin).count() as f32 / 25.0;
        all_m2 += area_m2;

        // A fitted face is feathered through its wall. A box that ended past a sheet would light its far side.
        let face = room.hulls[0].faces.iter().find(|face| face.normal.dot(out) > 0.99);
        let depth_m = face.map_or(0.0, |face| {
            (0.5 * (face.feather_m - TUNING.cubes.past_wall_m)).min(TUNING.zones.max_wall_depth_m)
        });
        walled.center += 0.5 * depth_m * out;
        walled.half_size_m[axis] += 0.5 * depth_m;
    }
    (thin_m2 > TUNING.zones.min_thin_share * all_m2).then_some((walled, thin_m2))
}

/// The boxes of the fitted rooms that have the most thin walls, in tracer space.
pub(super) fn thin_walled(tracer: &Tracer, rooms: &[GiVolume], spacing_m: f32) -> Vec<Region> {
    let mut boxes: Vec<(Region, f32)> =
        rooms.iter().filter_map(|room| walled_box(tracer, room, spacing_m)).collect();
    boxes.sort_by(|a, b| b.1.total_cmp(&a.1));
    boxes.into_iter().take(TUNING.zones.max_fitted).map(|(region, _)| region).collect()
}
