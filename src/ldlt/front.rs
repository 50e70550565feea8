//! The partial factorisation of one dense frontal matrix, by threshold pivoting.
//!
//! The tests for 1 × 1 and 2 × 2 pivots are those of Duff and Reid, "The multifrontal solution of
//! indefinite sparse symmetric linear equations" (1983). Updates wait for a panel of pivots, and
//! a candidate's column is brought up to date when it is tried.

use std::ops::Range;

use faer::dyn_stack::MemStack;
use faer::linalg::householder;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

use crate::api::error::Result;
use crate::kernels::buffer::{ensure_room, try_vec, untouched_zeros};
use crate::kernels::dense::{multiply, workspace};
use crate::kernels::threads;
use crate::kernels::triangular::block_inverse;

/// No entry of L exceeds the inverse of this. Up to ½, a front whose rows are all fully summed has
/// a pivot unless it is zero. Against the customary 0.01, it gives a tenth of the growth or less
/// in about the same time.
const THRESHOLD: f64 = 0.3;
/// What a rotation leaves of a row's entry is taken for zero below this share of the row's norm.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Pivots between two updates of the fully summed columns.
const PANEL: usize = 32;
/// Columns that are updated together, at most and at least.
const BAND: (usize, usize) = (192, 32);
/// Below this many multiply-adds, one thread makes an update.
const PARALLEL_FROM: usize = 500_000;

/// A column of D.
#[derive(Clone, Copy)]
struct Pivot {
    diagonal: f64,
    /// The other column of its 2 × 2 block and the entry between them, or itself and zero.
    partner: usize,
    coupling: f64,
}

/// A dense symmetric matrix whose first rows are fully summed, and so may be eliminated.
#[derive(Default)]
pub(super) struct Front {
    /// Which row of the sparse matrix each one is.
    pub(super) rows: Vec<u32>,
    pub(super) summed: usize,
    /// The lower triangle, by columns of full height. Eliminated columns hold L and D as
    /// [`crate::kernels::triangular`] reads them.
    values: Vec<f64>,
    pivots: Vec<Pivot>,
    /// The pivots that the fully summed columns have been updated with.
    applied: usize,
    /// The current columns of a candidate and of its partner.
    trial: [Vec<f64>; 2],
}

impl Front {
    /// Makes it the zero matrix on `self.rows`.
    pub(super) fn clear(&mut self) -> Result<()> {
        let order = self.rows.len();
        if self.values.len() < order * order {
            self.values = Vec::new();
            self.values = untouched_zeros(order * order)?;
        }
        (0..order).for_each(|j| self.column_mut(j)[j..].fill(0.0));
        self.trial.iter_mut().for_each(|column| column.resize(order, 0.0));
        self.pivots.clear();
        self.applied = 0;
        Ok(())
    }

