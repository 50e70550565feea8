//! Norm estimates by block Lanczos: the compression error of a level, and the condition numbers of
//! its parts. A random start makes them bounds with a known probability, as in Kuczyński and
//! Woźniakowski (1992).

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::inverse::{Compressed, MAX_STEPS};
use super::split::{Complement, Split};
use super::{Multiresolution, checkpoint, gave_up, product};
use crate::api::error::{Result, Shortfall};
use crate::iterations::lanczos::{BlockLanczos, RitzPairs, SelectionRule};
use crate::iterations::linear_solve::{LinearSolver, Norm, Stop, add_scaled, jacobi, panel};
use crate::kernels::block::{Block, Panel};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::sparse::multiply_lines;
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Pending, Space, Transform};

/// Enough to confirm a bound that is 5% above the norm, for a million rows.
const MAX_LANCZOS_STEPS: usize = 28;
/// A verdict can come sooner, but the value is reported too, or says how far a bound is missed.
const MIN_LANCZOS_STEPS: usize = 5;
/// Entries uniform on (−1, 1) have a part below t along a given unit vector with probability at
/// most √2·t. For this t and all eight start vectors together that is 2e-7.
const SMALL_PART: f64 = 0.1;
/// The solves inside a measurement are right to this share of what is measured.
const SOLVE_ERROR: f64 = 2e-3;
/// A worst vector with this share of its square along Φ shows truncation, not the partition.
const ALONG_PHI: f64 = 0.1;
/// The relative residual at which an extreme eigenvalue has three or four digits.
const DIGITS: f64 = 1e-2;

/// A symmetric map on panels, with state of its own.
struct Mapped<'a, F>(Mutex<F>, &'a Monitor);

impl<F: FnMut(&Panel, &mut Panel) -> Result<()> + Send> Transform for Mapped<'_, F> {
    fn apply<'a>(&'a self, x: &'a [Panel], _: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            checkpoint(self.1).await?;
            let mut map = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            x.iter().zip(y).try_for_each(|(x, y)| map(x, y))
        })
    }
}

/// Where the random vectors come from, and who watches.
pub(crate) struct Estimator<'a> {
    pub(crate) random: &'a mut Random,
    pub(crate) monitor: &'a Monitor,
}

/// The largest eigenvalue, to a few digits.
struct Largest;

impl SelectionRule for Largest {
    fn wanted(&self, _: &[f64]) -> usize {
        1
    }

    fn tolerance(&self, value: f64) -> f64 {
        DIGITS * value.abs()
    }
}

/// The question whether a positive semidefinite map has a norm below `bound`.
struct Below {
    bound: f64,
    rows: usize,
    /// The size of the basis at the last look.
    basis: AtomicUsize,
}

impl Below {
    /// The basis holds p(E)·b for the Chebyshev polynomial p on [0, θ]. An eigenvalue at the bound
    /// would raise that vector's Rayleigh quotient above θ, unless b all but missed it.
    fn confirmed(&self, largest: f64) -> bool {
        let (basis, theta) =
            (self.basis.load(Ordering::Relaxed), largest + 2.0 * SOLVE_ERROR * self.bound);
        let degree = (basis / LANES).saturating_sub(1) as f64;
        let growth = (degree * (2.0 * self.bound / theta - 1.0).acosh()).cosh();
        let outweighs =
            (SMALL_PART * growth).powi(2) * (self.bound - theta) > theta * self.rows as f64;
        theta < self.bound && (outweighs || basis == self.rows)
    }
}

impl SelectionRule for Below {
    fn wanted(&self, ranked: &[f64]) -> usize {
        self.basis.store(ranked.len(), Ordering::Relaxed);
        1
    }

    fn tolerance(&self, _: f64) -> f64 {
        f64::NEG_INFINITY
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        ranked.len() >= MIN_LANCZOS_STEPS * LANES
            && (self.confirmed(ranked[0]) || ranked[0] > self.bound)
    }
}

/// ‖A⁻¹ − Θ^(k)‖ against its bound.
pub(super) struct Measured {
    /// The norm, from below.
    pub(super) error: f64,
    /// Whether the bound holds; a wrong yes has a probability below 10⁻⁶.
    pub(super) confirmed: bool,
    /// Whether the worst vector lies along Φ, where the exact Ψ makes no error.
    pub(super) from_truncation: bool,
}

