//! A preconditioner for one pencil from another, whose entries are known and whose M is definite.

use super::gershgorin::Gershgorin;
use super::hierarchical;
use super::hierarchical::chebyshev_subspace::{ChebyshevSubspace, Preconditioner};
use super::job::{Eigensolver, Job};
use super::shift_invert::shift;
use crate::api::error::Result;
use crate::api::method::Method;
use crate::api::solution::Phase;
use crate::convergence::{ConvergenceTest, RowSizes};
use crate::distributed::HaloExchange;
use crate::hierarchy::levels::{Coarse, Levels};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::ldlt::{Analysis, Factor};
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Precondition};
use crate::verify::inertia::Sylvester;

/// The shift lies this many spreads of the surrogate's pairs below them, so that it is likely to
/// be below the pencil's spectrum too.
const STANDOFF: f64 = 0.3;
/// Its pairs only place that shift and give a start, so this tolerance and so many rounds do.
const ROUGH: (f64, usize) = (0.03, 4);
/// The share of its diagonal that makes a singular M definite.
const REGULARISATION: f64 = 1e-6;

pub(crate) enum Surrogate {
    Factor(Factor),
    Multigrid(Multigrid),
}

pub(crate) struct Multigrid {
    a: Csr,
    mass: Option<Csr>,
    exchange: HaloExchange,
    coarse: Vec<Coarse>,
    /// Its lowest pairs, roughly.
    pairs: Pairs,
}

impl Multigrid {
    fn levels(&self) -> Levels<'_> {
        Levels {
            a: &self.a,
            mass: self.mass.as_ref(),
            exchange: &self.exchange,
            coarse: &self.coarse,
        }
    }
}

impl Surrogate {
    /// From matrices whose lowest pairs `method` found to be `pairs`, of which there are some. It is
    /// of the kind that suited them.
    pub(crate) async fn close(
        (a, mass): (&Csr, Option<&Csr>),
        pairs: &Pairs,
        method: Method,
        monitor: &Monitor,
        random: &mut Random,
    ) -> Result<Self> {
        // Shifting needs every diagonal entry to be stored.
        let a = a.add_scaled(0.0, &Csr::from_diagonal(&vec![1.0; a.rows()])?)?;
        if matches!(method, Method::Direct | Method::Dense) {
            monitor.enter(Phase::Factorize).await;
            let (lowest, gershgorin) = (pairs.values[0], Gershgorin::of(&a, mass, pairs.len()));
            let spread = (pairs.values[pairs.len() - 1] - lowest).max(1e-3 * gershgorin.width);
            let sylvester = Sylvester::definite(Analysis::of(&a, mass)?);
            return shift::definite(&sylvester, &gershgorin, lowest - STANDOFF * spread, spread)
                .map(Self::Factor);
        }
        let (top, none) = (Levels::whole(&a, mass, &[]), Pairs::empty(a.rows()));
        let (products, test) = (top.products()?, ConvergenceTest::of_matrices(ROUGH.0, &a, mass));
        let job = Job::new(products.pencil(), &test, &none, pairs.len(), monitor);
        let coarse = hierarchical::decompose(job, top, random).await?;
        let (mass, pairs) = (mass.cloned(), pairs.mapped(pairs.len(), |value| value)?);
        drop(products);
        Ok(Self::Multigrid(Multigrid { a, mass, exchange: HaloExchange::default(), coarse, pairs }))
    }

    /// For the job's own pencil `top`, whose M may be singular, or is its stiffness if it is
    /// `reversed`. The surrogate has that stiffness, and a definite mass.
    pub(crate) async fn definite(
        job: Job<'_>,
        top: Levels<'_>,
        reversed: bool,
        random: &mut Random,
    ) -> Result<Self> {
        let exchange = top.exchange.clone();
        let RowSizes { stiffness, mass: masses, .. } = job.convergence.sizes();
        let added = |i: usize| match masses.get(i) {
            Some(&mass) if reversed => mass,
            Some(&0.0) => stiffness[i] / job.convergence.width(),
            mass => mass.map_or(0.0, |mass| REGULARISATION * mass),
        };
        let mut diagonal: Vec<f64> = (0..top.a.rows()).map(added).collect();
        exchange.agree().and_then(|()| exchange.share(&mut diagonal))?;
        let diagonal = Csr::from_diagonal(&diagonal)?;
        let (a, mass) = match top.mass {
            Some(given) if reversed => (given.clone(), Some(diagonal)),
            given => (top.a.clone(), given.map(|m| m.add_scaled(1.0, &diagonal)).transpose()?),
        };
        let (rows, monitor) = (job.pencil.space.rows, Monitor::new(false, Some(ROUGH.1)));
        let mut pairs = Pairs::empty(rows);
        let coarse = {
            let top = Levels { a: &a, mass: mass.as_ref(), exchange: &exchange, coarse: &[] };
            let (products, none) = (top.products()?, Pairs::empty(rows));
            let sizes = RowSizes::of_matrices(top.a, top.mass, &exchange)?.into();
            let wanted = job.wanted + job.deflated.len();
            let test = ConvergenceTest::new(ROUGH.0, &sizes, wanted);
            let own = Job::new(products.pencil(), &test, &none, wanted, &monitor);
            let own = Job { near_null: job.near_null, constant: job.constant, ..own };
            let coarse =
                hierarchical::decompose(Job { monitor: job.monitor, ..own }, top, random).await?;
            let levels = Levels { coarse: &coarse, ..top };
            ChebyshevSubspace::new(own, levels, Preconditioner::Multilevel, f64::INFINITY)
                .start(own, &mut pairs, random)
                .await?;
            coarse
        };
        Ok(Self::Multigrid(Multigrid { a, mass, exchange, coarse, pairs }))
    }

    pub(crate) fn coarse(&self) -> &[Coarse] {
        match self {
            Self::Factor(_) => &[],
            Self::Multigrid(multigrid) => &multigrid.coarse,
        }
    }

    /// Adds its own lowest vectors to `start`, up to `count` columns.
    pub(crate) fn fill(&self, start: &mut Block, count: usize) -> Result<()> {
        let Self::Multigrid(Multigrid { pairs, .. }) = self else { return Ok(()) };
        let lacking = count.saturating_sub(start.cols()).min(pairs.len());
        start.absorb(pairs.mapped(lacking, |value| value)?.vectors)
    }

    pub(crate) async fn preconditioner(
        &self,
        random: &mut Random,
    ) -> Result<Box<dyn Precondition + '_>> {
        match self {
            Self::Factor(factor) => Ok(Box::new(factor as &dyn Operator)),
            Self::Multigrid(own) => {
                hierarchical::preconditioner(own.levels(), &own.pairs, random).await
            }
        }
    }
}
