//! `seupd`: from the pairs of OP in `v` and `workl` to those of the caller's problem, in ARPACK's
//! order. It uses nothing but the arrays.

use hier_eig::internal::Which;

use crate::arguments::{Part, Shape};
use crate::{Int, Real};

/// What ARPACK's sorting routine puts in ascending order: the wanted values come last.
pub fn sort_key(which: Which, value: f64) -> f64 {
    match which {
        Which::Largest | Which::BothEnds => value,
        Which::Smallest => -value,
        Which::LargestMagnitude => value.abs(),
        Which::SmallestMagnitude => -value.abs(),
    }
}

/// λ for an eigenvalue θ of OP, and |dλ/dθ|.
fn untransform(mode: Int, sigma: f64, theta: f64) -> (f64, f64) {
    let slope = |factor: f64, distance: f64| (factor / distance / distance).abs();
    match mode {
        3 => (sigma + theta.recip(), slope(1.0, theta)),
        4 => (sigma * theta / (theta - 1.0), slope(sigma, theta - 1.0)),
        5 => (sigma * (theta + 1.0) / (theta - 1.0), slope(2.0 * sigma, theta - 1.0)),
        _ => (theta, 1.0),
    }
}

/// Puts the first `d.len()` pairs in order and writes their eigenvalues to `d`. `v` and `workl`
/// are reordered together, so a second call finds them consistent.
pub fn extract<R: Real>(
    shape: Shape,
    sigma: f64,
    with_vectors: bool,
    d: &mut [R],
    v: &mut [R],
    ipntr: &mut [Int],
    workl: &mut [R],
) {
    let [ritz, bounds] = [Part::Ritz, Part::Bounds].map(|part| shape.offset(part));
    let pair = |j: usize| untransform(shape.mode, sigma, workl[ritz + j].into());
    let pairs: Vec<(f64, f64)> = (0..d.len()).map(pair).collect();
    let ascending = with_vectors || shape.mode >= 3;
    let key = |j: usize| if ascending { pairs[j].0 } else { sort_key(shape.which, pairs[j].0) };
    let mut order: Vec<usize> = (0..d.len()).collect();
    order.sort_by(|&i, &j| key(i).total_cmp(&key(j)));

    for (to, &from) in order.iter().enumerate() {
        let (value, slope) = pairs[from];
        d[to] = R::narrow(value);
        workl[shape.offset(Part::Values) + to] = d[to];
        workl[shape.offset(Part::Errors) + to] = R::narrow(slope * workl[bounds + from].into());
    }
    for to in (0..order.len()).filter(|_| with_vectors) {
        // Earlier swaps have moved the column along this chain.
        let mut from = order[to];
        while from < to {
            from = order[from];
        }
        if from != to {
            let (head, tail) = v.split_at_mut(from * shape.ldv);
            head[to * shape.ldv..][..shape.n].swap_with_slice(&mut tail[..shape.n]);
            workl.swap(ritz + to, ritz + from);
            workl.swap(bounds + to, bounds + from);
        }
    }
    ipntr[3] = shape.workl_len() as Int + 1;
    ipntr[7..10].copy_from_slice(
        &[Part::Values, Part::Errors, Part::Vectors].map(|part| shape.pointer(part)),
    );
}
