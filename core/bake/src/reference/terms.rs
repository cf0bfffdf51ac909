//! A pixel's light, by the way that it came.

use glam::Vec3;

/// The parts of a pixel's luminance, in cd/m². The renderer's debug views of the same names show the same parts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(alias = "AOV")]
pub struct LightTerms {
    /// What is seen to emit, the sun and the lamps after one reflection, and all the light of fog and of blended
    /// surfaces.
    pub direct: Vec3,
    /// The sky, emissive surfaces and bounced light, by the diffuse lobe of the surface that is seen.
    pub indirect_diffuse: Vec3,
    /// The same by its specular lobes.
    pub indirect_specular: Vec3,
}

impl LightTerms {
    /// The pixel's whole luminance.
    pub fn sum(&self) -> Vec3 {
        self.direct + self.indirect_diffuse + self.indirect_specular
    }

    /// In the order of the fields.
    pub fn to_array(&self) -> [Vec3; 3] {
        [self.direct, self.indirect_diffuse, self.indirect_specular]
    }

    pub(super) fn from_array([direct, indirect_diffuse, indirect_specular]: [Vec3; 3]) -> Self {
        Self { direct, indirect_diffuse, indirect_specular }
    }

    pub(super) fn of_direct(direct: Vec3) -> Self {
        Self { direct, ..Self::default() }
    }

    pub(super) fn add_seen(&mut self, other: Self, weight: Vec3) {
        self.direct += other.direct * weight;
        self.indirect_diffuse += other.indirect_diffuse * weight;
        self.indirect_specular += other.indirect_specular * weight;
    }

    pub(super) fn add_indirect(&mut self, nits: Vec3, diffuse_share: Vec3) {
        self.indirect_diffuse += nits * diffuse_share;
        self.indirect_specular += nits * (1.0 - diffuse_share);
    }
}
