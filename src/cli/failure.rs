//! Why the command failed, and the exit status for it.

use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use hier_eig::Error;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The problem is sound, but the solve fell short.
    #[error("{0}")]
    Unsolved(String),
    /// A file, a path or an option is at fault.
    #[error("{0}")]
    BadInput(String),
}

impl Failure {
    pub fn reading(path: &Path, cause: impl Display) -> Self {
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        Self::BadInput(format!("{}: {cause}", name.display()))
    }

    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::BadInput(format!("cannot write {}: {cause}", path.display()))
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Self::Unsolved(_) => 1,
            Self::BadInput(_) => 2,
        })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Incomplete { .. } | Error::OutOfMemory(_) | Error::Internal(_) => {
                Self::Unsolved(error.to_string())
            }
            _ => Self::BadInput(error.to_string()),
        }
    }
}
