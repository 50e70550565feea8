//! Products with a tall, narrow Z on lines of either precision.

use super::block::Block;
use super::buffer::Buffer;
use super::simd::Lanes;
use super::threads;
use crate::error::Result;

/// Lines that stay in registers together: columns of Z in the first product, rows in the second.
const TILE: usize = 4;
/// Rows of Z that stay in cache between the tiles of the first product.
const SEGMENT: usize = 32;

/// A tall Z, row by row, padded with zeros to whole tiles.
pub(crate) struct LowRank<L: Lanes> {
    rank: usize,
    entries: Buffer<L::Scalar>,
}

impl<L: Lanes> LowRank<L> {
    pub(crate) fn new(z: &Block) -> Result<Self> {
        let rank = z.cols().next_multiple_of(TILE);
        let mut entries = Buffer::zeroed(z.rows().next_multiple_of(TILE) * rank)?;
        for (i, row) in entries.chunks_mut(rank).take(z.rows()).enumerate() {
            row.iter_mut()
                .zip(z.iter().flat_map(|panel| panel[i].0))
                .for_each(|(to, from)| *to = L::narrow(from));
        }
        Ok(Self { rank, entries })
    }

    /// Zᵀ·x.
    pub(crate) fn coefficients(&self, x: &[L]) -> Vec<L> {
        let (rank, entries, work) = (self.rank, &self.entries[..], x.len() * self.rank);
        let parts = threads::map(threads::shares(x.len(), work, 1), |rows| {
            let mut sums = vec![L::zeroed(); rank];
            let z = &entries[rows.start * rank..rows.end * rank];
            vectorized!(simd => for (x, z) in x[rows].chunks(SEGMENT).zip(z.chunks(SEGMENT * rank)) {
                for (t, tile) in sums.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                    let mut partial = *tile;
                    for (&x, z) in x.iter().zip(z.as_chunks::<TILE>().0[t..].iter().step_by(rank / TILE)) {
                        for (partial, &z) in partial.iter_mut().zip(z) {
                            *partial = L::splat(z).mul_add(simd, x, *partial);
                        }
                    }
                    *tile = partial;
                }
            });
            sums
        });
        let total =
            |j: usize| parts.iter().fold(L::zeroed(), |sum, part| sum.add(pulp::Scalar, part[j]));
        (0..rank).map(total).collect()
    }

    /// y −= Z·`sums`.
    pub(crate) fn subtract(&self, sums: &[L], y: &mut [L]) {
        let (rank, entries, work) = (self.rank, &self.entries[..], y.len() * self.rank);

        let (tiles, rest) = y.as_chunks_mut::<TILE>();
        let mut last = [[L::zeroed(); TILE]];
        last[0][..rest.len()].copy_from_slice(rest);
        let subtract = |first: usize, tiles: &mut [[L; TILE]]| {
            vectorized!(simd => for (tile, z) in tiles.iter_mut().zip(entries[first * TILE * rank..].chunks(TILE * rank)) {
                let mut lines = *tile;
                let rows: [&[L::Scalar]; TILE] = std::array::from_fn(|r| &z[r * rank..][..sums.len()]);
                for (j, &sum) in sums.iter().enumerate() {
                    for (line, row) in lines.iter_mut().zip(rows) {
                        *line = L::splat(row[j]).neg_mul_add(simd, sum, *line);
                    }
                }
                *tile = lines;
            })
        };
        threads::fill(tiles, work, subtract);
        subtract(tiles.len(), &mut last);
        rest.copy_from_slice(&last[0][..rest.len()]);
    }
}
