//! The numeric factorisation with pivoting: S·(A − σM)·S = P·L·D·Lᵀ·Pᵀ, with 1 × 1 and 2 × 2
//! blocks in D, by the multifrontal method of Duff and Reid (1983).
//!
//! Each supernode has a dense front. Rows that give no stable pivot there are delayed: they pass
//! to the parent's front with the Schur complement. At a root every row is fully summed, so only
//! a singular matrix leaves one over. The diagonal S brings each row's scale near 1, in powers of
//! two, so that the choice of pivots does not follow the units.
//!
//! Near an eigenvalue of high multiplicity, such as a flat band's or a tree's zero, most rows could
//! be delayed to one dense front. So where delayed rows far outnumber the rows that they couple to,
//! they are rotated among themselves until the surplus couples to none, and can be eliminated: the
//! null-space method, within a front. The factor holds such a rotation as a supernode whose rows are
//! the old unknowns and, below them, the new ones, with infinite pivots. Substitution then applies it.

use std::ops::Range;

use faer::MatRef;

use super::front::Front;
use super::lower::Lower;
use crate::api::error::{Error, Result};
use crate::kernels::buffer::{ensure_room, out_of_memory, try_vec};
use crate::kernels::simd::Line;
use crate::kernels::threads;
use crate::kernels::triangular::Layout;

/// Delayed rows are rotated if they are more than this many times the rows that they couple to, and
/// some more. Up to once as many may all be needed as partners in 2 × 2 pivots.
const SURPLUS: (usize, usize) = (2, 8);

/// A factor in the order that pivoting chose.
pub(super) struct Pivoted {
    /// The step of the analysis that is eliminated at each step here. It comes again after each
    /// rotation, for the unknown that takes its place.
    pub(super) steps: Vec<u32>,
    /// Where each step of the analysis first comes.
    pub(super) position: Vec<u32>,
    pub(super) layout: Layout,
    pub(super) values: Vec<f64>,
}

/// A step of the analysis whose row gives no pivot, or overflows.
pub(super) struct Breakdown(pub(super) u32);

/// Why the factorisation ended early.
enum Stop {
    Singular(u32),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The factorisation of one A − σM.
pub(super) struct Multifrontal<'a> {
    /// The structure that the factor has if no pivot is delayed.
    pub(super) layout: &'a Layout,
    pub(super) lower: &'a Lower,
    pub(super) shift: f64,
    /// The diagonal of S.
    pub(super) scaling: &'a [f64],
    /// A factor with more entries counts as out of memory.
    pub(super) most_entries: usize,
}

/// What a front leaves to its parent.
struct Contribution {
    parent: usize,
    /// The delayed rows, and then the others in ascending order.
    rows: Vec<u32>,
    delayed: usize,
    /// The lower triangle, packed by columns.
    values: Vec<f64>,
}

/// A supernode of the pivoted factor.
#[derive(Clone, Copy)]
struct Shape {
    /// The supernode of the analysis that made it, which may make none or several.
    origin: usize,
    width: usize,
    height: usize,
}

/// What a run of consecutive supernodes has produced.
#[derive(Default)]
struct Eliminated {
    shapes: Vec<Shape>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// Contributions that wait for their parents. In a postorder the next front's are on top.
    stack: Vec<Contribution>,
}

/// Like `extend_from_slice`, but it can fail and overshoots little.
fn append<T: Copy>(list: &mut Vec<T>, items: &[T]) -> Result<()> {
    if list.capacity() - list.len() < items.len() {
        let more = items.len() + list.len() / 8;
        ensure_room(more * size_of::<T>())?;
        list.try_reserve_exact(more).map_err(|_| out_of_memory(more * size_of::<T>()))?;
    }
    list.extend_from_slice(items);
    Ok(())
}

impl Eliminated {
    /// Rotates and eliminates the surplus of delayed rows in the `children` of supernode `s`. They
    /// are merged in batches, the narrowest first, so that the leaves of a hub meet only the hub.
    fn thin_out(
        &mut self,
        mut children: Vec<Contribution>,
        s: usize,
        workspace: &mut Workspace,
    ) -> Result<Vec<Contribution>, Stop> {
        if children.iter().map(|child| child.delayed).sum::<usize>() <= SURPLUS.1 {
            return Ok(children);
        }
        children.sort_by_key(|child| child.rows.len() - child.delayed);
        let (mut batch, mut coupled, mut delayed, mut kept) = (Vec::new(), Vec::new(), 0, 0);
        for child in children {
            coupled.extend(&child.rows[child.delayed..]);
            coupled.sort();
            coupled.dedup();
            delayed += child.delayed;
            batch.push(child);
            // Rows that one rotation did not remove do not call for the next.
            if delayed > SURPLUS.0 * coupled.len().max(kept) + SURPLUS.1 {
                let front = workspace.assemble(std::mem::take(&mut batch), &coupled, 0)?;
                let rotation = front.decouple()?;
                self.push_rotation(s, &front.rows[..delayed], rotation.as_ref())?;
                batch.extend(self.eliminate(front, s, Some(s))?);
                (delayed, kept) = (batch[0].delayed, batch[0].delayed);
            }
        }
        Ok(batch)
    }

