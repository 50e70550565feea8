//! Small pencils by their entries, their spectra by a dense solver, and a judge of any solution.

use hier_eig::nalgebra::{Complex, DMatrix, DVector};
use hier_eig::{Matrix, Solution, Storage};

pub type C = Complex<f64>;

/// Entries in any order; duplicates add up.
#[derive(Clone)]
pub struct Entries {
    pub n: usize,
    pub list: Vec<(usize, usize, C)>,
}

impl Entries {
    pub fn real(n: usize, list: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self { n, list: list.into_iter().map(|(i, j, value)| (i, j, value.into())).collect() }
            .summed()
    }

    pub fn identity(n: usize) -> Self {
        Self::real(n, (0..n).map(|i| (i, i, 1.0)))
    }

    pub fn summed(mut self) -> Self {
        self.list.sort_by_key(|entry| (entry.0, entry.1));
        let runs = self.list.chunk_by(|x, y| (x.0, x.1) == (y.0, y.1));
        self.list =
            runs.map(|run| (run[0].0, run[0].1, run.iter().map(|entry| entry.2).sum())).collect();
        self
    }

    pub fn map(
        &self,
        n: usize,
        entry: impl Fn(usize, usize, C) -> Option<(usize, usize, C)>,
    ) -> Self {
        Self { n, list: self.list.iter().filter_map(|&(i, j, value)| entry(i, j, value)).collect() }
            .summed()
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { n: self.n.max(other.n), list: [&self.list[..], &other.list].concat() }.summed()
    }

    pub fn is_complex(&self) -> bool {
        self.list.iter().any(|entry| entry.2.im != 0.0)
    }

    pub fn dense(&self) -> DMatrix<C> {
        let mut dense = DMatrix::zeros(self.n, self.n);
        self.list.iter().for_each(|&(i, j, value)| dense[(i, j)] += value);
        dense
    }

    pub fn times(&self, x: &[C]) -> DVector<C> {
        let mut y = DVector::zeros(self.n);
        self.list.iter().for_each(|&(i, j, value)| y[i] += value * x[j]);
        y
    }

    pub fn norm(&self) -> f64 {
        let rows = self.list.chunk_by(|x, y| x.0 == y.0);
        rows.map(|row| row.iter().map(|entry| entry.2.norm()).sum()).fold(0.0, f64::max)
    }

    /// Row starts, columns and values of some rows.
    pub fn csr(&self, rows: std::ops::Range<usize>) -> (Vec<i64>, Vec<i64>, Vec<C>) {
        let start = |i: usize| self.list.partition_point(|entry| entry.0 < i);
        let own = &self.list[start(rows.start)..start(rows.end)];
        let starts = (rows.start..=rows.end).map(|i| (start(i) - start(rows.start)) as i64);
        (
            starts.collect(),
            own.iter().map(|e| e.1 as i64).collect(),
            own.iter().map(|e| e.2).collect(),
        )
    }

    pub fn matrix(&self) -> Matrix {
        let (starts, columns, values) = self.csr(0..self.n);
        if self.is_complex() {
            return Matrix::from_complex_csr(&starts, &columns, &values, 0, Storage::Full).unwrap();
        }
        let values: Vec<f64> = values.iter().map(|value| value.re).collect();
        Matrix::from_csr(&starts, &columns, &values, 0, Storage::Full).unwrap()
    }
}

/// The eigenvalues of a pencil whose M is definite, ascending.
pub fn spectrum(mut a: DMatrix<C>, mass: Option<DMatrix<C>>) -> Vec<f64> {
    if let Some(mass) = mass {
        let root = mass.cholesky().unwrap().unpack();
        a = root
            .solve_lower_triangular(&root.solve_lower_triangular(&a).unwrap().adjoint())
            .unwrap();
    }
    let real = a.iter().all(|entry| entry.im == 0.0);
    let values = if real {
        a.map(|entry| entry.re).symmetric_eigenvalues()
    } else {
        a.symmetric_eigenvalues()
    };
    let mut values: Vec<f64> = values.iter().copied().collect();
    values.sort_by(f64::total_cmp);
    values
}

#[derive(Clone, Copy, Debug)]
pub enum Ask {
    Smallest(usize),
    Largest(usize),
    Nearest(usize, f64),
    Between(f64, f64),
    Buckling(usize),
}

