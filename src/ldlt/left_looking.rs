//! The numeric factorisation with no pivoting: left-looking on supernodes, with faer's dense
//! kernels, after Ng and Peyton, "Block sparse Cholesky algorithms on advanced uniprocessor
//! computers" (1993).
//!
//! faer's own factorisation shares only the inside of each supernode between threads, which gains
//! little below the top of the tree. Here threads take whole subtrees, as in a solve.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::ldlt::factor as ldlt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::lower::Lower;
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::dense::workspace;
use crate::kernels::threads;
use crate::kernels::triangular::Layout;

/// Columns of a supernode that are updated together, at most and, between threads, at least.
const BAND: (usize, usize) = (256, 24);
/// From this many columns on, a product leaves out the upper triangle.
const TRIANGULAR_FROM: usize = 32;
/// Below this many multiply-adds, one thread eliminates a supernode.
const PARALLEL_FROM: usize = 4_000_000;

/// For each supernode, the earlier ones that have rows among its columns.
pub(super) struct Sources {
    starts: Vec<usize>,
    /// Its target, itself, and the position of the first such row.
    list: Vec<[u32; 3]>,
}

impl Sources {
    pub(super) fn new(layout: &Layout) -> Result<Self> {
        let nodes = &layout.supernodes;
        let mut owner = try_vec(layout.order)?;
        (0u32..).zip(nodes).for_each(|(s, node)| owner.resize(node.first + node.width, s));
        let owner = &owner;
        let updates = || {
            nodes.iter().enumerate().flat_map(|(s, node)| {
                let rows = layout.rows_of(s);
                let target = move |at: usize| owner[rows[at] as usize];
                (node.width..rows.len())
                    .filter(move |&at| target(at) != target(at - 1))
                    .map(move |at| [target(at), s as u32, at as u32])
            })
        };
        let mut list = try_vec(updates().count())?;
        list.extend(updates());
        list.sort_unstable();
        let start = |s: usize| list.partition_point(|update| (update[0] as usize) < s);
        Ok(Self { starts: (0..=nodes.len()).map(start).collect(), list })
    }
}

/// The factorisation of one A − σM.
pub(super) struct LeftLooking<'a> {
    pub(super) layout: &'a Layout,
    pub(super) sources: &'a Sources,
    pub(super) lower: &'a Lower,
    pub(super) shift: f64,
    /// Whether to go on after the pivot of a step, which is a normal number.
    pub(super) admits: &'a (dyn Fn(usize, f64) -> bool + Sync),
}

/// The finished values from position `base` of the factor on.
#[derive(Clone, Copy)]
struct Done<'a> {
    values: &'a [f64],
    base: usize,
}

#[derive(Default)]
struct Scratch {
    numbers: Vec<f64>,
    /// Stretches of a source's rows that are adjacent in the target too, and where each goes.
    runs: Vec<(Range<usize>, usize)>,
}

