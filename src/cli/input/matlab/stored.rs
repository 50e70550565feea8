//! The arrays of a numeric variable, and the entries that they stand for.

use crate::input::binary::{Numbers, for_each_compressed};
use crate::input::entries::{Entries, Symmetry};
use crate::input::fault::Fault;
use crate::input::limits::Memory;
use crate::input::number::Complex;

pub struct Values {
    pub real: Numbers,
    pub imaginary: Option<Numbers>,
}

impl Values {
    fn len(&self) -> usize {
        self.imaginary.iter().map(Numbers::len).fold(self.real.len(), usize::min)
    }

    fn get(&self, at: usize) -> Complex {
        Complex::new(self.real.get(at), self.imaginary.as_ref().map_or(0.0, |parts| parts.get(at)))
    }
}

pub enum Stored {
    /// Column after column.
    Dense(Values),
    /// Compressed columns.
    Sparse { starts: Numbers, rows: Numbers, values: Values },
    /// The columns of a table of row, column, real part and perhaps imaginary part, from 1. Its
    /// last row holds the shape.
    Triplets { table: Numbers, height: usize },
    /// Not read, since it cannot be the matrix.
    Skipped,
}

impl Stored {
    pub fn entries(&self, n: usize, memory: Memory) -> Result<Entries, Fault> {
        let mut entries = Entries::new(n, Symmetry::General, memory);
        match self {
            Self::Dense(values) if values.len() as u64 == n as u64 * n as u64 => {
                entries.is_complex = values.imaginary.is_some();
                for at in 0..n * n {
                    entries.push_unless_zero([at % n, at / n], values.get(at))?;
                }
            }
            Self::Sparse { starts, rows, values } => {
                entries.is_complex = values.imaginary.is_some();
                for_each_compressed([starts, rows], [n, n], values.len(), |column, row, at| {
                    entries.push_unless_zero([row, column], values.get(at))
                })?;
            }
            &Self::Triplets { ref table, height } => {
                entries.is_complex = table.len() == 4 * height;
                let index = |at| {
                    let index = table.index(at, n + 1)?.checked_sub(1);
                    index.ok_or_else(|| Fault::damaged("an index is 0"))
                };
                for at in 0..height - 1 {
                    let im = if entries.is_complex { table.get(3 * height + at) } else { 0.0 };
                    let value = Complex::new(table.get(2 * height + at), im);
                    entries.push_unless_zero([index(at)?, index(height + at)?], value)?;
                }
            }
            _ => return Err(Fault::damaged("a variable's values do not fit its shape")),
        }
        Ok(entries)
    }
}
