//! Inputs on which eigensolvers are known to go wrong, each with its right answer, and a judge that
//! shares no code with the solver.

use std::f64::consts::PI;

use hier_eig::sprs::{CsMat, TriMat};

pub type Sparse = CsMat<f64>;

pub struct Case {
    pub name: String,
    pub a: Sparse,
    pub mass: Option<Sparse>,
    /// The smallest eigenvalues; as many are asked for.
    pub values: Vec<f64>,
    pub tolerance: f64,
    pub start: Option<Vec<f64>>,
}

pub fn assemble(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Sparse {
    let mut matrix = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, value)| matrix.add_triplet(i, j, value));
    matrix.to_csr()
}

pub fn laplacian(n: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Sparse {
    assemble(
        n,
        edges.into_iter().flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]),
    )
}

pub fn tridiagonal(n: usize, centre: impl Fn(usize) -> f64, side: f64) -> Sparse {
    let sides = (1..n).flat_map(|i| [(i, i - 1, side), (i - 1, i, side)]);
    assemble(n, (0..n).map(|i| (i, i, centre(i))).chain(sides))
}

pub fn multiply(matrix: &Sparse, x: &[f64], y: &mut [f64]) {
    for (row, y) in matrix.outer_iterator().zip(y) {
        *y = row.iter().map(|(j, value)| value * x[j]).sum();
    }
}

pub fn path_value(n: usize, j: usize) -> f64 {
    4.0 * (0.5 * PI * j as f64 / n as f64).sin().powi(2)
}

impl Case {
    pub fn new(name: &str, a: Sparse, k: usize, spectrum: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = spectrum.into_iter().collect();
        values.sort_by(f64::total_cmp);
        values.truncate(k);
        let name = format!("{name}, n = {}, k = {k}", a.rows());
        Self { name, a, mass: None, values, tolerance: 1e-8, start: None }
    }

    /// Panics unless the pairs meet the contract, with the right eigenvalues.
    pub fn judge(&self, values: &[f64], vectors: &[f64]) {
        let (name, n) = (&self.name, self.a.rows());
        assert_eq!((values.len(), vectors.len()), (self.values.len(), n * values.len()), "{name}");
        assert!(values.is_sorted(), "{name}: the eigenvalues do not ascend");
        let sum = |row: hier_eig::sprs::CsVecView<f64>| row.data().iter().map(|v| v.abs()).sum();
        let norm = |matrix: &Sparse| matrix.outer_iterator().map(sum).fold(0.0, f64::max);
        let (a_norm, mass_norm) = (norm(&self.a), self.mass.as_ref().map_or(1.0, norm));
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
        let length = |x: &[f64]| x.iter().fold(0.0, |sum: f64, &value| sum.hypot(value));
        for (j, (x, &value)) in vectors.chunks(n).zip(values).enumerate() {
            let (mut residual, mut weighted) = (vec![0.0; n], x.to_vec());
            multiply(&self.a, x, &mut residual);
            self.mass.iter().for_each(|mass| multiply(mass, x, &mut weighted));
            residual.iter_mut().zip(&weighted).for_each(|(r, w)| *r -= value * w);
            let floor = 100.0 * f64::EPSILON * (a_norm + value.abs() * mass_norm) * length(x);
            let allowed = floor.max(self.tolerance * value.abs() * length(&weighted));
            assert!(
                length(&residual) <= allowed,
                "{name}: residual {j} is {:e}",
                length(&residual)
            );
            let right = self.values[j];
            let close = (value - right).abs() <= 4.0 * allowed * length(x);
            assert!(close, "{name}: eigenvalue {j} is {value:e}, not {right:e}");
            for (i, other) in vectors.chunks(n).enumerate().take(j + 1) {
                let error = dot(other, &weighted) - f64::from(i == j);
                assert!(error.abs() <= 1e-10, "{name}: vectors {i} and {j} are off by {error:e}");
            }
        }
    }

    fn scaled(self, factor: f64) -> Self {
        let values = self.values.iter().map(|value| factor * value).collect();
        let (name, a) = (format!("{} times {factor:e}", self.name), self.a.map(|v| factor * v));
        Self { name, a, values, ..self }
    }
}

fn cycle(n: usize) -> Case {
    let a = laplacian(n, (0..n).map(|i| (i, (i + 1) % n, 0.5)));
    Case::new("cycle", a, 5, (0..n).map(|j| 0.5 * path_value(n, 2 * j)))
}