impl LeftLooking<'_> {
    /// Fills `values` with L and D. False if a pivot is refused.
    pub(super) fn run(&self, values: &mut [f64]) -> Result<bool> {
        let Layout { supernodes, subtrees, shared, .. } = self.layout;
        let mut runs: Vec<_> = subtrees.iter().flatten().cloned().collect();
        runs.sort_by_key(|run| run.start);
        let (mut pieces, mut rest) = (Vec::new(), &mut *values);
        for run in runs.iter().rev() {
            let piece;
            (rest, piece) = rest.split_at_mut(supernodes[run.start].values);
            pieces.push(Some(piece));
        }
        let mut claim = |run: &Range<usize>| {
            let at = runs.len() - 1 - runs.partition_point(|other| other.start < run.start);
            (run.clone(), pieces[at].take().expect("subtrees do not overlap"))
        };
        let workers: Vec<Vec<_>> =
            subtrees.iter().map(|runs| runs.iter().map(&mut claim).collect()).collect();
        let refused = AtomicBool::new(false);
        let outcomes = threads::map(workers, |runs| {
            let (mut places, mut scratch) = (self.places()?, Scratch::default());
            for (run, piece) in runs {
                let base = supernodes[run.start].values;
                for s in run {
                    if refused.load(Relaxed)
                        || !self.supernode(s, piece, base, &mut places, &mut scratch)?
                    {
                        refused.store(true, Relaxed);
                        return Ok(false);
                    }
                }
            }
            Ok(true)
        });
        let mut regular = outcomes.into_iter().collect::<Result<Vec<_>>>()?.iter().all(|&ok| ok);
        let (mut places, mut scratch) = (self.places()?, Scratch::default());
        for &s in shared {
            regular = regular && self.supernode(s, values, 0, &mut places, &mut scratch)?;
        }
        Ok(regular)
    }

    /// Workspace for the position of each row in the supernode at hand.
    fn places(&self) -> Result<Vec<u32>> {
        let mut places = try_vec(self.layout.order)?;
        places.resize(self.layout.order, 0);
        Ok(places)
    }

    /// Finishes supernode `s` in `values`, which begins at `base` and holds all its descendants.
    fn supernode(
        &self,
        s: usize,
        values: &mut [f64],
        base: usize,
        places: &mut [u32],
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let (node, rows) = (&self.layout.supernodes[s], self.layout.rows_of(s));
        let (width, height) = (node.width, rows.len());
        (0..).zip(rows).for_each(|(at, &row)| places[row as usize] = at);
        let (values, block) = values.split_at_mut(node.values - base);
        let (done, block, places) = (Done { values, base }, &mut block[..width * height], &*places);

        let in_parallel = threads::width() > 1 && width > BAND.1;
        let count = width.div_ceil(BAND.0).max(if in_parallel { 2 * threads::width() } else { 1 });
        let band = width.div_ceil(count).max(BAND.1);
        let mut bands = (node.first..).step_by(band).zip(block.chunks_mut(band * height));
        if in_parallel {
            let gather =
                |(first, band)| self.gather(s, first, band, done, places, &mut Scratch::default());
            threads::map(bands.collect(), gather).into_iter().collect::<Result<()>>()?;
        } else {
            bands
                .try_for_each(|(first, band)| self.gather(s, first, band, done, places, scratch))?;
        }
        let admits = |j, pivot: f64| pivot.is_normal() && (self.admits)(node.first + j, pivot);
        eliminate(MatMut::from_column_major_slice_mut(block, height, width), admits)
    }

    /// Sets `band`, the columns of supernode `s` from `first`, to those of the Schur complement.
    fn gather(
        &self,
        s: usize,
        first: usize,
        band: &mut [f64],
        done: Done<'_>,
        places: &[u32],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let height = self.layout.rows_of(s).len();
        let end = first + band.len() / height;
        // A write first, or each new page would fault twice.
        band.fill(0.0);
        for (j, column) in (first..).zip(band.chunks_mut(height)) {
            self.lower.column(j, self.shift, |i, value| column[places[i] as usize] += value);
        }
        let Sources { starts, list } = self.sources;
        for &[_, source, at] in &list[starts[s]..starts[s + 1]] {
            let (node, rows) =
                (&self.layout.supernodes[source as usize], self.layout.rows_of(source as usize));
            let from = at as usize + rows[at as usize..].partition_point(|&i| (i as usize) < first);
            let count = rows[from..].partition_point(|&i| (i as usize) < end);
            if count > 0 {
                let values = &done.values[node.values - done.base..][..rows.len() * node.width];
                let l = MatRef::from_column_major_slice(values, rows.len(), node.width);
                scratch.multiply(l, from, count)?;
                scratch.subtract(&rows[from..], count, places, |j| (j - first) * height, band);
            }
        }
        Ok(())
    }
}

