//! A frame's passes and resources, as plain data.

mod binding;
mod compute;
mod cull;
mod draw;
mod host_image;
pub mod inspect;
mod raster;
mod resource;
mod transfer;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;

use crate::desc::{ComputeProgram, ImageDesc};
use crate::error::GpuError;
use crate::resource::{Buffer, History, Image, Object, Shape, padded};
use crate::sync::Queue;
pub(crate) use binding::Bound;
pub use compute::ComputePass;
pub(crate) use cull::{check_reads, live_passes};
pub use draw::Draw;
pub(crate) use raster::{INDIRECT_COMMAND_BYTES, Raster, Target};
pub use raster::{Load, RasterPass};
use resource::Id;
pub(crate) use resource::{AccessType, Mode, Resource, Source, Use};
pub use resource::{BufferHandle, Handle, ImageHandle};
pub use transfer::Readback;
pub(crate) use transfer::{ReadbackTarget, Transfer};

pub(crate) type Name = Cow<'static, str>;

/// No device needs a constant or structured buffer aligned to more.
const UPLOAD_ALIGNMENT: usize = 256;

/// One frame's work. Passes run in the order in which they are added; one whose results reach no
/// imported resource, history or readback is dropped.
///
/// Building cannot fail. The first mistake is kept, and [`crate::Executor::execute`] returns it.
#[derive(Debug, Default)]
pub struct Graph {
    identity: Arc<()>,
    queue: Queue,
    pub(crate) resources: Vec<Resource>,
    pub(crate) passes: Vec<Pass>,
    pub(crate) uploads: Vec<u8>,
    pub(crate) variant: u32,
    /// Each with the layout in which it is left.
    externals: Vec<(ImageHandle, vk::ImageLayout)>,
    error: Option<GpuError>,
    inspectors: Vec<Arc<dyn inspect::Inspector>>,
}

#[derive(Debug)]
pub(crate) struct Pass {
    pub(crate) name: Name,
    pub(crate) queue: Queue,
    /// At most one for each mip of each resource.
    pub(crate) uses: Vec<Use>,
    pub(crate) work: Work,
    /// Whether its submission ends with it.
    pub(crate) signals: bool,
}

#[derive(Debug)]
pub(crate) enum Work {
    Compute {
        program: &'static ComputeProgram,
        bound: Vec<Bound>,
        constants: Vec<u8>,
        groups: [u32; 3],
    },
    Raster(Raster),
    Transfer(Transfer),
    /// An external image arrives.
    AcquireExternal,
    /// An external image or a shared buffer leaves.
    ReleaseExternal,
}

/// The uses of a pass that is being built.
#[derive(Default)]
struct Uses(Vec<Use>);

impl Graph {
    /// An empty graph, on the graphics queue.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives specialization constant 0 this value in every program of the graph. The default is 0.
    pub fn set_variant(&mut self, variant: u32) {
        self.variant = variant;
    }

    /// Names the queue of the passes that follow.
    pub fn on(&mut self, queue: Queue) -> &mut Self {
        self.queue = queue;
        self
    }

    /// Ends a submission with the last pass, so that what the next frame runs on another queue need not wait for the rest.
    #[doc(hidden)]
    pub fn signal(&mut self) {
        self.passes.last_mut().into_iter().for_each(|pass| pass.signals = true);
    }

    /// The places of each history's previous and current resource.
    pub(crate) fn history_pairs(&self) -> Vec<(usize, usize)> {
        let halves = |wanted: usize| {
            self.resources.iter().enumerate().filter_map(move |(place, resource)| match &resource.source {
                Source::History(pair, half) if *half == wanted => Some((place, pair)),
                _ => None,
            })
        };
        let current_of = |pair| halves(1).find(|other| Arc::ptr_eq(other.1, pair)).map(|other| other.0);
        halves(0).filter_map(|(previous, pair)| Some((previous, current_of(pair)?))).collect()
    }

    /// An image that lasts for this frame, and shares memory with others that it never meets.
    pub fn create_image(&mut self, name: impl Into<Name>, desc: ImageDesc) -> ImageHandle {
        ImageHandle(self.add(name.into(), Shape::Image(desc), Source::Transient), desc)
    }

    /// A buffer that lasts for this frame, and shares memory with others that it never meets.
    pub fn create_buffer(&mut self, name: impl Into<Name>, size_bytes: u64) -> BufferHandle {
        BufferHandle(self.add(name.into(), Shape::Buffer(size_bytes), Source::Transient), size_bytes)
    }

    /// This frame's CPU data, which any queue can read as a constant or structured buffer.
    pub fn upload<T: Pod>(&mut self, name: impl Into<Name>, data: &[T]) -> BufferHandle {
        let (size_bytes, offset) = (size_of_val(data) as u64, self.stage(bytemuck::cast_slice(data)));
        BufferHandle(self.add(name.into(), Shape::Buffer(size_bytes), Source::Upload(offset)), size_bytes)
    }

