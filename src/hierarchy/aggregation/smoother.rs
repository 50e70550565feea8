//! Chebyshev steps on a sparse pencil, with B = W + Ψ·C·Ψᵀ: a diagonal W, and a cycle C on the
//! coarse levels if there are any.
//!
//! Memory traffic bounds a step. Because the two parts of B are added and not chained, a step
//! takes one product with A and two passes over the block.

use std::sync::Arc;

use pulp::Simd;

use super::v_cycle::{Cycle, Shifted, narrowed};
use super::{COARSEST, Coarse, Levels};
use crate::api::error::Result;
use crate::distributed;
use crate::distributed::OffProcessBlock;
use crate::iterations::chebyshev::recurrence::{Kind, Smoother, Step};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::sparse::Product;
use crate::kernels::{sparse, threads};
use crate::operator::{Pencil, Pending};

/// W over the inverse absolute row sums. It balances the rough modes against those of the cycle.
const WEIGHT: f64 = 0.8;

/// Beside a cycle, W treats no row as softer than this many times the block's reach. The cycle
/// serves such rows, and unlike W it can be told which modes to leave alone.
const LEAST_STIFFNESS: f64 = 10.0;

/// Without a cycle, W is the identity if no row is this many times stiffer than the mean: a
/// polynomial in A keeps eigenvectors, which is worth more than Jacobi's better scaling.
const EVEN: f64 = 4.0;
/// Otherwise it is Jacobi's, made uniform on the rows below this share of the mean stiffness.
const UNIFORM_UP_TO: f64 = 0.2;
/// A cycle divides the steps by about this times the root of stiffness over reach.
const STEPS_SAVED: f64 = 0.45;

/// The share of a step's work on lines that another thread has just written, from which on the
/// step is bound by the link between cores that share no cache.
const CROSSING: f64 = 0.1;

/// How many of a block's `batches` to correct at once. Threads usually share the rows of one. On a
/// graph with no small cut each takes its own, if there are enough to be worth the work space.
pub(crate) fn abreast(a: &Csr, batches: usize) -> usize {
    let (n, width) = (a.rows(), threads::width());
    let sample = (0..n).step_by(1 + n / 1000);
    let foreign = |i: usize| a.entries(i).filter(|&(j, _)| j * width / n != i * width / n).count();
    let crossing: usize = sample.clone().map(foreign).sum();
    let work: usize = sample.map(|i| a.row(i).0.len() + 4).sum();
    if crossing as f64 >= CROSSING * work as f64 && batches >= 2 * width { width } else { 1 }
}

pub(crate) struct SparseSmoother<'a, L: Lanes> {
    levels: Levels<'a>,
    /// Whether B follows the shift.
    multilevel: bool,
    kind: Kind,
    scale: f64,
    /// The pairs that are sought.
    wanted: usize,
    /// The largest w_i·m_ii.
    response: f64,
    mass: Option<Arc<Csr<L::Scalar>>>,
    /// Present once there is a shift.
    shifted: Option<Arc<Csr<L::Scalar>>>,
    weights: Arc<Vec<L::Scalar>>,
    off_process: Option<OffProcessBlock<L>>,
    coarse: Option<CoarsePart<L>>,
}

struct CoarsePart<L: Lanes> {
    psi: Arc<Csr<L::Scalar>>,
    cycle: Cycle<L>,
    /// Each further thread's part of the coarse right-hand side.
    parts: Vec<Buffer<L>>,
    /// Taken from the cycle, so that it leaves the block's modes alone.
    suppression: Option<Arc<LowRank<L>>>,
}

impl<'a, L: Lanes> SparseSmoother<'a, L> {
    /// B near (A − σM)⁻¹.
    pub(crate) fn multilevel(levels: Levels<'a>, wanted: usize) -> Result<Self> {
        let size = |i: usize| {
            levels.a.absolute_row_sum(i) / levels.mass.map_or(1.0, |mass| mass.get(i, i))
        };
        let mut sizes: Vec<f64> = (0..levels.exchange.rows(levels.a))
            .step_by(1 + levels.a.rows() / 1000)
            .map(size)
            .filter(|&size| size > 0.0)
            .collect();
        sizes.sort_by(f64::total_cmp);
        let scale = levels.exchange.typical(sizes.get(sizes.len() / 2).copied())?.unwrap_or(1.0);
        let mass = levels.mass.map(|mass| levels.exchange.inner::<L>(mass)).transpose()?;
        Ok(Self {
            levels,
            multilevel: true,
            kind: Kind::Shifted,
            scale,
            wanted,
            response: 0.0,
            mass: mass.map(Arc::new),
            shifted: None,
            weights: Arc::default(),
            off_process: None,
            coarse: None,
        })
    }

