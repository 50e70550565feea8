//! Inertia and solves of indefinite pencils, against a dense eigensolver and closed forms.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

use faer::Mat;

use super::{Analysis, Factor, Triangle};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::dense;
use crate::kernels::random::Random;
use crate::kernels::threads::Pool;

/// Seeds for each kind of pencil. `HIER_EIG_LDLT_SEEDS` asks for a longer run.
fn seeds() -> u64 {
    std::env::var("HIER_EIG_LDLT_SEEDS").map_or(12, |seeds| seeds.parse().unwrap())
}

struct Draw(Random);

impl Draw {
    /// Uniform on (−1, 1).
    fn signed(&mut self) -> f64 {
        self.0.fork().at(0)
    }

    fn below(&mut self, end: usize) -> usize {
        (self.signed().abs() * end as f64) as usize
    }
}

/// The lower triangles of A and M.
#[derive(Clone, Default)]
struct Pencil {
    n: usize,
    entries: BTreeMap<(usize, usize), [f64; 2]>,
}

impl Pencil {
    fn add(&mut self, i: usize, j: usize, a: f64, mass: f64) {
        self.n = self.n.max(i.max(j) + 1);
        let entry = self.entries.entry((i.max(j), i.min(j))).or_default();
        *entry = [entry[0] + a, entry[1] + mass];
    }

    /// Adds weight·v·vᵀ to A.
    fn add_square(&mut self, v: &[(usize, f64)], weight: f64) {
        for (at, &(i, x)) in v.iter().enumerate() {
            v[..=at].iter().for_each(|&(j, y)| self.add(i, j, weight * x * y, 0.0));
        }
    }

    fn in_units(&self, units: &[f64]) -> Self {
        let mut scaled = self.clone();
        for (&(i, j), entry) in &mut scaled.entries {
            *entry = entry.map(|value| value * units[i] * units[j]);
        }
        scaled
    }

    fn matrices(&self) -> [Csr; 2] {
        [0, 1].map(|which| {
            let mut rows = vec![Vec::new(); self.n];
            for (&(i, j), entry) in self.entries.iter().filter(|entry| entry.1[which] != 0.0) {
                rows[i].push((j as u32, entry[which]));
                rows[j].extend((i != j).then_some((i as u32, entry[which])));
            }
            Csr::from_rows(self.n, self.n, self.n, |i, row| row.extend(&rows[i])).unwrap()
        })
    }

    fn analysis(&self) -> Arc<Analysis> {
        let [a, mass] = self.matrices();
        Analysis::of(&a, Some(&mass)).unwrap()
    }

    /// The eigenvalues of A − shift·M on the given rows.
    fn spectrum(&self, shift: f64, rows: &[usize]) -> Vec<f64> {
        let entry = |i: usize, j: usize| {
            self.entries.get(&(i.max(j), i.min(j))).map_or(0.0, |[a, mass]| a - shift * mass)
        };
        let matrix = Mat::from_fn(rows.len(), rows.len(), |i, j| entry(rows[i], rows[j]));
        dense::eigen(matrix.as_ref()).unwrap().0
    }

    /// The negative eigenvalues of A − shift·M, unless one is within `margin` of zero.
    fn negatives(&self, shift: f64, margin: f64) -> Option<usize> {
        let values = self.spectrum(shift, &Vec::from_iter(0..self.n));
        values.iter().all(|v| v.abs() > margin).then(|| values.partition_point(|&v| v < 0.0))
    }
}

fn edges(sides: &[usize]) -> Vec<(usize, usize)> {
    let (n, mut step, mut edges) = (sides.iter().product(), 1, Vec::new());
    for side in sides {
        edges.extend((0..n).filter(|i| i / step % side > 0).map(|i| (i - step, i)));
        step *= side;
    }
    edges
}

