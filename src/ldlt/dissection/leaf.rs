//! The order within a piece that is too small to cut: approximate minimum fill, on rows of
//! bits (Rothberg and Eisenstat, "Node selection strategies for bottom-up sparse matrix ordering",
//! 1998).

use crate::ldlt::graph::Graph;

const BITS: usize = u64::BITS as usize;

/// The workspace in which leaves are ordered.
pub(super) struct Leaves<'a> {
    graph: &'a Graph,
    /// One more than each vertex's number in the leaf at hand; the leaf's own come first.
    numbers: Vec<u32>,
}

/// Twice the edges that eliminating a vertex adds at most, if so many of its neighbours form a clique.
#[inline(always)]
fn fill(neighbours: u32, clique: u32) -> u64 {
    let pairs = |count: u32| u64::from(count) * u64::from(count.saturating_sub(1));
    pairs(neighbours) - pairs(clique)
}

impl<'a> Leaves<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self { graph, numbers: vec![0; graph.len()] }
    }

    /// Sorts `members`. The separators around them count as neighbours that stay.
    pub(super) fn order(&mut self, members: &mut [u32]) {
        let (count, mut seen) = (members.len(), members.to_vec());
        (1..).zip(&seen).for_each(|(number, &vertex)| self.numbers[vertex as usize] = number);
        for &other in members.iter().flat_map(|&vertex| self.graph.around(vertex)) {
            if self.numbers[other as usize] == 0 {
                seen.push(other);
                self.numbers[other as usize] = seen.len() as u32;
            }
        }
        let words = seen.len().div_ceil(BITS);
        let mut rows = vec![0u64; count * words];
        for (row, &vertex) in rows.chunks_mut(words.max(1)).zip(&*members) {
            for &other in self.graph.around(vertex).iter().chain([&vertex]) {
                let bit = self.numbers[other as usize] as usize - 1;
                row[bit / BITS] |= 1 << (bit % BITS);
            }
        }
        seen.iter().for_each(|&vertex| self.numbers[vertex as usize] = 0);

        let mut scores: Vec<u64> =
            members.iter().map(|&v| fill(self.graph.around(v).len() as u32, 0)).collect();
        let mut clique = vec![0; words];
        vectorized!(_simd => for member in members {
            let least = scores.iter().copied().min().unwrap_or(0);
            let next = scores.iter().position(|&score| score == least).unwrap_or(0);
            (*member, scores[next]) = (seen[next], u64::MAX);
            clique.copy_from_slice(&rows[next * words..][..words]);
            clique[next / BITS] ^= 1 << (next % BITS);
            let size: u32 = clique.iter().map(|word| word.count_ones()).sum();
            for word in 0..count.div_ceil(BITS) {
                let mut bits = clique[word];
                while bits != 0 && word * BITS + (bits.trailing_zeros() as usize) < count {
                    let other = word * BITS + bits.trailing_zeros() as usize;
                    let (row, mut degree) = (&mut rows[other * words..][..words], 0);
                    row[next / BITS] ^= 1 << (next % BITS);
                    for (word, joined) in row.iter_mut().zip(&clique) {
                        *word |= joined;
                        degree += word.count_ones();
                    }
                    scores[other] = fill(degree - 1, size - 1);
                    bits &= bits - 1;
                }
            }
        });
    }
}
