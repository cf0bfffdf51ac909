//! How a real luminaire's intensity varies with direction.

mod ies;

use std::f32::consts::{PI, TAU};

use glam::Vec3;

use crate::SceneError;
use crate::keys::table_key;

/// A luminaire's intensity in each direction, as a share of its peak. It hangs from a ceiling: the nadir is -Y, and
/// horizontal angles run from +X towards -Z.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[doc(alias = "IES")]
pub struct LightProfile {
    shares: Vec<f32>,
    peak_candela: f32,
    /// Of the shares.
    pub(crate) key: u64,
}

/// Cheap enough for every frame.
impl PartialEq for LightProfile {
    fn eq(&self, other: &Self) -> bool {
        (self.key, self.peak_candela) == (other.key, other.peak_candela)
    }
}

impl LightProfile {
    /// The values in each vertical plane, from the nadir to the zenith: one every half degree.
    #[doc(hidden)]
    pub const ROWS: usize = 361;
    /// One every five degrees.
    const PLANES: usize = 72;

    /// Reads the text of an IES LM-63 file of type C, of any year.
    pub fn from_ies(text: &[u8]) -> Result<Self, SceneError> {
        let web = ies::Web::parse(text)
            .map_err(|cause| SceneError::Invalid(format!("it is no usable IES profile: {cause}")))?;
        let planes = if web.is_round() { 1 } else { Self::PLANES };
        let at = |index: usize| {
            let (plane, row) = ((index / Self::ROWS) as f32, (index % Self::ROWS) as f32);
            web.candela(row * 180.0 / (Self::ROWS - 1) as f32, plane * 360.0 / planes as f32)
        };
        let mut shares = Vec::from_iter((0..planes * Self::ROWS).map(at));
        let peak_candela = shares.iter().copied().fold(0.0, f32::max);
        if !peak_candela.is_normal() {
            return Err(SceneError::Invalid(format!("the IES profile's peak is {peak_candela} cd")));
        }
        shares.iter_mut().for_each(|share| *share /= peak_candela);
        Ok(Self { key: table_key(&shares), shares, peak_candela })
    }

    /// What its file gives in the brightest direction.
    pub fn peak_candela(&self) -> f32 {
        self.peak_candela
    }

    /// [`Self::ROWS`] for each of its evenly spaced planes.
    #[doc(hidden)]
    pub fn shares(&self) -> &[f32] {
        &self.shares
    }

    /// Towards a unit vector in its own space.
    pub fn share(&self, direction: Vec3) -> f32 {
        let planes = self.shares.len() / Self::ROWS;
        let row = ((-direction.y).clamp(-1.0, 1.0).acos() / PI).min(0.99999) * (Self::ROWS - 1) as f32;
        let plane = ((-direction.z).atan2(direction.x) / TAU + 1.0) * planes as f32;
        let [before, after] = [0, 1].map(|step| {
            let near = &self.shares[(plane as usize + step) % planes * Self::ROWS + row as usize..];
            near[0] + (near[1] - near[0]) * row.fract()
        });
        before + (after - before) * plane.fract()
    }
}
