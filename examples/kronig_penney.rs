//! The paper's Appendix A: localised basis functions for the Kronig-Penney model.
//!
//! `cargo run --release --example kronig_penney [OUT.csv]` prints how well N basis functions give
//! the lowest 50 eigenvalues, before and after a second pass. The file gets the eigenvalues and one
//! basis function of each kind, as rows of N, a name and numbers.

use std::error::Error;
use std::fmt::Write;

use hier_eig::nalgebra::DMatrix;
use hier_eig::sprs::TriMat;
use hier_eig::{Decomposition, Matrix, Options, Problem, Structure, solve};

const NODES: usize = 512;
const LENGTH: f64 = 50.0;
const PAIRS: usize = 50;

/// −½Δ + V on a circle, with five Gaussian wells of depth 1 and width 3.
fn hamiltonian() -> Result<Matrix, hier_eig::Error> {
    let (step, mut entries) = (LENGTH / NODES as f64, TriMat::new((NODES, NODES)));
    for i in 0..NODES {
        let well = |j: u8| (-(i as f64 * step - (10.0 * f64::from(j) - 5.0)).powi(2) / 18.0).exp();
        entries.add_triplet(i, i, step.powi(-2) - (1..=5).map(well).sum::<f64>());
        entries.add_triplet(i, (i + 1) % NODES, -0.5 * step.powi(-2));
        entries.add_triplet((i + 1) % NODES, i, -0.5 * step.powi(-2));
    }
    Matrix::from_sprs(entries.to_csr::<usize>().view())
}

/// The lowest eigenvalues of the pencil (ΨᵀHΨ, ΨᵀΨ).
fn compressed_spectrum(h: &DMatrix<f64>, psi: &DMatrix<f64>) -> Vec<f64> {
    let basis = psi.clone().qr().q();
    let mut values: Vec<f64> = (basis.transpose() * h * basis).symmetric_eigenvalues().data.into();
    values.sort_by(f64::total_cmp);
    values.truncate(PAIRS);
    values
}

fn main() -> Result<(), Box<dyn Error>> {
    let (h, options) = (hamiltonian()?, Options::default());
    let dense =
        DMatrix::from_fn(NODES, NODES, |i, j| h.as_sprs().get(i, j).copied().unwrap_or(0.0));
    let exact = solve(&Problem::smallest(&h, PAIRS), &options)?.eigenvalues;
    let (ones, mut rows) = (DMatrix::from_element(NODES, 1, 1.0), String::new());

    println!("| N | Largest error in 50 eigenvalues | After the second pass |\n|---|---|---|");
    for count in [50, 75, 100] {
        // Φ is the indicators of equal intervals. H is indefinite, so the library shifts it.
        let intervals: Vec<usize> = (0..NODES).map(|i| i * count / NODES).collect();
        let structure = Structure::of(&h).partition(&intervals).near_null(&ones).exact_basis();
        let decomposition = Decomposition::new(&structure, &options)?;
        let psi = decomposition.psi(1)?;
        let first = DMatrix::from_fn(NODES, count, |i, j| psi.get(i, j).copied().unwrap_or(0.0));

        // The second pass takes the first basis for Φ.
        let image = decomposition.compressed_inverse(0, &first)?;
        let second = &image * first.tr_mul(&image).try_inverse().ok_or("Ψ has lost rank")?;

        let mut record = |name: &str, numbers: &[f64]| {
            let numbers: Vec<String> = numbers.iter().map(|value| format!("{value:e}")).collect();
            writeln!(rows, "{count},{name},{}", numbers.join(","))
        };
        record("exact values", &exact)?;
        print!("| {count} |");
        for (name, basis) in [("first", first), ("second", second)] {
            let values = compressed_spectrum(&dense, &basis);
            record(&format!("{name} values"), &values)?;
            record(&format!("{name} function"), basis.column(count / 2).normalize().as_slice())?;
            let errors = values.iter().zip(&exact).map(|(value, exact)| (value - exact).abs());
            print!(" {:.1e} |", errors.fold(0.0, f64::max));
        }
        println!();
    }
    if let Some(path) = std::env::args_os().nth(1) {
        std::fs::write(path, rows)?;
    }
    Ok(())
}
