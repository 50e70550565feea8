//! The paper's operator OP: conjugate gradients on A^(k), preconditioned by M^(k).
//!
//! M shares its eigenvectors with the pencil, so a right-hand side that is orthogonal to the low
//! pairs stays so, and the solve sees only the narrow spectrum above them.

use crate::api::error::{Result, Shortfall};
use crate::api::solution::Work;
use crate::hierarchy::multiresolution::inverse::{MAX_STEPS, Splitting};
use crate::hierarchy::multiresolution::{Multiresolution, gave_up};
use crate::iterations::linear_solve::{LinearSolver, Norm, PerLane, Stop, jacobi};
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
fn sparsified(mass: &Csr) -> Result<Csr> {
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

pub(crate) struct InnerSolve<'a> {
    a: &'a Csr,
    mass: Csr,
    /// Whether M is still the preconditioner.
    spectral: bool,
    splitting: Splitting<'a>,
    outer: LinearSolver,
    inner: LinearSolver,
    /// The calls so far, with the main cost in entries.
    pub(crate) work: Work,
}

/// How well to solve, for a right-hand side that has no part along pairs with μ above `ceiling`.
pub(crate) struct Tolerance {
    pub(crate) ceiling: f64,
    /// A column is done when its error, in the norm of M, is below this.
    pub(crate) error: PerLane,
    /// Or when its residual has fallen by this factor.
    pub(crate) reduction: PerLane,
}

impl<'a> InnerSolve<'a> {
    pub(crate) fn new(hierarchy: &'a Multiresolution, level: usize) -> Result<Self> {
        let rows = hierarchy.matrix(level).rows();
        Ok(Self {
            a: hierarchy.matrix(level),
            mass: sparsified(&hierarchy.level(level).mass)?,
            spectral: level < hierarchy.depth(),
            splitting: Splitting::new(hierarchy, level)?,
            outer: LinearSolver::new(rows)?,
            inner: LinearSolver::new(rows)?,
            work: Work::default(),
        })
    }

    /// Sets `x` to A⁻¹·`b`. Returns a bound on the error of each column.
    pub(crate) fn solve(
        &mut self,
        b: &Panel,
        x: &mut Panel,
        tolerance: &Tolerance,
    ) -> Result<PerLane> {
        let Self { a, mass, spectral, splitting, outer, inner, work } = self;
        let count = b.cols();
        let stop = |gain: f64, max_steps: usize| Stop {
            norm: Norm::Energy,
            relative: tolerance.reduction,
            absolute: tolerance.error.map(|error| error / gain),
            max_steps,
        };
        let mut spent = None;
        if *spectral {
            let diagonal = jacobi(mass);
            let by_mass = |r: &Panel, z: &mut Panel| {
                let stop = Stop::relative(Norm::Energy, MASS_REDUCTION, PATIENCE);
                let length = inner.solve(mass, &diagonal, r, z, stop)?.steps;
                work.m_solves.record(count, length);
                work.main_cost += (count * length * mass.nnz()) as f64;
                Ok(())
            };
            let solved = outer.solve(a, by_mass, b, x, stop(tolerance.ceiling, PATIENCE))?;
            work.main_cost += (count * solved.steps * a.nnz()) as f64;
            if solved.converged {
                work.a_solves.record(count, solved.steps);
                return Ok(solved.sizes.map(|size| size * tolerance.ceiling));
            }
            (*spectral, spent) = (false, Some(solved.steps));
        }
        // On the coarsest level this preconditioner is exact, and one step is always taken.
        let gain = tolerance.ceiling.min(f64::MAX).sqrt();
        let stop = match tolerance.ceiling.is_finite() {
            true => stop(gain, MAX_STEPS),
            false => Stop::relative(Norm::Energy, f64::EPSILON.sqrt(), MAX_STEPS),
        };
        let by_levels = |r: &Panel, z: &mut Panel| splitting.apply(r, z);
        let solved = match spent {
            Some(_) => outer.resume(a, by_levels, x, stop)?,
            None => outer.solve(a, by_levels, b, x, stop)?,
        };
        work.a_solves.record(count, spent.unwrap_or(0) + solved.steps);
        work.main_cost += (count * solved.steps * (a.nnz() + splitting.cost())) as f64;
        match solved.converged {
            true => Ok(solved.sizes.map(|size| size * gain)),
            false => {
                Err(gave_up(Shortfall::NotConverged, "a solve on a coarse level did not converge"))
            }
        }
    }
}
