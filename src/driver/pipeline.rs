//! The one pipeline, which every solve goes through once its pencil is scaled.

use super::census::Census;
use super::interval::{FIRST_COUNT, Range, next_count};
use super::mass::{self, Mass};
use super::operators::{Access, Operators};
use super::outcome::Outcome;
use super::plan::is_small;
use super::retry::attempt;
use super::setting::Setting;
use super::{deflation, paper};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Check, Report, Solution};
use crate::convergence::ConvergenceTest;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::job::{Interval, Job};
use crate::operator::monitor::Monitor;
use crate::problem::{Vectors, Wanted};
use crate::verify::error_bounds::ROUNDINGS;
use crate::verify::{Target, springs};

/// What the caller asks, in their own terms.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<Vectors<'a>>,
    pub(crate) deflated: Option<Vectors<'a>>,
    pub(crate) near_null: Option<Vectors<'a>>,
    /// The pairs that the caller asked for in all, and those that are known outside the pencil.
    pub(crate) whole: Option<(usize, usize)>,
}

/// Examines the pencil, finds the wanted pairs, and returns them in the caller's terms.
pub(crate) async fn solve(
    operators: Operators<'_>,
    request: Request<'_>,
    options: &Options,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Solution> {
    let (scaling, factors) = (operators.scaling, may_factor(operators, request, options));
    let mass = mass::examine(operators, factors || !scaling.form.reversed, random).await?;
    let census = census(operators, request.wanted, mass, options, factors)?;
    let setting = Setting { operators, options, census: census.as_ref() };

    let deflated = deflation::pairs(operators, request.deflated, options.tolerance, random).await?;
    let (start, near_null) =
        (scaling.import(request.start).await?, scaling.import(request.near_null).await?);
    let constant: Vec<f64> = scaling.units.iter().map(|unit| unit.recip()).collect();
    let test = ConvergenceTest::new(options.tolerance, operators.sizes, 1);
    let mut job = Job::new(operators.pencil, &test, &deflated, 0, monitor);
    (job.pencil.space.dimension, job.least_mass) = (mass.rank, mass.least);
    job.finite = census.as_ref().map_or(mass.rank, |census| census.finite);
    (job.near_null, job.constant) = (request.near_null.map(|_| &near_null), &constant);

    let (mut outcome, mut report) = match request.wanted {
        Wanted::Below(high) => {
            in_range(setting, job, [f64::NEG_INFINITY, high], start, random).await?
        }
        Wanted::Between(low, high) => in_range(setting, job, [low, high], start, random).await?,
        _ => by_count(setting, job, request, start, random).await?,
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

/// A census, for anything but an end of a definite pencil's spectrum.
fn census(
    operators: Operators<'_>,
    wanted: Wanted,
    mass: Mass,
    options: &Options,
    factors: bool,
) -> Result<Option<Census>> {
    let at_an_end = matches!(wanted, Wanted::Smallest(_) | Wanted::Largest(_) | Wanted::Below(_));
    if options.hierarchy.is_set() {
        mass::ensure_definite(mass)?;
    }
    let Some(scaled) = operators.local().filter(|_| factors && !(at_an_end && mass.least > 0.0))
    else {
        return Ok(None);
    };
    match Census::take(scaled, mass, wanted, options.memory() - 26.0 * scaled.a.nnz() as f64) {
        Err(Error::OutOfMemory(_)) if options.method == Method::Auto => Ok(None),
        census => census.map(Some),
    }
}

/// Runs the plan for `wanted` pairs, under the convergence test for so many.
async fn find(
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

async fn by_count(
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
    let existing = match setting.census.zip(setting.operators.local()).filter(|_| form.reversed) {
        Some((census, scaled)) => {
            census.load_factors(scaled, test, enough)?.saturating_sub(job.deflated.len())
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

/// The target for the pairs nearest to `shift`. One outside the spectrum asks for an end of it.
fn nearest(setting: Setting<'_>, job: Job<'_>, shift: f64) -> Result<Target> {
    let (Some(census), test) = (setting.census, job.convergence) else {
        return Ok(Target::Nearest(shift));
    };
    Ok(match census.count(test, shift, -test.accuracy(shift).min(1e3 * test.noise(shift)))? {
        (_, 0) => Target::Lowest,
        (above, count) if count == census.finite => {
            let interval = Interval { ends: [above.min(0.0), above], counts: [0, count] };
            Target::Nearest(census.tightened(test, interval)?.ends[1])
        }
        _ => Target::Nearest(shift),
    })
}

/// All pairs from the first of the caller's `ends` up to the second.
async fn in_range(
    setting: Setting<'_>,
    mut job: Job<'_>,
    ends: [f64; 2],
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let (scaling, copies) = (setting.operators.scaling, setting.operators.scaling.form.copies());
    let [low, high] = [scaling.working_value(ends[0])?, scaling.working_value(ends[1])?];
    let range = Range { ends: [low.min(high), low.max(high)], closed_above: scaling.form.negated };
    let available = job.available();
    let whole = |count: usize| count.next_multiple_of(copies).min(available);
    let mut reach = None;
    if let Some(census) = setting.census {
        let (target, interval, count) = range.counted(census, job.convergence, job.deflated)?;
        (job.target, job.interval, job.wanted) = (target, Some(interval), whole(count));
    } else {
        let solves = matches!(setting.operators.access, Access::Products(it) if it.solve.is_some());
        let from_below =
            setting.options.method == Method::Hierarchical || (job.has_singular_mass() && !solves);
        let (target, key) = range.uncounted(job.convergence, from_below);
        let count = FIRST_COUNT.max(start.cols() + 1).min(job.widest().max(1));
        (job.target, job.wanted, reach) = (target, whole(count), Some(key));
    }
    let mut options = setting.options.clone();
    loop {
        let (mut outcome, report) =
            find(Setting { options: &options, ..setting }, job, start, random).await?;
        let keys: Vec<f64> = outcome.pairs.values.iter().map(|&it| job.target.key(it)).collect();
        let succeeded = outcome.shortfall.is_none();
        let open = reach.filter(|_| succeeded && job.wanted < available);
        if let Some(count) = open.and_then(|reach| next_count(&keys, reach)) {
            job.wanted = whole(count);
        } else if succeeded && options.tolerance > 0.0 && range.is_in_doubt(&outcome, job.interval)
        {
            options.tolerance = 0.0;
        } else {
            range.trim(job.convergence, &mut outcome, job.interval.is_some(), copies)?;
            return Ok((outcome, report));
        }
        start = outcome.pairs.vectors;
    }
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
