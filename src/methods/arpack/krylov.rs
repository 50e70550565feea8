//! The Lanczos process on the caller's products, with full reorthogonalisation, locking and thick
//! restart (Wu and Simon, SIAM J. Matrix Anal. Appl. 22, 2000).
//!
//! It keeps OP·V = V·T + W·C, with V and W orthonormal in B and orthogonal to the locked vectors.
//! The caller's products need not be exact. What reorthogonalisation takes out along V is their
//! error, and stays out of T, where it would keep the estimates from falling below it.
//!
//! This is not [`BlockLanczos`](crate::iterations::lanczos::BlockLanczos), which owns an exact
//! operator and saves passes over panels of eight columns by partial reorthogonalisation. Here
//! the cost is the caller's products: vectors lie singly, each product with B is counted, the block
//! narrows at a breakdown, and the errors of the products are kept to judge each pair by.

use std::ops::Range;

use faer::{Mat, MatRef};

use crate::api::error::{Error, Result};
use crate::kernels::dense::power_of_two;
use crate::kernels::vectors::Vectors;
use crate::operator::Space;
use crate::operator::channel::UserOperator;

/// A Gram-Schmidt pass that leaves this share of the squared norm needs no second one (Daniel, Gragg,
/// Kaufman and Stewart).
const ENOUGH_LEFT: f64 = 0.5;
/// Within a block, this share will do: it costs one digit of orthogonality, and saves a pass over V.
const ENOUGH_LEFT_IN_BLOCK: f64 = 1e-2;
/// A vector that still shrinks after this many passes lies in the span of the others.
const MOST_PASSES: usize = 4;
/// A remainder below this share of the product is its rounding, and the recurrence has broken down.
const BREAKDOWN: f64 = 2.0 * f64::EPSILON;
/// A semidefinite B gives no squared norm further below zero than this share of what it came from.
const INDEFINITE: f64 = 1e-4;
/// A product with B is not repeated for a vector that has since changed by less than this.
const ROUNDING_CHANGE: f64 = 32.0 * f64::EPSILON;

/// What is known of one vector of V or W.
#[derive(Clone, Default)]
pub(super) struct Column {
    /// Its column of T down to the diagonal, or of Cᵀ, from row `top` on.
    pub(super) top: usize,
    pub(super) entries: Vec<f64>,
    /// The errors that were left out of that column, from row 0 on.
    pub(super) defects: Vec<f64>,
    /// The norm of the products that it came from. Their errors are in proportion to it.
    pub(super) scale: f64,
    /// Its Euclidean norm, which shows parts that B cannot see. Zero without a B.
    pub(super) length: f64,
}

pub(super) struct Krylov<'a> {
    operator: UserOperator<'a>,
    mass: Option<UserOperator<'a>>,
    pub(super) space: Space<'a>,
    /// The locked vectors, V and W.
    pub(super) vectors: Vectors,
    /// B·W, if there is a B.
    weighted: Vectors,
    pub(super) locked: usize,
    /// The vectors in V.
    pub(super) size: usize,
    pub(super) columns: Vec<Column>,
    /// Whether V begins with Ritz vectors.
    pub(super) restarted: bool,
    /// The power of two that OP is divided by, which the first product sets.
    pub(super) unit: f64,
    pub(super) products: usize,
    /// The Euclidean norm of the first vector, which is 0 without a B.
    pub(super) first_length: f64,
}

pub(super) fn sum_of_squares(numbers: &[f64]) -> f64 {
    numbers.iter().map(|number| number * number).sum()
}

impl<'a> Krylov<'a> {
    pub(super) fn new(
        operator: UserOperator<'a>,
        mass: Option<UserOperator<'a>>,
        space: Space<'a>,
        capacity: usize,
    ) -> Result<Self> {
        Ok(Self {
            operator,
            mass,
            space,
            vectors: Vectors::with_capacity(space.rows, capacity)?,
            weighted: Vectors::with_capacity(space.rows, 0)?,
            locked: 0,
            size: 0,
            columns: Vec::new(),
            restarted: false,
            unit: 1.0,
            products: 0,
            first_length: 0.0,
        })
    }

    pub(super) fn is_weighted(&self) -> bool {
        self.mass.is_some()
    }