    /// Column `j` at full height. Only its entries from `j` on have a meaning.
    pub(super) fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows.len()..][..self.rows.len()]
    }

    pub(super) fn eliminated(&self) -> usize {
        self.pivots.len()
    }

    /// The eliminated columns.
    pub(super) fn factor(&self) -> &[f64] {
        &self.values[..self.eliminated() * self.rows.len()]
    }

    /// The lower triangle of the Schur complement, packed by columns.
    pub(super) fn schur_complement(&self) -> Result<Vec<f64>> {
        let (order, left) = (self.rows.len(), self.rows.len() - self.eliminated());
        let mut packed = try_vec(left * (left + 1) / 2)?;
        for j in self.eliminated()..order {
            packed.extend_from_slice(&self.values[j * order..][j..order]);
        }
        Ok(packed)
    }

    /// Replaces the fully summed unknowns x by Qᵀx, so that no more of them couple to the other
    /// rows than there are of those. Returns Q, which is that of a QR factorisation of the coupling.
    pub(super) fn decouple(&mut self) -> Result<Mat<f64>> {
        let (order, summed) = (self.rows.len(), self.summed);
        ensure_room(4 * size_of::<f64>() * order * summed)?;
        let columns = &mut self.values[..order * summed];
        let (mut block, mut coupling) =
            MatMut::from_column_major_slice_mut(columns, order, summed).split_at_row_mut(summed);
        let q = orthogonal_factor(coupling.as_ref().transpose().to_owned())?;
        let whole = Mat::from_fn(summed, summed, |i, j| block[(i.max(j), i.min(j))]);
        block.copy_from(multiply(q.transpose(), multiply(whole.as_ref(), q.as_ref()).as_ref()));
        let rotated = multiply(coupling.as_ref(), q.as_ref());
        for (i, row) in rotated.row_iter().enumerate() {
            let noise = ROUNDING * row.norm_l2();
            (0..summed)
                .for_each(|j| coupling[(i, j)] = if row[j].abs() <= noise { 0.0 } else { row[j] });
        }
        Ok(q)
    }

    /// Eliminates fully summed rows until none that is left gives a stable pivot. Returns early
    /// with a row whose column vanishes or has overflowed, since no later front could change that.
    pub(super) fn eliminate(&mut self) -> Result<Option<u32>> {
        let (mut candidate, mut failures) = (0, 0);
        while self.eliminated() + failures < self.summed {
            if self.try_pivot(candidate) {
                failures = 0;
            } else if self.largest(0, [candidate; 2]).is_normal() {
                failures += 1;
            } else {
                return Ok(Some(self.rows[candidate]));
            }
            candidate = if candidate + 1 < self.summed { candidate + 1 } else { 0 };
            candidate = candidate.max(self.eliminated());
            if self.eliminated() >= self.applied + PANEL {
                self.apply_panel()?;
            }
        }
        self.apply_panel()?;
        self.update(0..self.eliminated(), self.summed..self.rows.len())?;
        Ok(None)
    }

    /// Eliminates row `k`, or the fully summed row that it is most strongly coupled to, or both.
    fn try_pivot(&mut self, k: usize) -> bool {
        let next = self.eliminated();
        self.load(0, k);
        let a = self.trial[0][k];
        if a.is_normal() && a.abs() >= THRESHOLD * self.largest(0, [k, k]) {
            self.take_one(k);
            return true;
        }
        let (mut r, mut b) = (k, 0.0f64);
        for (i, &entry) in (next..).zip(&self.trial[0][next..self.summed]) {
            if i != k && entry.abs() > b.abs() {
                (r, b) = (i, entry);
            }
        }
        if !b.is_normal() {
            return false;
        }
        self.load(1, r);
        let (c, beside_r) = (self.trial[1][r], self.largest(1, [k, r]));
        if c.is_normal() && c.abs() >= THRESHOLD * beside_r.max(b.abs()) {
            self.trial.swap(0, 1);
            self.take_one(r);
            return true;
        }
        // The first condition keeps cancellation out of the determinant, and makes it negative:
        // each block has one eigenvalue of either sign.
        let (a, c, beside_k) = (a / b, c / b, self.largest(0, [k, r]));
        let most = (1.0 - a * c) * b.abs() / THRESHOLD;
        let stable = (a * c).abs() <= 0.5
            && c.abs() * beside_k + beside_r <= most
            && a.abs() * beside_r + beside_k <= most;
        if stable {
            self.take_two(k, r);
        }
        stable
    }

    /// Sets a trial column to column `k` of the Schur complement.
    fn load(&mut self, slot: usize, k: usize) {
        let Self { values, pivots, trial, applied, .. } = self;
        let (order, next, column) = (self.rows.len(), pivots.len(), &mut trial[slot][..]);
        (next..k).for_each(|i| column[i] = values[i * order + k]);
        column[k..].copy_from_slice(&values[k * order..][k..order]);
        let column = &mut column[next..];
        vectorized!(_simd => for (j, pivot) in pivots.iter().enumerate().skip(*applied) {
            let weight = values[j * order + k] * pivot.diagonal
                + values[pivot.partner * order + k] * pivot.coupling;
            if weight != 0.0 {
                for (entry, l) in column.iter_mut().zip(&values[j * order..][next..order]) {
                    *entry -= weight * l;
                }
            }
        });
    }

    /// The largest size in a trial column, outside the rows `skipped`.
    fn largest(&self, slot: usize, skipped: [usize; 2]) -> f64 {
        let (low, high) = (skipped[0].min(skipped[1]), skipped[0].max(skipped[1]));
        let parts = [self.eliminated()..low, high.min(low + 1)..high, high + 1..self.rows.len()];
        // Sizes order as their bits do, and a maximum of integers vectorises.
        let mut bits = 0;
        vectorized!(_simd => for part in parts {
            for entry in &self.trial[slot][part] {
                bits = bits.max(entry.abs().to_bits() as i64);
            }
        });
        f64::from_bits(bits as u64)
    }

    /// Exchanges rows and columns `low` and `high`, neither of which is eliminated.
    fn exchange(&mut self, low: usize, high: usize) {
        if low == high {
            return;
        }
        let (order, values) = (self.rows.len(), &mut self.values);
        (0..low).for_each(|j| values.swap(j * order + low, j * order + high));
        values.swap(low * order + low, high * order + high);
        (low + 1..high).for_each(|i| values.swap(low * order + i, i * order + high));
        (high + 1..order).for_each(|i| values.swap(low * order + i, high * order + i));
        self.trial.iter_mut().for_each(|column| column.swap(low, high));
        self.rows.swap(low, high);
    }

    /// Eliminates row `k`, whose column is the first trial.
    fn take_one(&mut self, k: usize) {
        let (order, j) = (self.rows.len(), self.eliminated());
        self.exchange(j, k);
        let (column, diagonal) = (&mut self.values[j * order..][..order], self.trial[0][j]);
        let inverse = diagonal.recip();
        for (l, entry) in column[j + 1..].iter_mut().zip(&self.trial[0][j + 1..]) {
            *l = entry * inverse;
        }
        self.record(Pivot { diagonal, partner: j, coupling: 0.0 });
    }

    /// Eliminates rows `k` and `r`, whose columns are the two trials.
    fn take_two(&mut self, k: usize, r: usize) {
        let (order, j) = (self.rows.len(), self.eliminated());
        self.exchange(j, k);
        self.exchange(j + 1, if r == j { k } else { r });
        let [first, second] = &self.trial;
        let (a, b, c) = (first[j], first[j + 1], second[j + 1]);
        let [p, q, s] = block_inverse(a, b, c);
        let (left, right) = self.values[j * order..][..2 * order].split_at_mut(order);
        left[j + 1] = 0.0;
        let columns = left[j + 2..].iter_mut().zip(&mut right[j + 2..]);
        for ((left, right), (x, y)) in columns.zip(first[j + 2..].iter().zip(&second[j + 2..])) {
            (*left, *right) = (p * x + q * y, q * x + s * y);
        }
        self.record(Pivot { diagonal: a, partner: j + 1, coupling: b });
        self.record(Pivot { diagonal: c, partner: j, coupling: b });
    }

    /// Appends a column to D, on and just above the diagonal.
    fn record(&mut self, pivot: Pivot) {
        let j = self.eliminated();
        let column = self.column_mut(j);
        column[j] = pivot.diagonal;
        if j > 0 {
            column[j - 1] = if pivot.partner < j { pivot.coupling } else { 0.0 };
        }
        self.pivots.push(pivot);
    }

    fn apply_panel(&mut self) -> Result<()> {
        let panel = std::mem::replace(&mut self.applied, self.pivots.len())..self.eliminated();
        self.update(panel, self.eliminated()..self.summed)
    }

    /// Subtracts from `columns` the part of L·D·Lᵀ that comes from the pivots `from`.
    fn update(&mut self, from: Range<usize>, columns: Range<usize>) -> Result<()> {
        if from.is_empty() || columns.is_empty() {
            return Ok(());
        }
        let (order, pivots) = (self.rows.len(), &self.pivots[from.clone()]);
        let (done, rest) = self.values[..columns.end * order].split_at_mut(columns.start * order);
        let done = &*done;
        let l = MatRef::from_column_major_slice(done, order, columns.start)
            .subcols(from.start, from.len());
        let update_band = |(first, band): (usize, &mut [f64])| {
            let width = band.len() / order;
            let mut scaled = try_vec(width * pivots.len())?;
            for (j, pivot) in from.clone().zip(pivots) {
                let [own, other] = [j, pivot.partner].map(|j| &done[j * order + first..][..width]);
                let entries = own.iter().zip(other);
                scaled.extend(entries.map(|(x, y)| x * pivot.diagonal + y * pivot.coupling));
            }
            let right = MatRef::from_column_major_slice(&scaled, width, pivots.len()).transpose();
            let band = MatMut::from_column_major_slice_mut(band, order, width);
            subtract_product(band.get_mut(first.., ..), l.get(first.., ..), right);
            Ok(())
        };
        let work = from.len() * columns.len() * (order - columns.start);
        let shares = if work < PARALLEL_FROM { 1 } else { 4 * threads::width() - 3 };
        let width = columns.len().div_ceil(shares).clamp(BAND.1, BAND.0);
        let mut bands = columns.step_by(width).zip(rest.chunks_mut(width * order));
        match shares {
            1 => bands.try_for_each(update_band),
            _ => threads::map(bands.collect(), update_band).into_iter().collect(),
        }
    }
}

