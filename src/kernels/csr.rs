//! Sparse matrices in the form that the kernels trust.

use sprs::{CompressedStorage, CsMatViewI};

use super::buffer::{ensure_room, try_vec};
use super::threads;
use crate::api::error::Result;

/// The lines of the second-level cache that a product can count on.
const CACHED_LINES: usize = 4096;
/// From this share of misses on, prefetching repays its instructions.
const SCATTERED_FROM: f64 = 0.02;

/// Compressed rows. Columns ascend within a row and are below `cols`; the sparse kernels index
/// without checks on the strength of that, so only [`CsrBuilder`] makes one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csr<T = f64> {
    cols: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
    /// Whether its rows refer to lines that no cache or hardware prefetcher will have ready.
    scattered: bool,
}

/// Collects the rows of a [`Csr`] in order.
pub(crate) struct CsrBuilder(Csr);

impl CsrBuilder {
    pub(crate) fn new(rows: usize, cols: usize, expected_entries: usize) -> Result<Self> {
        assert!(u32::try_from(cols).is_ok());
        let mut starts = try_vec(rows + 1)?;
        starts.push(0);
        let (columns, values) = (try_vec(expected_entries)?, try_vec(expected_entries)?);
        Ok(Self(Csr { cols, starts, columns, values, scattered: false }))
    }

    /// Adds the next row and empties `entries`. They come in any order; duplicates are summed.
    pub(crate) fn push_row(&mut self, entries: &mut Vec<(u32, f64)>) {
        entries.sort_by_key(|entry| entry.0);
        assert!(entries.last().is_none_or(|entry| (entry.0 as usize) < self.0.cols));
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            self.0.columns.push(run[0].0);
            self.0.values.push(run.iter().map(|entry| entry.1).sum());
        }
        self.0.starts.push(self.0.columns.len());
        entries.clear();
    }

    /// Adds the next row, whose columns ascend.
    pub(super) fn push_sorted(
        &mut self,
        entries: impl ExactSizeIterator<Item = (u32, f64)>,
    ) -> Result<()> {
        let (start, Csr { cols, starts, columns, values, .. }) = (self.0.nnz(), &mut self.0);
        if start + entries.len() > values.capacity() {
            ensure_room(24 * (start + entries.len()))?;
        }
        for (j, value) in entries {
            columns.push(j);
            values.push(value);
        }
        assert!(columns[start..].iter().all(|&j| (j as usize) < *cols));
        starts.push(columns.len());
        Ok(())
    }

    pub(crate) fn finish(self) -> Csr {
        self.0
    }
}

impl<T: Copy> Csr<T> {
    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    pub(crate) fn nnz(&self) -> usize {
        self.columns.len()
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> (&[u32], &[T]) {
        let entries = self.starts[i]..self.starts[i + 1];
        // SAFETY: `starts` ascends and ends at the common length of `columns` and `values`.
        unsafe { (self.columns.get_unchecked(entries.clone()), self.values.get_unchecked(entries)) }
    }

    #[inline]
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, T)> + Clone + '_ {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    #[inline(always)]
    pub(super) fn scattered(&self) -> bool {
        self.scattered
    }

    /// The columns of as many entries as row `i` has, `distance` entries further on if there are any.
    #[inline(always)]
    pub(super) fn columns_ahead(&self, i: usize, distance: usize) -> &[u32] {
        self.columns
            .get(self.starts[i] + distance..self.starts[i + 1] + distance)
            .unwrap_or(self.row(i).0)
    }

    /// Row starts, columns and values.
    pub(crate) fn arrays(&self) -> (&[usize], &[u32], &[T]) {
        (&self.starts, &self.columns, &self.values)
    }

    /// The same pattern with each value replaced by `value(row, column, old)`.
    pub(crate) fn map<U>(&self, value: impl Fn(usize, usize, T) -> U) -> Result<Csr<U>> {
        let mut values = try_vec(self.nnz())?;
        for i in 0..self.rows() {
            values.extend(self.entries(i).map(|(j, old)| value(i, j, old)));
        }
        ensure_room(4 * self.nnz() + 8 * self.rows())?;
        Ok(Csr {
            cols: self.cols,
            starts: self.starts.clone(),
            columns: self.columns.clone(),
            values,
            scattered: self.scattered,
        })
    }
}

impl Csr {
    /// Builds a matrix on all threads; `row(i, entries)` pushes the entries of row `i`.
    pub(crate) fn from_rows(
        rows: usize,
        cols: usize,
        expected_entries: usize,
        row: impl Fn(usize, &mut Vec<(u32, f64)>) + Sync,
    ) -> Result<Self> {
        Self::from_rows_with(
            rows,
            cols,
            expected_entries,
            || Ok(()),
            |i, entries, ()| row(i, entries),
        )
    }

