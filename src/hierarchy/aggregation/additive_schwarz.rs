//! The preconditioner B = W + Ψ·C·Ψᵀ of a sparse pencil: a diagonal W, and a V-cycle C on the coarse
//! levels where that pays. This is additive Schwarz on two levels (Toselli and Widlund, *Domain
//! Decomposition Methods*).
//!
//! Memory traffic bounds a Chebyshev step. Because the two parts of B are added and not chained, a
//! step takes one product with A and two passes over the block.

use pulp::Simd;

use super::shifted::{Shifted, narrowed};
use super::v_cycle::{COARSEST, VCycle, Vectors};
use crate::api::error::Result;
use crate::distributed::{self, OffProcessBlock, OffProcessVectors};
use crate::hierarchy::levels::Levels;
use crate::iterations::chebyshev::solver::{Kind, PreconditionedPencil, Step};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::sparse::Product;
use crate::kernels::{sparse, threads};

/// A cycle divides the steps by about this times the root of the mean row over the block's width.
const STEPS_SAVED: f64 = 0.45;
/// Without a cycle, W is the identity if no row is this many times stiffer than the mean: a
/// polynomial in A keeps eigenvectors, which is worth more than Jacobi's better scaling. Otherwise it is
/// ℓ₁-Jacobi, with no row softer than the block's width.
const EVEN: f64 = 4.0;
/// The share of a step's work on lines that another thread has just written, from which on the
/// step is bound by the link between cores that share no cache.
const CROSSING: f64 = 0.1;
/// A step's work on a row beside its entries, in entries.
const ROW_WORK: usize = 4;
/// Enough rows to judge a matrix by.
const SAMPLE: usize = 1000;

/// How many of a block's `batches` to correct at once. Threads usually share the rows of one. On a
/// graph with no small cut each takes its own, if there are enough to be worth the workspace.
pub(crate) fn workers(a: &Csr, batches: usize) -> usize {
    let (n, width) = (a.rows(), threads::width());
    if batches < 2 * width {
        return 1;
    }
    let sample = (0..n).step_by(1 + n / SAMPLE);
    let foreign = |i: usize| a.entries(i).filter(|&(j, _)| j * width / n != i * width / n).count();
    let crossing: usize = sample.clone().map(foreign).sum();
    let work: usize = sample.map(|i| a.row(i).0.len() + ROW_WORK).sum();
    if crossing as f64 >= CROSSING * work as f64 { width } else { 1 }
}

pub(crate) struct AdditiveSchwarz<'a, L: Lanes> {
    levels: Levels<'a>,
    /// The pairs that are sought, or `None` if B is the inverse of M's diagonal at every shift.
    wanted: Option<usize>,
    scale: f64,
    mass: Option<Csr<L::Scalar>>,
    /// Present once there is a shift.
    at_shift: Option<AtShift<'a, L>>,
}

struct AtShift<'a, L: Lanes> {
    kind: Kind,
    /// A − σM between the rows held here, and beyond them.
    matrix: Csr<L::Scalar>,
    off_process: Option<OffProcessBlock<'a, L>>,
    /// W, and its largest w_i·m_ii.
    weights: Vec<L::Scalar>,
    response: f64,
    coarse: Option<CoarseCorrection<L>>,
}

struct CoarseCorrection<L: Lanes> {
    psi: Csr<L::Scalar>,
    cycle: VCycle<L>,
    /// Taken from the cycle, so that it leaves the block's modes alone.
    deflation: Option<LowRank<L>>,
}

pub(crate) struct Workspace<L: Lanes> {
    off_process: OffProcessVectors<L>,
    cycle: Vec<Vectors<L>>,
    /// Each further thread's part of the coarse right-hand side.
    parts: Vec<Buffer<L>>,
}

impl<'a, L: Lanes> AdditiveSchwarz<'a, L> {
    /// B near (A − σM)⁻¹ for so many `wanted` pairs. With `None`, the iteration is a plain filter.
    pub(crate) fn new(levels: Levels<'a>, wanted: Option<usize>) -> Result<Self> {
        let size = |i: usize| levels.a.absolute_row_sum(i) / levels.mass_at(i);
        let sample = (0..levels.rows()).step_by(1 + levels.rows() / SAMPLE);
        let mut sizes: Vec<f64> = sample.map(size).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        let scale = levels.exchange.typical(sizes.get(sizes.len() / 2).copied())?.unwrap_or(1.0);
        let mass = levels.mass.map(|mass| levels.exchange.inner::<L>(mass)).transpose()?;
        Ok(Self { levels, wanted, scale, mass, at_shift: None })
    }