/// The square Q of a tall matrix's QR factorisation.
fn orthogonal_factor(mut tall: Mat<f64>) -> Result<Mat<f64>> {
    let (rows, cols, par, params) = (tall.nrows(), tall.ncols(), Par::Seq, Default::default());
    let block = qr::recommended_block_size::<f64>(rows, cols);
    let (mut coefficients, mut q) = (Mat::zeros(block, cols), Mat::identity(rows, rows));
    let applying =
        householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>;
    let need = qr::qr_in_place_scratch::<f64>(rows, cols, block, par, params);
    let mut memory = workspace(need.or(applying(rows, block, rows)))?;
    let stack = MemStack::new(&mut memory);
    qr::qr_in_place(tall.as_mut(), coefficients.as_mut(), par, stack, params);
    householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
        tall.as_ref(),
        coefficients.as_ref(),
        Conj::No,
        q.as_mut(),
        par,
        stack,
    );
    Ok(q)
}

/// `band −= left·right`, on and below the diagonal.
fn subtract_product(band: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    // A narrow band is not worth two products; what lands above the diagonal is never read.
    let split = if band.ncols() <= BAND.1 { 0 } else { band.ncols() };
    let ((top, bottom), (upper, lower)) = (band.split_at_row_mut(split), left.split_at_row(split));
    if split > 0 {
        let (half, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(top, half, Accum::Add, upper, full, right, full, -1.0, Par::Seq);
    }
    matmul(bottom, Accum::Add, lower, right, -1.0, Par::Seq);
}
