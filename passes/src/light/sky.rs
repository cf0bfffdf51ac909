//! The sky's cube maps, remade only when the sky changes.

use std::sync::Arc;

use glam::Vec3;
use half::f16;
use kajo_gpu::{BufferHandle, Device, Graph, Image, ImageDesc, ImageHandle};
use kajo_scene::{Sky, Sun, luminance};

use crate::view::{FrameContext, LIGHT_FORMAT, View};
use crate::{Error, shaders};

const CUBE_SIZE: u32 = 128;
/// Down to 4x4 texels a face. No filter's sample stands for more than one of those.
const CUBE_MIPS: u32 = CUBE_SIZE.ilog2() - 1;
const SPECULAR_MIPS: u32 = shaders::SKY_ROUGHEST_MIP as u32 + 1;
const DIFFUSE_SIZE: u32 = 16;
/// With this unit, half floats hold the clear sky from late dusk to the glare beside the sun.
const CLEAR_NITS_PER_UNIT: f32 = 16.0;

/// The sky for one frame. Its images are in the view's sky unit.
pub(crate) struct SkyLight {
    /// A cube whose mips are filtered by ever rougher GGX lobes.
    pub(crate) specular: ImageHandle,
    /// A cube of irradiance over π.
    pub(crate) diffuse: ImageHandle,
    pub(crate) panorama: ImageHandle,
    /// The constants of hlsl/sky/moon.hlsli.
    pub(crate) heavens: BufferHandle,
}

/// Whether it is the atmosphere's, and has no picture.
pub(crate) fn is_computed(sky: &Sky) -> bool {
    matches!(sky, Sky::Clear | Sky::Moonlit { .. })
}

fn heavens(sky: &Sky, sun: &Sun) -> shaders::Heavens {
    match (sky, sky.moon_levels()) {
        (&Sky::Moonlit { sun, moon }, Some((moon_share, nits, _))) => {
            let moon_nits = nits.extend(0.0).into();
            shaders::Heavens { sun: sun.into(), moon_share, moon: moon.into(), padding: 0.0, moon_nits }
        }
        _ => shaders::Heavens { sun: sun.direction.into(), ..shaders::Heavens::default() },
    }
}

pub(crate) struct SkyMaps {
    sky: Sky,
    panorama: Image,
    pub(crate) nits_per_unit: f32,
    /// The sun's direction when the cubes were made from `sky`, if they have been.
    made_for: Option<Vec3>,
    radiance: Image,
    specular: Image,
    diffuse: Image,
}

impl SkyMaps {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let cube = |name, size, mips| {
            Image::new(
                device,
                name,
                ImageDesc::new(LIGHT_FORMAT, [size; 2]).cube().mips(mips).shared().stored(),
            )
        };
        let (panorama, nits_per_unit) = upload_panorama(device, &Sky::BLACK)?;
        Ok(Self {
            sky: Sky::BLACK,
            panorama,
            nits_per_unit,
            made_for: None,
            radiance: cube("sky radiance", CUBE_SIZE, CUBE_MIPS)?,
            specular: cube("sky specular", CUBE_SIZE, SPECULAR_MIPS)?,
            diffuse: cube("sky diffuse", DIFFUSE_SIZE, 1)?,
        })
    }

    pub(crate) fn set_sky(&mut self, device: &Arc<Device>, sky: &Sky) -> Result<(), Error> {
        if *sky != self.sky {
            if !(is_computed(sky) && is_computed(&self.sky)) {
                (self.panorama, self.nits_per_unit) = upload_panorama(device, sky)?;
            }
            if is_computed(sky) {
                // A night is too dark for the day's unit.
                let zenith_nits = sky.moon_levels().map_or(f32::MAX, |(.., nits)| luminance(nits));
                self.nits_per_unit = zenith_nits.clamp(1e-5, CLEAR_NITS_PER_UNIT);
            }
            self.sky = sky.clone();
            self.invalidate();
        }
        Ok(())
    }

    pub(crate) fn invalidate(&mut self) {
        self.made_for = None;
    }

    pub(crate) fn update(&mut self, cx: FrameContext) -> SkyLight {
        let FrameContext { g, view, world, .. } = cx;
        let sun = world.sun;
        let has_changed =
            self.made_for.is_none_or(|direction| self.sky == Sky::Clear && direction != sun.direction);
        self.made_for = Some(sun.direction);
        let mut radiance = g.import_image(&self.radiance);
        let mut light = SkyLight {
            specular: g.import_image(&self.specular),
            diffuse: g.import_image(&self.diffuse),
            panorama: g.import_image(&self.panorama),
            heavens: g.upload("heavens", &[heavens(&self.sky, &sun)]),
        };
        if has_changed {
            let program = if is_computed(&self.sky) {
                &shaders::SKY_CAPTURE_CLEAR
            } else {
                &shaders::SKY_CAPTURE_PANORAMA
            };
            let pass = match is_computed(&self.sky).then(|| tabulate(g, view, &light.heavens, &self.sky)) {
                Some(table) => g.compute("sky capture", program).read("table", &table),
                None => g.compute("sky capture", program),
            };
            pass.read("view", &view.constants)
                .read("heavens", &light.heavens)
                .read("panorama", &light.panorama)
                .write_mip("cube", &mut radiance, 0)
                .constants(shaders::SkyCubeConstants { size: CUBE_SIZE, ..Default::default() })
                .dispatch([CUBE_SIZE, CUBE_SIZE, 6]);
            make_mips(g, &mut radiance);
            convolve(g, &radiance, &mut light, is_computed(&self.sky));
        }
        light
    }
}

