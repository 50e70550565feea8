//! Solves L·D·Lᵀ·X = B for a panel, on a supernodal factor: forward and back substitution, with the
//! subtree-to-thread mapping of Geist and Ng, "Task scheduling for parallel sparse Cholesky
//! factorization" (1989).
//!
//! A supernode touches only its own rows and those of its ancestors. So a thread works on a stack of
//! lines as high as the elimination tree, which stays in its cache, and each row of the panel passes
//! through once in each direction. Threads take whole subtrees, then share each large supernode
//! above them.

use std::collections::BinaryHeap;
use std::ops::Range;

use bytemuck::Zeroable;
use pulp::Simd;

use super::buffer::try_vec;
use super::simd::{LANES, Lanes, Line, prefetch};
use super::threads;
use crate::api::error::Result;

/// Columns of a shared supernode between two meetings of the threads.
const STRIP: usize = 128;
/// Entries of L that are fetched ahead, at least. Columns are too short for the hardware to.
const LEAD: usize = 512;
/// Rows of the panel that are fetched ahead.
const ROWS_AHEAD: usize = 24;
/// Subtrees are split until no thread has more than this times its share.
const BALANCE: f64 = 1.06;

/// Columns of L that share a pattern, stored as a dense column-major block with D on its diagonal.
/// In a pivoted factor the entries just above the diagonal are D's too: zero, but for 2 × 2 blocks.
pub(crate) struct Supernode {
    pub(crate) first: usize,
    pub(crate) width: usize,
    /// Its place in the row lists; its own columns come first.
    rows: Range<usize>,
    pub(crate) values: usize,
}

/// The structure of L, and who solves which part.
pub(crate) struct Layout {
    pub(crate) order: usize,
    pub(crate) supernodes: Vec<Supernode>,
    pub(crate) parents: Vec<Option<usize>>,
    pivoted: bool,
    rows: Vec<u32>,
    /// The place of each of `rows` on a stack. The shared rows are at its bottom.
    slots: Vec<u32>,
    height: usize,
    /// Each thread's subtrees, as runs of supernodes.
    pub(crate) subtrees: Vec<Vec<Range<usize>>>,
    pub(crate) shared: Vec<usize>,
    shared_rows: usize,
    pub(crate) entries: usize,
}

impl Layout {
    /// Takes the width and the rows below the diagonal block of each supernode, in a postorder of
    /// the elimination tree.
    pub(crate) fn new<'a>(
        nodes: impl Iterator<Item = (usize, &'a [u32])> + Clone,
        threads: usize,
    ) -> Result<Self> {
        Self::in_tree(nodes, None, threads)
    }

    /// The same for a factor with 2 × 2 pivots, whose rows are in no order and so do not show the tree.
    pub(crate) fn pivoted<'a>(
        nodes: impl Iterator<Item = (usize, &'a [u32])> + Clone,
        parents: Vec<Option<usize>>,
        threads: usize,
    ) -> Result<Self> {
        Self::in_tree(nodes, Some(parents), threads)
    }

