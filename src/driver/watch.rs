//! Running a solve to its end, while its caller watches.

use std::ops::ControlFlow;
use std::task::Poll;

use crate::api::error::Result;
use crate::api::solution::{Progress, Solution};
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;

pub(crate) type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// Runs a solve to its end, and calls `cancel` if the watcher breaks.
pub(super) fn watched(
    mut task: Task<'_, Solution>,
    monitor: &Monitor,
    mut watcher: Option<Watcher<'_>>,
    cancel: impl Fn(),
) -> Result<Solution> {
    loop {
        if let Poll::Ready(result) = task.advance() {
            return result;
        }
        if let (Some(watcher), Some(progress)) = (&mut watcher, monitor.take_progress())
            && !monitor.cancelled()
            && watcher(&progress).is_break()
        {
            cancel();
        }
    }
}
