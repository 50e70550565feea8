//! The caller's own energy elements.

use nalgebra::{DMatrix, DMatrixView};

use crate::api::error::{Error, Result};
use crate::kernels::buffer::{out_of_memory, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::float_environment::isolated;

/// Relative to an element's largest entry, anything below this is the rounding of its assembly.
const ROUNDING: f64 = 1e-10;

/// Small symmetric positive semidefinite matrices that sum to A, such as the element stiffness
/// matrices of a finite element code.
#[derive(Clone, Debug, Default)]
pub struct Elements {
    /// Where each element ends in `rows` and in `values`.
    ends: Vec<(usize, usize)>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// The dimension of each one's null space.
    nullities: Vec<u32>,
}

impl Elements {
    /// No elements yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an element on these distinct rows of A, counted from 0. `matrix` holds its
    /// `rows.len()`² entries. An element that is refused leaves the others as they were.
    pub fn push(&mut self, rows: &[usize], matrix: &[f64]) -> Result<()> {
        isolated(|| self.check_and_push(rows, matrix))
    }

    fn check_and_push(&mut self, rows: &[usize], matrix: &[f64]) -> Result<()> {
        let (number, m) = (self.ends.len(), rows.len());
        let refuse = |fault: String| {
            Err(Error::InvalidArgument(format!("element {number}, counting from 0, {fault}")))
        };
        if m == 0 || m.checked_mul(m) != Some(matrix.len()) {
            return refuse(format!("has {m} rows but {} entries", matrix.len()));
        }
        if let Some(row) = rows.iter().find(|&&row| row > i32::MAX as usize) {
            return refuse(format!("names row {row}, which no matrix has"));
        }
        if let Some(at) = (0..m).find(|&at| rows[..at].contains(&rows[at])) {
            return refuse(format!("names row {} twice", rows[at]));
        }
        if let Some(value) = matrix.iter().find(|value| !value.is_finite()) {
            return Err(Error::NotFinite(format!("an entry of element {number} is {value}")));
        }
        let given = DMatrixView::from_slice(matrix, m, m);
        let unit: DMatrix<f64> = given / given.amax().max(f64::MIN_POSITIVE);
        if (&unit - unit.transpose()).amax() > ROUNDING {
            return refuse("is not symmetric".into());
        }
        let spectrum = unit.symmetric_eigenvalues();
        if spectrum.min() < -ROUNDING {
            return refuse("is not positive semidefinite".into());
        }
        self.values.try_reserve(m * m).map_err(|_| out_of_memory(16 * self.values.len()))?;
        self.rows.extend(rows.iter().map(|&row| row as u32));
        self.values.extend(matrix);
        self.ends.push((self.rows.len(), self.values.len()));
        self.nullities.push(spectrum.iter().filter(|&&value| value < ROUNDING).count() as u32);
        Ok(())
    }

    /// Adds the elements of `other`, or none if there is no memory for all.
    pub(crate) fn append(&mut self, other: Self) -> Result<()> {
        let (rows, values) = (self.rows.len(), self.values.len());
        self.values.try_reserve(other.values.len()).map_err(|_| out_of_memory(16 * values))?;
        self.ends.extend(other.ends.iter().map(|end| (rows + end.0, values + end.1)));
        self.rows.extend(other.rows);
        self.values.extend(other.values);
        self.nullities.extend(other.nullities);
        Ok(())
    }

    fn get(&self, element: usize) -> (&[u32], &[f64]) {
        let (start, end) =
            (element.checked_sub(1).map_or((0, 0), |e| self.ends[e]), self.ends[element]);
        (&self.rows[start.0..end.0], &self.values[start.1..end.1])
    }

    /// The zero modes of a typical element that has any: 1 for diffusion, 6 for solids.
    pub(crate) fn typical_nullity(&self) -> usize {
        let mut some: Vec<u32> =
            self.nullities.iter().copied().filter(|&count| count > 0).collect();
        some.sort_unstable();
        // Elements at a boundary have lost modes with their rows, so the upper end is the guide.
        some.get(some.len() * 3 / 4).map_or(1, |&count| count as usize)
    }

    /// For each of `n` rows, the elements that touch it, with the row's place in each as value.
    fn incidence(&self, n: usize) -> Result<Csr> {
        if let Some(row) = self.rows.iter().find(|&&row| row as usize >= n) {
            return Err(Error::InvalidArgument(format!(
                "an element names row {row}, but the matrix has rows 0 to {}",
                n - 1
            )));
        }
        let places = |e: usize, row: &mut Vec<(u32, f64)>| {
            row.extend(self.get(e).0.iter().zip(0u32..).map(|(&i, at)| (i, f64::from(at))));
        };
        Csr::from_rows(self.ends.len(), n, self.rows.len(), places)?.transpose()
    }

    /// Fails unless the elements sum to `a`.
    pub(crate) fn check_sum(&self, a: &Csr) -> Result<()> {
        let (n, incidence) = (a.rows(), self.incidence(a.rows())?);
        let sum = Csr::from_rows(n, n, a.nnz(), |i, row| {
            for (e, at) in incidence.entries(i) {
                let (rows, values) = self.get(e);
                row.extend(
                    rows.iter().copied().zip(values[at as usize * rows.len()..].iter().copied()),
                );
            }
        })?;
        let difference = sum.add_scaled(-1.0, a)?;
        for i in 0..n {
            let allowed = ROUNDING * a.absolute_row_sum(i);
            if let Some((j, _)) = difference.entries(i).find(|entry| entry.1.abs() > allowed) {
                return Err(Error::InvalidArgument(format!(
                    "the elements sum to {:e} at ({i}, {j}), counting from 0, where A has {:e}",
                    sum.get(i, j),
                    a.get(i, j)
                )));
            }
        }
        Ok(())
    }
}

/// The elements of level 0, in its order and scale.
pub(crate) struct Placed {
    elements: Elements,
    incidence: Csr,
}

impl Placed {
    /// Row `i` of the caller becomes `position[i]`, and is scaled there by `scale`.
    pub(crate) fn new(given: &Elements, position: &[u32], scale: &[f64]) -> Result<Self> {
        let (mut rows, mut values) = (try_vec(given.rows.len())?, try_vec(given.values.len())?);
        for e in 0..given.ends.len() {
            let (own, entries) = given.get(e);
            let start = rows.len();
            rows.extend(own.iter().map(|&row| position[row as usize]));
            let factor = |at: usize| scale[rows[start + at] as usize];
            let scaled = |(at, value)| factor(at / own.len()) * value * factor(at % own.len());
            values.extend(entries.iter().copied().enumerate().map(scaled));
        }
        let elements = Elements { ends: given.ends.clone(), rows, values, nullities: Vec::new() };
        Ok(Self { incidence: elements.incidence(position.len())?, elements })
    }

    /// The rows and entries of each element that touches one of `rows`.
    pub(crate) fn touching(&self, rows: &[u32]) -> impl Iterator<Item = (&[u32], &[f64])> {
        let mut found: Vec<u32> =
            rows.iter().flat_map(|&row| self.incidence.row(row as usize).0).copied().collect();
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|e| self.elements.get(e as usize))
    }
}
