//! The test that M is positive definite.

use super::scaling::ScaledPencil;
use crate::api::error::{Error, Result};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::ldlt::Analysis;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Unpreconditioned};
use crate::verify::Verdict;
use crate::verify::search::Search;

/// An M with an eigenvalue below this, once its diagonal is scaled to 1, is singular to rounding.
pub(crate) const SINGULAR: f64 = 1e-13;
/// Enough for any mass matrix of finite elements; a worse one is factored.
const SEARCH_STEPS: usize = 200;

pub(crate) async fn ensure_definite(scaled: &ScaledPencil, random: &mut Random) -> Result<()> {
    let Some(mass) = &scaled.mass else { return Ok(()) };
    let diagonal = mass.diagonal();
    if is_dominant(mass, &diagonal, |i| scaled.original_row(i))? {
        return Ok(());
    }
    let scaled = scaled_to_unit_diagonal(mass, &diagonal)?;
    let none = Pairs::empty(mass.rows());
    let search = Search {
        pencil: Pencil::of_matrices(&scaled, None),
        deflated: &none,
        pairs: &none,
        level: SINGULAR,
        shift: 0.0,
        max_steps: SEARCH_STEPS,
        monitor: &Monitor::silent(),
    };
    let definite = match search.run(&mut Unpreconditioned, random).await? {
        Verdict::Complete(_) => true,
        Verdict::Missing(_) => false,
        Verdict::Undecided(_) => Analysis::of(&scaled, None)?
            .factorize(SINGULAR)?
            .is_some_and(|factor| factor.inertia.below == 0),
    };
    if definite { Ok(()) } else { Err(not_definite()) }
}

/// Whether the rows with this `diagonal`, which must be positive, show M to be definite. `name`
/// gives the caller's number for a row.
pub(crate) fn is_dominant(
    mass: &Csr,
    diagonal: &[f64],
    name: impl Fn(usize) -> usize,
) -> Result<bool> {
    if let Some(i) = diagonal.iter().position(|&value| value <= 0.0) {
        let (row, sign) = (name(i), if diagonal[i] == 0.0 { "zero" } else { "negative" });
        return Err(Error::MassNotPositiveDefinite(format!(
            "its diagonal is {sign} in row {row}, counting from 0"
        )));
    }
    Ok((0..diagonal.len()).all(|i| mass.absolute_row_sum(i) < (2.0 - 1e3 * SINGULAR) * diagonal[i]))
}

pub(crate) fn scaled_to_unit_diagonal(mass: &Csr, diagonal: &[f64]) -> Result<Csr> {
    let scales: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt().recip()).collect();
    mass.map(|i, j, value| value * scales[i] * scales[j])
}

pub(crate) fn not_definite() -> Error {
    Error::MassNotPositiveDefinite(
        "it has an eigenvalue that is negative, or zero to rounding".into(),
    )
}
