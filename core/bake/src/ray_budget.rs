//! How a bake's rays are shared out.

use crate::tuning::TUNING;

/// Shares out a cell's rays.
pub(crate) struct RayBudget {
    pub quality: f32,
    /// Of the cell's probes, those that are baked. The patches get that share of their rays.
    pub baked_share: f32,
}

impl RayBudget {
    fn share(&self, total: f32, takers: usize, [min, max]: [f32; 2]) -> usize {
        ((total / takers as f32).clamp(min, max) * self.quality).ceil() as usize
    }

    pub(crate) fn rays_per_probe(&self, level: usize, probes: usize) -> usize {
        let range = [TUNING.rays.min_per_probe, TUNING.rays.max_per_probe[level]];
        self.share(TUNING.rays.probe_total, probes, range).max(TUNING.rays.floor_per_probe)
    }

    pub(crate) fn rays_per_point(&self, points: usize) -> usize {
        self.share(TUNING.rays.point_total, points, TUNING.rays.per_point).max(TUNING.rays.floor_per_point)
    }

    pub(crate) fn rays_per_sample(&self, samples: usize) -> usize {
        self.share(self.baked_share * TUNING.rays.form_factor_total, samples, TUNING.rays.per_sample)
    }

    pub(crate) fn rays_per_child(&self, patches: usize) -> u32 {
        let range = TUNING.rays.per_child;
        self.share(self.baked_share * TUNING.rays.child_total, patches, range).max(range[0] as usize) as u32
    }

    pub(crate) fn rays_per_bin(&self, patches: usize) -> f32 {
        let [min, max] = TUNING.rays.shadow_per_bin;
        (self.baked_share * TUNING.rays.shadow_total_per_bin / patches as f32).clamp(min, max).ceil()
            * self.quality.sqrt()
    }

    /// The limit of a tree's [`DetailBudget`](crate::DetailBudget). Probes in the air and at the finest level stay under it too.
    pub(crate) fn detail_probes(&self) -> usize {
        (TUNING.rays.detail_probes * self.quality.sqrt()) as usize
    }
}
