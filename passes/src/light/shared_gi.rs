//! The relit GI, in the buffers that a host's shaders read through hlsl/kajo/gi.hlsli.

use std::sync::Arc;

use kajo_gpu::{Buffer, Device, Purpose, vk};

use super::WorldLight;
use crate::view::FrameContext;
use crate::{Error, shaders};

const FRAME_BYTES: u64 = size_of::<shaders::KajoGiFrame>() as u64;

pub(crate) struct SharedGi {
    device: Arc<Device>,
    /// The frame's constants, the cells and the pool, while a host may be reading them.
    pub(crate) buffers: Option<[Buffer; 3]>,
    /// The method's own pool, and its revision, that the last of those is a copy of.
    copied: Option<(Buffer, u64)>,
}

impl SharedGi {
    pub(crate) fn new(device: &Arc<Device>) -> Self {
        Self { device: device.clone(), buffers: None, copied: None }
    }

    pub(crate) fn raw(&self) -> Option<[vk::Buffer; 4]> {
        self.buffers.as_ref().map(|[frame, cells, pool]| [frame, cells, pool, pool].map(Buffer::raw))
    }

    /// Makes this frame's writes wait for the host's reads, and keeps the buffers until those are done.
    pub(crate) fn reclaim(&self, FrameContext { g, .. }: FrameContext) {
        for buffer in self.buffers.iter().flatten() {
            let handle = g.import_buffer(buffer);
            g.share_buffer(&handle);
        }
    }

    pub(crate) fn publish(&mut self, cx: FrameContext, light: &WorldLight) -> Result<(), Error> {
        let (FrameContext { g, view, settings, world, .. }, WorldLight { probes, sky, .. }) = (cx, light);
        let (old, copied) = (self.buffers.take(), self.copied.take());
        if !settings.share_gi {
            return Ok(());
        }
        let lasting = |index: usize, name, size_bytes| {
            let fitting =
                old.as_ref().map(|old| old[index].clone()).filter(|old| old.size_bytes() >= size_bytes);
            fitting.map_or_else(|| Buffer::new(&self.device, name, size_bytes), Ok)
        };
        let frame = lasting(0, "shared gi frame", FRAME_BYTES)?;
        let cells = lasting(1, "shared gi cells", probes.cells.size_bytes())?;
        let [mut frame_handle, mut cells_handle] = [&frame, &cells].map(|buffer| g.import_buffer(buffer));
        let threads = probes.grid.size.iter().product::<u32>().max((FRAME_BYTES / 16) as u32);
        let space = world.coordinates.given.space;
        probes
            .bind(g.compute("copy gi for the host", &shaders::HOST_SHARE_GI))
            .constants(shaders::ShareGiConstants {
                metres_per_unit: space.metres_per_unit,
                is_z_up: space.is_z_up.into(),
            })
            .read("view", &view.constants)
            .read("sky_diffuse", &sky.diffuse)
            .write("shared_frame", &mut frame_handle)
            .write("shared_cells", &mut cells_handle)
            .dispatch([threads, 1, 1]);
        g.share_buffer(&frame_handle);
        g.share_buffer(&cells_handle);
        // With no bake there is no pool, and no lookup reads one.
        let mut pool = g.share_buffer(&probes.pool).unwrap_or_else(|| cells.clone());
        if let Some(revision) = probes.textures.revision {
            let copy =
                old.as_ref().filter(|_| copied.as_ref().is_some_and(|copied| copied.0.raw() == pool.raw()));
            let is_current = copy.is_some() && copied.is_some_and(|copied| copied.1 == revision);
            let size_bytes =
                pool.size_bytes() + 3 * 8 * probes.grid.texture_size.map(u64::from).iter().product::<u64>();
            let copy = copy.map_or_else(
                || {
                    Buffer::new(&self.device, "shared gi pool", size_bytes)
                        .map(|made| made.counted_as(Purpose::Gi))
                },
                |old| Ok(old[2].clone()),
            )?;
            let mut handle = g.import_buffer(&copy);
            if !is_current {
                (probes.bind(g.compute("copy gi textures for the host", &shaders::HOST_SHARE_GI_TEXTURES)))
                    .write("shared_pool", &mut handle)
                    .dispatch(probes.grid.texture_size);
            }
            g.share_buffer(&handle);
            self.copied = Some((std::mem::replace(&mut pool, copy), revision));
        }
        self.buffers = Some([frame, cells, pool]);
        Ok(())
    }
}
