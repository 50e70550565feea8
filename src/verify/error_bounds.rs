//! A bound on the error of each eigenvalue (Parlett, *The Symmetric Eigenvalue Problem*, chapters
//! 11 and 15; Ericsson and Ruhe 1980).
//!
//! For a pair (θ, x) with xᵀM x = 1 and the residual r, some eigenvalue λ lies within
//!
//! - the M⁻¹-norm of r, which is at most its diag(M)⁻¹-norm over √μ if M ⪰ μ·diag(M); and
//! - |θ − σ|·η/(1 − η), with η the M-norm of (A − σM)⁻¹r, for any shift σ and semidefinite M. This
//!   is the first bound for the operator (A − σM)⁻¹M. It takes a solve, and so serves only where
//!   the first is poor: it discounts a residual in rows that are stiff or nearly massless.
//!
//! The computed r is exact for a matrix whose entries differ by rounding, which adds a few ε·E.
//! [`ranked`] then matches the pairs with the eigenvalues one to one.

use super::cutoff::{Proof, Target};
use crate::api::error::Result;
use crate::convergence::Residual;
use crate::iterations::shifted_solve::ShiftedSolve;
use crate::kernels::block::Block;
use crate::kernels::simd::LANES;
use crate::operator::{Pairs, Pencil, Precondition};

/// Rounding in r and in the data, in units of ε·E.
pub(crate) const ROUNDINGS: f64 = 4.0;
/// The first bound is poor beyond this many times what the tolerance and rounding account for.
const POOR: f64 = 30.0;
/// An iterative solve cuts its residual by this, in the norm of its preconditioner.
const REDUCTION: f64 = 1e-8;

/// (A − shift·M)⁻¹.
pub(crate) struct Inverse<'a> {
    pub(crate) solve: Box<dyn Precondition + 'a>,
    pub(crate) shift: f64,
}

/// The first bound for each pair, given μ.
pub(crate) fn by_residual(measures: &[Residual], least_mass: f64) -> Vec<f64> {
    let bound = |measure: &Residual| match least_mass > 0.0 {
        true => measure.lumped / least_mass.sqrt() + ROUNDINGS * measure.rounding,
        false => f64::INFINITY,
    };
    measures.iter().map(bound).collect()
}

/// The pairs that pass the convergence test, but whose `bounds` are poor.
pub(crate) fn poor(bounds: &[f64], measures: &[Residual]) -> Vec<usize> {
    let sharp = |j: usize| bounds[j] <= POOR * measures[j].allowed;
    (0..bounds.len()).filter(|&j| measures[j].passes() && !sharp(j)).collect()
}

/// Those, and the pairs whose `bounds` owe more to a residual in stiff rows than to rounding.
pub(crate) fn loose(bounds: &[f64], measures: &[Residual]) -> Vec<usize> {
    let least = |pair: &Residual| (POOR * pair.ordinary).max(2.0 * ROUNDINGS * pair.rounding);
    (0..bounds.len()).filter(|&j| measures[j].passes() && bounds[j] > least(&measures[j])).collect()
}

/// Lowers the `listed` bounds to the second one, where that is less.
pub(crate) async fn sharpen(
    bounds: &mut [f64],
    listed: &[usize],
    pencil: &Pencil<'_>,
    pairs: &Pairs,
    measures: &[Residual],
    inverse: &mut Inverse<'_>,
) -> Result<()> {
    let space = pencil.space;
    let (mut residual, mut solved, mut workspace) = (space.empty(), space.empty(), space.empty());
    for columns in listed.chunks(LANES) {
        let x = Block::from_fn(space.rows, columns.len(), |i, j| pairs.vectors.get(i, columns[j]))?;
        let values: Vec<f64> = columns.iter().map(|&j| pairs.values[j]).collect();
        pencil.residual(&x, &values, &mut residual, &mut workspace).await?;
        solved.resize(columns.len())?;
        inverse.solve.precondition(&residual, &mut solved).await?;
        let squares = space.dots(&solved, space.weighted(&solved, &mut workspace).await?).await?;
        for (&j, square) in columns.iter().zip(squares).filter(|(_, square)| square.abs() < 1.0) {
            let (eta, distance) = (square.abs().sqrt(), (pairs.values[j] - inverse.shift).abs());
            let bound = distance * eta / (1.0 - eta) + ROUNDINGS * measures[j].rounding;
            bounds[j] = bound.min(bounds[j]);
        }
    }
    Ok(())
}

/// Bounds on the distance to the eigenvalue of the same rank, from each pair's `own` and the `proof`
/// that none is missing.
///
/// Pairs whose intervals overlap may all point at one eigenvalue. By Kahan's theorem there are as
/// many as pairs within the norm of their joint residual, so such a cluster shares that radius.
pub(crate) fn ranked(values: &[f64], own: &[f64], target: Target, proof: Proof) -> Vec<f64> {
    let order = Target::Lowest.rank(values);
    let mut clusters: Vec<(usize, usize, f64)> = Vec::new();
    for (at, &j) in order.iter().enumerate() {
        let (mut first, mut radius) = (at, own[j]);
        while let Some(&(begin, end, other)) = clusters.last()
            && values[order[first]] - values[order[end]] <= radius + other
        {
            (first, radius) = (begin, radius.hypot(other));
            clusters.pop();
        }
        clusters.push((first, at, radius));
    }
    let mut bounds = own.to_vec();
    for (first, last, radius) in clusters {
        for &j in &order[first..=last] {
            // Past the level, an eigenvalue that was not found may come first. Just short of it,
            // Temple's inequality keeps the partner from lying far below.
            bounds[j] = match proof.level - target.key(values[j]) {
                gap if gap > 0.0 => radius.max(own[j] * (own[j] / gap)),
                gap => radius.max(-gap),
            };
        }
    }
    bounds
}

impl<'a> Inverse<'a> {
    /// By conjugate gradients, for a shift below the spectrum.
    pub(crate) fn iterative(
        pencil: Pencil<'a>,
        shift: f64,
        preconditioner: &'a mut dyn Precondition,
    ) -> Self {
        Self { solve: Box::new(ShiftedSolve::new(pencil, shift, preconditioner, REDUCTION)), shift }
    }
}
