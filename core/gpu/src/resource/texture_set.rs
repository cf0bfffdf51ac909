//! A material's textures, as descriptor set 1.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use super::Image;
use crate::desc::{SamplerDesc, TEXTURES, TextureShape};
use crate::device::Device;
use crate::error::{GpuError, Result, during};
use crate::pipeline::Sampler;
use crate::sync::lock;

/// One to twelve textures with their samplers: texture `i` is binding `2i` of set 1, and its sampler
/// `2i + 1`. The slots that are left over repeat the textures.
#[derive(Clone, Debug)]
pub struct TextureSet(pub(crate) Arc<TextureSetObject>);

#[derive(Debug)]
pub(crate) struct TextureSetObject {
    pub(crate) device: Arc<Device>,
    pool: vk::DescriptorPool,
    pub(crate) raw: vk::DescriptorSet,
    pub(crate) images: Vec<Image>,
}

impl TextureSet {
    /// The images must come from [`Image::with_data`]. From now on a graph may only sample them.
    pub fn new(device: &Arc<Device>, name: &str, textures: &[(&Image, SamplerDesc)]) -> Result<Self> {
        if !(1..=TEXTURES).contains(&textures.len()) {
            let count = textures.len();
            return Err(GpuError::Invalid(format!(
                "texture set '{name}' needs 1 to {TEXTURES} textures, not {count}"
            )));
        }
        for (image, _) in textures {
            let as_uploaded = lock(&image.0.state).iter().all(|state| state.is_as_uploaded());
            if !(image.0.spec.shared
                && as_uploaded
                && image.desc().is_flat()
                && Arc::ptr_eq(&image.0.device, device))
            {
                let image = &image.0.name;
                return Err(GpuError::Invalid(format!(
                    "texture set '{name}': '{image}' is no 2D image as uploaded to this device"
                )));
            }
            image.0.in_texture_set.store(true, Ordering::Relaxed);
        }
        let failed = during("create a texture set");
        let types = [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::SAMPLER];
        let sizes = types.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: TEXTURES as u32 });
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        // SAFETY: `info` is valid.
        let pool = unsafe { device.raw().create_descriptor_pool(&info, None) }.map_err(failed)?;
        let images = textures.iter().map(|texture| texture.0.clone()).collect();
        let mut set = TextureSetObject { device: device.clone(), pool, raw: Default::default(), images };
        let layouts = [lock(&device.pipelines).texture_set_layout(&device.context)?];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        // SAFETY: the pool is new, and sized for this layout.
        set.raw = unsafe { device.raw().allocate_descriptor_sets(&info) }.map_err(failed)?[0];
        for (index, (image, sampler)) in (0..TEXTURES as u32).zip(textures.iter().cycle()) {
            let info = [vk::DescriptorImageInfo {
                sampler: lock(&device.pipelines).sampler(&device.context, Sampler::Texture(*sampler))?,
                image_view: image.sampled_view(TextureShape::Plain, 0..image.desc().mips)?,
                image_layout: vk::ImageLayout::READ_ONLY_OPTIMAL,
            }];
            let write = vk::WriteDescriptorSet::default().dst_set(set.raw).image_info(&info);
            let writes =
                [0, 1].map(|half| write.dst_binding(2 * index + half).descriptor_type(types[half as usize]));
            // SAFETY: the set is not in use yet, and keeps the images alive.
            unsafe { device.raw().update_descriptor_sets(&writes, &[]) };
        }
        device.set_name(pool, name);
        device.set_name(set.raw, name);
        Ok(Self(Arc::new(set)))
    }
}

impl Drop for TextureSetObject {
    fn drop(&mut self) {
        // SAFETY: each frame in flight holds the sets that it draws with.
        unsafe { self.device.raw().destroy_descriptor_pool(self.pool, None) }
    }
}
