//! What shapes a bake: volumes, hints, the octree's portals, and placed reflection probes.

use std::ffi::c_char;

use kajo::scene::{GiVolume, Hull, PlacedProbe, Portal, ProbeEffect, ProbeHint, Scene};

use crate::abi::*;
use crate::error::{Outcome, invalid};
use crate::hulls::{KajoHull, read_hull};
use crate::parts::KajoHandle;
use crate::places::KajoRegion;
use crate::scenes::baked_instances;
use crate::world::{Object, Objects, stale};

/// Probes inside are at most spacing_m apart, even in empty space.
pub const KAJO_HINT_SPACING: u32 = 0;
/// For the octree, as are the next two: probes that can light anything inside take their light from inside.
pub const KAJO_HINT_ATTRACT: u32 = 1;
/// Probes inside take their light from just outside.
pub const KAJO_HINT_REPEL: u32 = 2;
/// The light of probes inside is multiplied by tint.
pub const KAJO_HINT_TINT: u32 = 3;
/// For the tree, as is the next: the box is a black solid that only the bake sees.
pub const KAJO_HINT_BLOCK: u32 = 4;
/// The box is light-tight: probes inside it light only what is inside, and the others only what is outside.
pub const KAJO_HINT_ROOM: u32 = 5;

/// A grid of ambient cubes, and the shape that it lights.
#[repr(C)]
pub struct KajoGiVolume {
    /// Its sizeof.
    pub struct_size: usize,
    /// What errors call it. It may be null.
    pub name: *const c_char,
    /// Pointers to its hulls, in order. The first must be added, and the grid is square with its first faces.
    pub hulls: *const *const KajoHull,
    /// 1 to 32.
    pub hull_count: u32,
    /// The distance between cubes, 0.05 to 64. Zero is 0.5.
    pub voxel_m: f32,
    /// An instance that it moves with, or zero.
    pub instance: KajoHandle,
    /// Whether it hides the volumes that do not. Volumes of one kind blend.
    pub overrides: VkBool32,
}

/// What happens to the probes in a box.
#[repr(C)]
pub struct KajoProbeHint {
    /// Its sizeof.
    pub struct_size: usize,
    /// The box.
    pub region: KajoRegion,
    /// A KAJO_HINT_ value.
    pub effect: u32,
    /// For KAJO_HINT_SPACING, 0.06 to 64.
    pub spacing_m: f32,
    /// For KAJO_HINT_TINT, 0 to 100.
    pub tint: [f32; 3],
}

/// A reflection probe that is placed by hand.
#[repr(C)]
pub struct KajoReflectionProbe {
    /// Its sizeof.
    pub struct_size: usize,
    /// Where it is captured from, inside the parallax box.
    pub position: [f32; 3],
    /// It serves the surfaces in this box. Where boxes overlap, the smallest comes first.
    pub influence: KajoRegion,
    /// What it shows is taken to lie on this box.
    pub parallax: KajoRegion,
    /// How far outside its influence it fades out, 0.001 to 100. Zero is 0.1.
    pub feather_m: f32,
}

/// What shapes a bake. Each method reads its own part, and all read the reflection probes.
/// An array may be null if its count is zero.
#[repr(C)]
pub struct KajoGiLayout {
    /// Its sizeof.
    pub struct_size: usize,
    /// Pointers to at most 256. With none, the bake of volumes fits them to the rooms.
    pub volumes: *const *const KajoGiVolume,
    /// Pointers to hints for the tree and the octree.
    pub hints: *const *const KajoProbeHint,
    /// Openings at which the octrees of two zones blend. Each box's Z runs through its opening.
    pub portals: *const KajoRegion,
    /// Instances, such as doors, that take the octree's light from the zones on both their sides.
    pub straddling: *const KajoHandle,
    /// Pointers to at most 32.
    pub reflection_probes: *const *const KajoReflectionProbe,
    /// The length of volumes.
    pub volume_count: u32,
    /// The length of hints.
    pub hint_count: u32,
    /// The length of portals.
    pub portal_count: u32,
    /// The length of straddling.
    pub straddling_count: u32,
    /// The length of reflection_probes.
    pub reflection_probe_count: u32,
}

