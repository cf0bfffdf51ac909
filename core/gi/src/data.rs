//! A bake's arrays by method, and the check that lets shaders index them with no bounds checks.

use std::sync::Arc;

use glam::IVec3;

use crate::Cell;
use crate::layout::octree::Octree;
use crate::layout::volumes::Volume;
use crate::layout::{Capture, ProbeBox, Tree};

/// What a bake holds. Anyone can make one, but only a [`BakedGi`](crate::BakedGi) reaches the renderer, and that
/// checks it first.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum GiData {
    /// Each cell has its own tree and reflection probes.
    Tree(Vec<Cell>),
    Octree(FixedLight<Octree>),
    Volumes(FixedLight<Vec<Volume>>),
}

/// A whole scene's light, baked for given lighting.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct FixedLight<T> {
    pub light: Arc<T>,
    /// As a cell with an empty tree, which is how the file and the renderer take them.
    pub reflection_probes: Cell,
}

impl<T> FixedLight<T> {
    pub fn new(light: T, captures: Vec<Capture>, boxes: Vec<ProbeBox>) -> Self {
        let reflection_probes = Cell::new(IVec3::ZERO, [0; 32], Tree::default(), captures).with_boxes(boxes);
        Self { light: Arc::new(light), reflection_probes }
    }
}

impl<T> std::ops::Deref for FixedLight<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.light
    }
}

impl GiData {
    pub(crate) fn cells(&self) -> &[Cell] {
        match self {
            Self::Tree(cells) => cells,
            Self::Octree(FixedLight { reflection_probes, .. })
            | Self::Volumes(FixedLight { reflection_probes, .. }) => std::slice::from_ref(reflection_probes),
        }
    }

    /// The file's chunk for light that is not in cells.
    pub(crate) fn light_chunk(&self) -> Option<Vec<u8>> {
        match self {
            Self::Tree(_) => None,
            Self::Octree(octree) => Some(octree.to_bytes()),
            Self::Volumes(volumes) => Some(Volume::all_to_bytes(volumes)),
        }
    }

    /// After this, no lookup or relight reads outside an array, on the CPU or the GPU.
    pub(crate) fn check(&self) -> Result<(), String> {
        if !self.cells().is_sorted_by(|a, b| a.coordinate.to_array() < b.coordinate.to_array()) {
            return Err("it has a cell twice".into());
        }
        for cell in self.cells() {
            cell.check().map_err(|cause| format!("cell {}: {cause}", cell.coordinate))?;
        }
        Ok(match self {
            Self::Tree(_) => Ok(()),
            Self::Octree(octree) => octree.check(),
            Self::Volumes(volumes) => Volume::check_all(volumes),
        }?)
    }
}

#[cfg(test)]
mod tests {
    use bytemuck::Zeroable;
    use glam::{UVec3, Vec3};

    use super::*;
    use crate::layout::octree::{BRICK_PROBES, LightSet, OctreeZone};
    use crate::layout::volumes::VolumeHeader;
    use crate::layout::{Choice, Cluster, Probe};
    use crate::{BakedGi, GiError};

    /// `sound` is taken, and each way to spoil it is refused.
    fn only_whole<T: Clone>(sound: T, wrap: impl Fn(T) -> GiData, faults: &[fn(&mut T)]) {
        BakedGi::new([0; 32], Vec3::ZERO, wrap(sound.clone())).unwrap();
        for (index, spoil) in faults.iter().enumerate() {
            let mut spoilt = sound.clone();
            spoil(&mut spoilt);
            let made = BakedGi::new([0; 32], Vec3::ZERO, wrap(spoilt));
            assert!(matches!(made, Err(GiError::Invalid(_))), "fault {index} is taken");
        }
    }

    #[test]
    fn a_cell_whose_fields_were_changed_makes_no_bake() {
        let tree = Tree {
            root_size: UVec3::ONE,
            corners: vec![[0; 8]],
            clips: vec![[[0; 4]; 4]],
            choices: vec![Choice { probes: [0; 2], weights: [255, 0] }],
            probes: vec![Probe::default()],
            clusters: vec![Cluster { local_count: 1, ..Cluster::default() }],
            transport: vec![0; 9],
            profiles: vec![Zeroable::zeroed()],
            halfway: vec![Zeroable::zeroed()],
            ..Tree::default()
        };
        let captures = vec![Capture { reach_m: 1.0, ..Capture::zeroed() }];
        let cell = Cell::new(IVec3::ZERO, [0; 32], tree, captures).with_boxes(vec![ProbeBox::zeroed()]);
        only_whole(
            vec![cell],
            GiData::Tree,
            &[
                |cells| Arc::make_mut(&mut cells[0].tree).corners[0][3] = 1,
                |cells| Arc::make_mut(&mut cells[0].tree).root_size.x = 2,
                |cells| Arc::make_mut(&mut cells[0].tree).transport.truncate(8),
                |cells| Arc::make_mut(&mut cells[0].tree).halfway.push(Zeroable::zeroed()),
                |cells| Arc::make_mut(&mut cells[0].tree).halfway[0].mask[1] = 1,
                |cells| Arc::make_mut(&mut cells[0].tree).choices[0].probes[0] = 1,
                |cells| Arc::make_mut(&mut cells[0].boxes)[0].capture = 1,
                |cells| cells[0].boxes = vec![ProbeBox::zeroed(); 65].into(),
                |cells| cells[0].captures = Arc::default(),
                |cells| cells[0].captures = vec![cells[0].captures[0]; 65].into(),
                |cells| cells[0].coordinate.x = i32::MIN,
                |cells| cells.push(cells[0].clone()),
            ],
        );
    }

    #[test]
    fn an_octree_or_volumes_whose_arrays_do_not_fit_make_no_bake() {
        let octree = Octree {
            zones: vec![OctreeZone { bucket_bits: 1, ..Zeroable::zeroed() }],
            table: vec![[0; 4]; 2],
            sets: vec![LightSet::new(&[Default::default(); BRICK_PROBES]); 2],
            ..Octree::default()
        };
        only_whole(
            FixedLight::new(octree, Vec::new(), Vec::new()),
            GiData::Octree,
            &[
                |octree| Arc::make_mut(&mut octree.light).zones.clear(),
                |octree| Arc::make_mut(&mut octree.light).table.truncate(1),
                |octree| Arc::make_mut(&mut octree.light).table[1][3] = 1,
                |octree| Arc::make_mut(&mut octree.light).sets.clear(),
                |octree| Arc::make_mut(&mut octree.light).sets[1].texels.truncate(26),
                |octree| octree.reflection_probes.boxes = vec![ProbeBox::zeroed()].into(),
            ],
        );

        let header = VolumeHeader { size: UVec3::ONE, ..Zeroable::zeroed() };
        let volume = Volume { header, groups: Vec::new(), blocks: vec![[0; 16]; 6] };
        let wrap = |volumes| GiData::Volumes(FixedLight::new(volumes, Vec::new(), Vec::new()));
        only_whole(
            vec![volume],
            wrap,
            &[
                |volumes| volumes[0].blocks.truncate(5),
                |volumes| volumes[0].header.group_count = 1,
                |volumes| volumes[0].header.size = UVec3::MAX,
                |volumes| *volumes = vec![volumes[0].clone(); 257],
            ],
        );
    }
}
