//! Sparse L·D·Lᵀ factors of A − σM: their analysis, their inertia and their solves.
//!
//! A factor is first made in the order of the analysis, with no pivoting ([`left_looking`]). That
//! is stable for a definite matrix, and mostly good enough for others. Where it meets a zero pivot
//! or grows, the factor is made again with threshold pivoting ([`multifrontal`]).
//!
//! Either way the backward error is about ε·|L|·|D|·|Lᵀ| (Higham, "Accuracy and Stability of
//! Numerical Algorithms", chapter 11), which [`Inertia::growth`] measures. By Sylvester's law D
//! has the inertia of the matrix so perturbed.

mod dissection;
mod front;
mod graph;
mod left_looking;
mod lower;
mod multifrontal;
pub(crate) mod ordering;
#[cfg(test)]
mod pivoting_tests;
mod row_scales;
mod separator;
mod symbolic;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::api::error::{Error, Result};
use crate::kernels::block::Panel;
use crate::kernels::buffer::{Buffer, ensure_room};
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::kernels::simd::{Lanes, Line};
use crate::kernels::threads;
use crate::kernels::triangular::Layout;
use crate::operator::{Operator, Pending};
use left_looking::LeftLooking;
use lower::Lower;
use multifrontal::{Breakdown, Multifrontal, Pivoted};
use ordering::{Graph, Ordering, Orderings, Usage, cached};
use row_scales::RowScales;
use symbolic::Symbolic;

/// An entry of L takes this much, with its share of padding and indices.
pub(crate) const BYTES_PER_ENTRY: f64 = 10.0;

/// A factor with no pivoting is kept up to this growth. Its solves then have half of their digits,
/// so that one step of iterative refinement restores the rest.
const USABLE_GROWTH: f64 = 1e8;
/// The same where stability comes first. Threshold pivoting itself reaches this on large matrices.
const STABLE_GROWTH: f64 = 1e3;
/// A usable factor is not given up for one with more than this many times its entries, and some
/// more. Delayed pivots commonly add little, and a small multiple on an empty diagonal.
const STABLE_FILL: (usize, usize) = (8, 1 << 22);
/// A matrix counts as singular if it takes some vector to this many rounding errors of its size.
const SINGULAR: f64 = 16.0;

/// Everything about a pencil's factors that does not depend on the shift.
pub(crate) struct Analysis {
    pub(crate) ordering: Arc<Ordering>,
    symbolic: Arc<Symbolic>,
    lower: Lower,
    /// Made on first use, since definite factors need none.
    scales: OnceLock<RowScales>,
}

/// What a factor says about the eigenvalues below its shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertia {
    /// The negative eigenvalues of A − σM.
    pub(crate) below: usize,
    /// The factor and its solves are exact for a matrix whose entry (i, j) differs by about ε times
    /// this times √(dᵢdⱼ), where d is [`Analysis::row_scales`].
    pub(crate) growth: f64,
}

/// A factor of A − σM. As an [`Operator`] it is the inverse.
pub(crate) struct Factor {
    triangle: Triangle,
    work: Mutex<Option<Buffer<Line>>>,
    pub(crate) shift: f64,
    pub(crate) inertia: Inertia,
}

/// L and D, with their structure.
enum Triangle {
    Unpivoted(Arc<Analysis>, Buffer<f64>),
    Pivoted {
        /// The row that is eliminated at each step, and the step of each row.
        order: Vec<u32>,
        position: Vec<u32>,
        /// What the row and column of each step were multiplied by. It is zero for the unknowns
        /// that rotations bring in, which have no right-hand side.
        scaling: Vec<f64>,
        layout: Box<Layout>,
        values: Vec<f64>,
    },
}

