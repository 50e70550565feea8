//! Finding entries whose places are unknown.
//!
//! The columns fall into random groups, and each has a random tag. A row and a group make a cell,
//! which two products fill: with the group's indicator, and with its tags. Where one unknown entry
//! is left in a cell, the first result is its value and the ratio is its column's tag. Its mirror
//! image is then taken out of another cell, which may leave one entry there, and so on. Hub rows
//! fill in that way. A false find is an unknown entry like any other, and is undone in its turn.

use super::{Known, Probe, filled};
use crate::api::error::Result;
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::csr::{Csr, CsrBuilder};
use crate::kernels::random::Random;
use crate::operator::channel::WIDEST;

/// A cell, and the entry that it may give.
pub(super) const BYTES_PER_CELL: usize = size_of::<Cell>() + size_of::<Find>();
/// A ratio may miss its tag by this many expected rounding errors.
const SLACK: f64 = 6.0;
/// A find must be so sharp that a chance ratio would pass at most this often.
const FALSE_FINDS: f64 = 1.0 / 32.0;
const ABSENT: u32 = u32::MAX;

/// The groups below which tags are too close for a lone entry to be told in this precision.
pub(super) fn fewest_groups(columns: usize, epsilon: f64) -> usize {
    (3.0 * SLACK * epsilon * columns as f64 / FALSE_FINDS) as usize + 1
}

/// What a row's entries in a group add up to, less those that are known.
#[derive(Clone, Copy, Default)]
struct Cell {
    sum: f64,
    tagged: f64,
    /// Of `sum`, in units of ε².
    variance: f64,
}

impl Cell {
    fn remove(&mut self, value: f64, tag: f64, variance: f64) {
        self.variance += variance + value * value + self.sum * self.sum;
        self.sum -= value;
        self.tagged -= value * tag;
    }

    fn is_open(&self, epsilon: f64) -> bool {
        self.sum.abs().max(self.tagged.abs()) > 2.0 * SLACK * epsilon * self.variance.sqrt()
    }
}

#[derive(Clone, Copy)]
struct Find {
    row: u32,
    column: u32,
    value: f64,
}

/// The columns in a random order. Position p is in group p mod `count`, and its tag lies in slot
/// p div `count` of (1, 2), so a ratio names the one column that it can belong to.
struct Groups {
    count: usize,
    slots: usize,
    members: Vec<u32>,
    /// For each column, its group and its tag.
    labels: Vec<(u32, f64)>,
}

impl Groups {
    fn new(n: usize, mut members: Vec<u32>, count: usize, random: &mut Random) -> Result<Self> {
        let (shuffle, jitter) = (random.fork(), random.fork());
        for last in 1..members.len() {
            members.swap(last, (shuffle.at(last).abs() * (last + 1) as f64) as usize);
        }
        let (slots, mut labels) = (members.len().div_ceil(count), filled(n, (ABSENT, 0.0))?);
        for (p, &j) in members.iter().enumerate() {
            let slot = (p / count) as f64 + 0.5 + 0.45 * jitter.at(p);
            labels[j as usize] = ((p % count) as u32, 1.0 + slot / slots as f64);
        }
        Ok(Self { count, slots, members, labels })
    }

    /// The column of the one entry in `cell`, if it plainly holds just one.
    fn identify(&self, group: usize, cell: &Cell, epsilon: f64) -> Option<usize> {
        let uncertainty = SLACK * epsilon * (1.0 + cell.variance.sqrt() / cell.sum.abs());
        let ratio = cell.tagged / cell.sum;
        if !(uncertainty * self.slots as f64 <= FALSE_FINDS && (1.0..2.0).contains(&ratio)) {
            return None;
        }
        let slot = ((ratio - 1.0) * self.slots as f64) as usize;
        let column = *self.members.get(slot * self.count + group)? as usize;
        ((ratio - self.labels[column].1).abs() <= uncertainty).then_some(column)
    }
}

/// How a round went.
pub(super) struct Round {
    pub(super) found: usize,
    /// The cells that still hold something, and the rows that they are in.
    pub(super) open: usize,
    pub(super) open_rows: usize,
}

