//! Products of tall, thin blocks: XᵀY, Y += X·C and X ← X·C.
//!
//! A general GEMM packs its operands first, which for 8 or 16 columns costs as much as the
//! product. Panels are packed already.

use std::ops::Range;

use bytemuck::Zeroable;
use faer::{Mat, MatRef};
use pulp::Simd;

use super::block::{Block, Panel, row_shares};
use super::simd::{LANES, Lanes, Line, prefetch};
use super::threads;
use crate::api::error::Result;

/// Rows handled at a time: two such segments of a panel fit the first-level cache.
const SEGMENT: usize = 192;
/// Panels whose segments stay in the second-level cache together.
const GROUP: usize = 16;

/// The product of two panels, or the coefficients between them.
type Square = [Line; LANES];

fn segments(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(SEGMENT).map(move |start| start..len.min(start + SEGMENT))
}

/// The panel and lane of each column.
fn positions(panels: &[&Panel]) -> Vec<(usize, usize)> {
    let lanes = |(p, panel): (usize, &&Panel)| (0..panel.cols()).map(move |lane| (p, lane));
    panels.iter().enumerate().flat_map(lanes).collect()
}

/// The panels of several blocks, side by side.
fn joined<'a>(blocks: &[&'a [Panel]]) -> Vec<&'a Panel> {
    blocks.iter().copied().flatten().collect()
}

/// The segment that follows `rows` of panel `p` when panels are walked first and rows second.
#[inline(always)]
fn upcoming(panels: &[&[Line]], p: usize, rows: &Range<usize>) -> *const Line {
    match panels.get(p + 1) {
        Some(next) => next.as_ptr().wrapping_add(rows.start),
        None => panels[0].as_ptr().wrapping_add(rows.end),
    }
}

/// `sum += xᵀy`, `R` rows of `sum` at a time, while the segment at `next` is fetched.
#[inline(always)]
fn square_product<S: Simd, const R: usize>(
    simd: S,
    sum: &mut Square,
    x: &[Line],
    y: &[Line],
    next: *const Line,
) {
    let mut next = next.cast::<f64>();
    for (t, tile) in sum.as_chunks_mut::<R>().0.iter_mut().enumerate() {
        let mut partial = [Line::zeroed(); R];
        for (x, &y) in x.iter().zip(y) {
            prefetch(next);
            next = next.wrapping_add(R);
            for (r, partial) in partial.iter_mut().enumerate() {
                *partial = Line::splat(x.0[t * R + r]).mul_add(simd, y, *partial);
            }
        }
        for (sum, partial) in tile.iter_mut().zip(partial) {
            *sum = sum.add(simd, partial);
        }
    }
}

#[inline(always)]
fn gram_share<S: Simd>(simd: S, x: &[&[Line]], y: &[&[Line]], skew: usize) -> Vec<Square> {
    let mut sums = vec![Square::zeroed(); x.len() * y.len()];
    for group in (0..y.len()).step_by(GROUP) {
        let end = y.len().min(group + GROUP);
        let x = &x[..x.len().min(end + skew)];
        for rows in segments(y[0].len()) {
            for (p, left) in x.iter().enumerate() {
                let (left, next) = (&left[rows.clone()], upcoming(x, p, &rows));
                for q in group.max(p.saturating_sub(skew))..end {
                    let (sum, right) = (&mut sums[p * y.len() + q], &y[q][rows.clone()]);
                    // Eight registers of sums hide the latency of a multiply-add.
                    if S::F64_LANES == LANES {
                        square_product::<S, 8>(simd, sum, left, right, next);
                    } else {
                        square_product::<S, 4>(simd, sum, left, right, next);
                    }
                }
            }
        }
    }
    sums
}

/// XᵀY, leaving zero where panel `p` of X meets panel `q` of Y with `p > q + skew`.
fn skewed_gram(x: &[&Panel], y: &[&Panel], skew: usize) -> Mat<f64> {
    let (left, right) = (positions(x), positions(y));
    if x.is_empty() || y.is_empty() {
        return Mat::zeros(left.len(), right.len());
    }
    let rows = x[0].len();
    assert!(x.iter().chain(y).all(|panel| panel.len() == rows));
    let shares = threads::shares(rows, rows * x.len() * y.len() * LANES, 1);
    let sums = threads::map(shares, |rows| {
        let [x, y] = [x, y].map(|side| side.iter().map(|p| &p[rows.clone()]).collect::<Vec<_>>());
        vectorized!(simd => gram_share(simd, &x, &y, skew))
    });
    Mat::from_fn(left.len(), right.len(), |i, j| {
        let ((p, i), (q, j)) = (left[i], right[j]);
        sums.iter().map(|sum| sum[p * y.len() + q][i].0[j]).sum()
    })
}