impl Analysis {
    /// Analyses the pencil in an order that is chosen for it.
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>) -> Result<Arc<Self>> {
        Self::within(a, mass, Usage::ONCE, f64::INFINITY)
    }

    /// The same for this `usage`, unless a factor would take more than `bytes`.
    pub(crate) fn within(
        a: &Csr,
        mass: Option<&Csr>,
        usage: Usage,
        bytes: f64,
    ) -> Result<Arc<Self>> {
        let ordering = Orderings::new(Graph::of(a, mass)?).best(usage)?;
        Self::new(a, mass, ordering, bytes)
    }

    /// The same in an `ordering` of the pencil's graph.
    pub(crate) fn new(
        a: &Csr,
        mass: Option<&Csr>,
        ordering: Arc<Ordering>,
        bytes: f64,
    ) -> Result<Arc<Self>> {
        let (need, width) = (BYTES_PER_ENTRY * ordering.entries, threads::width());
        if need > bytes {
            return Err(Error::OutOfMemory(format!("a sparse factor needs {:.0} MB", need / 1e6)));
        }
        let (symbolic, lower) = threads::join(
            || {
                cached(&ordering.symbolic, || Ok(Symbolic::new(a, mass, &ordering, width)?.into()))
                    .cloned()
            },
            || Lower::new(a, mass, &ordering),
        );
        Ok(Self { ordering, symbolic: symbolic?, lower: lower?, scales: OnceLock::new() }.into())
    }

    /// The rows, the entries of L, and the flops of a factorisation.
    pub(crate) fn size(&self) -> [f64; 3] {
        [self.symbolic.layout.order as f64, self.ordering.entries, self.ordering.flops]
    }

    /// Factors A − `shift`·M, with pivoting if half the digits would be lost without it. There is
    /// no factor if the matrix is singular or overflows. One that is singular only to rounding may
    /// have a factor, whose count can then take the zero eigenvalues for either sign.
    pub(crate) fn factorize(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        Ok(self.factorize_within(shift, USABLE_GROWTH, usize::MAX)?.ok())
    }

    /// The same, with pivoting unless the growth is small without it. If that makes the factor far
    /// larger, as beside a flat band, or too large, it settles for [`Self::factorize`].
    pub(crate) fn factorize_stable(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        let most_entries = STABLE_FILL.0 * self.symbolic.layout.entries + STABLE_FILL.1;
        match self.factorize_within(shift, STABLE_GROWTH, most_entries) {
            Err(Error::OutOfMemory(_)) => self.factorize(shift),
            outcome => outcome.map(Result::ok),
        }
    }

    /// Factors A − `shift`·M if it is positive definite, and stops at the first sign that it is not.
    pub(crate) fn factorize_definite(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        if !(0..self.symbolic.layout.order).all(|j| self.lower.diagonal(j, shift) > 0.0) {
            return Ok(None);
        }
        let values = self.eliminate(shift, &|_, pivot| pivot > 0.0)?;
        let inertia = Inertia { below: 0, growth: 1.0 };
        Ok(values
            .map(|values| Factor::new(Triangle::Unpivoted(self.clone(), values), shift, inertia)))
    }

    /// The scale dᵢ of each row of A − `shift`·M, such that |Aᵢⱼ| + |σ|·|Mᵢⱼ| ≤ √(dᵢdⱼ). It is
    /// |Aᵢᵢ| + |σ|·|Mᵢᵢ| unless an entry of the row exceeds its two diagonal ones, which none of a
    /// semidefinite matrix does; see [`row_scales`].
    pub(crate) fn row_scales(&self, shift: f64) -> Result<Vec<f64>> {
        let scales = self.scales()?;
        ensure_room(8 * self.symbolic.layout.order)?;
        Ok(self.ordering.position.iter().map(|&step| scales.at(step as usize, shift)).collect())
    }

    /// The inertia of A − `shift`·M. If that is singular, exactly or to rounding, a row in which a
    /// null vector is not zero.
    pub(crate) fn regular_inertia(self: &Arc<Self>, shift: f64) -> Result<Result<Inertia, usize>> {
        let factor = match self.factorize_within(shift, STABLE_GROWTH, usize::MAX)? {
            Ok(factor) => factor,
            Err(Breakdown(step)) => return Ok(Err(self.ordering.order[step as usize] as usize)),
        };
        // Inverse iteration on the scaled matrix. The first step finds the vector, the second its gain.
        let roots: Vec<f64> = self.row_scales(shift)?.into_iter().map(f64::sqrt).collect();
        let (mut x, mut y) = (Panel::zeros(roots.len(), 1)?, Panel::zeros(roots.len(), 1)?);
        x.set_each(|i, _| roots[i] * Random::new(0).at(i));
        let (mut row, mut gain) = (0, 0.0);
        for _ in 0..2 {
            factor.solve(&x, &mut y)?;
            let scaled = |i: usize| roots[i] * y[i].0[0];
            let by_size = |&i: &usize, &j: &usize| scaled(i).abs().total_cmp(&scaled(j).abs());
            row = (0..roots.len()).max_by(by_size).unwrap_or(0);
            gain = scaled(row).abs();
            x.set_each(|i, _| roots[i] * (scaled(i) / gain));
        }
        let regular = gain * SINGULAR * f64::EPSILON < 1.0;
        Ok(if regular { Ok(factor.inertia) } else { Err(row) })
    }

    fn scales(&self) -> Result<&RowScales> {
        cached(&self.scales, || RowScales::new(&self.lower))
    }

    /// L and D with no pivoting, if each pivot is a normal number that `admits(step, pivot)`.
    fn eliminate(
        &self,
        shift: f64,
        admits: &(dyn Fn(usize, f64) -> bool + Sync),
    ) -> Result<Option<Buffer<f64>>> {
        let (lower, Symbolic { layout, sources }) = (&self.lower, &*self.symbolic);
        let mut values = Buffer::zeroed(layout.entries)?;
        let regular = LeftLooking { layout, sources, lower, shift, admits }.run(&mut values)?;
        Ok(regular.then_some(values))
    }

    /// The factor with no pivoting if its growth is at most `limit`, and otherwise a pivoted
    /// one of up to about `most_entries`.
    fn factorize_within(
        self: &Arc<Self>,
        shift: f64,
        limit: f64,
        most_entries: usize,
    ) -> Result<Result<Factor, Breakdown>> {
        let scales = self.scales()?;
        let scale = |step: usize| scales.at(step, shift);
        if let Some(values) = self.eliminate(shift, &|j, pivot| pivot.abs() <= limit * scale(j))?
            && let Ok(inertia) = Inertia::of(&self.symbolic.layout, &values, scale)?
            && inertia.growth <= limit
        {
            return Ok(Ok(Factor::new(Triangle::Unpivoted(self.clone(), values), shift, inertia)));
        }
        self.factorize_pivoted(shift, most_entries)
    }

    fn factorize_pivoted(
        &self,
        shift: f64,
        most_entries: usize,
    ) -> Result<Result<Factor, Breakdown>> {
        let (Self { lower, ordering, .. }, layout, scales) =
            (self, &self.symbolic.layout, self.scales()?);
        let scale = |step: usize| scales.at(step, shift);
        // Found at once, an empty row is not delayed all the way to the root.
        if let Some(step) = (0..layout.order).find(|&j| scale(j) == 0.0 || !scale(j).is_finite()) {
            return Ok(Err(Breakdown(step as u32)));
        }
        ensure_room(8 * layout.order)?;
        let scaling: Vec<f64> =
            (0..layout.order).map(|j| power_of_two(scale(j).sqrt()).recip()).collect();
        let pivoted =
            match (Multifrontal { layout, lower, shift, scaling: &scaling, most_entries }).run()? {
                Ok(pivoted) => pivoted,
                Err(breakdown) => return Ok(Err(breakdown)),
            };
        let Pivoted { steps, position, layout, values } = pivoted;
        let scaled = |step: usize| scale(step) * scaling[step] * scaling[step];
        let inertia = match Inertia::of(&layout, &values, |j| scaled(steps[j] as usize))? {
            Ok(inertia) => inertia,
            Err(Breakdown(j)) => return Ok(Err(Breakdown(steps[j as usize]))),
        };
        ensure_room(16 * layout.order)?;
        let order = steps.iter().map(|&step| ordering.order[step as usize]).collect();
        let mut weights = vec![0.0; layout.order];
        position.iter().zip(scaling).for_each(|(&j, weight)| weights[j as usize] = weight);
        let position = ordering.position.iter().map(|&step| position[step as usize]).collect();
        let (scaling, layout) = (weights, layout.into());
        let triangle = Triangle::Pivoted { order, position, scaling, layout, values };
        Ok(Ok(Factor::new(triangle, shift, inertia)))
    }
}

