//! The model's figures, by group, as `--json` writes them and as a table.

use std::collections::BTreeMap;

use serde::Serialize;

use super::cost::{Costs, PassCost, Shader};
use super::estimate::Estimate;
use super::groups::{FUSED_GROUP, group_of};
use super::profile::{Bounds, PROFILES};

const VERSION: u32 = 1;

#[derive(Serialize)]
pub(crate) struct ProfileReport {
    pub(crate) compiler: String,
    /// If not, the copies that assigning registers adds are missing.
    pub(crate) is_final_code: bool,
    pub(crate) frame: Bounds,
    pub(crate) groups: BTreeMap<String, Bounds>,
    pub(crate) passes: Vec<PassCost>,
    pub(crate) shaders: Vec<Shader>,
    pub(crate) estimate: Estimate,
}

#[derive(Serialize)]
pub(crate) struct Report {
    version: u32,
    kind: &'static str,
    size: [u32; 2],
    measured_size: [u32; 2],
    #[serde(skip)]
    lit_pixels: f64,
    pub(crate) profiles: BTreeMap<&'static str, ProfileReport>,
}

impl ProfileReport {
    pub(crate) fn new(
        Costs { compiler, is_final_code, passes, shaders }: Costs,
        display: Option<Bounds>,
        estimate: Estimate,
    ) -> Self {
        let (mut frame, mut groups) = (Bounds::default(), BTreeMap::<String, Bounds>::new());
        for pass in &passes {
            frame.add(pass.bounds, 1.0);
            groups.entry(group_of(&pass.name).into()).or_default().add(pass.bounds, 1.0);
        }
        if let Some(display) = display {
            groups.entry(FUSED_GROUP.into()).or_default().add(display, -1.0);
            groups.entry("display".into()).or_default().add(display, 1.0);
        }
        Self { compiler, is_final_code, frame, groups, passes, shaders, estimate }
    }
}

impl Report {
    pub(crate) fn new(size: [u32; 2], measured_size: [u32; 2], lit_pixels: f64) -> Self {
        let kind = "modelled lower bounds, not measurements";
        Self { version: VERSION, kind, size, measured_size, lit_pixels, profiles: BTreeMap::new() }
    }

    /// The first profile's passes and shaders, and every profile's groups.
    pub(crate) fn table(&self) -> String {
        let profiles = Vec::from_iter(
            PROFILES.iter().filter_map(|profile| Some((profile.name, self.profiles.get(profile.name)?))),
        );
        let Some(&(name, first)) = profiles.first() else { return String::new() };
        let ([width, height], [measured_width, measured_height]) = (self.size, self.measured_size);
        let code = if first.is_final_code { "final code" } else { "code before register assignment" };
        let mut lines = vec![
            format!(
                "Modelled lower bounds in ms, not measurements: {width}x{height}, counted at {measured_width}x{measured_height}"
            ),
            format!("\n{name} ({}, {code})", first.compiler),
            format!(
                "{:28}{:>8}{:>8}{:>8}{:>8}   for a lit pixel: ALU  memory   bytes",
                "pass", "ALU", "issue", "bus", "bound"
            ),
        ];
        for PassCost { name, bounds, wave_instructions: issued, bytes, .. } in &first.passes {
            let Bounds { alu_ms, memory_issue_ms, bus_ms, bound_ms } = bounds;
            let turns = 64.0 * (issued.vector + 3.0 * issued.quarter_rate);
            let [turns, memory, bytes] =
                [turns, 64.0 * issued.memory, *bytes].map(|total| total / self.lit_pixels);
            lines.push(format!("{name:28}{alu_ms:8.3}{memory_issue_ms:8.3}{bus_ms:8.3}{bound_ms:8.3}{turns:23.0}{memory:8.1}{bytes:8.1}"));
        }
        lines.push(format!(
            "\n{:36}{:>8}{:>8}{:>8}{:>8}{:>8}{:>8}",
            "shader", "VGPRs", "SGPRs", "spilled", "scratch", "LDS", "waves"
        ));
        for shader in &first.shaders {
            let registers = [shader.vector_registers, shader.scalar_registers, shader.spilled_registers];
            let figures = registers.into_iter().chain([
                shader.scratch_bytes,
                shader.shared_bytes,
                shader.waves_per_simd,
            ]);
            let name = format!("{} {:?}", shader.program, shader.stage).to_lowercase();
            lines
                .push(format!("{name:36}{}", String::from_iter(figures.map(|figure| format!("{figure:8}")))));
        }
        let row = |name: &str, cell: &dyn Fn(&str, &ProfileReport) -> String| {
            format!(
                "{name:16}{}",
                String::from_iter(
                    profiles.iter().map(|(name, profile)| format!("{:>12}", cell(name, profile)))
                )
            )
        };
        lines.push(format!("\n{}", row("group's bound", &|name, _| name.into())));
        for group in first.groups.keys() {
            lines.push(row(group, &|_, profile| format!("{:.3}", profile.groups[group].bound_ms)));
        }
        lines.push(row("frame", &|_, profile| format!("{:.3}", profile.frame.bound_ms)));
        lines.push(format!("\n{}", row("estimate", &|name, _| name.into())));
        for group in first.estimate.groups_ms.keys() {
            lines.push(row(group, &|_, profile| format!("{:.3}", profile.estimate.groups_ms[group])));
        }
        lines.push(row("on two queues", &|_, profile| format!("{:.3}", profile.estimate.frame_ms)));
        lines.push(format!(
            "\nThe estimate adds materials' textures, the rasterizer and barriers. On {name}:"
        ));
        lines.extend(first.estimate.lines());
        lines.join("\n") + "\n"
    }
}