    /// The vectors in W.
    pub(super) fn width(&self) -> usize {
        self.columns.len() - self.size
    }

    /// Adds a vector after W, for [`Self::admit`].
    pub(super) fn push(&mut self) -> Result<&mut [f64]> {
        let at = self.vectors.len();
        self.vectors.resize(at + 1)?;
        Ok(self.vectors.get_mut(at))
    }

    /// Appends OP times vector `j`, whose product with B is in `slot`, if it is at hand.
    async fn push_product(&mut self, j: usize, slot: Option<usize>) -> Result<()> {
        let at = self.vectors.len();
        self.vectors.resize(at + 1)?;
        let (x, y) = self.vectors.pair(j, at);
        let weighted = self.mass.and(slot).map(|slot| self.weighted.get(slot));
        self.operator.on_vector(x, weighted, y).await?;
        if self.products == 0 {
            let mut sums = [x, y].map(|vector| vector.iter().map(|entry| entry.abs()).sum());
            self.space.sum(&mut sums).await?;
            self.unit = power_of_two(sums[1] / sums[0]);
        }
        self.products += 1;
        self.vectors.scale(at, self.unit.recip());
        Ok(())
    }

    /// Replaces the last vector by OP times it.
    pub(super) async fn multiply_last(&mut self) -> Result<()> {
        let last = self.vectors.len() - 1;
        self.push_product(last, None).await?;
        self.vectors.remove(last);
        Ok(())
    }

    /// Puts B times vector `j` into `slot`.
    async fn weigh(&mut self, j: usize, slot: usize) -> Result<()> {
        let Some(mass) = &self.mass else { return Ok(()) };
        self.weighted.resize(self.weighted.len().max(slot + 1))?;
        mass.on_vector(self.vectors.get(j), None, self.weighted.get_mut(slot)).await
    }

    /// XᵀBY for the vectors `x` and `y`, where B·Y begins at `slot`.
    async fn inner(&self, x: Range<usize>, y: Range<usize>, slot: usize) -> Result<Vec<f64>> {
        let mut dots = match self.mass {
            Some(_) => self.vectors.dots(x, &self.weighted, slot..slot + y.len()),
            None => self.vectors.dots(x, &self.vectors, y),
        };
        self.space.sum(&mut dots).await?;
        Ok(dots)
    }

    /// The inner products of the last vector with all before it.
    pub(super) async fn parts_of_last(&mut self) -> Result<Vec<f64>> {
        let last = self.vectors.len() - 1;
        self.weigh(last, 0).await?;
        self.inner(0..last, last..last + 1, 0).await
    }

    /// The Rayleigh quotient of the locked vector `j`, by a product of its own, given a close `value`.
    pub(super) async fn rayleigh_quotient(&mut self, j: usize, value: f64) -> Result<f64> {
        let at = self.vectors.len();
        self.weigh(j, 0).await?;
        self.push_product(j, Some(0)).await?;
        self.vectors.subtract(at..at + 1, j..j + 1, &[value], 0);
        let change = self.inner(at..at + 1, j..j + 1, 0).await?[0];
        self.vectors.resize(at)?;
        Ok(value + change)
    }

    /// Makes vector `j` orthogonal to all before it, and adds what it takes out to `parts`. B times
    /// it is left in `slot`. Returns its squared norm, which is 0 if nothing is left.
    async fn orthogonalise(&mut self, j: usize, slot: usize, parts: &mut [f64]) -> Result<f64> {
        for _ in 0..MOST_PASSES {
            self.weigh(j, slot).await?;
            let found = self.inner(0..j + 1, j..j + 1, slot).await?;
            let (square, removed) = (found[j], sum_of_squares(&found[..j]));
            if square <= 0.0 {
                return Ok(square);
            }
            self.vectors.subtract(j..j + 1, 0..j, &found, 0);
            parts.iter_mut().zip(&found[..j]).for_each(|(part, more)| *part += more);
            if square - removed >= ENOUGH_LEFT * square {
                if removed > ROUNDING_CHANGE.powi(2) * square {
                    self.weigh(j, slot).await?;
                }
                return Ok(square - removed);
            }
        }
        Ok(0.0)
    }