impl Inertia {
    /// That of a factor whose rows have the given `scale`, unless one of them has overflowed.
    ///
    /// Let W be the diagonal matrix of the row sums of |D|. By Cauchy and Schwarz the diagonal of
    /// L·W·Lᵀ bounds all of |L|·|D|·|Lᵀ|. It exceeds that of the matrix, L·D·Lᵀ, by at most twice
    /// the terms from negative pivots and 2 × 2 blocks, so only those columns are read.
    fn of(
        layout: &Layout,
        values: &[f64],
        scale: impl Fn(usize) -> f64,
    ) -> Result<Result<Self, Breakdown>> {
        ensure_room(8 * layout.order)?;
        let (mut excess, mut negative, mut paired) = (vec![0.0; layout.order], 0, 0);
        layout.for_each_column(values, |j, [pivot, coupling], rows, column| {
            if coupling != 0.0 {
                paired += 1;
            } else if pivot < 0.0 {
                negative += 1;
            } else {
                return;
            }
            let weight = 2.0 * (pivot.abs() + coupling.abs());
            excess[j] += weight;
            rows.iter().zip(column).for_each(|(&i, l)| excess[i as usize] += weight * l * l);
        });
        let mut growth = 1.0f64;
        for (j, excess) in excess.into_iter().enumerate().filter(|row| row.1 != 0.0) {
            match excess / scale(j) {
                ratio if ratio.is_finite() => growth = growth.max(1.0 + ratio),
                _ => return Ok(Err(Breakdown(j as u32))),
            }
        }
        Ok(Ok(Self { below: negative + paired / 2, growth }))
    }
}

