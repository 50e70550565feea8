//! What is wrong with a file, and where.

use std::collections::TryReserveError;
use std::fmt::Display;
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("line {0}: {1}")]
    Line(u64, String),
    #[error("{0}")]
    File(String),
    #[error(transparent)]
    Io(io::Error),
}

impl Fault {
    /// Lines count from 1, and 0 stands for a file that has none.
    pub fn at(line: u64, cause: impl Display) -> Self {
        match line {
            0 => Self::File(cause.to_string()),
            line => Self::Line(line, cause.to_string()),
        }
    }

    pub fn damaged(detail: impl Display) -> Self {
        Self::File(format!("the file is cut short or damaged ({detail})"))
    }

    pub fn out_of_memory() -> Self {
        Self::File("there is not enough memory to read it".into())
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, OutOfMemory, UnexpectedEof};
        match error.kind() {
            UnexpectedEof | InvalidInput | InvalidData => Self::damaged(error),
            OutOfMemory => Self::out_of_memory(),
            _ => Self::Io(error),
        }
    }
}

impl From<TryReserveError> for Fault {
    fn from(_: TryReserveError) -> Self {
        Self::out_of_memory()
    }
}