/// A problem, and all of its finite eigenvalues, which are known to within `slack`.
#[derive(Clone)]
pub struct Task {
    pub name: String,
    pub a: Entries,
    pub mass: Option<Entries>,
    pub ask: Ask,
    pub all: Vec<f64>,
    pub slack: f64,
}

impl Task {
    pub fn is_complex(&self) -> bool {
        self.a.is_complex() || self.mass.as_ref().is_some_and(Entries::is_complex)
    }

    /// The right eigenvalues. Of two that are equally near a target, it takes the one in `found`.
    fn right(&self, found: &[f64]) -> Vec<f64> {
        let all = &self.all;
        match self.ask {
            Ask::Smallest(k) => all[..k].to_vec(),
            Ask::Largest(k) => all[all.len() - k..].to_vec(),
            Ask::Buckling(k) => all.iter().copied().filter(|&value| value > 0.0).take(k).collect(),
            Ask::Between(low, high) => {
                all.iter().copied().filter(|value| (low..high).contains(value)).collect()
            }
            Ask::Nearest(k, target) => {
                let reach = |run: &[f64]| (run[0] - target).abs().max((run[k - 1] - target).abs());
                let least = all.windows(k).map(reach).fold(f64::INFINITY, f64::min);
                let tie = least + 1e-7 * (least + target.abs()) + 2.0 * self.slack;
                let distance =
                    |run: &[f64]| run.iter().zip(found).map(|(x, y)| (x - y).abs()).sum::<f64>();
                let runs = all.windows(k).filter(|run| reach(run) <= tie);
                runs.min_by(|x, y| distance(x).total_cmp(&distance(y))).unwrap().to_vec()
            }
        }
    }

    /// What is wrong with a solution that was reported as a success, if anything.
    pub fn fault(&self, solution: &Solution) -> Option<String> {
        let (values, bounds) = (&solution.eigenvalues, &solution.error_bounds);
        let right = self.right(values);
        if values.len() != right.len() || bounds.len() != right.len() || !values.is_sorted() {
            return Some(format!("{values:?} in place of {right:?}"));
        }
        for (j, (value, right)) in values.iter().zip(right).enumerate() {
            let (error, bound) = ((value - right).abs(), bounds[j]);
            if error > 4e-8 * right.abs() + 100.0 * self.slack {
                return Some(format!("eigenvalue {j} is {value:e}, not {right:e}"));
            }
            if !(error <= bound + self.slack && bound <= 1e-5 * right.abs() + 1e5 * self.slack) {
                return Some(format!(
                    "eigenvalue {j}, {right:e}, is off by {error:e} and has the bound {bound:e}"
                ));
            }
        }
        self.vector_fault(solution)
    }

    fn vector_fault(&self, solution: &Solution) -> Option<String> {
        let vectors = solution
            .complex_eigenvectors
            .clone()
            .unwrap_or_else(|| solution.eigenvectors.map(C::from));
        let mass = self.mass.clone().unwrap_or_else(|| Entries::identity(self.a.n));
        let (a_norm, mass_norm, buckling) =
            (self.a.norm(), mass.norm(), matches!(self.ask, Ask::Buckling(_)));
        for (j, (x, &value)) in vectors.column_iter().zip(&solution.eigenvalues).enumerate() {
            let (image, weighted) = (self.a.times(x.as_slice()), mass.times(x.as_slice()));
            let residual = (&image - &weighted * C::from(value)).norm();
            let floor = 100.0 * f64::EPSILON * (a_norm + value.abs() * mass_norm) * x.norm();
            if residual > floor.max(1e-8 * value.abs() * weighted.norm()) || residual.is_nan() {
                return Some(format!("residual {j} is {residual:e}"));
            }
            let pivot = x
                .iter()
                .fold(C::default(), |most, &z| if z.norm() > most.norm() { z } else { most });
            if !(pivot.re > 0.0 && pivot.im == 0.0) {
                return Some(format!("the largest entry of vector {j} is {pivot}"));
            }
            for (i, other) in vectors.column_iter().enumerate().take(j + 1) {
                let error = (other.dotc(if buckling { &image } else { &weighted })
                    - f64::from(i == j))
                .norm();
                if error > 1e-10 {
                    return Some(format!("vectors {i} and {j} are off by {error:e}"));
                }
            }
        }
        (vectors.ncols() != solution.eigenvalues.len()).then(|| "vectors are missing".into())
    }
}
