//! Reading the entries at known places, each alone in its row of a product, by a colouring of the
//! columns (Coleman and Moré 1984).
//!
//! An entry is read in whichever of its two rows is shorter. So a hub costs one colour, where
//! keeping apart all columns that share a row would cost one for each of its entries.

use super::{Probe, filled};
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::{Csr, CsrBuilder};
use crate::operator::channel::WIDEST;

const UNCOLOURED: u32 = u32::MAX;

pub(super) struct Colouring {
    /// The places that each row reads: its diagonal, and the columns of longer rows.
    read: Csr,
    colours: Vec<u32>,
    count: usize,
}

impl Colouring {
    /// For a symmetric pattern; the diagonal is implied.
    pub(super) fn of(pattern: &Csr) -> Result<Self> {
        let n = pattern.rows();
        let rank = |i: usize| (std::cmp::Reverse(pattern.row(i).0.len()), i);
        let read = Csr::from_rows(n, n, pattern.nnz() / 2 + n, |i, row| {
            let longer = pattern.row(i).0.iter().filter(|&&j| rank(j as usize) < rank(i));
            row.extend(longer.map(|&j| (j, 0.0)));
            row.push((i as u32, 0.0));
        })?;
        let mut order = try_vec(n)?;
        order.extend(0..n as u32);
        order.sort_unstable_by_key(|&i| rank(i as usize));

        // Column j must differ from all that are read in a row that it meets. Those that come
        // after it, and are not read there, keep clear of it in their turn.
        let (mut colours, mut barred_for) = (filled(n, UNCOLOURED)?, Vec::new());
        for &j in &order {
            for &i in pattern.row(j as usize).0.iter().chain([&j]) {
                for &other in read.row(i as usize).0 {
                    if let Some(mark) = barred_for.get_mut(colours[other as usize] as usize) {
                        *mark = j;
                    }
                }
            }
            let free = barred_for.iter().position(|&mark| mark != j).unwrap_or(barred_for.len());
            if free == barred_for.len() {
                barred_for.push(j);
            }
            colours[j as usize] = free as u32;
        }
        Ok(Self { read, colours, count: barred_for.len() })
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Takes one product for each colour. Places that turn out to hold zero are dropped.
    pub(super) async fn read(self, probe: &mut Probe<'_>) -> Result<Csr> {
        let (n, (starts, columns, _)) = (probe.n, self.read.arrays());
        let mut values = filled(columns.len(), 0.0)?;
        for first in (0..self.count).step_by(WIDEST) {
            let cols = WIDEST.min(self.count - first);
            let lane = |j: usize| {
                Some((self.colours[j] as usize).wrapping_sub(first)).filter(|&c| c < cols)
            };
            let indicators = |x: &mut [f64]| {
                (0..n).filter_map(|j| Some(lane(j)? * n + j)).for_each(|at| x[at] = 1.0);
            };
            let product = probe.multiply(cols, indicators).await?;
            for i in 0..n {
                for at in starts[i]..starts[i + 1] {
                    if let Some(lane) = lane(columns[at] as usize) {
                        values[at] = product[lane * n + i];
                    }
                }
            }
        }
        let (mut half, mut row) = (CsrBuilder::new(n, n, values.len())?, Vec::new());
        for i in 0..n {
            let entries = (starts[i]..starts[i + 1]).map(|at| (columns[at], values[at]));
            row.extend(entries.filter(|entry| entry.1 != 0.0));
            half.push_row(&mut row);
        }
        crate::problem::matrix::mirrored(&half.finish())
    }
}
