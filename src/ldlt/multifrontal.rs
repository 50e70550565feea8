//! The numeric factorisation with pivoting: S·(A − σM)·S = P·L·D·Lᵀ·Pᵀ, with 1 × 1 and 2 × 2
//! blocks in D, by the multifrontal method of Duff and Reid (1983).
//!
//! Each supernode has a dense front. Rows that give no stable pivot there are delayed: they pass
//! to the parent's front with the Schur complement. At a root every row is fully summed, so only
//! a singular matrix leaves one over. The diagonal S brings each row's scale near 1, in powers of
//! two, so that the choice of pivots does not follow the units.

use std::ops::Range;

use super::front::Front;
use super::lower::Lower;
use super::ordering::inverse;
use crate::api::error::{Error, Result};
use crate::kernels::buffer::{ensure_room, out_of_memory, try_vec};
use crate::kernels::threads;
use crate::kernels::triangular::Layout;

/// No entry of L exceeds the inverse of the threshold. Against the customary 0.01, the first
/// gives a tenth of the growth or less in about the same time.
///
/// Each next one is for when delayed rows crowd a front, as the leaves of a star do at its hub when
/// the shift is near their diagonal. Rows that are delayed even at the last are zero among
/// themselves, to rounding, so that the matrix is singular if they outnumber the front's others.
const THRESHOLDS: [f64; 5] = [0.3, 0.01, 1e-4, 1e-8, 1e-15];
/// Delayed rows crowd a front if they outnumber its others and this. The first threshold is given
/// up lightly. The others cost digits, and hold until the front would also outgrow the whole factor.
const CROWD: (usize, usize) = (128, 2048);

/// A factor in the order that pivoting chose.
pub(super) struct Pivoted {
    /// The step of the analysis that is eliminated at each step here.
    pub(super) steps: Vec<u32>,
    pub(super) layout: Layout,
    pub(super) values: Vec<f64>,
}

/// A step of the analysis whose row gives no pivot, or overflows.
pub(super) struct Breakdown(pub(super) u32);

