//! The Ritz pairs of a Krylov decomposition, each with the errors that its own scale allows.

use faer::Mat;

use super::krylov::{Column, Krylov, sum_of_squares};
use super::symmetric_qr;
use crate::api::error::Result;
use crate::kernels::dense;

/// From this order on the general solver is the faster, and is used unless T is graded.
const GENERAL_FROM: usize = 160;
/// T is graded if its columns differ by this factor.
const GRADED: f64 = 1e3;
/// Sweeps over the copies of a value. One is enough for a single column; blocks need a few.
const SWEEPS: usize = 4;
/// Copies that have come up through rounding are coupled by no more than this many roundings.
const MIXED: f64 = 4.0;
/// Rounding spreads the copies of a value over up to this many roundings of it.
pub(super) const TIE: f64 = 200.0;
/// A residual below this share of θ changes no norm or angle when it is added to the vector.
const NO_TILT: f64 = 1e-13;
/// Each of these steps gains the ratio of the dominant values to the rest, at least two digits.
const ORTHOGONAL_STEPS: usize = 4;
/// A vector that Arnoldi's matrix stretches by less than this share of its Ritz value is false.
const FALSE_VALUE: f64 = 1e-2;

/// A Ritz pair without its vector.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) value: f64,
    /// ‖OP·x − θ·x‖ in the B norm, by the recurrence.
    pub(super) estimate: f64,
    /// The typical norm of the products that x is made of. Their rounding is in proportion to it.
    pub(super) scale: f64,
    /// The same for the Euclidean norms of the vectors.
    pub(super) length: f64,
}

pub(super) struct Ritz {
    pub(super) pairs: Vec<Pair>,
    /// Column `j` has the coordinates of pair `j` in V, and those of its residual in W.
    coordinates: Mat<f64>,
    residuals: Mat<f64>,
}

impl Ritz {
    pub(super) fn of(krylov: &Krylov<'_>) -> Result<Self> {
        let (size, projection) = (krylov.size, krylov.projection());
        let (t, coupling) = projection.split_at_col(size);
        let scales = || krylov.columns[..size].iter().map(|column| column.scale);
        let graded = scales().fold(0.0, f64::max) > GRADED * scales().fold(f64::MAX, f64::min);
        let (values, coordinates) = match size >= GENERAL_FROM && (krylov.width() > 1 || !graded) {
            true => dense::eigen(t)?,
            false => symmetric_qr::eigen(t.to_owned())?,
        };
        let residuals = dense::multiply(coupling.transpose(), coordinates.as_ref());
        let pair = |(j, value)| {
            let mut squares = [0.0; 2];
            for (share, column) in coordinates.col_as_slice(j).iter().zip(&krylov.columns) {
                squares[0] += (share * column.scale).powi(2);
                squares[1] += (share * column.length).powi(2);
            }
            let [scale, length] = squares.map(f64::sqrt);
            Pair {
                value,
                estimate: sum_of_squares(residuals.col_as_slice(j)).sqrt(),
                scale,
                length,
            }
        };
        let pairs = values.into_iter().enumerate().map(pair).collect();
        Ok(Self { pairs, coordinates, residuals })
    }

    /// The mean squared part that pair `j` has in the first `width` vectors of V.
    pub(super) fn weight(&self, j: usize, width: usize) -> f64 {
        sum_of_squares(&self.coordinates.col_as_slice(j)[..width]) / width as f64
    }

    /// Undoes the mixing of the first `wanted` pairs in `order` with later copies of their values.
    ///
    /// Rounding brings up one copy after another. While one converges, the eigenvectors of T mix it
    /// with those that had converged, so that they might never all pass at once. A plane rotation
    /// moves the residual back to the newcomer, and is taken if T stays diagonal to `rounding`
    /// times the pair's scale.
    pub(super) fn unmix(&mut self, order: &[usize], wanted: usize, rounding: f64) {
        for (place, &i) in order.iter().enumerate().take(wanted) {
            let floor = rounding * self.pairs[i].scale;
            for _ in 0..SWEEPS {
                let before = self.pairs[i].estimate;
                for &j in &order[place + 1..] {
                    let (own, other) = (self.pairs[i], self.pairs[j]);
                    let (gap, least) = (other.value - own.value, own.estimate.min(other.estimate));
                    if own.estimate > floor
                        && gap.abs() * least <= MIXED * floor * own.estimate.max(other.estimate)
                    {
                        self.move_residual(i, j, floor);
                    }
                }
                if self.pairs[i].estimate >= before {
                    break;
                }
            }
        }
    }

