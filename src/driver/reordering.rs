//! An order of the rows that keeps a sparse product within the caches.

use std::ops::Range;

use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::ldlt::ordering::inverse;

/// A row with this many placed neighbours is as urgent as any.
const MOST_PULL: usize = 32;
/// An order with fewer cache misses than this is left as it is.
const FEW_MISSES: f64 = 0.03;
/// Another order must leave at most this share of them.
const WORTHWHILE: f64 = 0.8;
/// The most unknowns that a node of a mesh has.
const NODE: usize = 6;

/// The row to put at each place. The two parts of a `complex` row stay adjacent.
pub(super) fn order(a: &Csr, complex: bool) -> Result<Vec<u32>> {
    ensure_room(64 * a.rows())?;
    let misses = a.miss_rate(|j| j, |i| i);
    if misses > FEW_MISSES {
        ensure_room(4 * a.nnz())?;
        let order = maximum_adjacency(a, complex);
        let position = inverse(&order);
        if a.miss_rate(|j| position[j as usize], |i| order[i] as usize) < WORTHWHILE * misses {
            return Ok(order);
        }
    }
    Ok((0..a.rows() as u32).collect())
}

/// The rows around `row` that have its pattern: the unknowns of one node.
fn node(a: &Csr, row: usize, complex: bool) -> Range<usize> {
    if complex {
        return row / 2 * 2..row / 2 * 2 + 2;
    }
    let alike = |&other: &usize| a.row(other).0 == a.row(row).0;
    let before = (0..row).rev().take(NODE - 1).take_while(alike).count();
    row - before..row + 1 + (row + 1..a.rows()).take(NODE - 1).take_while(alike).count()
}

/// Maximum adjacency search: it always takes the row with the most neighbours taken, and the latest
/// of equals. It finishes each cluster of a graph before it moves on, and sweeps a mesh in a front.
fn maximum_adjacency(a: &Csr, complex: bool) -> Vec<u32> {
    const PLACED: u8 = u8::MAX;
    let n = a.rows();
    let (mut order, mut pulls) = (Vec::with_capacity(n), vec![0u8; n]);
    // A row stays in the lower buckets when it rises; it is skipped there.
    let mut buckets = vec![Vec::new(); MOST_PULL + 1];
    buckets[0].extend((0..n as u32).rev());
    let mut top = 0;
    while order.len() < n {
        let Some(next) = buckets[top].pop() else {
            top -= 1;
            continue;
        };
        if pulls[next as usize] == PLACED {
            continue;
        }
        for row in node(a, next as usize, complex) {
            if std::mem::replace(&mut pulls[row], PLACED) == PLACED {
                continue;
            }
            order.push(row as u32);
            for &j in a.row(row).0 {
                let pull = &mut pulls[j as usize];
                if (*pull as usize) < MOST_PULL {
                    *pull += 1;
                    top = top.max(*pull as usize);
                    buckets[*pull as usize].push(j);
                }
            }
        }
    }
    order
}
