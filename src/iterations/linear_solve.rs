//! Preconditioned conjugate gradients on the eight columns of a panel at once.

use crate::api::error::Result;
use crate::kernels::block::Panel;
use crate::kernels::csr::Csr;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::{sparse, tall};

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
    pub(crate) most_steps: usize,
}

impl Stop {
    pub(crate) fn relative(norm: Norm, reduction: f64, most_steps: usize) -> Self {
        Self { norm, relative: [reduction; LANES], absolute: [0.0; LANES], most_steps }
    }

    pub(crate) fn absolute(norm: Norm, absolute: PerLane, most_steps: usize) -> Self {
        Self { norm, relative: [0.0; LANES], absolute, most_steps }
    }
}

pub(crate) struct Solved {
    pub(crate) steps: usize,
    /// The last size of each residual.
    pub(crate) sizes: PerLane,
    pub(crate) converged: bool,
}

/// The work space, which serves any number of solves of one order.
pub(crate) struct Cg {
    improved: Panel,
    direction: Panel,
    image: Panel,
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

pub(crate) fn clear(x: &mut [Line]) {
    x.fill(Line::splat(0.0));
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

impl Cg {
    pub(crate) fn new(rows: usize) -> Result<Self> {
        Ok(Self { improved: panel(rows)?, direction: panel(rows)?, image: panel(rows)? })
    }

    /// Adds A⁻¹·`residual` to `x`, and leaves in `residual` what remains of it. A direction of
    /// negative energy ends the solve unconverged.
    pub(crate) fn run(
        &mut self,
        a: &Csr,
        mut precondition: impl FnMut(&Panel, &mut Panel) -> Result<()>,
        residual: &mut Panel,
        x: &mut [Line],
        stop: Stop,
    ) -> Result<Solved> {
        let Self { improved, direction, image } = self;
        let (mut previous, mut target) = ([f64::INFINITY; LANES], stop.absolute);

        for steps in 0.. {
            precondition(residual, improved)?;
            let current = dot(residual, improved);
            let squares = match stop.norm {
                Norm::Residual => dot(residual, residual),
                Norm::Energy => current,
                Norm::Error => dot(improved, improved),
            };
            let sizes = squares.map(|square| square.abs().sqrt());
            if steps == 0 {
                target = std::array::from_fn(|j| target[j].max(stop.relative[j] * sizes[j]));
            }
            let done: [bool; LANES] = std::array::from_fn(|j| sizes[j] <= target[j]);
            let converged = !done.contains(&false);
            if converged || steps == stop.most_steps {
                return Ok(Solved { steps, sizes, converged });
            }
            let ratio = |below: PerLane| {
                Line::from_fn(|j| if done[j] { 0.0 } else { current[j] / below[j] })
            };
            let (carried, z) = (ratio(previous), &improved[..]);
            match steps {
                0 => std::mem::swap(direction, improved),
                _ => update_rows!(direction, z.len(), |simd, i, old| carried
                    .mul_add(simd, old, z[i])),
            }
            sparse::multiply_lines(a, direction, image);
            let lengths = ratio(dot(direction, image)).0;
            if (0..LANES).any(|j| !(done[j] || (lengths[j] > 0.0 && lengths[j].is_finite()))) {
                return Ok(Solved { steps, sizes, converged: false });
            }
            add_scaled(x, lengths, direction);
            add_scaled(residual, lengths.map(|length| -length), image);
            previous = current;
        }
        unreachable!("the steps are limited")
    }
}
