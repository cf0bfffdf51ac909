//! One frame's GI, as passes bind it.

use std::ops::Range;

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gpu::{BufferHandle, ImageHandle};

use crate::shaders;
use crate::view::Reader;

/// What hlsl/gi/textures.hlsli declares.
pub(crate) struct Textures {
    pub(super) handles: [ImageHandle; 3],
    /// Changes when they or the pool do. A method that does not read them has none.
    pub(crate) revision: Option<u64>,
}

/// One frame's GI: what hlsl/gi/common.hlsli declares.
pub(crate) struct Probes {
    pub(crate) grid: shaders::KajoGiGrid,
    pub(super) grid_buffer: BufferHandle,
    pub(crate) cells: BufferHandle,
    /// Both `kajo_gi_quads` and `kajo_gi_words`.
    pub(crate) pool: BufferHandle,
    pub(crate) textures: Textures,
    /// In the order in which their reflection probes are numbered.
    pub(crate) lit_cells: Vec<LitCell>,
    /// The tree's cells that have light, the nearest first.
    pub(crate) tree_cells: Vec<TreeCell>,
}

/// A cell that lookups can read.
pub(crate) struct LitCell {
    pub(crate) cell: Cell,
    /// Its lowest corner, in scene space.
    pub(crate) corner: Vec3,
    /// Changes when it is relit.
    pub(crate) lighting: u64,
    /// Of an octree's lighting sets.
    pub(crate) set_weights: Vec<f32>,
    /// What live GI scales the lamp light and emission of each of its reflection probes by. With none, nothing.
    pub(crate) local_scales: Vec<Vec3>,
    /// About the brightest light that live GI adds.
    pub(crate) added_nits: f32,
    /// Whether live GI has left each of its reflection probes plainly wrong. With none, no probe is.
    pub(crate) is_urgent: Vec<bool>,
}

impl LitCell {
    pub(super) fn new(cell: &Cell, corner: Vec3, lighting: u64) -> Self {
        Self {
            cell: cell.clone(),
            corner,
            lighting,
            set_weights: vec![1.0],
            local_scales: Vec::new(),
            added_nits: 0.0,
            is_urgent: Vec::new(),
        }
    }
}

/// Where live GI finds one of the tree's cells.
pub(crate) struct TreeCell {
    pub(crate) cell: Cell,
    /// In scene space.
    pub(crate) center: Vec3,
    pub(crate) center_in_world: Vec3,
    /// Where its probes' light, clip planes and choices of reflection probes start in the pool.
    pub(crate) lights_quad: u32,
    pub(crate) clips_quad: u32,
    pub(crate) choices_quad: u32,
    /// The probes that this frame has relit.
    pub(crate) relit: Range<u32>,
}

impl Probes {
    /// Binds what hlsl/gi/sample.hlsli reads.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        self.bind_with_pool(pass, &self.pool)
    }

    pub(crate) fn bind_with_pool<P: Reader>(&self, pass: P, pool: &BufferHandle) -> P {
        let [first, second, third] = &self.textures.handles;
        pass.read("gi_grid", &self.grid_buffer)
            .read("kajo_gi_cells", &self.cells)
            .read("kajo_gi_quads", pool)
            .read("kajo_gi_words", pool)
            .read("gi_texture_0", first)
            .read("gi_texture_1", second)
            .read("gi_texture_2", third)
    }
}
