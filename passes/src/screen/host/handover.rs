//! What lasts from the lit picture to its upscale, while the host draws: the exposure, and the fog at any depth.

use kajo_gpu::{Buffer, BufferHandle, Graph, History, vk};

use crate::light::WorldLight;
use crate::screen::fog::LitFog;
use crate::screen::lighting::DirectLight;
use crate::screen::medium;
use crate::view::FrameContext;
use crate::{Error, shaders};

#[derive(Default)]
pub(crate) struct Handover {
    /// The one that hlsl/kajo/particles.hlsli reads, the view's exposure, and the metered one.
    pub(crate) buffers: Option<[Buffer; 3]>,
    /// Of the depth that the host gives back.
    pub(crate) depth: History,
}

impl Handover {
    pub(crate) fn raw(&self) -> Option<vk::Buffer> {
        self.buffers.as_ref().map(|[shared, ..]| shared.raw())
    }

    /// The view's and the metered one, as [`Self::publish`] left them.
    pub(crate) fn exposures(&self, g: &mut Graph) -> [BufferHandle; 2] {
        let [_, kept @ ..] = self.buffers.as_ref().expect("a lit picture has been published");
        kept.each_ref().map(|buffer| g.import_buffer(buffer))
    }

    pub(crate) fn publish(
        &mut self,
        cx: FrameContext,
        (fog, direct, gi): (&LitFog, &DirectLight, &WorldLight),
        metered: &BufferHandle,
    ) -> Result<(), Error> {
        let size = medium::froxels(&cx).map_or([0; 3], |[across, down, _]| {
            [across.div_ceil(2), down.div_ceil(2), shaders::KAJO_FOG_SLICES]
        });
        let bytes = 16 * u64::from(shaders::KAJO_FIRST_VEIL + size.iter().product::<u32>());
        let FrameContext { g, view, world, .. } = cx;
        if let Some([old, ..]) = &self.buffers {
            // The host may still be reading it.
            let old = g.import_buffer(old);
            g.share_buffer(&old);
        }
        let new = |name, bytes| Buffer::new(&world.device, name, bytes);
        let buffers = match self.buffers.take().filter(|[old, ..]| old.size_bytes() >= bytes) {
            Some(old) => old,
            None => [new("shared view", bytes)?, new("kept exposure", 16)?, new("kept metering", 8)?],
        };
        let [mut shared, mut exposure, mut metering] =
            self.buffers.insert(buffers).each_ref().map(|buffer| g.import_buffer(buffer));
        fog.bind(g.compute("copy fog for the host", &shaders::HOST_SHARE_VIEW))
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("metered", metered)
            .read("air", &direct.air)
            .read("sky_diffuse", &gi.sky.diffuse)
            .write("shared_view", &mut shared)
            .write("kept_exposure", &mut exposure)
            .write("kept_metering", &mut metering)
            .constants(shaders::ShareViewConstants { size })
            .dispatch(size.map(|length| length.max(1)));
        g.share_buffer(&shared);
        Ok(())
    }
}