/// Disjoint paths, and after them isolated vertices.
pub fn paths(copies: usize, length: usize, isolated: usize, k: usize) -> Case {
    let n = copies * length;
    let a = laplacian(n + isolated, (1..n).filter(|i| i % length != 0).map(|i| (i - 1, i, 1.0)));
    let spectrum = (0..n).map(|i| path_value(length, i % length)).chain(vec![0.0; isolated]);
    Case::new(&format!("{copies} paths and {isolated} points"), a, k, spectrum)
}

fn diagonal(name: &str, n: usize, k: usize, entry: impl Fn(usize) -> f64) -> Case {
    Case::new(name, assemble(n, (0..n).map(|i| (i, i, entry(i)))), k, (0..n).map(entry))
}

pub fn grid(m: usize, k: usize) -> Case {
    let edges = (0..m).flat_map(|i| (1..m).map(move |j| (i, j)));
    let edges = edges
        .flat_map(|(i, j)| [(i * m + j - 1, i * m + j, 1.0), ((j - 1) * m + i, j * m + i, 1.0)]);
    let spectrum = (0..m * m).map(|i| path_value(m, i / m) + path_value(m, i % m));
    Case::new("grid", laplacian(m * m, edges), k, spectrum)
}

/// Linear finite elements on an interval.
pub fn string(n: usize, k: usize) -> Case {
    let h = 1.0 / (n + 1) as f64;
    let value = |j: usize| 6.0 / (h * h) * path_value(n + 1, j) / (6.0 - path_value(n + 1, j));
    let case = Case::new("string", tridiagonal(n, |_| 2.0 / h, -1.0 / h), k, (1..=n).map(value));
    Case { mass: Some(tridiagonal(n, |_| 4.0 * h / 6.0, h / 6.0)), ..case }
}

pub fn star(leaves: usize) -> Case {
    let a = laplacian(leaves + 1, (1..=leaves).map(|i| (0, i, 1.0)));
    Case::new("star", a, 20, (0..20).map(|j| f64::from(j > 0)))
}

/// −½Δ + V with four equal wells. The eigenvalues come from bisection on Sturm sequences.
fn wells(n: usize) -> Case {
    let (h, k) = (40.0 / n as f64, 10);
    let side = -0.5 / (h * h);
    let centre = |i: usize| -2.0 * side - 8.0 * (-((i as f64 * h) % 10.0 - 5.0).powi(2)).exp();
    let below = |level: f64| {
        let pivots = (0..n).scan(f64::INFINITY, |pivot, i| {
            *pivot = centre(i) - level - side * side / *pivot;
            Some(*pivot)
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    };
    let value = |j: usize| {
        let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
            middle if below(middle) > j => (low, middle),
            middle => (middle, high),
        };
        (0..60).fold((-8.0, 8.0), halve).0
    };
    Case::new("wells", tridiagonal(n, centre, side), k, (0..k).map(value))
}

fn graded(n: usize) -> Case {
    diagonal("graded", n, 3, |i| 10f64.powf(-8.0 + 8.0 * i as f64 / (n - 1) as f64))
}

/// Each kind at its classic size, and at one beyond any shortcut for small problems.
pub fn hard_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for large in [false, true] {
        let size = |small: usize, big: usize| if large { big } else { small };
        let path = || paths(1, size(100, 1200), 0, 4);
        cases.extend([
            cycle(size(20, 1500)),
            paths(4, size(25, 400), 0, 6),
            diagonal("counting", size(100, 3000), 4, |i| i as f64),
            diagonal("zero", size(4, 2000), size(1, 3), |_| 0.0),
            diagonal("identity", size(30, 2000), 5, |_| 1.0),
            Case { start: Some(vec![1.0; size(100, 1200)]), ..path() },
            graded(size(100, 300)),
            grid(size(10, 40), size(20, 100)),
            string(size(50, 400), 8),
            paths(2, size(20, 600), size(3, 7), 11),
            star(size(100, 5000)),
            wells(size(120, 1600)),
            paths(4, size(25, 300), 0, 6).scaled(1e-100),
            grid(size(8, 36), 6).scaled(1e100),
            string(size(50, 200), 3).scaled(1e100),
            Case { tolerance: 0.0, ..path() },
            Case { tolerance: 1e-16, ..grid(size(8, 36), 6) },
            paths(1, size(12, 200), 0, size(12, 200)),
            paths(1, size(12, 200), 0, size(11, 199)),
        ]);
    }
    cases.extend([diagonal("single", 1, 1, |_| -3.0), paths(200, 50, 0, 300), star(100_000)]);
    cases
}