/// The edges of a chain, a surface, a solid or a random graph with an even number of vertices.
fn some_edges(draw: &mut Draw) -> Vec<(usize, usize)> {
    match draw.below(4) {
        0 => edges(&[2 + 2 * draw.below(40)]),
        1 => edges(&[2 + 2 * draw.below(6), 2 + draw.below(10)]),
        2 => edges(&[2 + 2 * draw.below(3), 2 + draw.below(4), 2 + draw.below(4)]),
        _ => {
            let n = 4 + 2 * draw.below(60);
            (0..3 * n).map(|e| (e % n, (e + 1 + draw.below(n - 1)) % n)).collect()
        }
    }
}

/// Springs along edges, with a consistent mass. It is held nowhere.
fn springs(draw: &mut Draw) -> Pencil {
    let mut pencil = Pencil::default();
    for (i, j) in some_edges(draw) {
        pencil.add_square(&[(i, 1.0), (j, -1.0)], 1.5 + draw.signed());
        for (i, j, mass) in [(i, i, 0.2), (j, j, 0.2), (i, j, 0.1)] {
            pencil.add(i, j, 0.0, mass);
        }
    }
    pencil
}

/// Up to nearly as many constraints as unknowns, which they share; one may involve them all.
fn saddle_point(draw: &mut Draw, regularisation: f64) -> Pencil {
    let mut pencil = springs(draw);
    let n = pencil.n;
    for c in 0..1 + draw.below(n - 1) {
        pencil.add(n + c, c, 2.0, 0.0);
        pencil.add(n + c, n + c, -regularisation, 0.0);
        let count = if c == 3 { n } else { draw.below(4) };
        (0..count).for_each(|_| pencil.add(n + c, draw.below(n), 0.5 * draw.signed(), 0.0));
    }
    pencil
}

/// Tight binding with on-site energies up to `disorder`.
fn hopping(draw: &mut Draw, disorder: f64) -> Pencil {
    let (mut pencil, spread) = (Pencil::default(), 0.3 * draw.below(2) as f64);
    for (i, j) in some_edges(draw) {
        pencil.add(i, j, 1.0 + spread * draw.signed(), 0.0);
    }
    (0..pencil.n).for_each(|i| pencil.add(i, i, disorder * draw.signed(), 1.0));
    pencil
}

/// A sum of squares of half the full rank, as curl-curl is.
fn half_null(draw: &mut Draw) -> Pencil {
    let (mut pencil, n) = (Pencil::default(), 10 + 2 * draw.below(60));
    for i in (0..n - 8).step_by(2) {
        pencil.add_square(&[(i, 2.0), (i + 1, -1.0), (i + 3, draw.signed()), (i + 8, 0.7)], 1.0);
    }
    (0..n).for_each(|i| pencil.add(i, i, 0.0, 1.0));
    pencil
}

/// A definite A, and a second matrix that is indefinite with few diagonal entries, or else a
/// diagonal that is mostly zero.
fn buckling(draw: &mut Draw, indefinite: bool) -> Pencil {
    let mut pencil = springs(draw);
    for (&(i, j), [a, mass]) in &mut pencil.entries {
        *a += if i == j { 0.1 } else { 0.0 };
        let kept = if i == j { draw.below(3) == 0 } else { indefinite };
        *mass = f64::from(kept) * if indefinite { draw.signed() } else { 1.0 };
    }
    pencil
}

/// A bipartite graph with up to eight times as many vertices on one side, and so with a flat band
/// that is `spread` wide.
fn flat_band(draw: &mut Draw, spread: f64) -> Pencil {
    let (mut pencil, hubs) = (Pencil::default(), 1 + draw.below(24));
    for i in hubs..hubs * (2 + draw.below(7)) + draw.below(40) {
        for step in 0..1 + draw.below(3) {
            pencil.add(i, (i + step) % hubs, 1.0 + 0.5 * draw.signed(), 0.0);
        }
    }
    (0..pencil.n).for_each(|i| pencil.add(i, i, spread * draw.signed(), 1.0));
    pencil
}