impl Estimator<'_> {
    async fn lanczos(
        &mut self,
        rows: usize,
        selection: &dyn SelectionRule,
        map: impl FnMut(&Panel, &mut Panel) -> Result<()> + Send,
    ) -> Result<RitzPairs> {
        let space = Space::local(rows, None);
        let lanczos = BlockLanczos {
            transform: &Mapped(Mutex::new(map), self.monitor),
            space,
            deflated: &[],
            selection,
            max_basis: (MAX_LANCZOS_STEPS + 1) * LANES,
            max_steps: MAX_LANCZOS_STEPS,
            guards: 0,
            purify: false,
            monitor: &Monitor::silent(),
        };
        lanczos.run(space.random(LANES.min(rows), self.random)?, self.random).await
    }

    pub(super) async fn compression_error(
        &mut self,
        hierarchy: &Multiresolution,
        level: usize,
        bound: f64,
    ) -> Result<Measured> {
        let a = &hierarchy.fine.a;
        let stop = Stop::absolute(Norm::Error, [SOLVE_ERROR * bound; LANES], MAX_STEPS);
        let (mut coarse, mut fine) =
            (Compressed::new(hierarchy, level)?, Compressed::new(hierarchy, 0)?);
        let (mut left, mut image) = (panel(a.rows())?, panel(a.rows())?);
        // A⁻¹·(b − A·Θ·b) is the difference without its cancellation.
        let difference = |b: &Panel, y: &mut Panel| {
            let first = coarse.apply(b, y, stop)?;
            multiply_lines(a, y, &mut image);
            left.copy_from(b);
            add_scaled(&mut left, [-1.0; LANES], &image);
            match first.converged && fine.apply(&left, y, stop)?.converged {
                true => Ok(()),
                false => Err(gave_up(
                    Shortfall::NotConverged,
                    format!("the solves that measure the error of level {level} did not converge"),
                )),
            }
        };
        let selection = Below { bound, rows: a.rows(), basis: AtomicUsize::new(0) };
        let RitzPairs { values, vectors: mut worst, .. } =
            self.lanczos(a.rows(), &selection, difference).await?;
        for coarse in &hierarchy.compressions[..level] {
            worst = product(&coarse.split.phi.transpose()?, &worst)?;
        }
        Ok(Measured {
            error: values[0].max(0.0),
            confirmed: selection.confirmed(values[0].max(0.0)),
            from_truncation: tall::dots(&worst, &worst)[0] > ALONG_PHI,
        })
    }

    /// ‖U·B⁻¹·Uᵀ‖ = 1/λ_min(B) for an orthonormal U: the error of a split with the exact Ψ.
    pub(super) async fn split_error(&mut self, a: &Csr, split: &Split) -> Result<f64> {
        let mut complement = Complement::new(a, split)?;
        let stop = Stop::relative(Norm::Error, SOLVE_ERROR, Complement::MAX_STEPS);
        let inverse = |b: &Panel, y: &mut Panel| complement.solve(b, y, stop).map(drop);
        Ok(self.lanczos(a.rows(), &Largest, inverse).await?.values[0].max(0.0))
    }

    /// κ(B) for an orthonormal U; 1 if U is empty.
    pub(crate) async fn complement_condition(&mut self, a: &Csr, split: &Split) -> Result<f64> {
        if split.phi.cols() == a.rows() {
            return Ok(1.0);
        }
        let transposed = split.phi.transpose()?;
        let beside = |x: &Panel| -> Result<Block> {
            let mut x = Block::copy_of(std::slice::from_ref(x))?;
            let along = product(&split.phi, &product(&transposed, &x)?)?;
            add_scaled(&mut x[0], [-1.0; LANES], &along[0]);
            Ok(x)
        };
        let projected = |x: &Panel, y: &mut Panel| {
            y.copy_from(&beside(&product(a, &beside(x)?)?[0])?[0]);
            Ok(())
        };
        let norm = self.lanczos(a.rows(), &Largest, projected).await?.values[0];
        Ok(norm * self.split_error(a, split).await?)
    }

    /// The largest eigenvalue.
    pub(crate) async fn norm(&mut self, matrix: &Csr) -> Result<f64> {
        let multiply = |x: &Panel, y: &mut Panel| {
            multiply_lines(matrix, x, y);
            Ok(())
        };
        Ok(self.lanczos(matrix.rows(), &Largest, multiply).await?.values[0])
    }

    /// The condition number of a mass matrix.
    pub(crate) async fn condition(&mut self, mass: &Csr) -> Result<f64> {
        let (mut cg, diagonal) = (LinearSolver::new(mass.rows())?, jacobi(mass));
        let stop = Stop::relative(Norm::Energy, SOLVE_ERROR * DIGITS, MAX_STEPS);
        let inverse = |b: &Panel, y: &mut Panel| cg.solve(mass, &diagonal, b, y, stop).map(drop);
        Ok(self.lanczos(mass.rows(), &Largest, inverse).await?.values[0] * self.norm(mass).await?)
    }
}
