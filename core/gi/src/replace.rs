//! Writing a file so that it appears whole or not at all.

use std::fs::File;
use std::io::{Error, ErrorKind, Result};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Where writing to `path` puts the bytes: past its symbolic links, even if the last leads to no file yet.
pub fn destination(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let end = std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).last().unwrap_or_default();
    let folder = end.parent().and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
    let within = folder.zip(end.file_name()).map(|(folder, name)| folder.join(name));
    end.canonicalize().ok().or(within).unwrap_or(end)
}

/// A file that can take the place of `path`. It lies beside it, as a rename is atomic only within a file system.
pub fn draft_of(path: &Path) -> Result<NamedTempFile> {
    let (old, path) = (path.metadata().ok(), destination(path));
    match &old {
        Some(old) if !old.is_file() => return Err(Error::other("it is not a file")),
        Some(old) if old.permissions().readonly() => return Err(Error::other("it is read-only")),
        _ => {}
    }
    // `File::create_new` gives the user's usual permissions, which a temporary file lacks.
    let draft = tempfile::Builder::new()
        .prefix(".kajo-")
        .make_in(path.parent().unwrap_or(&path), |path| File::create_new(path))
        // The full text would name the draft.
        .map_err(|error| {
            Error::new(error.kind(), error.kind().to_string().replace("entity", "its folder was"))
        })?;
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
    Ok(draft)
}

/// A file that is there keeps its permissions, and a link to it stays one.
pub fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let mut draft = draft_of(path)?;
    write(draft.as_file_mut())?;
    draft.as_file().sync_all()?;
    // On Windows only the standard library's rename replaces a file that a renderer streams from.
    let mut draft = draft.into_temp_path();
    let path = destination(path);
    match std::fs::rename(&draft, &path) {
        Err(error) if cfg!(windows) && error.kind() == ErrorKind::PermissionDenied => swap(&draft, &path)?,
        renamed => renamed?,
    }
    draft.disable_cleanup(true);
    Ok(())
}

/// Without POSIX renames, as on FAT, a network share or Wine, an open file cannot be replaced, but it can be moved away.
fn swap(draft: &Path, path: &Path) -> Result<()> {
    let old = draft.with_extension("old");
    std::fs::rename(path, &old)?;
    std::fs::rename(draft, path).inspect_err(|_| drop(std::fs::rename(&old, path)))?;
    // It goes once its last reader has closed it.
    std::fs::remove_file(old).ok();
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    #[test]
    fn a_file_that_is_open_is_replaced_and_its_reader_keeps_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("yö 夜.kgi");
        replace(&path, |file| file.write_all(b"old")).unwrap();
        let (mut open, mut kept) = (File::open(&path).unwrap(), String::new());
        replace(&path, |file| file.write_all(b"new")).unwrap();
        open.read_to_string(&mut kept).unwrap();
        assert_eq!([kept, std::fs::read_to_string(&path).unwrap()], ["old", "new"]);
    }
}
