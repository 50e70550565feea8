//! Seeded random problems against a dense solver. `HIER_EIG_CASES=FROM..TO` picks the seeds.

use hier_eig::nalgebra::DMatrix;
use hier_eig::{Error, Method, Solution};

use crate::hard_cases::{METHODS, judge, options, run};
use crate::reverse_cases::{Case, Sparse, assemble, laplacian};

pub struct Dice(pub u64);

impl Dice {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 ^ (self.0 >> 29)).wrapping_mul(0xbf58476d1ce4e5b9) >> 11) as f64
            / (1u64 << 53) as f64
    }

    pub fn below(&mut self, n: usize) -> usize {
        (self.unit() * n as f64) as usize
    }

    pub fn decades(&mut self, range: f64) -> f64 {
        10f64.powf(range * (self.unit() - 0.5))
    }
}

pub type Edges = Vec<(usize, usize, f64)>;

fn entries(matrix: &Sparse) -> Edges {
    matrix.iter().map(|(&value, (i, j))| (i, j, value)).collect()
}

pub fn graph(dice: &mut Dice, n: usize) -> Edges {
    let side = |dimensions: f64| ((n as f64).powf(1.0 / dimensions).round() as usize).max(2);
    let lattice = |steps: Vec<usize>| -> Vec<(usize, usize)> {
        let along = |step: usize, period: usize| {
            (step..n).filter(move |i| i % period >= step).map(move |i| (i - step, i))
        };
        steps.windows(2).flat_map(|pair| along(pair[0], pair[1])).collect()
    };
    let pairs = match dice.below(5) {
        0 => lattice(vec![1, n]),
        1 => lattice(vec![1, side(2.0), n]),
        2 => lattice(vec![1, side(3.0), side(3.0).pow(2), n]),
        3 => (0..n * (1 + dice.below(4))).map(|_| (dice.below(n), dice.below(n))).collect(),
        _ => (1..n).map(|i| ((dice.unit().powi(3) * i as f64) as usize, i)).collect(),
    };
    let contrast = [0.0, 0.0, 1.0, 5.0][dice.below(4)];
    pairs.into_iter().filter(|(i, j)| i != j).map(|(i, j)| (i, j, dice.decades(contrast))).collect()
}

/// Copies of one graph: apart, or joined so weakly that the eigenvalues form clusters.
pub fn copies(dice: &mut Dice, n: usize) -> Edges {
    let size = (n / (2 + dice.below(24))).max(1);
    let (part, link) = (graph(dice, size), [0.0, 1e-12, 1e-7, 1e-3][dice.below(4)]);
    let moved = (0..n / size)
        .flat_map(|copy| part.iter().map(move |&(i, j, w)| (copy * size + i, copy * size + j, w)));
    moved.chain((1..n / size).map(|copy| (0, copy * size, link))).collect()
}

pub fn spectrum(a: &Sparse, mass: Option<&Sparse>) -> Vec<f64> {
    let dense = |matrix: &Sparse| {
        DMatrix::from_fn(matrix.rows(), matrix.rows(), |i, j| {
            matrix.get(i, j).copied().unwrap_or(0.0)
        })
    };
    let mut a = dense(a);
    if let Some(mass) = mass {
        let root = dense(mass).cholesky().unwrap().unpack();
        a = root
            .solve_lower_triangular(&root.solve_lower_triangular(&a).unwrap().transpose())
            .unwrap();
    }
    let mut values: Vec<f64> = a.symmetric_eigenvalues().iter().copied().collect();
    values.sort_by(f64::total_cmp);
    values
}

