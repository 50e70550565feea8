//! One patch: its vectors Φ, its condition factor, and the test of its error factor (the paper's
//! section 2.2).
//!
//! A patch of any level is judged by its energies on level 0, where the elements are narrow.
//! The error factors of the levels therefore do not add up.

use nalgebra::DMatrix;

use super::energy::{Energy, PatchEnergies};
use super::patch_matrix::{PatchFactor, PatchMatrix};
use crate::api::error::Result;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;

/// Steps of inverse iteration for Φ. The test is of the Φ that results, converged or not.
const INVERSE_STEPS: usize = 4;
/// It starts from the constant vector, with this much of a random one for the other modes.
const START_NOISE: f64 = 0.1;
/// The shift of that iteration, as a share of the threshold.
const INVERSE_SHIFT: f64 = -1e-4;
/// A threshold is raised by this factor, so that round numbers do not meet round eigenvalues.
const NUDGE: f64 = 1.0 + 1.234_567e-6;
/// A union is factored, so it may have this many rows, or one in this many of a large matrix's.
const LARGEST: (usize, usize) = (2048, 32);
/// On a patch, a direction of the near-null vectors below this share of the largest is noise.
const FAINT: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Patch {
    /// The patches of the level below that it unites, ascending.
    pub(super) parts: Vec<u32>,
    /// Φ^(k) on this patch: orthonormal columns in terms of the parts' vectors.
    pub(super) coefficients: DMatrix<f64>,
    /// Its rows of level 0, ascending.
    pub(super) rows: Vec<u32>,
    /// The same vectors on those rows.
    pub(super) vectors: DMatrix<f64>,
    /// The condition factor δ.
    pub(super) delta: f64,
}

impl Patch {
    /// A row of level 0 alone.
    pub(super) fn single(a: &Csr, energy: &Energy, row: u32) -> Self {
        let PatchEnergies { interior, border } = energy.local(a, &[row]);
        let delta = border[0] + interior.iter().map(|entry| entry.2).sum::<f64>();
        let one = DMatrix::identity(1, 1);
        Self { parts: Vec::new(), coefficients: one.clone(), rows: vec![row], vectors: one, delta }
    }

    /// This patch, whose number is `part`, as a patch of the next level.
    pub(super) fn promoted(&self, part: u32) -> Self {
        let q = self.vectors.ncols();
        Self { parts: vec![part], coefficients: DMatrix::identity(q, q), ..self.clone() }
    }
}

/// Makes the patches of one level from those of the level below.
pub(super) struct PatchTest<'a> {
    pub(super) a: &'a Csr,
    pub(super) energy: &'a Energy,
    pub(super) below: &'a [Patch],
    /// q.
    pub(super) vectors: usize,
    /// 1/ε: the least energy that a unit vector orthogonal to Φ may have.
    pub(super) threshold: f64,
    /// c.
    pub(super) condition_bound: f64,
}

impl PatchTest<'_> {
    /// The union of `parts`, if its error factor ε(P) is within the target and ε(P)·δ(P) ≤ c.
    pub(super) fn admit(&self, parts: Vec<u32>) -> Result<Option<Patch>> {
        let size: usize = parts.iter().map(|&part| self.below[part as usize].rows.len()).sum();
        if size > LARGEST.0.max(self.a.rows() / LARGEST.1) {
            return Ok(None);
        }
        let (rows, local, interior) = self.assemble(&parts)?;
        // Most large unions fail here, before Φ or δ is needed.
        let Some(shifted) = interior.factorize(NUDGE * self.threshold)? else { return Ok(None) };
        if shifted.negatives() > self.vectors {
            return Ok(None);
        }
        let patch = self.complete(parts, rows, &local, &interior)?;
        let stricter = patch.delta / self.condition_bound;
        let shifted = match stricter > self.threshold {
            true => interior.factorize(NUDGE * stricter)?,
            false => Some(shifted),
        };
        let Some(shifted) = shifted.filter(|_| patch.delta.is_finite()) else { return Ok(None) };
        Ok(definite_beside(&shifted, &patch.vectors)?.then_some(patch))
    }

    /// The union of `parts`, whatever its factors.
    pub(super) fn unite(&self, parts: Vec<u32>) -> Result<Patch> {
        let (rows, local, interior) = self.assemble(&parts)?;
        self.complete(parts, rows, &local, &interior)
    }

    fn assemble(&self, parts: &[u32]) -> Result<(Vec<u32>, PatchEnergies, PatchMatrix)> {
        let mut rows: Vec<u32> =
            parts.iter().flat_map(|&part| &self.below[part as usize].rows).copied().collect();
        rows.sort_unstable();
        let local = self.energy.local(self.a, &rows);
        let interior = PatchMatrix::new(rows.len(), local.interior.iter().copied())?;
        Ok((rows, local, interior))
    }

    fn complete(
        &self,
        parts: Vec<u32>,
        rows: Vec<u32>,
        local: &PatchEnergies,
        interior: &PatchMatrix,
    ) -> Result<Patch> {
        let nested = Nested::new(self.below, &parts, &rows);
        let coefficients = match self.energy {
            Energy::Submatrix(near_null) => {
                let own = DMatrix::from_fn(rows.len(), near_null.ncols(), |i, j| {
                    near_null[(rows[i] as usize, j)]
                });
                dominant(nested.restrict(&own), self.vectors)
            }
            _ => nested.restrict(&self.lowest(rows.len(), interior)?).qr().q(),
        };
        let vectors = nested.expand(&coefficients);
        let border = (0..).zip(&local.border).map(|(at, &value)| (at, at, value));
        let closed = PatchMatrix::new(rows.len(), local.interior.iter().copied().chain(border))?;
        let delta = match closed.factorize(0.0)? {
            Some(factor) => {
                spectrum(&factor, &vectors)?.into_iter().fold(0.0, |delta: f64, value| {
                    delta.max(if value > 0.0 { value.recip() } else { f64::INFINITY })
                })
            }
            None => f64::INFINITY,
        };
        Ok(Patch { parts, coefficients, rows, vectors, delta })
    }

    /// The q lowest eigenvectors of the interior energy.
    fn lowest(&self, order: usize, interior: &PatchMatrix) -> Result<DMatrix<f64>> {
        if order <= self.vectors {
            return Ok(DMatrix::identity(order, order));
        }
        let noise = Random::new(0);
        let start =
            |i: usize, j: usize| f64::from(j == 0) + START_NOISE * noise.at(i * self.vectors + j);
        let mut x = DMatrix::from_fn(order, self.vectors, start);
        if let Some(factor) = interior.factorize(INVERSE_SHIFT * self.threshold)? {
            for _ in 0..INVERSE_STEPS {
                x = factor.solve(&x)?.qr().q();
            }
        }
        Ok(x)
    }
}

