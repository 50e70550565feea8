//! The ends of the spectrum in ARPACK's mode 1, by the library's own pipeline.

use nalgebra::DMatrix;

use super::drop_in_job::{DropInJob, DropInResult, Methods, try_collect};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::options::Options;
use crate::driver::matrix_free::MatrixFree;
use crate::driver::matrix_free::caller::Caller;
use crate::driver::matrix_free::probed::obtain;
use crate::driver::matrix_free::problem::OperatorProblem;
use crate::driver::scaling::Form;
use crate::kernels::random::Random;
use crate::methods::arpack::Which;
use crate::operator::channel::RequestChannel;
use crate::operator::monitor::Monitor;
use crate::problem::{OwnedVectors, Wanted};

/// The library's tolerance must be below 1, and one near it would not tell eigenvalues apart.
const LOOSEST: f64 = 0.1;

/// The library's own way to the wanted pairs, or why it does not apply.
pub(super) async fn at_the_ends(
    job: &DropInJob,
    channel: &RequestChannel,
    random: &mut Random,
    methods: Methods,
) -> Result<Result<DropInResult, String>> {
    let count = job.parameters.count;
    let mut solve = async |wanted| at_one_end(job, wanted, channel, random, methods).await;
    Ok(match job.parameters.which {
        Which::Smallest | Which::SmallestMagnitude => solve(Wanted::Smallest(count)).await?,
        Which::BothEnds if count > 1 => {
            let low = solve(Wanted::Smallest(count / 2)).await?;
            let high = solve(Wanted::Largest(count.div_ceil(2))).await?;
            low.and_then(|low| Ok(low.joined(high?)))
        }
        Which::Largest | Which::BothEnds => solve(Wanted::Largest(count)).await?,
        Which::LargestMagnitude => Err("the pairs of largest magnitude are at no one end".into()),
    })
}

async fn at_one_end(
    job: &DropInJob,
    wanted: Wanted,
    channel: &RequestChannel,
    random: &mut Random,
    methods: Methods,
) -> Result<Result<DropInResult, String>> {
    let (n, parameters) = (job.size, job.parameters);
    let by_magnitude = parameters.which == Which::SmallestMagnitude;
    let caller = match Caller::new(
        channel,
        job.layout.clone(),
        Form::of(wanted, false),
        false,
        random,
    )
    .await
    {
        Err(cause @ (Error::NotSymmetric(_) | Error::InvalidArgument(_))) => {
            return Ok(Err(cause.to_string()));
        }
        caller => caller?,
    };
    let estimate = &caller.a;
    let (slack, rounding) =
        (estimate.epsilon / f64::EPSILON, 100.0 * estimate.epsilon * estimate.scale);
    // Where true residuals stall, those of the recurrence are taken, as in ARPACK. But not with uneven
    // rows: beside penalty entries, any vector would pass.
    let even = estimate.rows.is_even();
    if by_magnitude && estimate.energy < 0.0 {
        return Ok(Err("the operator is not semidefinite".into()));
    }
    let options = &Options { tolerance: parameters.tolerance.min(LOOSEST), ..job.options.clone() };
    let mut problem = OperatorProblem { wanted, ..OperatorProblem::smallest(n, 1) };
    (problem.probe_products, problem.layout) = (job.probe_products, job.layout.clone());
    if let Some(start) = &job.start {
        problem.start = Some(OwnedVectors::Real(DMatrix::from_vec(
            n,
            1,
            try_collect(n, start.iter().copied())?,
        )));
    }
    let monitor = &Monitor::new(false, Some(parameters.steps.saturating_mul(2).max(2000)));
    let entries = obtain(&caller, &mut problem, options, monitor, random).await?;
    if let (Methods::ByEntries, Err(cause)) = (methods, &entries) {
        return Ok(Err(cause.to_string()));
    }
    // True residuals cannot fall below the operator's own errors, where the recurrence's can.
    if slack > 1.0 && !entries.as_ref().is_ok_and(|matrices| matrices.exact) {
        return Ok(Err("the products are not accurate to double precision".into()));
    }
    let route = MatrixFree { caller, problem, options, monitor, random: random.fork(), slack };
    let (solution, failure) = match route.run(entries).await {
        Ok(solution) => (solution, None),
        // Only for a stall. Lanczos has no check, and could hide a pair that is known to be missing.
        Err(Error::Incomplete { shortfall: Shortfall::NotConverged, message, partial })
            if even && Some(partial.eigenvalues.len()) < wanted.count() && !monitor.halted() =>
        {
            return Ok(Err(message));
        }
        Err(Error::Incomplete { message, partial, .. }) => (*partial, Some(message)),
        Err(error) => return Err(error),
    };
    if by_magnitude && solution.eigenvalues.first().is_some_and(|&lowest| lowest < -rounding) {
        return Ok(Err("the operator is not semidefinite".into()));
    }
    let report = solution.report;
    let source = if report.read_back { "probing, then " } else { "" };
    Ok(Ok(DropInResult {
        values: solution.eigenvalues,
        estimates: solution.residuals,
        vectors: solution.eigenvectors.data.into(),
        complete: failure.is_none(),
        steps: report.iterations,
        account: failure.unwrap_or(format!("{source}{}: {}", report.method.name(), report.reason)),
    }))
}
