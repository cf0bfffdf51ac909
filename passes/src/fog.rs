//! Volumetric fog, lit in a grid of froxels that is fitted to the lamps' cells.

use std::sync::Arc;

use glam::DVec3;
use kajo_gpu::{BufferHandle, Device, Graph, History, Image, ImageDesc, ImageHandle};
use kajo_scene::{FogSettings, FogVolume, luminance};

use crate::cluster::Surfaces;
use crate::frame::Frame;
use crate::geometry::Frustum;
use crate::gi::GiInputs;
use crate::lighting::DirectLight;
use crate::reader::Reader;
use crate::view::{LIGHT_FORMAT, View};
use crate::{Error, shaders};

const SLICES: u32 = 64;
/// As hlsl/fog/air.hlsli has it.
const SLICES_PER_OCTAVE: f32 = 12.0;
/// The share of a froxel's light that is new in each frame: at rest, and for a while after a light changes.
const FRESH_WEIGHTS: [f32; 2] = [0.12, 0.45];
const HURRIED_FRAMES: u32 = 8;

/// Depth is `scale * (2^octaves - 1)`, in the froxels and in the lamps' cells alike.
pub(crate) fn slice_scale_m(settings: &FogSettings) -> f32 {
    settings.distance_m / ((SLICES as f32 / SLICES_PER_OCTAVE).exp2() - 1.0)
}

fn volumes_in_view<'w>(frame: &Frame<'w>) -> impl Iterator<Item = &'w FogVolume> {
    let (frustum, camera) = (Frustum::new(frame.point.scene_to_clip()), frame.point.position);
    frame
        .world
        .fog_volumes
        .values()
        .filter(move |volume| volume.density_per_m > 0.0 && frustum.touches(volume.region.bounds(), camera))
}

/// The grid's size, if the frame shows any fog. A froxel is never smaller than a lit pixel.
fn froxels(frame: &Frame) -> Option<[u32; 3]> {
    let settings = &frame.settings.fog;
    let across = |axis: usize| {
        ((frame.output_size[axis] as f32 / settings.froxel_px).ceil() as u32).min(frame.point.size[axis])
    };
    let has_fog = !frame.world.fog.is_clear() || volumes_in_view(frame).next().is_some();
    (settings.enabled && has_fog).then(|| [across(0), across(1), SLICES])
}

pub(crate) fn air(frame: &Frame) -> shaders::Air {
    let (fog, camera_y) = (&frame.world.fog, frame.point.position.y);
    shaders::Air {
        density: fog.density_per_m,
        top_m: fog.top_m - camera_y,
        height_density: fog.height_density_per_m,
        base_m: fog.base_m - camera_y,
        albedo: fog.albedo.into(),
        falloff_m: fog.falloff_m,
        froxels: froxels(frame).unwrap_or_default(),
        slice_scale_m: slice_scale_m(&frame.settings.fog),
        anisotropy: fog.anisotropy,
        sun_loss: 1.0 - luminance(fog.albedo) * 0.5 * (1.0 + fog.anisotropy),
        padding: [0; 2],
    }
}

/// One frame's fog.
pub(crate) struct LitFog {
    volume: ImageHandle,
    columns: ImageHandle,
    /// As hlsl/lib/veil.hlsli describes it, if there is any fog.
    pub(crate) veil: Option<ImageHandle>,
}

impl LitFog {
    /// Binds what hlsl/fog/lookup.hlsli adds to `view`, `exposure`, `air` and `sky_diffuse`.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        pass.read("fog_volume", &self.volume).read("fog_columns", &self.columns)
    }
}

pub(crate) struct Fog {
    no_volume: Image,
    light: History,
    columns: History,
    /// Since the history was last dropped.
    frames: u32,
    /// What the history was lit on, and with which revision of the world's lights.
    grid: ([u32; 3], f32),
    lights: u64,
    hurried_frames: u32,
}

