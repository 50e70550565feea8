//! The size of each row of A and of M, in a form that a change of units leaves alone.
//!
//! Under (A, M) → (D A D, D M D) both sizes of row i are multiplied by Dᵢ², so their ratio ρᵢ is a
//! property of the problem: about the Rayleigh quotient of the i-th unit vector.

use crate::api::error::Result;
use crate::distributed::HaloExchange;
use crate::kernels::csr::Csr;
use crate::kernels::threads;
use crate::operator::Space;
use crate::operator::task::run_now;

/// The binary exponents of a double.
const EXPONENTS: usize = 2048;
/// The floors allow for 100 roundings in a row of a product. A longer row can have more.
const ORDINARY_LENGTH: f64 = 100.0;

/// How many of some sizes, over all ranks, have each binary exponent. Zeros count under the first.
pub(crate) struct Histogram(Vec<f64>);

impl Histogram {
    pub(crate) async fn of(sizes: impl Iterator<Item = f64>, space: &Space<'_>) -> Result<Self> {
        let mut counts = vec![0.0; EXPONENTS];
        sizes.for_each(|size| {
            counts[(size.abs().min(f64::MAX / 4.0).to_bits() >> 52) as usize] += 1.0
        });
        space.sum(&mut counts).await.map(|()| Self(counts))
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().sum::<f64>() as usize
    }

    pub(crate) fn zeros(&self) -> usize {
        self.0[0] as usize
    }

    /// The power of two just above the `rank`-th smallest size, counting from 1, or above the
    /// nearest in rank that exists and is not zero.
    pub(crate) fn above(&self, rank: usize) -> Option<f64> {
        let (mut seen, mut found) = (self.0[0], None);
        for (exponent, &count) in (1u64..).zip(&self.0[1..]).filter(|bin| *bin.1 > 0.0) {
            (seen, found) = (seen + count, Some(f64::from_bits((exponent + 1) << 52)));
            if seen >= rank as f64 {
                break;
            }
        }
        found
    }

    /// The same for the least and the largest size that is not zero; 1 if all are.
    pub(crate) fn range(&self) -> [f64; 2] {
        [1, usize::MAX].map(|rank| self.above(rank).unwrap_or(1.0))
    }

    /// How many sizes are below about `limit`.
    pub(crate) fn count_below(&self, limit: f64) -> usize {
        self.0.iter().take((limit.to_bits() >> 52) as usize).sum::<f64>() as usize
    }
}

/// For the rows held here.
pub(crate) struct RowSizes {
    /// aᵢ: the 2-norm of row i of A, in that row's own units. It is |Aᵢᵢ| to a small factor if A is
    /// semidefinite.
    pub(crate) stiffness: Vec<f64>,
    /// mᵢ = Mᵢᵢ.
    pub(crate) mass: Vec<f64>,
    /// ρᵢ = aᵢ/mᵢ, for the rows that have mass.
    pub(crate) ratios: Histogram,
    /// The relative rounding error of a product.
    pub(crate) epsilon: f64,
    /// The caller's own ‖A‖∞ and ‖M‖∞, or estimates that are not too high.
    pub(crate) norms: [f64; 2],
    /// The caller's vector entries over these ones; empty if they are the same.
    pub(crate) units: Vec<f64>,
}

impl RowSizes {
    pub(crate) async fn new(
        [stiffness, mass]: [Vec<f64>; 2],
        norms: [f64; 2],
        space: &Space<'_>,
    ) -> Result<Self> {
        let ratios = stiffness.iter().zip(&mass).filter(|row| *row.1 > 0.0).map(|(a, m)| a / m);
        let ratios = Histogram::of(ratios, space).await?;
        Ok(Self { stiffness, mass, ratios, epsilon: f64::EPSILON, norms, units: Vec::new() })
    }

    pub(crate) fn of_matrices(
        a: &Csr,
        mass: Option<&Csr>,
        exchange: &HaloExchange,
    ) -> Result<Self> {
        let rows = exchange.rows(a);
        let mut diagonal: Vec<f64> = a.diagonal().into_iter().map(f64::abs).collect();
        exchange.halo().map_or(Ok(()), |halo| halo.refresh(&mut diagonal))?;
        let mut masses = mass.map_or_else(|| vec![1.0; a.rows()], Csr::diagonal);
        let roots: Vec<f64> = masses.iter().map(|mass| mass.abs().sqrt()).collect();
        // A neighbour acts through its mass, unless it is so stiff that it hardly moves.
        let coupling = |per_root: f64, (j, entry): (usize, f64)| {
            let resistance = diagonal[j].max(entry.abs() * roots[j] * per_root);
            if resistance > 0.0 { entry * (entry / resistance) } else { 0.0 }
        };
        let stiffness = threads::tabulate(rows, 4 * a.nnz(), |i| {
            let per_root = roots[i].recip();
            norm(a.entries(i).map(|entry| coupling(per_root, entry))).max(diagonal[i])
        });
        let norms = [exchange.largest(a.norm())?, exchange.largest(mass.map_or(1.0, Csr::norm))?];
        let longest =
            exchange.largest((0..rows).map(|i| a.row(i).0.len()).max().unwrap_or(0) as f64)?;
        let space =
            exchange.halo().map_or(Space::local(rows, None), |halo| halo.layout.space(None));
        let all_masses = masses.clone();
        masses.truncate(rows);
        let mut sizes = run_now(Self::new([stiffness, masses], norms, &space))?;
        sizes.epsilon *= (longest / ORDINARY_LENGTH).max(1.0);

        // A Lagrange multiplier has no diagonal. Its size is that of its Schur complement.
        let typical = sizes.ratios.above(sizes.ratios.count() / 2).unwrap_or(1.0);
        for i in (0..rows).filter(|&i| sizes.mass[i] <= 0.0) {
            let pivot = |j: usize| diagonal[j] + typical * all_masses[j];
            let terms = a.entries(i).filter(|entry| pivot(entry.0) > 0.0);
            let size = terms.map(|(j, entry)| entry * (entry / pivot(j))).sum::<f64>();
            let candidates = [size, a.absolute_row_sum(i), 1.0];
            sizes.stiffness[i] = candidates.into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        }
        Ok(sizes)
    }
}

/// The 2-norm, without overflow or underflow.
fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    match values.clone().map(|value| value * value).sum::<f64>() {
        square if square.is_normal() => square.sqrt(),
        _ => values.fold(0.0, f64::hypot),
    }
}
