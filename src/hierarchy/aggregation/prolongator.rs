//! The tentative prolongator Φ, which holds the near-null vectors aggregate by aggregate, and the
//! smoothed one Ψ, which is Φ after a Jacobi step (Vaněk, Mandel and Brezina 1996).

use nalgebra::{DMatrix, DVector};

use super::near_null::{NearNull, Source};
use super::partition::Partition;
use crate::api::error::Result;
use crate::kernels::accumulator::triple_product;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::Nodes;
use crate::kernels::threads;

/// The Jacobi damping that best smooths a Laplacian's piecewise constants.
const DAMPING: f64 = 2.0 / 3.0;
/// The same over absolute row sums, which for systems overstate the spectrum about twice.
const DAMPING_IN_SYSTEMS: f64 = 2.0;
/// Test vectors fill an aggregate up to one vector for so many rows, and only with directions that
/// have this share of their squares.
const ROWS_PER_VECTOR: usize = 3;
const PRESENT: f64 = 1e-5;
/// An exact vector is dependent on an aggregate if this share of its norm is left.
const INDEPENDENT: f64 = 1e-7;
/// Ψ stays Φ if the next level would have this many times the entries of this one, as on graphs
/// with hubs. One in `SAMPLE` of its rows is computed to find out.
const MAX_FILL: usize = 2;
const SAMPLE: usize = 61;

/// Φ for a positive vector `z`, and that vector in its coordinates.
pub(super) fn piecewise(partition: &Partition, z: &[f64]) -> Result<(Csr, NearNull)> {
    let (n, mut norms) = (partition.rows(), vec![0.0; partition.count]);
    (0..n).for_each(|i| partition.of(i).into_iter().for_each(|at| norms[at] += z[i] * z[i]));
    norms.iter_mut().for_each(|square| *square = square.sqrt());
    let phi = Csr::from_rows(n, partition.count, n, |i, row| {
        row.extend(partition.of(i).map(|at| (at as u32, z[i] / norms[at])));
    })?;
    Ok((phi, NearNull { source: Source::Positive, vectors: vec![norms] }))
}

/// A system's diagonal, and how it stands to the rest of each row.
pub(super) struct Diagonal {
    pub(super) roots: Vec<f64>,
    /// The absolute row sums of the matrix when it is scaled to a unit diagonal, less that 1.
    couplings: Vec<f64>,
}

impl Diagonal {
    /// Of the `matrix` whose diagonal has these `roots`.
    pub(super) fn new(matrix: &Csr, roots: Vec<f64>) -> Self {
        let couplings = matrix.per_row(|i| {
            let others = matrix.entries(i).filter(|entry| entry.0 != i);
            others.map(|(j, value)| value.abs() / roots[j]).sum::<f64>() / roots[i]
        });
        Self { roots, couplings }
    }
}

/// Φ for a system, orthonormal in its diagonal, and the near-null vectors in its coordinates.
pub(super) fn tentative(
    partition: &Partition,
    near_null: &NearNull,
    diagonal: &Diagonal,
) -> Result<(Csr, NearNull)> {
    let (&NearNull { source, ref vectors }, members) = (near_null, partition.members()?);
    let Source::System { exact, most } = source else { unreachable!("it is a system") };
    ensure_room(8 * most * (partition.rows() + vectors.len() * partition.count))?;
    let local = |aggregate: usize| {
        let rows = members.row(aggregate).0;
        let entry =
            |r: usize, j: usize| diagonal.roots[rows[r] as usize] * vectors[j][rows[r] as usize];
        let z = DMatrix::from_fn(rows.len(), vectors.len(), entry);
        let basis = local_basis(z.clone(), exact, most.min(rows.len() / ROWS_PER_VECTOR).max(1));
        let coordinates = basis.tr_mul(&z);
        (basis, coordinates)
    };
    let shares = threads::shares(partition.count, partition.rows() * vectors.len(), 1);
    let pieces = threads::map(shares, |share| share.map(local).collect::<Vec<_>>());
    let (mut locals, mut count) = (Vec::new(), 0);
    for (basis, coordinates) in pieces.iter().flatten() {
        locals.push((count, basis, coordinates));
        count += basis.ncols();
    }
    let phi = Csr::from_rows(partition.rows(), count, most * partition.rows(), |i, row| {
        if let Some(aggregate) = partition.of(i) {
            let (first, basis, _) = locals[aggregate];
            let r = members.row(aggregate).0.partition_point(|&other| (other as usize) < i);
            row.extend((first as u32..).zip(basis.row(r).iter().map(|x| x / diagonal.roots[i])));
        }
    })?;
    let coarse = |j: usize| {
        locals.iter().flat_map(|(.., all)| (0..all.nrows()).map(move |c| all[(c, j)])).collect()
    };
    Ok((phi, NearNull { source, vectors: (0..vectors.len()).map(coarse).collect() }))
}

