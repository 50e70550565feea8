//! Blocks of tall vectors, stored as panels of up to eight columns.

use std::ops::{Deref, DerefMut, Range};

use super::buffer::{Buffer, untouched_zeros};
use super::random::Random;
use super::simd::{LANES, Lanes, Line, prefetch};
use super::threads;
use crate::api::error::Result;

/// Scattered rows that are fetched ahead.
const AHEAD: usize = 32;

/// Up to [`LANES`] columns, a [`Line`] for each row. The lanes past `cols` are zero.
pub(crate) struct Panel {
    lines: Buffer<Line>,
    cols: usize,
}

impl Panel {
    pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Self> {
        assert!(cols <= LANES);
        Ok(Self { lines: Buffer::zeroed(rows)?, cols })
    }

    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    /// Relabels a panel that is about to be overwritten, or whose dropped lanes are zero.
    pub(crate) fn set_cols(&mut self, cols: usize) {
        assert!(cols <= LANES);
        self.cols = cols;
    }

    /// Sets each entry to `entry(row, column)`.
    pub(crate) fn set_each(&mut self, entry: impl Fn(usize, usize) -> f64 + Sync) {
        let (cols, work) = (self.cols, self.len() * LANES);
        threads::fill(self, work, |first, lines| {
            for (i, line) in (first..).zip(lines) {
                *line = Line::from_fn(|j| if j < cols { entry(i, j) } else { 0.0 });
            }
        });
    }

    pub(crate) fn copy_from(&mut self, source: &Panel) {
        self.cols = source.cols;
        let source: &[Line] = source;
        threads::fill(self, source.len(), |first, lines| {
            lines.copy_from_slice(&source[first..][..lines.len()]);
        });
    }
}

impl Deref for Panel {
    type Target = [Line];

    #[inline]
    fn deref(&self) -> &[Line] {
        &self.lines
    }
}

impl DerefMut for Panel {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Line] {
        &mut self.lines
    }
}

/// The columns in a run of panels.
pub(crate) fn cols(panels: &[Panel]) -> usize {
    panels.iter().map(Panel::cols).sum()
}

/// Each thread's rows, with its piece of every panel.
pub(super) fn row_shares(
    panels: &mut [Panel],
    work: usize,
) -> Vec<(Range<usize>, Vec<&mut [Line]>)> {
    let ranges = threads::shares(panels.first().map_or(0, |panel| panel.len()), work, 2);
    let mut shares: Vec<_> = ranges.iter().map(|rows| (rows.clone(), Vec::new())).collect();
    for panel in panels {
        for (share, piece) in shares.iter_mut().zip(threads::cut(panel, &ranges)) {
            share.1.push(piece);
        }
    }
    shares
}

/// Any number of columns. Every panel but the last is full, so column `j` is lane `j % 8` of
/// panel `j / 8`. Kernels take runs of panels, which a block dereferences to.
pub(crate) struct Block {
    rows: usize,
    panels: Vec<Panel>,
}

impl Block {
    pub(crate) fn empty(rows: usize) -> Self {
        Self { rows, panels: Vec::new() }
    }

    pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Self> {
        let mut block = Self::empty(rows);
        block.resize(cols)?;
        Ok(block)
    }

