//! The limits on size, which hold for every format.
//!
//! A claim that cannot be met is refused before anything is read. Storage then grows with what
//! the file holds, never with what it claims.

use super::fault::Fault;

/// The library's indices have 32 bits.
pub const MAX_ROWS: u64 = i32::MAX as u64;
/// The least that a solve needs for a row: a few blocks of vectors.
const BYTES_PER_ROW: u64 = 256;
/// An entry's place and value, and its rank when they are sorted.
const BYTES_PER_ENTRY: u64 = 24;

/// The bytes that reading may take.
#[derive(Clone, Copy)]
pub struct Memory(pub u64);

impl Memory {
    /// All that the machine, or the job's control group, allows.
    pub fn usable() -> Self {
        Self(hier_eig::internal::usable_memory())
    }

    pub fn most_entries(self) -> u64 {
        self.0 / BYTES_PER_ENTRY
    }

    /// Sets `bytes` aside. A small compressed file can hold any number of them.
    pub fn spend(&mut self, bytes: u64) -> Result<(), Fault> {
        let cause = || format!("it claims {bytes} bytes, which is more than this machine's memory");
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| Fault::File(cause()))?;
        Ok(())
    }

    /// The order of a matrix with this shape and so many entries.
    pub fn order(self, [rows, columns]: [u64; 2], entries: u64) -> Result<usize, String> {
        if rows != columns {
            Err(format!(
                "the matrix is {rows} × {columns}, and only a square matrix has eigenvalues"
            ))
        } else if rows == 0 {
            Err("the matrix has no rows".into())
        } else if rows > MAX_ROWS {
            Err(format!("the file claims {rows} rows, and the limit is {MAX_ROWS}"))
        } else if rows * BYTES_PER_ROW > self.0 || entries > self.most_entries() {
            Err(format!(
                "the file claims {rows} rows and {entries} entries, \
                 which is more than this machine's memory holds"
            ))
        } else {
            Ok(rows as usize)
        }
    }
}

#[inline]
pub fn push<T>(list: &mut Vec<T>, item: T) -> Result<(), Fault> {
    list.try_reserve(1)?;
    list.push(item);
    Ok(())
}

pub fn filled<T: Clone>(item: T, count: usize) -> Result<Vec<T>, Fault> {
    let mut list = Vec::new();
    list.try_reserve_exact(count)?;
    list.resize(count, item);
    Ok(list)
}
