//! The lamps' projected textures, as the layers of one image.

use std::sync::Arc;

use kajo_gpu::{Device, Image, ImageDesc, ImageHandle, vk};
use kajo_scene::{Light, ProjectedTexture};

use crate::Error;
use crate::view::FrameContext;

const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;

pub(crate) struct ProjectedTextures {
    /// Of each layer's texture.
    keys: Arc<[u64]>,
    image: Image,
}

/// Those of one frame.
#[derive(Clone)]
pub(crate) struct TextureLayers {
    keys: Arc<[u64]>,
    pub(crate) image: ImageHandle,
}

impl TextureLayers {
    pub(super) fn layer_of(&self, light: &Light) -> Option<usize> {
        let key = light.texture.as_ref()?.key();
        self.keys.iter().position(|&held| held == key)
    }
}

impl ProjectedTextures {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let image = Image::with_data(
            device,
            "no projected textures",
            ImageDesc::new(FORMAT, [1, 1]).read_only(),
            &[&[255; 4]],
        )?;
        Ok(Self { keys: Arc::default(), image })
    }

    /// The image is made again when the world gets a texture that it lacks. It then loses those that have gone.
    pub(crate) fn update(&mut self, cx: &mut FrameContext) -> Result<TextureLayers, Error> {
        let of_close_up = cx.world.close_up.iter().flat_map(|close_up| &close_up.lights);
        let lights = cx.world.lights.values().chain(of_close_up);
        let mut wanted = Vec::from_iter(lights.filter_map(|light| light.texture.as_deref()));
        if wanted.iter().any(|texture| !self.keys.contains(&texture.key())) {
            wanted.sort_by_key(|texture| texture.key());
            wanted.dedup();
            let texels = Vec::from_iter(wanted.iter().flat_map(|texture| texture.texels()).copied());
            let desc = ImageDesc::new(FORMAT, [ProjectedTexture::SIDE as u32; 2]).layers(wanted.len() as u32);
            self.image = Image::with_data(
                &cx.world.device,
                "projected textures",
                desc.read_only(),
                &[texels.as_flattened()],
            )?;
            self.keys = wanted.iter().map(|texture| texture.key()).collect();
        }
        Ok(TextureLayers { keys: self.keys.clone(), image: cx.g.import_image(&self.image) })
    }
}
