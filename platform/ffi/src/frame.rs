//! Running the whole renderer, or one effect, on the host's images.

use kajo::glam::Mat4;
use kajo::gpu::vk::Handle;
use kajo::gpu::{HostImage, Submit};
use kajo::{EffectFrame, FrameInput, GBuffer, LightImages, Renderer, SunShadowMap};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, guard, invalid};
use crate::parts::KajoHandle;
use crate::renderer::{KajoRenderer, with};
use crate::views::find_view;

/// One frame's camera and clock.
#[repr(C)]
pub struct KajoFrame {
    /// Its sizeof.
    pub struct_size: usize,
    /// Of either handedness. Default the identity.
    pub world_to_view: [f32; 16],
    /// An unjittered perspective projection into Vulkan's clip space, where Y points down. Depth may be
    /// standard or reversed, the far plane finite or infinite, and the centre anywhere.
    pub view_to_clip: [f32; 16],
    /// Whether this frame has nothing to do with the last, whose history is then dropped.
    pub is_cut: VkBool32,
    /// For kajo_render: the time since the last frame, which paces automatic exposure. Default 1/60.
    pub elapsed_s: f32,
    /// One more in each frame. The single effects keep history only from one index to the next. For kajo_render,
    /// different views that are drawn in a row with the same index are one frame.
    pub index: u64,
    /// For the single effects: how far right and down the host moved the picture, in pixels, -1 to 1.
    pub jitter_px: [f32; 2],
    /// For the single effects: the factor from nits to this frame's images of light. Default 1.
    pub pre_exposure: f32,
    /// For kajo_render: whether to read the spot meter, for kajo_get_report.
    pub spot_meter: VkBool32,
    /// Where, from 0, 0 at the top left to 1, 1.
    pub spot_meter_uv: [f32; 2],
    /// For kajo_render and kajo_upscale: where the picture changes in ways that motion does not describe, as
    /// particles do. Its red channel, 0 to 1, is the least weight that the upscale gives this frame and the next.
    /// It may have any size, and is stretched over the picture. Default null.
    pub reactive_mask: *const KajoImage,
    /// For kajo_render: it draws the instances whose layers have any of these bits. Default all.
    pub layers: u32,
    /// From kajo_create_view. Default 0, the view that each renderer starts with.
    pub view: KajoHandle,
    /// For kajo_render and kajo_render_lit: written with the surface that each pixel is lit for, jittered and at the
    /// size that kajo_get_lit_size gives. Depth may go into a D32_SFLOAT or D16_UNORM attachment. Default null.
    pub surfaces: *const KajoGBuffer,
}

/// The first mip and layer of a 2D image, lent for one call. It must outlive the frame.
/// Kajo adds every barrier between the host's work on the graphics queue and its own.
#[repr(C)]
pub struct KajoImage {
    /// Its sizeof.
    pub struct_size: usize,
    /// Optimally tiled, with the usage SAMPLED if it is read, and COLOR_ATTACHMENT if it is written.
    pub image: VkImage,
    /// Not an integer format.
    pub format: VkFormat,
    /// It may differ in any frame.
    pub width: u32,
    /// It may differ in any frame.
    pub height: u32,
    /// The layout in which it arrives. It may be UNDEFINED if the contents are not needed.
    pub layout_in: VkImageLayout,
    /// The layout in which it is left.
    pub layout_out: VkImageLayout,
}

/// How a call's commands reach the GPU. If the renderer has a queue, null stands for no semaphores.
#[repr(C)]
pub struct KajoSubmit {
    /// Its sizeof.
    pub struct_size: usize,
    /// If the renderer has no queue: a primary buffer that is recording, outside any render pass or query.
    /// Its bound state is lost. Submit these once each, in order, to one queue, even after an error, and
    /// wait for each frame before starting the one that is frames_in_flight later.
    pub command_buffer: VkCommandBuffer,
    /// The length of waits.
    pub wait_count: u32,
    /// The length of signals.
    pub signal_count: u32,
    /// What the graphics queue waits for before Kajo touches the images. Stage masks are not read.
    pub waits: *const VkSemaphoreSubmitInfo,
    /// What it signals when they are the host's again.
    pub signals: *const VkSemaphoreSubmitInfo,
}