    fn in_tree<'a>(
        nodes: impl Iterator<Item = (usize, &'a [u32])> + Clone,
        parents: Option<Vec<Option<usize>>>,
        threads: usize,
    ) -> Result<Self> {
        let (order, pivoted) = (nodes.clone().map(|node| node.0).sum(), parents.is_some());
        let mut rows: Vec<u32> =
            try_vec(nodes.clone().map(|(width, below)| width + below.len()).sum())?;
        let (mut supernodes, mut owner, mut entries) =
            (try_vec(nodes.clone().count())?, Vec::new(), 0);
        for (width, below) in nodes {
            let (first, start) = (owner.len(), rows.len());
            owner.resize(first + width, supernodes.len());
            rows.extend((first..first + width).map(|row| row as u32).chain(below.iter().copied()));
            assert!(
                width > 0
                    && below.iter().all(|&row| (first + width..order).contains(&(row as usize)))
            );
            assert!(pivoted || below.is_sorted_by(|a, b| a < b));
            supernodes.push(Supernode { first, width, rows: start..rows.len(), values: entries });
            entries += width * (width + below.len());
        }
        let parent = |node: &Supernode| {
            rows[node.rows.clone()].get(node.width).map(|&row| owner[row as usize])
        };
        let parents = parents.unwrap_or_else(|| supernodes.iter().map(parent).collect());
        let mut workers = threads;
        let (subtrees, shared) = loop {
            let (subtrees, shared) = schedule(&supernodes, &parents, workers);
            // A tree that is mostly one chain cannot be dealt out, and each thread would copy it.
            let copied = workers * shared.iter().map(|&s| supernodes[s].width).sum::<usize>();
            if workers == 1 || (2 * LANES * copied <= entries && copied <= i32::MAX as usize) {
                break (subtrees, shared);
            }
            workers /= 2;
        };

        // Where the slots of each supernode end. Siblings in a subtree take turns on the same ones.
        let (mut tops, mut shared_rows) = (vec![0; supernodes.len()], 0);
        for &s in &shared {
            shared_rows += supernodes[s].width;
            tops[s] = shared_rows;
        }
        for s in subtrees.iter().flatten().cloned().flatten().rev() {
            let base = parents[s].map_or(0, |parent| tops[parent]);
            tops[s] = base.max(shared_rows) + supernodes[s].width;
        }
        let mut slot = try_vec(order)?;
        for (node, &top) in supernodes.iter().zip(&tops) {
            slot.extend((top - node.width) as u32..top as u32);
        }
        let (mut slots, first) = (try_vec(rows.len())?, first_descendants(&parents));
        for (s, node) in supernodes.iter().enumerate() {
            let rows = rows[node.rows.clone()].iter().map(|&row| row as usize);
            assert!(rows.clone().all(|row| first[owner[row]] <= s), "a row is an ancestor's");
            slots.extend(rows.map(|row| slot[row]));
        }
        Ok(Self {
            order,
            supernodes,
            parents,
            pivoted,
            rows,
            slots,
            height: tops.into_iter().max().unwrap_or(0),
            subtrees,
            shared,
            shared_rows,
            entries,
        })
    }

    /// The rows of supernode `s`. Its own columns come first, and all ascend unless it is pivoted.
    pub(crate) fn rows_of(&self, s: usize) -> &[u32] {
        &self.rows[self.supernodes[s].rows.clone()]
    }

    /// The lines that [`Self::solve`] works in: a stack for each thread.
    pub(crate) fn work_lines(&self) -> usize {
        self.subtrees.len() * self.height
    }

    /// Calls `visit(j, [pivot, coupling], rows, column)` with each column of L below the diagonal.
    /// The coupling is the other entry in that column of D.
    pub(crate) fn for_each_column(
        &self,
        values: &[f64],
        mut visit: impl FnMut(usize, [f64; 2], &[u32], &[f64]),
    ) {
        for node in &self.supernodes {
            let rows = &self.rows[node.rows.clone()];
            let block = &values[node.values..][..node.width * rows.len()];
            let above = |j: usize| match self.pivoted && (1..node.width).contains(&j) {
                true => block[j * rows.len() + j - 1],
                false => 0.0,
            };
            for (j, column) in block.chunks(rows.len()).enumerate() {
                let pivot = [column[j], above(j) + above(j + 1)];
                visit(node.first + j, pivot, &rows[j + 1..], &column[j + 1..]);
            }
        }
    }

