mod accepted;
mod edges;
mod formats;
mod fuzz;
mod refused;
mod writers;

use clap::Parser;

use super::{Contents, EdgeOptions, Fault, Lower, Memory, Request, read_matrix};
use writers::*;

/// Small, so that a size which a test means to be absurd is so on any machine.
const MEMORY: Memory = Memory(1 << 24);

const CLEAN: &str = "\
%%MatrixMarket matrix coordinate real symmetric
% café
3 3 5
1 1 2.0
2 1 -1.5
2 2 4.0
3 2 -0.25
3 3 1.0
";
const GENERAL: &str = "\
%%MatrixMarket matrix coordinate real general
3 3 7
3 3 1
1 2 -1.5
2 1 -1.5
2 2 4
2 3 -0.25
3 2 -0.25
1 1 2
";
const ARRAY: &str = "%%MatrixMarket matrix array real symmetric\n3 3\n2\n-1.5\n0\n4\n-0.25\n1\n";
const EDGES: &str = "# a weighted path\n0 1 2\n1 2 0.5\n";

#[derive(Clone, Copy)]
enum Meaning<'a> {
    Matrix,
    Variable(&'a str),
    /// With these flags.
    Graph(&'a str),
}

const GRAPH: Meaning = Meaning::Graph("");

fn contents(bytes: impl AsRef<[u8]>, meaning: Meaning) -> Result<Contents, Fault> {
    #[derive(Parser)]
    struct Flags {
        #[arg(long)]
        laplacian: bool,
        #[command(flatten)]
        edges: EdgeOptions,
    }
    let (variable, graph) = match meaning {
        Meaning::Matrix => (None, None),
        Meaning::Variable(name) => (Some(name), None),
        Meaning::Graph("") => (None, Some(EdgeOptions::default())),
        Meaning::Graph(flags) => {
            (None, Some(Flags::parse_from(format!("test --laplacian {flags}").split(' ')).edges))
        }
    };
    read_matrix(bytes.as_ref(), Request { variable, graph: graph.as_ref(), memory: MEMORY })
}

fn read(bytes: impl AsRef<[u8]>, meaning: Meaning) -> Result<Lower, Fault> {
    contents(bytes, meaning).map(|contents| contents.lower)
}

/// The rows of the lower triangle, zeros included.
fn dense(lower: &Lower) -> Vec<Vec<f64>> {
    let row = |i: usize| {
        let mut row = vec![0.0; i + 1];
        for at in lower.starts[i]..lower.starts[i + 1] {
            row[lower.columns[at] as usize] = lower.values[at];
        }
        row
    };
    (0..lower.order()).map(row).collect()
}

#[track_caller]
fn assert_reads(file: impl AsRef<[u8]>, meaning: Meaning, expected: &[&[f64]]) {
    let shown = String::from_utf8_lossy(file.as_ref()).into_owned();
    let lower = read(file, meaning).unwrap_or_else(|fault| panic!("{fault}\n{shown}"));
    assert_eq!(dense(&lower), expected, "{shown}");
}

#[track_caller]
fn assert_clean(file: impl AsRef<[u8]>) {
    assert_reads(file, Meaning::Matrix, &[&[2.0], &[-1.5, 4.0], &[0.0, -0.25, 1.0]]);
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, meaning: Meaning, start: &str, cause: &str) {
    let shown = String::from_utf8_lossy(file.as_ref()).into_owned();
    let message = read(file, meaning).expect_err(&shown).to_string();
    assert!(message.starts_with(start) && message.contains(cause), "{message}\n{shown}");
}

#[track_caller]
fn assert_edits_refused(clean: &str, meaning: Meaning, edits: &[(&str, &str, u64, &str)]) {
    for (old, new, line, cause) in edits {
        assert_refused(clean.replace(old, new), meaning, &format!("line {line}: "), cause);
    }
}