growable!(
    KajoGiVolume up to overrides,
    KajoProbeHint up to tint,
    KajoReflectionProbe up to feather_m,
    KajoGiLayout up to reflection_probe_count
);

/// An instance's index in the scene that a bake reads.
fn index_of(objects: &Objects, handle: KajoHandle) -> Outcome<usize> {
    let index = baked_instances(objects).iter().position(|instance| instance.0 == handle);
    index
        .filter(|_| matches!(objects.all[&handle], Object::Instance(..)))
        .ok_or_else(|| stale(handle, "instance"))
}

unsafe fn read_volume(given: *const KajoGiVolume, objects: &Objects) -> Outcome<GiVolume> {
    let given = read(given)?;
    let mut volume = GiVolume::new(text(given.name), Hull::new(Vec::new()));
    let hulls = list("hulls", given.hulls, given.hull_count as usize)?;
    volume.hulls = hulls.iter().map(|&hull| read_hull(hull)).collect::<Outcome<_>>()?;
    volume.voxel_m = if given.voxel_m == 0.0 { volume.voxel_m } else { given.voxel_m };
    volume.overrides = given.overrides != 0;
    volume.instance = (given.instance != 0).then(|| index_of(objects, given.instance)).transpose()?;
    Ok(volume)
}

unsafe fn read_hint(given: *const KajoProbeHint) -> Outcome<ProbeHint> {
    let given = read(given)?;
    let effect = match given.effect {
        KAJO_HINT_SPACING => ProbeEffect::SpacingM(given.spacing_m),
        KAJO_HINT_ATTRACT => ProbeEffect::Attract,
        KAJO_HINT_REPEL => ProbeEffect::Repel,
        KAJO_HINT_TINT => ProbeEffect::Tint(given.tint.into()),
        KAJO_HINT_BLOCK => ProbeEffect::Block,
        KAJO_HINT_ROOM => ProbeEffect::Room,
        other => return Err(invalid(format!("a hint's effect is {other}, which is no KAJO_HINT_ value"))),
    };
    Ok(ProbeHint::new(given.region.read(), effect))
}

unsafe fn read_probe(given: *const KajoReflectionProbe) -> Outcome<PlacedProbe> {
    let given = read(given)?;
    let mut probe = PlacedProbe::new(given.influence.read());
    (probe.position, probe.parallax) = (given.position.into(), given.parallax.read());
    probe.feather_m = if given.feather_m == 0.0 { probe.feather_m } else { given.feather_m };
    Ok(probe)
}

/// Adds to the layout that `scene`, which is that of `objects`, has from its files. The bake checks the values.
pub(crate) unsafe fn add_layout(scene: &mut Scene, objects: &Objects, given: *const KajoGiLayout) -> Outcome {
    if given.is_null() {
        return Ok(());
    }
    let (given, layout) = (read(given)?, &mut scene.gi);
    for &volume in list("volumes", given.volumes, given.volume_count as usize)? {
        layout.volumes.push(read_volume(volume, objects)?);
    }
    for &hint in list("hints", given.hints, given.hint_count as usize)? {
        layout.hints.push(read_hint(hint)?);
    }
    let portals = list("portals", given.portals, given.portal_count as usize)?;
    layout.portals.extend(portals.iter().map(|region| Portal::new(region.read())));
    for &handle in list("straddling", given.straddling, given.straddling_count as usize)? {
        layout.straddling.push(index_of(objects, handle)?);
    }
    for &probe in list("reflection_probes", given.reflection_probes, given.reflection_probe_count as usize)? {
        layout.reflection_probes.push(read_probe(probe)?);
    }
    Ok(())
}
