//! Running a solve that can suspend, without a runtime.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use super::Pending;
use crate::api::error::{Result, guarded};
use crate::kernels::threads::Pool;

/// Hands control back to whoever polls, once. What is wanted from them is left in a shared place
/// beforehand.
pub(crate) async fn suspend() {
    let mut resumed = false;
    let once = |_: &mut Context<'_>| match std::mem::replace(&mut resumed, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    };
    std::future::poll_fn(once).await;
}

/// Runs work that needs nothing from the caller.
pub(crate) fn run_now<T>(work: impl Future<Output = T>) -> T {
    match pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("work on matrices alone never suspends"),
    }
}

/// A solve in progress: all of its state, and the threads that it computes on.
pub(crate) struct Task<'a, T> {
    work: Pending<'a, T>,
    pool: Pool,
}

impl<'a, T: Send> Task<'a, T> {
    pub(crate) fn new(threads: usize, work: Pending<'a, T>) -> Result<Self> {
        Ok(Self { work, pool: Pool::new(threads)? })
    }

    /// Lets the work go on with other threads.
    pub(crate) fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.pool = Pool::new(threads)?;
        Ok(())
    }

    /// Computes until the work ends or suspends. It must not be called again after the end.
    pub(crate) fn advance(&mut self) -> Poll<Result<T>> {
        let poll = || self.work.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        guarded(|| Ok(self.pool.run(poll))).unwrap_or_else(|panic| Poll::Ready(Err(panic)))
    }
}