    /// Sets `x` to the solution for `rhs`, or with none, for `x` itself. Step `j` is row `order[j]` of both.
    ///
    /// # Safety
    ///
    /// No row may be in `order` twice.
    pub(crate) unsafe fn solve(
        &self,
        values: &[f64],
        order: &[u32],
        (rhs, x): (Option<&[Line]>, &mut [Line]),
        work: &mut [Line],
    ) {
        assert!(values.len() == self.entries && work.len() == self.work_lines());
        assert!(order.len() == x.len() && rhs.is_none_or(|rhs| rhs.len() == x.len()));
        let x = Lines(x.as_mut_ptr());
        let rhs = rhs.map_or(x, |rhs| Lines(rhs.as_ptr().cast_mut()));
        let node = |s: usize, stack| self.node(s, values, Rows { order, rhs, x }, stack);
        let height = self.height.max(1);

        threads::map(
            self.subtrees.iter().zip(work.chunks_mut(height)).collect(),
            |(runs, stack)| {
                stack.fill(Line::zeroed());
                let stack = Lines(stack.as_mut_ptr());
                vectorized!(simd => for s in runs.iter().cloned().flatten() {
                    let node = node(s, stack);
                    node.add_rhs(simd);
                    node.forward(simd, 0..node.width, node.rows.len());
                    node.divide(simd);
                    node.store::<true>();
                })
            },
        );

        let (first, others) = work.split_at_mut(self.height);
        for other in others.chunks(height) {
            let sums = first[..self.shared_rows].iter_mut().zip(other);
            sums.for_each(|(sum, part)| *sum = sum.add(pulp::Scalar, *part));
        }
        let stack = Lines(first.as_mut_ptr());
        self.shared.iter().for_each(|&s| node(s, stack).forward_in_parallel());
        self.shared.iter().rev().for_each(|&s| node(s, stack).backward_in_parallel());
        for other in others.chunks_mut(height) {
            other[..self.shared_rows].copy_from_slice(&first[..self.shared_rows]);
        }

        threads::map(
            self.subtrees.iter().zip(work.chunks_mut(height)).collect(),
            |(runs, stack)| {
                let stack = Lines(stack.as_mut_ptr());
                vectorized!(simd => for s in runs.iter().cloned().flatten().rev() {
                    let node = node(s, stack);
                    node.load();
                    node.backward(simd, 0..node.width, node.rows.len());
                    node.store::<false>();
                })
            },
        );
    }

    #[inline(always)]
    fn node<'a>(&'a self, s: usize, values: &'a [f64], panel: Rows<'a>, stack: Lines) -> Node<'a> {
        let node = &self.supernodes[s];
        let rows = &self.slots[node.rows.clone()];
        Node {
            first: node.first,
            width: node.width,
            pivoted: self.pivoted,
            rows,
            values: &values[node.values..][..node.width * rows.len()],
            panel,
            stack,
        }
    }
}

/// The entries (1, 1), (2, 1) and (2, 2) of the inverse of [a b; b c], where |a·c| ≤ b²/2.
#[inline(always)]
pub(crate) fn block_inverse(a: f64, b: f64, c: f64) -> [f64; 3] {
    let (a, c) = (a / b, c / b);
    let off_diagonal = ((1.0 - a * c) * b).recip();
    [-c * off_diagonal, off_diagonal, -a * off_diagonal]
}

/// Where the subtree of each supernode begins.
fn first_descendants(parents: &[Option<usize>]) -> Vec<usize> {
    let mut first: Vec<usize> = (0..parents.len()).collect();
    for (s, parent) in parents.iter().enumerate() {
        parent.iter().for_each(|&parent| first[parent] = first[parent].min(first[s]));
    }
    first
}

