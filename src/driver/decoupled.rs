//! Rows that are coupled to no other, such as those of fixed unknowns or isolated vertices.
//!
//! Each is an eigenpair already, or has no finite eigenvalue. They are left out of the pencil, and
//! their pairs are merged into its result.

use nalgebra::{ComplexField, DMatrix};

use super::k_pairs::too_few;
use super::scaling::Form;
use crate::api::error::Result;
use crate::api::options::Options;
use crate::api::solution::Solution;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::problem::Wanted;

/// So few pairs cost little more than the set-up, which a second solve would repeat.
const FEW: usize = 32;

#[derive(Clone, Copy)]
struct Pair {
    /// The caller's row.
    row: usize,
    value: f64,
    residual: f64,
    /// The one entry of its vector.
    entry: f64,
}

#[derive(Default)]
pub(super) struct Decoupled {
    /// The rows of the real pencil, ascending.
    pub(super) rows: Vec<u32>,
    /// The pairs that may be wanted, the most wanted first.
    pairs: Vec<Pair>,
    empty: usize,
    /// How many of the pairs come before any row of the rest would.
    likely: usize,
}

/// The order in which values are wanted.
fn key(wanted: Wanted, value: f64) -> f64 {
    match wanted {
        Wanted::Largest(_) => -value,
        Wanted::Nearest(_, target) => (value - target).abs(),
        _ => value,
    }
}

impl Decoupled {
    pub(super) fn find(a: &Csr, mass: Option<&Csr>, wanted: Wanted, form: Form) -> Self {
        let alone =
            |matrix: &Csr, i: usize| matrix.entries(i).all(|(j, value)| j == i || value == 0.0);
        let (mut found, mut least) = (Self::default(), f64::INFINITY);
        for i in (0..a.rows()).step_by(form.copies()) {
            let (stiffness, weight) = (a.get(i, i), mass.map_or(1.0, |mass| mass.get(i, i)));
            let (value, norm) =
                (stiffness / weight, if form.reversed { stiffness } else { weight });
            // A row that is at fault stays, so that the pencil's own test names it.
            let empty = stiffness == 0.0 && weight == 0.0;
            let sound = empty
                || (norm > 0.0 && (value.is_finite() || weight == 0.0))
                || (norm == 0.0 && !form.reversed);
            if !(sound && alone(a, i) && mass.is_none_or(|mass| alone(mass, i))) {
                least = least.min(key(wanted, value));
                continue;
            }
            found.rows.extend((i..i + form.copies()).map(|row| row as u32));
            found.empty += usize::from(empty);
            let is_wanted = match wanted {
                Wanted::Below(high) => value < high,
                Wanted::Between(low, high) => low <= value && value < high,
                _ => !form.reversed || value > 0.0,
            };
            let entry = norm.sqrt().recip();
            let residual = (stiffness * entry - value * (weight * entry)).abs();
            let pair = Pair { row: i / form.copies(), value, residual, entry };
            found.pairs.extend((value.is_finite() && is_wanted).then_some(pair));
        }
        found.pairs.sort_by(|x, y| key(wanted, x.value).total_cmp(&key(wanted, y.value)));
        found.likely = found.pairs.partition_point(|pair| key(wanted, pair.value) < least);
        found
    }

    pub(super) fn len(&self) -> usize {
        self.pairs.len()
    }

    /// The pairs to ask of the rest at first, for `count` in all.
    pub(super) fn first_count(&self, count: usize) -> usize {
        if count <= FEW || 2 * self.likely <= count {
            count
        } else {
            count.saturating_sub(self.likely).max(FEW / 4)
        }
    }

    /// The pairs that the rest may have to give, now that its first ones are `values`.
    pub(super) fn needed(&self, wanted: Wanted, values: &[f64]) -> usize {
        let last = values.iter().map(|&value| key(wanted, value)).fold(f64::NEG_INFINITY, f64::max);
        let before = self.pairs.partition_point(|pair| key(wanted, pair.value) <= last);
        wanted.count().unwrap_or(0).saturating_sub(before)
    }

