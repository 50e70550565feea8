//! The smoother: Gauss-Seidel on K = A − σM, with a block for each node.
//!
//! Each thread and each rank sweeps its own rows, and takes the old values of the others. The size
//! of those couplings is added to the diagonal, so that it converges for any definite K however the
//! rows are cut (ℓ₁ hybrid Gauss-Seidel; Baker, Falgout, Kolev and Yang 2011).

use std::ops::Range;

use nalgebra::Matrix3;
use pulp::Simd;

use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::accumulator::Accumulator;
use crate::kernels::buffer::try_vec;
use crate::kernels::nodes::Unions;
use crate::kernels::simd::Lanes;
use crate::kernels::strips::{HEIGHT, Strips, by_height, gather, lines, room};
use crate::kernels::threads;

/// A block's diagonal grows by this share, which is what single precision resolves. So one that is
/// nearly singular has an inverse that is still definite after rounding.
const REGULARISATION: f64 = 1e-6;

/// K on the rows held here. Vectors have the ghosts too.
pub(super) struct GaussSeidel<L: Lanes> {
    shares: Vec<Range<usize>>,
    parts: Vec<Part<L>>,
}

/// One thread's rows.
struct Part<L: Lanes> {
    /// Their entries before each node and from it on, with columns numbered within the part.
    lower: Strips<L>,
    upper: Strips<L>,
    /// Those in the columns of other parts.
    outer: Strips<L>,
    /// The rows of the inverted blocks.
    inverse: Vec<[L::Scalar; HEIGHT]>,
}

impl<L: Lanes> GaussSeidel<L> {
    /// No block counts as softer than `least`, in units of the eigenvalues. That matters only
    /// while the shift is not yet below the spectrum.
    pub(super) fn new(level: Levels<'_>, shift: f64, least: f64) -> Result<Self> {
        let Levels { a, mass, exchange, .. } = level;
        let size = |i: usize| {
            let mass = level.mass_at(i);
            (a.get(i, i) - shift * mass).abs().max(least * mass).max(f64::MIN_POSITIVE).sqrt()
        };
        let mut roots = a.per_row(size);
        exchange.agree().and_then(|()| exchange.share(&mut roots))?;
        let nodes = Unions::of(a, level.rows())?.nodes(HEIGHT);
        let shares = nodes.shares(a);
        let parts = threads::map(shares.clone(), |[own, span]| {
            let half = || Strips::new(span.len(), room(a, &span) / 2);
            let (lower, upper, outer) = (half()?, half()?, Strips::new(a.cols(), 0)?);
            let mut part = Part { lower, upper, outer, inverse: try_vec(span.len())? };
            let (mut sums, mut entries) =
                (Accumulator::<[f64; HEIGHT]>::new(a.cols())?, Vec::new());
            for rows in own.map(|node| nodes.rows(node)) {
                for (r, i) in rows.clone().enumerate() {
                    sums.at(i)[r] = if mass.is_none() { -shift } else { 0.0 };
                }
                let terms = mass.map(|mass| (-shift, mass));
                gather([(1.0, a)].into_iter().chain(terms), rows.clone(), &mut sums, &mut entries);
                let floor = |r: usize| least * level.mass_at(rows.start + r);
                part.push(&span, rows.clone(), &mut entries, &roots, floor)?;
            }
            Ok(part)
        });
        let shares = shares.into_iter().map(|[_, rows]| rows).collect();
        Ok(Self { shares, parts: parts.into_iter().collect::<Result<_>>()? })
    }

    /// Calls `work` with each part, its rows, and its pieces of `x` and `y`.
    fn each<V: Send>(
        &self,
        x: &mut [V],
        y: &mut [V],
        work: impl Fn(&Part<L>, Range<usize>, &mut [V], &mut [V]) + Sync,
    ) {
        let pieces = threads::cut(x, &self.shares).into_iter().zip(threads::cut(y, &self.shares));
        let tasks = self.parts.iter().zip(&self.shares).zip(pieces).collect();
        threads::map(tasks, |((part, rows), (x, y))| work(part, Range::clone(rows), x, y));
    }

    /// A forward sweep from x = 0. It leaves `rest` = rhs − (lower part of K)·x.
    pub(super) fn forward<V: Lanes<Scalar = L::Scalar>>(
        &self,
        rhs: &[V],
        x: &mut [V],
        rest: &mut [V],
    ) {
        self.each(x, rest, |part, rows, x, rest| {
            let rhs = &rhs[rows];
            vectorized!(simd => for strip in 0..part.lower.len() {
                let rows = part.lower.rows(strip);
                by_height!(rows.len(), R => {
                    let sums = lines(rhs, rows.start);
                    let sums = part.lower.subtract::<_, _, R, false>(simd, strip, x, sums);
                    rest[rows.start..][..R].copy_from_slice(&sums);
                    x[rows.start..][..R].fill(V::zeroed());
                    part.relax(simd, rows.start, sums, x);
                })
            })
        });
    }

