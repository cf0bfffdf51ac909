//! Buffers.

use std::sync::{Arc, Mutex};

use ash::vk;

use super::{Memory, MemorySlot};
use crate::context::MemoryLocation;
use crate::device::{Device, Purpose};
use crate::error::{GpuError, Result, during};
use crate::sync::{State, lock};

/// Far over any device's limit, and far under where sums of sizes overflow.
const MAX_BYTES: u64 = 1 << 48;

/// A buffer that lasts across frames. Clones share it, and it may be dropped while a frame uses it.
#[derive(Clone, Debug)]
pub struct Buffer(pub(crate) Arc<BufferObject>);

#[derive(Debug)]
pub(crate) struct BufferObject {
    pub(crate) device: Arc<Device>,
    pub(crate) name: String,
    pub(crate) raw: vk::Buffer,
    size_bytes: u64,
    memory: Arc<Memory>,
    pub(crate) state: Mutex<Vec<State>>,
    /// Its first contents, until they are uploaded.
    pub(crate) staged: Mutex<Option<Buffer>>,
}

impl Buffer {
    /// A buffer of zeros, for any use.
    pub fn new(device: &Arc<Device>, name: &str, size_bytes: u64) -> Result<Self> {
        Self::with_contents(device, name, size_bytes, None)
    }

    /// A buffer for any use. `bytes` are uploaded before the next frame's passes.
    pub fn with_data(device: &Arc<Device>, name: &str, bytes: &[u8]) -> Result<Self> {
        Self::with_contents(device, name, bytes.len() as u64, Some(Self::staging(device, name, &[bytes])?))
    }

    /// Says what its memory is reported as.
    pub fn counted_as(self, purpose: Purpose) -> Self {
        self.0.memory.count_as(purpose);
        self
    }

    /// The size that it was made with.
    pub fn size_bytes(&self) -> u64 {
        self.0.size_bytes
    }

    /// The Vulkan buffer, for [`crate::Graph::share_buffer`].
    pub fn raw(&self) -> vk::Buffer {
        self.0.raw
    }

    fn with_contents(
        device: &Arc<Device>,
        name: &str,
        size_bytes: u64,
        staged: Option<Self>,
    ) -> Result<Self> {
        let buffer = Self::located(device, name, size_bytes, (MemoryLocation::Device, Purpose::Other))?;
        *lock(&buffer.0.staged) = staged;
        lock(&device.uninitialized).push(Arc::<BufferObject>::downgrade(&buffer.0));
        Ok(buffer)
    }

    /// Host memory that holds `parts` end to end, and then zeros.
    pub(crate) fn staging(device: &Arc<Device>, name: &str, parts: &[&[u8]]) -> Result<Self> {
        let size_bytes = parts.iter().map(|part| part.len() as u64).sum();
        let buffer = Self::located(
            device,
            &format!("{name} (staging)"),
            size_bytes,
            (MemoryLocation::Upload, Purpose::Staging),
        )?;
        let (padding, mut offset) = (&[0; 16][..(padded(size_bytes) - size_bytes) as usize], 0);
        for part in parts.iter().chain([&padding]) {
            // SAFETY: the buffer is new, and as long as the parts and padding together.
            unsafe { buffer.write(offset, part) };
            offset += part.len();
        }
        Ok(buffer)
    }

    pub(crate) fn located(
        device: &Arc<Device>,
        name: &str,
        size_bytes: u64,
        location: (MemoryLocation, Purpose),
    ) -> Result<Self> {
        let memory =
            Memory::new(device, name, Self::requirements(device, name, size_bytes)?, location, true)?;
        Self::placed(device, name, size_bytes, (memory, 0))
    }

    pub(crate) fn requirements(
        device: &Device,
        name: &str,
        size_bytes: u64,
    ) -> Result<vk::MemoryRequirements> {
        if size_bytes > MAX_BYTES {
            return Err(GpuError::Invalid(format!("buffer '{name}' cannot be {size_bytes} bytes long")));
        }
        let (info, mut found) = (create_info(device, size_bytes), vk::MemoryRequirements2::default());
        let query = vk::DeviceBufferMemoryRequirements::default().create_info(&info);
        // SAFETY: `info` is valid.
        unsafe { device.raw().get_device_buffer_memory_requirements(&query, &mut found) };
        Ok(found.memory_requirements)
    }

    /// `place` must meet [`Self::requirements`].
    pub(crate) fn placed(
        device: &Arc<Device>,
        name: &str,
        size_bytes: u64,
        place: MemorySlot,
    ) -> Result<Self> {
        let failed = during("create a buffer");
        // SAFETY: the create info is valid.
        let raw =
            unsafe { device.raw().create_buffer(&create_info(device, size_bytes), None) }.map_err(failed)?;
        let (memory, offset) = place.0.binding(place.1);
        let object = BufferObject {
            device: device.clone(),
            name: name.to_owned(),
            raw,
            size_bytes,
            memory: place.0,
            state: Mutex::new(vec![State::default()]),
            staged: Mutex::default(),
        };
        // SAFETY: the buffer is unbound, and the place fits it.
        unsafe { device.raw().bind_buffer_memory(raw, memory, offset) }.map_err(failed)?;
        device.set_name(raw, name);
        Ok(Self(Arc::new(object)))
    }

    /// # Safety
    /// The buffer must be in host memory, hold the range, and not be in use.
    pub(crate) unsafe fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: the caller's promise.
        unsafe { self.0.memory.mapped().add(offset).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    /// # Safety
    /// The buffer must be in host memory, and the GPU must have finished writing it.
    pub(crate) unsafe fn read(&self) -> Vec<u8> {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts(self.0.memory.mapped(), self.0.size_bytes as usize) }.to_vec()
    }
}

/// The real size: Vulkan has no empty buffer, and constant buffers are read 16 bytes at a time.
pub(crate) fn padded(size_bytes: u64) -> u64 {
    size_bytes.max(1).next_multiple_of(16)
}

/// Buffers have no layout or compression, so sharing them between queues is free.
fn create_info(device: &Device, size_bytes: u64) -> vk::BufferCreateInfo<'_> {
    use vk::BufferUsageFlags as For;
    let (mode, families) = device.sharing(true);
    let copies = For::TRANSFER_SRC | For::TRANSFER_DST;
    let draws = For::VERTEX_BUFFER | For::INDEX_BUFFER | For::INDIRECT_BUFFER;
    vk::BufferCreateInfo::default()
        .size(padded(size_bytes))
        .usage(copies | draws | For::UNIFORM_BUFFER | For::STORAGE_BUFFER)
        .sharing_mode(mode)
        .queue_family_indices(families)
}

impl Drop for BufferObject {
    fn drop(&mut self) {
        // SAFETY: each frame in flight holds the buffers that it uses.
        unsafe { self.device.raw().destroy_buffer(self.raw, None) }
    }
}
