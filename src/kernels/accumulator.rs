//! The sparse accumulator (Gilbert, Moler and Schreiber 1992), and the product of three sparse
//! matrices by Gustavson's algorithm (1978).

use std::ops::Range;

use bytemuck::Zeroable;

use super::buffer::ensure_room;
use super::csr::{Csr, CsrBuilder};
use super::simd::{LANES, Lanes, Line};
use super::threads;
use crate::api::error::Result;

const ABSENT: u32 = u32::MAX;

/// A sparse row that is being summed.
pub(crate) struct Accumulator<T> {
    /// Where in `values` each column is.
    slots: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy + Zeroable> Accumulator<T> {
    pub(crate) fn new(cols: usize) -> Result<Self> {
        ensure_room(4 * cols)?;
        Ok(Self { slots: vec![ABSENT; cols], columns: Vec::new(), values: Vec::new() })
    }

    #[inline(always)]
    pub(crate) fn at(&mut self, column: usize) -> &mut T {
        let slot = &mut self.slots[column];
        if *slot == ABSENT {
            *slot = self.columns.len() as u32;
            self.columns.push(column as u32);
            self.values.push(T::zeroed());
        }
        &mut self.values[*slot as usize]
    }

    /// The entries, by ascending column.
    pub(crate) fn sorted(&mut self) -> impl ExactSizeIterator<Item = (u32, T)> + Clone {
        self.columns.sort_unstable();
        self.columns.iter().map(|&j| (j, self.values[self.slots[j as usize] as usize]))
    }

    pub(crate) fn clear(&mut self) {
        self.columns.drain(..).for_each(|j| self.slots[j as usize] = ABSENT);
        self.values.clear();
    }
}

/// `left · middle · right`, with no product of two in memory. Adjacent rows of `left` that have one
/// pattern, as the unknowns of a node do, share a pass: each takes a lane.
pub(crate) fn triple_product(left: &Csr, middle: &Csr, right: &Csr) -> Result<Csr> {
    let piece = |share: Range<usize>| {
        let mut builder = CsrBuilder::new(share.len(), right.cols(), share.len())?;
        let (mut inner, mut outer) =
            (Accumulator::<Line>::new(middle.cols())?, Accumulator::<Line>::new(right.cols())?);
        let mut first = share.start;
        while first < share.end {
            let pattern = left.row(first).0;
            let alike = (first..share.end).take(LANES).take_while(|&i| left.row(i).0 == pattern);
            let rows: Vec<&[f64]> = alike.map(|i| left.row(i).1).collect();
            vectorized!(simd => {
                for (at, &k) in pattern.iter().enumerate() {
                    let factor = Line::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row[at]));
                    for (j, value) in middle.entries(k as usize) {
                        let sum = inner.at(j);
                        *sum = Line::splat(value).mul_add(simd, factor, *sum);
                    }
                }
                for (&k, &factor) in inner.columns.iter().zip(&inner.values) {
                    for (j, value) in right.entries(k as usize) {
                        let sum = outer.at(j);
                        *sum = Line::splat(value).mul_add(simd, factor, *sum);
                    }
                }
            });
            let sums = outer.sorted();
            for lane in 0..rows.len() {
                builder.push_sorted(sums.clone().map(|(j, sum)| (j, sum.0[lane])))?;
            }
            drop(sums);
            inner.clear();
            outer.clear();
            first += rows.len();
        }
        Ok(builder)
    };
    CsrBuilder::stack(threads::map(threads::shares(left.rows(), 16 * left.nnz(), 1), piece))
}
