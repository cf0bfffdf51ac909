use kajo_gi::layout::{MAX_PROBES, MAX_REFLECTION_PROBES};
use kajo_scene::{Bounds, within};

use crate::BakeError;

/// What a bake takes from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reuse {
    /// The result is the same in every run.
    Nothing,
    /// The cells or volumes that no change has reached.
    Cells,
    /// Those, and in a tree's other cells, the probes whose light has hardly changed. The result is then close to
    /// that of a whole bake, but depends on the edits that led to it.
    #[doc(alias = "incremental")]
    Probes,
}

/// How a scene is baked. The defaults need no tuning.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BakeSettings {
    /// Scales the rays, and the probes spent on fine detail, so the time too. 0.01 to 16, default 1.
    pub quality: f32,
    /// The most probes in a 128 m cell. 8,000 to 65,534, the default.
    pub probes_per_cell: u32,
    /// How far past a cell its bake looks. Nothing further away shades it, lights it or makes it
    /// out of date. 32 to 10,000, default 64.
    pub reach_m: f32,
    /// The most reflection probes in a cell. Fewer are placed where more would add little. 0 to 64, default 32.
    pub reflection_probes_per_cell: u32,
    /// A tree gets only the cells that touch this box, each as a whole bake has it. Default none: all cells.
    pub region: Option<Bounds>,
}

impl Default for BakeSettings {
    fn default() -> Self {
        Self {
            quality: 1.0,
            probes_per_cell: MAX_PROBES as u32,
            reach_m: 64.0,
            reflection_probes_per_cell: 32,
            region: None,
        }
    }
}

impl BakeSettings {
    pub(crate) fn validate(&self) -> Result<(), BakeError> {
        let check = || {
            within("quality", self.quality, 0.01..=16.0)?;
            within("probes_per_cell", self.probes_per_cell as usize, 8000..=MAX_PROBES)?;
            within(
                "reflection_probes_per_cell",
                self.reflection_probes_per_cell as usize,
                0..=MAX_REFLECTION_PROBES,
            )?;
            within("reach_m", self.reach_m, 32.0..=10_000.0)
        };
        check().map_err(|cause| BakeError::Settings(format!("the bake's {cause}")))?;
        match self.region {
            Some(Bounds { min, max }) if !min.cmple(max).all() => {
                Err(BakeError::Settings(format!("the bake's region, from {min} to {max}, is empty")))
            }
            _ => Ok(()),
        }
    }
}
