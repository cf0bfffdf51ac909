//! A light's view of a part of the world.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Mat4, Vec3};
use kajo_scene::Bounds;

/// It is in doubles, so that it can be made relative to any camera exactly. Depth is 1 nearest the light.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Projector {
    pub(super) world_to_clip: DMat4,
    /// Texels along its edge.
    pub(super) size: u32,
    /// A texel's width at a clip-space w of 1.
    pub(super) texel_m: f32,
    pub(super) depth: Depth,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// A parallel view, which leaves out what is before its near plane.
    Clipped,
    /// A parallel view, which flattens that onto the plane.
    Flattened,
    /// A perspective view. It resolves this range of distances, and flattens what is nearer.
    Logarithmic([f64; 2]),
}

/// Where a view is from, and its unit axes.
#[derive(Clone, Copy)]
pub(super) struct LightPose {
    pub(super) position: DVec3,
    pub(super) axes: [DVec3; 3],
}

impl LightPose {
    pub(super) fn facing(position: DVec3, forward: DVec3) -> Self {
        let (right, up) = forward.any_orthonormal_pair();
        Self { position, axes: [right, up, forward] }
    }

    fn world_to_view(self) -> DMat4 {
        let [right, up, forward] = self.axes;
        DMat4::from_mat3(DMat3::from_cols(right, up, forward).transpose())
            * DMat4::from_translation(-self.position)
    }
}

/// How much wider a view must be, for the filter and the receiver's lift to stay inside its map.
fn with_border(size: u32, blur_texels: f32) -> f64 {
    f64::from(size) / (f64::from(size) - 2.0 * f64::from(2.0 * blur_texels + 2.0))
}

impl Projector {
    pub(super) fn perspective(
        pose: LightPose,
        slope: f64,
        [near_m, far_m]: [f64; 2],
        size: u32,
        blur_texels: f32,
    ) -> Self {
        let (slope, far_m) = (slope * with_border(size, blur_texels), far_m.max(1.01 * near_m));
        let scale = near_m / (far_m - near_m);
        let view_to_clip = DMat4::from_cols(
            DVec4::X / slope,
            DVec4::Y / slope,
            DVec4::new(0.0, 0.0, -scale, 1.0),
            DVec4::Z * (far_m * scale),
        );
        let texel_m = (2.0 * slope / f64::from(size)) as f32;
        Self {
            world_to_clip: view_to_clip * pose.world_to_view(),
            size,
            texel_m,
            depth: Depth::Logarithmic([near_m, far_m]),
        }
    }

    pub(super) fn parallel(
        pose: LightPose,
        half_size_m: DVec2,
        [near_m, far_m]: [f64; 2],
        size: u32,
        blur_texels: f32,
    ) -> Self {
        let (half_size_m, far_m) = (half_size_m * with_border(size, blur_texels), far_m.max(near_m + 1e-3));
        let view_to_clip = DMat4::from_scale(half_size_m.extend(near_m - far_m).recip())
            * DMat4::from_translation(DVec3::NEG_Z * far_m);
        // A receiver's lift must also clear the step of 16-bit depth.
        let texel_m =
            (2.0 * half_size_m.max_element() / f64::from(size)).max((far_m - near_m) / 16_384.0) as f32;
        Self { world_to_clip: view_to_clip * pose.world_to_view(), size, texel_m, depth: Depth::Clipped }
    }

    pub(super) fn scene_to_clip(&self, camera: Vec3) -> Mat4 {
        (self.world_to_clip * DMat4::from_translation(camera.as_dvec3())).as_mat4()
    }

    /// A texel, from the map's corner and wrapping, that keeps its place in the world as a map of the sun slides.
    pub(super) fn fixed_texel(&self) -> [u32; 2] {
        let slides = f64::from(u8::from(self.depth == Depth::Flattened));
        let texels = self.world_to_clip.w_axis * (0.5 * slides * f64::from(self.size));
        [texels.x, texels.y].map(|along| along.round() as i64 as u32)
    }

    /// How much the stored depth changes along the light over the width of a texel.
    pub(super) fn depth_per_texel(&self) -> f32 {
        self.texel_m
            * match self.depth {
                Depth::Logarithmic([near_m, far_m]) => (far_m / near_m).ln().recip() as f32,
                _ => self.world_to_clip.row(2).truncate().length() as f32,
            }
    }

    /// The scale and offset from the logarithm of distance to depth, or zeros.
    pub(super) fn depth_from_log(&self) -> [f32; 2] {
        let Depth::Logarithmic([near_m, far_m]) = self.depth else { return [0.0; 2] };
        let scale = 1.0 / (near_m / far_m).log2();
        [scale as f32, (-far_m.log2() * scale) as f32]
    }
}

/// What a light's view is fitted to.
#[derive(Clone, Copy)]
pub(super) struct Sphere {
    pub(super) center: DVec3,
    pub(super) radius_m: f64,
}

impl Sphere {
    /// Around a box. It changes in steps, so that small movements leave a view that is fitted to it still.
    pub(super) fn steady(bounds: Bounds) -> Self {
        let radius_m =
            ((f64::from(0.525 * bounds.size().length()).max(1e-3).log2() * 4.0).ceil() / 4.0).exp2();
        let step_m = radius_m / 20.0;
        Self { center: (bounds.center().as_dvec3() / step_m).round() * step_m, radius_m }
    }
}
