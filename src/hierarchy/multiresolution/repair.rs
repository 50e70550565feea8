//! The repair of a truncated Ψ on the lowest modes.
//!
//! An energy error e in the mode of eigenvalue λ changes 1/λ by e/λ², so the tails that Ψ drops
//! ruin the lowest modes first. The repair changes each row of Ψ, within its pattern, so that Ψ
//! acts on a few low modes as the exact Ψ does. On one patch those modes span the constant and
//! linear functions, and so every smooth mode gains with them. ΦᵀΨ = I still holds.

use nalgebra::DMatrix;

use super::product;
use super::split::{Complement, Split};
use crate::api::error::Result;
use crate::iterations::linear_solve::{Norm, Stop, add_scaled, panel};
use crate::kernels::block::Block;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::kernels::simd::LANES;
use crate::kernels::threads;

/// No mode counts for more than this, which keeps the local Gram matrices clear of rounding.
const HEAVIEST: f64 = 1e5;
/// The share of ε that the error in a mode's exact image may come to.
const IMAGE_ERROR: f64 = 1e-4;

/// Low modes on one level, and their eigenvalues.
pub(super) struct Modes<'a> {
    pub(super) vectors: &'a Block,
    pub(super) values: &'a [f64],
}

/// The repaired Ψ. `coefficients` is Φᵀ times the modes.
pub(super) fn repair(
    a: &Csr,
    split: &Split,
    psi: &Csr,
    modes: Modes<'_>,
    coefficients: &Block,
    epsilon: f64,
) -> Result<Csr> {
    let mut defect = exact_images(a, split, &modes, epsilon)?;
    for (defect, image) in defect.iter_mut().zip(product(psi, coefficients)?.iter()) {
        add_scaled(defect, [-1.0; LANES], image);
    }
    // Least squares: a mode's defect costs 1/λ², and a change of Ψ costs what it does to the
    // roughest modes that the level must hold, whose λ is 1/ε.
    let (count, size) = (modes.values.len(), (psi.cols() as f64).sqrt());
    let weight = |value: &f64| size * (epsilon * value).recip().min(HEAVIEST);
    let weights: Vec<f64> = modes.values.iter().map(weight).collect();
    ensure_room(8 * count * (psi.cols() + 2 * psi.rows()))?;
    let weighted = DMatrix::from_fn(count, psi.cols(), |m, j| weights[m] * coefficients.get(j, m));

    let shares = threads::shares(split.patches(), psi.nnz() * count, 4);
    let solved = threads::map(shares, |patches| {
        let solve = |patch: usize| {
            let rows = split.rows(patch);
            let mut gram = DMatrix::identity(count, count);
            for &j in psi.row(rows[0] as usize).0 {
                gram.syger(1.0, &weighted.column(j as usize), &weighted.column(j as usize), 1.0);
            }
            let own = DMatrix::from_fn(count, rows.len(), |m, i| {
                weights[m] * defect.get(rows[i] as usize, m)
            });
            gram.cholesky().map_or(DMatrix::zeros(count, rows.len()), |gram| gram.solve(&own))
        };
        patches.map(solve).collect::<Vec<_>>()
    });
    let mut multipliers = DMatrix::zeros(count, psi.rows());
    for (patch, solved) in solved.into_iter().flatten().enumerate() {
        for (&row, column) in split.rows(patch).iter().zip(solved.column_iter()) {
            multipliers.set_column(row as usize, &column);
        }
    }
    psi.map(|i, j, value| value + multipliers.column(i).dot(&weighted.column(j)))
}

/// ΨΦᵀx with the exact Ψ, which is x − U·B⁻¹·UᵀA·x.
fn exact_images(a: &Csr, split: &Split, modes: &Modes<'_>, epsilon: f64) -> Result<Block> {
    let (mut images, forces) = (Block::copy_of(modes.vectors)?, product(a, modes.vectors)?);
    let (mut complement, mut change) = (Complement::new(a, split)?, panel(a.rows())?);
    for ((x, force), values) in images.iter_mut().zip(forces.iter()).zip(modes.values.chunks(LANES))
    {
        let allowed = |j: usize| (IMAGE_ERROR * epsilon).sqrt() * values.get(j).unwrap_or(&1.0);
        let stop =
            Stop::absolute(Norm::Energy, std::array::from_fn(allowed), Complement::MAX_STEPS);
        complement.solve(force, &mut change, stop)?;
        add_scaled(x, [-1.0; LANES], &change);
    }
    Ok(images)
}