impl Fog {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let no_volume =
            Image::with_data(device, "no fog", ImageDesc::new(LIGHT_FORMAT, [1, 1]).depth(1), &[&[0; 8]])?;
        Ok(Self {
            no_volume,
            light: History::default(),
            columns: History::default(),
            frames: 0,
            grid: ([0; 3], 0.0),
            lights: 0,
            hurried_frames: 0,
        })
    }

    /// Returns the weight of this frame's light.
    fn advance(&mut self, frame: &Frame, size: [u32; 3]) -> f32 {
        let grid = (size, frame.settings.fog.distance_m);
        let continues = std::mem::replace(&mut self.grid, grid) == grid && frame.view.has_history != 0;
        self.frames = if continues { self.frames % (1 << 20) + 1 } else { 0 };
        let has_changed =
            std::mem::replace(&mut self.lights, frame.world.light_revision) != self.lights && continues;
        self.hurried_frames =
            if has_changed { HURRIED_FRAMES } else { self.hurried_frames.saturating_sub(1) };
        FRESH_WEIGHTS[usize::from(self.hurried_frames > 0)].max(1.0 / (self.frames + 1) as f32)
    }

    pub(crate) fn light(
        &mut self,
        g: &mut Graph,
        (frame, view): (&Frame, &View),
        surfaces: &Surfaces,
        (direct, gi): (&DirectLight, GiInputs),
    ) -> LitFog {
        let Some(size @ [width, height, _]) = froxels(frame) else {
            (self.light, self.columns, self.grid) = Default::default();
            return LitFog {
                volume: g.import_image(&self.no_volume),
                columns: direct.black.clone(),
                veil: None,
            };
        };
        let (fresh_weight, parity) = (self.advance(frame, size), self.frames % 2);
        let grid =
            |[width, height, slices]: [u32; 3]| ImageDesc::new(LIGHT_FORMAT, [width, height]).depth(slices);

        let (previous_columns, mut columns) =
            g.history_image(&mut self.columns, "fog columns", ImageDesc::new(LIGHT_FORMAT, [width, height]));
        g.compute("fog bounds", &shaders::FOG_BOUNDS)
            .read("view", &view.constants)
            .read("air", &direct.air)
            .read("depth", &surfaces.depth)
            .read("previous_columns", &previous_columns)
            .write("columns", &mut columns)
            .dispatch([width, height, 1]);

        let cells = [width.div_ceil(6), height.div_ceil(6), SLICES / 2];
        let mut ambient = g.create_image("fog ambient", grid(cells));
        gi.bind(g.compute("fog ambient", &shaders::FOG_AMBIENT))
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("air", &direct.air)
            .read("depth", &surfaces.depth)
            .read("fog_columns", &columns)
            .write("ambient", &mut ambient)
            .dispatch(cells);

        let half = [width.div_ceil(2), height, SLICES];
        let mut fresh = g.create_image("fog fresh light", grid(half));
        direct
            .bind(g.compute("fog light", &shaders::FOG_LIGHT), view)
            .read("depth", &surfaces.depth)
            .read("fog_columns", &columns)
            .read("ambient", &ambient)
            .write("fresh", &mut fresh)
            .constants(shaders::FogLightConstants { jitter: jitter(self.frames), parity })
            .dispatch(half);

        let (boxes, box_count) = boxes(g, frame);
        let (previous, mut light) = g.history_image(&mut self.light, "fog light", grid(size));
        let mut volume = g.create_image("fog volume", grid(size));
        g.compute("fog integrate", &shaders::FOG_INTEGRATE)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("air", &direct.air)
            .read("fog_columns", &columns)
            .read("previous_columns", &previous_columns)
            .read("fog_boxes", &boxes)
            .read("fresh", &fresh)
            .read("previous_light", &previous)
            .modify("froxel_light", &mut light)
            .write("fog_volume", &mut volume)
            .constants(shaders::FogIntegrateConstants { fresh_weight, parity, box_count })
            .dispatch([width, height, 1]);

        let (fog, mut veil) = (LitFog { volume, columns, veil: None }, view.light_image(g, "veil"));
        fog.bind(g.compute("fog veil", &shaders::FOG_VEIL))
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("air", &direct.air)
            .read("sky_diffuse", &gi.sky.diffuse)
            .read("depth", &surfaces.depth)
            .write("veil", &mut veil)
            .dispatch(view.pixels());
        LitFog { veil: Some(veil), ..fog }
    }
}

/// Steps of irrational size, which fill a froxel evenly in any number of frames.
fn jitter(frame: u32) -> [f32; 3] {
    (DVec3::new(0.754_877_666, 0.569_840_291, 0.618_033_989 / 2.0) * f64::from(frame))
        .fract()
        .as_vec3()
        .into()
}

fn boxes(g: &mut Graph, frame: &Frame) -> (BufferHandle, u32) {
    let boxes = Vec::from_iter(volumes_in_view(frame).map(|volume| shaders::FogBox {
        region: frame.point.region(&volume.region, 0.0, volume.density_per_m),
        albedo: volume.albedo.into(),
        feather_m: volume.feather_m,
    }));
    (g.upload("fog boxes", &boxes), boxes.len() as u32)
}
