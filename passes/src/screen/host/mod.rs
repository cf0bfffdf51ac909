//! The passes that turn a host's images into Kajo's own, and back.

mod handover;
mod images;

use std::sync::Arc;

use kajo_gpu::{
    BufferHandle, Device, Graph, History, HostImage, ImageHandle, Load, RasterProgram, RasterState, vk,
};

use super::color;
use super::gbuffer::{Samples, Surfaces};
use super::lighting::{Light, ScreenLight};
use crate::error::require;
use crate::view::lens::DepthMapping;
use crate::view::{FrameContext, View, fullscreen, overwriting_depth};
use crate::world::Space;
use crate::{Error, shaders};
pub(crate) use handover::Handover;
pub use images::{GBuffer, LightImages};

/// The edge between a host's images and one view's passes.
pub(crate) struct Boundary<'a> {
    pub(crate) device: &'a Arc<Device>,
    pub(crate) view: &'a View,
    pub(crate) depth: DepthMapping,
    pub(crate) space: Space,
}

impl Boundary<'_> {
    pub(crate) fn surfaces(
        &self,
        cx: FrameContext,
        gbuffer: &GBuffer,
        history: &mut History,
    ) -> Result<Surfaces, Error> {
        let g = cx.g;
        let (view, encoding) = (self.view, self.encoding(g, gbuffer)?);
        let [host_depth, normal, roughness, host_motion, offsets] = self.read_gbuffer(g, gbuffer, 1)?;
        let (previous_depth, mut depth) =
            g.resizable_history_image(history, "depth", view.desc(vk::Format::R32_SFLOAT).stored());
        let mut packed = g.create_image("surfaces", view.desc(vk::Format::R32G32_UINT));
        let mut motion = g.create_image("motion", view.desc(vk::Format::R16G16_SFLOAT));
        g.compute("import surfaces", &shaders::HOST_SURFACES)
            .read("view", &view.constants)
            .read("host", &encoding)
            .read("host_depth", &host_depth)
            .read("host_normal", &normal)
            .read("host_roughness", &roughness)
            .read("host_motion", &host_motion)
            .read("host_offsets", &offsets)
            .write("depth", &mut depth)
            .write("surfaces", &mut packed)
            .write("motion", &mut motion)
            .dispatch(view.pixels());
        Ok(Surfaces { depth, previous_depth, packed, motion, offsets })
    }

    pub(crate) fn samples(&self, cx: FrameContext, gbuffer: &GBuffer) -> Result<Samples, Error> {
        let g = cx.g;
        let (mut samples, encoding) = (Samples::new(g, self.view), self.encoding(g, gbuffer)?);
        let [depth, normal, roughness, motion, _] = self.read_gbuffer(g, gbuffer, 4)?;
        g.raster("import samples")
            .color(&mut samples.normal, Load::DontCare)
            .color(&mut samples.material, Load::DontCare)
            .color(&mut samples.motion, Load::DontCare)
            .depth(&mut samples.depth, Load::DontCare)
            .read("view", &self.view.constants)
            .read("host", &encoding)
            .read("host_depth", &depth)
            .read("host_normal", &normal)
            .read("host_roughness", &roughness)
            .read("host_motion", &motion)
            .draw(vec![fullscreen(&shaders::HOST_SAMPLES, overwriting_depth(), [0; 4])]);
        Ok(samples)
    }

    /// The colour with its mips, or with none given, black.
    pub(crate) fn color(&self, cx: FrameContext, host: Option<&HostImage>) -> Result<ImageHandle, Error> {
        let g = cx.g;
        let (view, desc) = (self.view, color::desc(self.view));
        let mut color = g.create_image("color", desc);
        match host {
            Some(host) => {
                let host = self.import(g, "host color", host, vk::ImageUsageFlags::SAMPLED, 1)?;
                g.compute("import color", &shaders::HOST_COLOR)
                    .read("view", &view.constants)
                    .read("host_color", &host)
                    .write_mip("color", &mut color, 0)
                    .dispatch(view.pixels());
                color::make_mips(g, view, &mut color, 1);
            }
            None => {
                color = g.create_image("no color", kajo_gpu::ImageDesc::new(desc.format, [1, 1]));
                g.raster("no color").color(&mut color, Load::Clear([0.0; 4])).draw(Vec::new());
            }
        }
        Ok(color)
    }

    pub(crate) fn export_light(
        &self,
        cx: FrameContext,
        light: &ScreenLight,
        to: &LightImages,
    ) -> Result<(), Error> {
        self.export(cx.g, "gi diffuse", Some(&light.gi.diffuse), to.gi_diffuse)?;
        self.export(cx.g, "gi specular", Some(&light.gi.specular), to.gi_specular)?;
        self.export(cx.g, "occlusion", light.diffuse.as_ref(), to.occlusion)?;
        self.export(cx.g, "reflections", light.specular.as_ref(), to.reflections)
    }

    pub(crate) fn export_direct(
        &self,
        cx: FrameContext,
        light: &Light,
        veil: Option<&ImageHandle>,
        to: &LightImages,
    ) -> Result<(), Error> {
        let g = cx.g;
        self.export(g, "direct diffuse", Some(&light.diffuse), to.direct_diffuse)?;
        if let Some(host) = &to.direct_specular {
            let mut target = self.target(g, "direct specular", host)?;
            g.raster("export direct specular")
                .color(&mut target, Load::DontCare)
                .read("source", &light.specular)
                .read("grazing_shares", &light.grazing_shares)
                .draw(vec![fullscreen(&shaders::HOST_SPECULAR, RasterState::default(), [0; 4])]);
        }
        match &to.fog {
            Some(host) if veil.is_none() => {
                let mut target = self.target(g, "fog", host)?;
                g.raster("export no fog").color(&mut target, Load::Clear([0.0; 4])).draw(Vec::new());
                Ok(())
            }
            _ => self.export(g, "fog", veil, to.fog),
        }
    }

    /// Copies a result to the host, if it wants it.
    pub(crate) fn export(
        &self,
        g: &mut Graph,
        name: &str,
        source: Option<&ImageHandle>,
        host: Option<HostImage>,
    ) -> Result<(), Error> {
        if let Some((source, host)) = source.zip(host) {
            let mut target = self.target(g, name, &host)?;
            g.raster(format!("export {name}"))
                .color(&mut target, Load::DontCare)
                .read("source", source)
                .draw(vec![fullscreen(&shaders::HOST_COPY, RasterState::default(), [0; 4])]);
        }
        Ok(())
    }

    pub(crate) fn export_surfaces(
        &self,
        cx: FrameContext,
        surfaces: &Surfaces,
        to: &GBuffer,
    ) -> Result<(), Error> {
        require(to.offsets.is_none_or(|offsets| offsets.format() == vk::Format::R8G8B8A8_UNORM), || {
            "the offsets need an R8G8B8A8_UNORM image".into()
        })?;
        let g = cx.g;
        let encoding = self.encoding(g, to)?;
        let is_depth_target = matches!(to.depth.format(), vk::Format::D32_SFLOAT | vk::Format::D16_UNORM);
        if is_depth_target {
            let mut target = self.import(
                g,
                "host depth target",
                &to.depth,
                vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
                1,
            )?;
            g.raster("export depth")
                .depth(&mut target, Load::DontCare)
                .read("host", &encoding)
                .read("source", &surfaces.depth)
                .draw(vec![fullscreen(&shaders::HOST_DEPTH_TARGET, overwriting_depth(), [0; 4])]);
        }
        // The normal's alpha is the roughness already.
        let roughness = to.roughness.filter(|_| to.roughness != to.normal || to.roughness_channel != 3);
        let parts: [(_, &'static RasterProgram, _, _); 5] = [
            (
                "reduced depth",
                &shaders::HOST_DEPTH,
                &surfaces.depth,
                Some(to.depth).filter(|_| !is_depth_target),
            ),
            ("reduced normal", &shaders::HOST_NORMAL, &surfaces.depth, to.normal),
            ("reduced roughness", &shaders::HOST_ROUGHNESS, &surfaces.depth, roughness),
            ("reduced motion", &shaders::HOST_COPY, &surfaces.motion, to.motion),
            ("offsets", &shaders::HOST_OFFSETS, &surfaces.offsets, to.offsets),
        ];
        for (name, program, source, host) in parts {
            let Some(host) = host else { continue };
            let mut target = self.target(g, name, &host)?;
            g.raster(format!("export {name}"))
                .color(&mut target, Load::DontCare)
                .read("view", &self.view.constants)
                .read("host", &encoding)
                .read("source", source)
                .read("surfaces", &surfaces.packed)
                .draw(vec![fullscreen(program, RasterState::default(), [0; 4])]);
        }
        Ok(())
    }

    fn target(&self, g: &mut Graph, name: &str, host: &HostImage) -> Result<ImageHandle, Error> {
        self.import(g, &format!("host {name}"), host, vk::ImageUsageFlags::COLOR_ATTACHMENT, 1)
    }

    fn import(
        &self,
        g: &mut Graph,
        name: &str,
        host: &HostImage,
        usage: vk::ImageUsageFlags,
        samples: u32,
    ) -> Result<ImageHandle, Error> {
        let ([width, height], size) = (host.size(), self.view.point.size);
        require([width, height] == size, || {
            format!("'{name}' is {width}x{height}, but the depth is {}x{}", size[0], size[1])
        })?;
        Ok(g.import_lent_image(self.device, name, host, usage, samples)?)
    }

    /// Depth, normal, roughness, motion and offsets. The depth stands in for any that is absent.
    fn read_gbuffer(
        &self,
        g: &mut Graph,
        gbuffer: &GBuffer,
        samples: u32,
    ) -> Result<[ImageHandle; 5], Error> {
        let mut read = |name, host: Option<HostImage>| {
            self.import(g, name, &host.unwrap_or(gbuffer.depth), vk::ImageUsageFlags::SAMPLED, samples)
        };
        Ok([
            read("host depth", None)?,
            read("host normal", gbuffer.normal)?,
            read("host roughness", gbuffer.roughness)?,
            read("host motion", gbuffer.motion)?,
            read("host offsets", gbuffer.offsets.filter(|_| samples == 1))?,
        ])
    }

    fn encoding(&self, g: &mut Graph, gbuffer: &GBuffer) -> Result<BufferHandle, Error> {
        use vk::Format as F;
        let channel = gbuffer.roughness_channel;
        require(channel < 4, || format!("roughness_channel is {channel}, not 0 to 3"))?;
        let unsigned = [
            F::R8G8B8A8_UNORM,
            F::B8G8R8A8_UNORM,
            F::A8B8G8R8_UNORM_PACK32,
            F::A2B10G10R10_UNORM_PACK32,
            F::A2R10G10B10_UNORM_PACK32,
            F::R16G16B16A16_UNORM,
            F::B10G11R11_UFLOAT_PACK32,
        ];
        let is_biased = gbuffer.normal.is_some_and(|normal| unsigned.contains(&normal.format()));
        let encoding = shaders::HostEncoding {
            roughness_mask: [0, 1, 2, 3]
                .map(|index| (gbuffer.roughness.is_some() && index == channel).into()),
            depth_offset: self.depth.offset,
            depth_scale_m: self.depth.scale_m,
            normal_scale: if is_biased { 2.0 } else { 1.0 },
            normal_bias: if is_biased { -1.0 } else { 0.0 },
            has_motion: gbuffer.motion.is_some().into(),
            has_offsets: gbuffer.offsets.is_some().into(),
            is_z_up: self.space.is_z_up.into(),
            padding: 0,
        };
        Ok(g.upload("host encoding", &[encoding]))
    }
}