/// A host's G-buffer. Its images have one size, and one that is only read may fill several fields.
#[repr(C)]
pub struct KajoGBuffer {
    /// Its sizeof.
    pub struct_size: usize,
    /// Depth values as the projection gives them, in a depth format or in red. The far plane's is the sky.
    pub depth: *const KajoImage,
    /// World-space normals in RGB. An unsigned format holds normal / 2 + 1/2. It may be null for upscaling.
    pub normal: *const KajoImage,
    /// Perceptual roughness. If null, it is 1.
    pub roughness: *const KajoImage,
    /// Last frame's UV less this frame's, both without jitter, in RG. If null, only the camera moves.
    pub motion: *const KajoImage,
    /// What kajo_cluster wrote. If null, each surface is at its pixel's centre.
    pub offsets: *const KajoImage,
    /// The channel that holds roughness, 0 to 3.
    pub roughness_channel: u32,
}

/// The images of kajo_light, of the G-buffer's size. Each may be null. Their light is pre-exposed.
/// kajo/effects.hlsli combines the results.
#[repr(C)]
pub struct KajoLightImages {
    /// Its sizeof.
    pub struct_size: usize,
    /// Read: last frame's lit colour, as it was jittered and pre-exposed then. Reflections need it,
    /// except in a first frame or a cut. If null, occluders are black.
    pub previous_color: *const KajoImage,
    /// Written: the GI's irradiance over pi. Alpha is how open the probes found their surroundings.
    pub gi_diffuse: *const KajoImage,
    /// Written: the reflection probes' light, or the sky's. Alpha is how far occlusion dims it.
    pub gi_specular: *const KajoImage,
    /// Written: the light of the line sweep's occluders. Alpha is the share that they cover.
    pub occlusion: *const KajoImage,
    /// Written: the light that screen-space rays hit. Alpha is the share of the reflection that it is.
    pub reflections: *const KajoImage,
    /// Written: the shadowed irradiance of the sun and the lamps, over pi. A rough highlight scatters up to 3% into it.
    pub direct_diffuse: *const KajoImage,
    /// Written: their highlights on a non-metal that reflects 4%. Alpha is the share that is grazing reflection.
    pub direct_specular: *const KajoImage,
    /// Written: the fog's light before each surface. Alpha is the share that it hides.
    pub fog: *const KajoImage,
    /// Read, of any size: the sun's shadow map, for relighting the reflection probes. What lies outside it is in the
    /// sun. If null, the world's instances cast that shadow.
    pub sun_shadow: *const KajoImage,
    /// Its parallel projection into Vulkan's clip space. Depth may rise or fall towards the sun.
    pub sun_world_to_clip: [f32; 16],
}

growable!(
    KajoFrame up to spot_meter_uv, KajoImage up to layout_out, KajoSubmit up to signals,
    KajoGBuffer up to roughness_channel, KajoLightImages up to reflections
);

impl Default for KajoFrame {
    fn default() -> Self {
        let world_to_view = Mat4::IDENTITY.to_cols_array();
        // SAFETY: every field may be zero.
        Self {
            layers: u32::MAX,
            world_to_view,
            elapsed_s: 1.0 / 60.0,
            pre_exposure: 1.0,
            ..unsafe { std::mem::zeroed() }
        }
    }
}

unsafe fn read_image(given: *const KajoImage, name: &str) -> Outcome<HostImage> {
    optional_image(given)?.ok_or_else(|| null(name))
}

unsafe fn optional_image(given: *const KajoImage) -> Outcome<Option<HostImage>> {
    let given = (!given.is_null()).then(|| read(given)).transpose()?;
    Ok(given.map(|one| {
        HostImage::new(one.image, one.format, [one.width, one.height], one.layout_in, one.layout_out)
    }))
}

