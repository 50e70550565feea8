//! An order of the rows that keeps a sparse product within the caches.

use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::{Mesh, Nodes};
use crate::ldlt::ordering::inverse;

/// A node with this many placed neighbours is as urgent as any.
const MOST_PULL: usize = 32;
/// An order with fewer cache misses than this is left as it is.
const FEW_MISSES: f64 = 0.03;
/// Another order must leave at most this share of them.
const WORTHWHILE: f64 = 0.8;

/// The row to put at each place. The unknowns of a node stay adjacent, as do the two parts of a
/// `complex` row.
pub(super) fn order(a: &Csr, complex: bool) -> Result<Vec<u32>> {
    ensure_room(64 * a.rows())?;
    let misses = a.miss_rate(|j| j, |i| i);
    if misses > FEW_MISSES {
        ensure_room(4 * a.nnz())?;
        let nodes = match complex {
            true => Nodes::uniform(0..a.rows(), 2),
            false => Mesh::of(a, a.rows(), |_| Ok(()))?.nodes,
        };
        let order = maximum_adjacency(a, &nodes);
        let position = inverse(&order);
        if a.miss_rate(|j| position[j as usize], |i| order[i] as usize) < WORTHWHILE * misses {
            return Ok(order);
        }
    }
    Ok((0..a.rows() as u32).collect())
}

/// Maximum adjacency search (Tarjan and Yannakakis 1984): it always takes the node with the most
/// neighbours taken, and the latest of equals.
/// It finishes each cluster of a graph before it moves on, and sweeps a mesh in a front.
fn maximum_adjacency(a: &Csr, nodes: &Nodes) -> Vec<u32> {
    const PLACED: u8 = u8::MAX;
    let (n, node_of) = (nodes.len(), nodes.of_rows());
    let (mut order, mut pulls) = (Vec::with_capacity(a.rows()), vec![0u8; n]);
    // A node stays in the lower buckets when it rises; it is skipped there.
    let mut buckets = vec![Vec::new(); MOST_PULL + 1];
    buckets[0].extend((0..n as u32).rev());
    let (mut top, is_scalar) = (0, n == a.rows());
    // The rows that the last node was the first to pull. They are fetched in two stages.
    let mut met: Vec<u32> = Vec::new();
    while order.len() < a.rows() {
        let Some(next) = buckets[top].pop() else {
            top -= 1;
            continue;
        };
        if std::mem::replace(&mut pulls[next as usize], PLACED) == PLACED {
            continue;
        }
        let rows =
            if is_scalar { next as usize..next as usize + 1 } else { nodes.rows(next as usize) };
        order.extend(rows.clone().map(|row| row as u32));
        met.drain(..).for_each(|j| a.fetch_row(j as usize));
        let mut last = next;
        for &j in a.row(rows.start).0 {
            let other = if is_scalar { j } else { node_of[j as usize] };
            let pull = &mut pulls[other as usize];
            if std::mem::replace(&mut last, other) != other && (*pull as usize) < MOST_PULL {
                if *pull == 0 {
                    a.fetch_start(j as usize);
                    met.push(j);
                }
                *pull += 1;
                top = top.max(*pull as usize);
                buckets[*pull as usize].push(other);
            }
        }
    }
    order
}
