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
use crate::shaders::ALBEDO_TABLE_SIDE;
use crate::view::{FrameContext, LIGHT_FORMAT, Reader, View};
use crate::{Error, shaders};
pub(crate) use coat::{Coat, Layers};
use lamps::BinnedLamps;

/// passes/examples/fit_ltc.rs makes it.
const LTC_TABLE: &[u8] = include_bytes!("ltc.bin");
const LTC_TABLE_SIZE: u32 = (LTC_TABLE.len() as u32 / 8).isqrt();

/// The light at each reduced sample, as `Layers` in hlsl/lighting/layers.hlsli describes it.
pub(crate) struct Light {
    pub(crate) diffuse: ImageHandle,
    pub(crate) specular: ImageHandle,
    /// The alphas of those two.
    pub(crate) grazing_shares: ImageHandle,
    pub(crate) coat: ImageHandle,
    /// The term that it holds alone, or 0.
    pub(crate) only_term: u32,
}

impl Light {
    /// False for an indirect term alone, which takes no emission, sky or fog either.
    pub(crate) fn has_direct(&self) -> bool {
        self.only_term <= shaders::TERM_DIRECT
    }
}

/// The indirect light at each surface.
pub(crate) struct ScreenLight {
    pub(crate) gi: Indirect,
    /// What the screen-space passes found, if they ran: light, and the share of the GI that it covers.
    pub(crate) diffuse: Option<ImageHandle>,
    pub(crate) specular: Option<ImageHandle>,
    /// What `specular` was traced up to, as hlsl/lib/blunt.hlsli takes it.
    pub(crate) max_roughness: f32,
}

impl ScreenLight {
    pub(crate) fn bind<P: Reader>(&self, pass: P, direct: &DirectLight) -> P {
        pass.read("gi_diffuse", &self.gi.diffuse)
            .read("gi_specular", &self.gi.specular)
            .read(
                "screen_diffuse",
                self.diffuse.as_ref().filter(|_| !self.gi.is_occluded).unwrap_or(&direct.black),
            )
            .read("screen_specular", self.specular.as_ref().unwrap_or(&direct.black))
    }
}

/// All that a pass needs to gather the sun and the lamps.
pub(crate) struct DirectLight {
    lamps: BinnedLamps,
    shadows: ShadowMaps,
    textures: ImageHandle,
    has_lamps: bool,
    has_areas: bool,
    pub(super) albedo_table: ImageHandle,
    /// If a material in view needs it.
    pub(super) lobe_table: Option<ImageHandle>,
    ltc_table: ImageHandle,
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
            .read("ltc_table", &self.ltc_table)
            .read("lamp_textures", &self.textures)
            .read("blue_noise", &self.blue_noise)
    }

    /// Whether a lamp has an area or a texture, which the plain programs do not know of.
    pub(crate) fn has_area_lamps(&self) -> bool {
        self.has_areas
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
        let packed = view.desc(vk::Format::R32_UINT).sampled_as(vk::Format::E5B9G9R9_UFLOAT_PACK32);
        let mut diffuse = view.light_image(g, "diffuse light");
        let mut specular = g.create_image("specular light", packed);
        let mut grazing_shares = g.create_image("grazing shares", view.desc(vk::Format::R8G8_UNORM));
        let mut coat = or_black(&layers.map(|_| view.light_image(g, "coat light")));
        let [plain, layered] = match self.has_areas {
            true => [&shaders::SHADE_AREA, &shaders::SHADE_LAYERED_AREA],
            false if self.has_lamps => [&shaders::SHADE, &shaders::SHADE_LAYERED],
            false => [&shaders::SHADE_SUN, &shaders::SHADE_LAYERED],
        };
        let pass = match layers {
            None => g.compute("shade", plain),
            Some(layers) => g
                .compute("shade layered", layered)
                .read("layers", &layers.layers)
                .read("coat_surfaces", &layers.coat_surfaces)
                .read("coat_gi_specular", &or_black(&layers.gi_specular))
                .read("coat_screen_specular", &or_black(&layers.screen_specular))
                .write("coat_light", &mut coat),
        };
        let only_term =
            (1..).zip(DebugView::TERMS).find(|&(_, term)| term == shown).map_or(0, |(number, _)| number);
        (screen.bind(self.bind(pass, view), self))
            .constants(shaders::ShadeConstants { only_term, max_roughness: screen.max_roughness })
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .write("diffuse_light", &mut diffuse)
            .write("specular_light", &mut specular)
            .write("grazing_shares", &mut grazing_shares)
            .dispatch(view.pixels());
        Light { diffuse, specular, grazing_shares, coat, only_term }
    }
}

