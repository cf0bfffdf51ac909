//! A graph's resources, the handles that name them, and the ways in which passes use them.

use std::sync::Arc;

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::Name;
use crate::desc::ImageDesc;
use crate::resource::{Image, Object, PingPong, Shape};
use crate::sync::Scope;

/// A resource's place in the graph that `graph` identifies.
#[derive(Clone, Debug)]
pub struct Id {
    pub(super) index: usize,
    pub(super) graph: Arc<()>,
}

/// An image in one [`crate::Graph`].
#[derive(Clone, Debug)]
pub struct ImageHandle(pub(super) Id, pub(super) ImageDesc);

/// A buffer in one [`crate::Graph`].
#[derive(Clone, Debug)]
pub struct BufferHandle(pub(super) Id, pub(super) u64);

/// An [`ImageHandle`] or a [`BufferHandle`].
pub trait Handle {
    #[doc(hidden)]
    fn id(&self) -> &Id;
}

impl ImageHandle {
    /// Its format and shape.
    pub fn desc(&self) -> ImageDesc {
        self.1
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.1.size
    }
}

impl BufferHandle {
    /// Its length.
    pub fn size_bytes(&self) -> u64 {
        self.1
    }
}

impl Handle for ImageHandle {
    fn id(&self) -> &Id {
        &self.0
    }
}

impl Handle for BufferHandle {
    fn id(&self) -> &Id {
        &self.0
    }
}

#[derive(Debug)]
pub(crate) enum Source {
    Transient,
    /// At this offset in the graph's uploads.
    Upload(u64),
    Imported(Object),
    /// Arrives in this layout, whatever Kajo last saw.
    External(Image, Layout),
    /// Index 0 is the previous of the pair, and 1 the current.
    History(Arc<PingPong>, usize),
}

#[derive(Debug)]
pub(crate) struct Resource {
    pub(crate) name: Name,
    pub(crate) shape: Shape,
    pub(crate) source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Read,
    /// The earlier contents are not needed.
    Write,
    Modify,
}

/// One pass's use of one mip. A buffer's layout is always undefined.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use {
    pub(crate) resource: usize,
    pub(crate) mip: u32,
    pub(crate) access_type: AccessType,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct AccessType {
    pub(crate) mode: Mode,
    pub(crate) scope: Scope,
    pub(crate) layout: Layout,
    pub(crate) usage: vk::ImageUsageFlags,
}

impl AccessType {
    pub(super) const COPY_FROM: Self = Self {
        mode: Mode::Read,
        scope: Scope { stages: Stage::ALL_TRANSFER, access: Access::TRANSFER_READ },
        layout: Layout::TRANSFER_SRC_OPTIMAL,
        usage: vk::ImageUsageFlags::TRANSFER_SRC,
    };
    pub(super) const COPY_TO: Self = Self {
        mode: Mode::Write,
        scope: Scope { stages: Stage::ALL_TRANSFER, access: Access::TRANSFER_WRITE },
        layout: Layout::TRANSFER_DST_OPTIMAL,
        usage: vk::ImageUsageFlags::TRANSFER_DST,
    };

    pub(super) const VERTICES: Self = Self {
        mode: Mode::Read,
        scope: Scope { stages: Stage::VERTEX_ATTRIBUTE_INPUT, access: Access::VERTEX_ATTRIBUTE_READ },
        layout: Layout::UNDEFINED,
        usage: vk::ImageUsageFlags::empty(),
    };

    pub(super) const INDIRECT: Self = Self {
        scope: Scope { stages: Stage::DRAW_INDIRECT, access: Access::INDIRECT_COMMAND_READ },
        ..Self::VERTICES
    };

    /// The owner of an external image may do anything with it.
    pub(super) fn by_owner(layout: Layout) -> Self {
        Self { mode: Mode::Modify, scope: Scope::EVERYTHING, layout, usage: Default::default() }
    }
}