    /// Eliminates what it can of `front`, and returns the rest, for which there must be a `parent`.
    fn eliminate(
        &mut self,
        front: &mut Front,
        origin: usize,
        parent: Option<usize>,
    ) -> Result<Option<Contribution>, Stop> {
        if let Some(step) = front.eliminate()? {
            return Err(Stop::Singular(step));
        }
        self.push(origin, &front.rows, front.factor())?;
        let rows @ &[first, ..] = &front.rows[front.eliminated()..] else { return Ok(None) };
        Ok(Some(Contribution {
            parent: parent.ok_or(Stop::Singular(first))?,
            rows: rows.to_vec(),
            delayed: front.summed - front.eliminated(),
            values: front.schur_complement()?,
        }))
    }

    /// Adds a supernode, unless it is empty.
    fn push(&mut self, origin: usize, rows: &[u32], values: &[f64]) -> Result<()> {
        if !values.is_empty() {
            let shape = Shape { origin, width: values.len() / rows.len(), height: rows.len() };
            append(&mut self.shapes, &[shape])?;
            append(&mut self.rows, rows)?;
            append(&mut self.values, values)?;
        }
        Ok(())
    }

    /// Adds the supernode that takes the unknowns x in `rows` to Qᵀx, and back.
    fn push_rotation(&mut self, origin: usize, rows: &[u32], q: MatRef<'_, f64>) -> Result<()> {
        let mut values = try_vec(2 * rows.len() * rows.len())?;
        for j in 0..rows.len() {
            values.extend((0..rows.len()).map(|i| if i == j { f64::INFINITY } else { 0.0 }));
            values.extend(q.row(j).iter().map(|entry| -entry));
        }
        self.push(origin, &rows.repeat(2), &values)
    }

    fn absorb(&mut self, next: Self) -> Result<()> {
        self.stack.extend(next.stack);
        append(&mut self.shapes, &next.shapes)?;
        append(&mut self.rows, &next.rows)?;
        append(&mut self.values, &next.values)
    }
}

/// One thread's workspace.
struct Workspace {
    front: Front,
    /// The position of each row in the front at hand.
    places: Vec<u32>,
}

impl Workspace {
    /// The sum of `children`, on their delayed rows and then `rows`, of which so many are `summed`.
    /// In that order each child's lower triangle falls into the front's.
    fn assemble(
        &mut self,
        children: Vec<Contribution>,
        rows: &[u32],
        summed: usize,
    ) -> Result<&mut Front> {
        let Self { front, places } = self;
        front.rows.clear();
        front.rows.extend(children.iter().flat_map(|child| &child.rows[..child.delayed]));
        front.summed = front.rows.len() + summed;
        front.rows.extend(rows);
        (0..).zip(&front.rows).for_each(|(at, &row)| places[row as usize] = at);
        front.clear()?;
        for Contribution { mut rows, values, .. } in children {
            rows.iter_mut().for_each(|row| *row = places[*row as usize]);
            let mut values = &values[..];
            for (j, &place) in rows.iter().enumerate() {
                let (column, part) = (front.column_mut(place as usize), &values[..rows.len() - j]);
                rows[j..].iter().zip(part).for_each(|(&i, value)| column[i as usize] += value);
                values = &values[part.len()..];
            }
        }
        Ok(front)
    }
}

