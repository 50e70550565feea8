//! A decomposition as a linear solver, a preconditioner and a compressed inverse.

use nalgebra::{DMatrix, DMatrixView};

use super::{Decomposition, compute};
use crate::api::error::{Error, Result, Shortfall};
use crate::driver::paper::divide_rows;
use crate::hierarchy::multiresolution::gave_up;
use crate::hierarchy::multiresolution::inverse::{Compressed, MAX_STEPS, Splitting};
use crate::iterations::linear_solve::{LinearSolver, Norm, PerLane, Stop, add_scaled, dot, panel};
use crate::kernels::block::Panel;
use crate::kernels::buffer::try_vec;
use crate::kernels::dense::power_of_two;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::sparse::multiply_lines;

/// The residual that rounding alone may leave, relative to ‖A‖·‖x‖.
const FLOOR: f64 = 100.0 * f64::EPSILON;
/// The recurrence drifts from the true residual, so a solve may start again from that.
const MAX_STARTS: usize = 4;
/// Θ is applied to nearly full precision, so that it is linear for any iteration built on it.
const COMPRESSED_REDUCTION: f64 = 1e-13;

impl Decomposition {
    /// Solves A·X = B by conjugate gradients under [`precondition`](Self::precondition).
    ///
    /// Each column meets ‖b − Ax‖₂ ≤ max(tolerance·‖b‖₂, 100·2⁻⁵²·‖A‖∞·‖x‖₂). A singular A needs
    /// right-hand sides in its range, and X is then one of many solutions. An indefinite A, or a
    /// right-hand side outside that range, ends in [`Shortfall::NotConverged`].
    pub fn solve<'b>(&self, b: impl Into<DMatrixView<'b, f64>>) -> Result<DMatrix<f64>> {
        let (a, n, b) = (&self.scaled.a, self.given.size, b.into());
        compute(self.options.threads, async {
            let (mut precondition, mut cg) = (self.preconditioner()?, LinearSolver::new(n)?);
            let (mut left, mut image) = (panel(n)?, panel(n)?);
            let lengths = |x: &Panel| dot(x, x).map(f64::sqrt);
            // A solution that runs off along the null space must not raise its own allowance.
            let longest = match self.shift() == 0.0 {
                true => f64::INFINITY,
                false => 1e-4 / (FLOOR * a.norm()),
            };
            self.by_panels(b, |b, x| {
                x.fill(Line::splat(0.0));
                left.copy_from(b);
                let given = lengths(b);
                let asked = given.map(|length| self.options.tolerance * length);
                let aim = std::array::from_fn(|j| 0.5 * asked[j].max(f64::EPSILON * given[j]));
                for _ in 0..MAX_STARTS {
                    let stop = Stop::absolute(Norm::Residual, aim, MAX_STEPS);
                    cg.solve(a, &mut precondition, &left, &mut image, stop)?;
                    add_scaled(x, [1.0; LANES], &image);
                    multiply_lines(a, x, &mut image);
                    left.copy_from(b);
                    add_scaled(&mut left, [-1.0; LANES], &image);
                    let (residuals, found): (PerLane, PerLane) = (lengths(&left), lengths(x));
                    let floor = |j: usize| FLOOR * a.norm() * found[j].min(longest * given[j]);
                    if (0..LANES).all(|j| residuals[j] <= asked[j].max(floor(j))) {
                        return Ok(());
                    }
                }
                Err(gave_up(
                    Shortfall::NotConverged,
                    "conjugate gradients did not converge: A is indefinite, or it is singular \
                     and a right-hand side is outside its range",
                ))
            })
        })
    }

    /// Applies a fixed, symmetric, positive definite approximation of (A − σM)⁻¹: the splitting
    /// over all levels, with each B replaced by its diagonal. It costs two products with each Ψ.
    pub fn precondition<'b>(&self, b: impl Into<DMatrixView<'b, f64>>) -> Result<DMatrix<f64>> {
        let b = b.into();
        compute(self.options.threads, async { self.by_panels(b, self.preconditioner()?) })
    }

    /// Applies Θ^(level) = Ψ·(A^(level))⁻¹·Ψᵀ, where Ψ is the product of the levels' bases. For
    /// level 0 that is (A − σM)⁻¹.
    pub fn compressed_inverse<'b>(
        &self,
        level: usize,
        b: impl Into<DMatrixView<'b, f64>>,
    ) -> Result<DMatrix<f64>> {
        self.check_level(level, 0)?;
        let b = b.into();
        compute(self.options.threads, async {
            let mut theta = Compressed::new(&self.whole, level)?;
            let stop = Stop::relative(Norm::Energy, COMPRESSED_REDUCTION, MAX_STEPS);
            let map = |b: &Panel, x: &mut Panel| match theta.apply(b, x, stop)?.converged {
                true => Ok(()),
                false => Err(gave_up(
                    Shortfall::NotConverged,
                    format!("the solve on level {level} did not converge"),
                )),
            };
            self.by_panels(b, self.unscaled(map)?)
        })
    }

    fn preconditioner(&self) -> Result<impl FnMut(&Panel, &mut Panel) -> Result<()>> {
        let mut splitting = Splitting::new(&self.whole, 0)?;
        self.unscaled(move |r, z| splitting.apply(r, z))
    }

    /// An inverse on level 0 as one of the working matrix.
    fn unscaled(
        &self,
        mut inverse: impl FnMut(&Panel, &mut Panel) -> Result<()>,
    ) -> Result<impl FnMut(&Panel, &mut Panel) -> Result<()>> {
        let (roots, mut scaled) = (&self.whole.fine.roots, panel(self.given.size)?);
        Ok(move |b: &Panel, x: &mut Panel| {
            scaled.copy_from(b);
            divide_rows(&mut scaled, roots);
            inverse(&scaled, x).map(|()| divide_rows(x, roots))
        })
    }

    /// An inverse of the working matrix as one of the caller's.
    fn by_panels(
        &self,
        b: DMatrixView<'_, f64>,
        mut inverse: impl FnMut(&Panel, &mut Panel) -> Result<()>,
    ) -> Result<DMatrix<f64>> {
        let (n, count) = b.shape();
        if n != self.given.size {
            let size = self.given.size;
            return Err(Error::InvalidArgument(format!(
                "the right-hand sides have {n} rows, but A has {size}"
            )));
        }
        if let Some((at, value)) = b.iter().enumerate().find(|(_, value)| !value.is_finite()) {
            let (row, column) = (at % n, at / n);
            return Err(Error::NotFinite(format!(
                "entry {row} of right-hand side {column} is {value}, counting from 0"
            )));
        }
        let (mut values, mut x, positions) =
            (try_vec(b.len())?, panel(n)?, self.scaled.positions());
        for first in (0..count).step_by(LANES) {
            let columns = b.columns(first, LANES.min(count - first));
            inverse(&self.scaled.import(columns)?[0], &mut x)?;
            for (j, column) in columns.column_iter().enumerate() {
                let scale = power_of_two(column.amax()) / self.scaled.matrix_scale();
                values.extend(positions.iter().map(|&at| scale * x[at as usize].0[j]));
            }
        }
        match values.iter().all(|value| value.is_finite()) {
            true => Ok(DMatrix::from_vec(n, count, values)),
            false => {
                Err(Error::NotFinite("the result is outside the range of double precision".into()))
            }
        }
    }
}
