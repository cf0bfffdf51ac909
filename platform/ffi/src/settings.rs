//! `kajo::Settings`, flattened.

use std::ffi::c_char;

use kajo::{DebugView, Encoding, Exposure, Preset, Settings, TemporalHistory, UpscaleFilter};

use crate::abi::*;
use crate::error::{KajoResult, invalid};
use crate::renderer::{KajoRenderer, with};

/// Follows the picture's mean log luminance.
pub const KAJO_EXPOSURE_AUTOMATIC: u32 = 0;
/// The settings' ev100.
pub const KAJO_EXPOSURE_MANUAL: u32 = 1;
/// The settings' f_stop, shutter_s and iso.
pub const KAJO_EXPOSURE_PHYSICAL: u32 = 2;
/// Follows the zones and EV decals that the picture shows.
pub const KAJO_EXPOSURE_ZONES: u32 = 3;

/// The picture is for an ordinary display.
pub const KAJO_HDR_NONE: u32 = 0;
/// BT.2020 primaries and the PQ curve, for a 10-bit UNORM format.
pub const KAJO_HDR_10: u32 = 1;
/// BT.709 primaries, linear, with 1 for 80 nits, for a float format.
pub const KAJO_HDR_SCRGB: u32 = 2;

/// How frames are rendered. Any of it may change in any frame.
#[repr(C)]
pub struct KajoSettings {
    /// Its sizeof.
    pub struct_size: usize,
    /// The lit picture's size over the output's, 0.25 to 2. Default 2/3.
    pub render_scale: f32,
    /// A KAJO_EXPOSURE_ value. Default automatic.
    pub exposure: u32,
    /// -20 to 30. A sunny day is about 15, the default, and a lit room 6.
    pub ev100: f32,
    /// 0.5 to 128. Default 16.
    pub f_stop: f32,
    /// 0.000001 to 3,600. Default 0.01.
    pub shutter_s: f32,
    /// 1 to 10,000,000. Default 100.
    pub iso: f32,
    /// Stops added to the exposure, -20 to 20. Default 0.
    pub exposure_compensation_ev: f32,
    /// If false, the output holds plain nits, for which daylight needs 32-bit floats. Default true.
    pub tone_map: VkBool32,
    /// Whether MSAA clustering moves surfaces between the pixels of a block. Default true.
    pub clustering: VkBool32,
    /// Light the mean of a surface's samples, not the first. Default false.
    pub average_surfaces: VkBool32,
    /// Give a triangle the mean light of the samples that it covers. Default false.
    pub average_light: VkBool32,
    /// Default true.
    pub shadows: VkBool32,
    /// The shadow filter's radius, 1 to 15. Default 3.
    pub shadow_blur_texels: f32,
    /// The sun's cascades, 1 to 4. Default 4.
    pub shadow_cascades: u32,
    /// Texels along a cascade's edge, 128 to 4096. Default 2048.
    pub shadow_cascade_size: u32,
    /// How far from the camera the cascades reach, 1 to 10,000. Default 100.
    pub shadow_distance_m: f32,
    /// The most texels along the edge of the sun's map beyond them, 128 to 8192, or 0 for none. Default 6144.
    pub static_sun_shadow_size: u32,
    /// The most texels along the edge of the lamps' atlas, 1024 to 8192. Default 8192.
    pub shadow_atlas_size: u32,
    /// How far outside a lamp's range its shadow becomes small and static, 0 to 10,000. Default 30.
    pub static_shadow_distance_m: f32,
    /// Texels along the edge of a close-up shadow, 128 to 4096, or 0 for none. Default 1536.
    pub close_up_shadow_size: u32,
    /// Those are fitted to the chosen objects within this of the camera, 0 to 10,000. Default 10.
    pub close_up_shadow_distance_m: f32,
    /// A cell of the view that more lamps reach samples the dimmest. 1 to 65,536. Default 256.
    pub lamps_per_cell: u32,
    /// The sun and the lamps take every surface to be at least this rough, 0 to 1. Default 0.08.
    pub least_light_roughness: f32,
    /// Default true.
    pub fog: VkBool32,
    /// A froxel's width in the output, 2 to 64. Default 10.
    pub fog_froxel_px: f32,
    /// The depth of the froxels' grid, 1 to 10,000. Default 80.
    pub fog_distance_m: f32,
    /// Line-sweep ambient occlusion. Default true.
    pub occlusion: VkBool32,
    /// Whether occluders send their own light in place of what they block. Default true.
    pub screen_diffuse: VkBool32,
    /// The length of a step along a line, 4 to 64. Default 12.
    pub occlusion_step_px: f32,
    /// The distance between lines, 1 to 8. Default 4.
    pub occlusion_line_spacing_px: f32,
    /// The directions that are swept in a frame, 18 or 36. Default 18.
    pub occlusion_directions: u32,
    /// The distance at which an occluder counts a quarter, 0.01 to 100. Default 0.3, which suits a bake.
    pub occlusion_range_m: f32,
    /// Screen-space reflections. Default true.
    pub reflections: VkBool32,
    /// Whether the bake's probes fill in what those miss, in place of the sky. Default true.
    pub reflection_probes: VkBool32,
    /// How thick a surface is taken to be at the start of a ray, 0.001 to 10. Default 0.04.
    pub reflection_thickness_m: f32,
    /// Whether similar rays in a 2x2 block search together. Default true.
    pub share_reflection_rays: VkBool32,
    /// The steps of a ray, 2 to 32. Default 7.
    pub reflection_steps: u32,
    /// Temporal anti-aliasing and upscaling. Default true.
    pub temporal: VkBool32,
    /// Sample four stored frames with a cubic, not bilinearly. It implies four_frame_history. Default false.
    pub mitchell_filter: VkBool32,
    /// Whether the compute queue is used, if there is one. Default true.
    pub async_compute: VkBool32,
    /// Whether short-lived images share memory. Default true.
    pub aliasing: VkBool32,
    /// Whether each frame leaves its GI for kajo_get_gi_buffers. Default false.
    pub share_gi: VkBool32,
    /// A name that `kajo render --view` takes, such as "ao". Null, the default, is the finished picture.
    pub debug_view: *const c_char,
    /// Whether a live bake's light follows lamps, emitters and instances. Default true.
    pub live_gi: VkBool32,
    /// The most probes that it updates in a frame, nearest first, 256 to 1,000,000. Default 2,560.
    pub live_probes_per_frame: u32,
    /// How far from the camera it does so, 1 to 10,000. Default 100.
    pub live_distance_m: f32,
    /// How many more reflection probes a frame may relight after a sudden change, 0 to 64. Default 16.
    pub live_reflections_per_frame: u32,
    /// Keep the last four frames for the upscale, not a running history. Default false.
    pub four_frame_history: VkBool32,
    /// How much the upscaled picture is sharpened, 0 to 1. Default 0, which saves a pass.
    pub sharpness: f32,
    /// Added to the textures' mip bias, which follows render_scale, -2 to 2. Default 0.
    pub mip_bias: f32,
    /// Zero.
    pub padding: u32,
    /// Occlusion culling runs once the view's frustum holds more triangles than this, with each instance counted as at
    /// least 64. Default 500,000.
    pub occlusion_culling_triangles: u32,
    /// A KAJO_HDR_ value, which applies while tone_map is true. Default none.
    pub hdr: u32,
    /// The luminance of an HDR display's paper white, 10 to 1,000. Default 203.
    pub white_nits: f32,
    /// What its highlights tend to, from white to 10,000. Default 1,000.
    pub peak_nits: f32,
}

