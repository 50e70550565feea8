//! The solve behind the ARPACK-compatible library: which method a request gets.

use super::drop_in_job::Methods;
pub use super::drop_in_job::{DropInJob, DropInResult, try_collect};
use super::drop_in_pipeline::at_the_ends;
pub use super::exchange::{Exchange, Piece, Turn};
use crate::api::error::{Error, Result};
use crate::driver::matrix_free::space;
use crate::driver::scaling::orient;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::methods::arpack::{self, Found};
pub use crate::methods::arpack::{Parameters, Which};
use crate::operator::Pending;
use crate::operator::channel::RequestChannel;
use crate::operator::monitor::Monitor;

/// With fewer numbers than this in the basis, a Lanczos step is over before a second thread is awake.
const THREADS_FROM: usize = 2_000_000;

/// A solve that asks for one column at a time: OP as [`Operation::A`](crate::operator::channel::Operation), and B as
/// [`Operation::Mass`](crate::operator::channel::Operation).
pub fn begin(mut job: DropInJob) -> Result<Exchange<DropInResult>> {
    job.options.validate()?;
    let (layout, parameters) = (job.layout.clone(), job.parameters);
    if let Some(layout) = &layout {
        let kind = [job.plain, parameters.weighted, parameters.inverted].map(u64::from);
        let request = [
            ("which", parameters.which as u64),
            ("nev", parameters.count as u64),
            ("tol", parameters.tolerance.to_bits()),
            ("ncv", parameters.basis as u64),
            ("iparam(3)", parameters.steps as u64),
            ("the mode or bmat", kind[0] + 2 * kind[1] + 4 * kind[2]),
        ];
        job.options = layout.admit(&job.options, &request)?;
    }
    let threads = lanczos_threads(&job);
    Exchange::new(job.size, 1, threads, Monitor::silent(), |channel, _| {
        Box::pin(async move {
            normalise_start(&mut job)?;
            solve(&job, &channel).await
        })
    })
    .map(|exchange| exchange.among(layout))
}

fn lanczos_threads(job: &DropInJob) -> usize {
    let rows = job.layout.as_ref().map_or(job.size, |layout| layout.dimension());
    if rows.saturating_mul(job.parameters.basis) < THREADS_FROM { 1 } else { job.options.threads }
}

fn normalise_start(job: &mut DropInJob) -> Result<()> {
    let Some(start) = &mut job.start else { return Ok(()) };
    let largest = [start.iter().fold(0.0, |largest, value| value.abs().max(largest))];
    let [largest] = job.layout.as_ref().map_or(Ok(largest), |all| all.ranks.largest(largest))?;
    let scale = power_of_two(largest);
    start.iter_mut().for_each(|value| *value /= scale);
    Ok(())
}

/// Lanczos, which in mode 1 gives way to the library's pipeline: if its answer is in doubt, or if it is
/// slow to find the smallest pairs and the matrix can be probed.
async fn solve(job: &DropInJob, channel: &RequestChannel) -> Result<DropInResult> {
    let (parameters, layout) = (job.parameters, job.layout.as_ref());
    let lowest = matches!(parameters.which, Which::Smallest | Which::SmallestMagnitude);
    let mut outcome = None;
    let rival = async {
        // Across ranks nothing is probed, but the filter needs far fewer sums than Lanczos.
        let methods = if layout.is_some() { Methods::Any } else { Methods::ByEntries };
        Ok(outcome.insert(pipeline(job, channel, methods).await?).is_ok())
    };
    let rival =
        (job.plain && lowest && !parameters.frugal).then(|| Box::pin(rival) as Pending<'_, bool>);
    let space = space(job.size, layout);
    let (start, seed) = (job.start.as_deref(), job.options.seed);
    let found = arpack::solve(parameters, channel, space, start, seed, rival).await?;
    if job.plain && !parameters.frugal && found.as_ref().is_some_and(|found| found.doubtful) {
        outcome = Some(pipeline(job, channel, Methods::Any).await?);
    }
    match (outcome, found) {
        (Some(Ok(answer)), _) => Ok(answer),
        (Some(Err(cause)), Some(found)) => answer(job, found, format!("Lanczos, since {cause}")),
        (None, Some(found)) => answer(job, found, "Lanczos".into()),
        (_, None) => Err(Error::Internal("Lanczos gave way to nothing".into())),
    }
}

async fn pipeline(
    job: &DropInJob,
    channel: &RequestChannel,
    methods: Methods,
) -> Result<Result<DropInResult, String>> {
    let changes = lanczos_threads(job) != job.options.threads;
    if changes {
        channel.use_threads(job.options.threads).await;
    }
    let mut random = Random::new(job.options.seed).fork();
    let outcome = at_the_ends(job, channel, &mut random, methods).await?;
    if changes && outcome.is_err() {
        channel.use_threads(lanczos_threads(job)).await;
    }
    Ok(outcome)
}

fn answer(job: &DropInJob, found: Found, method: String) -> Result<DropInResult> {
    let Found { values, estimates, mut vectors, shortfall, steps, .. } = found;
    orient(&mut vectors, values.len(), job.layout.as_ref(), 1.0)?;
    let account = shortfall.map_or(method, String::from);
    Ok(DropInResult { values, estimates, vectors, complete: shortfall.is_none(), steps, account })
}
