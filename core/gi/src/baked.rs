use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{IVec3, Vec3};

use crate::layout::octree::MAX_SETS;
use crate::layout::volumes::NO_INSTANCE;

use crate::{Cell, GiData, GiError, Manifest};

/// A way to store indirect light. docs/gi.md says when to pick which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GiMethod {
    /// The voxel tree: automatic, with the fewest leaks, and relit for any sun and sky.
    #[doc(alias = "PRT", alias = "precomputed radiance transfer")]
    #[default]
    Tree,
    /// The irradiance octree: filtered by hardware, with lighting sets that blend.
    Octree,
    /// Volumes of ambient cubes: the smallest, and they can be shaped and moved.
    Volumes,
}

impl GiMethod {
    /// Whether one bake serves any sun and sky. If not, a change to either needs a new one.
    pub fn is_relightable(self) -> bool {
        self == Self::Tree
    }
}

/// A scene's baked diffuse lighting, or some cells of it. Clones share their cells.
// Shaders trust its indices. So it is checked when it is made, and hands out nothing mutable.
#[derive(Clone, Debug, PartialEq)]
pub struct BakedGi {
    scene_hash: [u8; 32],
    origin: Vec3,
    data: GiData,
    manifest: Option<Arc<Manifest>>,
}

impl BakedGi {
    #[doc(hidden)]
    pub fn new(scene_hash: [u8; 32], origin: Vec3, mut data: GiData) -> Result<Self, GiError> {
        if let GiData::Tree(cells) = &mut data {
            cells.sort_by_key(|cell| cell.coordinate.to_array());
        }
        if !origin.is_finite() {
            return Err(GiError::Invalid(format!("its origin is {origin}")));
        }
        data.check().map_err(GiError::Invalid)?;
        Ok(Self { scene_hash, origin, data, manifest: None })
    }

    #[doc(hidden)]
    pub fn with_manifest(self, manifest: impl Into<Arc<Manifest>>) -> Self {
        Self { manifest: Some(manifest.into()), ..self }
    }

    #[doc(hidden)]
    pub fn manifest(&self) -> Option<&Manifest> {
        self.manifest.as_deref()
    }

    /// The cells of its scene that it lacks, or holds as they were before a change. `None` if it does not list its
    /// scene's cells, as only a tree does, and not one from an older Kajo.
    pub fn missing_cells(&self) -> Option<Vec<IVec3>> {
        let listed = self.manifest()?.cells.iter().map(|(&coordinate, hash)| (IVec3::from(coordinate), hash));
        let is_missing = |&(at, hash): &(IVec3, _)| self.cell(at).is_none_or(|cell| &cell.input_hash != hash);
        Some(listed.filter(is_missing).map(|(coordinate, _)| coordinate).collect())
    }

    #[doc(hidden)]
    pub fn data(&self) -> &GiData {
        &self.data
    }

    /// How it stores its light.
    pub fn method(&self) -> GiMethod {
        match self.data {
            GiData::Tree(_) => GiMethod::Tree,
            GiData::Octree(_) => GiMethod::Octree,
            GiData::Volumes(_) => GiMethod::Volumes,
        }
    }

    /// Whether its light can follow lamps and moving instances. Only a tree's can, and not one from a file of version 1.
    pub fn is_live(&self) -> bool {
        self.cells().iter().any(|cell| !cell.live.is_empty())
    }

    /// How many lighting sets it has. Only an octree can have more than one.
    pub fn set_count(&self) -> usize {
        if let GiData::Octree(octree) = &self.data { octree.sets.len() } else { 1 }
    }

    /// The instances that its volumes or its portals can move with, by their indices in the scene.
    pub fn followed_instances(&self) -> Vec<usize> {
        let all: BTreeSet<u32> = match &self.data {
            GiData::Tree(_) => BTreeSet::new(),
            GiData::Octree(octree) => octree.tags.iter().map(|tag| tag.instance).collect(),
            GiData::Volumes(volumes) => volumes.iter().map(|volume| volume.header.instance).collect(),
        };
        all.range(..NO_INSTANCE).map(|&index| index as usize).collect()
    }

    /// The size of its diffuse light in a file, without the reflection probes.
    pub fn size_bytes(&self) -> usize {
        self.data
            .light_chunk()
            .map_or_else(|| self.cells().iter().map(Cell::size_bytes).sum(), |chunk| chunk.len())
    }

    /// What `kajo_bake::scene_hash` gave for the scene that this was baked from.
    pub fn scene_hash(&self) -> [u8; 32] {
        self.scene_hash
    }

    /// The lowest corner of cell (0, 0, 0), in world space.
    pub fn origin(&self) -> Vec3 {
        self.origin
    }

    /// The cells, in the order of their coordinates.
    pub fn cells(&self) -> &[Cell] {
        self.data.cells()
    }

    /// The cell at a place in the grid, if there is one.
    pub fn cell(&self, coordinate: IVec3) -> Option<&Cell> {
        self.cell_index(coordinate).map(|index| &self.cells()[index])
    }

    pub(crate) fn cell_index(&self, coordinate: IVec3) -> Option<usize> {
        self.cells().binary_search_by_key(&coordinate.to_array(), |cell| cell.coordinate.to_array()).ok()
    }

    /// Joins cells of one scene that were baked apart with the same settings. A cell may be in several parts, if it
    /// is the same, and [`Self::missing_cells`] then says whether any is in none.
    /// Or joins octrees of one scene under different lighting, as sets in the order given.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self, GiError> {
        let mut parts = parts.into_iter();
        let Self { scene_hash, origin, mut data, mut manifest } =
            parts.next().ok_or_else(|| refused("there are none"))?;
        for part in parts {
            match (&mut data, part.data) {
                (GiData::Tree(_), GiData::Tree(_))
                    if (part.scene_hash, part.origin) != (scene_hash, origin) =>
                {
                    return Err(refused("they were baked from different scenes"));
                }
                (GiData::Tree(cells), GiData::Tree(added)) => {
                    match (&mut manifest, &part.manifest) {
                        (Some(own), Some(other)) => Arc::make_mut(own).join(other).map_err(refused)?,
                        (None, None) => {}
                        _ => return Err(refused("they were baked by different versions of Kajo")),
                    }
                    cells.extend(added);
                }
                (GiData::Octree(own), GiData::Octree(added)) => {
                    if part.origin != origin
                        || own.arrays() != added.arrays()
                        || own.brick_count() != added.brick_count()
                    {
                        return Err(refused(
                            "the octrees differ in their geometry, their layout or their quality",
                        ));
                    }
                    if own.sets.len() + added.sets.len() > MAX_SETS {
                        return Err(refused(format!("an octree holds at most {MAX_SETS} sets")));
                    }
                    let sets = own.sets.len();
                    own.reflection_probes
                        .append_sets(sets, &added.reflection_probes, added.sets.len())
                        .map_err(refused)?;
                    Arc::make_mut(&mut own.light).sets.extend_from_slice(&added.sets);
                }
                _ => return Err(refused("only trees can be merged with trees, and octrees with octrees")),
            }
        }
        if let GiData::Tree(cells) = &mut data {
            cells.sort_by_key(|cell| cell.coordinate.to_array());
            cells.dedup();
            if let Some(pair) = cells.windows(2).find(|pair| pair[0].coordinate == pair[1].coordinate) {
                return Err(refused(format!("they hold different bakes of cell {}", pair[0].coordinate)));
            }
        }
        Ok(Self { manifest, ..Self::new(scene_hash, origin, data)? })
    }
}

fn refused(cause: impl Into<String>) -> GiError {
    GiError::Merge(cause.into())
}
