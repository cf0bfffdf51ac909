//! Lighting the reduced samples: the sun, clustered lamps, and the indirect terms.

mod blue_noise;
mod coat;
mod lamps;

use std::sync::Arc;

use kajo_gpu::{BufferHandle, Device, Image, ImageDesc, ImageHandle, vk};

use super::gbuffer::Surfaces;
use super::indirect::Indirect;
use super::medium;
use crate::light::lamp_data::LampData;
use crate::light::shadows::ShadowMaps;
use crate::settings::DebugView;
use crate::view::{FrameContext, LIGHT_FORMAT, Reader, View};
use crate::{Error, shaders};
pub(crate) use coat::{Coat, Layers};
use lamps::BinnedLamps;

const ALBEDO_TABLE_SIZE: u32 = 32;

/// The light at each reduced sample, as `Layers` in hlsl/lighting/layers.hlsli describes it.
pub(crate) struct Light {
    pub(crate) diffuse: ImageHandle,
    pub(crate) specular: ImageHandle,
    pub(crate) coat: ImageHandle,
    /// False for an indirect term alone, which takes no emission, sky or fog either.
    pub(crate) has_direct: bool,
}

/// The indirect light at each surface.
pub(crate) struct ScreenLight {
    pub(crate) gi: Indirect,
    /// What the screen-space passes found, if they ran: light, and the share of the GI that it covers.
    pub(crate) diffuse: Option<ImageHandle>,
    pub(crate) specular: Option<ImageHandle>,
}

/// All that a pass needs to gather the sun and the lamps.
pub(crate) struct DirectLight {
    lamps: BinnedLamps,
    shadows: ShadowMaps,
    albedo_table: ImageHandle,
    blue_noise: ImageHandle,
    /// The constants of hlsl/fog/air.hlsli.
    pub(crate) air: BufferHandle,
    /// One texel, which stands in for the image of a pass that is off.
    pub(crate) black: ImageHandle,
    pub(crate) black_volume: ImageHandle,
}

impl DirectLight {
    /// Binds what hlsl/lighting/direct.hlsli declares.
    pub(crate) fn bind<P: Reader>(&self, pass: P, view: &View) -> P {
        (self.shadows.bind(pass))
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("air", &self.air)
            .read("lights", &self.lamps.lights)
            .read("lamps", &self.lamps.lamps)
            .read("lamp_zones", &self.lamps.zones)
            .read("lamp_profiles", &self.lamps.profiles)
            .read("lamp_bits", &self.lamps.bits)
            .read("albedo_table", &self.albedo_table)
            .read("blue_noise", &self.blue_noise)
    }

    pub(crate) fn shade(
        &self,
        cx: FrameContext,
        surfaces: &Surfaces,
        screen: &ScreenLight,
        layers: Option<&Layers>,
        shown: DebugView,
    ) -> Light {
        let FrameContext { g, view, .. } = cx;
        let or_black = |image: &Option<ImageHandle>| image.as_ref().unwrap_or(&self.black).clone();
        let mut diffuse = view.light_image(g, "diffuse light");
        let mut specular = view.light_image(g, "specular light");
        let mut coat = or_black(&layers.map(|_| view.light_image(g, "coat light")));
        let pass = match layers {
            None => g.compute("shade", &shaders::SHADE),
            Some(layers) => g
                .compute("shade layered", &shaders::SHADE_LAYERED)
                .read("layers", &layers.layers)
                .read("coat_surfaces", &layers.coat_surfaces)
                .read("coat_gi_specular", &or_black(&layers.gi_specular))
                .read("coat_screen_specular", &or_black(&layers.screen_specular))
                .write("coat_light", &mut coat),
        };
        let only_term =
            (1..).zip(DebugView::TERMS).find(|&(_, term)| term == shown).map_or(0, |(number, _)| number);
        self.bind(pass, view)
            .constants(shaders::ShadeConstants { only_term })
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("gi_diffuse", &screen.gi.diffuse)
            .read("gi_specular", &screen.gi.specular)
            .read("screen_diffuse", &or_black(&screen.diffuse))
            .read("screen_specular", &or_black(&screen.specular))
            .write("diffuse_light", &mut diffuse)
            .write("specular_light", &mut specular)
            .dispatch(view.pixels());
        Light { diffuse, specular, coat, has_direct: only_term <= shaders::TERM_DIRECT }
    }
}

/// The tables that lighting reads.
pub(crate) struct ShadingTables {
    albedo_table: Image,
    has_table: bool,
    blue_noise: Image,
    black: Image,
    black_volume: Image,
}

impl ShadingTables {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let table = ImageDesc::new(vk::Format::R16G16_SFLOAT, [ALBEDO_TABLE_SIZE; 2]);
        let noise = ImageDesc::new(vk::Format::R8_UNORM, [blue_noise::SIDE as u32; 2]);
        Ok(Self {
            albedo_table: Image::new(device, "albedo table", table)?,
            has_table: false,
            blue_noise: Image::with_data(device, "blue noise", noise, &[&blue_noise::generate()])?,
            black: Image::with_data(device, "black", ImageDesc::new(LIGHT_FORMAT, [1, 1]), &[&[0; 8]])?,
            black_volume: Image::with_data(
                device,
                "no fog",
                ImageDesc::new(LIGHT_FORMAT, [1, 1]).depth(1),
                &[&[0; 8]],
            )?,
        })
    }

    pub(crate) fn invalidate(&mut self) {
        self.has_table = false;
    }

    /// Also fills the split-sum BRDF table, the first time.
    pub(crate) fn bin_lamps(
        &mut self,
        mut cx: FrameContext,
        lamps: &LampData,
        shadows: ShadowMaps,
    ) -> DirectLight {
        let mut albedo_table = cx.g.import_image(&self.albedo_table);
        if !std::mem::replace(&mut self.has_table, true) {
            cx.g.compute("albedo table", &shaders::ALBEDO_TABLE)
                .write("albedo_table", &mut albedo_table)
                .dispatch([ALBEDO_TABLE_SIZE, ALBEDO_TABLE_SIZE, 1]);
        }
        let (binned, air, g) = (lamps::bin(&mut cx, lamps, &shadows), medium::air(&cx), cx.g);
        DirectLight {
            lamps: binned,
            shadows,
            albedo_table,
            blue_noise: g.import_image(&self.blue_noise),
            air: g.upload("air", &[air]),
            black: g.import_image(&self.black),
            black_volume: g.import_image(&self.black_volume),
        }
    }
}
