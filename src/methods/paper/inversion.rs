//! The paper's operator OP: conjugate gradients on A^(k), preconditioned by M^(k).
//!
//! M shares its eigenvectors with the pencil, so a right-hand side that is orthogonal to the low
//! pairs stays so, and the solve sees only the narrow spectrum above them.

use crate::api::error::{Result, Shortfall};
use crate::api::solution::Work;
use crate::hierarchy::multiresolution::inverse::{MOST_STEPS, Splitting};
use crate::hierarchy::multiresolution::{Multiresolution, gave_up};
use crate::iterations::linear_solve::{Cg, Norm, PerLane, Stop, clear, jacobi, panel};
use crate::kernels::block::Panel;
use crate::kernels::csr::Csr;

/// With ε·δ within its bound a solve takes tens of steps. Stiff rows that joined no patch, or a
/// level with few pairs to deflate, can make it thousands; past this many, the coarser levels
/// take over as the preconditioner.
const PATIENCE: usize = 200;
/// Solves with M reduce their residual by this much: enough to keep the low pairs out.
const MASS_REDUCTION: f64 = 1e-2;

/// Entries of M below this share of their diagonals, which most are, add less to the error of such
/// a solve than its reduction leaves.
const SLIGHT: f64 = 1e-3;

/// M without its slight entries. Their sizes go to the diagonal, so it stays definite.
fn thinned(mass: &Csr) -> Result<Csr> {
    let roots: Vec<f64> = mass.diagonal().into_iter().map(f64::sqrt).collect();

    Csr::from_rows(mass.rows(), mass.cols(), mass.nnz(), |i, row| {
        row.extend(mass.entries(i).map(|(j, value)| {
            match value.abs() < SLIGHT * (roots[i] * roots[j]) {
                true => (i as u32, value.abs() * roots[i] / roots[j]),
                false => (j as u32, value),
            }
        }));
    })
}

pub(crate) struct Inversion<'a> {
    a: &'a Csr,
    mass: Csr,
    /// Whether M is still the preconditioner.
    spectral: bool,
    splitting: Splitting<'a>,
    outer: Cg,
    inner: Cg,
    left: Panel,
    /// The calls so far, with the main cost in entries.
    pub(crate) work: Work,
}

/// How well to solve, for a right-hand side that has no part along pairs with μ above `ceiling`.
pub(crate) struct Demand {
    pub(crate) ceiling: f64,
    /// A column is done when its error, in the norm of M, is below this.
    pub(crate) error: PerLane,
    /// Or when its residual has fallen by this factor.
    pub(crate) reduction: PerLane,
}

impl<'a> Inversion<'a> {
    pub(crate) fn new(whole: &'a Multiresolution, level: usize) -> Result<Self> {
        let rows = whole.matrix(level).rows();
        Ok(Self {
            a: whole.matrix(level),
            mass: thinned(&whole.level(level).mass)?,
            spectral: level < whole.depth(),
            splitting: Splitting::new(whole, level)?,
            outer: Cg::new(rows)?,
            inner: Cg::new(rows)?,
            left: panel(rows)?,
            work: Work::default(),
        })
    }

    /// Sets `x` to A⁻¹·`b`, and spoils `b`. Returns a bound on the error of each column.
    pub(crate) fn solve(
        &mut self,
        b: &mut Panel,
        x: &mut Panel,
        demand: &Demand,
    ) -> Result<PerLane> {
        let Self { a, mass, spectral, splitting, outer, inner, left, work } = self;
        let count = b.cols();
        let stop = |gain: f64, most_steps: usize| Stop {
            norm: Norm::Energy,
            relative: demand.reduction,
            absolute: demand.error.map(|error| error / gain),
            most_steps,
        };
        clear(x);
        let mut steps = 0;
        if *spectral {
            let diagonal = jacobi(mass);

            let by_mass = |r: &Panel, z: &mut Panel| {
                left.copy_from(r);
                clear(z);
                let stop = Stop::relative(Norm::Energy, MASS_REDUCTION, PATIENCE);
                let length = inner.run(mass, &diagonal, left, z, stop)?.steps;
                work.m_solves.record(count, length);
                work.main_cost += (count * length * mass.nnz()) as f64;
                Ok(())
            };
            let solved = outer.run(a, by_mass, b, x, stop(demand.ceiling, PATIENCE))?;
            work.main_cost += (count * solved.steps * a.nnz()) as f64;
            if solved.converged {
                work.a_solves.record(count, solved.steps);
                return Ok(solved.sizes.map(|size| size * demand.ceiling));
            }
            (*spectral, steps) = (false, solved.steps);
        }
        // On the coarsest level this preconditioner is exact, and one step is always taken.
        let gain = demand.ceiling.min(f64::MAX).sqrt();
        let stop = match demand.ceiling.is_finite() {
            true => stop(gain, MOST_STEPS),
            false => Stop::relative(Norm::Energy, f64::EPSILON.sqrt(), MOST_STEPS),
        };
        let solved = outer.run(a, |r, z| splitting.apply(r, z), b, x, stop)?;
        work.a_solves.record(count, steps + solved.steps);
        work.main_cost += (count * solved.steps * (a.nnz() + splitting.cost())) as f64;
        match solved.converged {
            true => Ok(solved.sizes.map(|size| size * gain)),
            false => {
                Err(gave_up(Shortfall::NotConverged, "a solve on a coarse level did not converge"))
            }
        }
    }
}
