//! The supernodes of a factor and their rows.
//!
//! Fundamental supernodes are those of Liu, Ng and Peyton, "On finding supernodes for sparse
//! matrix computations" (1993), and are amalgamated as in Ashcraft and Grimes, "The influence of
//! relaxed supernode partitions on the multifrontal method" (1989). Only rows are numbered in 32
//! bits, so a factor may have any number of entries.

use std::ops::Range;

use super::left_looking::Sources;
use super::ordering::Ordering;
use crate::api::error::Result;
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::triangular::Layout;

/// Supernodes up to these widths merge if at most this share of the result is padding. The solve
/// reads every stored entry hundreds of times, so this is stricter than is usual.
const AMALGAMATION: [(usize, f64); 4] = [(4, 1.0), (16, 0.4), (48, 0.1), (usize::MAX, 0.03)];

/// All that a factor takes from the pattern alone.
pub(super) struct Symbolic {
    pub(super) layout: Layout,
    pub(super) sources: Sources,
}

impl Symbolic {
    /// For the pencil's factors in `ordering`, dealt out to so many `threads`.
    pub(super) fn new(
        a: &Csr,
        mass: Option<&Csr>,
        ordering: &Ordering,
        threads: usize,
    ) -> Result<Self> {
        let layout = layout(a, mass, ordering, threads)?;
        Ok(Self { sources: Sources::new(&layout)?, layout })
    }
}

fn layout(a: &Csr, mass: Option<&Csr>, ordering: &Ordering, threads: usize) -> Result<Layout> {
    let Ordering { order, position, counts, continued, .. } = ordering;
    ensure_room(64 * order.len())?;
    let supernodes = supernodes(ordering);
    let height = |columns: &Range<usize>| counts[columns.end - 1] as usize - 1;
    let mut rows: Vec<u32> = try_vec(supernodes.iter().map(height).sum())?;
    let (mut marks, mut orphans) = (vec![0; order.len()], Vec::<Range<usize>>::new());
    let mut below = Vec::with_capacity(supernodes.len());
    for columns in &supernodes {
        let (start, end) = (rows.len(), columns.end as u32);
        let mut is_new = |i: u32| i >= end && std::mem::replace(&mut marks[i as usize], end) != end;
        // In a postorder the children are the latest supernodes that have found no parent.
        while let Some(child) = orphans.pop_if(|child| rows[child.start] < end) {
            for at in child {
                let i = rows[at];
                rows.extend(is_new(i).then_some(i));
            }
        }
        // The count of rows is known, and the children or the first columns mostly have them all.
        for &row in &order[columns.clone()] {
            if rows.len() - start == height(columns) {
                break;
            }
            let entries = [Some(a), mass].into_iter().flatten().flat_map(|m| m.row(row as usize).0);
            for mut step in entries.map(|&i| position[i as usize]) {
                // All rows of its vertex come with it.
                while continued[step as usize] {
                    step += 1;
                }
                while is_new(step) {
                    rows.push(step);
                    step -= u32::from(continued[step as usize - 1]);
                }
            }
        }
        rows[start..].sort_unstable();
        assert!(rows.len() - start == height(columns), "the order is that of another pattern");
        below.push(start..rows.len());
        orphans.extend((start < rows.len()).then_some(start..rows.len()));
    }
    let nodes = supernodes.iter().zip(&below);
    Layout::new(nodes.map(|(columns, below)| (columns.len(), &rows[below.clone()])), threads)
}

/// The columns of each supernode. A fundamental one takes in its last child if that pads little.
fn supernodes(Ordering { parents, counts, .. }: &Ordering) -> Vec<Range<usize>> {
    let n = parents.len();
    let mut children = vec![0u32; n + 1];
    parents.iter().for_each(|&parent| children[n.min(parent as usize)] += 1);
    let continues = |j: usize| children[j] == 1 && counts[j - 1] == counts[j] + 1;
    let (mut supernodes, mut first, mut padding) = (Vec::<Range<usize>>::new(), 0, 0);
    for end in (1..=n).filter(|&end| end == n || !continues(end)) {
        let below = counts[end - 1] as usize - 1;
        let child = supernodes.last().filter(|_| children[first] > 0);
        let merged = child.and_then(|child| {
            let added = (end - first + below + 1 - counts[first - 1] as usize) * child.len();
            let width = end - child.start;
            let entries = (width * (width + 1) / 2 + below * width) as f64;
            let bears = |&(most, share): &(usize, f64)| {
                width <= most && (padding + added) as f64 <= share * entries
            };
            (added == 0 || AMALGAMATION.iter().any(bears)).then_some((child.start, padding + added))
        });
        supernodes.truncate(supernodes.len() - usize::from(merged.is_some()));
        (first, padding) = merged.unwrap_or((first, 0));
        supernodes.push(first..end);
        first = end;
    }
    supernodes
}
