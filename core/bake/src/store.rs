//! Baking into a file: one writer at a time, resuming, and keeping the cells that are there.

use std::fs::File;
use std::path::{Path, PathBuf};

use fs4::fs_std::FileExt;
use glam::IVec3;
use kajo_gi::replace::{destination, draft_of};
use kajo_gi::{BakedGi, Cell, GiData, GiError, GiFile, GiMethod};

use crate::edit::Record;
use crate::plan::CellJob;
use crate::{BakeError, BakePlan, Reuse};

/// `PATH.SUFFIX`, beside the file itself if `path` is a link.
pub(crate) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = destination(path).into_os_string();
    name.extend([".".as_ref(), std::ffi::OsStr::new(suffix)]);
    name.into()
}

pub(crate) fn unwritable(path: &Path) -> impl Fn(std::io::Error) -> BakeError {
    |cause| GiError::Save { path: path.to_owned(), cause }.into()
}

/// The sole right to write a bake. The system takes it back from a process that dies.
pub(crate) struct OutputLock {
    path: PathBuf,
    _file: File,
}

impl OutputLock {
    /// This also finds an unwritable output before the work is done.
    pub(crate) fn take(output: &Path) -> Result<Self, BakeError> {
        Self::acquire(output, false).map_err(unwritable(output))
    }

    fn acquire(output: &Path, waits: bool) -> std::io::Result<Self> {
        drop(draft_of(output)?);
        let path = beside(output, "lock");
        loop {
            let file = File::options().create(true).append(true).open(&path)?;
            let taken = if waits { file.lock_exclusive().map(|()| true) } else { file.try_lock_exclusive() };
            // An error is a file system that has no locks, where a bake must still work.
            if matches!(taken, Ok(false)) {
                return Err(std::io::Error::other("another bake is writing it"));
            }
            // The last holder removes the file, perhaps after it was opened here.
            if is_at(&file, &path) {
                return Ok(Self { path, _file: file });
            }
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|held| path.metadata().is_ok_and(|named| named.ino() == held.ino()))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}

impl Drop for OutputLock {
    fn drop(&mut self) {
        std::fs::remove_file(&self.path).ok();
    }
}

impl<'a> BakePlan<'a> {
    /// Bakes into a `.kgi` file, and redoes only the cells that the file there has out of date.
    /// Finished cells wait in the folder `PATH.parts`, so a bake that is interrupted resumes.
    pub fn bake_to_file(
        &self,
        path: impl AsRef<Path>,
        progress: impl Fn(f32) + Sync,
    ) -> Result<BakedGi, BakeError> {
        let path = path.as_ref();
        let (_lock, folder) = (OutputLock::take(path)?, beside(path, "parts"));
        std::fs::create_dir_all(&folder).map_err(unwritable(path))?;
        let part = |cell: IVec3| folder.join(format!("{}_{}_{}.kgi", cell.x, cell.y, cell.z));
        let stored = GiFile::open(path).ok().filter(|_| self.reuse != Reuse::Nothing);
        let is_wanted =
            |cell: &Cell| self.reuse == Reuse::Probes || Record::of(cell).is_some_and(|own| !own.is_patched);
        let earlier = |job: &CellJob| {
            let finished =
                GiFile::open(part(job.coordinate)).and_then(|file| file.read_cell(job.coordinate)).ok();
            (finished.filter(|cell| job.is_done_in(cell) && is_wanted(cell)))
                .or_else(|| stored.as_ref()?.read_cell(job.coordinate).ok())
        };
        // A lone cell is saved at once anyway.
        let keep = |cell: &Cell| match self.jobs.len() {
            1 => Ok(()),
            _ => self.holding(vec![cell.clone()]).save(part(cell.coordinate)),
        };
        let baked = self.bake_jobs(&self.jobs, earlier, keep, &progress).map(|cells| self.holding(cells));
        drop(stored);
        let saved = baked.and_then(|baked| baked.save(path).map(|()| baked));
        // Parts that stay behind do no harm, and files that are not this bake's are left alone.
        self.jobs
            .iter()
            .filter(|_| saved.is_ok())
            .for_each(|job| drop(std::fs::remove_file(part(job.coordinate))));
        drop(std::fs::remove_dir(&folder));
        Ok(saved?)
    }

    pub(crate) fn bake_one(
        &self,
        coordinate: IVec3,
        earlier: Option<&BakedGi>,
        progress: &(dyn Fn(f32) + Sync),
    ) -> Result<Cell, BakeError> {
        self.check_joins(earlier)?;
        let earlier =
            |_: &CellJob| earlier.filter(|_| self.reuse != Reuse::Nothing)?.cell(coordinate).cloned();
        let job = std::slice::from_ref(self.job_at(coordinate)?);
        Ok(self.bake_jobs::<BakeError>(job, earlier, |_| Ok(()), progress)?.remove(0))
    }

    fn check_joins(&self, earlier: Option<&BakedGi>) -> Result<(), BakeError> {
        let cause = match earlier {
            Some(earlier) if earlier.method() != GiMethod::Tree => "is no tree",
            Some(earlier) if earlier.origin() != self.origin => "has its cells in other places",
            _ => return Ok(()),
        };
        Err(BakeError::Settings(format!(
            "one cell cannot be added to the earlier bake, which {cause}: bake all cells, or into another file"
        )))
    }

    /// `earlier`, with one cell added or replaced.
    pub(crate) fn with_cell(&self, earlier: Option<&BakedGi>, cell: Cell) -> Result<BakedGi, BakeError> {
        self.check_joins(earlier)?;
        let others = earlier
            .iter()
            .flat_map(|earlier| earlier.cells())
            .filter(|other| other.coordinate != cell.coordinate);
        let others = Vec::from_iter(others.cloned());
        let is_stale = |other: &Cell| self.job_at(other.coordinate).is_ok_and(|job| !job.is_done_in(other));
        // Until its last stale cell is baked, it is still a bake of the earlier scene.
        let scene_hash =
            earlier.filter(|_| others.iter().any(is_stale)).map_or(self.scene_hash, BakedGi::scene_hash);
        let cells = GiData::Tree(others.into_iter().chain([cell]).collect());
        Ok(BakedGi::new(scene_hash, self.origin, cells)?.with_manifest(self.manifest.clone()))
    }

    pub(crate) fn bake_cell_to_file(
        &self,
        coordinate: IVec3,
        path: &Path,
        progress: &(dyn Fn(f32) + Sync),
    ) -> Result<BakedGi, BakeError> {
        drop(draft_of(path).map_err(unwritable(path))?);
        // A file that cannot be read may still hold the only copy of other cells.
        let stored =
            || path.metadata().is_ok_and(|found| found.len() > 0).then(|| BakedGi::load(path)).transpose();
        let cell = self.bake_one(coordinate, stored()?.as_ref(), progress)?;
        // Another process may have added its cell meanwhile.
        let _lock = OutputLock::acquire(path, true).map_err(unwritable(path))?;
        let baked = self.with_cell(stored()?.as_ref(), cell)?;
        baked.save(path)?;
        Ok(baked)
    }
}