growable!(KajoSettings up to debug_view);

/// A camera's f-stop, shutter time and ISO.
const SUNNY_DAY: [f32; 3] = [16.0, 0.01, 100.0];

impl Default for KajoSettings {
    fn default() -> Self {
        Self::new(&Settings::default())
    }
}

/// The fields that are the same on both sides are listed once, for both directions.
macro_rules! convert {
    (numbers { $($number:ident = $($number_path:ident).+),* } flags { $($flag:ident = $($flag_path:ident).+),* }) => {
        impl KajoSettings {
            fn new(settings: &Settings) -> Self {
                let (exposure, [f_stop, shutter_s, iso]) = match settings.exposure {
                    Exposure::Physical { f_stop, shutter_s, iso } => (KAJO_EXPOSURE_PHYSICAL, [f_stop, shutter_s, iso]),
                    Exposure::Ev100(_) => (KAJO_EXPOSURE_MANUAL, SUNNY_DAY),
                    Exposure::Zones => (KAJO_EXPOSURE_ZONES, SUNNY_DAY),
                    _ => (KAJO_EXPOSURE_AUTOMATIC, SUNNY_DAY),
                };
                Self {
                    struct_size: size_of::<Self>(),
                    exposure,
                    ev100: settings.exposure.fixed_ev100().unwrap_or(15.0),
                    f_stop,
                    shutter_s,
                    iso,
                    tone_map: (settings.encoding != Encoding::Luminance).into(),
                    hdr: match settings.encoding {
                        Encoding::Hdr10 => KAJO_HDR_10,
                        Encoding::ScRgb => KAJO_HDR_SCRGB,
                        _ => KAJO_HDR_NONE,
                    },
                    white_nits: settings.hdr.white_nits,
                    peak_nits: settings.hdr.peak_nits,
                    mitchell_filter: (settings.temporal.filter == UpscaleFilter::Mitchell).into(),
                    four_frame_history: (settings.temporal.history == TemporalHistory::FourFrames).into(),
                    debug_view: std::ptr::null(),
                    padding: 0,
                    $($number: settings.$($number_path).+,)*
                    $($flag: settings.$($flag_path).+.into(),)*
                }
            }
        }

        fn plain_fields(given: &KajoSettings) -> Settings {
            let mut settings = Settings::default();
            $(settings.$($number_path).+ = given.$number;)*
            $(settings.$($flag_path).+ = given.$flag != 0;)*
            settings
        }
    };
}

