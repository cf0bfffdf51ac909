//! The image of an atlas, which lasts while its size does.

use kajo_gpu::{Image, ImageDesc, ImageHandle, Purpose};

use crate::Error;
use crate::view::FrameContext;

/// The one that is `kept`, or else a new one. The fog and the shading read it side by side.
pub(super) fn import_sized(
    cx: &mut FrameContext,
    kept: &mut Option<Image>,
    name: &str,
    desc: ImageDesc,
) -> Result<ImageHandle, Error> {
    let image = kept.take().filter(|image| image.size() == desc.size);
    let image = image.map_or_else(|| Image::new(&cx.world.device, name, desc.shared().drawn()), Ok)?;
    Ok(cx.g.import_image(kept.insert(image.counted_as(Purpose::Shadows))))
}