    /// Merges the pairs into the solution of the rest. If that is not `whole`, nothing says which of
    /// those beyond its last pair are wanted.
    pub(super) fn merge(
        &self,
        wanted: Wanted,
        rest: Solution,
        whole: bool,
        &Options { vectors, tolerance, .. }: &Options,
    ) -> Result<Solution> {
        let found = rest.eigenvalues.len();
        let value = |j: usize| {
            rest.eigenvalues.get(j).copied().unwrap_or_else(|| self.pairs[j - found].value)
        };
        let last = (0..found).map(|j| key(wanted, value(j))).fold(f64::NEG_INFINITY, f64::max);
        let mut order: Vec<usize> = (found..found + self.len()).chain(0..found).collect();
        order.retain(|&j| whole || key(wanted, value(j)) <= last);
        order.sort_by(|&i, &j| key(wanted, value(i)).total_cmp(&key(wanted, value(j))));
        let count = wanted.count().unwrap_or(order.len());
        if whole && order.len() < count {
            return Err(too_few(wanted, order.len()));
        }
        let dropped = order.split_off(count.min(order.len()));
        let own =
            |j: usize| rest.error_bounds.get(j).copied().unwrap_or(f64::EPSILON * value(j).abs());
        let distance = |i: usize, j: usize| (key(wanted, value(i)) - key(wanted, value(j))).abs();
        let tie = |i: usize, j: usize| distance(i, j) <= own(i) + own(j);
        let cut = |&end: &usize| {
            let clustered =
                |j: usize| tie(j, end) || distance(j, end) <= 4.0 * tolerance * value(end).abs();
            let rest_ends_here = (0..found).any(|j| key(wanted, value(j)) == last && clustered(j));
            dropped.first().copied().is_some_and(clustered) || (rest.cuts_cluster && rest_ends_here)
        };
        let cuts_cluster = order.last().is_some_and(cut);
        order.sort_by(|&i, &j| value(i).total_cmp(&value(j)));

        // An exact value may change places with any whose interval holds it.
        let bound = |&j: &usize| {
            (0..found).filter(|&i| j >= found && tie(i, j)).map(own).fold(own(j), f64::max)
        };
        let residual = |&j: &usize| {
            rest.residuals.get(j).copied().unwrap_or_else(|| self.pairs[j - found].residual)
        };
        let mut skipped = 0;
        let position = |(at, &j): (usize, &usize)| {
            skipped = rest.positions.get(j).map_or(skipped, |position| position - j);
            at + skipped
        };
        let columns = if vectors { &order[..] } else { &[] };
        let (eigenvectors, complex_eigenvectors) = match &rest.complex_eigenvectors {
            Some(given) => (rest.eigenvectors.clone(), Some(self.columns(given, found, columns)?)),
            None => (self.columns(&rest.eigenvectors, found, columns)?, None),
        };
        let mut report = rest.report.clone();
        report.empty_rows += self.empty;
        Ok(Solution {
            eigenvalues: order.iter().map(|&j| value(j)).collect(),
            eigenvectors,
            complex_eigenvectors,
            error_bounds: order.iter().map(bound).collect(),
            positions: order.iter().enumerate().map(position).collect(),
            residuals: order.iter().map(residual).collect(),
            check: rest.check,
            cuts_cluster,
            report,
        })
    }

    /// The listed vectors, of which the first `found` are `given`.
    fn columns<T>(&self, given: &DMatrix<T>, found: usize, order: &[usize]) -> Result<DMatrix<T>>
    where
        T: ComplexField<RealField = f64>,
    {
        ensure_room(size_of::<T>() * given.nrows() * order.len())?;
        let mut vectors = DMatrix::zeros(given.nrows(), order.len());
        for (at, &j) in order.iter().enumerate() {
            match j.checked_sub(found).map(|j| self.pairs[j]) {
                Some(pair) => vectors[(pair.row, at)] = T::from_real(pair.entry),
                None => vectors.set_column(at, &given.column(j)),
            }
        }
        Ok(vectors)
    }
}