convert! {
    numbers {
        render_scale = render_scale,
        occlusion_culling_triangles = occlusion_culling_triangles,
        sharpness = temporal.sharpness,
        mip_bias = temporal.mip_bias,
        exposure_compensation_ev = exposure_compensation_ev,
        shadow_blur_texels = shadows.blur_texels,
        shadow_cascades = shadows.cascades,
        shadow_cascade_size = shadows.cascade_size,
        shadow_distance_m = shadows.distance_m,
        static_sun_shadow_size = shadows.static_sun_size,
        shadow_atlas_size = shadows.atlas_size,
        static_shadow_distance_m = shadows.static_distance_m,
        close_up_shadow_size = shadows.close_up_size,
        close_up_shadow_distance_m = shadows.close_up_distance_m,
        lamps_per_cell = lighting.lamps_per_cell,
        least_light_roughness = lighting.least_roughness,
        fog_froxel_px = fog.froxel_px,
        fog_distance_m = fog.distance_m,
        occlusion_step_px = occlusion.step_px,
        occlusion_line_spacing_px = occlusion.line_spacing_px,
        occlusion_directions = occlusion.directions,
        occlusion_range_m = occlusion.range_m,
        reflection_steps = reflections.steps,
        reflection_thickness_m = reflections.thickness_m,
        live_probes_per_frame = live_gi.probes_per_frame,
        live_reflections_per_frame = live_gi.reflections_per_frame,
        live_distance_m = live_gi.distance_m
    }
    flags {
        clustering = clustering.enabled,
        average_surfaces = clustering.average_surfaces,
        average_light = clustering.average_light,
        shadows = shadows.enabled,
        fog = fog.enabled,
        occlusion = occlusion.enabled,
        screen_diffuse = occlusion.screen_diffuse,
        reflections = reflections.enabled,
        reflection_probes = reflections.probes,
        share_reflection_rays = reflections.share_rays,
        temporal = temporal.enabled,
        async_compute = async_compute,
        aliasing = aliasing,
        share_gi = share_gi,
        live_gi = live_gi.enabled
    }
}