    pub(crate) fn from_fn(
        rows: usize,
        cols: usize,
        entry: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Result<Self> {
        let mut block = Self::empty(rows);
        block.reshape(cols)?;
        for (p, panel) in block.iter_mut().enumerate() {
            panel.set_each(|i, j| entry(i, p * LANES + j));
        }
        Ok(block)
    }

    /// Rows `first_row..` of a block of entries that are uniform on (−1, 1).
    pub(crate) fn random(
        rows: usize,
        cols: usize,
        first_row: usize,
        random: &mut Random,
    ) -> Result<Self> {
        let stream = random.fork();
        Self::from_fn(rows, cols, |i, j| stream.at((first_row + i) * cols + j))
    }

    /// A copy of the columns of `panels`, of which there is at least one.
    pub(crate) fn copy_of(panels: &[Panel]) -> Result<Self> {
        let mut block = Self::empty(panels[0].len());
        block.append(panels)?;
        Ok(block)
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn cols(&self) -> usize {
        cols(self)
    }

    pub(crate) fn get(&self, row: usize, col: usize) -> f64 {
        self.panels[col / LANES][row].0[col % LANES]
    }

    /// Drops columns from the end, or adds zero ones.
    pub(crate) fn resize(&mut self, cols: usize) -> Result<()> {
        self.panels.truncate(cols.div_ceil(LANES));
        while self.panels.len() < cols.div_ceil(LANES) {
            self.panels.push(Panel::zeros(self.rows, 0)?);
        }
        for (p, panel) in self.panels.iter_mut().enumerate() {
            let (old, new) = (panel.cols, LANES.min(cols - p * LANES));
            if new < old {
                panel.iter_mut().for_each(|line| line.0[new..old].fill(0.0));
            }
            panel.cols = new;
        }
        Ok(())
    }

    /// The same for a block that is about to be overwritten: new whole panels hold any values.
    pub(crate) fn reshape(&mut self, cols: usize) -> Result<()> {
        while self.panels.len() < cols / LANES {
            self.panels.push(Panel { lines: Buffer::unset(self.rows)?, cols: LANES });
        }
        self.resize(cols)
    }

    /// Adds copies of the columns of `panels` at the end.
    pub(crate) fn append(&mut self, panels: &[Panel]) -> Result<()> {
        for source in panels {
            let mut done = 0;
            while done < source.cols {
                let at = self.cols();
                let (lane, count) = (at % LANES, (LANES - at % LANES).min(source.cols - done));
                self.resize(at + count)?;
                let target = &mut self.panels[at / LANES];
                if count == LANES {
                    target.copy_from(source);
                } else {
                    for (to, from) in target.iter_mut().zip(source.iter()) {
                        to.0[lane..lane + count].copy_from_slice(&from.0[done..done + count]);
                    }
                }
                done += count;
            }
        }
        Ok(())
    }

    /// Moves the columns of `other` to the end, holding one spare panel at most.
    pub(crate) fn absorb(&mut self, other: Block) -> Result<()> {
        for panel in other.panels {
            if self.cols().is_multiple_of(LANES) {
                self.panels.push(panel);
            } else {
                self.append(&[panel])?;
            }
        }
        Ok(())
    }

    /// Takes away the panels from `first` on.
    pub(crate) fn split_off(&mut self, first: usize) -> Block {
        Self { rows: self.rows, panels: self.panels.split_off(first) }
    }

    /// Takes away the columns from `first` on, in another order.
    pub(crate) fn split_columns(&mut self, first: usize) -> Result<Block> {
        let mut rest = self.split_off(first.div_ceil(LANES));
        let count = self.cols() - first;
        rest.absorb(Self::from_fn(self.rows, count, |i, j| self.get(i, first + j))?)?;
        self.resize(first).map(|()| rest)
    }

    /// Keeps the listed columns, each at most once, in the listed order.
    pub(crate) fn select(&mut self, columns: &[usize]) -> Result<()> {
        if columns.iter().enumerate().any(|(to, &from)| to != from) {
            let shares = row_shares(&mut self.panels, self.rows * columns.len());
            threads::map(shares, |(rows, mut pieces)| {
                let mut row = vec![0.0; columns.len()];
                for i in 0..rows.len() {
                    for (value, &from) in row.iter_mut().zip(columns) {
                        *value = pieces[from / LANES][i].0[from % LANES];
                    }
                    for (piece, values) in pieces.iter_mut().zip(row.chunks(LANES)) {
                        piece[i].0[..values.len()].copy_from_slice(values);
                    }
                }
            });
        }
        self.resize(columns.len())
    }

    /// The columns one after another, with row `i` taken from row `source_row(i)`. Each panel is
    /// freed once it is copied, so the two forms are never both in memory.
    pub(crate) fn into_column_major(
        self,
        source_row: impl Fn(usize) -> usize + Sync,
    ) -> Result<Vec<f64>> {
        let rows = self.rows;
        let mut values = untouched_zeros(rows.saturating_mul(self.cols()))?;
        for (panel, part) in self.panels.into_iter().zip(values.chunks_mut(rows.max(1) * LANES)) {
            let ranges = threads::shares(rows, rows * LANES, 1);
            let mut shares: Vec<_> = ranges.iter().map(|r| (r.clone(), Vec::new())).collect();
            for column in part.chunks_mut(rows.max(1)) {
                for (share, piece) in shares.iter_mut().zip(threads::cut(column, &ranges)) {
                    share.1.push(piece);
                }
            }
            let lines: &[Line] = &panel;
            threads::map(shares, |(range, mut columns)| {
                for (offset, i) in range.enumerate() {
                    prefetch(&lines[source_row((i + AHEAD).min(rows - 1))]);
                    for (column, value) in columns.iter_mut().zip(&lines[source_row(i)].0) {
                        column[offset] = *value;
                    }
                }
            });
        }
        Ok(values)
    }
}

impl Deref for Block {
    type Target = [Panel];

    fn deref(&self) -> &[Panel] {
        &self.panels
    }
}

impl DerefMut for Block {
    fn deref_mut(&mut self) -> &mut [Panel] {
        &mut self.panels
    }
}
