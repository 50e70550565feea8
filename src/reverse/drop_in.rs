//! The solve behind the ARPACK-compatible library: which method a request gets.

pub use super::drop_in_job::{Answer, Order, try_collect};
use super::drop_in_smallest::smallest;
pub use super::exchange::{Exchange, Piece, Turn};
use crate::api::error::Result;
use crate::driver::matrix_free::space;
use crate::driver::scaling::orient;
use crate::kernels::block::Block;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::kernels::threads;
use crate::methods::arpack;
pub use crate::methods::arpack::{Ends, Which};
use crate::operator::channel::RequestChannel;
use crate::operator::monitor::Monitor;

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
    Exchange::new(rows, 1, threads, Monitor::silent(), |channel, _| {
        Box::pin(async move {
            let mut random = Random::new(order.options.seed).fork();
            let cause = match smallest(&order, &channel, &mut random).await? {
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            lanczos(&mut order, cause, &channel).await
        })
    })
    .map(|exchange| exchange.among(layout))
}

async fn lanczos(order: &mut Order, cause: String, channel: &RequestChannel) -> Result<Answer> {
    let (n, layout) = (order.size, order.layout.as_ref());
    if let Some(start) = &mut order.start {
        let largest = [start.iter().fold(0.0, |largest, value| value.abs().max(largest))];
        let [largest] = layout.map_or(Ok(largest), |all| all.ranks.largest(largest))?;
        let scale = power_of_two(largest);
        start.iter_mut().for_each(|value| *value /= scale);
    }
    let (start, seed) = (order.start.as_deref(), order.options.seed);
    let found = arpack::solve(order.ends, channel, space(n, layout), start, seed).await?;
    let arpack::Found { values, estimates, mut vectors, shortfall, steps } = found;
    match layout {
        Some(layout) => {
            let block = Block::from_fn(n, values.len(), |i, j| vectors[j * n + i])?;
            vectors = layout.export(block, 1.0)?.data.into();
        }
        None => drop(threads::map(vectors.chunks_mut(n).collect(), |column| orient(column, 1.0))),
    }
    let account = shortfall.map_or(format!("Lanczos, since {cause}"), String::from);
    Ok(Answer { values, estimates, vectors, complete: shortfall.is_none(), steps, account })
}
