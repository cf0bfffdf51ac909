//! Lighting the reduced samples: the sun, clustered lamps, and the indirect terms.

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{BufferHandle, Device, Graph, Image, ImageDesc, ImageHandle, vk};

use crate::cluster::Surfaces;
use crate::geometry::Frustum;
use crate::gi::Indirect;
use crate::shadows::{ShadowMaps, has_cube_shadow};
use crate::view::{LIGHT_FORMAT, View, Viewpoint};
use crate::world::World;
use crate::{Error, shaders};

const LAMP_CELLS: [u32; 3] = [16, 9, 24];
const ALBEDO_TABLE_SIZE: u32 = 32;

/// The light at each reduced sample, as hlsl/lighting/shade.hlsl describes it.
pub(crate) struct Light {
    pub(crate) diffuse: ImageHandle,
    pub(crate) specular: ImageHandle,
}

/// What the screen-space passes found, if they ran: light, and the share of the GI that it covers.
pub(crate) struct ScreenLight {
    pub(crate) diffuse: Option<ImageHandle>,
    pub(crate) specular: Option<ImageHandle>,
}

/// The lamps, and which of them reach each cell of the view frustum.
pub(crate) struct BinnedLamps {
    grid: shaders::LampGrid,
    lamps: BufferHandle,
    bits: BufferHandle,
}

/// The lamps whose light can reach something in view.
pub(crate) fn visible_lamps<'w>(world: &'w World, point: &Viewpoint) -> Vec<&'w kajo_scene::Light> {
    let frustum = Frustum::new(point.scene_to_clip());
    let lamps = world.lights.iter().map(|(_, lamp)| lamp);
    lamps
        .filter(|lamp| {
            lamp.candela != Vec3::ZERO
                && frustum.touches_sphere(lamp.position - point.position, lamp.reach_m())
        })
        .collect()
}

pub(crate) fn bin_lamps(
    g: &mut Graph,
    view: &View,
    lamps: &[&kajo_scene::Light],
    shadows: &ShadowMaps,
) -> BinnedLamps {
    let pack = |(lamp, first_view): (&&kajo_scene::Light, &Option<u32>)| {
        let (axis, cone_scale, cone_offset) = lamp.cone();
        shaders::Lamp {
            position: (lamp.position - view.point.position).into(),
            reach_m: lamp.reach_m(),
            candela: lamp.candela.into(),
            first_shadow_view: first_view.unwrap_or(u32::MAX),
            axis: axis.into(),
            cone_scale,
            cone_offset,
            has_cube_shadow: has_cube_shadow(lamp).into(),
            padding: [0; 2],
        }
    };
    let packed: Vec<shaders::Lamp> = lamps.iter().zip(&shadows.first_views).map(pack).collect();
    let grid = shaders::LampGrid { cells: LAMP_CELLS, lamp_count: packed.len() as u32 };
    let lamps = g.upload("lamps", &packed);
    if packed.is_empty() {
        return BinnedLamps { grid, lamps, bits: g.upload::<u32>("lamp bits", &[]) };
    }
    let (cells, words) = (LAMP_CELLS.iter().product(), grid.lamp_count.div_ceil(32));
    let mut bits = g.create_buffer("lamp bits", u64::from(cells) * u64::from(words) * 4);
    g.compute("bin lamps", &shaders::BIN_LAMPS)
        .read("view", &view.constants)
        .read("lamps", &lamps)
        .write("lamp_bits", &mut bits)
        .constants(shaders::BinConstants { grid })
        .dispatch([cells, words, 1]);
    BinnedLamps { grid, lamps, bits }
}

pub(crate) struct Lighting {
    albedo_table: Image,
    has_table: bool,
    /// Stands in for a screen-space pass that is off.
    black: Image,
}

impl Lighting {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let table = ImageDesc::new(vk::Format::R16G16_SFLOAT, [ALBEDO_TABLE_SIZE; 2]);
        Ok(Self {
            albedo_table: Image::new(device, "albedo table", table)?,
            has_table: false,
            black: Image::with_data(device, "black", ImageDesc::new(LIGHT_FORMAT, [1, 1]), &[&[0; 8]])?,
        })
    }

    pub(crate) fn invalidate(&mut self) {
        self.has_table = false;
    }

    pub(crate) fn shade(
        &mut self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        (lamps, shadows): (&BinnedLamps, &ShadowMaps),
        (gi, screen): (&Indirect, &ScreenLight),
    ) -> Light {
        let mut albedo_table = g.import_image(&self.albedo_table);
        if !std::mem::replace(&mut self.has_table, true) {
            g.compute("albedo table", &shaders::ALBEDO_TABLE)
                .write("albedo_table", &mut albedo_table)
                .dispatch([ALBEDO_TABLE_SIZE, ALBEDO_TABLE_SIZE, 1]);
        }
        let black = g.import_image(&self.black);
        let mut diffuse = view.light_image(g, "diffuse light");
        let mut specular = view.light_image(g, "specular light");
        g.compute("shade", &shaders::SHADE)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("albedo_table", &albedo_table)
            .read("lamps", &lamps.lamps)
            .read("lamp_bits", &lamps.bits)
            .read("shadow_views", &shadows.views)
            .read("sun_atlas", &shadows.sun_atlas)
            .read("lamp_atlas", &shadows.lamp_atlas)
            .read("gi_diffuse", &gi.diffuse)
            .read("gi_specular", &gi.specular)
            .read("screen_diffuse", screen.diffuse.as_ref().unwrap_or(&black))
            .read("screen_specular", screen.specular.as_ref().unwrap_or(&black))
            .write("diffuse_light", &mut diffuse)
            .write("specular_light", &mut specular)
            .constants(shaders::ShadeConstants { grid: lamps.grid, cascade_count: shadows.cascade_count })
            .dispatch(view.pixels());
        Light { diffuse, specular }
    }
}
