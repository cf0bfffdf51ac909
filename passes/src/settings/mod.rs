//! What a host can choose about the frame. Any of it may change in any frame.

mod live;
mod screen;
mod views;

use kajo_scene::{Look, within};

use crate::Error;
pub use kajo_scene::{Exposure, FogSettings, LightingSettings, ShadowSettings};
pub use live::LiveGiSettings;
pub use screen::*;
pub use views::DebugView;

/// How a frame is rendered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The lit picture's size over the output's, 0.25 to 2. Default 2/3: 720p for 1080p. A change keeps all history.
    pub render_scale: f32,
    /// Default automatic.
    pub exposure: Exposure,
    /// Stops added to the exposure, -20 to 20. Default 0.
    pub exposure_compensation_ev: f32,
    /// What the output image holds. Default a tone-mapped picture.
    pub encoding: Encoding,
    /// For the HDR encodings.
    pub hdr: HdrSettings,
    /// Default the finished picture.
    pub view: DebugView,
    /// MSAA clustering.
    pub clustering: ClusterSettings,
    /// Sun and lamp shadows.
    pub shadows: ShadowSettings,
    /// The lamps' cells, and their highlights.
    pub lighting: LightingSettings,
    /// The grid that fog is lit in. The fog itself is the world's.
    pub fog: FogSettings,
    /// Line-sweep ambient occlusion and screen-space diffuse light.
    pub occlusion: OcclusionSettings,
    /// Screen-space reflections and reflection probes.
    pub reflections: ReflectionSettings,
    /// How the tree's light follows lamps and moving instances.
    pub live_gi: LiveGiSettings,
    /// Temporal anti-aliasing and upscaling.
    pub temporal: TemporalSettings,
    /// Whether the compute queue is used, if the device has one. Default true.
    pub async_compute: bool,
    /// Whether short-lived images share memory. Default true.
    pub aliasing: bool,
    /// Whether each frame leaves its GI in [`crate::Renderer::gi_buffers`], for the host's shaders. Default false.
    pub share_gi: bool,
    /// Occlusion culling runs once the view's frustum holds more triangles than this, with each instance counted as at
    /// least 64. Default 500,000, under which it costs more than it can save.
    pub occlusion_culling_triangles: u32,
}

/// What the output image holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// A filmic picture: sRGB-encoded in a UNORM or SRGB format, linear in a float one.
    #[default]
    ToneMapped,
    /// Plain cd/m². Daylight needs a 32-bit float format.
    Luminance,
    /// A filmic picture up to the display's peak, in BT.2020 primaries and the PQ curve, for a 10-bit UNORM format.
    Hdr10,
    /// The same picture in BT.709 primaries, linear, with 1 for 80 cd/m², for a float format.
    ScRgb,
}

/// The display that [`Encoding::Hdr10`] and [`Encoding::ScRgb`] are for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HdrSettings {
    /// The luminance of paper white, 10 to 1,000. Middle grey is 18% of it. Default 203.
    pub white_nits: f32,
    /// What highlights tend to, from white to 10,000. Default 1,000.
    pub peak_nits: f32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            render_scale: 2.0 / 3.0,
            exposure: Exposure::default(),
            exposure_compensation_ev: 0.0,
            encoding: Encoding::default(),
            hdr: HdrSettings { white_nits: 203.0, peak_nits: 1000.0 },
            view: DebugView::default(),
            shadows: ShadowSettings::default(),
            lighting: LightingSettings::default(),
            fog: FogSettings::default(),
            clustering: ClusterSettings::default(),
            occlusion: OcclusionSettings::default(),
            reflections: ReflectionSettings::default(),
            live_gi: LiveGiSettings::default(),
            temporal: TemporalSettings::default(),
            async_compute: true,
            aliasing: true,
            share_gi: false,
            occlusion_culling_triangles: 500_000,
        }
    }
}

impl Settings {
    /// Sets all that trades accuracy against time, and leaves what is on or off, and the look, as they are.
    pub fn apply_preset(&mut self, preset: Preset) {
        let (medium, level) = (Self::default(), preset as usize);
        self.render_scale = [0.5, medium.render_scale, 1.0][level];
        self.clustering.average_light = preset == Preset::High;
        self.shadows.cascade_size = if preset == Preset::Low { 1344 } else { medium.shadows.cascade_size };
        self.fog.froxel_px = [16.0, medium.fog.froxel_px, 8.0][level];
        self.occlusion.directions = [18, medium.occlusion.directions, 36][level];
        self.occlusion.line_spacing_px = [6.0, medium.occlusion.line_spacing_px, 2.0][level];
        self.reflections.steps = [5, medium.reflections.steps, 14][level];
    }

    /// Takes what a scene's `.kajo.toml` asks for, and keeps the rest.
    pub fn adopt(&mut self, look: &Look) {
        self.exposure = look.exposure.unwrap_or(self.exposure);
        self.exposure_compensation_ev =
            look.exposure_compensation_ev.unwrap_or(self.exposure_compensation_ev);
        look.shadows.iter().for_each(|shadows| self.shadows.clone_from(shadows));
        look.lighting.iter().for_each(|lighting| self.lighting.clone_from(lighting));
        look.fog.iter().for_each(|fog| self.fog.clone_from(fog));
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), Error> {
        within("the render scale", self.render_scale, 0.25..=2.0)?;
        self.exposure.validate()?;
        within("white_nits", self.hdr.white_nits, 10.0..=1000.0)?;
        within("peak_nits", self.hdr.peak_nits, self.hdr.white_nits..=10_000.0)?;
        within("exposure_compensation_ev", self.exposure_compensation_ev, -20.0..=20.0)?;
        self.shadows.validate().and(self.lighting.validate()).and(self.fog.validate())?;
        self.temporal.validate()?;
        self.occlusion.validate().and(self.reflections.validate()).and(self.live_gi.validate())
    }
}
