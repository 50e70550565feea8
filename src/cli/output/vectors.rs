//! Eigenvectors as `.npy`, `.mtx` or `.csv`, and the vertices that their rows belong to.

use std::io::{self, Write};
use std::path::Path;

use hier_eig::Solution;

use crate::input::Vertices;

#[derive(Clone, Copy)]
pub struct Vectors<'a> {
    pub rows: usize,
    /// Column after column. A complex number is its real and then its imaginary part.
    pub values: &'a [f64],
    pub is_complex: bool,
    /// The place of each column among the wanted pairs.
    pub positions: &'a [usize],
}

impl<'a> Vectors<'a> {
    pub fn of(solution: &'a Solution) -> Self {
        let (rows, values, is_complex) = match &solution.complex_eigenvectors {
            Some(vectors) => (vectors.nrows(), bytemuck::cast_slice(vectors.as_slice()), true),
            None => (solution.eigenvectors.nrows(), solution.eigenvectors.as_slice(), false),
        };
        Self { rows, values, is_complex, positions: &solution.positions }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Npy,
    MatrixMarket,
    Csv,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "npy" => Some(Self::Npy),
            "mtx" => Some(Self::MatrixMarket),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }

    /// Only CSV has a place for the `vertices`.
    pub fn write(
        self,
        out: &mut dyn Write,
        Vectors { rows, values, is_complex, positions }: Vectors,
        vertices: Option<&Vertices>,
    ) -> io::Result<()> {
        let parts = 1 + usize::from(is_complex);
        let columns = values.len() / (parts * rows);
        match self {
            Self::Npy => {
                let order = if cfg!(target_endian = "big") { '>' } else { '<' };
                let kind = if is_complex { "c16" } else { "f8" };
                let header = format!(
                    "{{'descr': '{order}{kind}', 'fortran_order': True, 'shape': ({rows}, {columns}), }}"
                );
                // Version 1.0, and a header of 118 bytes so that the data starts at byte 128.
                out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
                writeln!(out, "{header:117}")?;
                out.write_all(bytemuck::cast_slice(values))
            }
            Self::MatrixMarket => {
                let field = if is_complex { "complex" } else { "real" };
                writeln!(out, "%%MatrixMarket matrix array {field} general\n{rows} {columns}")?;
                values.chunks(parts).try_for_each(|value| match value {
                    [re, im] => writeln!(out, "{re:e} {im:e}"),
                    _ => writeln!(out, "{:e}", value[0]),
                })
            }
            Self::Csv => {
                write!(out, "{}", if vertices.is_some() { "vertex" } else { "row" })?;
                positions.iter().try_for_each(|at| write!(out, ",v{}", at + 1))?;
                for i in 0..rows {
                    match vertices.map(|vertices| vertices.label(i)) {
                        None => write!(out, "\n{}", i + 1),
                        Some(name) if !name.contains([',', '"']) => write!(out, "\n{name}"),
                        Some(name) => write!(out, "\n\"{}\"", name.replace('"', "\"\"")),
                    }?;
                    values.chunks(parts).skip(i).step_by(rows).try_for_each(
                        |value| match value {
                            [re, im] => write!(out, ",{re:e}{im:+e}j"),
                            _ => write!(out, ",{:e}", value[0]),
                        },
                    )?;
                }
                writeln!(out)
            }
        }
    }
}

/// One on each line. No name holds a line end.
pub fn write_vertices(out: &mut dyn Write, vertices: &Vertices) -> io::Result<()> {
    (0..vertices.len()).try_for_each(|row| writeln!(out, "{}", vertices.label(row)))
}
