//! Each kernel against a plain loop, on every instruction set that this processor has.

use faer::Mat;

use crate::kernels::accumulator::triple_product;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::low_rank::LowRank;
use crate::kernels::random::Random;
use crate::kernels::simd::{FORCED, HalfLine, Lanes, Line, ShortLine};
use crate::kernels::strips::BlockSparse;
use crate::kernels::threads::Pool;
use crate::kernels::triangular::Layout;
use crate::kernels::{precision, sparse, tall};
use crate::ldlt::Analysis;

/// Runs `test` serially on each instruction set, and on three threads with the best one.
fn everywhere(test: impl Fn() + Sync) {
    let sets = [pulp::Arch::Scalar, pulp::Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let sets = sets.chain(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    for set in sets {
        FORCED.set(Some(set));
        test();
    }
    FORCED.set(None);
    Pool::new(3).unwrap().run(&test);
}

const SHAPES: [(usize, usize, usize); 5] =
    [(1, 1, 1), (7, 3, 9), (389, 16, 8), (9001, 21, 5), (500, 150, 141)];

fn random(rows: usize, cols: usize, seed: u64) -> Block {
    Block::random(rows, cols, 0, &mut Random::new(seed)).unwrap()
}

fn assert_entries(block: &Block, cols: usize, expected: impl Fn(usize, usize) -> f64) {
    assert_eq!(block.cols(), cols);
    for i in 0..block.rows() {
        for j in 0..cols.next_multiple_of(8) {
            let expected = if j < cols { expected(i, j) } else { 0.0 };
            assert!((block.get(i, j) - expected).abs() < 1e-12, "entry ({i}, {j})");
        }
    }
}

#[test]
fn gram_matches_a_plain_loop() {
    everywhere(|| {
        for (n, p, q) in SHAPES {
            let (x, y) = (random(n, p, 1), random(n, q, 2));
            let dot = |y: &Block, i, j| (0..n).map(|r| x.get(r, i) * y.get(r, j)).sum::<f64>();
            let full = tall::gram(&x, &y);
            assert!((&full - Mat::from_fn(p, q, |i, j| dot(&y, i, j))).norm_max() < 1e-10);
            let joint = tall::joint_gram(&[&y, &[], &x], &y);
            assert!((joint.subrows(q, p) - &full).norm_max() < 1e-10);
            assert!((joint.subrows(0, q) - tall::gram(&y, &y)).norm_max() < 1e-10);
            let skip = x.len() / 2;
            let upper = tall::upper_gram(&x, &x[skip..]);
            for j in 8 * skip..p {
                assert!((0..=j).all(|i| (upper[(i, j - 8 * skip)] - dot(&x, i, j)).abs() < 1e-10));
            }
            let squares = tall::dots(&x, &x);
            assert!((0..p).all(|j| (squares[j] - dot(&x, j, j)).abs() < 1e-10));
        }
    });
}

#[test]
fn combinations_match_a_plain_loop() {
    everywhere(|| {
        for (n, p, q) in SHAPES {
            let (x, old) = (random(n, p, 1), random(n, q, 2));
            let c = Mat::from_fn(
                p,
                q,
                |i, j| if i > j + 8 { 0.0 } else { Random::new(3).at(i * q + j) },
            );
            let product = |i, j| (0..p).map(|l| x.get(i, l) * c[(l, j)]).sum::<f64>();
            let mut y = random(n, q, 2);
            tall::add_product(&mut y, &x, c.as_ref(), -2.0);
            assert_entries(&y, q, |i, j| old.get(i, j) - 2.0 * product(i, j));
            let twice =
                Mat::from_fn(2 * p, q, |i, j| if i < p { -3.0 } else { 1.0 } * c[(i % p, j)]);
            let reversal = Mat::from_fn(q, q, |i, j| f64::from(i + j + 1 == q));
            tall::subtract_and_rotate(&mut y, &[&x, &x], twice.as_ref(), reversal.as_ref())
                .unwrap();
            assert_entries(&y, q, |i, j| old.get(i, q - 1 - j));
            let mut rotated = random(n, p, 1);
            tall::rotate(&mut rotated, c.as_ref()).unwrap();
            assert_entries(&rotated, q, product);
            tall::mix_columns(&mut rotated, (0..).map(f64::from), &old, std::iter::repeat(3.0));
            tall::scale_columns(&mut rotated, std::iter::repeat(0.001));
            assert_entries(&rotated, q, |i, j| {
                0.001 * (j as f64 * product(i, j) + 3.0 * old.get(i, j))
            });
        }
    });
}

#[test]
fn columns_move_intact() {
    everywhere(|| {
        for (n, p, q) in SHAPES {
            let (x, y) = (random(n, p, 1), random(n, q, 2));
            let joined = |i, j| if j < p { x.get(i, j) } else { y.get(i, j - p) };
            let mut block = Block::copy_of(&x).unwrap();
            block.absorb(random(n, q, 2)).unwrap();
            assert_entries(&block, p + q, joined);
            let picked: Vec<_> = (0..p + q).rev().step_by(2).collect();
            block.select(&picked).unwrap();
            assert_entries(&block, picked.len(), |i, j| joined(i, picked[j]));
            let flat = block.into_column_major(|i| n - 1 - i).unwrap();
            assert!((0..flat.len()).all(|at| flat[at] == joined(n - 1 - at % n, picked[at / n])));
        }
    });
}

#[test]
fn strips_and_triple_products_match_a_plain_loop() {
    // Nodes of 1, 2 and 3 rows, each coupled to a few others.
    let (n, node) = (6000, |i: usize| 3 * (i / 6) + [0, 1, 1, 2, 2, 2][i % 6]);
    let a = Csr::from_rows(n, n, 9 * n, |i, row| {
        let columns = (0..7 + node(i) % 3).map(|at| (node(i) * 37 + at * 101) % n);
        row.extend(columns.map(|j| (j as u32, Random::new(5).at(i + j))));
    })
    .unwrap();
    let x = random(n, 8, 1);
    let times = |matrix: &Csr, x: &Block| {
        Block::from_fn(n, 8, |i, j| matrix.entries(i).map(|(k, a)| a * x.get(k, j)).sum()).unwrap()
    };
    let (once, thrice) = (times(&a, &x), times(&a, &times(&a, &times(&a, &x))));
    everywhere(|| {
        let (strips, mut y) = (BlockSparse::<Line>::new(&a).unwrap(), random(n, 8, 2));
        strips.multiply(&x[0], &mut y[0], false);
        strips.multiply(&x[0], &mut y[0], true);
        assert_entries(&y, 8, |i, j| 2.0 * once.get(i, j));
        let (wide, mut image) = (random(n, 43, 3), random(n, 43, 4));
        strips.multiply_panels(&wide, &mut image);
        assert_entries(&image, 43, |i, j| a.entries(i).map(|(k, a)| a * wide.get(k, j)).sum());
        let cube = triple_product(&a, &a, &a).unwrap();
        assert_entries(&times(&cube, &x), 8, |i, j| thrice.get(i, j));
    });
}

#[test]
fn sparse_products_match_a_plain_loop() {
    everywhere(|| {
        for (n, p, _) in SHAPES {
            let cols = n / 2 + 1;
            let a = Csr::from_rows(n, cols, 5 * n, |i, row| {
                row.extend(
                    (0..i % 11)
                        .map(|e| (((i * 31 + e * e * 17) % cols) as u32, Random::new(4).at(i + e))),
                );
            })
            .unwrap();
            let (x, mut y) = (random(cols, p, 1), random(n, p, 2));
            let product = |i, j| a.entries(i).map(|(l, value)| value * x.get(l, j)).sum::<f64>();
            sparse::multiply(&a, &x, &mut y);
            assert_entries(&y, p, product);
            let (square, shifts) =
                (Csr::from_diagonal(&vec![3.0; cols]).unwrap(), [0.5, -2.0].repeat(p));
            let mut image = random(cols, p, 2);
            sparse::multiply_shifted(&square, &x, &shifts[..p], &mut image);
            assert_entries(&image, p, |i, j| (3.0 - shifts[j]) * x.get(i, j));

            let short: Vec<_> =
                (0..cols).map(|i| ShortLine::from_fn(|j| x.get(i, j % p))).collect();
            let mut result = vec![ShortLine::splat(1.0); n];
            sparse::multiply_lines(
                &a.map(|_, _, value| value as f32).unwrap(),
                &short,
                &mut result,
            );
            assert!((0..n * 16).all(|at| {
                (f64::from(result[at / 16].0[at % 16]) - product(at / 16, at % 16 % p)).abs() < 1e-5
            }));

            let identity = Csr::from_diagonal(&vec![1.0; a.rows()]).unwrap();
            let normal = triple_product(&a.transpose().unwrap(), &identity, &a).unwrap();
            for i in (0..cols).step_by(97) {
                for (j, value) in normal.entries(i) {
                    assert!(
                        (value - (0..n).map(|r| a.get(r, i) * a.get(r, j)).sum::<f64>()).abs()
                            < 1e-12
                    );
                }
            }
        }
    });
}

fn lines_round_trip<L: Lanes>(n: usize, p: usize) {
    let (x, z, mut y) = (random(n, p, 1), random(n, 18, 2), random(n, p, 3));
    let (scales, mut lines) = (vec![4.0; p], vec![L::zeroed(); n]);
    precision::narrow(&x, &scales, &mut lines);
    let mut result = lines.clone();
    let low_rank = LowRank::<L>::new(&z).unwrap();
    low_rank.subtract(&low_rank.coefficients(&lines, 13), &mut result);
    let products = precision::widen(&result, &lines, &scales, false, &mut y);
    let along = Mat::from_fn(13, p, |l, j| (0..n).map(|i| z.get(i, l) * x.get(i, j)).sum::<f64>());
    for j in 0..p {
        for i in 0..n {
            let expected = x.get(i, j) - (0..13).map(|l| z.get(i, l) * along[(l, j)]).sum::<f64>();
            assert!((y.get(i, j) - expected).abs() < 1e-3, "entry ({i}, {j})");
        }
        let square = (0..n).map(|i| y.get(i, j).powi(2)).sum::<f64>() / 16.0;
        assert!((products[j][0] - square).abs() <= 1e-10 * square);
    }
}

#[test]
fn low_rank_updates_match_a_plain_loop_in_both_precisions() {
    everywhere(|| {
        for n in [1, 38, 5003] {
            lines_round_trip::<ShortLine>(n, 11);
            lines_round_trip::<HalfLine>(n, 7);
            lines_round_trip::<Line>(n, 5);
        }
    });
}

#[test]
fn the_triangular_solve_inverts_a_plain_product() {
    // A solid, whose top supernodes are wide enough for threads to share.
    const SIDE: usize = 22;
    let n = SIDE * SIDE * SIDE;
    let a = Csr::from_rows(n, n, 7 * n, |i, row| {
        let others =
            [1, SIDE, SIDE * SIDE].into_iter().flat_map(|step| [i.wrapping_sub(step), i + step]);
        row.extend(others.filter(|&j| j < n).map(|j| (j as u32, -1.0)).chain([(i as u32, 6.0)]));
    })
    .unwrap();
    everywhere(|| {
        let factor = Analysis::of(&a, None).unwrap().factorize(-0.5).unwrap().unwrap();
        let (b, mut x) = (random(n, 7, 1), random(n, 7, 2));
        factor.solve(&b[0], &mut x[0]).unwrap();
        assert_entries(&b, 7, |i, j| {
            a.entries(i).map(|(l, value)| value * x.get(l, j)).sum::<f64>() + 0.5 * x.get(i, j)
        });
    });
}

#[test]
fn a_factor_inside_the_spectrum_counts_the_eigenvalues_below_it() {
    // Separators wider than a band of columns, and a second, smaller root.
    let sides = [[19, 18, 21], [5, 4, 1]];
    let boxes = sides.map(|sides| (sides, [1, sides[0], sides[0] * sides[1]]));
    let sizes = sides.map(|sides| sides.iter().product::<usize>());
    let (n, of) = (sizes[0] + sizes[1], |i: usize| usize::from(i >= sizes[0]));
    let axes = |i: usize| {
        let ((sides, steps), local) = (boxes[of(i)], i - of(i) * sizes[0]);
        (0..3).map(move |axis| (local / steps[axis] % sides[axis], sides[axis], steps[axis]))
    };
    let a = Csr::from_rows(n, n, 7 * n, |i, row| {
        for (place, side, step) in axes(i) {
            row.push((i as u32, 2.0));
            row.extend((place > 0).then(|| ((i - step) as u32, -1.0)));
            row.extend((place + 1 < side).then(|| ((i + step) as u32, -1.0)));
        }
    })
    .unwrap();
    let mass = Csr::from_diagonal(&vec![2.0; n]).unwrap();
    let angle =
        |place: usize, side: usize| std::f64::consts::PI * (place + 1) as f64 / (side + 1) as f64;
    let value = |i| axes(i).map(|(place, side, _)| 1.0 - angle(place, side).cos()).sum::<f64>();
    for threads in [1, 2, 5, 16] {
        Pool::new(threads).unwrap().run(|| {
            let analysis = Analysis::of(&a, Some(&mass)).unwrap();
            for shift in [0.01, 0.3712, 1.7345] {
                let factor = analysis.factorize(shift).unwrap().unwrap();
                assert_eq!(factor.inertia.below, (0..n).filter(|&i| value(i) < shift).count());
            }
            // The whole diagonal is zero, and the spectrum is symmetric about the shift.
            assert_eq!(analysis.factorize(3.0).unwrap().unwrap().inertia.below, n / 2);
        });
    }
}

#[test]
fn a_chain_is_not_copied_for_each_thread() {
    let n = 5000;
    let next: Vec<u32> = (1..n).collect();
    let nodes = (0..n as usize).map(|i| (1, next.get(i..=i).unwrap_or(&[])));
    assert!(Layout::new(nodes, 64).unwrap().work_lines() < 2 * n as usize);
}

#[test]
fn a_solve_works_in_lines_for_the_height_of_the_tree() {
    let leaves = 5000;
    let root = [leaves as u32];
    let nodes = (0..=leaves).map(|i| (1, if i < leaves { &root[..] } else { &[] }));
    assert_eq!(Layout::new(nodes, 2).unwrap().work_lines(), 2 * 2);
}

#[test]
fn a_reused_buffer_shows_old_values_only_where_it_is_to_be_overwritten() {
    let (n, pool) = (10_000, Pool::new(2).unwrap());
    let spoil = || pool.run(|| drop(Block::from_fn(n, 24, |_, _| f64::NAN).unwrap()));
    spoil();
    pool.run(|| assert_entries(&Block::zeros(n, 11).unwrap(), 11, |_, _| 0.0));
    spoil();
    pool.run(|| {
        let mut block = Block::empty(n);
        block.reshape(11).unwrap();
        assert!(block.get(n - 1, 0).is_nan(), "the pool outlasts a run");
        assert!(block[1].iter().all(|line| line.0 == [0.0; 8]));
    });
}
