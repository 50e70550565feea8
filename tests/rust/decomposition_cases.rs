//! Small seeded matrices of each kind that a decomposition treats in its own way, and the dense
//! algebra that judges them.

use hier_eig::nalgebra::{DMatrix, DVector};
use hier_eig::sprs::{CsMat, TriMat};
use hier_eig::{Decomposition, Elements, Matrix, Options, Solution, Structure};

pub type Dense = DMatrix<f64>;

/// Uniform on [0, 1).
pub fn numbers(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}

pub fn matrix(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    let mut triplets = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    Matrix::from_sprs(triplets.to_csr::<usize>().view()).unwrap()
}

pub fn sparse(a: &Dense) -> Matrix {
    let n = a.nrows();
    let entries = (0..n * n).map(|at| (at / n, at % n, 0.5 * (a[at] + a[(at / n, at % n)])));
    matrix(n, entries.filter(|entry| entry.2 != 0.0))
}

pub fn dense(a: &CsMat<f64>) -> Dense {
    Dense::from_fn(a.rows(), a.cols(), |i, j| a.get(i, j).copied().unwrap_or(0.0))
}

pub fn edge(i: usize, j: usize, weight: f64) -> [(usize, usize, f64); 4] {
    [(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]
}

/// The Laplacian of a grid graph with these weights.
pub fn grid(width: usize, height: usize, mut weight: impl FnMut() -> f64) -> Dense {
    let n = width * height;
    let mut a = Dense::zeros(n, n);
    for i in 0..n {
        let right = Some(i + 1).filter(|j| j % width != 0);
        for j in right.into_iter().chain(Some(i + width).filter(|&j| j < n)) {
            edge(i, j, weight()).into_iter().for_each(|(i, j, value)| a[(i, j)] += value);
        }
    }
    a
}

pub fn dirichlet(width: usize, height: usize) -> Dense {
    let mut a = grid(width, height, || 1.0);
    a.fill_diagonal(4.0);
    a
}

/// The nearest-neighbour graph of random points in a square, as in the paper's examples.
pub fn point_cloud(n: usize, seed: u64) -> Dense {
    let mut next = numbers(seed);
    let points: Vec<(f64, f64)> = (0..n).map(|_| (next(), next())).collect();
    let square = |i: usize, j: usize| {
        (points[i].0 - points[j].0).powi(2) + (points[i].1 - points[j].1).powi(2)
    };
    let mut a = Dense::zeros(n, n);
    for i in 0..n {
        let mut near: Vec<usize> = (0..n).collect();
        near.sort_by(|&j, &k| square(i, j).total_cmp(&square(i, k)));
        for &j in &near[1..8] {
            let weight = (-square(i, j) * n as f64).exp();
            (a[(i, j)], a[(j, i)]) = (-weight, -weight);
        }
    }
    a.set_diagonal(&-a.column_sum());
    a
}

/// Linear triangles on a jittered grid, free on all sides.
pub struct Mesh {
    pub points: Vec<[f64; 2]>,
    triangles: Vec<[usize; 3]>,
}

impl Mesh {
    pub fn new(width: usize, height: usize) -> Self {
        let mut next = numbers(5);
        let point = |i: usize| [i % width, i / width].map(|x| x as f64 + 0.4 * next());
        let corners = (0..width * (height - 1)).filter(|i| (i + 1) % width != 0);
        let halves = |i: usize| [[i, i + 1, i + width], [i + 1, i + width + 1, i + width]];
        Self {
            points: (0..width * height).map(point).collect(),
            triangles: corners.flat_map(halves).collect(),
        }
    }

    /// Sums `element(area, gradients)` over the triangles, with `per_node` unknowns at a point.
    fn assemble(
        &self,
        per_node: usize,
        element: impl Fn(f64, &Dense) -> Dense,
    ) -> (Dense, Elements) {
        let n = per_node * self.points.len();
        let (mut a, mut elements) = (Dense::zeros(n, n), Elements::new());
        for nodes in &self.triangles {
            let affine =
                Dense::from_fn(3, 3, |i, j| if j < 2 { self.points[nodes[i]][j] } else { 1.0 });
            let area = 0.5 * affine.determinant().abs();
            let local = element(area, &affine.try_inverse().unwrap().rows(0, 2).into_owned());
            let rows: Vec<usize> =
                (0..3 * per_node).map(|e| per_node * nodes[e / per_node] + e % per_node).collect();
            for (at, value) in local.iter().enumerate() {
                a[(rows[at % rows.len()], rows[at / rows.len()])] += value;
            }
            elements.push(&rows, local.as_slice()).unwrap();
        }
        (a, elements)
    }

    pub fn diffusion(&self) -> (Dense, Elements) {
        self.assemble(1, |area, gradients| area * gradients.tr_mul(gradients))
    }

    pub fn mass(&self) -> Dense {
        self.assemble(1, |area, _| {
            Dense::from_fn(3, 3, |i, j| area / if i == j { 6.0 } else { 12.0 })
        })
        .0
    }

    pub fn elasticity(&self) -> (Dense, Elements) {
        let moduli = Dense::from_row_slice(3, 3, &[1.0, 0.3, 0.0, 0.3, 1.0, 0.0, 0.0, 0.0, 0.35]);
        self.assemble(2, |area, gradients| {
            let strain = Dense::from_fn(3, 6, |i, e| match i {
                2 => gradients[(1 - e % 2, e / 2)],
                _ => f64::from(i == e % 2) * gradients[(i, e / 2)],
            });
            area * strain.transpose() * &moduli * strain
        })
    }

    pub fn rigid_motions(&self) -> Dense {
        Dense::from_fn(2 * self.points.len(), 3, |i, j| match j {
            2 => self.points[i / 2][1 - i % 2] * if i % 2 == 0 { -1.0 } else { 1.0 },
            _ => f64::from(i % 2 == j),
        })
    }
}

pub struct Case {
    pub name: &'static str,
    pub a: Dense,
    pub mass: Option<Dense>,
    pub epsilon: f64,
    pub elements: Option<Elements>,
    pub near_null: Option<Dense>,
    pub vectors_per_patch: Option<usize>,
}

impl Case {
    pub fn new(name: &'static str, a: Dense, epsilon: f64) -> Self {
        Self {
            name,
            a,
            mass: None,
            epsilon,
            elements: None,
            near_null: None,
            vectors_per_patch: None,
        }
    }

    /// Two levels, with η = 1/4.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.hierarchy.epsilon = Some(self.epsilon);
        (options.hierarchy.eta, options.hierarchy.levels) = (Some(0.25), Some(2));
        options
    }

    pub fn decompose(&self, exact: bool) -> Decomposition {
        let (a, mass) = (sparse(&self.a), self.mass.as_ref().map(sparse));
        let structure = mass.iter().fold(Structure::of(&a), Structure::mass);
        let structure = self.elements.iter().fold(structure, Structure::elements);
        let structure = self.near_null.iter().fold(structure, Structure::near_null);
        let structure =
            self.vectors_per_patch.into_iter().fold(structure, Structure::vectors_per_patch);
        let structure = if exact { structure.exact_basis() } else { structure };
        Decomposition::new(&structure, &self.options())
            .unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    pub fn mass_or_identity(&self) -> Dense {
        self.mass.clone().unwrap_or_else(|| Dense::identity(self.a.nrows(), self.a.nrows()))
    }

    pub fn spectrum(&self) -> Vec<f64> {
        let whitening = inverse(&self.mass_or_identity()).cholesky().unwrap().l();
        spectrum(&(whitening.transpose() * &self.a * whitening))
    }

    /// Asserts the whole result contract, at the default tolerance.
    pub fn assert_solved(&self, solution: &Solution, k: usize) {
        let (mass, x, name) = (self.mass_or_identity(), &solution.eigenvectors, self.name);
        let row_norm = |matrix: &Dense| matrix.abs().column_sum().max();
        assert_eq!(
            (solution.eigenvalues.len(), solution.report.approximation),
            (k, None),
            "{name}"
        );
        for (j, (value, exact)) in solution.eigenvalues.iter().zip(self.spectrum()).enumerate() {
            assert!(
                (value - exact).abs() <= 1e-8 * exact.abs() + 1e-12 * row_norm(&self.a),
                "{name}: pair {j}"
            );
            let weighted = &mass * x.column(j);
            let floor = 100.0 * f64::EPSILON * (row_norm(&self.a) + value.abs() * row_norm(&mass));
            let allowed = (1e-8 * value.abs() * weighted.norm()).max(floor * x.column(j).norm());
            assert!(
                (&self.a * x.column(j) - *value * weighted).norm() <= allowed,
                "{name}: pair {j}"
            );
        }
        assert!((x.transpose() * mass * x - Dense::identity(k, k)).amax() <= 1e-10, "{name}");
    }
}

/// Matrices with energy elements, on which the theorems hold as the paper states them.
pub fn with_elements() -> Vec<Case> {
    let cloud = point_cloud(300, 1);
    let degrees = Dense::from_diagonal(&cloud.diagonal().map(|degree| degree.sqrt().recip()));
    let (mut next, identity) = (numbers(2), Dense::identity(300, 300));
    let contrast = grid(20, 15, || 10f64.powf(4.0 * next())) + 0.1 * &identity;
    let wells = DVector::from_fn(300, |_, _| -3.0 * next());
    let (solid, elements) = Mesh::new(15, 10).elasticity();
    vec![
        Case::new("grid", dirichlet(20, 15), 0.9),
        Case::new("point cloud", 1e3 * &cloud + &identity, 3e-3),
        Case::new("singular, normalised", &degrees * cloud * &degrees, 3.0),
        Case::new("contrast", contrast, 0.02),
        Case::new("indefinite", dirichlet(20, 15) + Dense::from_diagonal(&wells), 0.6),
        Case { vectors_per_patch: Some(3), ..Case::new("q = 3", dirichlet(20, 15), 0.9) },
        Case { elements: Some(elements), ..Case::new("solid with elements", solid, 8.0) },
    ]
}

/// Pencils, and matrices that have no energy elements to find.
pub fn others() -> Vec<Case> {
    let (surface, body) = (Mesh::new(20, 15), Mesh::new(15, 10));
    let (stiffness, elements) = surface.diffusion();
    let pencil = |name| Case {
        mass: Some(7.0 * surface.mass()),
        ..Case::new(name, stiffness.clone(), 10.0)
    };
    let solid = |name| Case::new(name, body.elasticity().0, 4.0);
    vec![
        pencil("pencil"),
        Case { elements: Some(elements), ..pencil("pencil with elements") },
        solid("solid"),
        Case { near_null: Some(body.rigid_motions()), ..solid("solid with rigid motions") },
        Case::new("plate", dirichlet(20, 15).pow(2), 1.0),
    ]
}

pub fn inverse(a: &Dense) -> Dense {
    a.clone().cholesky().expect("it is definite").inverse()
}

/// The eigenvalues of a symmetric matrix, ascending.
pub fn spectrum(a: &Dense) -> Vec<f64> {
    let mut values: Vec<f64> = a.symmetric_eigenvalues().data.into();
    values.sort_by(f64::total_cmp);
    values
}

pub fn norm(a: &Dense) -> f64 {
    a.symmetric_eigenvalues().amax()
}
