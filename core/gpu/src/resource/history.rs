//! What one frame leaves for the next.

use std::sync::{Arc, Mutex};

use super::{Buffer, Image, Object, Shape};
use crate::device::Device;
use crate::error::Result;
use crate::sync::lock;

/// Two images or buffers that swap after each executed frame: one is read, and the other written.
/// They are made on first use, and are zero when new, resized or reset.
#[derive(Debug, Default)]
pub struct History(pub(crate) Arc<PingPong>);

/// The previous and the current object.
#[derive(Debug, Default)]
pub(crate) struct PingPong(Mutex<Option<(Shape, [Object; 2])>>);

impl History {
    /// Forgets the past, as after a camera cut.
    pub fn reset(&mut self) {
        *self = Self::default();
    }
}

impl PingPong {
    pub(crate) fn objects(&self, device: &Arc<Device>, name: &str, shape: Shape) -> Result<[Object; 2]> {
        let mut pair = lock(&self.0);
        if let Some((_, objects)) = pair.as_ref().filter(|made| made.0 == shape) {
            return Ok(objects.clone());
        }
        let make = |name: String| match shape {
            Shape::Image(desc) => Image::new(device, &name, desc).map(Object::Image),
            Shape::Buffer(size_bytes) => Buffer::new(device, &name, size_bytes).map(Object::Buffer),
        };
        let objects = [make(format!("{name} A"))?, make(format!("{name} B"))?];
        *pair = Some((shape, objects.clone()));
        Ok(objects)
    }

    pub(crate) fn swap(&self) {
        if let Some((_, objects)) = &mut *lock(&self.0) {
            objects.reverse();
        }
    }
}