/// Why an attempt ended early.
enum Stop {
    Singular(u32),
    Crowded(u32),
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

/// What a run of consecutive supernodes has produced.
#[derive(Default)]
struct Eliminated {
    /// The pivots and the rows of each front.
    shapes: Vec<[usize; 2]>,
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
    fn absorb(&mut self, next: Self) -> Result<()> {
        self.stack.extend(next.stack);
        append(&mut self.shapes, &next.shapes)?;
        append(&mut self.rows, &next.rows)?;
        append(&mut self.values, &next.values)
    }
}

/// One thread's workspace.
struct Workspace {
    threshold: f64,
    front: Front,
    /// The position of each row in the front at hand.
    places: Vec<u32>,
}

impl Multifrontal<'_> {
    pub(super) fn run(&self) -> Result<Result<Pivoted, Breakdown>> {
        let mut crowding = 0;
        for threshold in THRESHOLDS {
            match self.attempt(threshold) {
                Ok(whole) => return self.renumber(whole).map(Ok),
                Err(Stop::Crowded(step)) => crowding = step,
                Err(Stop::Singular(step)) => return Ok(Err(Breakdown(step))),
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
        Ok(Err(Breakdown(crowding)))
    }

    fn attempt(&self, threshold: f64) -> Result<Eliminated, Stop> {
        let mut whole = self.room_for(0..self.layout.supernodes.len())?;
        let mut subtrees = Vec::new();
        // One thread's subtrees are better eliminated in place than copied.
        if self.layout.subtrees.len() > 1 {
            let parts = threads::map(self.layout.subtrees.iter().collect(), |runs| {
                let mut workspace = self.workspace(threshold)?;
                let subtree = |run: &Range<usize>| {
                    let mut part = self.room_for(run.clone())?;
                    run.clone().try_for_each(|s| self.front(s, &mut workspace, &mut part))?;
                    Ok((run.start, part))
                };
                runs.iter().map(subtree).collect::<Result<Vec<_>, Stop>>()
            });
            parts.into_iter().try_for_each(|part| part.map(|part| subtrees.extend(part)))?;
            subtrees.sort_by_key(|subtree| std::cmp::Reverse(subtree.0));
        }
        let mut workspace = self.workspace(threshold)?;
        while whole.shapes.len() < self.layout.supernodes.len() {
            let s = whole.shapes.len();
            match subtrees.pop_if(|subtree| subtree.0 == s) {
                Some((_, part)) => whole.absorb(part)?,
                None => self.front(s, &mut workspace, &mut whole)?,
            }
        }
        Ok(whole)
    }

    fn workspace(&self, threshold: f64) -> Result<Workspace> {
        let mut places = try_vec(self.layout.order)?;
        places.resize(self.layout.order, 0);
        Ok(Workspace { threshold, front: Front::default(), places })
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

    /// Assembles and eliminates the front of supernode `s`, whose descendants are in `done`.
    fn front(
        &self,
        s: usize,
        workspace: &mut Workspace,
        done: &mut Eliminated,
    ) -> Result<(), Stop> {
        let children = done.stack.iter().rev().take_while(|child| child.parent == s).count();
        self.assemble(s, done.stack.split_off(done.stack.len() - children), workspace)?;
        let front = &mut workspace.front;
        if let Some(step) = front.eliminate(workspace.threshold)? {
            return Err(Stop::Singular(step));
        }
        let pivots = front.eliminated();
        append(&mut done.shapes, &[[pivots, front.rows.len()]])?;
        append(&mut done.rows, &front.rows)?;
        append(&mut done.values, front.factor())?;
        if pivots < front.rows.len() {
            done.stack.push(Contribution {
                parent: self.layout.parents[s].ok_or(Stop::Singular(front.rows[pivots]))?,
                rows: front.rows[pivots..].to_vec(),
                delayed: front.summed - pivots,
                values: front.schur_complement()?,
            });
        }
        Ok(())
    }

    /// Delayed rows come first, so that each child's rows keep their order.
    fn assemble(
        &self,
        s: usize,
        children: Vec<Contribution>,
        Workspace { threshold, front, places }: &mut Workspace,
    ) -> Result<(), Stop> {
        let node = &self.layout.supernodes[s];
        front.rows.clear();
        front.rows.extend(children.iter().flat_map(|child| &child.rows[..child.delayed]));
        let delayed = front.rows.len();
        let crowd = match *threshold == THRESHOLDS[0] {
            true => CROWD.0,
            false => CROWD.1.max(self.layout.entries.isqrt()),
        };
        if delayed > crowd.max(self.layout.rows_of(s).len()) {
            return Err(Stop::Crowded(front.rows[0]));
        }
        front.summed = delayed + node.width;
        front.rows.extend(self.layout.rows_of(s));
        (0..).zip(&front.rows).for_each(|(at, &row)| places[row as usize] = at);
        front.clear()?;
        for j in node.first..node.first + node.width {
            let column = front.column_mut(places[j] as usize);
            self.lower.column(j, self.shift, |i, value| {
                column[places[i] as usize] += value * self.scaling[i] * self.scaling[j];
            });
        }
        for Contribution { mut rows, values, .. } in children {
            rows.iter_mut().for_each(|row| *row = places[*row as usize]);
            let mut values = &values[..];
            for (j, &place) in rows.iter().enumerate() {
                let (column, part) = (front.column_mut(place as usize), &values[..rows.len() - j]);
                rows[j..].iter().zip(part).for_each(|(&i, value)| column[i as usize] += value);
                values = &values[part.len()..];
            }
        }
        Ok(())
    }

    /// Numbers the rows as they were eliminated, and drops the fronts that delayed all theirs.
    fn renumber(&self, whole: Eliminated) -> Result<Pivoted> {
        let Eliminated { shapes, mut rows, mut values, .. } = whole;
        values.shrink_to_fit();
        ensure_room(8 * self.layout.order + 80 * shapes.len())?;
        let (mut steps, mut nodes, mut start) = (Vec::new(), Vec::new(), 0);
        // The number of each front among those kept, or else that of its nearest kept ancestor.
        let mut kept = Vec::new();
        for (s, &[pivots, height]) in shapes.iter().enumerate() {
            kept.push((pivots > 0).then_some(nodes.len()));
            steps.extend(&rows[start..start + pivots]);
            nodes.extend((pivots > 0).then_some((s, pivots, start + pivots..start + height)));
            start += height;
        }
        let above = |kept: &[Option<usize>], s: usize| kept[self.layout.parents[s]?];
        (0..kept.len()).rev().for_each(|s| kept[s] = kept[s].or(above(&kept, s)));
        let position = inverse(&steps);
        rows.iter_mut().for_each(|row| *row = position[*row as usize]);
        let layout = Layout::pivoted(
            nodes.iter().map(|(_, pivots, below)| (*pivots, &rows[below.clone()])),
            nodes.iter().map(|node| above(&kept, node.0)).collect(),
            self.layout.subtrees.len(),
        )?;
        Ok(Pivoted { steps, layout, values })
    }
}
