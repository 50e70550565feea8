//! Running the planned methods in turn, until one succeeds or none is left.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::dispatch::Attempt;
use super::operators::Access;
use super::outcome::Outcome;
use super::plan::Plan;
use super::setting::Setting;
use crate::api::error::{Error, Result, Shortfall};
use crate::api::solution::{Phase, Report};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::ldlt::Analysis;
use crate::ldlt::ordering::Usage;
use crate::methods::job::Job;
use crate::operator::Pairs;
use crate::operator::task::run_now;
use crate::verify::inertia::Sylvester;
use crate::verify::{Cutoff, Verdict};

/// The first success, or else the result with the most pairs.
pub(super) async fn attempt(
    setting: Setting<'_>,
    job: Job<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    job.monitor.set_wanted(job.wanted / setting.operators.scaling.form.copies());
    let counted = AtomicBool::new(false);
    let count = |pairs: &Pairs, cutoff: Cutoff| {
        counted.store(true, Relaxed);
        certify(setting, job, pairs, cutoff)
    };
    let certifier = setting.options.certify.then_some(&count as _);
    let mut plan = Plan::new(setting, job, &start)?;
    let (mut best, mut history): (Option<Result<(Outcome, Report)>>, _) = (None, String::new());
    while best.is_none() || !job.monitor.halted() {
        job.monitor.enter(Phase::Prepare).await;
        let (choice, reason) = match plan.next() {
            Ok(Some(next)) => next,
            Err(error) if best.is_none() => return Err(error),
            _ => break,
        };
        let mut report = Report {
            method: choice.method(),
            reason: format!("{history}{reason}"),
            ..Report::default()
        };
        let (start, levels) = (start.split_off(0), &mut report.levels);
        let result = Attempt { setting, job, start, certifier, levels, random }.run(choice).await;
        let result = result.or_else(|error| breakdown(job, error));
        if job.pencil.space.reduce.is_some() && result.is_err() {
            // An error may be this rank's alone, and the others would not follow to the next method.
            return result.map(|outcome| (outcome, report));
        }
        let failure = match &result {
            Ok(Outcome { shortfall: None | Some((Shortfall::Cancelled, _)), .. }) => {
                return Ok((result?, report));
            }
            // The count does not depend on the method, so it would decline again.
            Ok(Outcome { shortfall: Some((Shortfall::NotCertified, _)), .. })
                if counted.load(Relaxed) =>
            {
                return Ok((result?, report));
            }
            Ok(Outcome { shortfall: Some((_, message)), .. }) => message.clone(),
            Err(error) => error.to_string(),
        };
        history += &format!("the {} method failed ({failure}); then, ", report.method.name());
        let result = result.map(|outcome| (outcome, report));
        let pairs = |result: &Result<(Outcome, Report)>| {
            result.as_ref().ok().map(|done| done.0.pairs.len())
        };
        best = best.filter(|best| pairs(best) > pairs(&result)).or(Some(result));
    }
    best.expect("a plan has a first method")
}

/// M has passed its test by now. An iteration whose vectors still fail to be independent, or whose
/// projected problem has no solution, has diverged.
fn breakdown(job: Job<'_>, error: Error) -> Result<Outcome> {
    let (Error::Internal(_) | Error::MassNotPositiveDefinite(_)) = error else { return Err(error) };
    // Unless the error is another rank's, which ends the solve on all.
    run_now(job.pencil.space.sum(&mut []))?;
    let message = "the iteration broke down in rounding errors; no pair meets the tolerance".into();
    let shortfall = Some((Shortfall::NotConverged, message));
    Ok(Outcome { shortfall, wanted: job.wanted, ..Outcome::empty(job.pencil.space.rows)? })
}

/// The count by inertia that [`Options::certify`](crate::Options) asks for.
fn certify(setting: Setting<'_>, job: Job<'_>, pairs: &Pairs, cutoff: Cutoff) -> Result<Verdict> {
    if let Some(inertia) = setting.inertia {
        return inertia.sylvester.check(job.deflated, pairs, cutoff);
    }
    let entries = match setting.operators.access {
        Access::Entries(scaled) => Some((&scaled.a, scaled.mass.as_ref())),
        Access::Products(supplied) => supplied.exact,
    };
    let Some((a, mass)) = entries else {
        return Ok(Verdict::Undecided(
            "a count by inertia needs the operator's exact entries".into(),
        ));
    };
    let held = 12 * (a.nnz() + mass.map_or(0, |mass| mass.nnz()))
        + 8 * a.rows() * (pairs.len() + job.deflated.len());
    let analysis = Analysis::within(a, mass, Usage::ONCE, setting.options.memory() - held as f64);
    match analysis
        .and_then(|analysis| Sylvester::definite(analysis).check(job.deflated, pairs, cutoff))
    {
        Err(Error::OutOfMemory(cause)) => {
            Ok(Verdict::Undecided(format!("there is no memory to count by inertia: {cause}")))
        }
        verdict => verdict,
    }
}
