//! The inputs on which ARPACK goes wrong, through its own protocol.

// The other user of this module needs more of it.
#[allow(dead_code)]
#[path = "../../tests/rust/reverse_cases.rs"]
mod cases;

use cases::{Case, Sparse, hard_cases, multiply};
use hier_eig_arpack::Int;
use hier_eig_arpack::symbols::drivers::{dsaupd_c, dseupd_c};

/// The widest band that the tests factor.
const BAND: usize = 130;

/// A solver for a definite matrix, if its band is narrow.
fn factored(matrix: &Sparse) -> Option<impl Fn(&mut [f64]) + use<>> {
    let n = matrix.rows();
    let band = matrix.iter().map(|(_, (i, j))| i.abs_diff(j)).max().unwrap_or(0);
    let (at, before) =
        (move |i: usize, j: usize| i * (band + 1) + i - j, move |i: usize| i.saturating_sub(band));
    let mut l = vec![0.0; n * (band.min(BAND) + 1)];
    for (i, j) in (0..n).filter(|_| band <= BAND).flat_map(|i| (before(i)..=i).map(move |j| (i, j)))
    {
        let known: f64 = (before(i)..j).map(|p| l[at(i, p)] * l[at(j, p)]).sum();
        let rest = matrix.get(i, j).unwrap_or(&0.0) - known;
        l[at(i, j)] = if i == j { rest.sqrt() } else { rest / l[at(j, j)] };
    }
    (band <= BAND).then_some(move |x: &mut [f64]| {
        for i in 0..n {
            x[i] = (x[i] - (before(i)..i).map(|j| l[at(i, j)] * x[j]).sum::<f64>()) / l[at(i, i)];
        }
        for i in (0..n).rev() {
            x[i] /= l[at(i, i)];
            (before(i)..i).for_each(|j| x[j] -= l[at(i, j)] * x[i]);
        }
    })
}

/// Runs the whole protocol with `operator` as OP, and judges the result. `case` is already
/// shifted by `sigma`: OP holds A − σM only to the rounding of that matrix.
fn solve(
    case: &Case,
    mode: Int,
    which: &str,
    sigma: f64,
    tol: f64,
    operator: impl Fn(&[f64], &mut [f64]),
) {
    let (rows, count) = (case.a.rows(), case.values.len());
    let columns = (2 * count + 1).max(20).min(rows);
    let [n, nev, ncv, lworkl] =
        [rows, count, columns, columns * (columns + 8)].map(|size| size as Int);
    let (bmat, which) = (if case.mass.is_some() { "G" } else { "I" }.as_ptr(), which.as_ptr());
    let mut resid = case.start.clone().unwrap_or(vec![0.0; rows]);
    let [mut v, mut workd, mut workl, mut d] =
        [rows * columns, 3 * rows, lworkl as usize, count].map(|len| vec![f64::NAN; len]);
    let (mut iparam, mut ipntr) = ([1, 0, 300, 1, 0, 0, mode, 0, 0, 0, 0], [0; 11]);
    let (mut ido, mut info) = (0, Int::from(case.start.is_some()));
    while ido != 99 {
        let (resid, basis, workl) = (resid.as_mut_ptr(), v.as_mut_ptr(), workl.as_mut_ptr());
        let (settings, places, exchange) =
            (iparam.as_mut_ptr(), ipntr.as_mut_ptr(), workd.as_mut_ptr());
        // SAFETY: each array has the length that ARPACK documents.
        unsafe {
            dsaupd_c(
                &mut ido, bmat, n, which, nev, tol, resid, ncv, basis, n, settings, places,
                exchange, workl, lworkl, &mut info,
            );
            if ido == 99 && info == 0 {
                let (all, select, d) = ("A".as_ptr(), std::ptr::null(), d.as_mut_ptr());
                dseupd_c(
                    1, all, select, d, basis, n, sigma, bmat, n, which, nev, tol, resid, ncv,
                    basis, n, settings, places, exchange, workl, lworkl, &mut info,
                );
            }
        }
        assert_eq!(info, 0, "{}, mode {mode}", case.name);
        let x = workd[ipntr[0] as usize - 1..][..rows].to_vec();
        let y = &mut workd[ipntr[1] as usize - 1..][..rows];
        match ido {
            2 => multiply(case.mass.as_ref().unwrap(), &x, y),
            _ => operator(&x, y),
        }
    }
    d.iter_mut().for_each(|value| *value -= sigma);
    case.judge(&d, &v[..rows * count]);
}

/// ARPACK's interface cannot ask for all pairs.
fn cases() -> impl Iterator<Item = Case> {
    hard_cases().into_iter().filter(|case| case.values.len() < case.a.rows())
}

fn by_products(most_pairs: usize) {
    for case in cases().filter(|case| case.mass.is_none() && case.values.len() <= most_pairs) {
        solve(&case, 1, "SA", 0.0, case.tolerance, |x, y| multiply(&case.a, x, y));
    }
}

#[test]
fn in_mode_1() {
    by_products(usize::MAX);
}

#[test]
fn in_mode_1_without_probing() {
    const SWITCH: &str = "HIER_EIG_PROBE_PRODUCTS";
    if std::env::var_os(SWITCH).is_some() {
        // The largest case is slow this way, and the native loop's tests run its kind.
        return by_products(200);
    }
    let mut test = std::process::Command::new(std::env::current_exe().unwrap());
    test.args(["--exact", "in_mode_1_without_probing"])
        .env(SWITCH, "0")
        .env("HIER_EIG_VERBOSE", "1");
    let output = test.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    assert!(log.contains("probing is off") && !log.contains("probing, then"), "{log}");
}

#[test]
fn in_modes_2_and_3() {
    let mut solved = 0;
    for mut case in cases() {
        let (first, last) = (case.values[0], case.values[case.values.len() - 1]);
        let sigma = first - if last > first { 0.1 * (last - first) } else { 1e-3 };
        let mass = case.mass.clone().unwrap_or_else(|| Sparse::eye(case.a.rows()));
        if let Some(inverse) = case.mass.as_ref().and_then(factored) {
            solve(&case, 2, "SA", 0.0, 1e-9, |x, y| {
                multiply(&case.a, x, y);
                inverse(y);
            });
        }
        case.a = &case.a - &mass.map(|value| sigma * value);
        case.values.iter_mut().for_each(|value| *value -= sigma);
        let Some(inverse) = factored(&case.a) else { continue };
        solve(&case, 3, "LM", sigma, 0.0, |x, y| {
            multiply(&mass, x, y);
            inverse(y);
        });
        solved += 1;
    }
    assert!(solved > 30);
}