    /// A persistent image. A pass that writes it is never dropped.
    pub fn import_image(&mut self, image: &Image) -> ImageHandle {
        let id = self.find_image(image).unwrap_or_else(|| {
            let source = Source::Imported(Object::Image(image.clone()));
            self.add(image.0.name.clone().into(), Shape::Image(image.desc()), source)
        });
        ImageHandle(id, image.desc())
    }

    /// A persistent buffer. A pass that writes it is never dropped.
    pub fn import_buffer(&mut self, buffer: &Buffer) -> BufferHandle {
        let known = self.find(|source| matches!(source, Source::Imported(Object::Buffer(other)) if Arc::ptr_eq(&other.0, &buffer.0)));
        let id = known.unwrap_or_else(|| {
            let source = Source::Imported(Object::Buffer(buffer.clone()));
            self.add(buffer.0.name.clone().into(), Shape::Buffer(buffer.size_bytes()), source)
        });
        BufferHandle(id, buffer.size_bytes())
    }

    /// An image that a host also uses, on the graphics queue. It is handed back in `layout_out` after the
    /// last pass. If `layout_in` is undefined, its contents are dropped.
    ///
    /// # Safety
    /// The image must be in `layout_in` when the frame runs.
    pub unsafe fn import_external(
        &mut self,
        image: &Image,
        [layout_in, layout_out]: [vk::ImageLayout; 2],
    ) -> ImageHandle {
        let name = &image.0.name;
        if self.find_image(image).is_some() || layout_out == vk::ImageLayout::UNDEFINED {
            self.fail(GpuError::Invalid(format!(
                "external image '{name}' is imported twice, or has no layout to leave in"
            )));
        }
        let source = Source::External(image.clone(), layout_in);
        let handle =
            ImageHandle(self.add(name.clone().into(), Shape::Image(image.desc()), source), image.desc());
        self.transfer_external("receive", &handle, layout_in, Work::AcquireExternal);
        self.externals.push((handle.clone(), layout_out));
        handle
    }

    /// Lets a host's shaders read a buffer, on the graphics queue, between this frame and the next.
    /// Call it after this frame's last write, and again before the next frame's first.
    ///
    /// Returns the buffer if it is an imported one. No other kind outlasts the frame.
    pub fn share_buffer(&mut self, handle: &BufferHandle) -> Option<Buffer> {
        let index = self.index(&handle.0).ok()?;
        let Source::Imported(Object::Buffer(buffer)) = &self.resources[index].source else { return None };
        let buffer = buffer.clone();
        self.add_pass(format!("share {}", buffer.0.name).into(), Queue::Graphics, |graph, uses| {
            uses.add(
                graph,
                index,
                0..1,
                AccessType { mode: Mode::Read, ..AccessType::by_owner(Default::default()) },
            )?;
            Ok(Work::ReleaseExternal)
        });
        Some(buffer)
    }

    /// The image that the last frame wrote, and the one for this frame to write.
    pub fn history_image(
        &mut self,
        history: &mut History,
        name: impl Into<Name>,
        desc: ImageDesc,
    ) -> (ImageHandle, ImageHandle) {
        history.0.reshape(Shape::Image(desc));
        self.history(history, name.into(), [Shape::Image(desc); 2]).map(|id| ImageHandle(id, desc)).into()
    }

    /// The same, but when only the size has changed, the last frame's image is kept at the size that it had.
    pub fn resizable_history_image(
        &mut self,
        history: &mut History,
        name: impl Into<Name>,
        desc: ImageDesc,
    ) -> (ImageHandle, ImageHandle) {
        let before = match history.0.reshape(Shape::Image(desc)) {
            Shape::Image(before) if ImageDesc { size: desc.size, mips: desc.mips, ..before } == desc => {
                before
            }
            _ => desc,
        };
        let [previous, current] = self.history(history, name.into(), [before, desc].map(Shape::Image));
        (ImageHandle(previous, before), ImageHandle(current, desc))
    }

    /// The buffer that the last frame wrote, and the one for this frame to write.
    pub fn history_buffer(
        &mut self,
        history: &mut History,
        name: impl Into<Name>,
        size_bytes: u64,
    ) -> (BufferHandle, BufferHandle) {
        history.0.reshape(Shape::Buffer(size_bytes));
        self.history(history, name.into(), [Shape::Buffer(size_bytes); 2])
            .map(|id| BufferHandle(id, size_bytes))
            .into()
    }

    /// Adds the passes that end a frame, and returns the first mistake.
    pub(crate) fn finish(&mut self) -> Result<(), GpuError> {
        for (handle, layout) in std::mem::take(&mut self.externals) {
            self.transfer_external("hand back", &handle, layout, Work::ReleaseExternal);
        }
        self.error.take().map_or(Ok(()), Err)?;
        std::mem::take(&mut self.inspectors).iter().try_for_each(|inspector| self.inspect(&**inspector))
    }