    /// B is the inverse of the diagonal of M, so the iteration is a polynomial filter.
    pub(crate) fn polynomial(levels: Levels<'a>) -> Result<Self> {
        let mut smoother =
            Self { multilevel: false, ..Self::multilevel(Levels { coarse: &[], ..levels }, 0)? };
        smoother.make_polynomial();
        Ok(smoother)
    }

    /// Makes B the identity, or the inverse of the diagonal of M.
    fn make_polynomial(&mut self) {
        let Levels { a, mass, .. } = self.levels;
        let weight = |i: usize| L::narrow(mass.map_or(1.0, |mass| mass.get(i, i).recip()));
        self.weights = Arc::new((0..a.rows()).map(weight).collect());
        (self.kind, self.response) =
            (if mass.is_some() { Kind::Fixed } else { Kind::Commuting }, 0.0);
    }

    /// The first coarse level, if a cycle on it repays its cost. Without one the steps grow with
    /// the root of the stiffness; with one, each costs more.
    fn worthwhile(&self, stiffness: f64, reach: f64) -> Result<Option<&'a Coarse>> {
        let Levels { a, mass, exchange, coarse } = self.levels;
        let Some(next) = coarse.first() else { return Ok(None) };
        let fine = a.nnz() + mass.map_or(0, Csr::nnz) + 4 * a.rows();
        let extra = 2 * (next.psi.nnz() + next.a.nnz()) + next.a.rows() * self.wanted;
        let saved = STEPS_SAVED * (stiffness / reach).sqrt();
        let [fine, extra] = exchange.total([fine as f64, extra as f64])?;
        Ok((exchange.dimension(a) <= COARSEST || saved > 1.0 + extra / fine).then_some(next))
    }

    fn shift_to(&mut self, shift: f64, reach: f64) -> Result<()> {
        let Levels { a, mass, exchange, coarse } = self.levels;
        (self.shifted, self.coarse) = (None, None);
        let mut shifted = Shifted::new(a, mass, shift)?;
        self.shifted = Some(exchange.inner::<L>(&shifted.matrix)?.into());
        self.off_process = OffProcessBlock::new(exchange, &shifted.matrix, mass)?;
        if !self.multilevel {
            return Ok(());
        }
        let stiffness = shifted.stiffness(mass, exchange)?;
        let next = self.worthwhile(stiffness, reach)?;
        if next.is_none()
            && mass.is_none()
            && exchange
                .everywhere(shifted.weights.iter().all(|weight| weight * stiffness * EVEN > 1.0))?
        {
            self.make_polynomial();
            return Ok(());
        }
        let (kind, weight, least) = match next {
            Some(_) => (Kind::Shifted, WEIGHT, LEAST_STIFFNESS * reach),
            None => (Kind::Diagonal, 1.0, (UNIFORM_UP_TO * stiffness).min(LEAST_STIFFNESS * reach)),
        };
        (self.kind, self.response) = (kind, weight * exchange.largest(shifted.cap(mass, least))?);
        self.weights =
            Arc::new(shifted.weights.iter().map(|inverse| L::narrow(weight * inverse)).collect());
        if let Some(next) = next {
            self.coarse = Some(CoarsePart {
                psi: narrowed::<L>(&next.psi)?.into(),
                cycle: Cycle::new(coarse, shift, reach)?,
                parts: (1..threads::width())
                    .map(|_| Buffer::zeroed(next.a.rows()))
                    .collect::<Result<_>>()?,
                suppression: None,
            });
        }
        Ok(())
    }

    fn run(&mut self, step: Step<'_, L>) -> Result<()> {
        let shifted = self.shifted.as_ref().expect("a shift is set before the first step");
        let current = step.current.map(|current| &current[..]);
        let pass = Pass {
            rhs: match &mut self.off_process {
                Some(off_process) => off_process.fold(step.rhs, current, step.offset)?,
                None => step.rhs,
            },
            current: current.map(|x| {
                (x, Product::new(shifted, x), self.mass.as_ref().map(|mass| Product::new(mass, x)))
            }),
            weights: &self.weights,
            coefficients: [step.offset, step.carry, step.gain],
            remembers: step.remembers,
        };
        let (next, work) = (&mut step.next[..], shifted.nnz() + 4 * shifted.rows());
        let Some(CoarsePart { psi, cycle, parts, suppression }) = &mut self.coarse else {
            update_rows!(next, work, |simd, i, previous| pass.row(simd, i, previous).0);
            return Ok(());
        };

        let shares = threads::shares(next.len(), work, 1);
        let sums = [&mut cycle.rhs].into_iter().chain(parts.iter_mut());
        let tasks = shares.iter().cloned().zip(threads::cut(next, &shares)).zip(sums).collect();
        threads::map(tasks, |((rows, next), sums): ((_, &mut [L]), &mut Buffer<L>)| {
            let sums = &mut sums[..];
            sums.fill(L::zeroed());
            vectorized!(simd => for (i, next) in std::iter::zip(rows, next) {
                let residual;
                (*next, residual) = pass.row(simd, i, *next);
                for (patch, value) in psi.entries(i) {
                    sums[patch] = L::splat(value).mul_add(simd, residual, sums[patch]);
                }
            })
        });
        for part in parts.iter().take(shares.len() - 1).map(|part| &part[..]) {
            update_rows!(&mut cycle.rhs, part.len(), |simd, i, sum| sum.add(simd, part[i]));
        }
        cycle.exchange.collect(self.levels.exchange, &mut cycle.rhs)?;
        cycle.run()?;
        if let Some(suppression) = suppression {
            let mut sums = suppression.coefficients(&cycle.rhs, step.lower);
            cycle.exchange.add_lines(&mut sums)?;
            suppression.subtract(&sums, &mut cycle.result);
        }
        cycle.exchange.share(&mut cycle.result)?;
        let (correction, gain) = (Product::new(psi, &cycle.result), step.gain);
        update_rows!(next, correction.work(), |simd, i, old| gain.mul_add(
            simd,
            correction.row(simd, i),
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
    remembers: bool,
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
            let change = if self.remembers { x[i].sub(simd, previous) } else { x[i] };
            kept = carry.mul_add(simd, change, x[i]);
        }
        (gain.mul(simd, L::splat(self.weights[i])).mul_add(simd, residual, kept), residual)
    }
}