/// An orthonormal basis of the first `exact` columns of `z`, by Gram-Schmidt. The singular vectors
/// of what that leaves of the others fill it up to `most` columns.
fn local_basis(mut z: DMatrix<f64>, exact: usize, most: usize) -> DMatrix<f64> {
    let (count, mut basis) = (z.ncols(), Vec::<DVector<f64>>::new());
    let norms: Vec<f64> = z.column_iter().map(|column| column.norm()).collect();
    for (j, whole) in norms.iter().enumerate().take(exact) {
        let norm = z.column(j).norm();
        if norm > INDEPENDENT * whole {
            let axis = z.column(j) / norm;
            for mut later in z.column_iter_mut().skip(j + 1) {
                later.axpy(-axis.dot(&later), &axis, 1.0);
            }
            basis.push(axis);
        }
    }
    let (tests, all) =
        (z.columns(exact, count - exact), norms[exact..].iter().map(|x| x * x).sum());
    if basis.len() < most && f64::is_normal(all) {
        let eigen = (tests.tr_mul(&tests) / all).symmetric_eigen();
        let squares = &eigen.eigenvalues;
        let mut order: Vec<usize> = (0..count - exact).filter(|&j| squares[j] > PRESENT).collect();
        order.sort_by(|&i, &j| squares[j].total_cmp(&squares[i]));
        order.truncate(most - basis.len());
        basis.extend(order.into_iter().map(|j| (tests * eigen.eigenvectors.column(j)).normalize()));
    }
    DMatrix::from_fn(z.nrows(), basis.len(), |i, j| basis[j][i])
}

/// Ψ for a matrix like a Laplacian, from its strong connections and its positive vector.
pub(super) fn of_laplacian(a: &Csr, strong: &Csr, z: &[f64], phi: Csr) -> Result<Csr> {
    unless_dense(a, averaged(strong, &phi, z)?, phi)
}

/// Ψ = Φ − ω·W·A·Φ for a system, with W the inverse absolute row sums. The rows of a node get one
/// pattern, and ghosts keep their rows of Φ.
pub(super) fn of_system(a: &Csr, nodes: &Nodes, diagonal: &Diagonal, phi: Csr) -> Result<Csr> {
    let node_of = nodes.of_rows();
    let weights = Csr::from_rows(a.rows(), a.rows(), 3 * a.rows(), |i, row| {
        let weight =
            -DAMPING_IN_SYSTEMS / (diagonal.roots[i].powi(2) * (1.0 + diagonal.couplings[i]));
        let own = node_of.get(i).map_or(0..0, |&node| nodes.rows(node as usize));
        row.extend(own.map(|j| (j as u32, if i == j { weight } else { 0.0 })));
    })?;
    unless_dense(a, triple_product(&weights, a, &phi)?.add_scaled(1.0, &phi)?, phi)
}

fn unless_dense(a: &Csr, psi: Csr, phi: Csr) -> Result<Csr> {
    let sampled = |i: usize, row: &mut Vec<(u32, f64)>| {
        row.extend(
            psi.entries(i)
                .filter(|entry| entry.0 % SAMPLE == 0)
                .map(|(j, value)| (j as u32, value)),
        );
    };
    let sample =
        Csr::from_rows(psi.rows(), psi.cols(), psi.nnz() / SAMPLE, sampled)?.transpose()?;
    let entries = SAMPLE * triple_product(&sample, a, &psi)?.nnz();
    Ok(if entries > MAX_FILL * a.nnz() { phi } else { psi })
}

/// The step on the strong part of a Laplacian-like matrix: each row becomes a mean of its own and
/// its neighbours' columns of Φ, with weights that sum to 1, so `z` is kept exactly.
fn averaged(strong: &Csr, phi: &Csr, z: &[f64]) -> Result<Csr> {
    Csr::from_rows(phi.rows(), phi.cols(), 4 * phi.rows(), |i, row| {
        let total: f64 = strong.row(i).1.iter().sum();
        let shares = strong.entries(i).map(|(j, weight)| (j, DAMPING * weight / total));
        let shares = shares.chain([(i, 1.0 - DAMPING)]).filter(|&(j, _)| !phi.row(j).0.is_empty());
        let sum: f64 = shares.clone().map(|(_, share)| share).sum();
        for (j, share) in shares {
            row.extend(
                phi.entries(j).map(|(at, value)| (at as u32, share / sum * (value / z[j]) * z[i])),
            );
        }
    })
}
