//! The one pipeline, which every request for eigenpairs goes through once its pencil is scaled.
//!
//! [`solve`] examines the pencil and settles how many pairs to find. [`retry`](super::retry) then takes
//! the methods of a [`plan`](super::plan) in turn, and [`converge`](super::converge) runs and verifies each.

use super::inertia_count::InertiaCount;
use super::operators::Operators;
use super::outcome::Outcome;
use super::plan::is_small;
use super::setting::{Request, Setting};
use super::{deflation, interval, k_pairs, mass};
use crate::api::error::{Result, Shortfall};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::Solution;
use crate::convergence::ConvergenceTest;
use crate::kernels::random::Random;
use crate::methods::job::Job;
use crate::operator::monitor::Monitor;
use crate::problem::Wanted;
use crate::verify::error_bounds::ROUNDINGS;
use crate::verify::springs;

/// Examines the pencil, finds the wanted pairs, and returns them in the caller's terms.
pub(crate) async fn solve(
    operators: Operators<'_>,
    request: Request<'_>,
    options: &Options,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Solution> {
    let (scaling, factors) = (operators.scaling, may_factor(operators, request, options));
    let mass =
        mass::examine(operators, factors || !scaling.form.reversed, request.kept, random).await?;
    if options.hierarchy.is_set() {
        mass::ensure_definite(mass)?;
    }
    let inertia = InertiaCount::if_needed(
        operators.local().filter(|_| factors),
        mass,
        request.wanted,
        options,
        request.kept,
    )?;
    let setting = Setting { operators, options, inertia: inertia.as_ref(), kept: request.kept };

    let deflated = deflation::pairs(operators, request.deflated, options.tolerance, random).await?;
    let (start, near_null) =
        (scaling.import(request.start).await?, scaling.import(request.near_null).await?);
    let constant: Vec<f64> = scaling.units.iter().map(|unit| unit.recip()).collect();
    let test = ConvergenceTest::new(options.tolerance, operators.sizes, 1);
    let mut job = Job::new(operators.pencil, &test, &deflated, 0, monitor);
    (job.pencil.space.dimension, job.least_mass) = (mass.rank, mass.least);
    job.finite = inertia.as_ref().map_or(mass.rank, |inertia| inertia.finite);
    (job.near_null, job.constant) = (request.near_null.map(|_| &near_null), &constant);

    let (mut outcome, mut report) = match request.wanted {
        Wanted::Below(high) => {
            interval::solve(setting, job, [f64::NEG_INFINITY, high], start, random).await?
        }
        Wanted::Between(low, high) => {
            interval::solve(setting, job, [low, high], start, random).await?
        }
        _ => k_pairs::solve(setting, job, request, start, random).await?,
    };
    allow_for_springs(operators, job, request.wanted, &mut outcome)?;
    let mut empty = [scaling.empty.len() as f64];
    scaling.space().sum(&mut empty).await?;
    report.empty_rows = empty[0] as usize / scaling.form.copies();
    outcome.publish(scaling, options, report, monitor)
}

/// Whether the entries are at hand, and the options allow a factor of them.
fn may_factor(operators: Operators<'_>, request: Request<'_>, options: &Options) -> bool {
    let pairs = request.wanted.count().unwrap_or(0) * operators.scaling.form.copies();
    let iterative = matches!(options.method, Method::Hierarchical | Method::Filtered);
    operators.local().is_some() && (!iterative || is_small(operators.pencil.space.rows, pairs))
}

/// Widens the bounds by the rounding of any [`springs`] that is beyond the first order. What an
/// interval holds is then undecided.
fn allow_for_springs(
    operators: Operators<'_>,
    job: Job<'_>,
    wanted: Wanted,
    outcome: &mut Outcome,
) -> Result<()> {
    let Some(scaled) = operators.local().filter(|scaled| !scaled.scaling.form.reversed) else {
        return Ok(());
    };
    let end = match wanted {
        Wanted::Below(end) | Wanted::Between(end, f64::INFINITY) | Wanted::Between(_, end) => end,
        _ => 0.0,
    };
    let sizes = outcome.pairs.values.iter().map(|value| value.abs());
    let spacing = sizes.fold(scaled.scaling.working_value(end)?.abs(), f64::max)
        / (outcome.wanted + 1) as f64;
    let rounding = ROUNDINGS * springs::rounding(&scaled.a, job.convergence, spacing)?;
    outcome.bounds.iter_mut().for_each(|bound| *bound = bound.max(rounding));
    if rounding > 0.0 && wanted.count().is_none() {
        let message = "rounding in stiff springs hides which eigenvalues the interval holds";
        outcome.shortfall.get_or_insert((Shortfall::NotCertified, message.into()));
    }
    Ok(())
}
