//! Dense arrays: vectors, and the coordinates of nodes.

use super::fault::Fault;
use super::limits::{MAX_ROWS, Memory, push};
use super::number::Complex;

/// Column after column.
#[derive(Debug, PartialEq)]
pub struct Dense {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f64>,
    pub imaginary: Option<Vec<f64>>,
}

impl Dense {
    /// An array whose values are still to be pushed.
    pub fn new(shape: [u64; 2], is_complex: bool, mut memory: Memory) -> Result<Self, Fault> {
        let [rows, columns] = shape;
        if rows.max(columns) > MAX_ROWS {
            let cause = format!("the array is {rows} × {columns}, and the limit is {MAX_ROWS}");
            return Err(Fault::File(cause));
        }
        memory.spend((rows * columns).saturating_mul(if is_complex { 16 } else { 8 }))?;
        let (rows, columns) = (rows as usize, columns as usize);
        Ok(Self { rows, columns, values: Vec::new(), imaginary: is_complex.then(Vec::new) })
    }

    pub fn push(&mut self, value: Complex) -> Result<(), Fault> {
        push(&mut self.values, value.re)?;
        self.imaginary.as_mut().map_or(Ok(()), |parts| push(parts, value.im))
    }
}
