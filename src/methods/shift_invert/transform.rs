//! The spectral transformation (A − σM)⁻¹M, in the form that rounds least.
//!
//! In buckling the rough modes have eigenvalues near zero, where the transform is −1/σ. The wanted
//! values differ from that by little, and its rounding errors would drown them. So it is applied as
//! (A − σM)⁻¹A/σ, which is the same plus I/σ (Grimes, Lewis and Simon 1994).

use std::iter::repeat;

use crate::kernels::block::Panel;
use crate::kernels::tall;
use crate::ldlt::Factor;
use crate::methods::job::Job;
use crate::operator::{Operator, Pencil, Pending, Transform, apply};

/// A shift this many times the largest ratio of the rows is far beyond the rough modes.
const FAR: f64 = 16.0;

pub(super) struct ShiftInverted<'a> {
    factor: &'a Factor,
    /// For the form with A.
    pencil: Option<Pencil<'a>>,
}

impl<'a> ShiftInverted<'a> {
    pub(super) fn new(job: Job<'a>, factor: &'a Factor) -> Self {
        let is_far = factor.shift.abs() > FAR * job.convergence.width();
        Self { factor, pencil: (is_far && job.has_ill_conditioned_mass()).then_some(job.pencil) }
    }
}

impl Transform for ShiftInverted<'_> {
    fn apply<'a>(
        &'a self,
        x: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        let Some(pencil) = self.pencil else { return self.factor.apply(weighted, y) };
        Box::pin(async move {
            let mut image = pencil.space.empty();
            apply(pencil.a, x, &mut image).await?;
            tall::scale_columns(&mut image, repeat(self.offset()));
            self.factor.apply(&image, y).await
        })
    }

    fn offset(&self) -> f64 {
        self.pencil.map_or(0.0, |_| self.factor.shift.recip())
    }
}
