//! Eigenvalues whose error bounds leave them no correct digit.
//!
//! Every zero is one, and needs no warning. It is told from a value that rounding has drowned by
//! its bound, which is negligible on the scale of the spectrum.

use hier_eig::{Matrix, Solution};

use super::words::{self, count};

/// Beside the least eigenvalue that has a digit, the bound of a zero is below this. Low eigenvalues
/// of a fourth-order operator grow by a factor of 16, and those of others by less.
const BESIDE_A_VALUE: f64 = 1e-2;
/// Beside the softest row it is below this, which is half of the digits.
const BESIDE_A_ROW: f64 = 1.5e-8;

/// The position and the bound of each value that cannot be told from zero. Pairs from a coarse
/// level have another guarantee.
pub fn like_zero(solution: &Solution) -> impl Iterator<Item = (usize, f64)> {
    let Solution { eigenvalues, error_bounds, positions, report, .. } = solution;
    let pairs = eigenvalues.iter().zip(error_bounds).zip(positions);
    pairs
        .filter(|((value, bound), _)| report.approximation.is_none() && **bound >= value.abs())
        .map(|((_, &bound), &position)| (position, bound))
}

/// Names those that are not plainly zeros of the pencil of `a` and `second`.
pub fn warning(solution: &Solution, a: &Matrix, second: Option<&Matrix>) -> Option<String> {
    like_zero(solution).next()?;
    let pairs = solution.eigenvalues.iter().map(|value| value.abs()).zip(&solution.error_bounds);
    let least = pairs.filter(|(size, bound)| size > bound).map(|(size, _)| size).reduce(f64::min);
    let negligible =
        least.map_or_else(|| BESIDE_A_ROW * softest_row(a, second), |it| BESIDE_A_VALUE * it);
    let lost: Vec<_> = like_zero(solution).filter(|&(_, bound)| bound > negligible).collect();
    let &(position, bound) = lost.first()?;
    Some(format!(
        "no digit is sure in {}: pair {} has the error bound {}; \
         the cause may be a loose --tol, or entries so large that their rounding hides it",
        count(lost.len(), "eigenvalue"),
        position + 1,
        words::bound(bound)
    ))
}

/// The least |Aᵢᵢ/Mᵢᵢ| but 0, which no change of units alters. It is infinite if there is none.
fn softest_row(a: &Matrix, second: Option<&Matrix>) -> f64 {
    let diagonal = |matrix: &Matrix, row: usize| {
        let i = row << usize::from(matrix.is_complex());
        matrix.as_sprs().get(i, i).map_or(0.0, |value| value.abs())
    };
    let quotient = |row| diagonal(a, row) / second.map_or(1.0, |second| diagonal(second, row));
    (0..a.size()).map(quotient).filter(|&it| it > 0.0).fold(f64::INFINITY, f64::min)
}