    fn transfer_external(&mut self, verb: &str, image: &ImageHandle, layout: vk::ImageLayout, work: Work) {
        let name = format!("{verb} {}", self.resources[image.0.index].name);
        self.add_pass(name.into(), Queue::Graphics, |graph, uses| {
            uses.add(graph, image.0.index, 0..image.1.mips, AccessType::by_owner(layout))?;
            Ok(work)
        });
    }

    fn history(&mut self, history: &History, name: Name, [before, shape]: [Shape; 2]) -> [Id; 2] {
        if self
            .find(|source| matches!(source, Source::History(pair, _) if Arc::ptr_eq(pair, &history.0)))
            .is_some()
        {
            self.fail(GpuError::Invalid(format!("history '{name}' is used twice in one graph")));
        }
        let previous =
            self.add(format!("{name} (previous)").into(), before, Source::History(history.0.clone(), 0));
        [previous, self.add(name, shape, Source::History(history.0.clone(), 1))]
    }

    fn stage(&mut self, bytes: &[u8]) -> u64 {
        let offset = self.uploads.len();
        self.uploads.extend(bytes);
        self.uploads
            .resize(offset + (padded(bytes.len() as u64) as usize).next_multiple_of(UPLOAD_ALIGNMENT), 0);
        offset as u64
    }

    fn find_image(&self, image: &Image) -> Option<Id> {
        self.find(|source| match source {
            Source::Imported(Object::Image(other)) | Source::External(other, _) => {
                Arc::ptr_eq(&other.0, &image.0)
            }
            _ => false,
        })
    }

    fn find(&self, wanted: impl Fn(&Source) -> bool) -> Option<Id> {
        let index = self.resources.iter().position(|resource| wanted(&resource.source))?;
        Some(Id { index, graph: self.identity.clone() })
    }

    fn add(&mut self, name: Name, shape: Shape, source: Source) -> Id {
        if let Shape::Image(desc) = shape
            && let Err(error) = desc.check(&name)
        {
            self.fail(error);
        }
        self.resources.push(Resource { name, shape, source });
        Id { index: self.resources.len() - 1, graph: self.identity.clone() }
    }

    fn index(&self, id: &Id) -> Result<usize, String> {
        Arc::ptr_eq(&id.graph, &self.identity)
            .then_some(id.index)
            .ok_or_else(|| "it uses a handle from another graph".into())
    }

    fn add_pass(
        &mut self,
        name: Name,
        queue: Queue,
        build: impl FnOnce(&Self, &mut Uses) -> Result<Work, String>,
    ) {
        if self.error.is_some() {
            return;
        }
        let mut uses = Uses::default();
        match build(self, &mut uses) {
            Ok(work) => self.passes.push(Pass { name, queue, uses: uses.0, work, signals: false }),
            Err(cause) => self.fail(GpuError::Pass { pass: name.into_owned(), cause }),
        }
    }

    fn fail(&mut self, error: GpuError) {
        self.error.get_or_insert(error);
    }
}

impl Uses {
    fn add(
        &mut self,
        graph: &Graph,
        resource: usize,
        mips: Range<u32>,
        mut access_type: AccessType,
    ) -> Result<(), String> {
        let Resource { name, shape, source } = &graph.resources[resource];
        if mips.is_empty() || mips.end > shape.mips() {
            return Err(format!("'{name}' has no mip {}", mips.start));
        }
        if access_type.mode != Mode::Read && matches!(source, Source::Upload(_)) {
            return Err(format!("it writes the upload '{name}'"));
        }
        if let Shape::Buffer(_) = shape {
            access_type.layout = vk::ImageLayout::UNDEFINED;
        }
        for mip in mips {
            match self.0.iter_mut().find(|known| (known.resource, known.mip) == (resource, mip)) {
                None => self.0.push(Use { resource, mip, access_type }),
                Some(Use { access_type: known, .. })
                    if known.mode != Mode::Read || access_type.mode != Mode::Read =>
                {
                    return Err(format!(
                        "it writes '{name}' and also uses it another way; bind it once, with `modify`"
                    ));
                }
                Some(Use { access_type: known, .. }) if known.layout != access_type.layout => {
                    return Err(format!("it reads '{name}' in two layouts"));
                }
                Some(Use { access_type: known, .. }) => {
                    known.scope = known.scope.union(access_type.scope);
                    known.usage |= access_type.usage;
                }
            }
        }
        Ok(())
    }
}

/// Fails unless `queue` is one of `able`.
fn require_queue(queue: Queue, able: &[Queue]) -> Result<(), String> {
    if able.contains(&queue) { Ok(()) } else { Err(format!("it cannot run on the {queue:?} queue")) }
}