/// The eigenvalues of ΦᵀS⁻¹Φ; not numbers if the solve overflowed.
fn spectrum(factor: &PatchFactor, phi: &DMatrix<f64>) -> Result<Vec<f64>> {
    let small = phi.tr_mul(&factor.solve(phi)?);
    Ok(match small.len() > 1 && small.iter().all(|value| value.is_finite()) {
        true => small.symmetric_eigenvalues().data.into(),
        false => vec![small[0]],
    })
}

/// Whether S is positive definite on the vectors orthogonal to Φ. It is just when ΦᵀS⁻¹Φ has all
/// of the negative eigenvalues of S.
fn definite_beside(factor: &PatchFactor, phi: &DMatrix<f64>) -> Result<bool> {
    let negatives = spectrum(factor, phi)?.into_iter().filter(|&value| value < 0.0).count();
    Ok(negatives == factor.negatives())
}

/// An orthonormal basis for the strongest directions of `x`: at least one, and at most `most`.
fn dominant(x: DMatrix<f64>, most: usize) -> DMatrix<f64> {
    let (rows, size) = (x.nrows(), x.amax());
    let found =
        size.is_normal().then(|| (x / size).try_svd(true, false, f64::EPSILON, 1000)).flatten();
    let Some((Some(axes), sizes)) = found.map(|svd| (svd.u, svd.singular_values)) else {
        return DMatrix::from_element(rows, 1, (rows as f64).sqrt().recip());
    };
    let rank = sizes.iter().take(most).filter(|&&size| size >= FAINT * sizes[0]).count();
    axes.columns(0, rank).into_owned()
}

/// The vectors of a union's parts, side by side on the union's rows.
struct Nested<'a> {
    /// Each part's vectors, and the place of each of its rows.
    parts: Vec<(&'a DMatrix<f64>, Vec<usize>)>,
    rows: usize,
}

impl<'a> Nested<'a> {
    fn new(below: &'a [Patch], parts: &[u32], rows: &[u32]) -> Self {
        let placed = |&part: &u32| {
            let Patch { vectors, rows: own, .. } = &below[part as usize];
            (vectors, own.iter().map(|row| rows.partition_point(|other| other < row)).collect())
        };
        Self { parts: parts.iter().map(placed).collect(), rows: rows.len() }
    }

    /// Each vector as its entries and their places.
    fn columns(&self) -> impl Iterator<Item = (&[f64], &[usize])> {
        self.parts.iter().flat_map(|(vectors, places)| {
            vectors.as_slice().chunks(places.len()).map(move |column| (column, &places[..]))
        })
    }

    fn restrict(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        let columns: Vec<_> = self.columns().collect();
        DMatrix::from_fn(columns.len(), x.ncols(), |c, j| {
            columns[c].0.iter().zip(columns[c].1).map(|(value, &at)| value * x[(at, j)]).sum()
        })
    }

    fn expand(&self, coefficients: &DMatrix<f64>) -> DMatrix<f64> {
        let mut x = DMatrix::zeros(self.rows, coefficients.ncols());
        for (c, (column, places)) in self.columns().enumerate() {
            for (value, &at) in column.iter().zip(places) {
                (0..x.ncols()).for_each(|j| x[(at, j)] += value * coefficients[(c, j)]);
            }
        }
        x
    }
}
