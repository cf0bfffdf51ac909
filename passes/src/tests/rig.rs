//! A renderer whose pictures come back in cd/m².

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec3Swizzles};
use kajo_gpu::{Device, DeviceOptions, Image, ImageDesc, vk};
use kajo_scene::{Camera, Scene, Sun};

use crate::{Encoding, FrameInput, Renderer, SceneIds};

pub(crate) struct Rig {
    pub(crate) device: Arc<Device>,
    pub(crate) renderer: Renderer,
    pub(crate) ids: SceneIds,
    pub(crate) camera: Camera,
    pub(crate) output: Image,
    size: [u32; 2],
}

impl Rig {
    /// Renders at the output's size, under a black sky, with the scene's own sun.
    pub(crate) fn new(scene: &Scene, camera: Camera, size: [u32; 2]) -> Self {
        let device = Device::new(&DeviceOptions::default()).unwrap();
        let mut renderer = Renderer::new(&device).unwrap();
        renderer.settings.render_scale = 1.0;
        renderer.settings.encoding = Encoding::Luminance;
        renderer.settings.shadows.cascade_size = 512;
        let ids = renderer.world().add_scene(scene).unwrap();
        renderer.world().set_sun(scene.sun.unwrap_or(Sun::NONE)).unwrap();
        let output = float_image(&device, size);
        Self { device, renderer, ids, camera, output, size }
    }

    /// Turns off all but the direct light, and the jitter.
    pub(crate) fn direct_only(mut self) -> Self {
        self.renderer.settings.occlusion.enabled = false;
        self.renderer.settings.reflections.enabled = false;
        self.renderer.settings.temporal.enabled = false;
        self
    }

    pub(crate) fn resize(&mut self, size: [u32; 2]) {
        (self.output, self.size) = (float_image(&self.device, size), size);
    }

    /// Renders this many frames, and returns the last.
    pub(crate) fn frames(&mut self, count: u32) -> Picture {
        for _ in 0..count {
            self.renderer.render(&FrameInput::new(self.camera.clone()), &self.output).unwrap();
        }
        self.picture()
    }

    /// The path tracer's picture of `scene`, with this camera, sun and sky.
    pub(crate) fn reference(&self, scene: &Scene, samples: u32) -> Picture {
        let mut settings = kajo_bake::ReferenceSettings::default();
        (settings.camera, settings.size, settings.samples) = (self.camera.clone(), self.size, samples);
        (settings.sun, settings.sky) = (self.renderer.world.sun, self.renderer.world.sky.clone());
        Picture {
            size: self.size,
            camera: self.camera.clone(),
            texels: kajo_bake::reference(scene, &settings, |_| {}).unwrap(),
        }
    }

    pub(crate) fn picture(&mut self) -> Picture {
        let texels: Vec<[f32; 4]> = bytemuck::pod_collect_to_vec(&self.renderer.read(&self.output).unwrap());
        let texels: Vec<Vec3> = texels.iter().map(|texel| Vec3::from_slice(texel)).collect();
        assert!(texels.iter().all(|texel| texel.is_finite()), "the picture is not finite");
        Picture { size: self.size, camera: self.camera.clone(), texels }
    }
}

fn float_image(device: &Arc<Device>, size: [u32; 2]) -> Image {
    Image::new(device, "output", ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, size)).unwrap()
}

pub(crate) struct Picture {
    pub(crate) size: [u32; 2],
    camera: Camera,
    pub(crate) texels: Vec<Vec3>,
}

impl Picture {
    fn size_px(&self) -> Vec2 {
        Vec2::new(self.size[0] as f32, self.size[1] as f32)
    }

    /// Where a point of the world appears, in pixels.
    pub(crate) fn project(&self, point: Vec3) -> Vec2 {
        let size = self.size_px();
        let in_view = self.camera.rotation.conjugate() * (point - self.camera.position);
        let ndc = self.camera.view_to_clip(size.x / size.y).project_point3(in_view).xy();
        (ndc * Vec2::new(0.5, -0.5) + 0.5) * size
    }

    /// The pixel that shows a point of the world.
    pub(crate) fn at(&self, point: Vec3) -> Vec3 {
        let pixel = self.project(point);
        assert!(pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(self.size_px()).all(), "{point} is out of view");
        self.texels[pixel.y as usize * self.size[0] as usize + pixel.x as usize]
    }

    /// Each pixel's centre and value.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = (Vec2, Vec3)> {
        let width = self.size[0];
        (0..).zip(&self.texels).map(move |(index, &value)| {
            (Vec2::new((index % width) as f32, (index / width) as f32) + 0.5, value)
        })
    }

    /// The direction of the camera's ray through a place in the picture.
    pub(crate) fn ray(&self, pixel: Vec2) -> Vec3 {
        let size = self.size_px();
        self.camera.ray(pixel / size, size.x / size.y).1
    }

    /// Where that ray meets the plane y = 0.
    pub(crate) fn on_floor(&self, pixel: Vec2) -> Vec3 {
        let direction = self.ray(pixel);
        self.camera.position - direction * (self.camera.position.y / direction.y)
    }

    pub(crate) fn mean(&self) -> Vec3 {
        self.texels.iter().sum::<Vec3>() / self.texels.len() as f32
    }

    pub(crate) fn brightest(&self) -> f32 {
        self.texels.iter().map(|texel| texel.max_element()).fold(0.0, f32::max)
    }

    /// The means of square blocks of pixels, which have less of the path tracer's noise.
    pub(crate) fn pooled(&self, side: u32) -> Self {
        let size = self.size.map(|length| length / side);
        let mut texels = vec![Vec3::ZERO; (size[0] * size[1]) as usize];
        for (pixel, nits) in self.pixels() {
            texels[(pixel.y as u32 / side * size[0] + pixel.x as u32 / side) as usize] +=
                nits / (side * side) as f32;
        }
        Self { size, camera: self.camera.clone(), texels }
    }

    /// The summed difference from `truth`, as a share of all its light.
    pub(crate) fn error_against(&self, truth: &Self) -> f32 {
        let difference: f32 =
            self.texels.iter().zip(&truth.texels).map(|(a, b)| (*a - *b).abs().element_sum()).sum();
        difference / (truth.mean().element_sum() * truth.texels.len() as f32)
    }

    /// The largest difference in any channel of any pixel.
    pub(crate) fn largest_difference(&self, other: &Self) -> f32 {
        self.texels.iter().zip(&other.texels).map(|(a, b)| (*a - *b).abs().max_element()).fold(0.0, f32::max)
    }
}

#[track_caller]
pub(crate) fn assert_within(actual: Vec3, expected: Vec3, share: f32) {
    let tolerance = share * expected.max_element();
    assert!(actual.abs_diff_eq(expected, tolerance), "{actual} is not within {share} of {expected}");
}