    /// Makes vector `j` the next of W, unless its norm is below `least` times `origin`.
    async fn normalise(&mut self, j: usize, square: f64, origin: f64, least: f64) -> Result<bool> {
        if square < -INDEFINITE * origin * origin {
            return Err(Error::MassNotPositiveDefinite("xᵀBx < 0 for a Lanczos vector x".into()));
        }
        if !square.is_finite() {
            return Err(Error::NotFinite("the norm of a Lanczos vector overflows".into()));
        }
        if square <= (least * origin).powi(2) || j >= self.space.dimension {
            self.vectors.remove(j);
            return Ok(false);
        }
        self.vectors.scale(j, square.sqrt().recip());
        let mut length = vec![0.0];
        if self.mass.is_some() {
            self.weighted.scale(self.width(), square.sqrt().recip());
            length = self.vectors.dots(j..j + 1, &self.vectors, j..j + 1);
            self.space.sum(&mut length).await?;
        }
        if self.first_length == 0.0 {
            self.first_length = length[0].sqrt();
        }
        self.columns.push(Column { top: self.size, length: length[0].sqrt(), ..Column::default() });
        Ok(true)
    }

    /// Takes the last vector into W, if `least` of its norm is orthogonal to the others. Returns
    /// its parts along them, over the norm of the rest.
    pub(super) async fn admit(&mut self, least: f64) -> Result<Option<Vec<f64>>> {
        let last = self.vectors.len() - 1;
        let mut parts = vec![0.0; last];
        let square = self.orthogonalise(last, self.width(), &mut parts).await?;
        let admitted = self.normalise(last, square, sum_of_squares(&parts).sqrt(), least).await?;
        Ok(admitted.then(|| parts.iter().map(|part| part / square.sqrt()).collect()))
    }

    /// Takes from the last vector its parts along all the others.
    pub(super) async fn deflate_last(&mut self) -> Result<()> {
        match self.vectors.len() - 1 {
            0 => Ok(()),
            last => self.orthogonalise(last, self.width(), &mut []).await.map(drop),
        }
    }

    /// Moves W into V, and finds its successor, which is narrower after a breakdown.
    pub(super) async fn step(&mut self) -> Result<()> {
        for c in 0..self.width() {
            self.push_product(self.locked + self.size + c, Some(c)).await?;
        }
        self.absorb_images(ROUNDING_CHANGE).await
    }

    /// The rest of a step, once OP·W follows W. The new B·W may be off by the share `slack`.
    async fn absorb_images(&mut self, slack: f64) -> Result<()> {
        let (old, width, locked) = (self.size, self.width(), self.locked);
        let (first, end) = (locked + old, locked + old + width);
        let images = end..end + width;

        // The recurrence takes out the large parts first, so one full pass is enough after it.
        let diagonal = self.inner(images.clone(), first..end, 0).await?;
        let top = self.columns[old..].iter().map(|column| column.top).min().unwrap_or(old);
        let pitch = end + width;
        let mut parts = vec![0.0; pitch * width];
        for (c, parts) in parts.chunks_mut(pitch).enumerate() {
            let Column { top, entries, .. } = &self.columns[old + c];
            parts[locked + top..][..entries.len()].copy_from_slice(entries);
            (0..width).for_each(|i| parts[first + i] = diagonal[i * width + c]);
        }
        self.vectors.subtract(images.clone(), locked + top..end, &parts[locked + top..], pitch);
        for c in 0..width {
            self.weigh(end + c, c).await?;
        }
        let mut found = self.inner(0..pitch, images.clone(), 0).await?;
        self.vectors.subtract(images, 0..end, &found, pitch);

        self.size += width;
        for (c, found) in found.chunks_mut(pitch).enumerate() {
            let known = &parts[c * pitch..][..end];
            let scale = (sum_of_squares(known) + sum_of_squares(&found[..end])).sqrt();
            let coupling = self.finish_image(c, found, scale, slack).await?;
            for (next, &entry) in self.columns[self.size..].iter_mut().zip(&coupling) {
                next.top = old;
                next.entries.resize(width, 0.0);
                next.entries[c] = entry;
            }
            let column = &mut self.columns[old + c];
            column.top = top;
            column.entries = known[locked + top..first].to_vec();
            column.entries.extend((first..=first + c).map(|i| known[i] + found[i]));
            column.defects = found[locked..first].to_vec();
            let asymmetry = |i: usize| diagonal[i * width + c] - diagonal[c * width + i];
            column.defects.extend((0..c).map(asymmetry));
            column.scale = (scale * scale + sum_of_squares(&coupling)).sqrt();
        }
        Ok(())
    }