impl Scratch {
    /// The first `count` columns of L·D·Lᵀ on the rows of `l` from `from`, below the diagonal.
    fn multiply(&mut self, l: MatRef<'_, f64>, from: usize, count: usize) -> Result<()> {
        let (height, width) = (l.nrows() - from, l.ncols());
        let need = count * (height + width);
        if self.numbers.len() < need {
            self.numbers = try_vec(need + need / 4)?;
            self.numbers.resize(need + need / 4, 0.0);
        }
        let (product, scaled) = self.numbers[..need].split_at_mut(count * height);
        for (k, column) in scaled.chunks_exact_mut(count).enumerate() {
            let (pivot, entries) = (l[(k, k)], l.col(k).subrows(from, count));
            column.iter_mut().zip(entries.iter()).for_each(|(to, entry)| *to = pivot * entry);
        }
        let right = MatRef::from_column_major_slice(scaled, count, width).transpose();
        let split = if count < TRIANGULAR_FROM { 0 } else { count };
        let (top, bottom) =
            MatMut::from_column_major_slice_mut(product, height, count).split_at_row_mut(split);
        let (left_top, left_bottom) = l.subrows(from, height).split_at_row(split);
        if split > 0 {
            let (half, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            triangular::matmul(
                top,
                half,
                Accum::Replace,
                left_top,
                full,
                right,
                full,
                1.0,
                Par::Seq,
            );
        }
        matmul(bottom, Accum::Replace, left_bottom, right, 1.0, Par::Seq);
        Ok(())
    }

    /// Takes that product, which is on `rows`, from `band`, where column `j` begins at `start(j)`.
    fn subtract(
        &mut self,
        rows: &[u32],
        count: usize,
        places: &[u32],
        start: impl Fn(usize) -> usize,
        band: &mut [f64],
    ) {
        self.runs.clear();
        for (i, &row) in rows.iter().enumerate() {
            let place = places[row as usize] as usize;
            match self.runs.last_mut() {
                Some((run, to)) if *to + run.len() == place => run.end += 1,
                _ => self.runs.push((i..i + 1, place)),
            }
        }
        let mut runs = &self.runs[..];
        for (j, product) in self.numbers.chunks_exact(rows.len()).take(count).enumerate() {
            let column = &mut band[start(rows[j] as usize)..];
            runs = &runs[usize::from(runs[0].0.end == j)..];
            for (run, to) in runs {
                let skip = j.saturating_sub(run.start);
                let pairs = column[to + skip..].iter_mut().zip(&product[run.start + skip..run.end]);
                pairs.for_each(|(value, part)| *value -= part);
            }
        }
    }
}

/// Turns a supernode's columns of the Schur complement into L and D. False if a pivot is refused.
fn eliminate(block: MatMut<'_, f64>, admits: impl Fn(usize, f64) -> bool) -> Result<bool> {
    let (height, width) = (block.nrows(), block.ncols());
    let par = if width * width * height < PARALLEL_FROM { Par::Seq } else { threads::faer_par() };
    let (mut top, mut bottom) = block.split_at_row_mut(width);
    let params = Default::default();
    let need = ldlt::cholesky_in_place_scratch::<f64>(width, par, params);
    let (mut small, mut large) = ([std::mem::MaybeUninit::uninit(); 4096], None);
    let stack = match need.unaligned_bytes_required() <= small.len() {
        true => MemStack::new(&mut small),
        false => MemStack::new(large.insert(workspace(need)?)),
    };
    if ldlt::cholesky_in_place(top.rb_mut(), Default::default(), par, stack, params).is_err()
        || !(0..width).all(|j| admits(j, top[(j, j)]))
    {
        return Ok(false);
    }
    solve_unit_lower_triangular_in_place(top.rb(), bottom.rb_mut().transpose_mut(), par);
    for (j, column) in bottom.col_iter_mut().enumerate() {
        let inverse = top[(j, j)].recip();
        faer::zip!(column).for_each(|faer::unzip!(value)| *value *= inverse);
    }
    Ok(true)
}
