//! How much of a masked texture is solid, judging by the mean alpha that a mip holds.

/// How many texels have each alpha.
pub(super) struct AlphaCounts([u32; 256]);

impl AlphaCounts {
    pub(super) fn new(texels: &[[u8; 4]]) -> Self {
        let mut counts = [0; 256];
        texels.iter().for_each(|texel| counts[usize::from(texel[3])] += 1);
        Self(counts)
    }

    /// The scale and offset that take the holes' mean alpha to 0, and the solid texels' to 1. That is exact for the
    /// whole texture, and for any part of one that has two alphas.
    pub(super) fn share_from_alpha(&self, factor: f32, cutoff: f32) -> [f32; 2] {
        let mean = |is_solid: bool| {
            let alphas = (0..=255u8).map(|code| f32::from(code) / 255.0).zip(self.0);
            let (sum, count) = alphas
                .filter(|(alpha, _)| (alpha * factor >= cutoff) == is_solid)
                .fold((0.0, 0.0), |(sum, all), (alpha, count)| {
                    (sum + alpha * count as f32, all + count as f32)
                });
            (count > 0.0).then(|| sum / count)
        };
        match (mean(false), mean(true)) {
            (Some(hole), Some(solid)) => [1.0, -hole].map(|term| term / (solid - hole)),
            (_, solid) => [0.0, f32::from(solid.is_some())],
        }
    }
}
