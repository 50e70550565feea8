//! The pairs that a solve has found, and their way out to the caller.

use nalgebra::DMatrix;

use super::scaling::Scaling;
use crate::api::error::{Error, Result, Shortfall, concluded};
use crate::api::options::Options;
use crate::api::solution::{Check, Report, Solution};
use crate::convergence::Residual;
use crate::kernels::block::Block;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;

/// The working pairs that pass, at most as many as were wanted, and what is known of each.
pub(crate) struct Outcome {
    pub(crate) pairs: Pairs,
    pub(crate) measures: Vec<Residual>,
    pub(crate) bounds: Vec<f64>,
    /// How many of the wanted eigenvalues lie below each, and how many there are.
    pub(crate) positions: Vec<usize>,
    pub(crate) wanted: usize,
    pub(crate) check: Check,
    pub(crate) cuts_cluster: bool,
    /// The Ritz vectors past the wanted ones, until a sequence has taken them.
    pub(crate) guards: Option<Block>,
    /// What keeps this from being a success.
    pub(crate) shortfall: Option<(Shortfall, String)>,
}

impl Outcome {
    /// For the pairs that have `measures`, which no check has seen.
    pub(crate) fn new(mut pairs: Pairs, measures: Vec<Residual>, bounds: Vec<f64>) -> Result<Self> {
        let (wanted, check) = (measures.len(), Check::Unchecked);
        pairs.truncate(wanted)?;
        let mut positions = vec![0; wanted];
        let ascending = crate::verify::Target::Lowest.rank(&pairs.values);
        ascending.into_iter().enumerate().for_each(|(at, j)| positions[j] = at);
        Ok(Self {
            pairs,
            measures,
            bounds,
            positions,
            wanted,
            check,
            cuts_cluster: false,
            guards: None,
            shortfall: None,
        })
    }

    pub(crate) fn empty(rows: usize) -> Result<Self> {
        Self::new(Pairs::empty(rows), Vec::new(), Vec::new())
    }

    /// Keeps the listed pairs, in the listed order.
    pub(crate) fn select(&mut self, kept: &[usize]) -> Result<()> {
        fn pick<T: Copy>(items: &mut Vec<T>, kept: &[usize]) {
            *items = kept.iter().map(|&j| items[j]).collect();
        }
        pick(&mut self.measures, kept);
        pick(&mut self.bounds, kept);
        pick(&mut self.positions, kept);
        self.pairs.select(kept)
    }

    /// In the caller's terms: ascending, with one pair for each complex one.
    pub(crate) fn publish(
        mut self,
        scaling: &Scaling,
        options: &Options,
        mut report: Report,
        monitor: &Monitor,
    ) -> Result<Solution> {
        let (form, scale) = (scaling.form, scaling.value_scale()?.abs());
        let descending = form.negated && !form.reversed;
        let mut order: Vec<usize> = (0..self.pairs.len()).step_by(form.copies()).collect();
        order.sort_by_key(|&j| self.positions[j]);
        order.sort_by(|&i, &j| self.pairs.values[i].total_cmp(&self.pairs.values[j]));
        if descending {
            order.reverse();
        }
        self.select(&order)?;
        let Self {
            pairs, measures, bounds, positions, wanted, check, cuts_cluster, shortfall, ..
        } = self;

        let eigenvalues =
            pairs.values.iter().map(|&value| scaling.value(value)).collect::<Result<Vec<_>>>()?;
        if eigenvalues.iter().any(|value| !value.is_finite()) {
            return Err(Error::NotFinite(
                "an eigenvalue is outside the range of double precision".into(),
            ));
        }
        let bound = |(j, bound): (usize, f64)| match form.reversed {
            true => eigenvalues[j].abs() * bound / (pairs.values[j].abs() - bound).max(0.0),
            false => bound * scale,
        };
        let error_bounds = bounds.into_iter().enumerate().map(bound).collect();
        let residual =
            |(measure, &value): (&Residual, &f64)| scaling.residual(measure.reported, value);
        let residuals = measures.iter().zip(&eigenvalues).map(residual).collect();
        let position = |(j, at): (usize, usize)| match (&shortfall, descending) {
            (None, _) => j,
            (_, true) => wanted.saturating_sub(at + 1) / form.copies(),
            (_, false) => at / form.copies(),
        };
        let positions = positions.into_iter().enumerate().map(position).collect();

        let vectors = if options.vectors { pairs.vectors } else { scaling.space().empty() };
        let (eigenvectors, complex_eigenvectors) = match form.complex {
            true => (DMatrix::zeros(scaling.rows / 2, 0), Some(scaling.export_complex(vectors)?)),
            false => (scaling.export(vectors)?, None),
        };
        report.iterations = monitor.iterations();
        (report.seconds, report.phases) = monitor.times();
        let solution = Solution {
            eigenvalues,
            eigenvectors,
            complex_eigenvectors,
            error_bounds,
            positions,
            residuals,
            check,
            cuts_cluster,
            report,
        };
        concluded(solution, shortfall)
    }
}