/// A problem, the whole of its spectrum, and the error that the dense solver may have in it.
fn problem(seed: u64) -> (Case, Vec<f64>, f64) {
    let dice = &mut Dice(seed.wrapping_mul(0x9e3779b97f4a7c15));
    // The dense shortcut ends at 128 rows, and coarse levels begin at 400.
    let n = if dice.below(5) == 0 { 410 + dice.below(200) } else { 100 + dice.below(180) };
    let edges = if dice.below(3) == 0 { copies(dice, n) } else { graph(dice, n) };
    let mut a = laplacian(n, edges.iter().copied());
    let kind = ["singular", "definite", "indefinite", "squared", "mixed signs"][dice.below(5)];
    a = match kind {
        "definite" => &a + &assemble(n, (0..n).map(|i| (i, i, 0.01 * dice.unit()))),
        "indefinite" => &a + &assemble(n, (0..n).map(|i| (i, i, -3.0 * dice.unit()))),
        "squared" => &a * &a,
        "mixed signs" => {
            &a + &assemble(
                n,
                edges.iter().step_by(3).flat_map(|&(i, j, w)| [(i, j, 2.0 * w), (j, i, 2.0 * w)]),
            )
        }
        _ => a,
    };
    let mut mass = (dice.below(3) == 0).then(|| {
        let cells = edges
            .iter()
            .flat_map(|&(i, j, _)| [(i, i, 0.2), (j, j, 0.2), (i, j, 0.1), (j, i, 0.1)]);
        assemble(n, cells.chain((0..n).map(|i| (i, i, 0.1))))
    });

    let twist = ["plain", "plain", "plain", "widely scaled", "penalised"][dice.below(5)];
    let free = if twist == "penalised" { n - 1 - dice.below(n / 10) } else { n };
    let leading = |matrix: &Sparse| {
        assemble(free, entries(matrix).into_iter().filter(|entry| entry.0.max(entry.1) < free))
    };
    let all = spectrum(&leading(&a), mass.as_ref().map(leading).as_ref());
    let norm = all[0].abs().max(all[free - 1].abs());
    if twist == "penalised" {
        let penalty = norm * [1e16, 1e20, 1e30][dice.below(3)];
        a = &a + &assemble(n, (free..n).map(|i| (i, i, penalty)));
    } else if twist == "widely scaled" {
        let scales: Vec<f64> = (0..n).map(|_| dice.decades(4.0).log2().round().exp2()).collect();
        let scaled = |matrix: &Sparse| {
            assemble(
                n,
                entries(matrix)
                    .into_iter()
                    .map(|(i, j, value)| (i, j, scales[i] * scales[j] * value)),
            )
        };
        mass = Some(scaled(&mass.unwrap_or_else(|| Sparse::eye(n))));
        a = scaled(&a);
    }
    let k = 1 + dice.below([8, n / 5][dice.0 as usize >> 63]);
    let name = format!(
        "seed {seed}: {kind}, {twist}, {}",
        if mass.is_some() { "pencil" } else { "standard" }
    );
    (Case { mass, ..Case::new(&name, a, k, all.iter().copied()) }, all, 1e-12 * norm)
}

fn assert_close(name: &str, found: &[f64], right: &[f64], slack: f64) {
    assert_eq!(found.len(), right.len());
    for (j, (found, right)) in found.iter().zip(right).enumerate() {
        assert!(
            (found - right).abs() <= 4e-8 * right.abs() + slack,
            "{name}: eigenvalue {j} is {found:e}, not {right:e}"
        );
    }
}

/// The eigenvalues are held to the problem before it was scaled or penalised, which is far
/// stricter than its residual bound. The judge then has only the vectors left to check.
pub fn assert_right(case: &mut Case, all: &[f64], slack: f64, solution: &Solution) {
    assert_close(&case.name, &solution.eigenvalues, &case.values, slack);
    let k = case.values.len();
    let gap = all[k] - all[k - 1];
    assert!(
        solution.cuts_cluster || gap > 1e-9 * all[k].abs() - slack,
        "{}: a cluster is cut",
        case.name
    );
    assert!(
        !solution.cuts_cluster || gap < 1e-6 * all[k].abs() + 1e3 * slack,
        "{}: no cluster is cut",
        case.name
    );
    case.values.clone_from(&solution.eigenvalues);
    judge(case, solution);
}

pub fn seeds(usual: impl Iterator<Item = u64>) -> Vec<u64> {
    let Ok(range) = std::env::var("HIER_EIG_CASES") else { return usual.collect() };
    let (from, to) = range.split_once("..").unwrap();
    (from.parse().unwrap()..to.parse().unwrap()).collect()
}

