//! The built-in problem: the graph Laplacian of a noisy rolled-up sheet, from the paper's §7.1.

use std::f64::consts::PI;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use crate::input::{Entries, Fault, Lower, Memory, Symmetry, fold, laplacian};

// The paper's recipe: 10⁵·L + I, with weights exp(−r²/σ) between near neighbours.
const POINTS: usize = 20_000;
const NEIGHBOURS: usize = 10;
const NOISE: f64 = 0.05;
const SIGMA: f64 = 0.1;
const SCALE: f64 = 1e5;

type Point = [f64; 3];

pub fn swissroll(seed: u64) -> Result<Lower, Fault> {
    let mut points = sample(POINTS, seed);
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut edges = Entries::new(POINTS, Symmetry::Symmetric, Memory(u64::MAX));
    for i in 0..POINTS {
        for (r2, j) in nearest(&points, i) {
            edges.push_unless_zero([i, j], (SCALE * (-r2 / SIGMA).exp()).into())?;
        }
    }
    // Points that are each other's neighbours are joined once.
    let mut matrix = laplacian(&fold(&edges, |terms| Ok(edges.value(terms[0])))?)?;
    // Every point has edges, so every row of the triangle ends with its diagonal entry.
    for &end in &matrix.starts[1..] {
        matrix.values[end - 1] += 1.0;
    }
    Ok(matrix)
}

fn sample(count: usize, seed: u64) -> Vec<Point> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut uniform = || -> f64 { (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64 };
    let point = |_| {
        let (t, height) = (PI * (1.5 + 3.0 * uniform()), 20.0 * uniform());
        // The noise is normal, by the Box-Muller transform.
        [t * t.cos(), height, t * t.sin()].map(|x| {
            x + NOISE * (-2.0 * (1.0 - uniform()).ln()).sqrt() * (2.0 * PI * uniform()).cos()
        })
    };
    (0..count).map(point).collect()
}

/// The squared distances and indices of the points nearest to point `i`, nearest first.
///
/// `points` are sorted by their first coordinate, so the search in each direction can stop once
/// that coordinate alone is too far.
fn nearest(points: &[Point], i: usize) -> [(f64, usize); NEIGHBOURS] {
    let mut best = [(f64::INFINITY, i); NEIGHBOURS];
    let mut consider = |j: usize| {
        let gaps: Point = std::array::from_fn(|axis| (points[i][axis] - points[j][axis]).powi(2));
        let (r2, worst) = (gaps.iter().sum(), best[NEIGHBOURS - 1].0);
        if r2 < worst {
            best[NEIGHBOURS - 1] = (r2, j);
            best.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        gaps[0] < worst
    };
    (i + 1..points.len()).all(&mut consider);
    (0..i).rev().all(&mut consider);
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_match_a_full_search() {
        let mut points = sample(500, 1);
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        for (i, p) in points.iter().enumerate() {
            let r2 =
                |j: &usize| (0..3).map(|axis| (p[axis] - points[*j][axis]).powi(2)).sum::<f64>();
            let mut all: Vec<usize> = (0..points.len()).collect();
            all.sort_by(|a, b| r2(a).total_cmp(&r2(b)));
            assert_eq!(nearest(&points, i).map(|(_, j)| j), all[1..=NEIGHBOURS]);
        }
    }

    #[test]
    fn has_about_the_papers_count_of_entries() {
        let entries = 2 * swissroll(0).unwrap().values.len() - POINTS;
        assert!(entries.abs_diff(248_010) < 1000, "{entries}");
    }
}