    fn at_shift(&self) -> &AtShift<'a, L> {
        self.at_shift.as_ref().expect("a shift is set first")
    }

    /// Whether a cycle repays its cost. Without one the steps grow with the root of the condition
    /// number; with one, each costs more.
    fn cycle_pays(&self, condition: f64, wanted: usize) -> Result<bool> {
        let Levels { a, mass, exchange, coarse } = self.levels;
        let Some(next) = coarse.first() else { return Ok(false) };
        let fine = a.nnz() + mass.map_or(0, Csr::nnz) + ROW_WORK * a.rows();
        let extra = 2 * (next.psi.nnz() + next.a.nnz()) + next.a.rows() * wanted;
        let [fine, extra] = exchange.total([fine as f64, extra as f64])?;
        Ok(self.levels.dimension() <= COARSEST
            || STEPS_SAVED * condition.sqrt() > 1.0 + extra / fine)
    }
}

impl<L: Lanes> PreconditionedPencil for AdditiveSchwarz<'_, L> {
    type Line = L;
    type Workspace<V: Lanes> = Workspace<V>;

    fn rows(&self) -> usize {
        self.levels.rows()
    }

    fn kind(&self) -> Kind {
        self.at_shift().kind
    }

    fn local_response(&self) -> f64 {
        self.at_shift().response
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn set_shift(&mut self, shift: f64, width: f64) -> Result<()> {
        self.at_shift = None;
        let (levels @ Levels { a, mass, exchange, .. }, shifted) =
            (self.levels, Shifted::new(self.levels, shift)?);
        let mean = shifted.mean()?;
        let (kind, jacobi) = match self.wanted {
            Some(wanted) if self.cycle_pays(mean / width, wanted)? => (Kind::Multilevel, true),
            wanted if mass.is_some() => (Kind::Diagonal, wanted.is_some()),
            Some(_)
                if !exchange.everywhere(shifted.sums.iter().all(|&sum| sum < EVEN * mean))? =>
            {
                (Kind::Diagonal, true)
            }
            _ => (Kind::Identity, false),
        };
        let weight = |i: usize| {
            if jacobi { shifted.weight(i, width) } else { levels.mass_at(i).recip() }
        };
        let weights: Vec<f64> = (0..a.rows()).map(weight).collect();
        let response = (0..a.rows()).map(|i| weights[i] * levels.mass_at(i)).fold(0.0, f64::max);
        let coarse = match kind {
            Kind::Multilevel => Some(CoarseCorrection {
                psi: narrowed::<L>(&levels.coarse[0].psi)?,
                cycle: VCycle::below(levels, shift, width)?,
                deflation: None,
            }),
            _ => None,
        };
        self.at_shift = Some(AtShift {
            kind,
            matrix: exchange.inner::<L>(&shifted.matrix)?,
            off_process: OffProcessBlock::new(exchange, &shifted.matrix, mass)?,
            weights: weights.into_iter().map(L::narrow).collect(),
            response: exchange.largest(response)?,
            coarse,
        });
        Ok(())
    }

    fn deflate(&mut self, x: &[Panel], shift: f64) -> Result<()> {
        let Some(coarse) = self.at_shift.as_mut().and_then(|at| at.coarse.as_mut()) else {
            return Ok(());
        };
        coarse.deflation = None;
        if x.is_empty() {
            return Ok(());
        }
        // Y = ΨᵀM·X, a panel at a time.
        let Levels { mass, exchange, .. } = self.levels;
        let restriction = self.levels.coarse[0].psi.transpose()?;
        let mut y = Block::zeros(restriction.rows(), cols(x))?;
        let mass = mass.map(|mass| distributed::Product::new(exchange, mass)).transpose()?;
        let mut weighted = Block::zeros(mass.as_ref().map_or(0, |_| restriction.cols()), LANES)?;
        exchange.agree()?;
        for (mut x, y) in x.chunks(1).zip(y.chunks_mut(1)) {
            if let Some(mass) = &mass {
                mass.multiply(x, &mut weighted)?;
                x = &weighted;
            }
            sparse::multiply(&restriction, x, y);
            coarse.cycle.exchange.collect(exchange, &mut y[0])?;
        }
        coarse.deflation = coarse.cycle.deflation(&y, shift)?;
        Ok(())
    }

    fn workers(&self, batches: usize) -> usize {
        if self.levels.exchange.halo().is_some() { 1 } else { workers(self.levels.a, batches) }
    }

    fn workspace<V: Lanes>(&self) -> Result<Workspace<V>> {
        let coarse = self.at_shift().coarse.as_ref();
        let rows = coarse.map_or(0, |coarse| coarse.psi.cols());
        Ok(Workspace {
            off_process: OffProcessVectors::new(self.levels.exchange)?,
            cycle: coarse.map_or(Ok(Vec::new()), |coarse| coarse.cycle.vectors())?,
            parts: (1..threads::width()).map(|_| Buffer::unset(rows)).collect::<Result<_>>()?,
        })
    }

    fn step<V: Lanes<Scalar = L::Scalar>>(
        &self,
        step: Step<'_, V>,
        workspace: &mut Workspace<V>,
    ) -> Result<()> {
        let AtShift { matrix, off_process, weights, coarse, .. } = self.at_shift();
        let Step { rhs, current, next, has_previous, offset, carry, gain, growing } = step;
        let Workspace { off_process: folded, cycle: vectors, parts } = workspace;
        let with_products =
            |x| (x, Product::new(matrix, x), self.mass.as_ref().map(|m| Product::new(m, x)));
        let pass = Pass {
            rhs: match off_process {
                Some(block) => block.fold(rhs, current, offset, folded)?,
                None => rhs,
            },
            current: current.map(with_products),
            weights,
            coefficients: [offset, carry, gain],
            has_previous,
        };
        let work = matrix.nnz() + ROW_WORK * matrix.rows();
        let Some(CoarseCorrection { psi, cycle, deflation }) = coarse else {
            update_rows!(next, work, |simd, i, previous| pass.row(simd, i, previous).0);
            return Ok(());
        };

        // The same pass restricts the residual.
        let shares = threads::shares(next.len(), work, 1);
        let sums = [&mut vectors[0].rhs].into_iter().chain(parts.iter_mut());
        let tasks = shares.iter().cloned().zip(threads::cut(next, &shares)).zip(sums).collect();
        threads::map(tasks, |((rows, next), sums): ((_, &mut [V]), &mut Buffer<V>)| {
            let sums = &mut sums[..];
            sums.fill(V::zeroed());
            vectorized!(simd => for (i, next) in std::iter::zip(rows, next) {
                let residual;
                (*next, residual) = pass.row(simd, i, *next);
                for (column, value) in psi.entries(i) {
                    sums[column] = V::splat(value).mul_add(simd, residual, sums[column]);
                }
            })
        });
        for part in parts[..shares.len() - 1].iter().map(|part| &part[..]) {
            update_rows!(&mut vectors[0].rhs, part.len(), |simd, i, sum| sum.add(simd, part[i]));
        }
        cycle.exchange.collect(self.levels.exchange, &mut vectors[0].rhs)?;
        cycle.run(vectors)?;
        let Vectors { rhs, result, .. } = &mut vectors[0];
        if let Some(deflation) = deflation {
            let mut sums = deflation.coefficients(rhs, growing);
            cycle.exchange.add_lines(&mut sums)?;
            deflation.subtract(&sums, result);
        }
        cycle.exchange.share(result)?;
        let change = Product::new(psi, result);
        update_rows!(next, change.work(), |simd, i, old| gain.mul_add(
            simd,
            change.row(simd, i),
            old
        ));
        Ok(())
    }
}

