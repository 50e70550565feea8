//! A block-sparse matrix times lines of either precision. The rows of a [node](super::nodes) are
//! stored together as a strip, like the inodes of PETSc, so that each index and each line that is
//! loaded serves all of them.

use std::ops::Range;

use pulp::Simd;

use super::accumulator::Accumulator;
use super::block::Panel;
use super::buffer::{ensure_room, try_vec};
use super::csr::Csr;
use super::nodes::Unions;
use super::simd::{Lanes, Line, prefetch};
use super::sparse::{CHUNK, GROUP};
use super::threads;
use crate::api::error::Result;

/// The most rows in a strip. Two sums for each fill twelve of the sixteen registers of AVX2.
pub(crate) const HEIGHT: usize = 3;
/// Pairs of columns whose values are fetched ahead.
const AHEAD: isize = 128;

/// Evaluates the expression with the constant bound to the height of a strip.
macro_rules! by_height {
    ($height:expr, $r:ident => $body:expr) => {
        match $height {
            1 => {
                const $r: usize = 1;
                $body
            }
            2 => {
                const $r: usize = 2;
                $body
            }
            _ => {
                const $r: usize = 3;
                $body
            }
        }
    };
}
pub(crate) use by_height;

/// One thread's strips. Their columns are below `cols`, on the strength of which products index
/// without checks.
pub(crate) struct Strips<L: Lanes> {
    cols: usize,
    /// The first row, column and value of each strip, and then the ends.
    starts: Vec<[usize; 3]>,
    columns: Vec<u32>,
    /// Column by column.
    values: Vec<L::Scalar>,
}

impl<L: Lanes> Strips<L> {
    pub(crate) fn new(cols: usize, expected_entries: usize) -> Result<Self> {
        let (columns, values) = (try_vec(expected_entries / HEIGHT)?, try_vec(expected_entries)?);
        Ok(Self { cols, starts: vec![[0; 3]], columns, values })
    }