impl<L: Lanes> CoarsePart<L> {
    fn twin(&self) -> Result<Self> {
        let (psi, suppression) = (self.psi.clone(), self.suppression.clone());
        Ok(Self { psi, cycle: self.cycle.twin()?, parts: Vec::new(), suppression })
    }

    fn suppress(&mut self, levels: Levels<'_>, x: &[Panel], lift: f64) -> Result<()> {
        self.suppression = None;
        if x.is_empty() {
            return Ok(());
        }
        let restriction = levels.coarse[0].psi.transpose()?;
        let mut y = Block::zeros(restriction.rows(), cols(x))?;
        let mass =
            levels.mass.map(|mass| distributed::Product::new(levels.exchange, mass)).transpose()?;
        let mut weighted = Block::zeros(mass.as_ref().map_or(0, |_| restriction.cols()), LANES)?;
        levels.exchange.agree()?;
        for (mut x, y) in x.chunks(1).zip(y.chunks_mut(1)) {
            if let Some(mass) = &mass {
                mass.multiply(x, &mut weighted)?;
                x = &weighted;
            }
            sparse::multiply(&restriction, x, y);
            self.cycle.exchange.collect(levels.exchange, &mut y[0])?;
        }
        self.suppression = self.cycle.suppression(&y, lift)?.map(Arc::new);
        Ok(())
    }
}

impl<L: Lanes> Smoother<L> for SparseSmoother<'_, L> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn local_response(&self) -> f64 {
        self.response
    }

    fn set_shift(&mut self, shift: f64, reach: f64) -> Pending<'_> {
        Box::pin(async move { self.shift_to(shift, reach) })
    }

    fn suppress<'a>(&'a mut self, _: &'a Pencil<'a>, x: &'a [Panel], lift: f64) -> Pending<'a> {
        Box::pin(async move {
            self.coarse.as_mut().map_or(Ok(()), |coarse| coarse.suppress(self.levels, x, lift))
        })
    }

    fn abreast(&self, batches: usize) -> usize {
        if self.levels.exchange.halo().is_some() { 1 } else { abreast(self.levels.a, batches) }
    }

    fn twin<'b>(&self) -> Result<Box<dyn Smoother<L> + 'b>>
    where
        Self: 'b,
    {
        Ok(Box::new(Self {
            mass: self.mass.clone(),
            shifted: self.shifted.clone(),
            weights: self.weights.clone(),
            off_process: None,
            coarse: self.coarse.as_ref().map(CoarsePart::twin).transpose()?,
            ..*self
        }))
    }

    fn step<'a>(&'a mut self, step: Step<'a, L>) -> Pending<'a> {
        Box::pin(async move { self.run(step) })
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
        let choices = || [abreast(&ring(400), 4), abreast(&ring(400), 3), abreast(&ring(1), 4)];
        assert_eq!(threads::Pool::new(2).unwrap().run(choices), [2, 1, 1]);
        assert_eq!(choices(), [1, 1, 1]);
    }
}
