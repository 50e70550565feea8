//! Time by phase, the iteration count, progress and cancellation.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::task::suspend;
use crate::api::solution::{Phase, Progress};
use crate::kernels::float_environment::isolated;

/// Shared between a solve and whoever polls it. The clock is only reported, never acted on.
pub(crate) struct Monitor {
    /// Whether to suspend with each piece of news.
    watched: bool,
    limit: usize,
    began: Instant,
    state: Mutex<State>,
}

struct State {
    progress: Progress,
    unread: bool,
    cancelled: bool,
    iterations: usize,
    phases: Vec<(Phase, f64)>,
}

impl Monitor {
    pub(crate) fn new(watched: bool, iteration_limit: Option<usize>) -> Self {
        let progress = Progress { phase: Phase::Prepare, converged: 0, wanted: 0, seconds: 0.0 };
        let state =
            State { progress, unread: false, cancelled: false, iterations: 0, phases: Vec::new() };
        let limit = iteration_limit.unwrap_or(usize::MAX);
        Self { watched, limit, began: Instant::now(), state: Mutex::new(state) }
    }

    /// For inner work that nobody watches, limits or cancels.
    pub(crate) fn silent() -> Self {
        Self::new(false, None)
    }

    /// The state, with the time since the last look charged to the current phase.
    fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        // Whoever polls also comes here, in their own floating-point environment.
        isolated(|| {
            let (now, phase) = (self.began.elapsed().as_secs_f64(), state.progress.phase);
            let spent = now - std::mem::replace(&mut state.progress.seconds, now);
            match state.phases.iter_mut().find(|entry| entry.0 == phase) {
                Some(entry) => entry.1 += spent,
                None => state.phases.push((phase, spent)),
            }
        });
        state
    }

    async fn publish(&self, change: impl FnOnce(&mut State)) {
        {
            let mut state = self.state();
            change(&mut state);
            state.unread = true;
        }
        if self.watched {
            suspend().await;
        }
    }

    pub(crate) fn set_wanted(&self, wanted: usize) {
        self.state().progress.wanted = wanted;
    }

    pub(crate) async fn enter(&self, phase: Phase) {
        self.publish(|state| state.progress.phase = phase).await;
    }

    /// Records `iterations` more, and that `converged` pairs look done. Returns whether to go on.
    pub(crate) async fn advance(&self, iterations: usize, converged: usize) -> bool {
        self.publish(|state| {
            state.iterations += iterations;
            state.progress.converged = converged.min(state.progress.wanted);
        })
        .await;
        !self.halted()
    }

    /// Lets the caller look in during work that is not counted. Returns whether to go on.
    pub(crate) async fn pulse(&self) -> bool {
        self.publish(|_| ()).await;
        !self.cancelled()
    }

    /// News that has not been taken yet.
    pub(crate) fn take_progress(&self) -> Option<Progress> {
        let mut state = self.state();
        std::mem::take(&mut state.unread).then_some(state.progress)
    }

    pub(crate) fn cancel(&self) {
        self.state().cancelled = true;
    }

    pub(crate) fn cancelled(&self) -> bool {
        self.state().cancelled
    }

    pub(crate) fn iterations(&self) -> usize {
        self.state().iterations
    }

    pub(crate) fn iterations_left(&self) -> usize {
        self.limit.saturating_sub(self.iterations())
    }

    /// Whether the solve was cancelled or has used up its iterations.
    pub(crate) fn halted(&self) -> bool {
        self.cancelled() || self.iterations_left() == 0
    }

    /// The seconds so far, in all and by phase.
    pub(crate) fn times(&self) -> (f64, Vec<(Phase, f64)>) {
        let state = self.state();
        (state.progress.seconds, state.phases.clone())
    }
}