#[test]
fn no_random_problem_has_a_wrong_success() {
    // The single seeds have large zero clusters, penalties or uneven units that few others have.
    let rare = [742, 1441, 1473, 2581, 2874, 3463, 3756, 5034, 5469, 5844, 6290, 7924];
    let (mut solved, mut declined, mut faults) = ([0; 4], [0; 4], Vec::new());
    for seed in seeds((0..120).chain(rare)) {
        let (mut case, all, slack) = problem(seed);
        let which = seed as usize % 4;
        let mut options = options(METHODS[which]);
        (options.seed, options.threads, options.certify) =
            (seed, 1 + usize::from(seed % 7 == 0), seed % 11 == 0);
        case.name += &format!(", {}", METHODS[which].name());
        match run(&case, options) {
            Ok(solution) => {
                let check = std::panic::AssertUnwindSafe(|| {
                    assert_right(&mut case, &all, slack, &solution)
                });
                faults.extend(
                    std::panic::catch_unwind(check)
                        .err()
                        .map(|_| format!("{} is wrong", case.name)),
                );
                solved[which] += 1;
            }
            Err(Error::Incomplete { message, .. }) => {
                println!("{}: {message}", case.name);
                declined[which] += 1;
            }
            Err(error) => faults.push(format!("{}: {error}", case.name)),
        }
    }
    for (which, method) in METHODS.iter().enumerate() {
        println!("{}: {} solved, {} incomplete", method.name(), solved[which], declined[which]);
    }
    assert_eq!(faults, Vec::<String>::new());
    assert!(declined[0] * 100 <= solved[0], "auto must solve nearly everything");
}

#[test]
fn a_forced_hierarchy_goes_on_by_jacobi_davidson_after_a_stall() {
    let mut taken_over = 0;
    for seed in [125, 289, 525, 837, 973, 1245] {
        let (mut case, all, slack) = problem(seed);
        let mut options = options(Method::Hierarchical);
        (options.seed, options.threads) = (seed, 1);
        let Ok(solution) = run(&case, options) else { continue };
        assert_right(&mut case, &all, slack, &solution);
        assert_eq!(solution.report.method, Method::Hierarchical);
        taken_over += usize::from(solution.report.reason.contains("Jacobi-Davidson"));
    }
    // Which of them stall, and how soon the retry ends, depends on rounding.
    assert!(taken_over >= 3, "Jacobi-Davidson finished only {taken_over}");
}

#[test]
fn eigenvalues_follow_permutation_scaling_and_shift() {
    for seed in 1000..1024 {
        let (case, _, slack) = problem(seed);
        let (n, dice) = (case.a.rows(), &mut Dice(seed));
        let mut order: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| order.swap(i, dice.below(i + 1)));
        let (scale, shift) = (dice.decades(100.0), (dice.unit() - 0.5) * 1e12 * slack);
        let moved = |matrix: &Sparse, scale: f64| {
            assemble(
                n,
                entries(matrix)
                    .into_iter()
                    .map(|(i, j, value)| (order[i], order[j], scale * value)),
            )
        };
        let mass = case.mass.clone().unwrap_or_else(|| Sparse::eye(n));
        let a = &moved(&case.a, scale) + &moved(&mass, scale * shift);
        let expected: Vec<f64> = case.values.iter().map(|value| scale * (value + shift)).collect();
        let changed = Case { a, mass: case.mass.as_ref().map(|mass| moved(mass, 1.0)), ..case };
        let solution = run(&changed, options(Method::Auto)).unwrap();
        assert_close(&changed.name, &solution.eigenvalues, &expected, scale * slack);
    }
}

#[test]
fn a_second_run_gives_the_same_bits() {
    let n = 24 * 24 * 24;
    let steps = [1, 24, 24 * 24]
        .into_iter()
        .flat_map(|step| (step..n).map(move |i| (i - step, i, 1.0 + (i % 3) as f64)));
    let case = Case::new("lattice", laplacian(n, steps), 20, [0.0; 20]);
    for method in METHODS {
        let mut options = options(method);
        options.threads = 3;
        let [first, second] = [0, 1].map(|_| run(&case, options.clone()).unwrap());
        assert_eq!(first.eigenvalues, second.eigenvalues, "{method:?}");
        assert!(first.eigenvectors == second.eigenvectors, "{method:?}");
    }
}
