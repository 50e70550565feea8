//! Tall vectors stored one after another, for iterations that take them one at a time.
//!
//! In a panel a lone column costs as much as eight. Here it costs what it holds.

use std::ops::Range;

use bytemuck::Zeroable;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pulp::Simd;

use super::buffer::Buffer;
use super::simd::{LANES, Lanes, Line};
use super::threads;
use crate::api::error::Result;

/// Vectors that are read side by side: their sums fill the registers.
const GROUP: usize = 4;
/// Lines of each vector handled at a time. A group of such segments fits the first-level cache.
const SEGMENT: usize = 128;
/// Rows that a rotation takes at a time, so that its result stays in the second-level cache.
const ROTATED_ROWS: usize = 192;

/// A list of vectors, each padded with zeros to whole lines.
pub(crate) struct Vectors {
    lines: Buffer<Line>,
    rows: usize,
    /// The lines of one vector: an odd number, so that vectors do not share their cache sets.
    stride: usize,
    len: usize,
}

impl Vectors {
    pub(crate) fn with_capacity(rows: usize, capacity: usize) -> Result<Self> {
        let stride = rows.div_ceil(LANES) | 1;
        Ok(Self { lines: Buffer::zeroed(stride.saturating_mul(capacity))?, rows, stride, len: 0 })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Drops vectors from the end, or adds ones that are yet to be overwritten.
    pub(crate) fn resize(&mut self, len: usize) -> Result<()> {
        if len * self.stride > self.lines.len() {
            let used = self.len * self.stride;
            let mut larger = Self::with_capacity(self.rows, len + len / 4)?;
            larger.lines[..used].copy_from_slice(&self.lines[..used]);
            *self = larger;
        }
        self.len = len;
        Ok(())
    }

    pub(crate) fn get(&self, j: usize) -> &[f64] {
        &bytemuck::cast_slice(&self.lines[j * self.stride..])[..self.rows]
    }

    pub(crate) fn get_mut(&mut self, j: usize) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.lines[j * self.stride..])[..self.rows]
    }

    /// Vector `earlier` to read, and vector `later` to write.
    pub(crate) fn pair(&mut self, earlier: usize, later: usize) -> (&[f64], &mut [f64]) {
        let (head, tail) = self.lines.split_at_mut(later * self.stride);
        let source = bytemuck::cast_slice(&head[earlier * self.stride..]);
        (&source[..self.rows], &mut bytemuck::cast_slice_mut(tail)[..self.rows])
    }

    pub(crate) fn copy(&mut self, from: usize, to: usize) {
        self.lines.copy_within(from * self.stride..(from + 1) * self.stride, to * self.stride);
    }

    pub(crate) fn remove(&mut self, j: usize) {
        self.lines.copy_within((j + 1) * self.stride..self.len * self.stride, j * self.stride);
        self.len -= 1;
    }

    pub(crate) fn scale(&mut self, j: usize, factor: f64) {
        let lines = &mut self.lines[j * self.stride..][..self.stride];
        vectorized!(simd => for line in lines {
            *line = line.mul(simd, Line::splat(factor));
        });
    }

    /// XᵀY by columns, where X is the vectors `own` and Y the vectors `theirs` of `other`.
    pub(crate) fn dots(&self, own: Range<usize>, other: &Self, theirs: Range<usize>) -> Vec<f64> {
        let (stride, count) = (self.stride, own.len() * theirs.len());
        let x = &self.lines[own.start * stride..own.end * stride];
        let y = &other.lines[theirs.start * stride..theirs.end * stride];
        let of_share = |share: Range<usize>| {
            let mut sums = vec![0.0; count];
            vectorized!(simd => for lines in segments(share) {
                for (first, x) in (0..).step_by(GROUP).zip(x.chunks(GROUP * stride)) {
                    for (c, y) in y.chunks(stride).enumerate() {
                        let (sums, y) = (&mut sums[c * own.len() + first..], &y[lines.clone()]);
                        match x.len() / stride {
                            1 => add_dots::<_, 1>(simd, sums, cut(x, stride, &lines), y),
                            2 => add_dots::<_, 2>(simd, sums, cut(x, stride, &lines), y),
                            3 => add_dots::<_, 3>(simd, sums, cut(x, stride, &lines), y),
                            _ => add_dots::<_, GROUP>(simd, sums, cut(x, stride, &lines), y),
                        }
                    }
                }
            });
            sums
        };
        if threads::width() == 1 {
            return of_share(0..stride);
        }
        let shares = threads::map(threads::shares(stride, stride * count, 1), of_share);
        let add = |mut sums: Vec<f64>, share: Vec<f64>| {
            sums.iter_mut().zip(share).for_each(|(sum, part)| *sum += part);
            sums
        };
        shares.into_iter().reduce(add).unwrap_or_default()
    }

    /// Y −= X·C, where X is the vectors `sources`, Y the later vectors `targets`, and column `c` of
    /// C begins at `parts[c·pitch]`.
    pub(crate) fn subtract(
        &mut self,
        targets: Range<usize>,
        sources: Range<usize>,
        parts: &[f64],
        pitch: usize,
    ) {
        let stride = self.stride;
        let (x, y) = self.lines.split_at_mut(targets.start * stride);
        let x = &x[sources.start * stride..sources.end * stride];
        let of_share = |share: Range<usize>, y: &mut [&mut [Line]]| {
            // Backwards, since `dots` has just left the last rows in the cache.
            vectorized!(simd => for lines in segments(share.clone()).rev() {
                for (group, x) in x.chunks(GROUP * stride).enumerate().rev() {
                    for (c, y) in y.iter_mut().enumerate() {
                        let y = &mut y[lines.start - share.start..][..lines.len()];
                        let parts = &parts[c * pitch + group * GROUP..];
                        match x.len() / stride {
                            1 => take_parts::<_, 1>(simd, y, cut(x, stride, &lines), parts),
                            2 => take_parts::<_, 2>(simd, y, cut(x, stride, &lines), parts),
                            3 => take_parts::<_, 3>(simd, y, cut(x, stride, &lines), parts),
                            _ => take_parts::<_, GROUP>(simd, y, cut(x, stride, &lines), parts),
                        }
                    }
                }
            });
        };
        if threads::width() == 1 && targets.len() == 1 {
            return of_share(0..stride, &mut [y]);
        }
        let ranges = threads::shares(stride, x.len() * targets.len(), 1);
        let mut shares: Vec<_> = ranges.iter().map(|lines| (lines.clone(), Vec::new())).collect();
        for y in y.chunks_mut(stride).take(targets.len()) {
            shares.iter_mut().zip(threads::cut(y, &ranges)).for_each(|(to, y)| to.1.push(y));
        }
        threads::map(shares, |(share, mut y)| of_share(share, &mut y));
    }

    /// X ← X·C, where X is as many vectors from `first` on as C has rows. C has no more columns
    /// than rows, and the vectors that follow the result keep their places.
    pub(crate) fn rotate(&mut self, first: usize, c: MatRef<'_, f64>) {
        let numbers = bytemuck::cast_slice_mut(&mut self.lines[first * self.stride..]);
        let whole = MatMut::from_column_major_slice_mut(
            &mut numbers[..self.stride * LANES * c.nrows()],
            self.stride * LANES,
            c.nrows(),
        );
        let (mut rest, mut shares) = (whole, Vec::new());
        for lines in threads::shares(self.stride, self.stride * c.nrows() * c.ncols(), 1) {
            let (share, tail) = rest.split_at_row_mut(lines.len() * LANES);
            shares.push(share);
            rest = tail;
        }
        threads::map(shares, |mut x| {
            let mut result = Mat::zeros(ROTATED_ROWS.min(x.nrows()), c.ncols());
            for top in (0..x.nrows()).step_by(ROTATED_ROWS) {
                let rows = ROTATED_ROWS.min(x.nrows() - top);
                let mut result = result.subrows_mut(0, rows);
                matmul(
                    &mut result,
                    Accum::Replace,
                    x.as_ref().subrows(top, rows),
                    c,
                    1.0,
                    Par::Seq,
                );
                x.as_mut().submatrix_mut(top, 0, rows, c.ncols()).copy_from(&result);
            }
        });
    }
}

