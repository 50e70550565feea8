//! Output files that appear whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::Failure;

/// A path that was writable when it was checked.
pub struct Destination {
    given: PathBuf,
    /// Absolute, with links followed, so that a link is written through and not replaced.
    path: PathBuf,
}

impl Destination {
    /// Tries the path without changing it or leaving anything behind.
    pub fn check(path: &Path) -> Result<Self, Failure> {
        Self::probe(path).map_err(|error| Failure::writing(path, error))
    }

    fn probe(given: &Path) -> io::Result<Self> {
        let path = match fs::canonicalize(given) {
            Ok(existing) if existing.is_file() => {
                OpenOptions::new().write(true).open(&existing)?;
                existing
            }
            Ok(_) => return Err(io::Error::other("it exists and is not a regular file")),
            Err(error) if error.kind() == io::ErrorKind::NotFound => in_existing_folder(given)?,
            Err(error) => return Err(error),
        };
        let destination = Self { given: given.into(), path };
        destination.draft()?;
        Ok(destination)
    }

    pub fn is(&self, other: &Path) -> bool {
        fs::canonicalize(other).is_ok_and(|other| other == self.path)
    }

    pub fn write(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.replace(contents).map_err(|error| Failure::writing(&self.given, error))
    }

    fn replace(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let draft = self.draft()?;
        let mut writer = BufWriter::with_capacity(1 << 16, draft.as_file());
        contents(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        if let Ok(old) = fs::metadata(&self.path) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.persist(&self.path)?;
        Ok(())
    }

    /// In the same folder, since a rename is atomic only within a file system. The file is made
    /// like any other, where `tempfile` would make it private.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        tempfile::Builder::new()
            .prefix(".hier-eig-")
            .make_in(folder, |path| fs::File::create_new(path))
    }
}

fn in_existing_folder(path: &Path) -> io::Result<PathBuf> {
    let absolute = std::path::absolute(path)?;
    match (absolute.parent().map(fs::canonicalize), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => Ok(folder.join(name)),
        _ => Err(io::Error::other("its folder does not exist")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("vectors.npy");
        fs::write(&path, "old").unwrap();
        let destination = Destination::check(&path).unwrap();
        let failed = destination.write(|out| {
            out.write_all(&[0; 1 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

        destination.write(|out| out.write_all(b"new")).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
    }
}
