//! Sampling the sky by its brightness.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use fastrand::Rng;
use glam::{Vec2, Vec3};
use kajo_scene::{SkyImage, luminance};

use crate::sampling::Distribution;

pub(super) struct SkyLight {
    image: Arc<SkyImage>,
    by_power: Distribution,
}

impl SkyLight {
    /// The heights on the unit sphere of the top and the bottom of a texel's row.
    fn band(image: &SkyImage, texel: usize) -> [f32; 2] {
        let [width, height] = image.size();
        [0, 1].map(|edge| ((texel / width as usize + edge) as f32 / height as f32 * PI).cos())
    }

    pub(super) fn new(image: Arc<SkyImage>) -> Self {
        let power = |(texel, &nits): (usize, &Vec3)| {
            let [top, bottom] = Self::band(&image, texel);
            luminance(nits) * (top - bottom) * TAU / image.size()[0] as f32
        };
        Self { by_power: Distribution::new(image.texels().iter().enumerate().map(power)), image }
    }

    pub(super) fn sample(&self, random: &mut Rng) -> Option<Vec3> {
        let (texel, _) = self.by_power.sample(random.f32())?;
        let ([top, bottom], width) = (Self::band(&self.image, texel), self.image.size()[0] as usize);
        let u = ((texel % width) as f32 + random.f32()) / width as f32;
        Some(SkyImage::direction(Vec2::new(u, (top + (bottom - top) * random.f32()).acos() / PI)))
    }

    /// Luminance, and the density with which [`Self::sample`] gives that direction.
    pub(super) fn met(&self, direction: Vec3) -> (Vec3, f32) {
        let nits = self.image.radiance(direction);
        (nits, luminance(nits) / self.by_power.total().max(f32::MIN_POSITIVE))
    }
}
