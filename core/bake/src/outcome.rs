//! What a bake reports.

use std::fmt;

use glam::IVec3;
use kajo_gi::BakedGi;

/// A bake, and how it went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BakeOutcome {
    /// For the renderer, or a file.
    pub baked: BakedGi,
    /// One for each cell that was baked anew, or one for an octree. Volumes have none.
    pub detail_budgets: Vec<DetailBudget>,
    /// On the CPU.
    pub rays_cast: u64,
    /// Those of a tree's probes that were not taken from an earlier bake.
    pub baked_probes: usize,
}

/// Whether a cell of a tree, or a whole octree, was small enough to be baked in fine detail.
///
/// Within the budget, a surface gets a patch for each side that it is seen from, which lights window reveals
/// better, and a tree gets 0.125 m probes where its 0.5 m probes disagree. Over it, both are left out to bound
/// the time. A tree's budget grows with the square root of the quality.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DetailBudget {
    /// The cell's coordinate. An octree's is zero.
    pub cell: IVec3,
    /// The places for probes that it needs before any detail, buried ones included.
    pub probes: usize,
    /// It gets the detail only if it needs fewer than this.
    pub limit: usize,
    /// Whether its hints asked for more than the half of a tree's probes that they may take. Their probes are
    /// counted in neither figure above.
    pub are_hints_cut: bool,
}

impl DetailBudget {
    /// Whether it got the detail.
    pub fn is_within(&self) -> bool {
        self.probes < self.limit
    }
}

impl fmt::Display for DetailBudget {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { cell: IVec3 { x, y, z }, probes, limit, are_hints_cut } = self;
        let (side, detail) = if self.is_within() { ("within", "with") } else { ("over", "without") };
        write!(
            out,
            "cell {x},{y},{z} is {side} the detail budget ({probes} of {limit} probes): baked {detail} fine detail"
        )?;
        if *are_hints_cut {
            write!(out, "; its hints ask for too many probes, and got only some: make their boxes smaller")?;
        }
        Ok(())
    }
}