    /// Takes from `rest` the other parts of K·x, which turns that of a forward sweep into its
    /// residual. With `whole` it takes the lower part too.
    pub(super) fn subtract<V: Lanes<Scalar = L::Scalar>>(
        &self,
        x: &[V],
        rest: &mut [V],
        whole: bool,
    ) {
        let tasks = self.parts.iter().zip(&self.shares).zip(threads::cut(rest, &self.shares));
        threads::map(tasks.collect(), |((part, rows), rest)| {
            let own = &x[Range::clone(rows)];
            let terms = [(&part.upper, own), (&part.outer, x), (&part.lower, own)];
            vectorized!(simd => for strip in 0..part.lower.len() {
                let rows = part.lower.rows(strip);
                by_height!(rows.len(), R => {
                    let mut sums = lines(rest, rows.start);
                    for (strips, x) in &terms[..2 + usize::from(whole)] {
                        sums = strips.subtract::<_, _, R, false>(simd, strip, x, sums);
                    }
                    rest[rows.start..][..R].copy_from_slice(&sums);
                })
            })
        });
    }

    /// A backward sweep from `x`: the adjoint of the forward one.
    pub(super) fn backward<V: Lanes<Scalar = L::Scalar>>(
        &self,
        rhs: &[V],
        x: &mut [V],
        workspace: &mut [V],
    ) {
        let tasks = self.parts.iter().zip(&self.shares).zip(threads::cut(workspace, &self.shares));
        threads::map(tasks.collect(), |((part, rows), rest)| {
            let rhs = &rhs[Range::clone(rows)];
            vectorized!(simd => for strip in 0..part.outer.len() {
                let rows = part.outer.rows(strip);
                by_height!(rows.len(), R => {
                    let sums = lines(rhs, rows.start);
                    let sums = part.outer.subtract::<_, _, R, false>(simd, strip, x, sums);
                    rest[rows.start..][..R].copy_from_slice(&sums);
                })
            })
        });
        self.each(x, workspace, |part, _, x, rest| {
            vectorized!(simd => for strip in (0..part.lower.len()).rev() {
                let rows = part.lower.rows(strip);
                by_height!(rows.len(), R => {
                    let sums = lines(rest, rows.start);
                    let sums = part.lower.subtract::<_, _, R, true>(simd, strip, x, sums);
                    let sums = part.upper.subtract::<_, _, R, true>(simd, strip, x, sums);
                    part.relax(simd, rows.start, sums, x);
                })
            })
        });
    }
}

impl<L: Lanes> Part<L> {
    /// Adds the node of these `rows`, among those of the part's `span`. `roots` are those of K's
    /// diagonal. A block that is not above its `floor` gives way to the absolute row sums.
    fn push(
        &mut self,
        span: &Range<usize>,
        rows: Range<usize>,
        entries: &mut Vec<(u32, [f64; HEIGHT])>,
        roots: &[f64],
        floor: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let place = |column: usize| entries.partition_point(|entry| (entry.0 as usize) < column);
        let [first, own, end] = [span.start, rows.start, span.end].map(place);
        let size = |entries: &[(u32, [f64; HEIGHT])], r: usize| {
            let scaled = entries.iter().map(|(j, column)| column[r].abs() / roots[*j as usize]);
            roots[rows.start + r] * scaled.sum::<f64>()
        };
        let (height, outer) =
            (rows.len(), |r| size(&entries[..first], r) + size(&entries[end..], r));
        let padded = |entry: &dyn Fn(usize, usize) -> f64| {
            Matrix3::from_fn(|r, c| if r.max(c) < height { entry(r, c) } else { f64::from(r == c) })
        };
        let block = padded(&|r, c| match entries[own + c].1[r] {
            value if r == c => value + REGULARISATION * value.abs() + 0.5 * outer(r),
            value => value,
        });
        let lowered = padded(&|r, c| block[(r, c)] - if r == c { floor(r) } else { 0.0 });
        let inverse = match lowered.cholesky().and_then(|_| block.cholesky()) {
            Some(factor) => factor.inverse(),
            None => padded(&|r, c| match r == c {
                true => size(entries, r).max(roots[rows.start + r].powi(2)).recip(),
                false => 0.0,
            }),
        };
        self.inverse.extend((0..height).map(|r| [0, 1, 2].map(|c| L::narrow(inverse[(r, c)]))));

        entries[first..end].iter_mut().for_each(|entry| entry.0 -= span.start as u32);
        self.lower.push(height, &entries[first..own])?;
        self.upper.push(height, &entries[own..end])?;
        entries.drain(first..end);
        self.outer.push(height, entries)
    }

    /// Adds to the rows of `x` from `first` on their inverted block times their `residual`.
    #[inline(always)]
    fn relax<S: Simd, V: Lanes<Scalar = L::Scalar>, const R: usize>(
        &self,
        simd: S,
        first: usize,
        residual: [V; R],
        x: &mut [V],
    ) {
        for (x, inverse) in x[first..][..R].iter_mut().zip(&self.inverse[first..][..R]) {
            for (&factor, line) in inverse.iter().zip(residual) {
                *x = V::splat(factor).mul_add(simd, line, *x);
            }
        }
    }
}
