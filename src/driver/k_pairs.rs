//! A number of pairs: at an end of the spectrum, or near a target.

use super::outcome::Outcome;
use super::paper;
use super::retry::attempt;
use super::setting::{Request, Setting};
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::solution::{Check, Report};
use crate::convergence::ConvergenceTest;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::job::{Interval, Job};
use crate::problem::Wanted;
use crate::verify::Target;

pub(super) async fn solve(
    setting: Setting<'_>,
    mut job: Job<'_>,
    request: Request<'_>,
    start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let (scaling, test) = (setting.operators.scaling, job.convergence);
    let (form, count) = (scaling.form, request.wanted.count().expect("it is not an interval"));
    let (asked, others) = request.whole.unwrap_or((count, 0));
    let enough = asked * form.copies() + job.deflated.len();
    let existing = match setting.inertia.zip(setting.operators.local()).filter(|_| form.reversed) {
        Some((inertia, scaled)) => {
            inertia.load_factors(scaled, test, enough)?.saturating_sub(job.deflated.len())
        }
        None => job.available(),
    };
    if asked > existing / form.copies() + others {
        return Err(too_few(request.wanted.with_count(asked), existing / form.copies() + others));
    }
    job.wanted = (count * form.copies()).min(existing - existing % form.copies());
    if let Wanted::Nearest(_, target) = request.wanted {
        job.target = nearest(setting, job, scaling.working_value(target)?)?;
    }
    let (outcome, report) = find(setting, job, start, random).await?;
    let negative = outcome
        .pairs
        .values
        .iter()
        .zip(&outcome.bounds)
        .filter(|(value, bound)| **value < -**bound)
        .count();
    if form.reversed && outcome.shortfall.is_none() && negative < job.wanted {
        return Err(too_few(request.wanted.with_count(asked), negative / form.copies() + others));
    }
    Ok((outcome, report))
}

/// Runs the plan for `wanted` pairs, under the convergence test for so many.
pub(super) async fn find(
    setting: Setting<'_>,
    job: Job<'_>,
    start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let Setting { operators, options, .. } = setting;
    if job.wanted == 0 {
        let check = if job.available() == 0 { Check::FullSpectrum } else { Check::Inertia };
        let report = Report {
            method: Method::Direct,
            reason: "a count found no pair".into(),
            ..Report::default()
        };
        return Ok((Outcome { check, ..Outcome::empty(job.pencil.space.rows)? }, report));
    }
    let convergence =
        &ConvergenceTest::new(options.tolerance, operators.sizes, job.wanted + job.deflated.len());
    match operators.local().filter(|_| options.hierarchy.is_set()) {
        Some(scaled) => {
            paper::solve(scaled, options, Job { convergence, ..job }, start, random).await
        }
        None => attempt(setting, Job { convergence, ..job }, start, random).await,
    }
}

/// The target for the pairs nearest to `shift`. One outside the spectrum asks for an end of it.
fn nearest(setting: Setting<'_>, job: Job<'_>, shift: f64) -> Result<Target> {
    let (Some(inertia), test) = (setting.inertia, job.convergence) else {
        return Ok(Target::Nearest(shift));
    };
    Ok(match inertia.count(test, shift, -test.accuracy(shift).min(1e3 * test.noise(shift)))? {
        (_, 0) => Target::Lowest,
        (above, count) if count == inertia.finite => {
            let interval = Interval { ends: [above.min(0.0), above], counts: [0, count] };
            Target::Nearest(inertia.tightened(test, interval)?.ends[1])
        }
        _ => Target::Nearest(shift),
    })
}

/// The error for a count beyond the `existing` eigenvalues.
pub(super) fn too_few(wanted: Wanted, existing: usize) -> Error {
    let count = wanted.count().unwrap_or(0);
    Error::InvalidArgument(match wanted {
        Wanted::Buckling(_) => {
            format!(
                "k = {count} is more than the {existing} positive load factors that there are, \
                 up to 1e8 times the least ratio of a row of A to that of G"
            )
        }
        _ => format!(
            "k = {count} is more than the {existing} finite eigenvalues that the singular M leaves"
        ),
    })
}
