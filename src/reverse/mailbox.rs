//! Where a suspended iteration leaves a request, and finds the caller's answer.
//!
//! [`Remote`] is the iteration's end and looks like any other operator. [`Exchange`] is the
//! caller's end: it owns the suspended work, and deals each letter out in pieces.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use super::Operation;
use crate::distributed::{Layout, Ranks};
use crate::error::{Error, Result};
use crate::extend::Transform;
use crate::kernels::block::{Panel, cols};
use crate::kernels::buffer::try_vec;
use crate::kernels::simd::LANES;
use crate::operator::monitor::Monitor;
use crate::operator::task::{Task, suspend};
use crate::operator::{Operator, Pending};
use crate::probe::{Columns, WIDEST};
use crate::solution::{Products, Progress};

/// A NaN that no arithmetic makes. It starts each answer, to tell a missing one from a bad one.
const UNWRITTEN: f64 = f64::from_bits(0x7ff8_0000_dead_beef);
/// Rows moved at a time from a panel to its columns: their lines fit the first-level cache.
const TILE: usize = 256;

/// Column-major operands, and room for the answer.
#[derive(Default)]
struct Letter {
    cols: usize,
    x: Vec<f64>,
    /// M·x where the caller may want it, or else empty.
    weighted: Vec<f64>,
    /// Which of the two it is, even without rows.
    has_weighted: bool,
    y: Vec<f64>,
}

#[derive(Default)]
struct Contents {
    posted: Option<(Operation, Letter)>,
    /// The arrays of the last request on panels, for the next one.
    spare: Letter,
    counts: Products,
}

pub(crate) struct Mailbox {
    rows: usize,
    contents: Mutex<Contents>,
}

impl Mailbox {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn counts(&self) -> Products {
        self.contents().counts
    }

    /// Frees the arrays that are kept between requests.
    pub(crate) fn tidy(&self) {
        self.contents().spare = Letter::default();
    }

    pub(crate) fn remote(&self, operation: Operation, scale: f64) -> Remote<'_> {
        Remote { mailbox: self, operation, scale }
    }
}

fn set_len(values: &mut Vec<f64>, len: usize) -> Result<()> {
    if values.capacity() < len {
        *values = try_vec(len)?;
    }
    values.resize(len, 0.0);
    Ok(())
}

/// Copies panels into columns that follow one another.
pub(super) fn unpack(panels: &[Panel], columns: &mut Vec<f64>) -> Result<()> {
    let rows = panels.first().map_or(0, |panel| panel.len());
    set_len(columns, rows * cols(panels))?;
    for (panel, columns) in panels.iter().zip(columns.chunks_mut(LANES * rows.max(1))) {
        for (first, lines) in (0..).step_by(TILE).zip(panel.chunks(TILE)) {
            for (j, column) in columns.chunks_mut(rows).enumerate() {
                column[first..].iter_mut().zip(lines).for_each(|(to, line)| *to = line.0[j]);
            }
        }
    }
    Ok(())
}

/// The reverse of [`unpack`], into panels that get the shape of `like`.
pub(super) fn pack(columns: &[f64], like: &[Panel], panels: &mut [Panel]) {
    for (p, (panel, like)) in panels.iter_mut().zip(like).enumerate() {
        let rows = panel.len();
        panel.set_cols(like.cols());
        panel.set_each(|i, j| columns[(p * LANES + j) * rows + i]);
    }
}

/// One of the caller's operations, times a power of two.
#[derive(Clone, Copy)]
pub(crate) struct Remote<'a> {
    mailbox: &'a Mailbox,
    operation: Operation,
    scale: f64,
}

impl Remote<'_> {
    async fn send(&self, mut letter: Letter) -> Result<Letter> {
        set_len(&mut letter.y, letter.x.len())?;
        self.mailbox.contents().posted = Some((self.operation, letter));
        suspend().await;
        let (_, mut letter) = self.mailbox.contents().posted.take().expect("a letter comes back");
        if self.scale != 1.0 {
            letter.y.iter_mut().for_each(|value| *value *= self.scale);
        }
        Ok(letter)
    }

    async fn on_panels(&self, x: &[Panel], weighted: &[Panel], y: &mut [Panel]) -> Result<()> {
        const PANELS: usize = WIDEST / LANES;
        let mut letter = std::mem::take(&mut self.mailbox.contents().spare);
        letter.has_weighted = !weighted.is_empty();
        let mut weighted = weighted.chunks(PANELS);
        for (x, y) in x.chunks(PANELS).zip(y.chunks_mut(PANELS)) {
            letter.cols = cols(x);
            unpack(x, &mut letter.x)?;
            unpack(weighted.next().unwrap_or_default(), &mut letter.weighted)?;
            letter = self.send(letter).await?;
            pack(&letter.y, x, y);
        }
        self.mailbox.contents().spare = letter;
        Ok(())
    }
}