fn tabulate(g: &mut Graph, view: &View, heavens: &BufferHandle, sky: &Sky) -> ImageHandle {
    let ([width, height], layers) = (shaders::SKY_TABLE_SIZE, if *sky == Sky::Clear { 1 } else { 2 });
    let mut table = g.create_image("sky table", ImageDesc::new(LIGHT_FORMAT, [width, height]).layers(layers));
    g.compute("sky table", &shaders::SKY_TABLE)
        .read("view", &view.constants)
        .read("heavens", heavens)
        .write("cube", &mut table)
        .dispatch([width, height, layers]);
    table
}

fn make_mips(g: &mut Graph, cube: &mut ImageHandle) {
    for mip in 1..CUBE_MIPS {
        let size = CUBE_SIZE >> mip;
        g.compute("sky halve", &shaders::SKY_HALVE)
            .read_mip("source", cube, mip - 1)
            .write_mip("cube", cube, mip)
            .constants(shaders::SkyCubeConstants { size, ..Default::default() })
            .dispatch([size, size, 6]);
    }
}

/// Prefilters the radiance for GGX lobes, and for a Lambertian surface. A smooth sky needs few samples in a narrow lobe.
fn convolve(g: &mut Graph, radiance: &ImageHandle, light: &mut SkyLight, is_smooth: bool) {
    let mut filter = |name, program, cube: &mut ImageHandle, mip: u32, roughness, sample_count| {
        let (size, pass) = (cube.size()[0] >> mip, g.compute(name, program));
        pass.read("source", radiance)
            .write_mip("cube", cube, mip)
            .constants(shaders::SkyCubeConstants {
                size,
                source_size: CUBE_SIZE as f32,
                roughness,
                sample_count,
            })
            .dispatch([size, size, 6]);
    };
    filter("sky prefilter", &shaders::SKY_HALVE, &mut light.specular, 0, 0.0, 1);
    for mip in 1..SPECULAR_MIPS {
        let roughness = mip as f32 / (SPECULAR_MIPS - 1) as f32;
        let sample_count = if is_smooth { (4 << mip).min(64) } else { 64 };
        filter("sky prefilter", &shaders::SKY_PREFILTER, &mut light.specular, mip, roughness, sample_count);
    }
    filter(
        "sky irradiance",
        &shaders::SKY_IRRADIANCE,
        &mut light.diffuse,
        0,
        1.0,
        if is_smooth { 128 } else { 256 },
    );
}

/// The sky's picture in half floats, and their unit in cd/m². The clear sky is computed, and has none.
fn upload_panorama(device: &Arc<Device>, sky: &Sky) -> Result<(Image, f32), Error> {
    let picture = if is_computed(sky) { &Sky::BLACK } else { sky }.to_image(&Sun::NONE);
    let texels = picture.texels();
    let mean =
        (texels.iter().map(|&nits| f64::from(luminance(nits))).sum::<f64>() / texels.len() as f64) as f32;
    let peak = texels.iter().fold(0.0, |peak: f32, nits| peak.max(nits.max_element()));
    let unit = mean.max(peak / 30_000.0).max(1e-12);
    let halves: Vec<[f16; 4]> =
        texels.iter().map(|&nits| (nits / unit).extend(1.0).to_array().map(f16::from_f32)).collect();
    let desc = ImageDesc::new(LIGHT_FORMAT, picture.size());
    Ok((Image::with_data(device, "sky panorama", desc.read_only(), &[bytemuck::cast_slice(&halves)])?, unit))
}