    /// Takes image `c` of a step into W, after the pass that `found` its parts and its squared norm.
    /// Returns its coordinates in W.
    async fn finish_image(
        &mut self,
        c: usize,
        found: &mut [f64],
        scale: f64,
        slack: f64,
    ) -> Result<Vec<f64>> {
        let (end, slot) = (self.locked + self.size, self.width());
        let (j, before, removed) = (end + slot, found[end + c], sum_of_squares(&found[..end]));
        let mut square = before - removed;
        if slot > 0 {
            let within = self.inner(j..j + 1, end..j, 0).await?;
            self.vectors.subtract(j..j + 1, end..j, &within, 0);
            found[end..j].copy_from_slice(&within);
            square -= sum_of_squares(&within);
        }
        if square < ENOUGH_LEFT * (square + removed) || square < ENOUGH_LEFT_IN_BLOCK * before {
            square = self.orthogonalise(j, slot, &mut found[..j]).await?;
        } else if c > 0 || removed > slack * slack * square {
            self.weigh(j, slot).await?;
            if c > 0 {
                square = self.inner(j..j + 1, j..j + 1, slot).await?[0];
            }
        }
        let mut coupling = found[end..j].to_vec();
        let origin = (scale * scale + sum_of_squares(&coupling)).sqrt();
        if self.normalise(j, square, origin, BREAKDOWN).await? {
            coupling.push(square.sqrt());
        }
        Ok(coupling)
    }

    /// T, with Cᵀ in the columns to its right.
    pub(super) fn projection(&self) -> Mat<f64> {
        let mut projection = Mat::zeros(self.size, self.columns.len());
        for (j, column) in self.columns.iter().enumerate() {
            for (i, &entry) in (column.top..).zip(&column.entries) {
                projection[(i, j)] = entry;
                if j < self.size {
                    projection[(j, i)] = entry;
                }
            }
        }
        projection
    }

    /// Replaces V by [V W]·`combination`. `kept` describes the last of the new vectors, whose C is
    /// `coupling`, and the others are locked.
    pub(super) fn restart(
        &mut self,
        combination: MatRef<'_, f64>,
        mut kept: Vec<Column>,
        coupling: MatRef<'_, f64>,
    ) -> Result<()> {
        let (from, to) = (self.locked + self.size, self.locked + combination.ncols());
        self.vectors.rotate(self.locked, combination);
        let (size, width) = (kept.len(), self.width());
        for (c, next) in self.columns.drain(self.size..).enumerate() {
            kept.push(Column {
                top: 0,
                entries: coupling.row(c).iter().copied().collect(),
                ..next
            });
            self.vectors.copy(from + c, to + c);
        }
        (self.locked, self.size, self.columns) = (to - size, size, kept);
        self.restarted = true;
        self.vectors.resize(to + width)
    }

    /// Drops V and W, and all but the first `locked` vectors.
    pub(super) fn clear(&mut self, locked: usize) -> Result<()> {
        (self.locked, self.size, self.restarted) = (locked, 0, false);
        self.columns.clear();
        self.vectors.resize(locked)
    }

    /// A step of the bare three-term recurrence on one column, for OP or its square. Returns the
    /// diagonal entry of T and the one below it.
    pub(super) async fn recur(&mut self, squared: bool, slack: f64) -> Result<(f64, f64)> {
        if self.size == 2 {
            self.vectors.remove(self.locked);
            self.columns.remove(0);
            (self.size, self.columns[1].top) = (1, 0);
        }
        self.push_product(self.locked + self.size, Some(0)).await?;
        if squared {
            self.multiply_last().await?;
        }
        self.absorb_images(slack).await?;
        let last = |j: usize| self.columns.get(j).and_then(|column| column.entries.last().copied());
        Ok((last(self.size - 1).unwrap_or(0.0), last(self.size).unwrap_or(0.0)))
    }
}
