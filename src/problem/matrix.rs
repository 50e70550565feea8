//! The caller's matrix, checked and made symmetric.

use std::fmt::Display;

use nalgebra::Complex;
use sprs::{CsMatViewI, SpIndex};

use super::complex::{complex_entries, real_form};
use crate::api::error::{Error, Result};
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::{Csr, CsrBuilder};
use crate::kernels::float_environment::isolated;

/// Mirrored entries may differ by this much of their scale: assembly in another order, or
/// printing with 15 digits, does that.
const ROUNDING_ASYMMETRY: f64 = 256.0 * f64::EPSILON;
/// In a matrix that was formed in single precision they differ by a few of its rounding errors.
const SINGLE_ASYMMETRY: f64 = 8.0 * f32::EPSILON as f64;

/// Which entries of a symmetric matrix the arrays hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// Both triangles.
    #[default]
    Full,
    /// The entries whose column is at most their row.
    Lower,
    /// The entries whose column is at least their row.
    Upper,
}

/// A sparse matrix with finite entries, real symmetric or complex Hermitian.
///
/// Unsorted columns, duplicates (which are summed), explicit zeros and empty rows are ordinary
/// input. Mirrored entries that differ by rounding are replaced by their mean.
#[derive(Clone, Debug)]
pub struct Matrix(pub(crate) Csr, Traits);

#[derive(Clone, Copy, Debug, Default)]
struct Traits {
    /// Whether the entries are the real form of a complex matrix.
    complex: bool,
    asymmetry: f64,
}

impl Matrix {
    /// From entries that are exactly symmetric, and may be the real form of a `complex` matrix.
    pub(crate) fn new(entries: Csr, complex: bool) -> Self {
        Self(entries, Traits { complex, asymmetry: 0.0 })
    }

    /// Copies compressed sparse rows. `row_starts` has one item more than the matrix has rows,
    /// and `base`, 0 or 1, is the first index in it and in `columns`. Messages count from `base`.
    pub fn from_csr<P, I>(
        row_starts: &[P],
        columns: &[I],
        values: &[f64],
        base: usize,
        storage: Storage,
    ) -> Result<Self>
    where
        P: Copy + Display + TryInto<usize>,
        I: Copy + Display + TryInto<usize>,
    {
        let n = order(row_starts)?;
        isolated(|| {
            let given = read_rows(row_starts, columns, values, base, storage, 0, n)?;
            let (full, asymmetry) = averaged(given, storage, |i| i + base)?;
            Ok(Self(full, Traits { complex: false, asymmetry }))
        })
    }

    /// [`Self::from_csr`] for a Hermitian matrix. One triangle stands for its conjugate too.
    pub fn from_complex_csr<P, I>(
        row_starts: &[P],
        columns: &[I],
        values: &[Complex<f64>],
        base: usize,
        storage: Storage,
    ) -> Result<Self>
    where
        P: Copy + Display + TryInto<usize>,
        I: Copy + Display + TryInto<usize>,
    {
        let n = order(row_starts)?;
        if 2 * n > i32::MAX as usize {
            return malformed(format!("it has {n} rows; a complex one may have {}", i32::MAX / 2));
        }
        isolated(|| {
            let form = read_complex_rows(row_starts, columns, values, base, storage, 0, n)?;
            let (full, asymmetry) =
                averaged(form, storage, |i| i / 2 + base).map_err(not_hermitian)?;
            Ok(Self(full, Traits { complex: true, asymmetry }))
        })
    }

    /// Copies a sprs matrix, in row or column storage, that holds both triangles.
    pub fn from_sprs<I, P>(matrix: CsMatViewI<'_, f64, I, P>) -> Result<Self>
    where
        I: SpIndex + Display + TryInto<usize>,
        P: SpIndex + Display + TryInto<usize>,
    {
        let (rows, cols) = matrix.shape();
        if rows != cols {
            return malformed(format!("it is {rows} × {cols}, not square"));
        }
        Self::from_csr(&matrix.proper_indptr(), matrix.indices(), matrix.data(), 0, Storage::Full)
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.0.rows() >> usize::from(self.1.complex)
    }

    /// The number of stored entries, counting both triangles.
    pub fn nnz(&self) -> usize {
        if self.1.complex { complex_entries(&self.0) } else { self.0.nnz() }
    }

    /// Whether it came from [`Self::from_complex_csr`].
    pub fn is_complex(&self) -> bool {
        self.1.complex
    }

    /// Zero, unless mirrored entries differed as those of a matrix formed in single precision do.
    /// Then it is their largest relative difference, at most about 1e-6. They were averaged.
    pub fn asymmetry(&self) -> f64 {
        self.1.asymmetry
    }

    /// Both triangles as a sprs matrix, without a copy. A complex S + iT gives its real form
    /// [S −T; T S], with real and imaginary parts interleaved.
    pub fn as_sprs(&self) -> CsMatViewI<'_, f64, u32, usize> {
        self.0.view()
    }
}