fn segments(lines: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
    lines.clone().step_by(SEGMENT).map(move |start| start..lines.end.min(start + SEGMENT))
}

/// The same lines of `N` vectors.
#[inline(always)]
fn cut<'a, const N: usize>(x: &'a [Line], stride: usize, lines: &Range<usize>) -> [&'a [Line]; N] {
    let mut pieces = [x; N];
    for (j, piece) in pieces.iter_mut().enumerate() {
        *piece = &x[j * stride + lines.start..][..lines.len()];
    }
    pieces
}

#[inline(always)]
fn add_dots<S: Simd, const N: usize>(simd: S, sums: &mut [f64], x: [&[Line]; N], y: &[Line]) {
    let mut partial = [Line::zeroed(); N];
    for (i, &y) in y.iter().enumerate() {
        for (partial, x) in partial.iter_mut().zip(x) {
            *partial = x[i].mul_add(simd, y, *partial);
        }
    }
    for (sum, Line([a, b, c, d, e, f, g, h])) in sums.iter_mut().zip(partial) {
        *sum += ((a + e) + (c + g)) + ((b + f) + (d + h));
    }
}

#[inline(always)]
fn take_parts<S: Simd, const N: usize>(simd: S, y: &mut [Line], x: [&[Line]; N], parts: &[f64]) {
    let mut factors = [Line::zeroed(); N];
    for (factor, &part) in factors.iter_mut().zip(parts) {
        *factor = Line::splat(part);
    }
    for (i, y) in y.iter_mut().enumerate() {
        let mut rest = *y;
        for (factor, x) in factors.into_iter().zip(x) {
            rest = x[i].neg_mul_add(simd, factor, rest);
        }
        *y = rest;
    }
}