impl Operator for Remote<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(self.on_panels(x, &[], y))
    }
}

impl Transform for Remote<'_> {
    fn apply<'a>(
        &'a self,
        x: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(self.on_panels(x, if std::ptr::eq(x, weighted) { &[] } else { weighted }, y))
    }
}

impl Columns for Remote<'_> {
    fn multiply<'a>(
        &'a self,
        cols: usize,
        x: &'a mut Vec<f64>,
        y: &'a mut Vec<f64>,
    ) -> Pending<'a> {
        Box::pin(async move {
            let (given, room) = (std::mem::take(x), std::mem::take(y));
            let letter = Letter { cols, x: given, y: room, ..Letter::default() };
            Letter { x: *x, y: *y, .. } = self.send(letter).await?;
            Ok(())
        })
    }
}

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
    mailbox: Arc<Mailbox>,
    monitor: Arc<Monitor>,
    ranks: Option<Arc<Ranks>>,
    max_width: usize,
    /// The letter being answered, and its columns that are out.
    open: Option<(Operation, Letter, Range<usize>)>,
}

impl<T: Send> Exchange<T> {
    pub(crate) fn new(
        rows: usize,
        max_width: usize,
        threads: usize,
        monitor: Monitor,
        work: impl FnOnce(Arc<Mailbox>, Arc<Monitor>) -> Pending<'static, T>,
    ) -> Result<Self> {
        let mailbox = Arc::new(Mailbox { rows, contents: Mutex::default() });
        let monitor = Arc::new(monitor);
        let task = Task::new(threads, work(mailbox.clone(), monitor.clone()))?;
        Ok(Self { task: Some(task), mailbox, monitor, ranks: None, max_width, open: None })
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
        self.mailbox.rows
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The columns answered so far.
    pub fn counts(&self) -> Products {
        self.mailbox.counts()
    }

    /// Takes the answer to the last piece, if one is out, and computes up to the next turn.
    pub fn advance(&mut self) -> Result<Turn<T>> {
        let mut turn = self.next_turn();
        // The caller's product would wait for ever on a rank that has failed.
        if let (Ok(Turn::Request), Some(ranks)) = (&turn, &self.ranks) {
            turn = ranks.agree().and(turn);
        }
        if !matches!(turn, Ok(Turn::Request | Turn::Progress(_))) {
            (self.task, self.open) = (None, None);
            self.mailbox.tidy();
        }
        turn
    }

    fn next_turn(&mut self) -> Result<Turn<T>> {
        if let Some((operation, letter, out)) = self.open.take() {
            self.accept(operation, &letter, out.clone())?;
            if out.end < letter.cols {
                return Ok(self.deal(operation, letter, out.end));
            }
            self.mailbox.contents().posted = Some((operation, letter));
        }
        loop {
            let task = self.task.as_mut().ok_or_else(|| {
                Error::OutOfOrder("the solve has ended, so there is no next step".into())
            })?;
            if let Poll::Ready(result) = task.advance() {
                return result.map(Turn::Done);
            }
            let posted = self.mailbox.contents().posted.take();
            if let Some((operation, letter)) = posted {
                return Ok(self.deal(operation, letter, 0));
            }
            if let Some(progress) = self.monitor.take_progress() {
                return Ok(Turn::Progress(progress));
            }
        }
    }

    fn deal(&mut self, operation: Operation, mut letter: Letter, first: usize) -> Turn<T> {
        let out = first..letter.cols.min(first.saturating_add(self.max_width));
        for column in letter.y.chunks_mut(self.rows().max(1)).take(out.end).skip(first) {
            column[0] = UNWRITTEN;
        }
        self.open = Some((operation, letter, out));
        Turn::Request
    }

    fn accept(&self, operation: Operation, letter: &Letter, out: Range<usize>) -> Result<()> {
        let (rows, name) = (self.rows(), operation.description());
        let answer = &letter.y[out.start * rows..out.end * rows];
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
        let counts = &mut self.mailbox.contents().counts;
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
        let (operation, letter, out) = self.open.as_mut()?;
        let span = out.start * rows..out.end * rows;
        Some(Piece {
            operation: *operation,
            cols: out.len(),
            x: &letter.x[span.clone()],
            weighted: letter.weighted.get(span.clone()).filter(|_| letter.has_weighted),
            y: &mut letter.y[span],
        })
    }
}