/// XᵀY.
pub(crate) fn gram(x: &[Panel], y: &[Panel]) -> Mat<f64> {
    joint_gram(&[x], y)
}

/// The same for an X of several blocks, in one pass over Y.
pub(crate) fn joint_gram(x: &[&[Panel]], y: &[Panel]) -> Mat<f64> {
    let x = joined(x);
    skewed_gram(&x, &joined(&[y]), x.len())
}

/// The last columns of a symmetric XᵀOX, where Y is O times the last panels of X. Only entries on
/// and above the diagonal of XᵀOX are certain to be filled in.
pub(crate) fn upper_gram(x: &[Panel], y: &[Panel]) -> Mat<f64> {
    skewed_gram(&joined(&[x]), &joined(&[y]), x.len() - y.len())
}

/// `y += x·c` on whole tiles of `R` rows; returns the rows that it did.
#[inline(always)]
fn add_tiles<S: Simd, const R: usize>(
    simd: S,
    y: &mut [Line],
    x: &[Line],
    c: &Square,
    mut next: *const Line,
) -> usize {
    for (y, x) in y.as_chunks_mut::<R>().0.iter_mut().zip(x.as_chunks::<R>().0) {
        let mut sums = *y;
        for _ in 0..R {
            prefetch(next);
            next = next.wrapping_add(1);
        }
        // Hidden from the optimiser, which would otherwise spill the sums to keep `c` in registers.
        for (j, &c) in std::hint::black_box(c).iter().enumerate() {
            for (sum, x) in sums.iter_mut().zip(x) {
                *sum = Line::splat(x.0[j]).mul_add(simd, c, *sum);
            }
        }
        *y = sums;
    }
    y.len() - y.len() % R
}

/// Coefficients cut into squares, for each target panel, without the squares that are zero.
struct Packed(Vec<Vec<(usize, Square)>>);

impl Packed {
    fn new(sources: &[&Panel], targets: &[usize], c: MatRef<'_, f64>, scale: f64) -> Self {
        assert_eq!(c.shape(), (positions(sources).len(), targets.iter().sum()));
        let mut left = 0;
        let column = |&width: &usize| {
            let mut top = 0;
            let mut squares = Vec::new();
            for (p, source) in sources.iter().enumerate() {
                let mut square = Square::zeroed();
                for (i, line) in square.iter_mut().enumerate().take(source.cols()) {
                    (0..width).for_each(|j| line.0[j] = scale * c[(top + i, left + j)]);
                }
                if square != Square::zeroed() {
                    squares.push((p, square));
                }
                top += source.cols();
            }
            left += width;
            squares
        };
        Self(targets.iter().map(column).collect())
    }

    fn work(&self, rows: usize) -> usize {
        rows * LANES * self.0.iter().map(Vec::len).sum::<usize>()
    }

    /// Adds `rows` of target panel `q` of the product to `y`.
    #[inline(always)]
    fn add_to<S: Simd>(
        &self,
        simd: S,
        q: usize,
        y: &mut [Line],
        x: &[&[Line]],
        rows: &Range<usize>,
    ) {
        for (p, c) in &self.0[q] {
            let (next, x) = (upcoming(x, *p, rows), &x[*p][rows.clone()]);
            let done = if S::F64_LANES == LANES {
                add_tiles::<S, 12>(simd, y, x, c, next)
            } else {
                add_tiles::<S, 4>(simd, y, x, c, next)
            };
            add_tiles::<S, 1>(simd, &mut y[done..], &x[done..], c, next);
        }
    }
}

/// `Y += scale·X·C`.
pub(crate) fn add_product(y: &mut [Panel], x: &[Panel], c: MatRef<'_, f64>, scale: f64) {
    let widths: Vec<_> = y.iter().map(Panel::cols).collect();
    let packed = Packed::new(&joined(&[x]), &widths, c, scale);
    let Some(rows) = x.first().map(|panel| panel.len()) else { return };
    threads::map(row_shares(y, packed.work(rows)), |(share, mut y)| {
        let x: Vec<_> = x.iter().map(|panel| &panel[share.clone()]).collect();
        vectorized!(simd => for rows in segments(share.len()) {
            for (q, y) in y.iter_mut().enumerate() {
                packed.add_to(simd, q, &mut y[rows.clone()], &x, &rows);
            }
        });
    });
}

/// `X ← X·C` in place; X ends with as many columns as C.
pub(crate) fn rotate(x: &mut Block, c: MatRef<'_, f64>) -> Result<()> {
    subtract_and_rotate(x, &[], Mat::zeros(0, x.cols()).as_ref(), c)
}