/// Checks and copies the rows from `first` on of a matrix of order `n`.
pub(crate) fn read_rows<P, I>(
    row_starts: &[P],
    columns: &[I],
    values: &[f64],
    base: usize,
    storage: Storage,
    first: usize,
    n: usize,
) -> Result<Csr>
where
    P: Copy + Display + TryInto<usize>,
    I: Copy + Display + TryInto<usize>,
{
    let starts = checked_starts(row_starts, base, columns.len(), values.len())?;
    let mut builder = CsrBuilder::new(starts.len() - 1, n, starts[starts.len() - 1])?;
    let mut entries = Vec::new();
    for (i, span) in (first..).zip(starts.windows(2)) {
        for at in span[0]..span[1] {
            let (row, column, value) = (i + base, columns[at], values[at]);
            let j = checked_column(row, column, base, n)?;
            if (storage == Storage::Lower && j > i) || (storage == Storage::Upper && j < i) {
                let side = if j > i { "lower" } else { "upper" };
                return malformed(format!(
                    "entry ({row}, {column}) is outside the {side} triangle that was declared"
                ));
            }
            if !value.is_finite() {
                return Err(Error::NotFinite(format!("entry ({row}, {column}) is {value}")));
            }
            if value != 0.0 {
                entries.push((j as u32, value));
            }
        }
        builder.push_row(&mut entries);
    }
    Ok(builder.finish())
}

/// The same for complex entries. It gives their real form.
pub(crate) fn read_complex_rows<P, I>(
    row_starts: &[P],
    columns: &[I],
    values: &[Complex<f64>],
    base: usize,
    storage: Storage,
    first: usize,
    n: usize,
) -> Result<Csr>
where
    P: Copy + Display + TryInto<usize>,
    I: Copy + Display + TryInto<usize>,
{
    let read = |part: fn(&Complex<f64>) -> f64| {
        let mut parts = try_vec(values.len())?;
        parts.extend(values.iter().map(part));
        read_rows(row_starts, columns, &parts, base, storage, first, n)
    };
    let (re, im) = (read(|value| value.re)?, read(|value| value.im)?);
    let size = |i: usize| re.absolute_row_sum(i) + im.absolute_row_sum(i);
    let diagonal = |i: usize| im.get(i, first + i);
    if let Some(i) = (0..re.rows()).find(|&i| diagonal(i).abs() > SINGLE_ASYMMETRY * size(i)) {
        let (row, part) = (first + i + base, diagonal(i));
        return Err(Error::NotSymmetric(format!(
            "entry ({row}, {row}) has the imaginary part {part:e}; a Hermitian diagonal is real"
        )));
    }
    let im = Csr::from_rows(re.rows(), n, im.nnz(), |i, row| {
        row.extend(im.entries(i).filter(|entry| entry.0 != first + i).map(|(j, v)| (j as u32, v)));
    })?;
    real_form(&re, Some(&im))
}

/// Words the asymmetry of a real form for the complex matrix.
pub(crate) fn not_hermitian(error: Error) -> Error {
    match error {
        Error::NotSymmetric(cause) => Error::NotSymmetric(format!(
            "it must equal its conjugate transpose, and in one part of the two, {cause}"
        )),
        other => other,
    }
}

/// Both triangles, exactly symmetric, and the [`Matrix::asymmetry`] that was averaged out. `name`
/// gives the caller's number for a row.
pub(crate) fn averaged(
    given: Csr,
    storage: Storage,
    name: impl Fn(usize) -> usize,
) -> Result<(Csr, f64)> {
    let (full, asymmetry) = match storage {
        Storage::Full => symmetrised(given, &name)?,
        _ => (mirrored(&given)?, 0.0),
    };
    match (0..full.rows()).find(|&i| !full.absolute_row_sum(i).is_finite()) {
        Some(i) => {
            Err(Error::NotFinite(format!("the entries of row {} overflow when summed", name(i))))
        }
        None => Ok((full, asymmetry)),
    }
}

/// The places that the index arrays name, and their mirror images. The values mean nothing.
pub(crate) fn structure<P, I>(row_starts: &[P], columns: &[I], base: usize) -> Result<Csr>
where
    P: Copy + Display + TryInto<usize>,
    I: Copy + Display + TryInto<usize>,
{
    let n = order(row_starts)?;
    let starts = checked_starts(row_starts, base, columns.len(), columns.len())?;
    let (mut builder, mut entries) = (CsrBuilder::new(n, n, starts[n])?, Vec::new());
    for i in 0..n {
        for &column in &columns[starts[i]..starts[i + 1]] {
            entries.push((checked_column(i + base, column, base, n)? as u32, 1.0));
        }
        builder.push_row(&mut entries);
    }
    mirrored(&builder.finish())
}

