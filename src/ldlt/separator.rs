//! A quick estimate of a graph's top separator, which governs the cost of its factor.

use super::ordering::Graph;
use crate::kernels::simd::prefetch;

/// Vertices of the queue whose neighbours are fetched ahead.
const AHEAD: usize = 8;

/// The rows in the breadth-first level that halves the graph's largest part. Vertices with at most two
/// neighbours are not counted, since eliminating them adds no fill.
pub(crate) fn separator(graph: &Graph) -> usize {
    let mut seen = vec![false; graph.len()];
    let (mut queue, mut widest, mut parts) = (Vec::new(), 0, 0);
    for seed in 0..graph.len() as u32 {
        if !seen[seed as usize] {
            parts += 1;
            // The second search starts where the first ended, at the rim.
            middle_level(graph, seed, &mut seen, &mut queue);
            queue.iter().for_each(|&vertex| seen[vertex as usize] = false);
            widest = widest.max(middle_level(graph, queue[queue.len() - 1], &mut seen, &mut queue));
        }
    }
    // Cutting each independent cycle leaves a forest, which one vertex separates.
    let cycles = graph.edges() / 2 + parts - graph.len();
    widest.min((cycles + 1) * graph.order().div_ceil(graph.len().max(1)))
}

fn middle_level(graph: &Graph, seed: u32, seen: &mut [bool], queue: &mut Vec<u32>) -> usize {
    queue.clear();
    queue.push(seed);
    seen[seed as usize] = true;
    let (mut levels, mut start) = (Vec::new(), 0);
    while start < queue.len() {
        let level = start..queue.len();
        for at in level.clone() {
            if let Some(&later) = queue.get(at + AHEAD) {
                prefetch(graph.around(later).as_ptr());
            }
            for &next in graph.around(queue[at]) {
                if !std::mem::replace(&mut seen[next as usize], true) {
                    queue.push(next);
                }
            }
        }
        start = level.end;
        levels.push(level);
    }
    let middle = levels.into_iter().find(|level| 2 * level.end >= queue.len()).unwrap_or_default();
    let branching = queue[middle].iter().filter(|&&vertex| graph.around(vertex).len() > 2);
    branching.map(|&vertex| graph.rows(vertex).len()).sum()
}
