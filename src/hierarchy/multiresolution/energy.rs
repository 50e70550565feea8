//! Energy elements, and the interior and closed energies of a set of rows (the paper's section 2.1).

use nalgebra::DMatrix;

use super::Fine;
use crate::api::error::Result;
use crate::iterations::linear_solve::{LinearSolver, Norm, Stop, jacobi, panel};
use crate::kernels::csr::Csr;
use crate::problem::elements::Placed;

/// Of a diagonal entry, this much is the rounding of a row sum.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// The search for a scaling gives up after this many steps of conjugate gradients.
const SCALING_STEPS: usize = 20_000;
/// A pivot below this share of its diagonal entry belongs to a zero mode of an element.
const ZERO_PIVOT: f64 = 1e-10;

/// How a matrix is a sum of local, positive semidefinite parts.
pub(crate) enum Energy {
    /// With its columns scaled by this positive vector the matrix is diagonally dominant: it is a
    /// 2 × 2 element for each pair of mirrored entries, plus a diagonal.
    Edges(Vec<f64>),
    /// The caller's elements, and a bound on what the shift adds to them.
    Elements(Placed, f64),
    /// No such sum is known. The principal submatrix stands in for the interior energy, which it
    /// overstates, and Φ is taken from these vectors of low energy.
    Submatrix(DMatrix<f64>),
}

/// The energies of a set of rows, in its own numbering.
pub(super) struct PatchEnergies {
    /// The interior energy: row, column and value, in both triangles. Duplicates add up.
    pub(super) interior: Vec<(u32, u32, f64)>,
    /// What the closed energy has on its diagonal beyond that.
    pub(super) border: Vec<f64>,
}

impl Energy {
    /// The edge elements of the matrix, if any scaling makes it diagonally dominant.
    pub(crate) fn edges(fine: &Fine) -> Result<Option<Self>> {
        let a = &fine.a;
        let comparison = a.map(|i, j, value| if i == j { value } else { -value.abs() })?;
        let dominates = |z: &[f64]| {
            (0..a.rows()).all(|i| {
                let slack: f64 = comparison.entries(i).map(|(j, value)| value * z[j]).sum();
                z[i] > 0.0 && slack >= -ROUNDING * a.get(i, i) * z[i]
            })
        };
        if dominates(&fine.roots) {
            return Ok(Some(Self::Edges(fine.roots.clone())));
        }
        // Such a scaling exists just when the comparison matrix C is definite. Then z = C⁻¹·1 is
        // one, and so is any z whose residual is below 1 in every row.
        let (mut ones, mut z) = (panel(a.rows())?, panel(a.rows())?);
        ones.set_each(|_, j| f64::from(j == 0));
        let stop = Stop::absolute(Norm::Residual, [0.5; _], SCALING_STEPS);
        LinearSolver::new(a.rows())?.solve(&comparison, jacobi(a), &ones, &mut z, stop)?;
        let z: Vec<f64> = z.iter().map(|line| line.0[0]).collect();
        Ok(dominates(&z).then_some(Self::Edges(z)))
    }

    /// The energies of `rows`, which ascend.
    pub(super) fn local(&self, a: &Csr, rows: &[u32]) -> PatchEnergies {
        let mut local = PatchEnergies { interior: Vec::new(), border: vec![0.0; rows.len()] };
        match self {
            Self::Edges(z) => local.add_rows(a, rows, |i, j| z[j] / z[i], 1.0),
            Self::Submatrix(_) => local.add_rows(a, rows, |_, _| 1.0, 0.0),
            Self::Elements(elements, shifted) => {
                local.border.fill(*shifted);
                elements
                    .touching(rows)
                    .for_each(|(own, values)| local.add_element(rows, own, values));
            }
        }
        // An interior energy is often singular, and rounding must not make it indefinite.
        let guard =
            |(at, &row): (u32, &u32)| (at, at, ROUNDING * a.get(row as usize, row as usize));
        local.interior.extend((0..).zip(rows).map(guard));
        local
    }
}

impl PatchEnergies {
    /// The principal submatrix, less `removed` times the cut edges' part of its diagonal. The
    /// closed energy has that part twice.
    fn add_rows(
        &mut self,
        a: &Csr,
        rows: &[u32],
        ratio: impl Fn(usize, usize) -> f64,
        removed: f64,
    ) {
        for (at, &row) in (0..).zip(rows) {
            let mut cut = 0.0;
            for (j, value) in a.entries(row as usize) {
                match rows.binary_search(&(j as u32)) {
                    Ok(other) => self.interior.push((at, other as u32, value)),
                    Err(_) => cut += value.abs() * ratio(row as usize, j),
                }
            }
            self.interior.push((at, at, -removed * cut));
            self.border[at as usize] = (1.0 + removed) * cut;
        }
    }

    /// An element that crosses the border counts with its least energy over the outer rows, times
    /// the share of its rows that are inside. The shares of all patches sum to 1, so the interior
    /// energies still sum to at most A, and a patch too small to hold an element has some.
    fn add_element(&mut self, rows: &[u32], own: &[u32], values: &[f64]) {
        let m = own.len();
        let places: Vec<Option<usize>> =
            own.iter().map(|row| rows.binary_search(row).ok()).collect();
        let inside = || (0..m).filter_map(|e| places[e].map(|at| (e, at)));
        let mut reduced = values.to_vec();
        for outer in (0..m).filter(|&e| places[e].is_none()) {
            let pivot = reduced[outer * m..][..m].to_vec();
            if pivot[outer] > ZERO_PIVOT * values[outer * m + outer] {
                for (row, &entry) in reduced.chunks_mut(m).zip(&pivot) {
                    let factor = entry / pivot[outer];
                    row.iter_mut().zip(&pivot).for_each(|(value, p)| *value -= factor * p);
                }
            }
        }
        let share = inside().count() as f64 / m as f64;
        for (e, at) in inside() {
            let entry =
                |(f, other): (usize, usize)| (at as u32, other as u32, share * reduced[e * m + f]);
            self.interior.extend(inside().map(entry));
            if share < 1.0 {
                self.border[at] +=
                    values[e * m..][..m].iter().map(|value| value.abs()).sum::<f64>();
            }
        }
    }
}
