//! The command, run as a user runs it. Eigenvalues are judged against closed forms.

mod files;
mod kinds;

use std::f64::consts::PI;
use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// Large enough that the solver does not take its dense shortcut.
const N: usize = 1500;

struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

/// A working folder with `a.mtx`, tridiag(−1, 2, −1), and `m.mtx`, tridiag(1, 4, 1).
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("a.mtx", tridiagonal(N, 2.0, -1.0));
        folder.write("m.mtx", tridiagonal(N, 4.0, 1.0));
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn pipe(&self, arguments: &str, input: &str) -> Finished {
        let mut child = Command::new(env!("CARGO_BIN_EXE_hier-eig"))
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        Finished {
            status: output.status.code().expect("the command was killed by a signal"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    fn run(&self, arguments: &str) -> Finished {
        self.pipe(arguments, "")
    }

    /// The JSON of a run that succeeds and says nothing on standard error.
    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        let finished = self.run(&format!("{arguments} --json"));
        assert_eq!((finished.status, finished.stderr.as_str()), (0, ""), "{arguments}");
        serde_json::from_str(&finished.stdout).unwrap()
    }
}

fn tridiagonal(n: usize, diagonal: f64, beside: f64) -> String {
    let mut file =
        format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {}\n", 2 * n - 1);
    file.extend((1..=n).map(|i| format!("{i} {i} {diagonal}\n")));
    file.extend((2..=n).map(|i| format!("{i} {} {beside}\n", i - 1)));
    file
}

fn angle(j: usize) -> f64 {
    j as f64 * PI / (N + 1) as f64
}

/// Eigenvalue `j` of `a.mtx`, from 1.
fn eigenvalue(j: usize) -> f64 {
    4.0 * (angle(j) / 2.0).sin().powi(2)
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_eigenvalues(result: &Value, expected: impl IntoIterator<Item = f64>) {
    let (found, expected) = (numbers(&result["eigenvalues"]), Vec::from_iter(expected));
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-8 * b.abs() + 1e-13;
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(close),
        "{found:?} {expected:?}"
    );
}

#[test]
fn every_method_gives_the_closed_form_and_the_promised_keys() {
    let folder = Folder::new();
    folder.write("small.mtx", tridiagonal(3, 2.0, -1.0));
    let small = folder.json("solve small.mtx -k 3 --method dense");
    assert_eigenvalues(&small, [2.0 - 2f64.sqrt(), 2.0, 2.0 + 2f64.sqrt()]);
    let summary = folder.run("solve small.mtx -k 3 --method dense").stdout;
    assert!(summary.contains("none was skipped"), "{summary}");
    for method in ["auto", "hierarchical", "direct", "filtered"] {
        let result =
            folder.json(&format!("solve a.mtx -k 8 --threads 1 --seed 5 --method {method}"));
        assert_eigenvalues(&result, (1..=8).map(eigenvalue));
        assert_eq!(result["status"], "converged");
        assert!(result["check"] == "search" || result["check"] == "inertia");
        assert!(result["method"].is_string() && result["method"] != "auto");
        assert!(result["seconds"].as_f64().unwrap() > 0.0);
        assert_eq!(numbers(&result["residuals"]).len(), 8);
        assert_eq!(
            (&result["levels"][0]["size"], &result["levels"][0]["nnz"]),
            (&N.into(), &(3 * N - 2).into())
        );
    }
}

#[test]
fn a_pencil_is_solved_and_certified() {
    let result = Folder::new().json("solve a.mtx --mass m.mtx -k 5 --certify");
    assert_eigenvalues(&result, (1..=5).map(|j| eigenvalue(j) / (4.0 + 2.0 * angle(j).cos())));
    assert_eq!(result["check"], "inertia");
}

#[test]
fn a_bound_may_be_negative_and_may_have_nothing_below_it() {
    let folder = Folder::new();
    folder.write("shifted.mtx", tridiagonal(N, 1.0, -1.0));
    let bound = (eigenvalue(4) + eigenvalue(5)) / 2.0 - 1.0;
    assert_eigenvalues(
        &folder.json(&format!("solve shifted.mtx --below {bound:e}")),
        (1..=4).map(|j| eigenvalue(j) - 1.0),
    );
    assert_eigenvalues(&folder.json("solve a.mtx --below -1e-3 --vectors v.npy --plot p.svg"), []);
    assert_eq!(folder.read("v.npy").len(), 128);
}

#[test]
fn vectors_are_the_columns_of_both_formats() {
    let folder = Folder::new();
    folder.json("solve a.mtx -k 3 --vectors v.npy");
    folder.json("solve a.mtx -k 3 --vectors v.mtx");

    let npy = folder.read("v.npy");
    let (header, data) = npy.split_at(10 + usize::from(u16::from_le_bytes([npy[8], npy[9]])));
    let dictionary = String::from_utf8_lossy(header);
    assert!(
        dictionary.contains(&format!("'descr': '<f8', 'fortran_order': True, 'shape': ({N}, 3)"))
    );
    let values: Vec<f64> =
        data.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    assert_eq!(values.len(), 3 * N);
    for (j, column) in (1..).zip(values.chunks(N)) {
        let exact = (1..=N).map(|i| (2.0 / (N + 1) as f64).sqrt() * (i as f64 * angle(j)).sin());
        let cosine: f64 = column.iter().zip(exact).map(|(x, y)| x * y).sum();
        assert!((cosine.abs() - 1.0).abs() < 1e-10, "{cosine}");
    }

    let text = String::from_utf8(folder.read("v.mtx")).unwrap();
    let body =
        text.strip_prefix(&format!("%%MatrixMarket matrix array real general\n{N} 3\n")).unwrap();
    assert_eq!(body.lines().map(|line| line.parse().unwrap()).collect::<Vec<f64>>(), values);
}

#[test]
fn saved_vectors_deflate_and_start_later_solves() {
    let folder = Folder::new();
    folder.json("solve a.mtx -k 3 --vectors v.npy");
    assert_eigenvalues(&folder.json("solve a.mtx -k 4 --deflate v.npy"), (4..=7).map(eigenvalue));
    assert_eigenvalues(
        &folder.json("solve a.mtx -k 5 --start v.npy --vectors v.npy"),
        (1..=5).map(eigenvalue),
    );
    assert_eq!(folder.read("v.npy").len(), 128 + 8 * 5 * N);
}

#[test]
fn an_edge_list_from_standard_input_becomes_a_laplacian() {
    let cycle: String = (0..N).map(|i| format!("{i} {}\n", (i + 1) % N)).collect();
    let finished = Folder::new().pipe("solve - --laplacian -k 4 --json", &cycle);
    let result = serde_json::from_str(&finished.stdout).unwrap();
    assert_eigenvalues(
        &result,
        [0.0, 1.0, 1.0, 2.0].map(|j| 4.0 * (j * PI / N as f64).sin().powi(2)),
    );
    assert_eq!(result["cuts_cluster"], true);
}

#[test]
fn the_built_in_problem_is_a_laplacian_plus_the_identity() {
    let folder = Folder::new();
    let [first, other] =
        ["swissroll", "swissroll:1"].map(|name| folder.json(&format!("solve {name} -k 2")));
    for result in [&first, &other] {
        assert_eq!(result["levels"][0]["size"], 20_000);
        assert!((numbers(&result["eigenvalues"])[0] - 1.0).abs() < 1e-7);
    }
    assert_ne!(first["eigenvalues"][1], other["eigenvalues"][1]);
}

#[test]
fn the_summary_is_short_unless_all_is_asked_for_and_the_plot_has_every_pair() {
    let folder = Folder::new();
    folder.write("a<&>.mtx", folder.read("a.mtx"));
    let short = folder.run("solve a<&>.mtx -k 60 --plot p.svg").stdout;
    assert!(short.contains("60 eigenpairs") && short.lines().count() < 24, "{short}");
    let plot = String::from_utf8(folder.read("p.svg")).unwrap();
    assert_eq!(plot.matches("<circle").count(), 2 * 60);
    assert!(plot.contains("a&lt;&amp;&gt;.mtx") && !plot.contains("NaN"));

    let long = folder.run("solve a.mtx -k 60 --all").stdout;
    let rows = long.split_once("residual\n").unwrap().1.lines();
    let listed = rows.map(|row| row.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap());
    assert_eigenvalues(
        &serde_json::json!({ "eigenvalues": listed.collect::<Value>() }),
        (1..=60).map(eigenvalue),
    );
}

#[test]
fn a_solve_that_falls_short_exits_with_1_and_keeps_an_earlier_result() {
    let folder = Folder::new();
    folder.write("v.npy", "earlier");
    let finished =
        folder.run("solve a.mtx -k 60 --method filtered --max-iterations 1 --vectors v.npy --json");
    let result: Value = serde_json::from_str(&finished.stdout).unwrap();
    assert_eq!((finished.status, &result["status"]), (1, &"not_converged".into()));
    assert!(finished.stderr.contains(result["message"].as_str().unwrap()));
    assert_eq!(
        (numbers(&result["eigenvalues"]), folder.read("v.npy")),
        (vec![], b"earlier".into())
    );
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_cancels_the_solve_and_still_gives_the_result() {
    use std::os::unix::process::ExitStatusExt;

    // Left alone, this solve takes minutes.
    let mut command = Command::new(env!("CARGO_BIN_EXE_hier-eig"));
    command.args("solve swissroll -k 900 --method filtered --threads 2 --json".split(' '));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let id = child.id();
    let is_listening = || {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let mask = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        // The solver's threads start after the handler is complete.
        u64::from_str_radix(mask("SigCgt:"), 16).unwrap() & 2 != 0 && mask("Threads:") != "1"
    };
    while !is_listening() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {id}")]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.signal(), &result["status"]), (Some(2), &"cancelled".into()));
}

#[test]
fn bad_input_exits_with_2_names_the_cause_and_touches_no_file() {
    let folder = Folder::new();
    folder.write("broken.mtx", tridiagonal(3, 2.5, -1.0).replace('.', ","));
    folder.write("small.mtx", tridiagonal(3, 2.0, -1.0));
    folder.write("indefinite.mtx", tridiagonal(N, 1.0, -1.0));
    fs::create_dir(folder.0.path().join("folder.npy")).unwrap();
    let names = || fs::read_dir(folder.0.path()).unwrap().count();
    let before = (names(), folder.read("a.mtx"));
    for (arguments, cause) in [
        ("a.mtx", "-k"),
        ("a.mtx -k 0", "k = 0"),
        ("a.mtx -k 1501 --vectors v.npy", "from 1 to 1500"),
        ("a.mtx -k 2 --below 1", "--below"),
        ("a.mtx --near 1", "-k"),
        ("a.mtx -k 2 --near nan", "the target is NaN"),
        ("a.mtx -k 2 --near 1 --largest", "--largest"),
        ("a.mtx --below 1 --largest", "--largest"),
        ("a.mtx --between 0 1 --near 1", "--near"),
        ("a.mtx --between 0 1 -k 2", "--between"),
        ("a.mtx --between 0 1 --between 2 3", "--between"),
        ("a.mtx --between 1", "2 values"),
        ("a.mtx --between 2 1", "low end"),
        ("a.mtx -k 2 --buckling m.mtx --mass m.mtx", "--mass"),
        ("a.mtx -k 2 --buckling small.mtx", "geometric stiffness has 3 rows"),
        ("a.mtx -k 2 --buckling m.mtx --vectors m.mtx", "also an input"),
        ("a.mtx -k 2 --coordinates m.mtx --near-null m.mtx", "--near-null"),
        ("a.mtx -k 2 --mass indefinite.mtx", "buckling"),
        ("- -k 2 --coordinates -", "only one file"),
        ("a.mtx -k 2 --tol -1", "tolerance"),
        ("a.mtx -k 2 --alpha 2 --beta 1", "alpha = 2"),
        ("a.mtx -k 2 --epsilon -1e-5", "must be positive"),
        ("a.mtx -k 2 --method best", "hierarchical"),
        ("a.mtx -k 2 --memory-limit 100", "1.5G"),
        ("missing.mtx -k 2", "missing.mtx: No such file"),
        ("broken.mtx -k 2 --plot p.svg", "broken.mtx: line 3: `2,5` has a comma"),
        ("a.mtx -k 2 --mass small.mtx", "3 rows"),
        ("a.mtx -k 2 --mass indefinite.mtx", "not positive definite"),
        ("a.mtx -k 2 --start m.mtx", "m.mtx: vectors must be"),
        ("- -k 2", "standard input: the file is empty"),
        ("- -k 2 --mass -", "only one file"),
        // These name a missing input too, to show that outputs are checked first.
        ("missing.mtx -k 2 --vectors nowhere/v.npy", "cannot write nowhere/v.npy"),
        ("missing.mtx -k 2 --vectors folder.npy", "not a regular file"),
        ("missing.mtx -k 2 --vectors v.txt", ".npy or .mtx"),
        ("missing.mtx -k 2 --plot p.png", ".svg"),
        ("a.mtx -k 2 --vectors ./a.mtx", "also an input"),
    ] {
        let Finished { status, stdout, stderr } = folder.run(&format!("solve {arguments}"));
        assert!(
            status == 2 && stdout.is_empty() && stderr.contains(cause),
            "{arguments}: {status}, {stderr}"
        );
    }
    assert_eq!((names(), folder.read("a.mtx")), before);
}

#[test]
fn decompose_describes_each_level() {
    let folder = Folder::new();
    let command = "decompose a.mtx --epsilon 4 --eta 0.25 --levels 2 --condition-bound 30";
    let result = folder.json(command);
    let [fine, first, second] = &result["levels"].as_array().unwrap()[..] else {
        panic!("{result}")
    };
    let number = |level: &Value, key: &str| level[key].as_f64().unwrap();
    assert_eq!((&fine["size"], &fine["nnz"]), (&N.into(), &(3 * N - 2).into()));
    assert!((number(fine, "norm") / eigenvalue(N) - 1.0).abs() < 0.02);
    for (finer, level, epsilon) in [(fine, first, 4.0), (first, second, 16.0)] {
        assert!(number(level, "size") < number(finer, "size"));
        assert_eq!(number(level, "epsilon"), epsilon);
        assert!(number(level, "error") <= epsilon);
        assert!(
            number(level, "mass_condition") >= 1.0 && number(level, "complement_condition") >= 1.0
        );
    }

    let table = folder.run(command).stdout;
    let last: Vec<&str> = table.lines().last().unwrap().split_whitespace().collect();
    assert_eq!(
        last[..4],
        [
            "2".into(),
            second["size"].to_string(),
            second["nnz"].to_string(),
            second["mass_nnz"].to_string()
        ]
    );
}

#[test]
fn a_solve_that_stops_at_a_level_says_so_and_keeps_the_papers_bound() {
    let folder = Folder::new();
    let command = "solve a.mtx -k 60 --epsilon 4 --levels 2 --alpha 3 --beta 1 --search-step 8 --stop-at-level 1";
    let result = folder.json(command);
    assert_eq!(result["status"], "approximate");
    assert_eq!(
        result["approximation"],
        serde_json::json!({ "level": 1, "bound": 4.0, "shift": 0.0 })
    );
    let values = numbers(&result["eigenvalues"]);
    assert_eq!(values.len(), 60);
    assert!((1..).zip(values).all(|(j, value)| (1.0 / value - 1.0 / eigenvalue(j)).abs() <= 4.0));
    let extension = &result["levels"][1]["extension"];
    assert!(
        extension["pairs_out"].as_u64() >= Some(60) && extension["main_cost"].as_f64() > Some(0.0)
    );

    let summary = folder.run(command).stdout;
    assert!(summary.contains("APPROXIMATE") && summary.contains("main cost"), "{summary}");
}

#[test]
fn the_manual_names_every_flag() {
    let manual =
        [include_str!("../../docs/command.md"), include_str!("../../docs/files.md")].concat();
    let help = ["solve --help", "decompose --help"]
        .map(|command| Folder::new().run(command).stdout)
        .concat();
    let words = help.split(|c: char| c != '-' && !c.is_ascii_lowercase());
    let flags: Vec<&str> = words.filter(|word| word.starts_with("--")).collect();
    assert!(flags.contains(&"--tol"));
    for flag in flags {
        assert!(manual.contains(&format!("`{flag}")), "{flag}");
    }
}