/// The fine-level part of a step.
#[derive(Clone, Copy)]
struct Pass<'a, L: Lanes> {
    rhs: &'a [L],
    current: Option<Iterate<'a, L>>,
    weights: &'a [L::Scalar],
    coefficients: [L; 3],
    has_previous: bool,
}

/// An iterate, with its products with A − σM and with M.
type Iterate<'a, L> = (&'a [L], Product<'a, L>, Option<Product<'a, L>>);

impl<L: Lanes> Pass<'_, L> {
    /// Row `i` of the next iterate without its coarse part, and of the residual.
    #[inline(always)]
    fn row<S: Simd>(&self, simd: S, i: usize, previous: L) -> (L, L) {
        let [offset, carry, gain] = self.coefficients;
        let (mut residual, mut kept) = (self.rhs[i], L::zeroed());
        if let Some((x, shifted, mass)) = &self.current {
            let weighted = match mass {
                Some(mass) => mass.row(simd, i),
                None => x[i],
            };
            residual = offset.mul_add(simd, weighted, residual.sub(simd, shifted.row(simd, i)));
            let change = if self.has_previous { x[i].sub(simd, previous) } else { x[i] };
            kept = carry.mul_add(simd, change, x[i]);
        }
        (gain.mul(simd, L::splat(self.weights[i])).mul_add(simd, residual, kept), residual)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_take_a_batch_each_only_on_a_graph_with_no_small_cut() {
        let ring = |jump: usize| {
            let row = |i: usize| [0, jump, 999 - jump].map(|step| (((i + step) % 999) as u32, 1.0));
            Csr::from_rows(999, 999, 3 * 999, |i, entries| entries.extend(row(i))).unwrap()
        };
        let choices = || [workers(&ring(400), 4), workers(&ring(400), 3), workers(&ring(1), 4)];
        assert_eq!(threads::Pool::new(2).unwrap().run(choices), [2, 1, 1]);
        assert_eq!(choices(), [1, 1, 1]);
    }
}
