//! The halo exchange and the sums that join a rank's part of a level to the others' parts.

use std::sync::Arc;

use super::{Halo, Ranks};
use crate::api::error::Result;
use crate::kernels::csr::Csr;
use crate::kernels::simd::Lanes;

/// On a level that is whole, because there is one process or because each rank has a copy, every
/// method does nothing. Otherwise its matrices are those of an [`Overlap`](super::Overlap).
#[derive(Clone, Default)]
pub(crate) struct HaloExchange(pub(crate) Option<Arc<Halo>>);

/// The exchange of a level that is whole.
pub(crate) static WHOLE: HaloExchange = HaloExchange(None);

/// The entries in the first rows and columns.
pub(crate) fn corner(matrix: &Csr, rows: usize, cols: usize) -> Result<Csr> {
    Csr::from_rows(rows, cols, matrix.arrays().0[rows], |i, row| {
        row.extend(matrix.entries(i).filter(|entry| entry.0 < cols).map(|(j, v)| (j as u32, v)));
    })
}

impl HaloExchange {
    pub(crate) fn halo(&self) -> Option<&Halo> {
        self.0.as_deref()
    }

    fn ranks(&self) -> Option<&Ranks> {
        self.halo().map(|halo| &*halo.layout.ranks)
    }

    /// The rows of one of the level's matrices that are held here.
    pub(crate) fn rows(&self, matrix: &Csr) -> usize {
        self.halo().map_or(matrix.rows(), Halo::rows)
    }

    /// Its rows in all.
    pub(crate) fn dimension(&self, matrix: &Csr) -> usize {
        self.halo().map_or(matrix.rows(), |halo| halo.layout.dimension())
    }

    /// Its values in the rows held here.
    pub(crate) fn values<'a>(&self, matrix: &'a Csr) -> &'a [f64] {
        let (starts, _, values) = matrix.arrays();
        &values[..starts[self.rows(matrix)]]
    }

    /// Its entries between rows held here, in the precision of `L`.
    pub(crate) fn inner<L: Lanes>(&self, matrix: &Csr) -> Result<Csr<L::Scalar>> {
        let inner = self.halo().map(|halo| corner(matrix, halo.rows(), halo.rows())).transpose()?;
        inner.as_ref().unwrap_or(matrix).map(|_, _, value| L::narrow(value))
    }

    /// See [`Ranks::agree`].
    pub(crate) fn agree(&self) -> Result<()> {
        self.ranks().map_or(Ok(()), Ranks::agree)
    }

    /// Completes sums over the rows held here.
    pub(crate) fn add(&self, values: &mut [f64]) -> Result<()> {
        self.ranks().map_or(Ok(()), |ranks| ranks.add(values))
    }

    /// The same for a few numbers.
    pub(crate) fn total<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.add(&mut values).map(|()| values)
    }

    /// The largest of the ranks' values.
    pub(crate) fn largest(&self, value: f64) -> Result<f64> {
        self.ranks().map_or(Ok(value), |ranks| ranks.largest([value]).map(|[most]| most))
    }

    /// Whether it holds on every rank.
    pub(crate) fn everywhere(&self, holds: bool) -> Result<bool> {
        self.total([f64::from(!holds)]).map(|[exceptions]| exceptions == 0.0)
    }

    /// The geometric mean over the rows of a positive size that each rank may have for its own.
    pub(crate) fn typical(&self, size: Option<f64>) -> Result<Option<f64>> {
        let Some(rows) = self.halo().map(|halo| halo.rows() as f64) else { return Ok(size) };
        let [logs, rows] = self.total(size.map_or([0.0; 2], |size| [rows * size.ln(), rows]))?;
        Ok((rows > 0.0).then(|| (logs / rows).exp()))
    }

    /// Sets the ghosts' part of a vector. This and the next two follow the rule for messages.
    pub(crate) fn share<T: bytemuck::Pod>(&self, values: &mut [T]) -> Result<()> {
        let Some(halo) = self.halo() else { return Ok(()) };
        let (own, ghosts) = values.split_at_mut(halo.rows());
        halo.fetch(own, ghosts)
    }

    /// Completes a vector that is a sum over the rows of the level `above`. Ghosts end as zero.
    pub(crate) fn collect<L: Lanes>(&self, above: &HaloExchange, lines: &mut [L]) -> Result<()> {
        match self.halo() {
            Some(halo) => halo.give_back(lines),
            None => above.add_lines(lines),
        }
    }

    /// Completes sums over the rows held here.
    pub(crate) fn add_lines<L: Lanes>(&self, lines: &mut [L]) -> Result<()> {
        let Some(ranks) = self.ranks() else { return Ok(()) };
        let mut sums: Vec<f64> =
            lines.iter().flat_map(L::lanes).map(|&value| value.into()).collect();
        ranks.unchecked_sum(&mut sums)?;
        for (line, sums) in lines.iter_mut().zip(sums.chunks(L::COUNT)) {
            *line = L::from_fn(|j| sums[j]);
        }
        Ok(())
    }
}
