//! The sums over rows from which the convergence test takes its norms.

use std::ops::Range;

use pulp::Simd;

use super::RowSizes;
use crate::kernels::simd::{LANES, Line};

/// The sums that a column needs.
pub(super) const SUMS: usize = 12;
/// Rows that stay in the first-level cache while their lanes are summed a register at a time.
pub(super) const SEGMENT: usize = 96;

/// Adds some `rows` of x, its residual and M·x. For each column, `inverse` is 1/Λ and `shares` is |λ|/Λ.
#[inline(always)]
pub(super) fn add_sums<S: Simd>(
    simd: S,
    totals: &mut [Line; SUMS],
    RowSizes { stiffness, mass, units, .. }: &RowSizes,
    rows: Range<usize>,
    [x, r, mx]: [&[Line]; 3],
    [inverse, shares]: [&Line; 2],
) {
    for part in 0..LANES / S::F64_LANES {
        macro_rules! register {
            ($line:expr) => {
                S::as_simd_f64s(&$line.0).0[part]
            };
        }
        let (inverse, shares) = (register!(inverse), register!(shares));
        let mut sums = [simd.splat_f64s(0.0); SUMS];
        for i in rows.clone() {
            let (x, r, mx) = (register!(x[i]), register!(r[i]), register!(mx[i]));
            let (unit, per_unit) = units.get(i).map_or((1.0, 1.0), |&unit| (unit, unit.recip()));
            let (unit, per_unit) = (simd.splat_f64s(unit), simd.splat_f64s(per_unit));
            let per_mass = simd.splat_f64s(mass[i].max(f64::MIN_POSITIVE).recip());
            let (a, m) =
                (simd.mul_f64s(simd.splat_f64s(stiffness[i]), inverse), simd.splat_f64s(mass[i]));
            let weight = simd.div_f64s(simd.splat_f64s(1.0), simd.add_f64s(m, a));
            let scaled = simd.mul_f64s(r, inverse);
            let product = simd.mul_f64s(simd.mul_add_e_f64s(shares, m, a), x);
            let own =
                [simd.mul_f64s(x, unit), simd.mul_f64s(mx, per_unit), simd.mul_f64s(r, per_unit)];
            let factors = [
                (x, x),
                (r, r),
                (own[0], own[0]),
                (own[1], own[1]),
                (own[2], own[2]),
                (simd.mul_f64s(per_mass, scaled), scaled),
                (simd.mul_f64s(weight, scaled), scaled),
                (simd.mul_f64s(weight, mx), mx),
                (simd.mul_f64s(weight, product), product),
                (product, x),
                (x, mx),
                (x, r),
            ];
            for at in 0..SUMS {
                sums[at] = simd.mul_add_e_f64s(factors[at].0, factors[at].1, sums[at]);
            }
        }
        for (total, sum) in totals.iter_mut().zip(sums) {
            let total = &mut S::as_mut_simd_f64s(&mut total.0).0[part];
            *total = simd.add_f64s(*total, sum);
        }
    }
}
