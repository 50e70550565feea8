//! The solve behind the ARPACK-compatible library: which method a request gets.

use super::drop_in_job::Way;
pub use super::drop_in_job::{Answer, Order, try_collect};
use super::drop_in_pipeline::at_the_ends;
pub use super::exchange::{Exchange, Piece, Turn};
use crate::api::error::{Error, Result};
use crate::driver::matrix_free::space;
use crate::driver::scaling::orient;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::methods::arpack::{self, Found};
pub use crate::methods::arpack::{Ends, Which};
use crate::operator::Pending;
use crate::operator::channel::RequestChannel;
use crate::operator::monitor::Monitor;

/// With fewer numbers than this in the basis, a Lanczos step is over before a second thread is awake.
const THREADS_FROM: usize = 2_000_000;

/// A solve that asks for one column at a time: OP as [`Operation::A`](crate::operator::channel::Operation), and B as
/// [`Operation::Mass`](crate::operator::channel::Operation).
pub fn begin(mut order: Order) -> Result<Exchange<Answer>> {
    order.options.validate()?;
    let (layout, ends) = (order.layout.clone(), order.ends);
    if let Some(layout) = &layout {
        let kind = [order.plain, ends.weighted, ends.inverted].map(u64::from);
        let request = [
            ("which", ends.which as u64),
            ("nev", ends.count as u64),
            ("tol", ends.tolerance.to_bits()),
            ("ncv", ends.basis as u64),
            ("iparam(3)", ends.steps as u64),
            ("the mode or bmat", kind[0] + 2 * kind[1] + 4 * kind[2]),
        ];
        order.options = layout.admit(&order.options, &request)?;
    }
    let threads = lanczos_threads(&order);
    Exchange::new(order.size, 1, threads, Monitor::silent(), |channel, _| {
        Box::pin(async move {
            normalise_start(&mut order)?;
            solve(&order, &channel).await
        })
    })
    .map(|exchange| exchange.among(layout))
}

fn lanczos_threads(order: &Order) -> usize {
    let rows = order.layout.as_ref().map_or(order.size, |layout| layout.dimension());
    if rows.saturating_mul(order.ends.basis) < THREADS_FROM { 1 } else { order.options.threads }
}

fn normalise_start(order: &mut Order) -> Result<()> {
    let Some(start) = &mut order.start else { return Ok(()) };
    let largest = [start.iter().fold(0.0, |largest, value| value.abs().max(largest))];
    let [largest] = order.layout.as_ref().map_or(Ok(largest), |all| all.ranks.largest(largest))?;
    let scale = power_of_two(largest);
    start.iter_mut().for_each(|value| *value /= scale);
    Ok(())
}

/// Lanczos, which in mode 1 gives way to the library's pipeline: if its answer is in doubt, or if it is
/// slow to find the smallest pairs and the matrix can be probed.
async fn solve(order: &Order, channel: &RequestChannel) -> Result<Answer> {
    let (ends, layout) = (order.ends, order.layout.as_ref());
    let lowest = matches!(ends.which, Which::Smallest | Which::SmallestMagnitude);
    let mut outcome = None;
    let rival = async {
        // Across ranks nothing is probed, but the filter needs far fewer sums than Lanczos.
        let way = if layout.is_some() { Way::Any } else { Way::ByEntries };
        Ok(outcome.insert(pipeline(order, channel, way).await?).is_ok())
    };
    let rival =
        (order.plain && lowest && !ends.frugal).then(|| Box::pin(rival) as Pending<'_, bool>);
    let space = space(order.size, layout);
    let (start, seed) = (order.start.as_deref(), order.options.seed);
    let found = arpack::solve(ends, channel, space, start, seed, rival).await?;
    if order.plain && !ends.frugal && found.as_ref().is_some_and(|found| found.doubtful) {
        outcome = Some(pipeline(order, channel, Way::Any).await?);
    }
    match (outcome, found) {
        (Some(Ok(answer)), _) => Ok(answer),
        (Some(Err(cause)), Some(found)) => answer(order, found, format!("Lanczos, since {cause}")),
        (None, Some(found)) => answer(order, found, "Lanczos".into()),
        (_, None) => Err(Error::Internal("Lanczos gave way to nothing".into())),
    }
}

async fn pipeline(
    order: &Order,
    channel: &RequestChannel,
    way: Way,
) -> Result<Result<Answer, String>> {
    let changes = lanczos_threads(order) != order.options.threads;
    if changes {
        channel.use_threads(order.options.threads).await;
    }
    let mut random = Random::new(order.options.seed).fork();
    let outcome = at_the_ends(order, channel, &mut random, way).await?;
    if changes && outcome.is_err() {
        channel.use_threads(lanczos_threads(order)).await;
    }
    Ok(outcome)
}

fn answer(order: &Order, found: Found, method: String) -> Result<Answer> {
    let Found { values, estimates, mut vectors, shortfall, steps, .. } = found;
    orient(&mut vectors, values.len(), order.layout.as_ref(), 1.0)?;
    let account = shortfall.map_or(method, String::from);
    Ok(Answer { values, estimates, vectors, complete: shortfall.is_none(), steps, account })
}
