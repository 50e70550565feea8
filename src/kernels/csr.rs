//! Sparse matrices in the form that the kernels trust.

use std::sync::Arc;

use sprs::{CompressedStorage, CsMatViewI};

use super::buffer::{ensure_room, try_vec, untouched_zeros};
use super::simd::prefetch;
use super::threads;
use crate::api::error::Result;

/// The lines of the second-level cache that a product can count on.
const CACHED_LINES: usize = 4096;
/// From this share of misses on, prefetching repays its instructions.
const SCATTERED_FROM: f64 = 0.02;

/// The places of a matrix's entries. Columns ascend within a row and are below `cols`; the sparse
/// kernels index without checks on the strength of that, so only [`CsrBuilder`] makes one.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    cols: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
}

/// Compressed rows. Clones share their arrays, and copies with other values share the pattern.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csr<T = f64> {
    pattern: Arc<Pattern>,
    values: Arc<Vec<T>>,
    /// Whether its rows refer to lines that no cache or hardware prefetcher will have ready.
    scattered: bool,
}

/// Collects the rows of a [`Csr`] in order.
pub(crate) struct CsrBuilder {
    pattern: Pattern,
    values: Vec<f64>,
}

impl CsrBuilder {
    pub(crate) fn new(rows: usize, cols: usize, expected_entries: usize) -> Result<Self> {
        assert!(u32::try_from(cols).is_ok());
        let mut starts = try_vec(rows + 1)?;
        starts.push(0);
        let (columns, values) = (try_vec(expected_entries)?, try_vec(expected_entries)?);
        Ok(Self { pattern: Pattern { cols, starts, columns }, values })
    }

    /// Adds the next row and empties `entries`. They come in any order; duplicates are summed.
    pub(crate) fn push_row(&mut self, entries: &mut Vec<(u32, f64)>) {
        let Pattern { cols, starts, columns } = &mut self.pattern;
        entries.sort_by_key(|entry| entry.0);
        assert!(entries.last().is_none_or(|entry| (entry.0 as usize) < *cols));
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            columns.push(run[0].0);
            self.values.push(run.iter().map(|entry| entry.1).sum());
        }
        starts.push(columns.len());
        entries.clear();
    }

    /// Adds the next row, whose columns ascend.
    pub(super) fn push_sorted(
        &mut self,
        entries: impl ExactSizeIterator<Item = (u32, f64)> + Clone,
    ) -> Result<()> {
        let (start, Pattern { cols, starts, columns }) = (self.values.len(), &mut self.pattern);
        if start + entries.len() > self.values.capacity() {
            ensure_room(24 * (start + entries.len()))?;
        }
        columns.extend(entries.clone().map(|entry| entry.0));
        self.values.extend(entries.map(|entry| entry.1));
        assert!(columns[start..].iter().all(|&j| (j as usize) < *cols));
        starts.push(columns.len());
        Ok(())
    }

    pub(crate) fn finish(self) -> Csr {
        Csr { pattern: self.pattern.into(), values: self.values.into(), scattered: false }
    }

    /// The matrix that has the rows of all `pieces`.
    pub(super) fn stack(pieces: Vec<Result<Self>>) -> Result<Csr> {
        let mut pieces = pieces.into_iter();
        let mut whole = pieces.next().expect("there is always one share")?;
        for piece in pieces {
            let (Self { pattern, values }, offset) = (piece?, whole.values.len());
            ensure_room(12 * (offset + values.len()))?;
            whole.pattern.starts.extend(pattern.starts[1..].iter().map(|start| start + offset));
            whole.pattern.columns.extend(pattern.columns);
            whole.values.extend(values);
        }
        let whole = whole.finish();
        Ok(Csr { scattered: whole.miss_rate(|j| j, |i| i) > SCATTERED_FROM, ..whole })
    }
}

impl<T: Copy> Csr<T> {
    pub(crate) fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    pub(crate) fn rows(&self) -> usize {
        self.pattern.starts.len() - 1
    }

    pub(crate) fn cols(&self) -> usize {
        self.pattern.cols
    }

    pub(crate) fn nnz(&self) -> usize {
        self.values.len()
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> (&[u32], &[T]) {
        let (starts, columns, values) = self.arrays();
        (&columns[starts[i]..starts[i + 1]], &values[starts[i]..starts[i + 1]])
    }

    #[inline]
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, T)> + Clone + '_ {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// Asks for row `i` to be cached. That reads its start, which [`Self::fetch_start`] asks for earlier.
    #[inline]
    pub(crate) fn fetch_row(&self, i: usize) {
        let (starts, columns, values) = self.arrays();
        prefetch(columns.as_ptr().wrapping_add(starts[i]));
        prefetch(values.as_ptr().wrapping_add(starts[i]));
        prefetch(values.as_ptr().wrapping_add(starts[i + 1]).wrapping_sub(1));
    }

