//! The camera of one frame, as the passes and their shaders see it.

use glam::{Mat4, Vec2, Vec3, Vec4};
use kajo_scene::{Bounds, Camera, Region, Sun};

use crate::shaders;

/// A rotated grid, the mirror image of the MSAA pattern, so that together they give 16 distinct places.
pub(crate) const JITTERS_PX: [Vec2; 4] =
    [Vec2::new(0.125, -0.375), Vec2::new(-0.125, 0.375), Vec2::new(0.375, 0.125), Vec2::new(-0.375, -0.125)];

/// Jittered frames resolve the output's detail, so textures must keep it. Four resolve no more than twice their own.
pub(crate) fn upscale_mip_bias(lit_height: u32, output_height: u32) -> f32 {
    (lit_height.max(1) as f32 / output_height.max(1) as f32).log2().clamp(-1.0, 0.0)
}

/// Where a frame is seen from. Scene space has the world's axes and the camera as its origin.
#[derive(Clone)]
pub(crate) struct Viewpoint {
    pub(crate) position: Vec3,
    /// In world space: where lamps' shadows, the GI and reflection probes keep their detail.
    pub(crate) focus: Vec3,
    pub(crate) near_m: f32,
    pub(crate) scene_to_view: Mat4,
    /// Without jitter, and with Y down, as Vulkan has it.
    pub(crate) view_to_clip: Mat4,
    pub(crate) size: [u32; 2],
    pub(crate) jitter_px: Vec2,
    /// 0 to 3. Jitter and noise repeat with it.
    pub(crate) phase: u32,
}

impl Viewpoint {
    /// Unjittered, at phase 0.
    pub(crate) fn new(camera: &Camera, aspect: f32, size: [u32; 2]) -> Self {
        Self {
            position: camera.position,
            focus: camera.position,
            near_m: camera.near_m,
            scene_to_view: Mat4::from_quat(camera.rotation.normalize().conjugate()),
            view_to_clip: Mat4::from_scale(Vec3::new(1.0, -1.0, 1.0)) * camera.view_to_clip(aspect),
            size,
            jitter_px: Vec2::ZERO,
            phase: 0,
        }
    }

    pub(crate) fn is_orthographic(&self) -> bool {
        self.view_to_clip.z_axis.w == 0.0
    }

    pub(crate) fn forward(&self) -> Vec3 {
        -self.scene_to_view.row(2).truncate()
    }

    /// The depths between which an orthographic view can see anything of a box in the world.
    pub(crate) fn depths_in(&self, world: Bounds) -> [f32; 2] {
        let to_scene = self.scene_to_view.transpose();
        let [across, up] = [0, 1].map(|axis| to_scene.col(axis).truncate().abs() * self.corner_slope()[axis]);
        let [a, b] = [world.min - across - up, world.max + across + up]
            .map(|corner| (corner - self.position) / self.forward().map(|x| x.abs().max(1e-9).copysign(x)));
        let (enter_m, leave_m) = (a.min(b).max_element().max(self.near_m), a.max(b).min_element());
        if world.is_empty() || enter_m > leave_m { [self.near_m; 2] } else { [enter_m, leave_m] }
    }

    /// An orthographic camera may stand at any distance, so its depth buffer and its detail go where the world is.
    pub(crate) fn fitted_to(mut self, world: Bounds) -> Self {
        if self.is_orthographic() {
            let [enter_m, leave_m] = self.depths_in(world);
            let range_m = (1.1 * leave_m).log2().ceil().exp2();
            self.view_to_clip.z_axis = Vec4::Z / range_m;
            self.view_to_clip.w_axis.z = 1.0 + self.near_m / range_m;
            let middle_m = (0.5 * (enter_m + leave_m)).min(enter_m + 2.0 * self.corner_slope().length());
            self.focus = self.position + self.forward() * middle_m;
        }
        self
    }

    pub(crate) fn scene_to_clip(&self) -> Mat4 {
        self.view_to_clip * self.scene_to_view
    }

    pub(crate) fn size_px(&self) -> Vec2 {
        Vec2::new(self.size[0] as f32, self.size[1] as f32)
    }

    /// The largest slopes in the picture, as hlsl/lib/view.hlsli defines them.
    pub(crate) fn corner_slope(&self) -> Vec2 {
        (1.0 + self.axis_ndc().abs()) * self.slope_per_ndc().abs()
    }

    /// Whether the picture shows the world as in a mirror, so that triangles wind the other way.
    pub(crate) fn is_mirrored(&self) -> bool {
        self.view_to_clip.y_axis.y > 0.0
    }

    /// A box in scene space, grown by a margin.
    pub(crate) fn region(&self, region: &Region, margin_m: f32, value: f32) -> shaders::Region {
        let axes = Vec3::AXES.map(|axis| region.rotation * axis);
        let [x, y, z] = axes.map(|axis| axis.extend(axis.dot(self.position - region.center)).into());
        shaders::Region { x, y, z, half_size_m: (region.half_size_m + margin_m).into(), value }
    }

    pub(crate) fn slope_per_ndc(&self) -> Vec2 {
        Vec2::new(self.view_to_clip.x_axis.x, self.view_to_clip.y_axis.y).recip()
    }

    /// Where the view axis meets the picture.
    fn axis_ndc(&self) -> Vec2 {
        -Vec2::new(self.view_to_clip.z_axis.x, self.view_to_clip.z_axis.y)
    }

    /// `previous` is `None` when last frame's pictures are of no use.
    pub(crate) fn constants(
        &self,
        previous: Option<&Self>,
        sun: &Sun,
        sky_nits_per_unit: f32,
        texture_mip_bias: f32,
    ) -> shaders::View {
        let (size, before) = (self.size_px(), previous.unwrap_or(self));
        let scale = 2.0 * self.slope_per_ndc() / size;
        let center = 0.5 * size * (1.0 + self.axis_ndc()) + self.jitter_px;
        let (clip, movement) =
            (before.scene_to_clip(), Mat4::from_translation(self.position - before.position));
        let to_previous =
            Mat4::from_cols(clip.row(0), clip.row(1), before.forward().extend(0.0), Vec4::W).transpose();
        shaders::View {
            view_to_previous: (to_previous * movement * self.scene_to_view.transpose()).to_cols_array(),
            scene_to_clip: self.scene_to_clip().to_cols_array(),
            previous_scene_to_clip: before.scene_to_clip().to_cols_array(),
            scene_to_view: self.scene_to_view.to_cols_array(),
            pixel_to_slope: [scale.x, scale.y, -center.x * scale.x, -center.y * scale.y],
            slope_to_pixel: [1.0 / scale.x, 1.0 / scale.y, center.x, center.y],
            size: size.into(),
            pixel_uv: size.recip().into(),
            jitter_px: self.jitter_px.into(),
            previous_jitter_px: (before.jitter_px * size / before.size_px()).into(),
            camera_position: self.position.into(),
            near_m: self.near_m,
            camera_movement: (self.position - before.position).into(),
            texture_mip_bias,
            sun_direction: sun.direction.into(),
            sky_nits_per_unit,
            sun_lux: sun.lux.into(),
            phase: self.phase,
            has_history: previous.is_some().into(),
            far_m: if self.is_orthographic() {
                self.near_m + self.view_to_clip.z_axis.z.recip()
            } else {
                0.0
            },
            padding: [0; 2],
        }
    }
}
