//! The hierarchical and filtered methods on matrices whose rows are spread over ranks.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::driver::{Job, Outcome, drive};
use super::iterative::{Iterative, Preconditioner, block_width};
use super::mass::{SINGULAR, not_definite, scaled_to_unit_diagonal};
use super::plan::MOST_STEPS;
use super::prepared::{import_rows, value_scale};
use super::problem::Wanted;
use super::spectrum::Outline;
use super::{Watcher, below, complete, known_pairs};
use crate::distributed::{Layout, Overlap, Products, Rows, Seam};
use crate::error::{Error, Result};
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::multigrid::{Levels, spread};
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::options::{Method, Options};
use crate::solution::{Level, Phase, Report, Solution};
use crate::verify::search::{Search, Unpreconditioned};
use crate::verify::{Contract, Verdict};

/// Steps of the test that M is definite. There is no factorisation to fall back on.
const MASS_STEPS: usize = 20_000;
/// The binary exponents of a double.
const EXPONENTS: usize = 2048;

/// A problem that [`Layout::admit`] has passed, by the rows held here.
pub(crate) struct Problem<'a> {
    pub(crate) layout: Layout,
    pub(crate) a: &'a Rows,
    pub(crate) mass: Option<&'a Rows>,
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<&'a DMatrix<f64>>,
    pub(crate) known: Option<&'a DMatrix<f64>>,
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
    let seam = Seam(Some(overlap.halo.clone()));
    let top = Levels { a: &overlap.a, mass: overlap.mass.as_ref(), seam: &seam, coarse: &[] };

    let mut random = Random::new(options.seed);
    if let Some(mass) = top.mass {
        ensure_definite(layout, &seam, mass, &mut random).await?;
    }
    let (products, contract) = (top.products()?, contract(top, options.tolerance)?);
    let pencil = products.pencil();
    let known = import_rows(&pencil.space, problem.known).await?;
    let known = known_pairs(&pencil, &contract, known, &mut random).await?;
    let mut start = import_rows(&pencil.space, problem.start).await?;
    let mut job = Job { pencil, contract: &contract, known: &known, wanted: 0, monitor };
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
            let width = block_width(job.wanted) + known.len();
            coarse = spread::coarsen(top, &overlap.halo, origin(top)?, width, &mut random)?;
        }
        let levels = Levels { coarse: &coarse, ..top };
        let mut engine = Iterative::new(job, levels, preconditioner, MOST_STEPS);
        let mut outcome = drive(&mut engine, job, start, None, &mut random).await?;
        drop(engine);
        let Wanted::Below(bound) = problem.wanted else { break (outcome, coarse) };
        match below::next_count(job, bound / scale, &mut outcome)? {
            Some(count) => (job.wanted, start) = (count, outcome.pairs.vectors),
            None => break (outcome, coarse),
        }
    };

    let size = |seam: &Seam, matrix: &Csr, entries: usize| {
        let [nnz] = seam.total([entries as f64])?;
        Ok(Level { size: seam.dimension(matrix), nnz: nnz as usize, ..Level::default() })
    };
    let below = coarse.iter().map(|l| size(&l.seam, &l.a, l.seam.values(&l.a).len()));
    let levels =
        std::iter::once(size(&seam, top.a, a.nnz())).chain(below).collect::<Result<_>>()?;
    let reason = "the rows are spread over ranks".into();
    let report = Report { method, reason, levels, ..Report::default() };
    let export = |outcome: &mut Outcome| match options.vectors {
        true => layout.export(outcome.take_vectors(), mass_root.recip()),
        false => Ok(DMatrix::zeros(a.rows(), 0)),
    };
    complete(outcome, [scale, a_scale / mass_root], export, report, monitor)
}

/// [`Contract::of_matrices`] for a level that may be spread.
pub(super) fn contract(level: Levels<'_>, tolerance: f64) -> Result<Contract> {
    let Levels { a, mass, seam, .. } = level;
    if seam.halo().is_none() {
        return Ok(Contract::of_matrices(tolerance, a, mass));
    }
    // A ghost's row is never heavier than the true one.
    let mass_norm = seam.largest(mass.map_or(1.0, Csr::norm))?;
    let contract = Contract::from_norms(tolerance, seam.largest(a.norm())?, mass_norm);
    // A histogram gives the lightest tenth to a factor of 2, on the strict side.
    let sums = || (0..seam.rows(a)).map(|i| a.absolute_row_sum(i));
    let mut counts = vec![0.0; EXPONENTS];
    sums()
        .filter(|sum| sum.is_normal())
        .for_each(|sum| counts[(sum.to_bits() >> 52) as usize] += 1.0);
    seam.add(&mut counts)?;
    let mut tenth = 0.1 * counts.iter().sum::<f64>();
    let light = counts.iter().position(|count| {
        tenth -= count;
        tenth < 0.0
    });
    Ok(match light {
        Some(exponent) => contract.softened(f64::from_bits((exponent as u64) << 52), sums()),
        None => contract,
    })
}

/// Where the spectrum most likely begins.
fn origin(level: Levels<'_>) -> Result<f64> {
    let own = (level.a.rows() > 0).then(|| Outline::of(level.a, level.mass, 1));
    let least = |bound: fn(Outline) -> f64| {
        level.seam.largest(own.map_or(f64::NEG_INFINITY, |own| -bound(own))).map(|most| -most)
    };
    let (lower, upper) = (least(|own| own.lower)?, least(|own| own.upper)?);
    Ok(Outline { lower, upper, width: 1.0, typical: 1.0 }.origin())
}

async fn ensure_definite(
    layout: &Layout,
    seam: &Seam,
    mass: &Csr,
    random: &mut Random,
) -> Result<()> {
    let (own, diagonal) = (layout.own(), mass.diagonal());
    let dominant = super::mass::is_dominant(mass, &diagonal[..own.len()], |i| own.start + i)?;
    if seam.everywhere(dominant)? {
        return Ok(());
    }
    let (scaled, none) = (scaled_to_unit_diagonal(mass, &diagonal)?, Pairs::empty(own.len()));
    let products = Products::new(seam, &scaled, None)?;
    let search = Search {
        pencil: products.pencil(),
        known: &none,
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
