//! Writing files, which appear whole or not at all, and never in place of one that the command reads.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use kajo_gi::replace::{destination, draft_of, replace};

use crate::Result;

/// The real paths of this process's inputs and outputs. A scene names most of its inputs only as it loads, which may
/// be before or after its outputs are checked.
static FILES: Mutex<[BTreeSet<PathBuf>; 2]> = Mutex::new([BTreeSet::new(), BTreeSet::new()]);

fn note(path: &Path, is_output: bool) -> Result<()> {
    let (mut files, real) = (FILES.lock().unwrap_or_else(PoisonError::into_inner), destination(path));
    if files[usize::from(!is_output)].contains(&real) {
        return Err(format!("cannot write {}: it is an input of this command", path.display()).into());
    }
    files[usize::from(is_output)].insert(real);
    Ok(())
}

/// Fails if any of them is an output.
pub(crate) fn protect(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    inputs.into_iter().try_for_each(|path| note(path.as_ref(), false))
}

/// Fails now, and not after the slow work, if `path` cannot be written, or is an input.
pub fn check_writable(path: &Path) -> Result<()> {
    draft_of(path).map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
    note(path, true)
}

/// Writes a file, or leaves what was there.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let written = replace(path, |file| file.write_all(bytes));
    Ok(written.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// Fails if two name one file.
pub(crate) fn check_distinct<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let mut seen = BTreeSet::new();
    let twice = outputs.into_iter().find(|path| !seen.insert(destination(path)));
    twice.map_or(Ok(()), |path| Err(format!("cannot write {}: two outputs name it", path.display()).into()))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_linked_file_is_replaced_where_it_lies_and_keeps_its_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [real, link] = ["real", "link"].map(|name| folder.path().join(name));
        fs::write(&real, "old").and(symlink(&real, &link)).unwrap();
        fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
        write_whole(&link, b"new").unwrap();
        assert!(link.is_symlink() && fs::read(&real).unwrap() == b"new");
        assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}
