//! Φ, which holds the near-null vectors patch by patch, and Ψ, which is Φ with less energy.

use nalgebra::{SMatrix, SVector};

use super::near_null::NearNull;
use super::partition::Patches;
use crate::api::error::Result;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::simd::LANES;

/// The Jacobi damping that best smooths a Laplacian's patch functions.
const DAMPING: f64 = 2.0 / 3.0;
/// Entries of Ψ below this share of their row's largest are dropped, and the row is rescaled.
const NEGLIGIBLE: f64 = 0.08;
/// Vectors on a patch at most: the rigid motions of a solid.
const MOST_VECTORS: usize = 6;
/// A direction of the smooth vectors counts on a patch from this share of the largest's energy.
const PRESENT: f64 = 1e-4;
/// Ψ stays Φ if the next level would have this many times the entries of this one, as on graphs
/// with hubs. One in `SAMPLE` of its rows is computed to find out.
const MOST_FILL: usize = 2;
const SAMPLE: usize = 61;

/// Φ with orthonormal columns, and the near-null vectors in its coordinates.
pub(super) fn phi(patches: &Patches, near_null: &NearNull) -> Result<(Csr, NearNull)> {
    match near_null {
        NearNull::Positive(z) => {
            let mut norms = vec![0.0; patches.count];
            (0..z.len()).for_each(|i| {
                patches.of(i).into_iter().for_each(|patch| norms[patch] += z[i] * z[i])
            });
            norms.iter_mut().for_each(|norm| *norm = f64::sqrt(*norm));
            let phi = Csr::from_rows(z.len(), patches.count, z.len(), |i, row| {
                row.extend(patches.of(i).map(|patch| (patch as u32, z[i] / norms[patch])));
            })?;
            Ok((phi, NearNull::Positive(norms)))
        }
        NearNull::Smooth(vectors) => principal_directions(patches, vectors),
    }
}

fn principal_directions(patches: &Patches, vectors: &Block) -> Result<(Csr, NearNull)> {
    let n = vectors.rows();
    let row = |i: usize| SVector::<f64, LANES>::from(vectors[0][i].0);
    let mut grams = vec![(0, SMatrix::<f64, LANES, LANES>::zeros()); patches.count];
    for (i, patch) in (0..n).filter_map(|i| Some((i, patches.of(i)?))) {
        grams[patch] = (grams[patch].0 + 1, grams[patch].1 + row(i) * row(i).transpose());
    }
    // Each column of Φ is the vectors times an axis, over its singular value.
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for (size, gram) in grams {
        let eigen = gram.symmetric_eigen();
        let mut order: Vec<usize> = (0..LANES)
            .filter(|&j| eigen.eigenvalues[j] > PRESENT * eigen.eigenvalues.max().max(0.0))
            .collect();
        order.sort_by(|&i, &j| eigen.eigenvalues[j].total_cmp(&eigen.eigenvalues[i]));
        let kept = order.into_iter().take((size / 3usize).clamp(1, MOST_VECTORS));
        columns.extend(
            kept.map(|j| (eigen.eigenvalues[j].sqrt(), eigen.eigenvectors.column(j).into_owned())),
        );
        starts.push(columns.len());
    }
    let phi = Csr::from_rows(n, columns.len(), MOST_VECTORS * n, |i, entries| {
        let own = patches.of(i).map_or(0..0, |patch| starts[patch]..starts[patch + 1]);
        entries.extend(own.map(|c| (c as u32, row(i).dot(&columns[c].1) / columns[c].0)));
    })?;
    let coarse = Block::from_fn(columns.len(), LANES, |c, j| columns[c].0 * columns[c].1[j])?;
    Ok((phi, NearNull::Smooth(coarse)))
}

/// One damped Jacobi step on each column of Φ.
pub(super) fn psi(a: &Csr, strong: &Csr, phi: Csr, near_null: &NearNull) -> Result<Csr> {
    let psi = match near_null {
        NearNull::Positive(z) => averaged(strong, &phi, z)?,
        NearNull::Smooth(_) => {
            // Absolute row sums bound the spectrum by 1, which for systems is about twice too high.
            let sums: Vec<f64> =
                (0..a.rows()).map(|i| a.absolute_row_sum(i).max(f64::MIN_POSITIVE)).collect();
            let step = a.map(|i, j, value| f64::from(i == j) - 2.0 * value / sums[i])?;
            step.times(&phi)?
        }
    };
    let sampled = |i: usize, row: &mut Vec<(u32, f64)>| {
        row.extend(
            psi.entries(i)
                .filter(|entry| entry.0 % SAMPLE == 0)
                .map(|(j, value)| (j as u32, value)),
        );
    };
    let sample =
        Csr::from_rows(psi.rows(), psi.cols(), psi.nnz() / SAMPLE, sampled)?.transpose()?;
    let entries = SAMPLE * sample.times(a)?.times(&psi)?.nnz();
    Ok(if entries > MOST_FILL * a.nnz() { phi } else { psi })
}

/// The step on the strong part of a Laplacian-like matrix: each row becomes a mean of its own and
/// its neighbours' patch functions, with weights that sum to 1, so `z` is kept exactly.
fn averaged(strong: &Csr, phi: &Csr, z: &[f64]) -> Result<Csr> {
    Csr::from_rows(phi.rows(), phi.cols(), 4 * phi.rows(), |i, row| {
        let total: f64 = strong.row(i).1.iter().sum();
        let shares = strong
            .entries(i)
            .map(|(j, weight)| (j, DAMPING * weight / total))
            .chain([(i, 1.0 - DAMPING)]);
        // (patch, share, the patch function over z)
        let mut parts: Vec<(usize, f64, f64)> = shares
            .flat_map(|(j, share)| {
                phi.entries(j).map(move |(patch, value)| (patch, share, value / z[j]))
            })
            .collect();
        parts.sort_unstable_by_key(|part| part.0);
        parts.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 += next.1;
                true
            }
        });
        let least = NEGLIGIBLE * parts.iter().fold(0.0, |most: f64, part| most.max(part.1));
        parts.retain(|part| part.1 >= least);
        let kept: f64 = parts.iter().map(|part| part.1).sum();
        row.extend(
            parts.iter().map(|&(patch, share, level)| (patch as u32, share / kept * level * z[i])),
        );
    })
}