impl Factor {
    fn new(triangle: Triangle, shift: f64, inertia: Inertia) -> Self {
        Self { triangle, work: Mutex::new(None), shift, inertia }
    }

    /// `y = (A − σM)⁻¹·x`.
    pub(crate) fn solve(&self, x: &Panel, y: &mut Panel) -> Result<()> {
        let layout = match &self.triangle {
            Triangle::Unpivoted(analysis, _) => &analysis.symbolic.layout,
            Triangle::Pivoted { layout, .. } => layout,
        };
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let work = match &mut *work {
            Some(work) => &mut work[..],
            none => none.insert(Buffer::zeroed(layout.work_lines())?),
        };
        y.set_cols(x.cols());
        let (n, x) = (layout.order, &x[..]);
        match &self.triangle {
            // SAFETY: an ordering is a permutation.
            Triangle::Unpivoted(analysis, values) => unsafe {
                layout.solve(values, &analysis.ordering.order, (Some(x), y), work);
            },
            Triangle::Pivoted { order, position, scaling, values, .. } => {
                let (mut lines, steps) = (Buffer::<Line>::unset(n)?, Vec::from_iter(0..n as u32));
                let lines = &mut lines[..];
                update_rows!(lines, 2 * n, |simd, j, _| {
                    x[order[j] as usize].mul(simd, Line::splat(scaling[j]))
                });
                // SAFETY: the steps are distinct.
                unsafe { layout.solve(values, &steps, (None, lines), work) };
                update_rows!(y, 2 * n, |simd, i, _| {
                    let j = position[i] as usize;
                    lines[j].mul(simd, Line::splat(scaling[j]))
                });
            }
        }
        Ok(())
    }
}

impl Operator for Factor {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { x.iter().zip(y).try_for_each(|(x, y)| self.solve(x, y)) })
    }
}
