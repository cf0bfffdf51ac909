//! One frame's GI, as passes bind it.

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
}

/// A cell that lookups can read.
pub(crate) struct LitCell {
    pub(crate) cell: Cell,
    /// Its lowest corner, in scene space.
    pub(crate) corner: Vec3,
    /// Changes when it is relit.
    pub(crate) lighting: u64,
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
