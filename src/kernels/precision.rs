//! Conversions for mixed precision: between panels and the lines of an inner solve, which hold
//! twice as many columns in single precision.

use super::block::{Panel, row_shares};
use super::simd::{LANES, Lanes, Line};
use super::threads;

/// A line for each panel, from a number for each column.
fn per_panel(numbers: impl Fn(usize) -> f64) -> [Line; 2] {
    [0, LANES].map(|first| Line::from_fn(|j| numbers(first + j)))
}

/// Sets lane `j` of `target` to column `j` of `source` over `scales[j]`, and the rest to zero.
pub(crate) fn narrow<L: Lanes>(source: &[Panel], scales: &[f64], target: &mut [L]) {
    let factors = per_panel(|j| scales.get(j).map_or(0.0, |scale| scale.recip()));
    let sources = [&source[0][..], &source[source.len() - 1][..]];
    update_rows!(target, 4 * sources[0].len(), |_simd, i, _| {
        let mut line = L::zeroed();
        for (p, half) in line.lanes_mut().chunks_exact_mut(LANES).enumerate() {
            let (row, factors) = (sources[p][i].0, factors[p].0);
            (0..LANES).for_each(|j| half[j] = L::narrow(row[j] * factors[j]));
        }
        line
    });
}

/// Sets column `j` of `y` to `factors[j]` times lane `j` of `d`, or with `add`, adds that. Returns
/// dᵀd and dᵀr for each column.
pub(crate) fn widen<L: Lanes>(
    d: &[L],
    r: &[L],
    factors: &[f64],
    add: bool,
    y: &mut [Panel],
) -> Vec<[f64; 2]> {
    let (count, factors) = (factors.len(), per_panel(|j| factors.get(j).copied().unwrap_or(0.0)));
    let sums = threads::map(row_shares(y, 6 * d.len()), |(rows, mut y)| {
        vectorized!(simd => {
            let mut sums = [[Line::splat(0.0); 2]; 2];
            for (i, (d, r)) in d[rows.clone()].iter().zip(&r[rows.clone()]).enumerate() {
                for (p, y) in y.iter_mut().enumerate().take(L::COUNT / LANES) {
                    let d = Line::from_fn(|j| d.lanes()[p * LANES + j].into());
                    let r = Line::from_fn(|j| r.lanes()[p * LANES + j].into());
                    y[i] = factors[p].mul_add(simd, d, if add { y[i] } else { Line::splat(0.0) });
                    sums[p] = [d.mul_add(simd, d, sums[p][0]), d.mul_add(simd, r, sums[p][1])];
                }
            }
            sums
        })
    });
    (0..count)
        .map(|j| {
            [0, 1].map(|which| sums.iter().map(|sum| sum[j / LANES][which].0[j % LANES]).sum())
        })
        .collect()
}
