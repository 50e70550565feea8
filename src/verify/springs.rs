//! Springs so stiff that rounding in them may move eigenvalues past each other.
//!
//! The rounding term of an error bound is of first order, taken at the computed vector. It holds while
//! ε times a spring is less than the spacing of the eigenvalues. Beyond that, rounding may act as a
//! support, so that no computed vector stretches the spring at all. Only Weyl's bound is left then.

use crate::api::error::Result;
use crate::convergence::ConvergenceTest;
use crate::kernels::csr::Csr;
use crate::ldlt::Analysis;

/// Stiff rows that have a vector of less than this share of their energy are not held by supports.
const CANCELLED: f64 = 1e-8;

/// The norm of the rounding in such springs, for eigenvalues of this `spacing`; zero if there are none.
pub(crate) fn rounding(a: &Csr, test: &ConvergenceTest, spacing: f64) -> Result<f64> {
    let (sizes, least) = (test.sizes(), (spacing / f64::EPSILON).max(test.stiff_level()));
    if test.width() < least {
        return Ok(0.0);
    }
    let coupling = |i: usize| {
        let others = a.entries(i).filter(|&(j, _)| j != i && sizes.mass[j] > 0.0);
        others.map(|(j, value)| value.abs() / sizes.mass[j].max(sizes.mass[i])).fold(0.0, f64::max)
    };
    let rows: Vec<usize> =
        (0..a.rows()).filter(|&i| sizes.mass[i] > 0.0 && coupling(i) > least).collect();
    let root = |i: usize| sizes.stiffness[i].sqrt();
    let block = Csr::from_rows(rows.len(), rows.len(), rows.len(), |at, row| {
        let place = |j: usize| Some(rows.binary_search(&j).ok()? as u32);
        let scaled = |(j, value): (usize, f64)| Some((place(j)?, value / root(rows[at]) / root(j)));
        row.extend(a.entries(rows[at]).filter_map(scaled));
    })?;
    let is_dominant =
        |i: usize| 2.0 * block.get(i, i).abs() > block.absolute_row_sum(i) + CANCELLED;
    if (0..rows.len()).all(is_dominant) {
        return Ok(0.0);
    }
    let analysis = Analysis::of(&block, None)?;
    let count = |shift| Ok(analysis.factorize_stable(shift)?.map(|factor| factor.inertia.below));
    let counts: [Result<_>; 2] = [-CANCELLED, CANCELLED].map(count);
    if let [Ok(Some(before)), Ok(Some(after))] = counts
        && before == after
    {
        return Ok(0.0);
    }
    Ok(f64::EPSILON * rows.iter().map(|&i| coupling(i)).fold(0.0, f64::max))
}
