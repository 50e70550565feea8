//! Eigenvectors as `.npy` or `.mtx`. Both formats are column-major here, so nothing is copied.

use std::io::{self, Write};
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Format {
    Npy,
    MatrixMarket,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "npy" => Some(Self::Npy),
            "mtx" => Some(Self::MatrixMarket),
            _ => None,
        }
    }

    /// `values` holds columns of `rows` entries, one after another.
    pub fn write(self, out: &mut dyn Write, rows: usize, values: &[f64]) -> io::Result<()> {
        let columns = values.len() / rows;
        match self {
            Self::Npy => {
                let order = if cfg!(target_endian = "big") { '>' } else { '<' };
                let header = format!(
                    "{{'descr': '{order}f8', 'fortran_order': True, 'shape': ({rows}, {columns}), }}"
                );
                // Version 1.0, and a header of 118 bytes so that the data starts at byte 128.
                out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
                writeln!(out, "{header:117}")?;
                out.write_all(bytemuck::cast_slice(values))
            }
            Self::MatrixMarket => {
                writeln!(out, "%%MatrixMarket matrix array real general\n{rows} {columns}")?;
                values.iter().try_for_each(|value| writeln!(out, "{value:e}"))
            }
        }
    }
}