/// Gives what a new renderer starts with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_settings(out: *mut KajoSettings, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Gives the renderer's settings, which a scene's .kajo.toml may have changed. The debug view is left null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_settings(
    renderer: *mut KajoRenderer,
    out: *mut KajoSettings,
    size: usize,
) -> KajoResult {
    with(renderer, |renderer| write(out, size, KajoSettings::new(&renderer.inner.settings)))
}

/// Lit at half the output's size, with fewer samples of everything.
pub const KAJO_PRESET_LOW: u32 = 0;
/// The defaults.
pub const KAJO_PRESET_MEDIUM: u32 = 1;
/// Lit at the output's size, with more samples.
pub const KAJO_PRESET_HIGH: u32 = 2;

/// Changes the renderer's settings that trade accuracy against time to those of a KAJO_PRESET_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_apply_preset(renderer: *mut KajoRenderer, preset: u32) -> KajoResult {
    with(renderer, |renderer| {
        renderer.inner.settings.apply_preset(match preset {
            KAJO_PRESET_LOW => Preset::Low,
            KAJO_PRESET_MEDIUM => Preset::Medium,
            KAJO_PRESET_HIGH => Preset::High,
            other => return Err(invalid(format!("there is no preset {other}"))),
        });
        Ok(())
    })
}

/// Applies from the next frame on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_settings(
    renderer: *mut KajoRenderer,
    settings: *const KajoSettings,
) -> KajoResult {
    with(renderer, |renderer| {
        let given = read_over(settings, KajoSettings::default())?;
        let mut settings = plain_fields(&given);
        settings.exposure = match given.exposure {
            KAJO_EXPOSURE_AUTOMATIC => Exposure::Automatic,
            KAJO_EXPOSURE_MANUAL => Exposure::Ev100(given.ev100),
            KAJO_EXPOSURE_PHYSICAL => {
                Exposure::Physical { f_stop: given.f_stop, shutter_s: given.shutter_s, iso: given.iso }
            }
            KAJO_EXPOSURE_ZONES => Exposure::Zones,
            other => return Err(invalid(format!("there is no exposure mode {other}"))),
        };
        settings.encoding = match given.hdr {
            KAJO_HDR_NONE..=KAJO_HDR_SCRGB if given.tone_map == 0 => Encoding::Luminance,
            KAJO_HDR_NONE => Encoding::ToneMapped,
            KAJO_HDR_10 => Encoding::Hdr10,
            KAJO_HDR_SCRGB => Encoding::ScRgb,
            other => return Err(invalid(format!("there is no HDR encoding {other}"))),
        };
        (settings.hdr.white_nits, settings.hdr.peak_nits) = (given.white_nits, given.peak_nits);
        settings.temporal.filter =
            if given.mitchell_filter != 0 { UpscaleFilter::Mitchell } else { UpscaleFilter::Bilinear };
        settings.temporal.history = if given.four_frame_history != 0 {
            TemporalHistory::FourFrames
        } else {
            TemporalHistory::Running
        };
        if !given.debug_view.is_null() {
            let name = text(given.debug_view);
            let named = DebugView::NAMED.iter().find(|named| named.0 == name);
            settings.view = named.ok_or_else(|| invalid(format!("there is no debug view '{name}'")))?.1;
        }
        settings.validate()?;
        renderer.inner.settings = settings;
        Ok(())
    })
}