/// The tables that lighting reads.
pub(crate) struct ShadingTables {
    albedo_table: Image,
    has_table: bool,
    /// Made when a material first needs it.
    lobe_table: Option<Image>,
    ltc_table: Image,
    blue_noise: Image,
    black: Image,
    black_volume: Image,
}

impl ShadingTables {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let table = ImageDesc::new(vk::Format::R16G16_SFLOAT, [ALBEDO_TABLE_SIDE; 2]).stored();
        let noise = ImageDesc::new(vk::Format::R8_UNORM, [blue_noise::SIDE as u32; 2]).read_only();
        let texel = ImageDesc::new(LIGHT_FORMAT, [1, 1]).read_only();
        Ok(Self {
            albedo_table: Image::new(device, "albedo table", table)?,
            has_table: false,
            lobe_table: None,
            ltc_table: Image::with_data(
                device,
                "ltc table",
                ImageDesc::new(LIGHT_FORMAT, [LTC_TABLE_SIZE; 2]).read_only(),
                &[LTC_TABLE],
            )?,
            blue_noise: Image::with_data(device, "blue noise", noise, &[&blue_noise::generate()])?,
            black: Image::with_data(device, "black", texel, &[&[0; 8]])?,
            black_volume: Image::with_data(device, "no fog", texel.depth(1), &[&[0; 8]])?,
        })
    }

    pub(crate) fn invalidate(&mut self) {
        (self.has_table, self.lobe_table) = (false, None);
    }

    fn lobe_table(&mut self, cx: &mut FrameContext) -> Result<ImageHandle, Error> {
        if let Some(table) = &self.lobe_table {
            return Ok(cx.g.import_image(table));
        }
        let (side, slices) = (shaders::LOBE_TABLE_SIDE, shaders::ANISOTROPY_SLICES + 1);
        let table = Image::new(
            &cx.world.device,
            "lobe table",
            ImageDesc::new(LIGHT_FORMAT, [side; 2]).depth(slices),
        )?;
        let mut table = cx.g.import_image(self.lobe_table.insert(table));
        cx.g.compute("lobe table", &shaders::LOBE_TABLE)
            .write("lobe_table", &mut table)
            .dispatch([side, side, slices]);
        Ok(table)
    }

    /// Also fills the split-sum BRDF table, the first time.
    pub(crate) fn bin_lamps(
        &mut self,
        mut cx: FrameContext,
        lamps: &LampData,
        shadows: ShadowMaps,
        needs_lobe_table: bool,
    ) -> Result<DirectLight, Error> {
        let lobe_table = needs_lobe_table.then(|| self.lobe_table(&mut cx)).transpose()?;
        let mut albedo_table = cx.g.import_image(&self.albedo_table);
        if !std::mem::replace(&mut self.has_table, true) {
            cx.g.compute("albedo table", &shaders::ALBEDO_TABLE)
                .write("albedo_table", &mut albedo_table)
                .dispatch([ALBEDO_TABLE_SIDE, ALBEDO_TABLE_SIDE, 1]);
        }
        let (binned, air, g) = (lamps::bin(&mut cx, lamps, &shadows), medium::air(&cx), cx.g);
        Ok(DirectLight {
            lamps: binned,
            shadows,
            textures: lamps.textures.clone(),
            has_lamps: lamps.count() > 0,
            has_areas: lamps.has_areas,
            albedo_table,
            lobe_table,
            ltc_table: g.import_image(&self.ltc_table),
            blue_noise: g.import_image(&self.blue_noise),
            air: g.upload("air", &[air]),
            black: g.import_image(&self.black),
            black_volume: g.import_image(&self.black_volume),
        })
    }
}