    #[inline]
    pub(crate) fn fetch_start(&self, i: usize) {
        prefetch(self.pattern.starts.as_ptr().wrapping_add(i));
    }

    #[inline(always)]
    pub(super) fn scattered(&self) -> bool {
        self.scattered
    }

    /// Row starts, columns and values.
    #[inline(always)]
    pub(crate) fn arrays(&self) -> (&[usize], &[u32], &[T]) {
        (&self.pattern.starts, &self.pattern.columns, &self.values)
    }
}

impl Csr {
    /// The same pattern with each value replaced by `value(row, column, old)`.
    pub(crate) fn map<U: Copy + Default + Send>(
        &self,
        value: impl Fn(usize, usize, f64) -> U + Sync,
    ) -> Result<Csr<U>> {
        let (starts, mut values) = (&self.pattern.starts, untouched_zeros(self.nnz())?);
        let shares = threads::shares(self.rows(), self.nnz(), 1);
        let spans: Vec<_> =
            shares.iter().map(|rows| starts[rows.start]..starts[rows.end]).collect();
        let pieces = shares.into_iter().zip(threads::cut(&mut values, &spans));
        threads::map(pieces.collect(), |(rows, piece)| {
            let offset = starts[rows.start];
            for i in rows {
                for (new, (j, old)) in piece[starts[i] - offset..].iter_mut().zip(self.entries(i)) {
                    *new = value(i, j, old);
                }
            }
        });
        Ok(Csr { pattern: self.pattern.clone(), values: values.into(), scattered: self.scattered })
    }

    /// `value(i)` for each row, on all threads.
    pub(crate) fn per_row<U: Copy + Default + Send>(
        &self,
        value: impl Fn(usize) -> U + Sync,
    ) -> Vec<U> {
        threads::tabulate(self.rows(), self.nnz(), value)
    }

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
        CsrBuilder::stack(threads::map(shares, |rows| {
            // The first piece has room for the others, which are appended to it.
            let room = if rows.start == 0 { expected_entries } else { expected + expected / 4 };
            let mut builder = CsrBuilder::new(rows.len(), cols, room)?;
            let (mut entries, mut workspace) = (Vec::new(), workspace()?);
            for i in rows {
                row(i, &mut entries, &mut workspace);
                builder.push_row(&mut entries);
            }
            Ok(builder)
        }))
    }

    /// The share of entries whose line a product would find neither in a model of the second-level
    /// cache nor right after one that is, when column `j` lies at `place(j)` and the
    /// `i`-th row is `row_at(i)`. Only a few windows of rows are simulated.
    pub(crate) fn miss_rate(
        &self,
        place: impl Fn(u32) -> u32,
        row_at: impl Fn(usize) -> usize,
    ) -> f64 {
        if self.cols() <= CACHED_LINES {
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
        self.per_row(|i| self.get(i, i))
    }

    pub(crate) fn absolute_row_sum(&self, i: usize) -> f64 {
        self.row(i).1.iter().map(|value| value.abs()).sum()
    }

    /// ‖·‖∞.
    pub(crate) fn norm(&self) -> f64 {
        self.per_row(|i| self.absolute_row_sum(i)).into_iter().fold(0.0, f64::max)
    }

    pub(crate) fn transpose(&self) -> Result<Self> {
        ensure_room(12 * self.nnz() + 16 * self.cols())?;
        let (starts, columns, values) = self.view().to_other_storage().into_raw_storage();
        let pattern = Pattern { cols: self.rows(), starts, columns }.into();
        Ok(Self { pattern, values: values.into(), scattered: self.scattered })
    }

    /// `self + scale·other`, with the union of their patterns.
    pub(crate) fn add_scaled(&self, scale: f64, other: &Self) -> Result<Self> {
        Self::from_rows(self.rows(), self.cols(), self.nnz().max(other.nnz()), |i, row| {
            row.extend(self.entries(i).map(|(j, value)| (j as u32, value)));
            row.extend(other.entries(i).map(|(j, value)| (j as u32, scale * value)));
        })
    }

    /// The matrix as sprs sees it.
    pub(crate) fn view(&self) -> CsMatViewI<'_, f64, u32, usize> {
        let (shape, storage) = ((self.rows(), self.cols()), CompressedStorage::CSR);
        let (starts, columns, values) = self.arrays();
        // SAFETY: the invariants of `Csr` are those of sprs.
        unsafe { CsMatViewI::new_unchecked(storage, shape, starts, columns, values) }
    }
}
