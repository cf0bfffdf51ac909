//! `kajo check`.

use std::io::Write;

use crate::arguments::CheckArguments;
use crate::{Result, stage};

pub(crate) fn run(arguments: &CheckArguments) -> Result<()> {
    let scene = stage::import(&arguments.scene, arguments.memory, &mut Vec::new())?.scene;
    let (findings, mut out) = (kajo_bake::check_materials(&scene)?, std::io::stdout().lock());
    for finding in &findings {
        let (index, percent) = (finding.material, 100.0 * finding.share);
        writeln!(
            out,
            "material {index} {:?}: {}, on {percent:.0}% of its area",
            scene.materials[index].name, finding.flaw
        )?;
    }
    match findings.len() {
        0 => Ok(writeln!(out, "Every material is within range.")?),
        count => Err(format!("{count} out of range; `--view calibration` shows where").into()),
    }
}
