//! MAT-files, as MathWorks' *MAT-File Format* describes them.
//!
//! They are parsed here because `matfile` leaves sparse arrays out.

mod level4;
mod level5;
mod stored;

use std::io::{BufReader, Read};

use super::entries::Entries;
use super::fault::Fault;
use super::limits::Memory;
use super::number::quote;
use super::variable;

#[derive(Clone, Copy)]
pub enum Version {
    /// From `save -v4`.
    Level4,
    /// From `save -v6` or `-v7`.
    Level5,
}

impl Version {
    /// The version of a file that starts so, if it is a MAT-file.
    pub fn of(start: &[u8]) -> Option<Self> {
        let level4 = level4::is_start(start).then_some(Self::Level4);
        level5::is_start(start).then_some(Self::Level5).or(level4)
    }
}

/// The entries, and words for what was read.
pub fn read_matrix(
    version: Version,
    source: impl Read,
    wanted: Option<&str>,
    memory: Memory,
) -> Result<(Entries, String), Fault> {
    let source = &mut BufReader::new(source);
    let variables = match version {
        Version::Level4 => level4::read(source, memory)?,
        Version::Level5 => level5::read(source, wanted, memory)?,
    };
    let chosen = variable::choose(variables, wanted)?;
    let n = memory.order(chosen.shape, 0).map_err(Fault::File)?;
    Ok((chosen.contents.entries(n, memory)?, format!("MATLAB, variable {}", quote(&chosen.name))))
}
