//! The caller's end of the request channel. It owns the suspended solve, and deals each request
//! out in pieces that are no wider than the caller allows.

use std::ops::Range;
use std::sync::Arc;
use std::task::Poll;

use crate::api::error::{Error, Result};
use crate::api::solution::{Products, Progress};
use crate::distributed::{Layout, Ranks};
use crate::kernels::float_environment::isolated;
use crate::operator::Pending;
use crate::operator::channel::{BlockRequest, Operation, RequestChannel};
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;

/// A NaN that no arithmetic makes. It starts each answer, to tell a missing one from a bad one.
const UNWRITTEN: f64 = f64::from_bits(0x7ff8_0000_dead_beef);

/// Why [`Exchange::advance`] returned.
pub enum Turn<T> {
    /// [`Exchange::piece`] wants an answer.
    Request,
    /// News, if the work is watched.
    Progress(Progress),
    /// The result.
    Done(T),
}

/// The columns that the caller is to answer now.
pub struct Piece<'a> {
    /// What to apply.
    pub operation: Operation,
    /// The number of columns.
    pub cols: usize,
    /// The operand.
    pub x: &'a [f64],
    /// M·x, if it is at hand.
    pub weighted: Option<&'a [f64]>,
    /// Where the answer goes.
    pub y: &'a mut [f64],
}

/// Suspended work, and the request that it waits for.
pub struct Exchange<T> {
    /// Dropped, with its memory and threads, as soon as the work ends.
    task: Option<Task<'static, T>>,
    channel: Arc<RequestChannel>,
    monitor: Arc<Monitor>,
    ranks: Option<Arc<Ranks>>,
    max_width: usize,
    /// The request being answered, and its columns that are out.
    open: Option<(Operation, BlockRequest, Range<usize>)>,
}

impl<T: Send> Exchange<T> {
    pub(crate) fn new(
        rows: usize,
        max_width: usize,
        threads: usize,
        monitor: Monitor,
        work: impl FnOnce(Arc<RequestChannel>, Arc<Monitor>) -> Pending<'static, T>,
    ) -> Result<Self> {
        let channel = Arc::new(RequestChannel::new(rows));
        let monitor = Arc::new(monitor);
        let task = Task::new(threads, work(channel.clone(), monitor.clone()))?;
        Ok(Self { task: Some(task), channel, monitor, ranks: None, max_width, open: None })
    }

    /// Keeps in step with the other ranks, if there are any.
    pub(crate) fn among(self, layout: Option<Layout>) -> Self {
        let ranks = layout.map(|layout| layout.ranks).inspect(|ranks| ranks.attach(&self.monitor));
        Self { ranks, ..self }
    }

    /// The ranks that it keeps in step with.
    pub fn ranks(&self) -> Option<&Arc<Ranks>> {
        self.ranks.as_ref()
    }

    pub(crate) fn cancel(&self) {
        match &self.ranks {
            Some(ranks) => ranks.cancel(),
            None => self.monitor.cancel(),
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.channel.rows
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The columns answered so far.
    pub fn counts(&self) -> Products {
        self.channel.counts()
    }

    /// Takes the answer to the last piece, if one is out, and computes up to the next turn.
    pub fn advance(&mut self) -> Result<Turn<T>> {
        let mut turn = isolated(|| self.next_turn());
        // The caller's product would wait for ever on a rank that has failed.
        if let (Ok(Turn::Request), Some(ranks)) = (&turn, &self.ranks) {
            turn = ranks.agree().and(turn);
        }
        if !matches!(turn, Ok(Turn::Request | Turn::Progress(_))) {
            (self.task, self.open) = (None, None);
            self.channel.tidy();
        }
        turn
    }

    fn next_turn(&mut self) -> Result<Turn<T>> {
        if let Some((operation, request, out)) = self.open.take() {
            self.accept(operation, &request, out.clone())?;
            if out.end < request.cols {
                return Ok(self.deal(operation, request, out.end));
            }
            self.channel.contents().posted = Some((operation, request));
        }
        loop {
            let task = self.task.as_mut().ok_or_else(|| {
                Error::OutOfOrder("the solve has ended, so there is no next step".into())
            })?;
            if let Poll::Ready(result) = task.advance() {
                return result.map(Turn::Done);
            }
            let threads = self.channel.contents().threads.take();
            threads.map_or(Ok(()), |threads| task.set_threads(threads))?;
            let posted = self.channel.contents().posted.take();
            if let Some((operation, request)) = posted {
                return Ok(self.deal(operation, request, 0));
            }
            if let Some(progress) = self.monitor.take_progress() {
                return Ok(Turn::Progress(progress));
            }
        }
    }

    fn deal(&mut self, operation: Operation, mut request: BlockRequest, first: usize) -> Turn<T> {
        let out = first..request.cols.min(first.saturating_add(self.max_width));
        for column in request.y.chunks_mut(self.rows().max(1)).take(out.end).skip(first) {
            column[0] = UNWRITTEN;
        }
        self.open = Some((operation, request, out));
        Turn::Request
    }

    fn accept(
        &self,
        operation: Operation,
        request: &BlockRequest,
        out: Range<usize>,
    ) -> Result<()> {
        let (rows, name) = (self.rows(), operation.description());
        let answer = &request.y[out.start * rows..out.end * rows];
        if !answer.iter().fold(true, |finite, value| finite & value.is_finite()) {
            let at = answer.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let (value, row, column) = (answer[at], at % rows, at / rows);
            return Err(if value.to_bits() == UNWRITTEN.to_bits() {
                Error::OutOfOrder(format!(
                    "column {column} of {name}, counting from 0, was not overwritten before the next step"
                ))
            } else {
                Error::NotFinite(format!(
                    "{name} is {value} in row {row} of column {column}, counting from 0"
                ))
            });
        }
        let counts = &mut self.channel.contents().counts;
        *match operation {
            Operation::A => &mut counts.a,
            Operation::Mass => &mut counts.mass,
            Operation::Preconditioner => &mut counts.preconditioner,
            Operation::ShiftedSolve => &mut counts.solve,
        } += out.len();
        Ok(())
    }

    /// The request that is out, if any.
    pub fn piece(&mut self) -> Option<Piece<'_>> {
        let rows = self.rows();
        let (operation, request, out) = self.open.as_mut()?;
        let span = out.start * rows..out.end * rows;
        Some(Piece {
            operation: *operation,
            cols: out.len(),
            x: &request.x[span.clone()],
            weighted: request.weighted.get(span.clone()).filter(|_| request.has_weighted),
            y: &mut request.y[span],
        })
    }
}
