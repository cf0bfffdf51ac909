//! `kajo bake --farm` and `--write-jobs`: one command for each stale cell, and a merge, for a scheduler to run.

mod slurm;

use std::io::Write;
use std::path::Path;

use kajo_bake::{FarmFolder, FarmTask};
use serde_json::{Value, json};

use crate::Result;
use crate::arguments::{BakeArguments, cell_name};
use crate::output::write_whole;

pub(crate) fn share_out(folder: FarmFolder, arguments: &BakeArguments) -> Result<()> {
    let (program, threads) = (std::env::current_exe()?, arguments.threads.count().to_string());
    if let Some(path) = &arguments.write_jobs {
        write_whole(path, format!("{:#}\n", list_jobs(&folder, &program, &threads)?).as_bytes())?;
        return Ok(writeln!(
            std::io::stdout(),
            "cells to bake: {}, in {}",
            folder.tasks().len(),
            folder.path().display()
        )?);
    }
    slurm::Slurm { folder: &folder, program: &program, threads: &threads, options: &arguments.sbatch }
        .bake()?;
    let (count, whole) = (folder.tasks().len(), folder.finish()?);
    Ok(writeln!(
        std::io::stdout(),
        "cells: {}, of which {count} were baked on the farm",
        whole.cells().len()
    )?)
}

/// Each command is a list of arguments, for no shell to read.
fn list_jobs(folder: &FarmFolder, program: &Path, threads: &str) -> Result<Value> {
    let text = |path: &Path| {
        path.to_str()
            .map(str::to_owned)
            .ok_or_else(|| format!("JSON cannot hold the path {}", path.display()))
    };
    let name = |task: &FarmTask| format!("cell-{}", task.number);
    let job = |task: &FarmTask| -> Result<Value> {
        let (input, output) = (text(&task.input)?, text(&task.output)?);
        let command = json!([text(program)?, "work", input, "-o", output, "--threads", threads]);
        Ok(json!({ "name": name(task), "cell": cell_name(task.cell), "command": command, "output": output }))
    };
    let (output, mut merge) = (text(folder.output())?, vec![text(program)?, "merge".into()]);
    for part in folder.parts() {
        merge.push(text(part)?);
    }
    merge.extend(["-o".into(), output.clone()]);
    Ok(json!({
        "version": 1,
        "folder": text(folder.path())?,
        "jobs": folder.tasks().iter().map(job).collect::<Result<Vec<_>>>()?,
        "merge": {
            "name": "merge",
            "depends_on": Vec::from_iter(folder.tasks().iter().map(name)),
            "command": merge,
            "output": output,
        },
    }))
}