/// Deals subtrees to threads, and lists the supernodes above them in ascending order.
fn schedule(
    nodes: &[Supernode],
    parents: &[Option<usize>],
    threads: usize,
) -> (Vec<Vec<Range<usize>>>, Vec<usize>) {
    let mut weight: Vec<usize> =
        nodes.iter().map(|node| (node.width + 4) * node.rows.len()).collect();
    let (first, mut open) = (first_descendants(parents), BinaryHeap::new());
    for (s, parent) in parents.iter().enumerate() {
        match *parent {
            Some(parent) => weight[parent] += weight[s],
            None => open.push((weight[s], s)),
        }
    }
    let mut total: usize = open.iter().map(|root| root.0).sum();
    let mut shared = Vec::new();
    loop {
        let most = BALANCE * total as f64 / threads as f64;
        if open.peek().is_none_or(|heaviest| heaviest.0 as f64 <= most) {
            let mut workers = vec![(0, Vec::new()); threads];
            for (weight, root) in open.clone().into_sorted_vec().into_iter().rev() {
                let worker = workers.iter_mut().min_by_key(|worker| worker.0).expect("a thread");
                worker.0 += weight;
                worker.1.push(first[root]..root + 1);
            }
            if workers.iter().all(|worker| worker.0 as f64 <= most) {
                shared.sort_unstable();
                workers.iter_mut().for_each(|worker| worker.1.sort_by_key(|run| run.start));
                return (workers.into_iter().map(|worker| worker.1).collect(), shared);
            }
        }
        let (heaviest, root) = open.pop().expect("an empty deal is balanced");
        shared.push(root);
        total -= heaviest;
        let mut end = root;
        while end > first[root] {
            open.push((weight[end - 1], end - 1));
            total += weight[end - 1];
            end = first[end - 1];
        }
    }
}

/// Lines that threads share.
#[derive(Clone, Copy)]
struct Lines(*mut Line);

// SAFETY: no line is written by one thread while another uses it. A subtree has its thread's stack,
// and its own rows of the panel. Within a shared supernode the threads write distinct lines of the
// stack, and read lines that none of them writes.
unsafe impl Send for Lines {}
// SAFETY: as above.
unsafe impl Sync for Lines {}

/// The right-hand side, which is only read, and the solution. Each is as long as `order`.
#[derive(Clone, Copy)]
struct Rows<'a> {
    order: &'a [u32],
    rhs: Lines,
    x: Lines,
}

impl Rows<'_> {
    /// The line for a `step` in one of the two.
    #[inline(always)]
    fn at(self, lines: Lines, step: usize) -> *mut Line {
        let row = self.order[step] as usize;
        assert!(row < self.order.len());
        lines.0.wrapping_add(row)
    }

    #[inline(always)]
    fn fetch(self, lines: Lines, step: usize) {
        if let Some(&row) = self.order.get(step) {
            prefetch(lines.0.wrapping_add(row as usize));
        }
    }
}

/// One supernode at work. Positions count its rows; the first `width` are its columns.
#[derive(Clone, Copy)]
struct Node<'a> {
    first: usize,
    width: usize,
    pivoted: bool,
    /// Their slots on the stack.
    rows: &'a [u32],
    values: &'a [f64],
    panel: Rows<'a>,
    stack: Lines,
}

macro_rules! by_width {
    ($node:ident.$kernel:ident($simd:ident, $columns:ident, $rows:expr)) => {
        match $columns.len() {
            4 => $node.$kernel::<S, 4>($simd, $columns.start, $rows),
            3 => $node.$kernel::<S, 3>($simd, $columns.start, $rows),
            2 => $node.$kernel::<S, 2>($simd, $columns.start, $rows),
            _ => $node.$kernel::<S, 1>($simd, $columns.start, $rows),
        }
    };
}

/// `range` in pieces of `size`.
#[inline(always)]
fn pieces(range: Range<usize>, size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let piece = move |p: usize| range.start + p * size..range.end.min(range.start + (p + 1) * size);
    (0..range.len().div_ceil(size)).map(piece)
}