fn checked_column<I>(row: usize, column: I, base: usize, n: usize) -> Result<usize>
where
    I: Copy + Display + TryInto<usize>,
{
    let last = n - 1 + base;
    match offset(column, base).filter(|&j| j < n) {
        Some(j) => Ok(j),
        None => malformed(format!("row {row} has column index {column}, outside {base} to {last}")),
    }
}

fn malformed<T>(message: String) -> Result<T> {
    Err(Error::MalformedMatrix(message))
}

fn offset(index: impl TryInto<usize>, base: usize) -> Option<usize> {
    index.try_into().ok()?.checked_sub(base)
}

fn order<P>(row_starts: &[P]) -> Result<usize> {
    match row_starts.len().saturating_sub(1) {
        n if (1..=i32::MAX as usize).contains(&n) => Ok(n),
        n => malformed(format!("it has {n} rows; it must have from 1 to {}", i32::MAX)),
    }
}

/// The row starts counted from 0, once they are known to stay inside the other arrays.
fn checked_starts<P: Copy + Display + TryInto<usize>>(
    row_starts: &[P],
    base: usize,
    columns: usize,
    values: usize,
) -> Result<Vec<usize>> {
    if base > 1 {
        return Err(Error::InvalidArgument(format!("the index base is {base}; it must be 0 or 1")));
    }
    let n = row_starts.len() - 1;
    if offset(row_starts[0], base) != Some(0) {
        return malformed(format!(
            "the first row start is {}, but the index base is {base}",
            row_starts[0]
        ));
    }
    let mut starts = try_vec(n + 1)?;
    starts.push(0);
    for (i, pair) in row_starts.windows(2).enumerate() {
        match offset(pair[1], base) {
            Some(end) if end >= starts[i] => starts.push(end),
            _ => {
                let (row, start, end) = (i + base, pair[0], pair[1]);
                return malformed(format!(
                    "the row starts fall from {start} to {end} at row {row}"
                ));
            }
        }
    }
    if starts[n] > columns.min(values) {
        return malformed(format!(
            "the row starts announce {} entries, but there are {columns} columns and {values} values",
            starts[n]
        ));
    }
    Ok(starts)
}

pub(crate) fn mirrored(triangle: &Csr) -> Result<Csr> {
    let (n, other) = (triangle.rows(), triangle.transpose()?);
    Csr::from_rows(n, n, 2 * triangle.nnz(), |i, row| {
        let entries = triangle.entries(i).chain(other.entries(i).filter(|&(j, _)| j != i));
        row.extend(entries.map(|(j, value)| (j as u32, value)));
    })
}

fn symmetrised(given: Csr, name: impl Fn(usize) -> usize) -> Result<(Csr, f64)> {
    let (n, other) = (given.rows(), given.transpose()?);
    if given == other {
        return Ok((given, 0.0));
    }
    let root: Vec<f64> = given.diagonal().iter().map(|value| value.abs().sqrt()).collect();
    // Single precision is judged by the couplings alone: beside a large diagonal, it would excuse
    // real asymmetry.
    let coupling = |i: usize| {
        let others = given.entries(i).filter(|entry| entry.0 != i);
        others.fold(0.0, |most: f64, entry| most.max(entry.1.abs())).sqrt()
    };
    let (couplings, mut asymmetry): (Vec<f64>, f64) = ((0..n).map(coupling).collect(), 0.0);
    for i in 0..n {
        for (j, value) in given.entries(i) {
            let mirror = other.get(i, j);
            let difference = (value - mirror).abs();
            if difference <= ROUNDING_ASYMMETRY * value.abs().max(root[i] * root[j]) {
                continue;
            }
            asymmetry = asymmetry.max(difference / value.abs().max(couplings[i] * couplings[j]));
            if asymmetry > SINGLE_ASYMMETRY {
                let (i, j) = (name(i), name(j));
                return Err(Error::NotSymmetric(format!(
                    "entry ({i}, {j}) is {value:e} but entry ({j}, {i}) is {mirror:e}"
                )));
            }
        }
    }
    let mean = Csr::from_rows(n, n, given.nnz(), |i, row| {
        row.extend(
            given.entries(i).chain(other.entries(i)).map(|(j, value)| (j as u32, 0.5 * value)),
        );
    })?;
    Ok((mean, asymmetry))
}
