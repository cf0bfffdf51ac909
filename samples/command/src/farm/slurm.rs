//! Runs a farm folder's tasks on Slurm. The jobs have a name that follows from the folder, and the parts in that say what
//! is done, so this keeps no state, and can be interrupted at any point.

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use kajo_bake::{FarmFolder, FarmTask};

use crate::arguments::cell_name;
use crate::{Result, progress};

const TRIES: u32 = 3;
/// Slurm's default `MaxArraySize` allows indices up to this.
const ARRAY_SIZE: usize = 1000;
/// Polls start quick, and slow down to spare the controller.
const POLL_S: [f32; 2] = [0.5, 10.0];
/// In a row. A busy controller times out now and then.
const MAX_FAILED_POLLS: u32 = 5;

// The scripts never change: paths reach them only as arguments, and as the working folder.
const WORK: &str =
    "#!/bin/sh\nn=$(($2 + SLURM_ARRAY_TASK_ID))\nexec \"$1\" work $n.cell -o $n.kgi --threads \"$3\"\n";
const MERGE: &str = "#!/bin/sh\nexec \"$1\" merge ./*.kgi -o \"$2\"\n";

pub(super) struct Slurm<'a> {
    pub(super) folder: &'a FarmFolder,
    pub(super) program: &'a Path,
    pub(super) threads: &'a str,
    /// The site's own, for sbatch.
    pub(super) options: &'a [String],
}

/// Returns what it prints.
fn call(command: &mut Command, input: &str) -> Result<String> {
    let name = command.get_program().display().to_string();
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = child.map_err(|cause| format!("cannot run Slurm's {name}: {cause}"))?;
    // If it has already failed, it says why below.
    child.stdin.take().map(|mut pipe| pipe.write_all(input.as_bytes()));
    let output = child.wait_with_output()?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned()),
        false => Err(format!("{name} failed: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

impl Slurm<'_> {
    fn name(&self, job: &str) -> String {
        format!("kajo-{job}-{}", self.folder.key())
    }

    /// Returns once every task is done, and no job is left.
    pub(super) fn bake(&self) -> Result<()> {
        let mut left = Vec::from_iter(self.folder.tasks());
        progress::with_lines("baking on Slurm", |report| {
            // An earlier run's jobs may still be going.
            self.wait(&mut left, report)?;
            for attempt in 1..=TRIES {
                if left.is_empty() {
                    break;
                }
                if attempt > 1 {
                    eprintln!("kajo: warning: {}, and is tried again", self.failure(&left));
                }
                self.submit(&left)?;
                self.wait(&mut left, report)?;
            }
            if left.is_empty() {
                Ok(())
            } else {
                Err(format!("{}, after {TRIES} tries", self.failure(&left)).into())
            }
        })
    }

    fn failure(&self, left: &[&FarmTask]) -> String {
        let others = if left.len() > 1 { format!(", like {} more,", left.len() - 1) } else { String::new() };
        let (first, index) = (left[0].number / ARRAY_SIZE * ARRAY_SIZE, left[0].number % ARRAY_SIZE);
        let log = self.folder.path().join(format!("{first}+{index}.log"));
        format!("cell {}{others} has failed (see {})", cell_name(left[0].cell), log.display())
    }

    fn submit(&self, tasks: &[&FarmTask]) -> Result<()> {
        let mut arrays = Vec::new();
        for tasks in tasks.chunk_by(|a, b| a.number / ARRAY_SIZE == b.number / ARRAY_SIZE) {
            let first = (tasks[0].number / ARRAY_SIZE * ARRAY_SIZE).to_string();
            let indices =
                Vec::from_iter(tasks.iter().map(|task| (task.number % ARRAY_SIZE).to_string())).join(",");
            let options = [format!("--array={indices}"), self.log_option(&format!("{first}+%a.log"))];
            arrays.push(self.sbatch("cell", WORK, &options, &[first.as_ref(), self.threads.as_ref()])?);
        }
        let after = format!("--dependency=afterok:{}", arrays.join(":"));
        let options = [after, "--kill-on-invalid-dep=yes".into(), self.log_option("merge.log")];
        let merge = self.sbatch("merge", MERGE, &options, &[self.folder.output().as_os_str()])?;
        let (count, arrays) = (tasks.len(), arrays.join(", "));
        Ok(writeln!(
            std::io::stdout(),
            "submitted {count} cells as job {arrays}, and their merge as job {merge}"
        )?)
    }

    /// Slurm reads a log's whole path as a pattern, in which it cannot hold a backslash.
    fn log_option(&self, pattern: &str) -> String {
        match self.folder.path().to_str().filter(|folder| !folder.contains('\\')) {
            Some(folder) => format!("--output={}/{pattern}", folder.replace('%', "%%")),
            None => "--output=/dev/null".into(),
        }
    }

    /// Returns the job's number. The site's options come first, as the last of two counts.
    fn sbatch(&self, job: &str, script: &str, options: &[String], arguments: &[&OsStr]) -> Result<String> {
        let mut command = Command::new("sbatch");
        command.args(self.options).args(options).args([
            "--parsable",
            "--open-mode=append",
            "--job-name",
            &self.name(job),
        ]);
        command.arg("--chdir").arg(self.folder.path()).arg("/dev/stdin").arg(self.program).args(arguments);
        let printed = call(&mut command, script)?;
        let number = printed.lines().last().and_then(|line| line.split(';').next()?.parse::<u64>().ok());
        Ok(number.ok_or_else(|| format!("sbatch gave no job's number, but {printed:?}"))?.to_string())
    }

    /// Until none of its jobs is queued or running. Tasks leave `left` as they are done.
    fn wait(&self, left: &mut Vec<&FarmTask>, report: &dyn Fn(f32)) -> Result<()> {
        let names = format!("--name={},{}", self.name("cell"), self.name("merge"));
        let (mut pause_s, mut failed_polls) = (POLL_S[0], 0);
        loop {
            let queued =
                call(Command::new("squeue").args(["--noheader", "--all", "--format=%i", &names]), "");
            left.retain(|task| !task.is_done());
            report(1.0 - left.len() as f32 / self.folder.tasks().len().max(1) as f32);
            failed_polls = if queued.is_ok() { 0 } else { failed_polls + 1 };
            match queued {
                Ok(jobs) if jobs.is_empty() => return Ok(()),
                Err(error) if failed_polls == MAX_FAILED_POLLS => return Err(error),
                _ => std::thread::sleep(Duration::from_secs_f32(pause_s)),
            }
            pause_s = (1.1 * pause_s).min(POLL_S[1]);
        }
    }
}