fn kinds(draw: &mut Draw) -> Vec<(&'static str, Pencil)> {
    vec![
        ("springs", springs(draw)),
        ("saddle point", saddle_point(draw, 0.0)),
        ("regularised saddle point", saddle_point(draw, 1e-13)),
        ("empty diagonal", hopping(draw, 0.0)),
        ("faint diagonal", hopping(draw, 1e-9)),
        ("disorder", hopping(draw, 2.0)),
        ("flat band", flat_band(draw, 0.0)),
        ("narrow band", flat_band(draw, 1e-7)),
        ("null space", half_null(draw)),
        ("buckling", buckling(draw, true)),
        ("few masses", buckling(draw, false)),
    ]
}

/// The largest residual of a solve, in rounding errors of the matrix whose rows have scale 1.
fn backward_error([a, mass]: &[Csr; 2], analysis: &Analysis, factor: &Factor) -> f64 {
    let (n, shift) = (a.rows(), factor.shift);
    let roots: Vec<f64> = analysis.row_scales(shift).unwrap().iter().map(|d| d.sqrt()).collect();
    let (mut b, mut x) = (Block::zeros(n, 1).unwrap(), Block::zeros(n, 1).unwrap());
    b[0].set_each(|i, _| roots[i] * Random::new(1).at(i));
    factor.solve(&b[0], &mut x[0]).unwrap();
    let size = (0..n).map(|i| (roots[i] * x.get(i, 0)).abs()).fold(1.0, f64::max);
    let error = |i: usize| {
        let terms = || a.entries(i).chain(mass.entries(i).map(|(j, value)| (j, -shift * value)));
        assert!(terms().all(|(j, value)| value.abs() <= 1.000001 * roots[i] * roots[j]));
        let residual = b.get(i, 0) - terms().map(|(j, value)| value * x.get(j, 0)).sum::<f64>();
        assert!(residual.is_finite());
        residual.abs() / (roots[i] * size * f64::EPSILON)
    };
    (0..n).map(error).fold(0.0, f64::max)
}

/// Checks each way to a factor. Only pivoting is held to a count that is known with less `margin`
/// than the growth allows for.
fn check(name: &str, pencil: &Pencil, shift: f64, below: usize, margin: f64) {
    let (matrices, analysis) = (pencil.matrices(), pencil.analysis());
    let factors = [
        (analysis.factorize(shift).unwrap(), 1e8),
        (analysis.factorize_stable(shift).unwrap(), 1e5),
        (analysis.factorize_pivoted(shift, usize::MAX).unwrap().ok(), 1e5),
    ];
    for (factor, most) in factors {
        let factor = factor.unwrap_or_else(|| panic!("{name} at {shift} has no factor"));
        let growth = factor.inertia.growth;
        assert!(growth <= most, "{name} at {shift}: growth {growth}");
        if matches!(factor.triangle, Triangle::Pivoted { .. }) || growth * 1e-15 < margin {
            assert_eq!(factor.inertia.below, below, "{name} at {shift}");
        }
        let error = backward_error(&matrices, &analysis, &factor);
        assert!(error <= 20.0 * growth, "{name} at {shift}: error {error}, growth {growth}");
    }
    let definite = analysis.factorize_definite(shift).unwrap();
    assert_eq!(definite.is_some(), below == 0, "{name} at {shift}");
}

#[test]
fn inertia_and_solves_are_right_for_every_kind_in_any_units() {
    let (pools, mut checked) = ([1, 2, 3].map(|threads| Pool::new(threads).unwrap()), 0);
    for seed in 0..seeds() {
        let draw = &mut Draw(Random::new(seed));
        for (kind, pencil) in kinds(draw) {
            let name = format!("{kind}, seed {seed}");
            // A shift at which the first pivot, in the order of the analysis, is zero.
            let first = pencil.analysis().ordering.order[0] as usize;
            let [a, mass] = pencil.entries.get(&(first, first)).copied().unwrap_or_default();
            let pole = if mass == 0.0 { 1.0 } else { a / mass };
            for shift in [0.0, 1e-11, -1e-7, pole, pole + 1e-12, 3.0 * draw.signed(), 40.0] {
                let Some(below) = pencil.negatives(shift, 1e-12) else { continue };
                let units = Vec::from_iter((0..pencil.n).map(|_| 1e12f64.powf(draw.signed())));
                pools[seed as usize % 3].run(|| {
                    check(&name, &pencil, shift, below, 1e-12);
                    check(&name, &pencil.in_units(&units), shift, below, 1e-12);
                });
                checked += 1;
            }
        }
    }
    assert!(checked > 50 * seeds());
}

