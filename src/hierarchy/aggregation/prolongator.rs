//! The tentative prolongator Φ, which holds the near-null vectors aggregate by aggregate, and the
//! smoothed one Ψ, which is Φ after a Jacobi step (Vaněk, Mandel and Brezina 1996).

use nalgebra::{DMatrix, DVector};

use super::near_null::{NearNull, Source};
use super::partition::Partition;
use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;

/// The Jacobi damping that best smooths a Laplacian's piecewise constants.
const DAMPING: f64 = 2.0 / 3.0;
/// The same over absolute row sums, which for systems overstate the spectrum about twice.
const DAMPING_IN_SYSTEMS: f64 = 2.0;
/// Entries of Ψ below this share of their row's largest are dropped, and the row is rescaled.
const NEGLIGIBLE: f64 = 0.08;
/// Smoothed random vectors give an aggregate at most the six rigid motions of a solid, one for
/// every three rows, and only directions with this share of the largest's square.
const MAX_VECTORS: usize = 6;
const ROWS_PER_VECTOR: usize = 3;
const PRESENT: f64 = 1e-4;
/// A direction of given vectors is lost only to the rounding of their Gram matrix.
const INDEPENDENT: f64 = 1e-13;
/// Ψ stays Φ if the next level would have this many times the entries of this one, as on graphs
/// with hubs. One in `SAMPLE` of its rows is computed to find out.
const MAX_FILL: usize = 2;
const SAMPLE: usize = 61;

/// Φ, from the singular vectors of the near-null vectors on each aggregate, and those vectors in
/// its coordinates.
pub(super) fn tentative(partition: &Partition, near_null: &NearNull) -> Result<(Csr, NearNull)> {
    let (NearNull { source, vectors }, n) = (near_null, partition.rows());
    let q = vectors.len();
    ensure_room(16 * q * q * partition.count)?;
    let (mut grams, mut sizes) = (vec![0.0; q * q * partition.count], vec![0; partition.count]);
    for (i, aggregate) in (0..n).filter_map(|i| Some((i, partition.of(i)?))) {
        sizes[aggregate] += 1;
        for (column, y) in grams[q * q * aggregate..].chunks_mut(q).zip(vectors) {
            column.iter_mut().zip(vectors).for_each(|(sum, x)| *sum += x[i] * y[i]);
        }
    }
    // Each column of Φ is the vectors times an axis, over its singular value.
    let (mut starts, mut axes): (_, Vec<(f64, DVector<f64>)>) = (vec![0], Vec::new());
    for (gram, size) in grams.chunks(q * q).zip(sizes) {
        let (least, most) = match source {
            Source::Smoothed => (PRESENT, (size / ROWS_PER_VECTOR).clamp(1, MAX_VECTORS)),
            Source::Positive | Source::Given => (INDEPENDENT, size),
        };
        let eigen = DMatrix::from_column_slice(q, q, gram).symmetric_eigen();
        let squares = &eigen.eigenvalues;
        let mut order: Vec<usize> =
            (0..q).filter(|&j| squares[j] > least * squares.amax()).collect();
        order.sort_by(|&i, &j| squares[j].total_cmp(&squares[i]));
        let kept = order.into_iter().take(most);
        axes.extend(kept.map(|j| (squares[j].sqrt(), eigen.eigenvectors.column(j).into_owned())));
        starts.push(axes.len());
    }
    let phi = Csr::from_rows(n, axes.len(), q * n, |i, row| {
        for c in partition.of(i).map_or(0..0, |at| starts[at]..starts[at + 1]) {
            let along: f64 = vectors.iter().zip(&axes[c].1).map(|(x, part)| x[i] * part).sum();
            row.push((c as u32, along / axes[c].0));
        }
    })?;
    let coarse = |j: usize| axes.iter().map(|(size, axis)| size * axis[j]).collect();
    Ok((phi, NearNull { source: *source, vectors: (0..q).map(coarse).collect() }))
}

/// Ψ. A matrix like a Laplacian comes with its strong connections and its positive vector.
pub(super) fn smoothed(a: &Csr, laplacian: Option<(&Csr, &[f64])>, phi: Csr) -> Result<Csr> {
    let psi = match laplacian {
        Some((strong, z)) => averaged(strong, &phi, z)?,
        None => {
            let sum = |i: usize| a.absolute_row_sum(i).max(f64::MIN_POSITIVE);
            let weights: Vec<f64> = (0..a.rows()).map(|i| DAMPING_IN_SYSTEMS / sum(i)).collect();
            a.map(|i, j, value| f64::from(i == j) - weights[i] * value)?.times(&phi)?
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
    Ok(if entries > MAX_FILL * a.nnz() { phi } else { psi })
}

/// The step on the strong part of a Laplacian-like matrix: each row becomes a mean of its own and
/// its neighbours' columns of Φ, with weights that sum to 1, so `z` is kept exactly.
fn averaged(strong: &Csr, phi: &Csr, z: &[f64]) -> Result<Csr> {
    Csr::from_rows(phi.rows(), phi.cols(), 4 * phi.rows(), |i, row| {
        let total: f64 = strong.row(i).1.iter().sum();
        let shares = strong
            .entries(i)
            .map(|(j, weight)| (j, DAMPING * weight / total))
            .chain([(i, 1.0 - DAMPING)]);
        // (aggregate, share, its column over z)
        let mut parts: Vec<(usize, f64, f64)> = shares
            .flat_map(|(j, share)| {
                phi.entries(j).map(move |(aggregate, value)| (aggregate, share, value / z[j]))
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
            parts
                .iter()
                .map(|&(aggregate, share, level)| (aggregate as u32, share / kept * level * z[i])),
        );
    })
}
