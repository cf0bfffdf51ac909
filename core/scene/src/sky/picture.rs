//! Equirectangular panoramas.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use crate::color::is_amount;
use crate::error::require;
use crate::{SceneError, Sun, luminance};

/// How far around the brightest texel a sun's light is collected.
const SUN_RADIUS_RAD: f32 = 0.07;
/// A spot is a sun when it gives at least this share of the panorama's light.
const SUN_SHARE: f32 = 0.1;

/// A panorama in cd/m². The top row is straight up, and the middle column looks along -Z.
#[derive(Clone, Debug, PartialEq)]
pub struct SkyImage {
    size: [u32; 2],
    texels: Vec<Vec3>,
}

impl SkyImage {
    /// A panorama from its rows, top first.
    pub fn new(size: [u32; 2], texels: Vec<Vec3>) -> Result<Self, SceneError> {
        let [width, height] = size;
        require(!texels.is_empty() && u64::from(width) * u64::from(height) == texels.len() as u64, || {
            format!("the sky is {width}x{height}, but has {} texels", texels.len())
        })?;
        require(texels.iter().all(|&nits| is_amount(nits)), || {
            "the sky has a negative or infinite texel".into()
        })?;
        Ok(Self { size, texels })
    }

    pub(super) fn from_fn(size: [u32; 2], nits: impl Fn(Vec3) -> Vec3) -> Self {
        let texels = (0..(size[0] * size[1]) as usize).map(|index| nits(texel_cone(size, index).0)).collect();
        Self { size, texels }
    }

    /// Width and height in texels.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The rows, top first.
    pub fn texels(&self) -> &[Vec3] {
        &self.texels
    }

    /// The unit vector that `uv` shows, where (0, 0) is the top left corner.
    pub fn direction(uv: Vec2) -> Vec3 {
        let (azimuth, polar) = ((uv.x - 0.5) * TAU, uv.y * PI);
        Vec3::new(polar.sin() * azimuth.sin(), polar.cos(), -polar.sin() * azimuth.cos())
    }

    /// The inverse of [`Self::direction`].
    pub fn uv(direction: Vec3) -> Vec2 {
        Vec2::new(direction.x.atan2(-direction.z) / TAU + 0.5, direction.y.clamp(-1.0, 1.0).acos() / PI)
    }

    /// The texel seen along a unit vector.
    pub fn radiance(&self, direction: Vec3) -> Vec3 {
        let [width, height] = self.size.map(|length| length as usize);
        let uv = Self::uv(direction);
        let (x, y) = ((uv.x * width as f32) as usize, (uv.y * height as f32) as usize);
        self.texels[y.min(height - 1) * width + x.min(width - 1)]
    }

    /// The illuminance in lux on an unshadowed surface with this normal.
    pub fn irradiance(&self, normal: Vec3) -> Vec3 {
        let lux = |(direction, solid_angle, nits): (Vec3, f32, Vec3)| {
            nits * solid_angle * direction.dot(normal).max(0.0)
        };
        self.cones().map(|cone| lux(cone).as_dvec3()).sum::<glam::DVec3>().as_vec3()
    }

    /// Multiplies every texel. Most panoramas hold relative values, and need this to be photometric.
    pub fn scale(&mut self, factor: f32) -> Result<(), SceneError> {
        let brightest = self.texels.iter().fold(Vec3::ONE, |max, &nits| max.max(nits));
        require(is_amount(brightest * factor), || format!("the sky cannot be scaled by {factor}"))?;
        self.texels.iter_mut().for_each(|nits| *nits *= factor);
        Ok(())
    }

    /// Moves the light of a sun in the picture, if there is one, into a [`Sun`], which casts shadows.
    pub fn extract_sun(&mut self) -> Option<Sun> {
        let (peak, ..) = self.cones().max_by(|a, b| luminance(a.2).total_cmp(&luminance(b.2)))?;
        let is_near = |direction: Vec3, radii: f32| direction.dot(peak) > (radii * SUN_RADIUS_RAD).cos();
        let ceiling = self
            .cones()
            .filter(|cone| is_near(cone.0, 2.0) && !is_near(cone.0, 1.0))
            .fold(0.0, |max: f32, cone| max.max(luminance(cone.2)));
        let excess = |nits: Vec3| nits * (1.0 - ceiling / luminance(nits)).max(0.0);

        let (mut lux, mut towards, mut total) = (Vec3::ZERO, Vec3::ZERO, 0.0);
        for (direction, solid_angle, nits) in self.cones() {
            total += luminance(nits) * solid_angle;
            if is_near(direction, 1.0) {
                lux += excess(nits) * solid_angle;
                towards += direction * luminance(excess(nits)) * solid_angle;
            }
        }
        if luminance(lux) <= SUN_SHARE * total {
            return None;
        }
        for (index, nits) in self.texels.iter_mut().enumerate() {
            if is_near(texel_cone(self.size, index).0, 1.0) {
                *nits = (*nits - excess(*nits)).max(Vec3::ZERO);
            }
        }
        Some(Sun { direction: towards.normalize_or(peak), lux, visible_disc: true })
    }

    /// Each texel's direction, solid angle and luminance.
    fn cones(&self) -> impl Iterator<Item = (Vec3, f32, Vec3)> {
        self.texels.iter().enumerate().map(|(index, &nits)| {
            let (direction, solid_angle) = texel_cone(self.size, index);
            (direction, solid_angle, nits)
        })
    }
}

fn texel_cone([width, height]: [u32; 2], index: usize) -> (Vec3, f32) {
    let texel = Vec2::new((index % width as usize) as f32, (index / width as usize) as f32);
    let size = Vec2::new(width as f32, height as f32);
    let band = (texel.y / size.y * PI).cos() - ((texel.y + 1.0) / size.y * PI).cos();
    (SkyImage::direction((texel + 0.5) / size), band * TAU / size.x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_panorama_gives_pi_times_its_luminance_and_has_no_sun() {
        let mut sky = SkyImage::from_fn([128, 64], |_| Vec3::splat(10.0));
        assert!((sky.irradiance(Vec3::X).x / (10.0 * PI) - 1.0).abs() < 0.01);
        assert_eq!(sky.extract_sun(), None);
    }

    #[test]
    fn a_lookup_finds_the_texel_made_for_that_direction() {
        let sky = SkyImage::from_fn([256, 128], |direction| direction + 1.0);
        let direction = Vec3::new(0.3, -0.5, 0.8).normalize();
        assert!(sky.radiance(direction).distance(direction + 1.0) < 0.03);
    }

    #[test]
    fn extracting_the_sun_keeps_the_light() {
        let towards = Vec3::new(0.6, 0.8, 0.0);
        let mut sky = SkyImage::from_fn([512, 256], |view| {
            Vec3::splat(if view.dot(towards) > 0.9997 { 1e4 } else { 1.0 })
        });
        let before = sky.irradiance(Vec3::Y).x;
        let sun = sky.extract_sun().unwrap();
        assert!(sun.direction.dot(towards) > 0.9999);
        assert!(sky.radiance(towards).x < 1.01);
        assert!(((sky.irradiance(Vec3::Y).x + sun.lux.x * sun.direction.y) / before - 1.0).abs() < 0.01);
    }
}
