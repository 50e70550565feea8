//! A solve under the paper's controls: [`setup`] builds its decomposition, Algorithm 6 runs on that,
//! and the usual methods finish on the matrix itself.

pub(crate) mod setup;

use super::operators::Operators;
use super::outcome::Outcome;
use super::retry::attempt;
use super::scaled_pencil::ScaledPencil;
use super::setting::Setting;
use crate::api::error::{Error, Result, Shortfall};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Approximation, Level, Phase, Report};
use crate::hierarchy::multiresolution::Multiresolution;
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::{Lanes, Line};
use crate::methods::job::Job;
use crate::methods::paper::algorithm6::Algorithm6;
use crate::operator::Pairs;
use crate::problem::structure::Hints;
use crate::verify::error_bounds;

/// A solve with some of the paper's controls set.
pub(crate) async fn solve(
    scaled: &ScaledPencil,
    options: &Options,
    job: Job<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let stop = options.hierarchy.stop_at_level;
    if stop.is_some() && (job.deflated.len() > 0 || options.certify) {
        return Err(Error::InvalidArgument(
            "pairs of a coarse level can be neither deflated nor certified; unset stop_at_level"
                .into(),
        ));
    }
    job.monitor.set_wanted(job.wanted);
    let hints = Hints { pairs: job.deflated.len() + job.wanted, ..Hints::default() };
    let whole = setup::decompose(scaled, options, &hints, job.monitor, random).await?;
    if let Some(level) = stop {
        return approximate(&whole, options, job, level, random).await;
    }
    let mut algorithm6 = Algorithm6::new(&whole, &options.hierarchy, job.monitor, random);
    let coarse = algorithm6.run(1, with_guards(hints.pairs)).await;
    let levels = algorithm6.levels;
    if let Some(coarse) = unless_stalled(coarse)? {
        let mut fresh = warm_start(&whole, &coarse, job)?;
        fresh.resize(fresh.cols().min(job.available().saturating_sub(start.cols())))?;
        start.absorb(fresh)?;
    }
    drop(whole);
    finish(scaled, options, job, start, levels, random).await
}

/// The pairs of level 1 that start a finish for `count`: its order differs a little from A's.
pub(crate) fn with_guards(count: usize) -> usize {
    count + count / 5 + 8
}

/// A warm start affects only the cost, so a stall of Algorithm 6 does not end the solve.
pub(crate) fn unless_stalled(found: Result<Pairs>) -> Result<Option<Pairs>> {
    match found {
        Err(Error::Incomplete { shortfall: Shortfall::NotConverged, .. }) => Ok(None),
        other => other.map(Some),
    }
}

/// The vectors of level 1 that follow the job's deflated pairs, as vectors of the problem.
pub(crate) fn warm_start(whole: &Multiresolution, coarse: &Pairs, job: Job<'_>) -> Result<Block> {
    let end = coarse.len().min(with_guards(job.deflated.len() + job.wanted));
    let (first, vectors) = (job.deflated.len().min(end), &coarse.vectors);
    prolong(
        whole,
        1,
        Block::from_fn(vectors.rows(), end - first, |i, j| vectors.get(i, first + j))?,
    )
}

/// Vectors of `level` as vectors of the problem.
fn prolong(whole: &Multiresolution, level: usize, mut vectors: Block) -> Result<Block> {
    for level in (1..=level).rev() {
        vectors = whole.prolong(level, &vectors)?;
    }
    vectors.iter_mut().for_each(|panel| divide_rows(panel, &whole.fine.roots));
    Ok(vectors)
}

pub(crate) fn divide_rows(panel: &mut Panel, divisors: &[f64]) {
    update_rows!(panel, divisors.len(), |simd, i, old| Line::splat(divisors[i].recip())
        .mul(simd, old));
}

/// The usual solve on the matrix itself, from the vectors that the levels gave.
pub(crate) async fn finish(
    scaled: &ScaledPencil,
    options: &Options,
    job: Job<'_>,
    start: Block,
    levels: Vec<Level>,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let (outcome, mut report) = hierarchically(scaled, options, job, start, random).await?;
    report.reason =
        format!("level 1 of the paper's decomposition gave the start; {}", report.reason);
    report.levels = levels;
    Ok((outcome, report))
}

/// [`attempt`], where the automatic choice tries the hierarchical method first.
async fn hierarchically(
    scaled: &ScaledPencil,
    options: &Options,
    job: Job<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let setting = Setting {
        operators: Operators::of_entries(scaled, job.pencil),
        options,
        inertia: None,
        kept: None,
    };
    if options.method == Method::Auto {
        let first = Options { method: Method::Hierarchical, ..options.clone() };
        start = match attempt(Setting { options: &first, ..setting }, job, start, random).await {
            Ok(done) if done.0.shortfall.is_none() || job.monitor.halted() => return Ok(done),
            Ok((outcome, _)) => outcome.pairs.vectors,
            Err(_) => job.pencil.space.empty(),
        };
    }
    attempt(setting, job, start, random).await
}

/// The pairs of a coarse level as a result.
pub(crate) async fn approximate(
    whole: &Multiresolution,
    options: &Options,
    job: Job<'_>,
    level: usize,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let size = whole.matrix(level).rows();
    if job.wanted > size {
        return Err(Error::InvalidArgument(format!(
            "k = {} is more than the {size} pairs that level {level} has; \
             take a finer level or a smaller epsilon",
            job.wanted
        )));
    }
    let mut algorithm6 = Algorithm6::new(whole, &options.hierarchy, job.monitor, random);
    let mut pairs = algorithm6.run(level, job.wanted).await?;
    let levels = algorithm6.levels;
    job.monitor.enter(Phase::Verify).await;
    pairs.truncate(job.wanted)?;
    pairs.vectors = prolong(whole, level, pairs.vectors)?;
    pairs.values.iter_mut().for_each(|value| *value += whole.fine.shift);
    let measures = job.convergence.measure_pairs(&job.pencil, &pairs, job.wanted).await?;
    let bounds = error_bounds::by_residual(&measures, job.least_mass);

    let scale = whole.fine.value_scale;
    let (bound, shift) = (whole.epsilon(level) / scale, whole.fine.shift * scale);
    let report = Report {
        method: Method::Hierarchical,
        reason: format!("the solve was asked to stop at level {level}"),
        levels,
        approximation: Some(Approximation { level, bound, shift }),
        ..Report::default()
    };
    Ok((Outcome::new(pairs, measures, bounds)?, report))
}
