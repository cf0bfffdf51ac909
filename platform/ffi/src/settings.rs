//! `kajo::Settings`, flattened.

use std::ffi::c_char;

use kajo::{DebugView, Encoding, Exposure, Settings, UpscaleFilter};

use crate::abi::*;
use crate::error::{KajoResult, invalid};
use crate::renderer::{KajoRenderer, with};

/// How frames are rendered. Any of it may change in any frame.
#[repr(C)]
pub struct KajoSettings {
    /// Its sizeof.
    pub struct_size: usize,
    /// The lit picture's size over the output's, 0.25 to 2. Default 2/3.
    pub render_scale: f32,
    /// If false, ev100 is the exposure. Default true.
    pub automatic_exposure: VkBool32,
    /// -20 to 30. A sunny day is about 15, the default, and a lit room 6.
    pub ev100: f32,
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
    /// Texels along a sun cascade's edge, 128 to 4096. Default 2048.
    pub shadow_cascade_size: u32,
    /// How far from the camera the sun casts shadows, 1 to 10,000. Default 200.
    pub shadow_distance_m: f32,
    /// Line-sweep ambient occlusion. Default true.
    pub occlusion: VkBool32,
    /// Whether occluders send their own light in place of what they block. Default true.
    pub screen_diffuse: VkBool32,
    /// The length of a step along a line, 4 to 64. Default 10.
    pub occlusion_step_px: f32,
    /// The distance between lines, 1 to 8. Default 2.
    pub occlusion_line_spacing_px: f32,
    /// Screen-space reflections. Default true.
    pub reflections: VkBool32,
    /// Whether the bake's probes fill in what those miss, in place of the sky. Default true.
    pub reflection_probes: VkBool32,
    /// How thick a surface is taken to be at the start of a ray, 0.001 to 10. Default 0.04.
    pub reflection_thickness_m: f32,
    /// Whether similar rays in a 2x2 block search together. Default true.
    pub share_reflection_rays: VkBool32,
    /// Temporal anti-aliasing and upscaling. Default true.
    pub temporal: VkBool32,
    /// Upscale with a cubic, not bilinearly. Default false.
    pub mitchell_filter: VkBool32,
    /// Whether the compute queue is used, if there is one. Default true.
    pub async_compute: VkBool32,
    /// Whether short-lived images share memory. Default true.
    pub aliasing: VkBool32,
    /// Whether each frame leaves its GI for kajo_get_gi_buffers. Default false.
    pub share_gi: VkBool32,
    /// A name that `kajo render --view` takes, such as "ao". Null, the default, is the finished picture.
    pub debug_view: *const c_char,
}

growable!(KajoSettings up to debug_view);

/// The fields that are the same on both sides are listed once, for both directions.
macro_rules! convert {
    (numbers { $($number:ident = $($number_path:ident).+),* } flags { $($flag:ident = $($flag_path:ident).+),* }) => {
        impl Default for KajoSettings {
            fn default() -> Self {
                let settings = Settings::default();
                Self {
                    struct_size: size_of::<Self>(),
                    automatic_exposure: (settings.exposure == Exposure::Automatic).into(),
                    ev100: 15.0,
                    tone_map: (settings.encoding == Encoding::ToneMapped).into(),
                    mitchell_filter: (settings.temporal.filter == UpscaleFilter::Mitchell).into(),
                    debug_view: std::ptr::null(),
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
        exposure_compensation_ev = exposure_compensation_ev,
        shadow_cascade_size = shadows.cascade_size,
        shadow_distance_m = shadows.distance_m,
        occlusion_step_px = occlusion.step_px,
        occlusion_line_spacing_px = occlusion.line_spacing_px,
        reflection_thickness_m = reflections.thickness_m
    }
    flags {
        clustering = clustering.enabled,
        average_surfaces = clustering.average_surfaces,
        average_light = clustering.average_light,
        shadows = shadows.enabled,
        occlusion = occlusion.enabled,
        screen_diffuse = occlusion.screen_diffuse,
        reflections = reflections.enabled,
        reflection_probes = reflections.probes,
        share_reflection_rays = reflections.share_rays,
        temporal = temporal.enabled,
        async_compute = async_compute,
        aliasing = aliasing,
        share_gi = share_gi
    }
}

/// Gives what a new renderer starts with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_settings(out: *mut KajoSettings, size: usize) -> KajoResult {
    write_default(out, size)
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
        settings.exposure =
            if given.automatic_exposure != 0 { Exposure::Automatic } else { Exposure::Ev100(given.ev100) };
        settings.encoding = if given.tone_map != 0 { Encoding::ToneMapped } else { Encoding::Luminance };
        settings.temporal.filter =
            if given.mitchell_filter != 0 { UpscaleFilter::Mitchell } else { UpscaleFilter::Bilinear };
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
