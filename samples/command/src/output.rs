//! Writing files, which appear whole or not at all.

use std::io::Write;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::Result;

/// Fails now, and not after the slow work, if `path` cannot be written.
pub fn check_writable(path: &Path) -> Result<()> {
    let cause = match path.metadata() {
        Ok(found) if !found.is_file() => "it is not a file".to_owned(),
        Ok(found) if found.permissions().readonly() => "it is read-only".to_owned(),
        _ => match draft_of(path) {
            Ok(_) => return Ok(()),
            // The full text would name the draft.
            Err(error) => error.kind().to_string().replace("entity", "its folder was"),
        },
    };
    Err(format!("cannot write {}: {cause}", path.display()).into())
}

/// Writes a file, or leaves what was there.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || -> std::io::Result<()> {
        // A file that is there keeps its permissions, and a link to it stays one.
        let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut draft = draft_of(path)?;
        path.metadata().map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    Ok(write().map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// It lies beside `path`, as a rename is atomic only within a file system.
fn draft_of(path: &Path) -> std::io::Result<NamedTempFile> {
    // `File::create_new` gives the user's usual permissions, which a temporary file lacks.
    tempfile::Builder::new()
        .prefix(".kajo-")
        .make_in(path.parent().unwrap_or(path), |path| std::fs::File::create_new(path))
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
