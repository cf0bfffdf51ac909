//! The bounds that a frame had, which it must not outgrow.

use std::collections::BTreeMap;

use kajo_command::Result;

use super::profile::PROFILES;
use super::report::{ProfileReport, Report};

const MAX_GROWTH: f64 = 1.05;
/// The file's precision.
const STEP_MS: f64 = 0.001;
pub(super) const MIN_WAVES: u64 = 4;
/// The table of the programs that are known to keep fewer, each of which is held to what it has.
const FEW_WAVES: &str = "few-waves";

/// For each profile, the bound in ms of each group and of the frame.
pub(crate) struct Budget(BTreeMap<String, BTreeMap<String, f64>>);

fn rows(profile: &ProfileReport) -> impl Iterator<Item = (&str, f64)> {
    let groups = profile.groups.iter().map(|(name, bounds)| (&name[..], bounds.bound_ms));
    groups.chain([("frame", profile.frame.bound_ms)])
}

impl Budget {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let budget = Self(crate::files::parse_toml(text)?);
        match budget.0.values().flatten().find(|(_, limit_ms)| !(0.0..f64::INFINITY).contains(*limit_ms)) {
            Some((name, limit_ms)) => Err(format!("the bound of '{name}' is {limit_ms} ms").into()),
            None => Ok(budget),
        }
    }

    pub(crate) fn text(report: &Report) -> String {
        let mut text =
            "# Modelled lower bounds in ms, written by `kajo-perf model --write-budget`.\n".to_owned();
        for (name, profile) in &report.profiles {
            text += &format!("\n# {}\n[{name}]\n", profile.compiler);
            text.extend(
                rows(profile).map(|(row, bound_ms)| {
                    format!("{row:?} = {:.3}\n", (bound_ms / STEP_MS).ceil() * STEP_MS)
                }),
            );
        }
        let mut few = BTreeMap::new();
        for shader in report.profiles.get(PROFILES[0].name).iter().flat_map(|profile| &profile.shaders) {
            if shader.waves_per_simd < few.get(&shader.program).copied().unwrap_or(MIN_WAVES) {
                few.insert(&shader.program, shader.waves_per_simd);
            }
        }
        if !few.is_empty() {
            text += &format!("\n# These fall short of {MIN_WAVES} waves a SIMD.\n[{FEW_WAVES}]\n");
            text.extend(few.iter().map(|(program, waves)| format!("{program} = {waves}\n")));
        }
        text
    }

    /// A row that only one side has is a fault too, or a renamed pass would escape its limit.
    pub(crate) fn check(&self, report: &Report) -> Result<()> {
        let (mut faults, none) = (Vec::new(), BTreeMap::new());
        for (&name, profile) in &report.profiles {
            let limits = self.0.get(name).unwrap_or(&none);
            for (row, bound_ms) in rows(profile) {
                match limits.get(row) {
                    Some(limit_ms) if bound_ms <= limit_ms * MAX_GROWTH => {}
                    Some(limit_ms) => {
                        faults.push(format!("{name}'s '{row}' grew from {limit_ms} to {bound_ms:.3} ms"))
                    }
                    None => faults.push(format!("it lacks {name}'s '{row}'")),
                }
            }
            let gone = limits.keys().filter(|&limit| rows(profile).all(|row| row.0 != limit));
            faults.extend(gone.map(|row| format!("{name}'s '{row}' did not run")));
            for shader in &profile.shaders {
                let known = self.0.get(FEW_WAVES).and_then(|few| few.get(&shader.program));
                let min_waves = known.map_or(MIN_WAVES, |&waves| waves as u64);
                if shader.spilled_registers + shader.scratch_bytes > 0 {
                    faults.push(format!("{} spills or uses scratch memory on {name}", shader.program));
                } else if name == PROFILES[0].name && shader.waves_per_simd < min_waves {
                    faults.push(format!(
                        "{} keeps only {} waves a SIMD on {name}",
                        shader.program, shader.waves_per_simd
                    ));
                }
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(format!("over budget: {}", faults.join("; ")).into()) }
    }
}
