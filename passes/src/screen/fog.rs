//! Volumetric fog, lit in a grid of froxels that is fitted to the lamps' cells.

use glam::DVec3;
use kajo_gpu::{BufferHandle, History, ImageDesc, ImageHandle};

use super::gbuffer::Surfaces;
use super::lighting::DirectLight;
use super::medium::{SLICES, froxels, volumes_in_view};
use crate::light::WorldLight;
use crate::shaders;
use crate::view::{FrameContext, LIGHT_FORMAT, Reader};

/// The share of a froxel's light that is new in each frame: at rest, and for a while after a light changes.
const FRESH_WEIGHTS: [f32; 2] = [0.12, 0.45];
const FAST_BLEND_FRAMES: u32 = 8;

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

#[derive(Default)]
pub(crate) struct Fog {
    light: History,
    columns: History,
    /// Since the history was last dropped.
    frames: u32,
    /// How far the history's slices reach, and with which revision of the world's lights it was lit.
    distance_m: f32,
    lights: u64,
    fast_blend_frames: u32,
}

impl Fog {
    /// Returns the weight of this frame's light.
    fn advance(&mut self, cx: &FrameContext, gi: &WorldLight) -> f32 {
        let distance_m = cx.settings.fog.distance_m;
        let continues =
            std::mem::replace(&mut self.distance_m, distance_m) == distance_m && !cx.view.is_cut();
        self.frames = if continues { self.frames % (1 << 20) + 1 } else { 0 };
        let is_new = std::mem::replace(&mut self.lights, cx.world.light_revision) != self.lights;
        let has_changed =
            continues && (is_new || gi.probes.lit_cells.iter().any(|lit| lit.is_urgent.contains(&true)));
        self.fast_blend_frames =
            if has_changed { FAST_BLEND_FRAMES } else { self.fast_blend_frames.saturating_sub(1) };
        FRESH_WEIGHTS[usize::from(self.fast_blend_frames > 0)].max(1.0 / (self.frames + 1) as f32)
    }

    pub(crate) fn light(
        &mut self,
        mut cx: FrameContext,
        surfaces: &Surfaces,
        direct: &DirectLight,
        gi: &WorldLight,
    ) -> LitFog {
        let Some(size @ [width, height, _]) = froxels(&cx) else {
            (self.light, self.columns, self.distance_m) = Default::default();
            return LitFog { volume: direct.black_volume.clone(), columns: direct.black.clone(), veil: None };
        };
        let (fresh_weight, parity) = (self.advance(&cx, gi), self.frames % 2);
        let (boxes, box_count) = boxes(&mut cx);
        let FrameContext { g, view, .. } = cx;
        let grid =
            |[width, height, slices]: [u32; 3]| ImageDesc::new(LIGHT_FORMAT, [width, height]).depth(slices);

        let (previous_columns, mut columns) = g.history_image(
            &mut self.columns,
            "fog columns",
            ImageDesc::new(LIGHT_FORMAT, [width, height]).stored(),
        );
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

        let (previous, mut light) = g.resizable_history_image(&mut self.light, "fog light", grid(size));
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

fn boxes(cx: &mut FrameContext) -> (BufferHandle, u32) {
    let boxes = Vec::from_iter(volumes_in_view(cx).map(|volume| shaders::FogBox {
        region: cx.view.point.region(&volume.region, 0.0, volume.density_per_m),
        albedo: volume.albedo.into(),
        feather_m: volume.feather_m,
    }));
    (cx.g.upload("fog boxes", &boxes), boxes.len() as u32)
}
