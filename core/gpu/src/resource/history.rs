//! What one frame leaves for the next.

use std::sync::{Arc, Mutex};

use super::{Buffer, Image, Object, Shape};
use crate::device::{Device, Purpose};
use crate::error::Result;
use crate::sync::lock;

/// Two images or buffers that swap after each executed frame: one is read, and the other written.
/// They are made on first use, and are zero when new, resized or reset.
#[derive(Debug, Default)]
pub struct History(pub(crate) Arc<PingPong>);

/// The previous and the current object.
#[derive(Debug, Default)]
pub(crate) struct PingPong(Mutex<[Option<(Shape, Object)>; 2]>);

impl History {
    /// Forgets the past, as after a camera cut.
    pub fn reset(&mut self) {
        *self = Self::default();
    }
}

impl PingPong {
    /// The previous object for a `half` of 0, and the current one for 1.
    pub(crate) fn object(
        &self,
        device: &Arc<Device>,
        name: &str,
        half: usize,
        shape: Shape,
    ) -> Result<Object> {
        let slot = &mut lock(&self.0)[half];
        if let Some((_, object)) = slot.as_ref().filter(|made| made.0 == shape) {
            return Ok(object.clone());
        }
        let name = format!("{name} {}", ["A", "B"][half]);
        let object = match shape {
            Shape::Image(desc) => {
                Object::Image(Image::new(device, &name, desc)?.counted_as(Purpose::Histories))
            }
            Shape::Buffer(size_bytes) => {
                Object::Buffer(Buffer::new(device, &name, size_bytes)?.counted_as(Purpose::Histories))
            }
        };
        *slot = Some((shape, object.clone()));
        Ok(object)
    }

    /// Begins a frame whose current object has this shape, and returns the previous one's shape.
    /// After any change of shape, the current one starts from zero.
    pub(crate) fn reshape(&self, shape: Shape) -> Shape {
        let [previous, current] = &mut *lock(&self.0);
        let before = previous.as_ref().map_or(shape, |made| made.0);
        if before != shape {
            *current = None;
        }
        before
    }

    pub(crate) fn swap(&self) {
        lock(&self.0).reverse();
    }
}
