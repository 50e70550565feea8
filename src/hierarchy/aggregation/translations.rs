//! The nodes of a system, and its translations: the constant in one unknown of every node.
//!
//! The pattern suggests the nodes, and the values confirm them, since a translation has no energy
//! away from the supports.

use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::nodes::{MOST_UNKNOWNS, Mesh, Nodes};

/// A row balances under a translation if its product is below this share of its absolute sum.
const BALANCED: f64 = 1e-3;
/// So many of the rows must. The others lie at supports.
const MOST_ROWS: f64 = 0.6;
/// No body has more translations.
const AXES: usize = 3;
/// Enough rows to judge by.
const SAMPLE: usize = 2000;

/// The nodes, and the translations that there are, on the rows held here. `constant` is as in
/// [`LowModes`](super::LowModes).
pub(super) fn find(level: Levels<'_>, constant: &[f64]) -> Result<(Nodes, Vec<Vec<f64>>)> {
    let (Levels { a, exchange, .. }, rows) = (level, level.rows());
    let Mesh { nodes: by_pattern, size: usual, is_full } =
        Mesh::of(a, rows, |sums| exchange.add(sums))?;

    // The zeros of a frame leave too little of a pattern, and on long thin cells neighbours merge.
    let first = exchange.halo().map_or(0, |halo| halo.layout.own().start);
    let uniform = |size: usize| Nodes::uniform(first..first + rows, size);
    let (mut found, mut size) = (confirmed(level, &by_pattern, usual, constant)?, None);
    for other in [3, 2, 6] {
        if found.len() < AXES {
            let more = confirmed(level, &uniform(other), other, constant)?;
            if more.len() > found.len() {
                (found, size) = (more, Some(other));
            }
        }
    }
    if found.len() > 1 {
        return Ok((size.map_or(by_pattern, uniform), found));
    }
    let nodes = if is_full { by_pattern } else { uniform(1) };
    Ok((nodes, confirmed(level, &uniform(1), 1, constant)?))
}

/// The translations under which most rows balance, for nodes that mostly have this `size`.
fn confirmed(
    level: Levels<'_>,
    nodes: &Nodes,
    size: usize,
    constant: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let (a, rows, unit) = (level.a, level.rows(), |i: usize| *constant.get(i).unwrap_or(&1.0));
    let mut unknowns: Vec<Option<usize>> = nodes
        .iter()
        .flat_map(|node| (0..node.len()).map(move |at| (node.len() == size).then_some(at)))
        .collect();
    let products = |i: usize, unknowns: &[Option<usize>]| {
        let mut sums = [0.0; MOST_UNKNOWNS];
        for (j, value) in a.entries(i) {
            if let Some(&Some(unknown)) = unknowns.get(j) {
                sums[unknown] += value * unit(j);
            }
        }
        sums
    };
    // A row of a node that has lost unknowns is pulled hardest by those in its own direction.
    let by_pull = |i: usize| {
        let sums = products(i, &unknowns);
        (0..size).filter(|&at| sums[at] < 0.0).min_by(|&x, &y| sums[x].total_cmp(&sums[y]))
    };
    unknowns = (0..rows).map(|i| unknowns[i].or_else(|| by_pull(i))).collect();

    let (mut balanced, mut sampled) = ([0.0; MOST_UNKNOWNS], 0.0);
    let sample = nodes.iter().step_by(1 + rows / SAMPLE).flatten();
    for i in sample.filter(|&i| a.entries(i).all(|entry| entry.0 < rows)) {
        let limit = BALANCED * a.entries(i).map(|(j, value)| value.abs() * unit(j)).sum::<f64>();
        for (count, sum) in balanced.iter_mut().zip(products(i, &unknowns)) {
            *count += f64::from(sum.abs() <= limit);
        }
        sampled += 1.0;
    }
    let (balanced, [sampled]) = (level.exchange.total(balanced)?, level.exchange.total([sampled])?);
    let translation = |at: usize| {
        (0..rows).map(|i| if unknowns[i] == Some(at) { unit(i) } else { 0.0 }).collect()
    };
    Ok((0..size).filter(|&at| balanced[at] > MOST_ROWS * sampled).map(translation).collect())
}