    /// Jacobi's rotation, which leaves pair `i` the least residual in the span of it and pair `j`.
    fn move_residual(&mut self, i: usize, j: usize, floor: f64) {
        let (own, other) = (self.pairs[i], self.pairs[j]);
        let cross = self.residuals.col(i).transpose() * self.residuals.col(j);
        let angle = 0.5 * (2.0 * cross).atan2(other.estimate.powi(2) - own.estimate.powi(2));
        let (s, c) = angle.sin_cos();
        let moved = s * s * (other.value - own.value);
        if moved.abs() > TIE * floor || (s * c * (other.value - own.value)).abs() > MIXED * floor {
            return;
        }
        for matrix in [&mut self.coordinates, &mut self.residuals] {
            for row in 0..matrix.nrows() {
                let (x, y) = (matrix[(row, i)], matrix[(row, j)]);
                (matrix[(row, i)], matrix[(row, j)]) = (c * x - s * y, s * x + c * y);
            }
        }
        for (at, value) in [(i, own.value + moved), (j, other.value - moved)] {
            let estimate = sum_of_squares(self.residuals.col_as_slice(at)).sqrt();
            self.pairs[at] = Pair { value, estimate, ..self.pairs[at] };
        }
    }

    /// T·s − θ·s for the coordinates s of pair `j`: the error of the small eigenproblem.
    fn misfit(&self, krylov: &Krylov<'_>, j: usize) -> Vec<f64> {
        let s = self.coordinates.col_as_slice(j);
        let mut misfit: Vec<f64> = s.iter().map(|s| -self.pairs[j].value * s).collect();
        for (l, Column { top, entries, .. }) in krylov.columns[..s.len()].iter().enumerate() {
            let mut sum = entries[l - top] * s[l];
            for (i, entry) in (*top..l).zip(entries) {
                misfit[i] += entry * s[l];
                sum += entry * s[i];
            }
            misfit[l] += sum;
        }
        misfit
    }

    /// Pair `j` with its Rayleigh quotient in T. The eigenvalue of T is off by a few roundings of
    /// the largest one, which is much for a small θ. In the quotient they average out.
    pub(super) fn refined(&self, krylov: &Krylov<'_>, j: usize) -> Pair {
        let s = self.coordinates.col_as_slice(j);
        let change: f64 = self.misfit(krylov, j).iter().zip(s).map(|(misfit, s)| misfit * s).sum();
        Pair { value: self.pairs[j].value + change, ..self.pairs[j] }
    }

    /// How far the errors of the products and of T move pair `j`, beyond its estimate.
    pub(super) fn error(&self, krylov: &Krylov<'_>, j: usize) -> f64 {
        let s = self.coordinates.col_as_slice(j);
        let of_column = |(column, share): (&Column, &f64)| {
            column.defects.iter().zip(s).map(|(d, s)| (d * s * share).powi(2)).sum::<f64>()
        };
        let products: f64 = krylov.columns.iter().zip(s).map(of_column).sum();
        let rounding = (f64::EPSILON * self.pairs[j].scale).powi(2);
        (products + rounding + sum_of_squares(&self.misfit(krylov, j))).sqrt()
    }

    /// Locks what is real among the `dominant` pairs, which descend, and returns it. V is dropped.
    ///
    /// A solve that is close to singular is far from linear, but its errors lie in the dominant
    /// eigenspace. They give T false eigenvalues, and mix other vectors into the true ones. Arnoldi's
    /// matrix, which is T with the errors put back, has its dominant invariant subspace right. So the
    /// Ritz vectors take a few steps of orthogonal iteration with it.
    pub(super) fn lock_dominant(
        &self,
        krylov: &mut Krylov<'_>,
        dominant: &[usize],
    ) -> Result<Vec<Pair>> {
        let (size, width) = (krylov.size, krylov.width());
        let mut arnoldi = krylov.projection().transpose().to_owned();
        // A restart leaves only the sizes of the errors.
        for (j, column) in krylov.columns[..size].iter().enumerate().filter(|_| !krylov.restarted) {
            column.defects.iter().enumerate().for_each(|(i, defect)| arnoldi[(i, j)] += defect);
        }
        let mut basis =
            Mat::from_fn(size, dominant.len(), |i, j| self.coordinates[(i, dominant[j])]);
        let mut locked: Vec<Pair> = dominant.iter().map(|&j| self.refined(krylov, j)).collect();
        let places: Vec<usize> = (0..dominant.len()).collect();
        for _ in 0..ORTHOGONAL_STEPS {
            let mut image =
                dense::multiply(arnoldi.as_ref(), basis.submatrix(0, 0, size, locked.len()));
            for j in 0..locked.len() {
                let quotient =
                    basis.col(j).subrows(0, size).transpose() * image.col(j).subrows(0, size);
                let growth = orthonormalise(&mut image, &places[..=j]);
                if growth < FALSE_VALUE * locked[j].value.abs() {
                    locked.truncate(j);
                    break;
                }
                locked[j].value = locked[j].value.copysign(quotient);
            }
            basis = image;
        }
        let unconverged = |&j: &usize| basis.col(j).subrows(size, width).norm_l2() > NO_TILT;
        locked.truncate((0..locked.len()).find(unconverged).unwrap_or(locked.len()));
        if !locked.is_empty() {
            krylov.restart(
                basis.subcols(0, locked.len()),
                Vec::new(),
                Mat::zeros(width, 0).as_ref(),
            )?;
        }
        Ok(locked)
    }