impl Node<'_> {
    #[inline(always)]
    fn get(self, row: u32) -> Line {
        // SAFETY: `Layout::new` keeps the slots below the height of a stack.
        unsafe { *self.stack.0.add(row as usize) }
    }

    #[inline(always)]
    fn set(self, row: u32, line: Line) {
        // SAFETY: in bounds as in `get`, and unshared as `Lines` explains.
        unsafe { *self.stack.0.add(row as usize) = line }
    }

    /// Adds the right-hand side to what its descendants have left on its own rows.
    #[inline(always)]
    fn add_rhs<S: Simd>(self, simd: S) {
        let panel @ Rows { rhs, x, .. } = self.panel;
        for (step, &slot) in (self.first..).zip(&self.rows[..self.width]) {
            panel.fetch(rhs, step + ROWS_AHEAD);
            panel.fetch(x, step + ROWS_AHEAD);
            // SAFETY: `at` checks the bounds, and the row is this supernode's alone.
            self.set(slot, self.get(slot).add(simd, unsafe { *panel.at(rhs, step) }));
        }
    }

    /// Moves its own rows to the solution. To `CLEAR` their slots readies them for a sibling's sums.
    #[inline(always)]
    fn store<const CLEAR: bool>(self) {
        for (step, &slot) in (self.first..).zip(&self.rows[..self.width]) {
            // SAFETY: as in `add_rhs`.
            unsafe { *self.panel.at(self.panel.x, step) = self.get(slot) };
            if CLEAR {
                self.set(slot, Line::zeroed());
            }
        }
    }

    /// Moves them back.
    #[inline(always)]
    fn load(self) {
        let panel @ Rows { x, .. } = self.panel;
        for j in (0..self.width).rev() {
            panel.fetch(x, (self.first + j).wrapping_sub(ROWS_AHEAD));
            // SAFETY: as in `add_rhs`.
            self.set(self.rows[j], unsafe { *panel.at(x, self.first + j) });
        }
    }

    #[inline(always)]
    fn entry(self, i: usize, j: usize) -> Line {
        Line::splat(self.values[j * self.rows.len() + i])
    }

    /// How far to prefetch: to the next group of columns, or further if that is small.
    #[inline(always)]
    fn stride_ahead(self, group: usize) -> usize {
        (group * self.rows.len()).max(LEAD)
    }

    /// The entry to prefetch beside row `i`, so that the `W` columns of a group take turns.
    #[inline(always)]
    fn sweep<const W: usize>(self, i: usize) -> usize {
        i + (i & (W.next_power_of_two() - 1)) * self.rows.len()
    }

    /// Subtracts from the rows at `below` the `W` columns from `first`, times their unknowns.
    #[inline(always)]
    fn push<S: Simd, const W: usize>(self, simd: S, first: usize, below: Range<usize>) {
        let rows = &self.rows[below.clone()];
        let (mut known, mut columns) = ([Line::zeroed(); W], [&self.values[..0]; W]);
        for j in 0..W {
            known[j] = self.get(self.rows[first + j]);
            columns[j] = &self.values[(first + j) * self.rows.len() + below.start..][..rows.len()];
        }
        let ahead = self.stride_ahead(W);
        for (i, &row) in rows.iter().enumerate() {
            prefetch(columns[0].as_ptr().wrapping_add(ahead + self.sweep::<W>(i)));
            let mut line = self.get(row);
            for j in 0..W {
                // SAFETY: each column was cut to the length of `rows`.
                line = Line::splat(unsafe { *columns[j].get_unchecked(i) })
                    .neg_mul_add(simd, known[j], line);
            }
            self.set(row, line);
        }
    }

    /// The transpose of [`Self::push`].
    #[inline(always)]
    fn pull<S: Simd, const W: usize>(self, simd: S, first: usize, below: Range<usize>) {
        let rows = &self.rows[below.clone()];
        let (mut sums, mut columns) = ([Line::zeroed(); W], [&self.values[..0]; W]);
        for j in 0..W {
            sums[j] = self.get(self.rows[first + j]);
            columns[j] = &self.values[(first + j) * self.rows.len() + below.start..][..rows.len()];
        }
        let ahead = self.stride_ahead(W);
        for (i, &row) in rows.iter().enumerate() {
            prefetch(columns[0].as_ptr().wrapping_add(self.sweep::<W>(i)).wrapping_sub(ahead));
            let line = self.get(row);
            for j in 0..W {
                // SAFETY: each column was cut to the length of `rows`.
                sums[j] = Line::splat(unsafe { *columns[j].get_unchecked(i) })
                    .neg_mul_add(simd, line, sums[j]);
            }
        }
        for (j, sum) in sums.into_iter().enumerate() {
            self.set(self.rows[first + j], sum);
        }
    }

    /// The unknown at position `to` loses `factor` times the one at `from`.
    #[inline(always)]
    fn eliminate<S: Simd>(self, simd: S, to: usize, from: usize, factor: Line) {
        let (to, from) = (self.rows[to], self.rows[from]);
        self.set(to, factor.neg_mul_add(simd, self.get(from), self.get(to)));
    }

    /// Forward substitution with `columns`, on the rows before `end`.
    #[inline(always)]
    fn forward<S: Simd>(self, simd: S, columns: Range<usize>, end: usize) {
        for group in pieces(columns, 4) {
            for j in group.clone() {
                for i in j + 1..group.end {
                    self.eliminate(simd, i, j, self.entry(i, j));
                }
            }
            by_width!(self.push(simd, group, group.end..end));
        }
    }

    /// Back substitution for `columns`, from the rows before `end`.
    #[inline(always)]
    fn backward<S: Simd>(self, simd: S, columns: Range<usize>, end: usize) {
        for group in pieces(columns, 4).rev() {
            by_width!(self.pull(simd, group, group.end..end));
            for j in group.clone().rev() {
                for i in j + 1..group.end {
                    self.eliminate(simd, j, i, self.entry(i, j));
                }
            }
        }
    }

    #[inline(always)]
    fn divide<S: Simd>(self, simd: S) {
        let (mut j, entry) = (0, |i: usize, j: usize| self.values[j * self.rows.len() + i]);
        while j < self.width {
            let (row, x) = (self.rows[j], self.get(self.rows[j]));
            if self.pivoted && j + 1 < self.width && entry(j, j + 1) != 0.0 {
                let [p, q, r] = block_inverse(entry(j, j), entry(j, j + 1), entry(j + 1, j + 1));
                let (p, q, r) = (Line::splat(p), Line::splat(q), Line::splat(r));
                let (partner, y) = (self.rows[j + 1], self.get(self.rows[j + 1]));
                self.set(row, p.mul_add(simd, x, q.mul(simd, y)));
                self.set(partner, q.mul_add(simd, x, r.mul(simd, y)));
                j += 2;
            } else {
                self.set(row, x.mul(simd, Line::splat(1.0 / entry(j, j))));
                j += 1;
            }
        }
    }

    #[inline(always)]
    fn push_all<S: Simd>(self, simd: S, columns: Range<usize>, below: Range<usize>) {
        for group in pieces(columns, 4) {
            by_width!(self.push(simd, group, below.clone()));
        }
    }

    #[inline(always)]
    fn pull_all<S: Simd>(self, simd: S, columns: Range<usize>, below: Range<usize>) {
        for group in pieces(columns, 4).rev() {
            by_width!(self.pull(simd, group, below.clone()));
        }
    }

    fn forward_in_parallel(self) {
        self.add_rhs(pulp::Scalar);
        for strip in pieces(0..self.width, STRIP) {
            vectorized!(simd => self.forward(simd, strip.clone(), strip.end));
            let below = self.rows.len() - strip.end;
            threads::map(
                threads::shares(below, below * strip.len(), 1),
                |part| vectorized!(simd => self.push_all(simd, strip.clone(), strip.end + part.start..strip.end + part.end)),
            );
        }
    }

    fn backward_in_parallel(self) {
        self.divide(pulp::Scalar);
        for strip in pieces(0..self.width, STRIP).rev() {
            let below = strip.end..self.rows.len();
            threads::map(
                threads::shares(strip.len(), below.len() * strip.len(), 1),
                |part| vectorized!(simd => self.pull_all(simd, strip.start + part.start..strip.start + part.end, below.clone())),
            );
            vectorized!(simd => self.backward(simd, strip.clone(), strip.end));
        }
        self.store::<false>();
    }
}