unsafe fn read_gbuffer(given: *const KajoGBuffer) -> Outcome<GBuffer> {
    let given = read(given)?;
    let mut gbuffer = GBuffer::new(read_image(given.depth, "depth")?);
    (gbuffer.normal, gbuffer.roughness) = (optional_image(given.normal)?, optional_image(given.roughness)?);
    (gbuffer.motion, gbuffer.offsets) = (optional_image(given.motion)?, optional_image(given.offsets)?);
    gbuffer.roughness_channel = given.roughness_channel;
    Ok(gbuffer)
}

unsafe fn run(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    submit: *const KajoSubmit,
    call: impl FnOnce(&mut Renderer, &EffectFrame, &KajoFrame, Submit) -> Outcome,
) -> KajoResult {
    with(renderer, |renderer| {
        let given = read_over(frame, KajoFrame::default())?;
        let view = find_view(renderer, given.view)?;
        let [world_to_view, view_to_clip] =
            [&given.world_to_view, &given.view_to_clip].map(Mat4::from_cols_array);
        let mut frame = EffectFrame::new(given.index, world_to_view, view_to_clip);
        (frame.jitter_px, frame.pre_exposure, frame.is_cut) =
            (given.jitter_px.into(), given.pre_exposure, given.is_cut != 0);
        (frame.reactive_mask, frame.view) = (optional_image(given.reactive_mask)?, view);

        let submit = if submit.is_null() { std::mem::zeroed() } else { read(submit)? };
        let semaphores = |name, first, count: u32| -> Outcome<Vec<_>> {
            Ok(list::<VkSemaphoreSubmitInfo>(name, first, count as usize)?
                .iter()
                .map(|one| (one.semaphore, one.value))
                .collect())
        };
        let waits = semaphores("waits", submit.waits, submit.wait_count)?;
        let signals = semaphores("signals", submit.signals, submit.signal_count)?;
        let submit = match submit.command_buffer {
            commands if commands.is_null() => Submit::to_queues(&waits, &signals),
            commands if waits.is_empty() && signals.is_empty() => Submit::record(commands),
            _ => return Err(invalid("semaphores cannot be recorded into a command buffer")),
        };
        call(&mut renderer.inner, &frame, &given, submit)
    })
}

unsafe fn whole_frame(frame: &EffectFrame, given: &KajoFrame) -> Outcome<FrameInput> {
    let mut input = FrameInput::from_matrices(frame.world_to_view, frame.view_to_clip);
    (input.elapsed_s, input.is_cut, input.reactive_mask) =
        (given.elapsed_s, frame.is_cut, frame.reactive_mask);
    (input.layers, input.view, input.index) = (given.layers, frame.view, frame.index);
    input.spot_meter_uv = (given.spot_meter != 0).then_some(given.spot_meter_uv.into());
    input.surfaces = (!given.surfaces.is_null()).then(|| read_gbuffer(given.surfaces)).transpose()?;
    Ok(input)
}

/// Gives a frame that still needs its projection.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_frame(out: *mut KajoFrame, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Draws the world into `output`, lit and anti-aliased. A frame in flight begins when a view is drawn again, or the
/// index changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_render(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    output: *const KajoImage,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, given, submit| {
        Ok(renderer.render_into(&whole_frame(frame, given)?, &read_image(output, "output")?, submit)?)
    })
}

/// Draws a frame up to the upscale, jittered and pre-exposed, into a float image of the size that kajo_get_lit_size
/// gives for the output's. The host draws into that with kajo/particles.hlsli, and then calls kajo_finish.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_render_lit(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    color: *const KajoImage,
    output_width: u32,
    output_height: u32,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, given, submit| {
        let (input, color) = (whole_frame(frame, given)?, read_image(color, "color")?);
        Ok(renderer.render_lit(&input, &color, [output_width, output_height], submit)?)
    })
}

