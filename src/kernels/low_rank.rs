//! Products with a tall, narrow Z on lines of either precision.

use pulp::Simd;

use super::block::Block;
use super::buffer::Buffer;
use super::simd::{LANES, Lanes, prefetch};
use super::threads;
use crate::api::error::Result;

/// Rows whose lines stay in registers while their part of Z streams by.
const TILE: usize = 8;

/// A column of Z on the rows of a tile.
type Piece<L> = [<L as Lanes>::Scalar; TILE];

/// A tall Z, tile by tile, padded with zero rows.
pub(crate) struct LowRank<L: Lanes> {
    rank: usize,
    pieces: Buffer<Piece<L>>,
}

/// `sums += Zᵀ·x` on one tile, `R` rows at a time, while the tile at `next` is fetched.
#[inline(always)]
fn gather<S: Simd, L: Lanes, const R: usize>(
    simd: S,
    z: &[Piece<L>],
    next: *const Piece<L>,
    x: &[L; TILE],
    sums: &mut [L],
) {
    for (part, &x) in x.as_chunks::<R>().0.iter().enumerate() {
        for (j, (sum, piece)) in sums.iter_mut().zip(z).enumerate() {
            prefetch(next.wrapping_add(j));
            let mut total = *sum;
            for (r, &x) in x.iter().enumerate() {
                total = L::splat(piece[part * R + r]).mul_add(simd, x, total);
            }
            *sum = total;
        }
    }
}

/// `y −= Z·sums` on one tile, likewise.
#[inline(always)]
fn scatter<S: Simd, L: Lanes, const R: usize>(
    simd: S,
    z: &[Piece<L>],
    next: *const Piece<L>,
    sums: &[L],
    y: &mut [L; TILE],
) {
    for (part, y) in y.as_chunks_mut::<R>().0.iter_mut().enumerate() {
        let mut lines = *y;
        for (j, (&sum, piece)) in sums.iter().zip(z).enumerate() {
            prefetch(next.wrapping_add(j));
            for (r, line) in lines.iter_mut().enumerate() {
                *line = L::splat(piece[part * R + r]).neg_mul_add(simd, sum, *line);
            }
        }
        *y = lines;
    }
}

#[inline(always)]
fn has_wide_registers<S: Simd>(_: S) -> bool {
    S::F64_LANES == LANES
}

/// The last rows, filled up to a tile.
fn padded<L: Lanes>(rest: &[L]) -> [L; TILE] {
    std::array::from_fn(|r| rest.get(r).copied().unwrap_or(L::zeroed()))
}

impl<L: Lanes> LowRank<L> {
    pub(crate) fn new(z: &Block) -> Result<Self> {
        let (rank, rows) = (z.cols(), z.rows());
        let mut pieces = Buffer::<Piece<L>>::zeroed((rows / TILE + 1) * rank)?;
        threads::fill(&mut pieces, rows * rank, |first, pieces| {
            for (at, piece) in (first..).zip(pieces) {
                let (panel, lane) = (&z[at % rank / LANES], at % rank % LANES);
                let lines = &panel[at / rank * TILE..];
                piece.iter_mut().zip(lines).for_each(|(to, line)| *to = L::narrow(line.0[lane]));
            }
        });
        Ok(Self { rank, pieces })
    }

    /// A tile's pieces, and where those of a later one begin.
    #[inline(always)]
    fn tile(pieces: &[Piece<L>], rank: usize, tile: usize) -> (&[Piece<L>], *const Piece<L>) {
        (&pieces[tile * rank..][..rank], pieces.as_ptr().wrapping_add((tile + 2) * rank))
    }

    /// Zᵀ·x, for at `most` the first so many columns of Z.
    pub(crate) fn coefficients<V: Lanes<Scalar = L::Scalar>>(
        &self,
        x: &[V],
        most: usize,
    ) -> Vec<V> {
        let (count, pieces, (tiles, rest)) = (self.rank.min(most), &self.pieces[..], x.as_chunks());
        let sum = |first: usize, tiles: &[[V; TILE]]| {
            let mut sums = vec![V::zeroed(); count];
            vectorized!(simd => for (tile, x) in (first..).zip(tiles) {
                let (z, next) = Self::tile(pieces, self.rank, tile);
                match has_wide_registers(simd) {
                    true => gather::<_, V, 8>(simd, z, next, x, &mut sums),
                    false => gather::<_, V, 4>(simd, z, next, x, &mut sums),
                }
            });
            sums
        };
        let shares = threads::shares(tiles.len(), x.len() * count, 1);
        let mut sums = sum(tiles.len(), &[padded(rest)]);
        for part in threads::map(shares, |share| sum(share.start, &tiles[share])) {
            sums.iter_mut().zip(part).for_each(|(sum, part)| *sum = sum.add(pulp::Scalar, part));
        }
        sums
    }

    /// y −= Z·`sums`, with as many columns of Z as there are sums.
    pub(crate) fn subtract<V: Lanes<Scalar = L::Scalar>>(&self, sums: &[V], y: &mut [V]) {
        let (pieces, work) = (&self.pieces[..], y.len() * sums.len());
        let subtract = |first: usize, tiles: &mut [[V; TILE]]| {
            vectorized!(simd => for (tile, y) in (first..).zip(tiles) {
                let (z, next) = Self::tile(pieces, self.rank, tile);
                match has_wide_registers(simd) {
                    true => scatter::<_, V, 8>(simd, z, next, sums, y),
                    false => scatter::<_, V, 4>(simd, z, next, sums, y),
                }
            })
        };
        let (tiles, rest) = y.as_chunks_mut();
        let mut last = [padded(rest)];
        threads::fill(tiles, work, subtract);
        subtract(tiles.len(), &mut last);
        rest.copy_from_slice(&last[0][..rest.len()]);
    }
}
