//! Reads matrices and vectors from files as people save them.
//!
//! Whatever has one meaning is accepted. Whatever is broken or has two is refused, with the line
//! and the cause.

mod assemble;
mod edges;
mod header;
mod market;
mod npy;
mod number;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use assemble::{Entry, Lower, graph_laplacian};
use header::Header;
use text::Text;

/// What is wrong with a file, and where.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("line {0}: {1}")]
    Line(u64, String),
    #[error("{0}")]
    File(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// What the entries of a file stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Matrix,
    /// The weights of a graph, whose Laplacian is wanted.
    Graph,
}

/// Dense vectors, column after column.
#[derive(Debug, PartialEq)]
pub struct Columns {
    pub count: usize,
    pub values: Vec<f64>,
}

/// Reads a symmetric matrix from a file, or from standard input if `path` is `-`.
pub fn read_matrix(path: &Path, meaning: Meaning) -> Result<Lower, Fault> {
    parse_matrix(open(path)?, meaning, physical_memory())
}

/// Reads vectors of `n` rows from a `.npy` file or a Matrix Market array.
pub fn read_columns(path: &Path, n: usize) -> Result<Columns, Fault> {
    parse_columns(open(path)?, n)
}

fn parse_matrix(source: impl Read, meaning: Meaning, memory: u64) -> Result<Lower, Fault> {
    let mut text = Text::new(source)?;
    match (Header::read(&mut text)?, meaning) {
        (Some(header), _) => market::read_matrix(&mut text, &header, meaning, memory),
        (None, Meaning::Graph) => edges::read_laplacian(&mut text),
        (None, Meaning::Matrix) => Err(text.fault(
            "expected a first line like `%%MatrixMarket matrix coordinate real symmetric`; \
             for an edge list, add --laplacian",
        )),
    }
}

fn parse_columns(source: impl Read, n: usize) -> Result<Columns, Fault> {
    let (start, source) = text::peek(source)?;
    if start.starts_with(npy::MAGIC) {
        return npy::read_columns(source, n);
    }
    let mut text = Text::new(source)?;
    match Header::read(&mut text)? {
        Some(header) => market::read_columns(&mut text, &header, n),
        None => Err(text.fault("expected a .npy file or a Matrix Market array")),
    }
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        Box::new(File::open(path)?)
    })
}

/// Bytes of memory on this machine, or no limit where the system does not say.
fn physical_memory() -> u64 {
    let total = || {
        let report = std::fs::read_to_string("/proc/meminfo").ok()?;
        let mut words = report.strip_prefix("MemTotal:")?.split_whitespace();
        words.next()?.parse::<u64>().ok()?.checked_mul(1024)
    };
    total().unwrap_or(u64::MAX)
}

/// Storage grows with what a file holds, never with what its header claims.
fn push<T>(list: &mut Vec<T>, item: T) -> Result<(), Fault> {
    list.try_reserve(1)?;
    list.push(item);
    Ok(())
}

impl From<std::collections::TryReserveError> for Fault {
    fn from(_: std::collections::TryReserveError) -> Self {
        Fault::File("there is not enough memory to read it".into())
    }
}