/// Upscales and encodes what kajo_render_lit and the host have drawn. It reads the depth and the motion of `surfaces`,
/// and of `frame`, the view and the reactive mask.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_finish(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    surfaces: *const KajoGBuffer,
    color: *const KajoImage,
    output: *const KajoImage,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, given, submit| {
        let (color, output) = (read_image(color, "color")?, read_image(output, "output")?);
        Ok(renderer.finish(&whole_frame(frame, given)?, &read_gbuffer(surfaces)?, &color, &output, submit)?)
    })
}

/// Reduces a 4x MSAA G-buffer to one surface a pixel. `reduced` is written, so its depth is a colour image
/// such as R32_SFLOAT. Its offsets, R8G8B8A8_UNORM, say which pixel's light belongs to each sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_cluster(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    samples: *const KajoGBuffer,
    reduced: *const KajoGBuffer,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, _, submit| {
        Ok(renderer.cluster(frame, &read_gbuffer(samples)?, &read_gbuffer(reduced)?, submit)?)
    })
}

/// Runs the GI, the line-sweep occlusion, the reflections, the direct light and the fog: those that `images` has a
/// place for. The world's instances are not drawn, but cast the shadows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_light(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    gbuffer: *const KajoGBuffer,
    images: *const KajoLightImages,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, _, submit| {
        let (given, mut images) = (read(images)?, LightImages::default());
        images.previous_color = optional_image(given.previous_color)?;
        (images.gi_diffuse, images.gi_specular) =
            (optional_image(given.gi_diffuse)?, optional_image(given.gi_specular)?);
        (images.occlusion, images.reflections) =
            (optional_image(given.occlusion)?, optional_image(given.reflections)?);
        (images.direct_diffuse, images.direct_specular) =
            (optional_image(given.direct_diffuse)?, optional_image(given.direct_specular)?);
        images.fog = optional_image(given.fog)?;
        images.sun_shadow = optional_image(given.sun_shadow)?
            .map(|depth| SunShadowMap::new(depth, Mat4::from_cols_array(&given.sun_world_to_clip)));
        Ok(renderer.light(frame, &read_gbuffer(gbuffer)?, &images, submit)?)
    })
}

/// Sets the frame's jitter_px to what kajo_upscale needs at its index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_upscale_jitter(frame: *mut KajoFrame) -> KajoResult {
    guard(|| {
        let index = read_over(frame, KajoFrame::default())?.index;
        (*frame).jitter_px = EffectFrame::upscale_jitter_px(index).into();
        Ok(())
    })
}

/// The mip bias, -1 to 0, with which to sample textures in a picture that kajo_upscale takes from the first height to
/// the second.
#[unsafe(no_mangle)]
pub extern "C" fn kajo_upscale_mip_bias(lit_height: u32, output_height: u32) -> f32 {
    EffectFrame::upscale_mip_bias(lit_height, output_height)
}

/// Anti-aliases `color`, which has the G-buffer's size, into an `output` of any size. Tone mapping takes the
/// pre-exposure as the exposure. Without it, the output keeps the colour's scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_upscale(
    renderer: *mut KajoRenderer,
    frame: *const KajoFrame,
    gbuffer: *const KajoGBuffer,
    color: *const KajoImage,
    output: *const KajoImage,
    submit: *const KajoSubmit,
) -> KajoResult {
    run(renderer, frame, submit, |renderer, frame, _, submit| {
        let (color, output) = (read_image(color, "color")?, read_image(output, "output")?);
        Ok(renderer.upscale(frame, &read_gbuffer(gbuffer)?, &color, &output, submit)?)
    })
}

/// Gives the four storage buffers that kajo/gi.hlsli reads, once a frame has run with share_gi. Work on the
/// graphics queue may read them until the next kajo_render or kajo_light, which may replace them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_gi_buffers(
    renderer: *mut KajoRenderer,
    four_buffers: *mut VkBuffer,
) -> KajoResult {
    with(renderer, |renderer| {
        let out =
            four_buffers.cast::<[VkBuffer; 4]>().as_mut().ok_or_else(|| null("the place for the buffers"))?;
        *out =
            renderer.inner.gi_buffers().ok_or_else(|| invalid("the last frame did not run with share_gi"))?;
        Ok(())
    })
}
