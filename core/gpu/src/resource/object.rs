//! An image or a buffer, where either will do.

use std::any::Any;
use std::sync::{Arc, Mutex};

use super::{Buffer, Image};
use crate::desc::ImageDesc;
use crate::device::Device;
use crate::sync::State;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Image(ImageDesc),
    Buffer(u64),
}

impl Shape {
    /// A buffer is tracked as one mip.
    pub(crate) fn mips(self) -> u32 {
        match self {
            Self::Image(desc) => desc.mips,
            Self::Buffer(_) => 1,
        }
    }

    /// Tightly packed, with all its samples.
    pub(crate) fn mip_bytes(self, mip: u32) -> u64 {
        match self {
            Self::Image(desc) => desc.mip_bytes(mip) * u64::from(desc.samples),
            Self::Buffer(size_bytes) => size_bytes,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Object {
    Image(Image),
    Buffer(Buffer),
}

impl Object {
    /// One of those that the device lists as uninitialized.
    pub(crate) fn from_any(object: Arc<dyn Any + Send + Sync>) -> Option<Self> {
        match object.downcast() {
            Ok(image) => Some(Self::Image(Image(image))),
            Err(other) => other.downcast().ok().map(Buffer).map(Self::Buffer),
        }
    }

    pub(crate) fn state(&self) -> &Mutex<Vec<State>> {
        match self {
            Self::Image(image) => &image.0.state,
            Self::Buffer(buffer) => &buffer.0.state,
        }
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        match self {
            Self::Image(image) => &image.0.device,
            Self::Buffer(buffer) => &buffer.0.device,
        }
    }
}
