//! Other parts of the spectrum, other pencils, and what the result says of its accuracy.

use super::*;

fn triplets(entries: impl IntoIterator<Item = (usize, usize, f64)>) -> String {
    entries.into_iter().map(|(i, j, value)| format!("{i} {j} {value:e}\n")).collect()
}

/// The entries of `a.mtx`.
fn chain() -> impl Iterator<Item = (usize, usize, f64)> {
    (1..=N).map(|i| (i, i, 2.0)).chain((2..=N).map(|i| (i, i - 1, -1.0)))
}

#[test]
fn any_part_of_the_spectrum_comes_ascending_and_within_its_bounds() {
    let folder = Folder::new();
    let gap = |j| (eigenvalue(j) + eigenvalue(j + 1)) / 2.0;
    for (flags, ranks) in [
        ("-k 4".into(), 1..=4),
        ("-k 4 --largest".into(), N - 3..=N),
        (format!("-k 5 --near {:e}", eigenvalue(700)), 698..=702),
        ("-k 2 --near -1e-3".into(), 1..=2),
        (format!("--between {:e} {:e}", gap(300), gap(320)), 301..=320),
        (format!("--between -inf {:e}", gap(3)), 1..=3),
    ] {
        let result = folder.json(&format!("solve a.mtx {flags}"));
        assert_eigenvalues(&result, ranks.clone().map(eigenvalue));
        assert_eq!(result["positions"], (0..ranks.clone().count()).collect::<Value>());
        let (values, bounds) = (numbers(&result["eigenvalues"]), numbers(&result["error_bounds"]));
        for (i, exact) in ranks.map(eigenvalue).enumerate() {
            assert!((values[i] - exact).abs() <= bounds[i] && bounds[i] < 1e-6 * exact, "{flags}");
        }
    }
    assert_eigenvalues(&folder.json("solve a.mtx --between 5 6"), []);
}

#[test]
fn buckling_gives_the_lowest_positive_load_factors() {
    let folder = Folder::new();
    // G = A − I is negative on the lower third of the spectrum.
    folder.write("g.mtx", tridiagonal(N, 1.0, -1.0));
    let result = folder.json("solve m.mtx --buckling g.mtx -k 3");
    let factor = |j| (4.0 + 2.0 * angle(j).cos()) / (eigenvalue(j) - 1.0);
    assert_eigenvalues(&result, [N, N - 1, N - 2].map(factor));
    assert_eq!(result["inputs"]["buckling"], "Matrix Market");
}

#[test]
fn coordinates_and_near_null_vectors_reach_the_solver() {
    let folder = Folder::new();
    let column: String = (0..N).map(|i| format!("{i}\n")).collect();
    folder.write("x.txt", &column);
    let header = format!("%%MatrixMarket matrix array real general\n{N} 1\n");
    folder.write("z.mtx", header + &"1\n".repeat(N));
    for flags in ["--coordinates x.txt", "--near-null z.mtx"] {
        let result = folder.json(&format!("solve a.mtx -k 4 --method hierarchical {flags}"));
        assert_eigenvalues(&result, (1..=4).map(eigenvalue));
    }
    folder.write("x.txt", column + "7\n");
    let refused = folder.run("solve a.mtx -k 4 --coordinates x.txt");
    assert!(refused.status == 2 && refused.stderr.contains("1501 × 1"), "{}", refused.stderr);
}

#[test]
fn rows_that_are_empty_in_both_matrices_are_counted() {
    let folder = Folder::new();
    folder.write("a.txt", triplets(chain().chain([(N + 2, N + 2, 0.0)])));
    folder.write("m.txt", triplets((1..=N).map(|i| (i, i, 1.0))));
    let command = "solve a.txt --mass m.txt -k 3";
    let result = folder.json(command);
    assert_eigenvalues(&result, (1..=3).map(eigenvalue));
    assert_eq!(result["empty_rows"], 2);
    assert!(folder.run(command).stdout.contains("left out 2 rows"));
}

#[test]
fn an_eigenvalue_that_rounding_has_drowned_gets_a_warning_and_a_zero_gets_none() {
    let folder = Folder::new();
    // The rounding of this spring, ε·1e15, is far above the chain's lowest eigenvalues.
    let (i, j, spring) = (N / 2, N / 2 + 1, 1e15);
    let tie = [(i, i, spring), (j, j, spring), (j, i, -spring)];
    folder.write("tied.txt", triplets(chain().chain(tie)));
    for k in [1, 30] {
        let finished = folder.run(&format!("solve tied.txt -k {k} --method direct --json"));
        let result: Value = serde_json::from_str(&finished.stdout).unwrap();
        let warning = result["warnings"][0].as_str().expect(&finished.stderr);
        assert!(warning.contains("no digit") && finished.stderr.contains(warning), "{warning}");
    }

    folder.write("path.txt", (1..N).map(|i| format!("{i} {}\n", i + 1)).collect::<String>());
    for k in [1, 3] {
        let command = format!("solve path.txt --laplacian -k {k}");
        assert_eq!(folder.json(&command)["warnings"], serde_json::json!([]));
        assert!(folder.run(&command).stdout.contains("1 eigenvalue cannot be told from zero"));
    }
}
