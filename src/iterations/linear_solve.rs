//! Solves with a sparse definite matrix by [conjugate gradients](super::cg), a panel at a time.

use super::cg::{Cg, Step, System, lengths};
use crate::api::error::Result;
use crate::kernels::block::{Block, Panel};
use crate::kernels::csr::Csr;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::{sparse, tall};
use crate::operator::Space;
use crate::operator::task::run_now;

/// A number for each column.
pub(crate) type PerLane = [f64; LANES];

/// How the residual r is measured, where z is r preconditioned.
#[derive(Clone, Copy)]
pub(crate) enum Norm {
    /// ‖r‖.
    Residual,
    /// √(rᵀz): with a good preconditioner, the energy of the error.
    Energy,
    /// ‖z‖: with a good preconditioner, the length of the error.
    Error,
}

/// When to stop: a column is done at `relative` times its first size, or at `absolute`.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) norm: Norm,
    pub(crate) relative: PerLane,
    pub(crate) absolute: PerLane,
    pub(crate) max_steps: usize,
}

impl Stop {
    pub(crate) fn relative(norm: Norm, reduction: f64, max_steps: usize) -> Self {
        Self { norm, relative: [reduction; LANES], absolute: [0.0; LANES], max_steps }
    }

    pub(crate) fn absolute(norm: Norm, absolute: PerLane, max_steps: usize) -> Self {
        Self { norm, relative: [0.0; LANES], absolute, max_steps }
    }
}

pub(crate) struct Solved {
    pub(crate) steps: usize,
    /// The last size of each residual.
    pub(crate) sizes: PerLane,
    pub(crate) converged: bool,
}

pub(crate) fn panel(rows: usize) -> Result<Panel> {
    Panel::zeros(rows, LANES)
}

pub(crate) fn dot(x: &[Line], y: &[Line]) -> PerLane {
    tall::lane_dots(x, y).0
}

/// `y += scale·x`, column by column.
pub(crate) fn add_scaled(y: &mut [Line], scale: PerLane, x: &[Line]) {
    update_rows!(y, x.len(), |simd, i, old| Line(scale).mul_add(simd, x[i], old));
}

/// The diagonal preconditioner.
pub(crate) fn jacobi(a: &Csr) -> impl Fn(&Panel, &mut Panel) -> Result<()> + Send + Sync + use<> {
    let inverse: Vec<f64> = a.diagonal().into_iter().map(f64::recip).collect();
    move |r, z| {
        let r = &r[..];
        update_rows!(z, r.len(), |simd, i, _| Line::splat(inverse[i]).mul(simd, r[i]));
        Ok(())
    }
}

/// The workspace, which serves any number of solves of one order.
pub(crate) struct LinearSolver(Cg);

impl LinearSolver {
    pub(crate) fn new(rows: usize) -> Result<Self> {
        Cg::new(Block::zeros(rows, LANES)?).map(Self)
    }

    /// Sets `x` to A⁻¹·`b`. A direction of negative energy ends the solve unconverged.
    pub(crate) fn solve(
        &mut self,
        a: &Csr,
        precondition: impl FnMut(&Panel, &mut Panel) -> Result<()>,
        b: &Panel,
        x: &mut [Line],
        stop: Stop,
    ) -> Result<Solved> {
        x.fill(Line::splat(0.0));
        self.0.residual[0].copy_from(b);
        self.0.residual[0].set_cols(LANES);
        self.resume(a, precondition, x, stop)
    }

    /// Goes on from the `x` and the residual that the last solve left.
    pub(crate) fn resume(
        &mut self,
        a: &Csr,
        precondition: impl FnMut(&Panel, &mut Panel) -> Result<()>,
        x: &mut [Line],
        stop: Stop,
    ) -> Result<Solved> {
        let mut system = Linear { a, precondition, x, stop, targets: None, sizes: [0.0; LANES] };
        let end = run_now(self.0.run(&Space::local(a.rows(), None), &mut system, stop.max_steps))?;
        Ok(Solved { steps: end.steps, sizes: system.sizes, converged: end.converged })
    }
}

struct Linear<'a, F> {
    a: &'a Csr,
    precondition: F,
    x: &'a mut [Line],
    stop: Stop,
    targets: Option<PerLane>,
    sizes: PerLane,
}

impl<F: FnMut(&Panel, &mut Panel) -> Result<()>> System for Linear<'_, F> {
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        let (r, z) = (&cg.residual[0], &mut cg.preconditioned[0]);
        (self.precondition)(r, z)?;
        let (products, Stop { norm, relative, absolute, .. }) = (dot(r, z), self.stop);
        let squares = match norm {
            Norm::Residual => dot(r, r),
            Norm::Energy => products,
            Norm::Error => dot(z, z),
        };
        self.sizes = squares.map(|square| square.abs().sqrt());
        let first = || std::array::from_fn(|j| absolute[j].max(relative[j] * self.sizes[j]));
        let targets = self.targets.get_or_insert_with(first);
        let product = |j: usize| if self.sizes[j] <= targets[j] { None } else { Some(products[j]) };
        Ok((0..LANES).map(product).collect())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        sparse::multiply(self.a, direction, image);
        Ok(())
    }

    async fn advance(&mut self, direction: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        let definite = steps.iter().flatten().all(|s| s.length > 0.0 && s.length.is_finite());
        if definite {
            let mut lengths = lengths(steps);
            add_scaled(self.x, [(); LANES].map(|()| lengths.next().unwrap_or(0.0)), &direction[0]);
        }
        Ok(definite)
    }
}
