//! The solve behind the ARPACK-compatible library: which method a request gets.

use nalgebra::DMatrix;

pub use super::exchange::{Exchange, Piece, Turn};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::options::Options;
use crate::distributed::Layout;
use crate::driver::matrix_free::caller::Caller;
use crate::driver::matrix_free::entries::obtain;
use crate::driver::matrix_free::problem::OperatorProblem;
use crate::driver::matrix_free::{Route, space};
use crate::driver::scaling::orient;
use crate::kernels::block::Block;
use crate::kernels::buffer::try_vec;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::kernels::threads;
use crate::methods::arpack;
pub use crate::methods::arpack::{Ends, Which};
use crate::operator::channel::RequestChannel;
use crate::operator::monitor::Monitor;

/// The library's tolerance must be below 1, and one near it would not tell eigenvalues apart.
const LOOSEST: f64 = 0.1;
/// Where true residuals stall, those of the recurrence are taken, as in ARPACK. But not with many
/// rows this much lighter than the heaviest: beside penalty entries, any vector would pass.
const LIGHTEST: f64 = 1e-4;

/// A solve, as ARPACK's arguments describe it.
pub struct Order {
    /// The rows of OP that are held here.
    pub size: usize,
    /// All rows, if they are spread over ranks.
    pub layout: Option<Layout>,
    /// What is wanted.
    pub ends: Ends,
    /// Whether OP is the matrix itself, with no inverse in it.
    pub plain: bool,
    /// The caller's start vector, which is finite and not zero.
    pub start: Option<Vec<f64>>,
    /// As [`OperatorProblem::probe_products`].
    pub probe_products: Option<usize>,
    /// The threads, the seed and the memory limit; the rest is not read.
    pub options: Options,
}

/// The converged pairs of OP, in any order.
pub struct Answer {
    /// The eigenvalues θ.
    pub values: Vec<f64>,
    /// Their residual norms.
    pub estimates: Vec<f64>,
    /// The vectors, one after another.
    pub vectors: Vec<f64>,
    /// Whether they are all that was wanted.
    pub complete: bool,
    /// Block steps and rounds of refinement.
    pub steps: usize,
    /// How it went, in words.
    pub account: String,
}

/// Collects `len` numbers, without aborting if there is no room.
pub fn try_collect(len: usize, numbers: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let mut all = try_vec(len)?;
    all.extend(numbers.take(len));
    Ok(all)
}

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
    let (rows, threads) = (order.size, order.options.threads);
    Exchange::new(rows, 1, threads, Monitor::silent(), |channel, monitor| {
        Box::pin(async move {
            let mut random = Random::new(order.options.seed).fork();
            let cause = match smallest(&order, &channel, &mut random).await? {
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            lanczos(&order, cause, &channel, &monitor, &mut random).await
        })
    })
    .map(|exchange| exchange.among(layout))
}

/// The library's own way to the smallest pairs, or why it does not apply.
async fn smallest(
    order: &Order,
    channel: &RequestChannel,
    random: &mut Random,
) -> Result<Result<Answer, String>> {
    let (n, ends) = (order.size, order.ends);
    let by_magnitude = ends.which == Which::SmallestMagnitude;
    if !(order.plain && (by_magnitude || ends.which == Which::Smallest)) {
        return Ok(Err("the request is not for the smallest pairs in mode 1".into()));
    }
    if ends.frugal {
        return Ok(Err("the iteration limit is low".into()));
    }
    let caller = match Caller::new(channel, space(n, order.layout.as_ref()), false, random).await {
        Err(cause @ (Error::NotSymmetric(_) | Error::InvalidArgument(_))) => {
            return Ok(Err(cause.to_string()));
        }
        caller => caller?,
    };
    let estimate = &caller.a.estimate;
    let (slack, rounding) =
        (estimate.epsilon / f64::EPSILON, 100.0 * estimate.epsilon * estimate.scale);
    let even = estimate.light_row >= LIGHTEST;
    if by_magnitude && estimate.energy < 0.0 {
        return Ok(Err("the operator is not semidefinite".into()));
    }
    let options = &Options { tolerance: ends.tolerance.min(LOOSEST), ..order.options.clone() };
    let mut problem = OperatorProblem::smallest(n, ends.count);
    (problem.probe_products, problem.layout) = (order.probe_products, order.layout.clone());
    if let Some(start) = &order.start {
        problem.start = Some(DMatrix::from_vec(n, 1, try_collect(n, start.iter().copied())?));
    }
    let monitor = &Monitor::new(false, Some(ends.steps.saturating_mul(2).max(2000)));
    let entries = obtain(&caller, &mut problem, options, monitor, random).await?;
    // True residuals cannot fall below the operator's own errors, where the recurrence's can.
    if slack > 1.0 && !entries.as_ref().is_ok_and(|matrices| matrices.exact) {
        return Ok(Err("the products are not accurate to double precision".into()));
    }
    let route = Route { caller, problem, options, monitor, random: random.fork(), slack };
    let (solution, failure) = match route.run(entries).await {
        Ok(solution) => (solution, None),
        // Only for a stall. Lanczos has no check, and could hide a pair that is known to be missing.
        Err(Error::Incomplete { shortfall: Shortfall::NotConverged, message, partial })
            if even && partial.eigenvalues.len() < ends.count && !monitor.halted() =>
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
    let source = if report.read_back { "read back, then " } else { "" };
    Ok(Ok(Answer {
        values: solution.eigenvalues,
        estimates: solution.residuals,
        vectors: solution.eigenvectors.data.into(),
        complete: failure.is_none(),
        steps: report.iterations,
        account: failure.unwrap_or(format!("{source}{}: {}", report.method.name(), report.reason)),
    }))
}

async fn lanczos(
    order: &Order,
    cause: String,
    channel: &RequestChannel,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Answer> {
    let (n, given) = (order.size, order.start.as_deref().unwrap_or_default());
    let largest = [given.iter().fold(0.0, |largest, value| value.abs().max(largest))];
    let [largest] = order.layout.as_ref().map_or(Ok(largest), |all| all.ranks.largest(largest))?;
    let scale = power_of_two(largest);
    let start = Block::from_fn(n, order.start.iter().len(), |i, _| given[i] / scale)?;
    let found = arpack::solve(
        order.ends,
        channel,
        space(n, order.layout.as_ref()),
        &start,
        monitor,
        random,
    );
    let arpack::Found { pairs, estimates, complete } = found.await?;
    let vectors = match &order.layout {
        Some(layout) => layout.export(pairs.vectors, 1.0)?.data.into(),
        None => {
            let mut vectors = pairs.vectors.into_column_major(|i| i)?;
            threads::map(vectors.chunks_mut(n).collect(), |column| orient(column, 1.0));
            vectors
        }
    };
    let (steps, account) = (monitor.iterations(), format!("block Lanczos, since {cause}"));
    Ok(Answer { values: pairs.values, estimates, vectors, complete, steps, account })
}