#[test]
fn a_shift_at_an_eigenvalue_of_a_leading_block_does_no_harm() {
    for seed in 0..seeds() {
        let draw = &mut Draw(Random::new(seed));
        let pencil = hopping(draw, 1.0);
        let order = Vec::from_iter(pencil.analysis().ordering.order.iter().map(|&i| i as usize));
        let values = pencil.spectrum(0.0, &order[..1 + draw.below(pencil.n / 2)]);
        for offset in [0.0, 1e-12, -1e-9] {
            let shift = values[draw.below(values.len())] + offset;
            if let Some(below) = pencil.negatives(shift, 1e-12) {
                check(&format!("seed {seed}"), &pencil, shift, below, 1e-12);
            }
        }
    }
}

#[test]
fn penalties_count_as_deleted_rows() {
    for seed in 0..seeds() {
        let draw = &mut Draw(Random::new(seed));
        for mut pencil in [springs(draw), hopping(draw, 0.0)] {
            let (share, shift) = (draw.signed(), 2.0 * draw.signed());
            let (fixed, free): (Vec<_>, Vec<_>) =
                (0..pencil.n).partition(|_| draw.signed() < share);
            let below = pencil.spectrum(shift, &free).partition_point(|&value| value < 0.0);
            fixed.into_iter().for_each(|i| pencil.add(i, i, 1e30, 0.0));
            check(&format!("seed {seed}"), &pencil, shift, below, 1.0);
        }
    }
}

#[test]
fn pivots_do_not_follow_the_units() {
    for seed in 0..seeds() {
        let draw = &mut Draw(Random::new(seed));
        for (kind, pencil) in kinds(draw) {
            let units =
                Vec::from_iter((0..pencil.n).map(|_| 2f64.powi(draw.below(81) as i32 - 40)));
            let [plain, scaled] = [pencil.clone(), pencil.in_units(&units)].map(|pencil| {
                match pencil
                    .analysis()
                    .factorize_pivoted(0.37, usize::MAX)
                    .unwrap()
                    .ok()
                    .unwrap()
                    .triangle
                {
                    Triangle::Pivoted { order, .. } => order,
                    Triangle::Unpivoted(..) => unreachable!(),
                }
            });
            assert_eq!(plain, scaled, "{kind}, seed {seed}");
        }
    }
}

fn lattice(sides: &[usize]) -> Pencil {
    let mut pencil = Pencil::default();
    edges(sides).into_iter().for_each(|(i, j)| pencil.add(i, j, 1.0, 0.0));
    (0..pencil.n).for_each(|i| pencil.add(i, i, 0.0, 1.0));
    pencil
}

#[test]
fn large_fronts_give_the_right_count_and_the_same_bits_again() {
    for sides in [&[18, 16, 22][..], &[100, 72]] {
        let (pencil, mut values) = (lattice(sides), vec![0.0]);
        for &side in sides {
            let wave = |k: usize| 2.0 * (PI * k as f64 / (side + 1) as f64).cos();
            values = values.iter().flat_map(|v| (1..=side).map(move |k| v + wave(k))).collect();
        }
        for (threads, shift) in [(1, 0.0), (2, 1e-12), (5, 0.0), (3, 1.0)] {
            Pool::new(threads).unwrap().run(|| {
                let (matrices, analysis) = (pencil.matrices(), pencil.analysis());
                let factors = [0, 1].map(|_| analysis.factorize_stable(shift).unwrap().unwrap());
                let inertia = factors[0].inertia;
                assert_eq!(inertia.below, values.iter().filter(|&&value| value < shift).count());
                assert!(inertia.growth < 1e6);
                assert!(backward_error(&matrices, &analysis, &factors[0]) < 20.0 * inertia.growth);
                let b = Block::random(pencil.n, 8, 0, &mut Random::new(2)).unwrap();
                let [x, y] = factors.map(|factor| {
                    let mut x = Block::zeros(pencil.n, 8).unwrap();
                    factor.solve(&b[0], &mut x[0]).unwrap();
                    x
                });
                assert!(x[0][..] == y[0][..]);
            });
        }
    }
}

