//! A bake that is shared out among machines, through a folder that all of them can reach. It schedules nothing.

mod package;

use std::path::{Path, PathBuf};

use glam::IVec3;
use kajo_gi::{BakedGi, GiFile};

use crate::content::{digest, hexadecimal};
use crate::store::{OutputLock, beside, unwritable};
use crate::{BakeError, BakePlan, Reuse};
use package::Packer;
pub use package::bake_packed_cell;

/// One cell that is left to bake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FarmTask {
    /// The cell's place in [`BakePlan::cells`]. Its files are `NUMBER.cell` and `NUMBER.kgi`.
    pub number: usize,
    /// The cell's coordinate.
    pub cell: IVec3,
    /// For [`bake_packed_cell`].
    pub input: PathBuf,
    /// Where its result belongs.
    pub output: PathBuf,
}

impl FarmTask {
    /// Whether its result is there.
    pub fn is_done(&self) -> bool {
        GiFile::open(&self.output).and_then(|file| file.read_cell(self.cell)).is_ok()
    }
}

/// The files of a shared bake, under `OUTPUT.farm`. While it is held, no other bake can write that output.
pub struct FarmFolder {
    key: String,
    path: PathBuf,
    output: PathBuf,
    tasks: Vec<FarmTask>,
    parts: Vec<PathBuf>,
    _lock: OutputLock,
}

impl FarmFolder {
    /// Packs each cell that neither `output` nor an earlier run has up to date, with only the part of the scene that
    /// it reaches. A cell is baked whole, so [`Reuse::Probes`] counts as [`Reuse::Cells`].
    pub fn new(plan: &BakePlan, output: impl AsRef<Path>, reuse: Reuse) -> Result<Self, BakeError> {
        let (lock, output) =
            (OutputLock::take(output.as_ref())?, kajo_gi::replace::destination(output.as_ref()));
        let is_fresh = reuse == Reuse::Nothing;
        let named =
            digest([output.as_os_str().as_encoded_bytes(), &plan.manifest.to_bytes(), &[is_fresh.into()]]);
        let (key, root) = (hexadecimal([plan.scene_hash, named]), beside(&output, "farm"));
        // Jobs for an earlier state of the scene then fail, and cannot merge over this one.
        let is_obsolete = |name: &str| {
            name != key && name.len() == key.len() && name.bytes().all(|digit| digit.is_ascii_hexdigit())
        };
        for entry in root.read_dir().into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(is_obsolete) {
                std::fs::remove_dir_all(entry.path()).map_err(unwritable(&entry.path()))?;
            }
        }
        let path = root.join(&key);
        let (mut packer, stored) =
            (Packer::new(plan, &path)?, GiFile::open(&output).ok().filter(|_| !is_fresh));
        let (mut tasks, mut parts) = (Vec::new(), vec![path.join("empty.kgi")]);
        plan.holding(Vec::new()).save(&parts[0])?;
        for (number, job) in plan.jobs.iter().enumerate() {
            let [input, output] = ["cell", "kgi"].map(|extension| path.join(format!("{number}.{extension}")));
            let task = FarmTask { number, cell: job.coordinate, input, output };
            parts.push(task.output.clone());
            if task.is_done() {
                continue;
            }
            match stored
                .as_ref()
                .and_then(|file| file.read_cell(task.cell).ok())
                .filter(|cell| job.is_done_in(cell))
            {
                Some(cell) => plan.holding(vec![cell]).save(&task.output)?,
                None => packer.pack(job, &task.input).map(|()| tasks.push(task))?,
            }
        }
        Ok(Self { key, path, output, tasks, parts, _lock: lock })
    }

    /// A name in hexadecimal, which is the same whenever this bake is resumed.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The folder that holds the tasks' files, and no other `.kgi` file than the [parts](Self::parts).
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the whole bake goes, past any link.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// Those that were not done when it was made.
    pub fn tasks(&self) -> &[FarmTask] {
        &self.tasks
    }

    /// The files that merge to the whole bake, once every task is done.
    pub fn parts(&self) -> &[PathBuf] {
        &self.parts
    }

    /// Writes the whole bake, unless a job has done so, and removes the folder.
    pub fn finish(self) -> Result<BakedGi, BakeError> {
        let whole = BakedGi::merge(self.parts.iter().map(BakedGi::load).collect::<Result<Vec<_>, _>>()?)?;
        if !BakedGi::load(&self.output).is_ok_and(|merged| merged == whole) {
            whole.save(&self.output)?;
        }
        // What stays behind does no harm.
        drop(std::fs::remove_dir_all(&self.path));
        drop(self.path.parent().map(std::fs::remove_dir));
        Ok(whole)
    }
}