/// `X ← (X − V·B)·C` in one pass, for a V of several blocks.
pub(crate) fn subtract_and_rotate(
    x: &mut Block,
    v: &[&[Panel]],
    b: MatRef<'_, f64>,
    c: MatRef<'_, f64>,
) -> Result<()> {
    let widths = |cols: usize| -> Vec<_> {
        (0..cols).step_by(LANES).map(|first| LANES.min(cols - first)).collect()
    };
    let (v, before, widths) = (joined(v), widths(x.cols()), widths(c.ncols()));
    let taken = Packed::new(&v, &before, b, -1.0);
    let packed = Packed::new(&joined(&[x]), &widths, c, 1.0);
    x.resize(x.cols().max(c.ncols()))?;
    let work = taken.work(x.rows()) + packed.work(x.rows());
    threads::map(row_shares(x, work), |(share, mut pieces)| {
        let mut result = vec![Line::zeroed(); widths.len() * SEGMENT];
        let v: Vec<_> = v.iter().map(|panel| &panel[share.clone()]).collect();
        for rows in segments(share.len()) {
            vectorized!(simd => for (q, x) in pieces.iter_mut().enumerate().take(before.len()) {
                taken.add_to(simd, q, &mut x[rows.clone()], &v, &rows);
            });
            let x: Vec<&[Line]> = pieces.iter().map(|piece| &**piece).collect();
            vectorized!(simd => for (q, y) in result.chunks_mut(SEGMENT).enumerate() {
                y.fill(Line::zeroed());
                packed.add_to(simd, q, &mut y[..rows.len()], &x, &rows);
            });
            for (piece, y) in pieces.iter_mut().zip(result.chunks(SEGMENT)) {
                piece[rows.clone()].copy_from_slice(&y[..rows.len()]);
            }
        }
    });
    x.iter_mut().zip(widths).for_each(|(panel, width)| panel.set_cols(width));
    x.resize(c.ncols())
}

/// Joins the sums of each thread's rows, in order.
fn sum_shares<const N: usize>(
    rows: usize,
    share: impl Fn(Range<usize>) -> [Line; N] + Sync,
) -> [Line; N] {
    let add = |sum: [Line; N], part: [Line; N]| {
        std::array::from_fn(|at| sum[at].add(pulp::Scalar, part[at]))
    };
    threads::map(threads::shares(rows, rows * 2 * N, 1), share)
        .into_iter()
        .fold([Line::zeroed(); N], add)
}

/// The dot product of each lane of `x` with the same lane of `y`.
pub(crate) fn lane_dots(x: &[Line], y: &[Line]) -> Line {
    let [sums] = sum_shares(x.len(), |rows| {
        vectorized!(simd => {
            let mut sum = Line::zeroed();
            for (x, &y) in x[rows.clone()].iter().zip(&y[rows]) {
                sum = x.mul_add(simd, y, sum);
            }
            [sum]
        })
    });
    sums
}

/// The dot product of each column of X with the same column of Y.
pub(crate) fn dots(x: &[Panel], y: &[Panel]) -> Vec<f64> {
    x.iter().zip(y).flat_map(|(x, y)| lane_dots(x, y).0.into_iter().take(x.cols())).collect()
}

/// The first `cols` numbers as a line.
fn take_line(numbers: &mut impl Iterator<Item = f64>, cols: usize) -> Line {
    Line::from_fn(|j| if j < cols { numbers.next().expect("a number a column") } else { 0.0 })
}

/// `y_j ← a_j·x_j + b_j·y_j` for each column `j`.
pub(crate) fn mix_columns(
    y: &mut [Panel],
    b: impl IntoIterator<Item = f64>,
    x: &[Panel],
    a: impl IntoIterator<Item = f64>,
) {
    let (mut a, mut b) = (a.into_iter(), b.into_iter());
    for (y, x) in y.iter_mut().zip(x) {
        let (a, b, x) = (take_line(&mut a, y.cols()), take_line(&mut b, y.cols()), &x[..]);
        update_rows!(y, 2 * x.len(), |simd, i, old| a.mul_add(simd, x[i], b.mul(simd, old)));
    }
}

/// `x_j ← a_j·x_j` for each column `j`.
pub(crate) fn scale_columns(x: &mut [Panel], a: impl IntoIterator<Item = f64>) {
    let mut a = a.into_iter();
    for x in x {
        let (a, work) = (take_line(&mut a, x.cols()), x.len());
        update_rows!(x, work, |simd, _i, old| a.mul(simd, old));
    }
}