    /// Adds a strip of so many rows.
    pub(crate) fn push(&mut self, height: usize, entries: &[(u32, [f64; HEIGHT])]) -> Result<()> {
        assert!((1..=HEIGHT).contains(&height));
        assert!(entries.iter().all(|entry| (entry.0 as usize) < self.cols));
        let values = self.values.len() + height * entries.len();
        if values > self.values.capacity() {
            ensure_room(2 * values * (size_of::<L::Scalar>() + 4))?;
        }
        self.columns.extend(entries.iter().map(|entry| entry.0));
        by_height!(height, R => self.values.extend(
            entries.iter().flat_map(|entry| std::array::from_fn::<_, R, _>(|r| L::narrow(entry.1[r])))
        ));
        self.starts.push([self.starts[self.len()][0] + height, self.columns.len(), values]);
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(crate) fn rows(&self, strip: usize) -> Range<usize> {
        self.starts[strip][0]..self.starts[strip + 1][0]
    }

    /// `sums` less the product of a `strip` of `R` rows with `x`. A sweep that goes `BACKWARD` reads
    /// memory in that direction throughout.
    #[inline(always)]
    pub(crate) fn subtract<
        S: Simd,
        V: Lanes<Scalar = L::Scalar>,
        const R: usize,
        const BACKWARD: bool,
    >(
        &self,
        simd: S,
        strip: usize,
        x: &[V],
        mut sums: [V; R],
    ) -> [V; R] {
        assert!(x.len() >= self.cols);
        let ([_, column, value], [_, column_end, value_end]) =
            (self.starts[strip], self.starts[strip + 1]);
        // SAFETY: `push` admits no column past `cols`, which `x` reaches.
        let x = |j: u32| unsafe { *x.get_unchecked(j as usize) };
        let (pairs, last) = self.columns[column..column_end].as_chunks::<2>();
        let (factors, last_factors) =
            self.values[value..value_end].as_chunks::<R>().0.as_chunks::<2>();
        let mut odd = [V::zeroed(); R];
        macro_rules! take {
            ($sums:ident, $j:expr, $factors:expr) => {
                let line = x($j);
                for r in 0..R {
                    $sums[r] = V::splat($factors[r]).neg_mul_add(simd, line, $sums[r]);
                }
            };
        }
        if let (&[j], [a]) = (last, last_factors) {
            take!(sums, j, a);
        }
        let (factors, ahead) = (&factors[..pairs.len()], if BACKWARD { -AHEAD } else { AHEAD });
        for step in 0..pairs.len() {
            let at = if BACKWARD { pairs.len() - 1 - step } else { step };
            prefetch(factors.as_ptr().wrapping_add(at).wrapping_offset(ahead));
            take!(sums, pairs[at][0], factors[at][0]);
            take!(odd, pairs[at][1], factors[at][1]);
        }
        for r in 0..R {
            sums[r] = sums[r].add(simd, odd[r]);
        }
        sums
    }

    /// Sets the rows of `y` in some `strips` to their negative product with `x`, or with `add`, adds that.
    #[inline(always)]
    fn subtract_from<S: Simd, V: Lanes<Scalar = L::Scalar>>(
        &self,
        simd: S,
        strips: Range<usize>,
        x: &[V],
        y: &mut [V],
        add: bool,
    ) {
        for strip in strips {
            let rows = self.rows(strip);
            by_height!(rows.len(), R => {
                let old = if add { lines(y, rows.start) } else { [V::zeroed(); R] };
                let new = self.subtract::<_, _, R, false>(simd, strip, x, old);
                y[rows.start..][..R].copy_from_slice(&new);
            })
        }
    }
}

/// The `R` lines from `first` on.
#[inline(always)]
pub(crate) fn lines<L: Lanes, const R: usize>(x: &[L], first: usize) -> [L; R] {
    *x[first..].first_chunk().expect("a strip lies within its vector")
}

/// Sets `entries` to the columns of some `rows` of a sum of matrices, each with its factor.
pub(crate) fn gather(
    terms: impl IntoIterator<Item = (f64, impl std::ops::Deref<Target = Csr>)>,
    rows: Range<usize>,
    sums: &mut Accumulator<[f64; HEIGHT]>,
    entries: &mut Vec<(u32, [f64; HEIGHT])>,
) {
    for (factor, matrix) in terms {
        for (r, i) in rows.clone().enumerate() {
            matrix.entries(i).for_each(|(j, value)| sums.at(j)[r] += factor * value);
        }
    }
    entries.clear();
    entries.extend(sums.sorted());
    sums.clear();
}

/// The entries to expect in the strips of these `rows`, with their padding.
pub(crate) fn room(matrix: &Csr, rows: &Range<usize>) -> usize {
    let starts = matrix.arrays().0;
    (starts[rows.end] - starts[rows.start]) * 9 / 8
}

/// A matrix in strips.
pub(crate) struct BlockSparse<L: Lanes> {
    shares: Vec<Range<usize>>,
    /// Of its negative.
    pieces: Vec<Strips<L>>,
}

impl<L: Lanes> BlockSparse<L> {
    pub(crate) fn new(matrix: &Csr) -> Result<Self> {
        let nodes = Unions::of(matrix, matrix.rows())?.nodes(HEIGHT);
        let shares = nodes.shares(matrix);
        let pieces = threads::map(shares.clone(), |[own, span]| {
            let (mut strips, mut entries) =
                (Strips::new(matrix.cols(), room(matrix, &span))?, Vec::new());
            let mut sums = Accumulator::new(matrix.cols())?;
            for rows in own.map(|node| nodes.rows(node)) {
                gather([(-1.0, matrix)], rows.clone(), &mut sums, &mut entries);
                strips.push(rows.len(), &entries)?;
            }
            Ok(strips)
        });
        let shares = shares.into_iter().map(|[_, rows]| rows).collect();
        Ok(Self { shares, pieces: pieces.into_iter().collect::<Result<_>>()? })
    }

    /// `y = A·x`, or with `add`, `y += A·x`, on as many rows as A has.
    pub(crate) fn multiply<V: Lanes<Scalar = L::Scalar>>(&self, x: &[V], y: &mut [V], add: bool) {
        let tasks = self.pieces.iter().zip(threads::cut(y, &self.shares)).collect();
        threads::map(
            tasks,
            |(strips, y): (&Strips<L>, &mut [V])| vectorized!(simd => strips.subtract_from(simd, 0..strips.len(), x, y, add)),
        );
    }
}

impl BlockSparse<Line> {
    /// `Y = A·X`.
    pub(crate) fn multiply_panels(&self, x: &[Panel], y: &mut [Panel]) {
        for (x, y) in x.chunks(GROUP).zip(y.chunks_mut(GROUP)) {
            let mut tasks: Vec<_> = self.pieces.iter().map(|strips| (strips, Vec::new())).collect();
            for (x, y) in x.iter().zip(y) {
                y.set_cols(x.cols());
                let pieces = threads::cut(y, &self.shares);
                tasks.iter_mut().zip(pieces).for_each(|(task, y)| task.1.push((&x[..], y)));
            }
            threads::map(tasks, |(strips, mut panels)| {
                let chunk = 1 + CHUNK * strips.len() / (1 + strips.values.len());
                vectorized!(simd => for first in (0..strips.len()).step_by(chunk) {
                    for (x, y) in &mut panels {
                        strips.subtract_from(simd, first..strips.len().min(first + chunk), x, y, false);
                    }
                })
            });
        }
    }
}
