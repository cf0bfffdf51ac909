//! How a bake's rays are shared out.

use crate::tuning::TUNING;

/// What a patch's share of the rays depends on.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    /// How much of the probes' light it can bring.
    pub importance: f32,
    /// How many points it can be sampled at.
    pub points: usize,
}

/// Shares rays among patches by a root of their importance. Most are slivers, or hidden, or far off, and a quarter of them
/// bring nearly all of the light. The square root would make the least summed variance. A higher one also bounds the error
/// of those that few probes see.
#[derive(Clone, Copy)]
pub(crate) struct Allotment {
    scale: f32,
    power: f32,
}

impl Allotment {
    /// Each taker has an importance, and the most that it has use for.
    fn new(total: f32, power: f32, takers: impl Iterator<Item = (f32, f32)>) -> Self {
        let mut takers = Vec::from_iter(takers.map(|(importance, most)| (root(importance, power), most)));
        takers.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        let (mut left, mut claims) =
            (f64::from(total), takers.iter().map(|taker| f64::from(taker.0)).sum::<f64>());
        // Those that would get more than their most leave the rest to the others.
        for (claim, most) in takers.into_iter().map(|(claim, most)| (f64::from(claim), f64::from(most))) {
            if left * claim < most * claims {
                // Rounded down in steps of a tenth or so, which an edit seldom crosses.
                return Self { scale: f32::from_bits(((left / claims) as f32).to_bits() & !0xF_FFFF), power };
            }
            (left, claims) = (left - most, claims - claim);
        }
        Self { scale: f32::MAX, power }
    }

    /// Before it is held to the most that the taker has use for.
    pub(crate) fn of(&self, importance: f32) -> f32 {
        self.scale * root(importance, self.power)
    }
}

/// Read from a float's bits, which are nearly its logarithm, as `powf` differs between systems.
fn root(value: f32, power: f32) -> f32 {
    let one = 1f32.to_bits() as f32;
    f32::from_bits((one + power * (value.max(1e-20).to_bits() as f32 - one)) as u32)
}

/// Shares out a cell's rays.
pub(crate) struct RayBudget {
    pub quality: f32,
    /// Of the cell's probes, those that are baked. The patches get that share of their rays.
    pub baked_share: f32,
    /// Whether the cell is within the detail budget.
    pub is_detailed: bool,
}

impl RayBudget {
    fn share(&self, total: f32, takers: usize, [min, max]: [f32; 2]) -> usize {
        ((total / takers as f32).clamp(min, max) * self.quality).ceil() as usize
    }

    pub(crate) fn rays_per_probe(&self, level: usize, probes: usize) -> usize {
        let range = [TUNING.rays.min_per_probe, TUNING.rays.max_per_probe[level]];
        self.share(TUNING.rays.probe_total[usize::from(self.is_detailed)], probes, range)
            .max(TUNING.rays.floor_per_probe)
    }

    pub(crate) fn rays_per_point(&self, points: usize) -> usize {
        self.share(TUNING.rays.point_total, points, TUNING.rays.per_point).max(TUNING.rays.floor_per_point)
    }

    pub(crate) fn most_for_parent(&self, points: usize) -> f32 {
        TUNING.rays.max_per_point * (points + 2) as f32 * self.quality
    }

    pub(crate) fn for_form_factors(&self, parents: &[Claim]) -> Allotment {
        let takers = parents.iter().map(|claim| (claim.importance, self.most_for_parent(claim.points)));
        Allotment::new(
            TUNING.rays.form_factor_total * self.baked_share * self.quality,
            TUNING.rays.gather_power,
            takers,
        )
    }

    /// Of the points at which patches are lit. One takes about `rays_per_point`.
    pub(crate) fn for_direct_light(&self, patches: &[Claim], rays_per_point: f32) -> Allotment {
        let total =
            TUNING.rays.direct_total[usize::from(self.is_detailed)] * self.baked_share * self.quality.sqrt()
                / rays_per_point;
        Allotment::new(
            total,
            TUNING.rays.direct_power,
            patches.iter().map(|claim| (claim.importance, claim.points as f32)),
        )
    }

    /// Of the final gather, for children with these importances.
    pub(crate) fn for_children(&self, importances: impl Iterator<Item = f32>) -> Allotment {
        let takers = importances.map(|importance| (importance, TUNING.rays.per_child[1] * self.quality));
        Allotment::new(
            TUNING.rays.child_total * self.baked_share * self.quality,
            TUNING.rays.gather_power,
            takers,
        )
    }

    /// The limit of a tree's [`DetailBudget`](crate::DetailBudget). Probes in the air stay under it too.
    pub(crate) fn detail_probes(&self) -> usize {
        (TUNING.rays.detail_probes * self.quality.sqrt()) as usize
    }

    /// The most probes that a cell within that limit has with its finest level.
    pub(crate) fn probes_with_detail(&self) -> usize {
        (self.detail_probes() as f32 * self.by_quality(TUNING.rays.detail_growth)) as usize
    }

    pub(crate) fn min_detail_spread(&self) -> f32 {
        self.by_quality(TUNING.voxels.min_detail_spread)
    }

    fn by_quality(&self, [draft, full]: [f32; 2]) -> f32 {
        draft + (full - draft) * self.quality.min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allotment_spends_its_total_by_the_root_of_importance() {
        let mut random = fastrand::Rng::with_seed(6);
        let takers =
            Vec::from_iter((0..1000).map(|_| (10f32.powf(-8.0 * random.f32()), 1.0 + 63.0 * random.f32())));
        let all: f32 = takers.iter().map(|taker| taker.1).sum();
        for total in [0.01 * all, 0.3 * all, 0.9 * all, 2.0 * all] {
            let allotment = Allotment::new(total, 0.5, takers.iter().copied());
            let spent: f32 =
                takers.iter().map(|&(importance, most)| allotment.of(importance).min(most)).sum();
            assert!((0.88..1.001).contains(&(spent / total.min(all))), "{spent} of {total}");
        }
        assert!(
            takers
                .iter()
                .all(|&(importance, _)| (root(importance, 0.5) / importance.sqrt() - 1.0).abs() < 0.07)
        );
    }
}
