//! Files as other programs write them.

use hier_eig::nalgebra::Complex;

use super::*;

/// The order of the matrices that SciPy writes: a multiple of both sides of its blocks.
const SMALL: usize = 12;

fn small_eigenvalue(j: usize) -> f64 {
    4.0 * (j as f64 * PI / (2 * SMALL + 2) as f64).sin().powi(2)
}

/// A folder with the files of `write_matrices.py`, unless SciPy is missing.
fn written_by_scipy() -> Option<Folder> {
    let folder = Folder::new();
    let python = |program: &str| {
        let mut command = Command::new("python3");
        command.args(["-c", program, &SMALL.to_string()]).current_dir(folder.0.path());
        command.status().is_ok_and(|status| status.success())
    };
    if !python("import scipy") {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "python3 has no SciPy");
        // Past the test harness, which hides what a test that passes prints.
        std::io::stderr().write_all(b"skipped, since python3 has no SciPy\n").unwrap();
        return None;
    }
    assert!(python(include_str!("write_matrices.py")));
    Some(folder)
}

fn names_from(folder: &Folder, start: &str) -> Vec<String> {
    let entries = fs::read_dir(folder.0.path()).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with(start)).collect()
}

#[test]
fn what_scipy_writes_is_recognised_by_its_content() {
    let Some(folder) = written_by_scipy() else { return };
    let names = names_from(&folder, "real-");
    assert_eq!(names.len(), 19);
    for name in names {
        folder.write("matrix", folder.read(&name));
        assert_eigenvalues(&folder.json("solve matrix -k 3"), (1..=3).map(small_eigenvalue));
    }

    let result = folder.json("solve pencil.mat:K --mass pencil.mat:M -k 2");
    assert_eigenvalues(&result, (1..=2).map(|j| small_eigenvalue(j) / 4.0));
    assert_eq!(result["inputs"]["mass"], "MATLAB, variable `M`");
    let unnamed = folder.run("solve pencil.mat -k 2");
    assert!(unnamed.status == 2 && unnamed.stderr.contains("FILE:NAME"), "{}", unnamed.stderr);
}

#[test]
fn a_hermitian_file_in_any_format_gives_complex_vectors() {
    let Some(folder) = written_by_scipy() else { return };
    let names = names_from(&folder, "complex-");
    assert_eq!(names.len(), 15);
    for name in names {
        let result = folder.json(&format!("solve {name} -k 3 --vectors v.npy"));
        assert_eigenvalues(&result, (1..=3).map(small_eigenvalue));
        let file = folder.read("v.npy");
        let header = format!("'descr': '<c16', 'fortran_order': True, 'shape': ({SMALL}, 3)");
        assert!(String::from_utf8_lossy(&file[..128]).contains(&header));
        // A reader that took the conjugate would give the same eigenvalues, but not this turn.
        let part = |i: usize| f64::from_le_bytes(file[128..].as_chunks().0[i]);
        let [first, second] = [0, 2].map(|i| Complex::new(part(i), part(i + 1)));
        assert!(((second / first).arg() - 1.0).abs() < 1e-8, "{name}");
    }

    folder.json("solve complex-csr.npz -k 3 --vectors v.mtx");
    for saved in ["v.npy", "v.mtx"] {
        let result = folder.json(&format!("solve complex-csr.npz -k 2 --deflate {saved}"));
        assert_eigenvalues(&result, (4..=5).map(small_eigenvalue));
        let result = folder.json(&format!("solve complex-csr.npz -k 2 --start {saved}"));
        assert_eigenvalues(&result, (1..=2).map(small_eigenvalue));
    }
    for flag in ["--start", "--near-null"] {
        let refused = folder.run(&format!("solve real-csr.npz -k 2 {flag} v.npy"));
        assert!(refused.status == 2 && refused.stderr.contains("complex"), "{}", refused.stderr);
    }
}

/// A ring of six with one chord, whose lowest eigenvalues are 0, 1, 2 and 3.
const RING: &str = "\
,source,target
0,ann,bob
1,bob,\"cy, jr\"
2,\"cy, jr\",di
3,di,ed
4,ed,flo
5,flo,ann
6,bob,ed
";

#[test]
fn an_edge_list_says_which_columns_it_used_and_its_names_go_out_with_the_vectors() {
    let folder = Folder::new();
    folder.write("ring.csv", RING);
    let summary = folder.run("solve ring.csv --laplacian -k 4").stdout;
    assert!(summary.contains("vertices in columns `source` and `target`, no weights"), "{summary}");

    let names = ["ann", "bob", "cy, jr", "di", "ed", "flo"];
    let result = folder.json("solve ring.csv --laplacian -k 4 --vectors v.npy");
    assert_eigenvalues(&result, [0.0, 1.0, 2.0, 3.0]);
    assert_eq!(result["vertices"], serde_json::json!(names));
    assert_eq!(folder.read("v.vertices.txt"), (names.join("\n") + "\n").as_bytes());

    folder.json("solve ring.csv --laplacian -k 2 --vectors v.csv");
    let table = String::from_utf8(folder.read("v.csv")).unwrap();
    let rows = table.strip_prefix("vertex,v1,v2\n").unwrap().lines();
    let second: Vec<f64> =
        rows.map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect();
    // The second mode is 0 on the chord, and ±1/2 on its two sides.
    let cosine: f64 = second.iter().zip([0.5, 0.0, -0.5, -0.5, 0.0, 0.5]).map(|(x, y)| x * y).sum();
    assert!((cosine.abs() - 1.0).abs() < 1e-10 && table.contains("\n\"cy, jr\","), "{table}");

    folder.write("slip.csv", RING.replace("6,bob", "6,Bob"));
    let warned = folder.run("solve slip.csv --laplacian -k 2");
    assert!(warned.status == 0 && warned.stderr.starts_with("warning: `bob` and `Bob`"));
    folder.json("solve slip.csv --laplacian -k 2 --vertex-names");

    folder.write("w.vertices.txt", RING);
    let finished = folder.run("solve w.vertices.txt --laplacian -k 2 --vectors w.npy");
    assert!(
        finished.stderr.contains("also an input")
            && folder.read("w.vertices.txt") == RING.as_bytes()
    );
}

#[test]
fn a_matrix_from_single_precision_is_averaged_and_the_result_says_so() {
    let folder = Folder::new();
    let file = "1 1 2\n1 2 -1.0000001\n2 1 -0.9999999\n2 2 2\n3 3 5\n";
    folder.write("single.txt", file);
    let result = folder.json("solve single.txt -k 2");
    assert_eigenvalues(&result, [1.0, 3.0]);
    assert!((result["asymmetry"].as_f64().unwrap() / 2e-7 - 1.0).abs() < 1e-3);
    assert!(folder.run("solve single.txt -k 2").stdout.contains("were averaged"));
    folder.write("skew.txt", file.replace("-1.0000001", "-1.0001"));
    assert!(
        folder.run("solve skew.txt -k 2").stderr.contains("line 2: the matrix is not symmetric")
    );
}