    /// The same with a `workspace` for each thread.
    pub(crate) fn from_rows_with<W>(
        rows: usize,
        cols: usize,
        expected_entries: usize,
        workspace: impl Fn() -> Result<W> + Sync,
        row: impl Fn(usize, &mut Vec<(u32, f64)>, &mut W) + Sync,
    ) -> Result<Self> {
        let shares = threads::shares(rows, 4 * expected_entries, 1);
        let expected = expected_entries / shares.len();
        Self::stack(threads::map(shares, |rows| {
            // The first piece has room for the others, which are appended to it.
            let room = if rows.start == 0 { expected_entries } else { expected + expected / 4 };
            let mut builder = CsrBuilder::new(rows.len(), cols, room)?;
            let (mut entries, mut workspace) = (Vec::new(), workspace()?);
            for i in rows {
                row(i, &mut entries, &mut workspace);
                builder.push_row(&mut entries);
            }
            Ok(builder.finish())
        }))
    }

    pub(super) fn stack(pieces: Vec<Result<Self>>) -> Result<Self> {
        let mut pieces = pieces.into_iter();
        let mut whole = pieces.next().expect("there is always one share")?;
        for piece in pieces {
            let (piece, offset) = (piece?, whole.nnz());
            ensure_room(12 * (offset + piece.nnz()))?;
            whole.starts.extend(piece.starts[1..].iter().map(|start| start + offset));
            whole.columns.extend(piece.columns);
            whole.values.extend(piece.values);
        }
        whole.scattered = whole.miss_rate(|j| j, |i| i) > SCATTERED_FROM;
        Ok(whole)
    }

    /// The share of entries whose line a product would find neither in a model of the second-level
    /// cache nor right after one that is, when column `j` lies at `place(j)` and the
    /// `i`-th row is `row_at(i)`. Only a few windows of rows are simulated.
    pub(crate) fn miss_rate(
        &self,
        place: impl Fn(u32) -> u32,
        row_at: impl Fn(usize) -> usize,
    ) -> f64 {
        if self.cols <= CACHED_LINES {
            return 0.0;
        }
        let (mut held, mut misses, mut entries) = (vec![u32::MAX; CACHED_LINES], 0, 1);
        let slot = |line: u32| (line.wrapping_mul(0x9e37_79b9) >> 16) as usize % CACHED_LINES;
        let stride = (self.rows() / 3).max(3 * CACHED_LINES);
        let windows = (0..self.rows())
            .step_by(stride)
            .flat_map(|first| first..self.rows().min(first + 3 * CACHED_LINES));
        for i in windows.map(row_at) {
            for line in self.row(i).0.iter().map(|&j| place(j)) {
                let before = line.wrapping_sub(1);
                misses += usize::from(held[slot(line)] != line && held[slot(before)] != before);
                held[slot(line)] = line;
                entries += 1;
            }
        }
        misses as f64 / entries as f64
    }

    pub(crate) fn from_diagonal(diagonal: &[f64]) -> Result<Self> {
        let n = diagonal.len();
        Self::from_rows(n, n, n, |i, row| row.push((i as u32, diagonal[i])))
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        let (columns, values) = self.row(i);
        columns.binary_search(&(j as u32)).map_or(0.0, |at| values[at])
    }

    pub(crate) fn diagonal(&self) -> Vec<f64> {
        (0..self.rows()).map(|i| self.get(i, i)).collect()
    }

    pub(crate) fn absolute_row_sum(&self, i: usize) -> f64 {
        self.row(i).1.iter().map(|value| value.abs()).sum()
    }

    /// ‖·‖∞.
    pub(crate) fn norm(&self) -> f64 {
        (0..self.rows()).map(|i| self.absolute_row_sum(i)).fold(0.0, f64::max)
    }

    pub(crate) fn transpose(&self) -> Result<Self> {
        ensure_room(12 * self.nnz() + 16 * self.cols)?;
        let (starts, columns, values) = self.view().to_other_storage().into_raw_storage();
        Ok(Self { cols: self.rows(), starts, columns, values, scattered: self.scattered })
    }

    /// `self + scale·other`, with the union of their patterns.
    pub(crate) fn add_scaled(&self, scale: f64, other: &Self) -> Result<Self> {
        Self::from_rows(self.rows(), self.cols, self.nnz().max(other.nnz()), |i, row| {
            row.extend(self.entries(i).map(|(j, value)| (j as u32, value)));
            row.extend(other.entries(i).map(|(j, value)| (j as u32, scale * value)));
        })
    }

    /// The matrix as sprs sees it.
    pub(crate) fn view(&self) -> CsMatViewI<'_, f64, u32, usize> {
        let (shape, storage) = ((self.rows(), self.cols), CompressedStorage::CSR);
        // SAFETY: the invariants of `Csr` are those of sprs.
        unsafe {
            CsMatViewI::new_unchecked(storage, shape, &self.starts, &self.columns, &self.values)
        }
    }
}