    /// Shrinks V to the Ritz vectors `keeping`, and returns the pairs that it is `locking`. The vectors
    /// `deflating` follow these, as they are.
    ///
    /// For an inverse with θ = `infinity` at λ = ∞, a locked x becomes (OP − `infinity`)·x, scaled.
    /// That costs no product, and removes the rough part of the error and the part in the null space
    /// of B (Ericsson and Ruhe, Math. Comp. 35, 1980).
    pub(super) fn restart(
        &self,
        krylov: &mut Krylov<'_>,
        [locking, deflating, keeping]: [&[usize]; 3],
        infinity: Option<f64>,
    ) -> Result<Vec<Pair>> {
        let (size, width) = (krylov.size, krylov.width());
        let mut locked: Vec<Pair> = locking.iter().map(|&j| self.refined(krylov, j)).collect();
        let mut combination =
            Mat::zeros(size + width, locking.len() + deflating.len() + keeping.len());
        for (to, &j) in locking.iter().chain(deflating).chain(keeping).enumerate() {
            combination.col_as_slice_mut(to)[..size]
                .copy_from_slice(self.coordinates.col_as_slice(j));
        }
        let mut tilted = Vec::new();
        for (to, (pair, &j)) in locked.iter_mut().zip(locking).enumerate() {
            let distance = infinity.map_or(0.0, |infinity| pair.value - infinity);
            if pair.estimate < distance.abs() {
                for c in 0..width {
                    combination[(size + c, to)] = self.residuals[(c, j)] / distance;
                }
                pair.value += pair.estimate.powi(2) / distance;
                tilted.extend((pair.estimate > NO_TILT * distance.abs()).then_some(to));
            }
        }
        // Gram-Schmidt on the coordinates makes the purified vectors orthonormal again.
        for last in 1..=tilted.len() {
            orthonormalise(&mut combination, &tilted[..last]);
        }
        let column = |(top, &j): (usize, &usize)| {
            let Pair { value, scale, length, .. } = self.refined(krylov, j);
            let mut defects = Vec::new();
            if infinity.is_some() {
                defects.resize(top, 0.0);
                defects.push(self.error(krylov, j));
            }
            Column { top, entries: vec![value], defects, scale, length }
        };
        let kept = keeping.iter().enumerate().map(column).collect();
        let coupling = Mat::from_fn(width, keeping.len(), |c, j| self.residuals[(c, keeping[j])]);
        krylov.restart(combination.as_ref(), kept, coupling.as_ref())?;
        Ok(locked)
    }
}

/// Makes the last of the `listed` columns a unit vector that is orthogonal to the others, and returns
/// the norm that was left of it.
fn orthonormalise(matrix: &mut Mat<f64>, listed: &[usize]) -> f64 {
    let (&j, earlier) = listed.split_last().expect("a column is listed");
    let mut own = matrix.col_as_slice(j).to_vec();
    for &i in earlier.iter().chain(earlier) {
        let other = matrix.col_as_slice(i);
        let part: f64 = other.iter().zip(&own).map(|(x, y)| x * y).sum();
        own.iter_mut().zip(other).for_each(|(own, other)| *own -= part * other);
    }
    let norm = sum_of_squares(&own).sqrt().max(f64::MIN_POSITIVE);
    matrix.col_as_slice_mut(j).iter_mut().zip(own).for_each(|(to, from)| *to = from / norm);
    norm
}
