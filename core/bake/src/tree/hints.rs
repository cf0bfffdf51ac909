//! What an artist's hints do to the tree: denser probes, blockers and light-tight rooms.

use std::borrow::Cow;

use glam::{Affine3A, Vec3, Vec4};
use kajo_scene::{Bounds, Material, Mesh, ProbeEffect, ProbeHint, Region, Scene, Vertex};

use crate::space::intersection;
use crate::trace::Tracer;

/// Those that the tree reads, and that reach into `bounds`.
pub(crate) fn hints_in(scene: &Scene, bounds: Bounds) -> Vec<ProbeHint> {
    let is_read = |hint: &&ProbeHint| {
        matches!(hint.effect, ProbeEffect::SpacingM(_) | ProbeEffect::Block | ProbeEffect::Room)
            && !intersection(hint.region.bounds(), bounds).is_empty()
    };
    scene.gi.hints.iter().filter(is_read).copied().collect()
}

fn unit_cube() -> Mesh {
    let mut mesh = Mesh::new("blocker", Vec::new(), Vec::new());
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3]);
        let corner = |[s, t]: [f32; 2]| Vertex::new((out + u * s) * side + v * t, out * side, [0.0; 2]);
        mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|index| index + mesh.vertices.len() as u32));
        mesh.vertices.extend([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner));
    }
    mesh
}

/// The scene with a black box for each blocker, after its own instances.
pub(crate) fn with_blockers<'s>(scene: &'s Scene, hints: &[ProbeHint]) -> Cow<'s, Scene> {
    let mut scene = Cow::Borrowed(scene);
    for hint in hints.iter().filter(|hint| hint.effect == ProbeEffect::Block) {
        let Region { center, half_size_m, rotation } = hint.region;
        let placement = Affine3A::from_scale_rotation_translation(half_size_m, rotation, center);
        scene.to_mut().add(unit_cube(), Material::lambert(Vec3::ZERO), placement);
    }
    scene
}

/// In tracer space.
fn regions<'t>(
    tracer: &'t Tracer,
    is_wanted: impl Fn(ProbeEffect) -> bool + 't,
) -> impl Iterator<Item = Region> + 't {
    let wanted = tracer.scene.gi.hints.iter().filter(move |hint| is_wanted(hint.effect));
    wanted.map(|hint| Region { center: hint.region.center - tracer.origin, ..hint.region })
}

/// Whether a voxel may reach into a box that asks for probes closer than `spacing_m`.
pub(super) fn asks_for_finer(tracer: &Tracer, voxel: Bounds, spacing_m: f32) -> bool {
    let is_finer = move |effect| matches!(effect, ProbeEffect::SpacingM(asked_m) if asked_m < spacing_m);
    regions(tracer, is_finer).any(|region| {
        region.depth_m(voxel.center()) > -0.5 * voxel.size().length()
            && !intersection(region.bounds(), voxel).is_empty()
    })
}

/// The planes that keep a probe to its own side of the rooms' faces, nearest first. They are in voxels from `home`.
pub(super) fn room_planes(tracer: &Tracer, home: Vec3, position: Vec3, side_m: f32) -> Vec<Vec4> {
    let mut planes = Vec::new();
    for room in regions(tracer, |effect| effect == ProbeEffect::Room) {
        let inward = |face: usize| {
            let normal = room.rotation * Vec3::AXES[face / 2] * [1.0, -1.0][face % 2];
            normal.extend((normal.dot(home - room.center) + room.half_size_m[face / 2]) / side_m)
        };
        let faces = (0..6).map(inward);
        let at_probe = |plane: &Vec4| plane.dot(((position - home) / side_m).extend(1.0));
        // Its light reaches one voxel along each axis.
        let reach = |plane: &Vec4| plane.truncate().abs().element_sum();
        if room.depth_m(position) >= 0.0 {
            planes.extend(faces.filter(|plane| plane.w < reach(plane)));
        } else if faces.clone().all(|plane| plane.w > -reach(&plane)) {
            planes.extend(faces.min_by(|a, b| at_probe(a).total_cmp(&at_probe(b))).map(|plane| -plane));
        }
    }
    planes.sort_by(|a, b| a.w.total_cmp(&b.w));
    planes
}