#[test]
fn growth_shows_in_a_pivot_with_nothing_below_it() {
    let mut pencil = Pencil::default();
    for (i, j, a) in [(0, 0, 1e-6), (1, 1, 1e-6), (0, 1, 1.0)] {
        pencil.add(i, j, a, 0.0);
    }
    assert!(pencil.analysis().factorize(0.0).unwrap().unwrap().inertia.growth > 1e6);
}

#[test]
fn the_factor_stays_sparse_and_stable_beside_a_flat_band() {
    let (mut star, n) = (Pencil::default(), 20_000);
    (1..n).for_each(|i| star.add(0, i, 1.0, 0.0));
    (0..n).for_each(|i| star.add(i, i, 0.0, 1.0));
    // The Lieb lattice has a vertex on each edge of a square one.
    let (mut lieb, sites) = (Pencil::default(), 60 * 61);
    for (e, (i, j)) in edges(&[60, 61]).into_iter().enumerate() {
        lieb.add(sites + e, i, 1.0, 0.0);
        lieb.add(sites + e, j, 0.7 + 0.1 * (e % 7) as f64, 0.0);
    }
    (0..lieb.n).for_each(|i| lieb.add(i, i, 0.0, 1.0));
    for (pencil, negative, threads) in [(star, 1, 2), (lieb.clone(), sites, 1), (lieb, sites, 3)] {
        Pool::new(threads).unwrap().run(|| {
            let (matrices, analysis) = (pencil.matrices(), pencil.analysis());
            for (shift, below) in [(-1e-6, negative), (1e-12, pencil.n - negative)] {
                let factor = analysis.factorize_stable(shift).unwrap().unwrap();
                let Triangle::Pivoted { values, .. } = &factor.triangle else { unreachable!() };
                assert!(values.len() < 400 * pencil.n, "{} entries a row", values.len() / pencil.n);
                assert_eq!(factor.inertia.below, below);
                assert!(factor.inertia.growth < 2e3, "growth {}", factor.inertia.growth);
                assert!(
                    backward_error(&matrices, &analysis, &factor) < 20.0 * factor.inertia.growth
                );
            }
            assert!(analysis.factorize(0.0).unwrap().is_none());
            assert!(analysis.factorize_pivoted(1e-6, analysis.symbolic.layout.entries).is_err());
        });
    }
}

#[test]
fn a_singular_matrix_names_a_row_of_a_null_vector() {
    for seed in 0..seeds() {
        let draw = &mut Draw(Random::new(seed));
        let mut pencil = buckling(draw, false);
        let n = pencil.n;
        pencil.entries.values_mut().for_each(|entry| entry[1] = 0.0);
        pencil.add(n, 0, 1.0, 0.0);
        assert_eq!(pencil.analysis().regular_inertia(1.0).unwrap().err(), None);

        let (mut empty, mut repeated, mut floating) = (pencil.clone(), pencil.clone(), pencil);
        empty.add(n + 1, n + 1, 0.0, 0.0);
        repeated.add(n + 1, 0, 1.0, 0.0);
        for (&(i, j), &[a, _]) in &springs(draw).entries {
            floating.add(n + 1 + i, n + 1 + j, a, 0.0);
        }
        assert!(empty.analysis().factorize(1.0).unwrap().is_none());
        for (pencil, first) in [(empty, n + 1), (repeated, n), (floating, n + 1)] {
            assert!(
                pencil.analysis().regular_inertia(1.0).unwrap().err().unwrap() >= first,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_matrix_that_overflows_has_no_factor() {
    let mut pencil = lattice(&[4, 4]);
    pencil.add(5, 5, 0.0, 1e300);
    assert!(pencil.analysis().factorize(1e300).unwrap().is_none());
}
