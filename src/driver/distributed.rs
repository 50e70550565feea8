//! The hierarchical and filtered methods on matrices whose rows are spread over ranks.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::converge::{Outcome, drive};
use super::mass::{SINGULAR, not_definite, scaled_to_unit_diagonal};
use super::plan::MOST_STEPS;
use super::scaling::{import_rows, value_scale};
use super::{Watcher, below, complete, deflated_pairs};
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Level, Phase, Report, Solution};
use crate::distributed::{HaloExchange, Layout, Overlap, Products, Rows};
use crate::hierarchy::aggregation::{Levels, distributed};
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::hierarchical::coarse_start::convergence;
use crate::methods::hierarchical::{Iterative, Preconditioner, block_width};
use crate::methods::job::Job;
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::operator::{Pairs, Unpreconditioned};
use crate::problem::Wanted;
use crate::verify::Verdict;
use crate::verify::search::Search;

/// Steps of the test that M is definite. There is no factorisation to fall back on.
const MASS_STEPS: usize = 20_000;
/// A problem that [`Layout::admit`] has passed, by the rows held here.
pub(crate) struct Problem<'a> {
    pub(crate) layout: Layout,
    pub(crate) a: &'a Rows,
    pub(crate) mass: Option<&'a Rows>,
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<&'a DMatrix<f64>>,
    pub(crate) deflated: Option<&'a DMatrix<f64>>,
}

/// As [`super::solve`]. A break from the watcher of any rank cancels on all.
pub(crate) fn solve(
    problem: &Problem<'_>,
    options: &Options,
    watcher: Option<Watcher<'_>>,
) -> Result<Solution> {
    let ranks = &problem.layout.ranks;
    let monitor = Arc::new(Monitor::new(watcher.is_some(), options.max_iterations));
    ranks.attach(&monitor);
    let task = Task::new(options.threads, Box::pin(run(problem, options, &monitor)))?;
    super::watched(task, &monitor, watcher, || ranks.cancel())
}

async fn run(problem: &Problem<'_>, options: &Options, monitor: &Monitor) -> Result<Solution> {
    let (layout, a, mass) = (&problem.layout, &problem.a.0, problem.mass.map(|mass| &mass.0));
    if let Some(mass) = mass.filter(|mass| mass.rows() != a.rows()) {
        return Err(Error::InvalidArgument(format!(
            "the mass matrix has {} rows here, but A has {}",
            mass.rows(),
            a.rows()
        )));
    }
    let [norm, mass_norm] = layout.ranks.largest([a.norm(), mass.map_or(1.0, Csr::norm)])?;
    let (a_scale, mass_root) =
        (power_of_two(norm.max(f64::MIN_POSITIVE)), power_of_two(mass_norm.sqrt()));
    let scale = value_scale(a_scale, mass_root)?;
    let overlap = Overlap::new(layout, (a, mass), [a_scale, mass_root * mass_root], &[])?;
    let exchange = HaloExchange(Some(overlap.halo.clone()));
    let top =
        Levels { a: &overlap.a, mass: overlap.mass.as_ref(), exchange: &exchange, coarse: &[] };

    let mut random = Random::new(options.seed);
    if let Some(mass) = top.mass {
        ensure_definite(layout, &exchange, mass, &mut random).await?;
    }
    let (products, convergence) = (top.products()?, convergence(top, options.tolerance)?);
    let pencil = products.pencil();
    let deflated = import_rows(&pencil.space, problem.deflated).await?;
    let deflated = deflated_pairs(&pencil, &convergence, deflated, &mut random).await?;
    let mut start = import_rows(&pencil.space, problem.start).await?;
    let mut job =
        Job { pencil, convergence: &convergence, deflated: &deflated, wanted: 0, monitor };
    job.wanted = match problem.wanted {
        Wanted::Smallest(count) => count,
        Wanted::Below(_) => below::first_count(job, start.cols())?,
    };
    let (method, preconditioner) = match options.method {
        Method::Filtered => (Method::Filtered, Preconditioner::Polynomial),
        _ => (Method::Hierarchical, Preconditioner::Multilevel),
    };
    let (outcome, coarse) = loop {
        monitor.set_wanted(job.wanted);
        let mut coarse = Vec::new();
        if method == Method::Hierarchical {
            monitor.enter(Phase::Decompose).await;
            let width = block_width(job.wanted) + deflated.len();
            coarse = distributed::coarsen(top, &overlap.halo, origin(top)?, width, &mut random)?;
        }
        let levels = Levels { coarse: &coarse, ..top };
        let mut eigensolver = Iterative::new(job, levels, preconditioner, MOST_STEPS);
        let mut outcome = drive(&mut eigensolver, job, start, None, &mut random).await?;
        drop(eigensolver);
        let Wanted::Below(bound) = problem.wanted else { break (outcome, coarse) };
        match below::next_count(job, bound / scale, &mut outcome)? {
            Some(count) => (job.wanted, start) = (count, outcome.pairs.vectors),
            None => break (outcome, coarse),
        }
    };

    let size = |exchange: &HaloExchange, matrix: &Csr, entries: usize| {
        let [nnz] = exchange.total([entries as f64])?;
        Ok(Level { size: exchange.dimension(matrix), nnz: nnz as usize, ..Level::default() })
    };
    let below = coarse.iter().map(|l| size(&l.exchange, &l.a, l.exchange.values(&l.a).len()));
    let levels =
        std::iter::once(size(&exchange, top.a, a.nnz())).chain(below).collect::<Result<_>>()?;
    let reason = "the rows are spread over ranks".into();
    let report = Report { method, reason, levels, ..Report::default() };
    let export = |outcome: &mut Outcome| match options.vectors {
        true => layout.export(outcome.take_vectors(), mass_root.recip()),
        false => Ok(DMatrix::zeros(a.rows(), 0)),
    };
    complete(outcome, [scale, a_scale / mass_root], export, report, monitor)
}

/// Where the spectrum most likely begins.
fn origin(level: Levels<'_>) -> Result<f64> {
    let own = (level.a.rows() > 0).then(|| Gershgorin::of(level.a, level.mass, 1));
    let least = |bound: fn(Gershgorin) -> f64| {
        level.exchange.largest(own.map_or(f64::NEG_INFINITY, |own| -bound(own))).map(|most| -most)
    };
    let (lower, upper) = (least(|own| own.lower)?, least(|own| own.upper)?);
    Ok(Gershgorin { lower, upper, width: 1.0, typical: 1.0 }.origin())
}

async fn ensure_definite(
    layout: &Layout,
    exchange: &HaloExchange,
    mass: &Csr,
    random: &mut Random,
) -> Result<()> {
    let (own, diagonal) = (layout.own(), mass.diagonal());
    let dominant = super::mass::is_dominant(mass, &diagonal[..own.len()], |i| own.start + i)?;
    if exchange.everywhere(dominant)? {
        return Ok(());
    }
    let (scaled, none) = (scaled_to_unit_diagonal(mass, &diagonal)?, Pairs::empty(own.len()));
    let products = Products::new(exchange, &scaled, None)?;
    let search = Search {
        pencil: products.pencil(),
        deflated: &none,
        pairs: &none,
        level: SINGULAR,
        shift: 0.0,
        max_steps: MASS_STEPS,
        monitor: &Monitor::silent(),
    };
    match search.run(&mut Unpreconditioned, random).await? {
        Verdict::Complete(_) => Ok(()),
        Verdict::Missing(_) => Err(not_definite()),
        Verdict::Undecided(_) => Err(Error::MassNotPositiveDefinite(
            "it is too close to singular to tell without a factorisation".into(),
        )),
    }
}