/// The cells of `rows`, one row after another.
async fn measure(
    probe: &mut Probe<'_>,
    known: &Known,
    rows: &[u32],
    groups: &Groups,
) -> Result<Vec<Cell>> {
    let (n, count) = (probe.n, groups.count);
    let mut cells = filled(rows.len() * count, Cell::default())?;
    for first in (0..count).step_by(WIDEST / 2) {
        let width = (WIDEST / 2).min(count - first);
        let fill = |x: &mut [f64]| {
            for (j, &(group, tag)) in groups.labels.iter().enumerate() {
                let lane = (group as usize).wrapping_sub(first);
                if lane < width {
                    (x[2 * lane * n + j], x[(2 * lane + 1) * n + j]) = (1.0, tag);
                }
            }
        };
        let product = probe.multiply(2 * width, fill).await?;
        for (&i, cells) in rows.iter().zip(cells.chunks_mut(count)) {
            for (lane, cell) in cells[first..first + width].iter_mut().enumerate() {
                cell.sum = product[2 * lane * n + i as usize];
                cell.tagged = product[(2 * lane + 1) * n + i as usize];
            }
        }
    }
    for (&i, cells) in rows.iter().zip(cells.chunks_mut(count)) {
        for (j, value) in known.matrix.entries(i as usize) {
            let (group, tag) = groups.labels[j];
            if let Some(cell) = cells.get_mut(group as usize) {
                let doubt = if cell.variance == 0.0 { known.doubt[i as usize] } else { 0.0 };
                cell.remove(value, tag, doubt);
            }
        }
    }
    Ok(cells)
}

/// Probes `rows` with `count` groups of the same columns, or of all, and adds what it finds.
pub(super) async fn round(
    probe: &mut Probe<'_>,
    known: &mut Known,
    rows: &[u32],
    all_columns: bool,
    count: usize,
) -> Result<Round> {
    let (n, epsilon) = (probe.n, probe.epsilon);
    ensure_room(4 * n)?;
    let members = if all_columns { (0..n as u32).collect() } else { rows.to_vec() };
    let groups = Groups::new(n, members, count, &mut probe.random)?;
    let mut cells = measure(probe, known, rows, &groups).await?;
    let mut places = filled(n, ABSENT)?;
    (0..).zip(rows).for_each(|(place, &i)| places[i as usize] = place);

    // A cell gives one entry, unless false finds go round in a circle.
    let mut finds = try_vec(cells.len())?;
    for first in 0..cells.len() {
        let mut next = Some(first).filter(|&at| cells[at].sum != 0.0);
        while let Some(at) = next.take().filter(|_| finds.len() < cells.len()) {
            let Some(j) = groups.identify(at % count, &cells[at], epsilon) else { break };
            let (i, Cell { sum: value, variance, .. }) = (rows[at / count] as usize, cells[at]);
            let variance = variance + value * value;
            if j != i && places[j] != ABSENT {
                let (group, tag) = groups.labels[i];
                let mirror = places[j] as usize * count + group as usize;
                cells[mirror].remove(value, tag, variance);
                next = Some(mirror);
            }
            cells[at].remove(value, groups.labels[j].1, 0.0);
            known.doubt[i] += variance;
            known.doubt[j] += variance;
            finds.push(Find { row: i as u32, column: j as u32, value });
        }
    }
    let open =
        cells.chunks(count).map(|row| row.iter().filter(|cell| cell.is_open(epsilon)).count());
    let (open, open_rows) = open.fold((0, 0), |sums, open| (sums.0 + open, sums.1 + open.min(1)));
    drop(cells);
    if !finds.is_empty() {
        (known.matrix, known.alone) = (merged(&known.matrix, &finds)?, false);
    }
    Ok(Round { found: finds.len(), open, open_rows })
}

/// The matrix with each find and its mirror image added.
fn merged(matrix: &Csr, finds: &[Find]) -> Result<Csr> {
    let n = matrix.rows();
    let mirrored = |&Find { row, column, value }: &Find| {
        [(row, column, value), (column, row, value)]
            .into_iter()
            .take(1 + usize::from(row != column))
    };
    let mut ends = filled(n + 1, 0)?;
    finds.iter().flat_map(mirrored).for_each(|(i, ..)| ends[i as usize + 1] += 1);
    (0..n).for_each(|i| ends[i + 1] += ends[i]);
    let mut sorted = filled(ends[n], (0, 0.0))?;
    for (i, j, value) in finds.iter().flat_map(mirrored) {
        sorted[ends[i as usize]] = (j, value);
        ends[i as usize] += 1;
    }
    let mut builder = CsrBuilder::new(n, n, matrix.nnz() + sorted.len())?;
    let (mut row, mut start) = (Vec::new(), 0);
    for (i, &end) in ends[..n].iter().enumerate() {
        row.extend(matrix.entries(i).map(|(j, value)| (j as u32, value)));
        row.extend(&sorted[std::mem::replace(&mut start, end)..end]);
        builder.push_row(&mut row);
    }
    Ok(builder.finish())
}
