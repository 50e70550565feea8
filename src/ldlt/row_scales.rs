//! The scale of each row of A − σM, against which pivots are chosen and growth is measured.
//!
//! Each matrix gets scales d with |entry (i, j)| ≤ √(dᵢdⱼ), and those of A − σM are A's plus |σ|
//! times M's. For a semidefinite matrix they are its diagonal. Otherwise the diagonal is raised
//! where an entry exceeds it, in the manner of Bunch, "Equilibration of symmetric matrices in the
//! max-norm" (1971), and Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in
//! matrices" (2001). Which of an entry's two rows to raise is decided by the other matrix's
//! diagonal, which carries the rows' units. So the pencil (DAD, DMD) gets the scales D²d.

use super::lower::{Lower, Term};
use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;

/// Rows with no diagonal entry in either matrix take their scale from their neighbours', through
/// so many layers. Along a longer path scales could drift geometrically, so the rows beyond keep
/// the units that they came in.
const LAYERS: u8 = 4;

/// The scales of the rows of A and of M, in elimination order.
pub(super) struct RowScales([Vec<f64>; 2]);

impl RowScales {
    pub(super) fn new(lower: &Lower) -> Result<Self> {
        ensure_room(40 * lower.order())?;
        let [a, mass] = [Term::A, Term::Mass].map(|term| Entries { lower, term });
        let of_a = a.dominating_roots(&mass.diagonal_roots());
        let of_mass = mass.dominating_roots(&of_a);
        Ok(Self([of_a, of_mass].map(|roots| roots.into_iter().map(|root| root * root).collect())))
    }

    /// The scale of row `i` of A − `shift`·M, which is zero only for an empty row.
    pub(super) fn at(&self, i: usize, shift: f64) -> f64 {
        self.0[0][i] + shift.abs() * self.0[1][i]
    }
}

/// One matrix of the pencil. Its scales are held as square roots, so that no product overflows.
#[derive(Clone, Copy)]
struct Entries<'a> {
    lower: &'a Lower,
    term: Term,
}

impl Entries<'_> {
    fn diagonal_roots(self) -> Vec<f64> {
        (0..self.lower.order()).map(|j| self.lower.term(j, self.term).1[0].abs().sqrt()).collect()
    }

    /// Calls `visit(i, j, size)` with each entry below the diagonal that is not zero.
    fn for_each(self, mut visit: impl FnMut(usize, usize, f64)) {
        for j in 0..self.lower.order() {
            let (rows, values) = self.lower.term(j, self.term);
            for (&i, value) in rows.iter().zip(values).skip(1).filter(|entry| *entry.1 != 0.0) {
                visit(i as usize, j, value.abs());
            }
        }
    }

    /// The roots of the scales, given those of the other matrix as `units`.
    fn dominating_roots(self, units: &[f64]) -> Vec<f64> {
        let diagonal = self.diagonal_roots();
        let (mut roots, mut settled) = (diagonal.clone(), true);
        // Two rows that have units both rise to the least multiple of them that is enough.
        self.for_each(|i, j, size| {
            if size > diagonal[i] * diagonal[j] {
                if units[i] == 0.0 || units[j] == 0.0 {
                    settled = false;
                    return;
                }
                let both = (size / units[i] / units[j]).sqrt();
                let one = size / (diagonal[j] * units[i]).max(diagonal[i] * units[j]);
                let multiple = both.min(one);
                roots[i] = roots[i].max(multiple * units[i]);
                roots[j] = roots[j].max(multiple * units[j]);
            }
        });
        if !settled {
            self.settle_rows_without_units(units, &mut roots);
        }
        roots
    }

    /// A row gives way to those of an earlier layer: first come the rows with a scale and a unit,
    /// then those with only a scale, then their neighbours, such as Lagrange multipliers.
    fn settle_rows_without_units(self, units: &[f64], roots: &mut [f64]) {
        let layer = |(&root, &unit)| if root > 0.0 { u8::from(unit == 0.0) } else { LAYERS };
        let mut layers: Vec<u8> = roots.iter().zip(units).map(layer).collect();
        for layer in 0..LAYERS {
            self.balance(roots, |i| layers[i] == layer);
            self.for_each(|i, j, size| {
                let (early, late) = if layers[i] < layers[j] { (i, j) } else { (j, i) };
                if layers[early] == layer && layers[late] > layer {
                    roots[late] = roots[late].max(size / roots[early]);
                    layers[late] = layers[late].min(layer.max(1) + 1);
                }
            });
        }
        self.for_each(|i, j, size| {
            if layers[i] == LAYERS && layers[j] == LAYERS {
                roots[i] = roots[i].max(size.sqrt());
                roots[j] = roots[j].max(size.sqrt());
            }
        });
    }

    /// Where an entry between two `peers` exceeds their scales, raises both by the same factor.
    fn balance(self, roots: &mut [f64], peers: impl Fn(usize) -> bool) {
        let mut excess = vec![1.0f64; roots.len()];
        self.for_each(|i, j, size| {
            if peers(i) && peers(j) {
                let ratio = size / roots[i] / roots[j];
                (excess[i], excess[j]) = (excess[i].max(ratio), excess[j].max(ratio));
            }
        });
        roots.iter_mut().zip(excess).for_each(|(root, excess)| *root *= excess.sqrt());
    }
}