impl Multifrontal<'_> {
    pub(super) fn run(&self) -> Result<Result<Pivoted, Breakdown>> {
        match self.eliminate_all() {
            Ok(whole) => self.renumber(whole).map(Ok),
            Err(Stop::Singular(step)) => Ok(Err(Breakdown(step))),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn eliminate_all(&self) -> Result<Eliminated, Stop> {
        let mut whole = self.room_for(0..self.layout.supernodes.len())?;
        let mut subtrees = Vec::new();
        // One thread's subtrees are better eliminated in place than copied.
        if self.layout.subtrees.len() > 1 {
            let parts = threads::map(self.layout.subtrees.iter().collect(), |runs| {
                let mut workspace = self.workspace()?;
                let subtree = |run: &Range<usize>| {
                    let mut part = self.room_for(run.clone())?;
                    run.clone().try_for_each(|s| self.supernode(s, &mut workspace, &mut part))?;
                    Ok((run.clone(), part))
                };
                runs.iter().map(subtree).collect::<Result<Vec<_>, Stop>>()
            });
            parts.into_iter().try_for_each(|part| part.map(|part| subtrees.extend(part)))?;
            subtrees.sort_by_key(|subtree| std::cmp::Reverse(subtree.0.start));
        }
        let (mut workspace, mut s) = (self.workspace()?, 0);
        while s < self.layout.supernodes.len() {
            if let Some((run, part)) = subtrees.pop_if(|subtree| subtree.0.start == s) {
                whole.absorb(part)?;
                s = run.end;
            } else {
                self.supernode(s, &mut workspace, &mut whole)?;
                s += 1;
            }
        }
        Ok(whole)
    }

    fn workspace(&self) -> Result<Workspace> {
        let mut places = try_vec(self.layout.order)?;
        places.resize(self.layout.order, 0);
        Ok(Workspace { front: Front::default(), places })
    }

    /// Room for what the supernodes `run` produce if no pivot is delayed.
    fn room_for(&self, run: Range<usize>) -> Result<Eliminated> {
        let height = |s: usize| self.layout.rows_of(s).len();
        let entries = run.clone().map(|s| self.layout.supernodes[s].width * height(s)).sum();
        Ok(Eliminated {
            shapes: try_vec(run.len())?,
            rows: try_vec(run.map(height).sum())?,
            values: try_vec(entries)?,
            stack: Vec::new(),
        })
    }

    /// Eliminates what it can of supernode `s`, whose descendants are in `done`.
    fn supernode(
        &self,
        s: usize,
        workspace: &mut Workspace,
        done: &mut Eliminated,
    ) -> Result<(), Stop> {
        let children = done.stack.iter().rev().take_while(|child| child.parent == s).count();
        let children = done.stack.split_off(done.stack.len() - children);
        let children = done.thin_out(children, s, workspace)?;
        let node = &self.layout.supernodes[s];
        workspace.assemble(children, self.layout.rows_of(s), node.width)?;
        let Workspace { front, places } = workspace;
        for j in node.first..node.first + node.width {
            let column = front.column_mut(places[j] as usize);
            self.lower.column(j, self.shift, |i, value| {
                column[places[i] as usize] += value * self.scaling[i] * self.scaling[j];
            });
        }
        let contribution = done.eliminate(front, s, self.layout.parents[s])?;
        done.stack.extend(contribution);
        match done.values.len() {
            entries if entries > self.most_entries => Err(out_of_memory(8 * entries).into()),
            _ => Ok(()),
        }
    }

    /// Numbers the unknowns as they were eliminated, and finds the tree of the new supernodes.
    fn renumber(&self, whole: Eliminated) -> Result<Pivoted> {
        let Eliminated { shapes, mut rows, mut values, .. } = whole;
        values.shrink_to_fit();
        let order: usize = shapes.iter().map(|shape| shape.width).sum();
        i32::try_from(order).map_err(|_| out_of_memory(order * size_of::<Line>()))?;
        ensure_room(8 * order + 80 * shapes.len().max(self.layout.supernodes.len()))?;

        // From the top down, since a row stands for the next unknown of its name.
        let (mut steps, mut position) = (vec![0; order], vec![0; self.layout.order]);
        let (mut first, mut rest, mut nodes) = (order, &mut rows[..], Vec::new());
        for &Shape { width, height, .. } in shapes.iter().rev() {
            let (own, below) = rest
                .split_off_mut(rest.len() - height..)
                .expect("a shape's rows")
                .split_at_mut(width);
            below.iter_mut().for_each(|row| *row = position[*row as usize]);
            first -= width;
            steps[first..][..width].copy_from_slice(own);
            (first as u32..).zip(own).for_each(|(at, step)| position[*step as usize] = at);
            nodes.push((width, &*below));
        }

        // Those of one origin form a chain, which continues with the nearest ancestor's first.
        let mut firsts = vec![None; self.layout.supernodes.len()];
        shapes.iter().enumerate().rev().for_each(|(at, shape)| firsts[shape.origin] = Some(at));
        let above = |firsts: &[Option<usize>], s: usize| firsts[self.layout.parents[s]?];
        (0..firsts.len()).rev().for_each(|s| firsts[s] = firsts[s].or(above(&firsts, s)));
        let parent = |(at, shape): (usize, &Shape)| match shapes.get(at + 1) {
            Some(next) if next.origin == shape.origin => Some(at + 1),
            _ => above(&firsts, shape.origin),
        };
        let parents = shapes.iter().enumerate().map(parent).collect();
        let layout =
            Layout::pivoted(nodes.iter().rev().copied(), parents, self.layout.subtrees.len())?;
        Ok(Pivoted { steps, position, layout, values })
    }
}
