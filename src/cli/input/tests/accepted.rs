//! Files with one meaning give exactly the matrix that they mean.

use super::super::{Columns, number, parse_columns};
use super::*;
use crate::output::vectors::Format;

/// The rows of the lower triangle, zeros included.
fn dense(lower: &Lower) -> Vec<Vec<f64>> {
    let row = |i: usize| {
        let mut row = vec![0.0; i + 1];
        for at in lower.starts[i]..lower.starts[i + 1] {
            row[lower.columns[at] as usize] = lower.values[at];
        }
        row
    };
    (0..lower.n()).map(row).collect()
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

#[test]
fn every_layout_and_triangle() {
    assert_clean(CLEAN);
    assert_clean(GENERAL);
    assert_clean(ARRAY);
    assert_clean(
        "%%MatrixMarket matrix array real general\n3 3\n2\n-1.5\n0\n-1.5\n4\n-.25\n0\n-.25\n1",
    );
    assert_clean(CLEAN.replace("2 1 ", "1 2 ").replace("3 2 ", "2 3 "));
    assert_clean(CLEAN.replace("2 1 ", "1 2 "));
    assert_clean(CLEAN.replace("symmetric", "hermitian").replace("real", "double"));
}

#[test]
fn repeats_are_summed_and_zeros_dropped() {
    assert_clean(CLEAN.replace("3 3 5", "3 3 8").replace("-1.5", "-1\n3 1 0\n2 1 -1\n2 1 0.5"));
    assert_clean(GENERAL.replace("3 3 7", "3 3 9").replace("1 2 -1.5", "1 2 -1\n1 2 -0.5\n1 3 0"));
    assert_reads(
        "%%MatrixMarket matrix coordinate integer general\n2 2 0",
        Meaning::Matrix,
        &[&[0.0], &[0.0, 0.0]],
    );
}

#[test]
fn asymmetry_at_rounding_level_is_averaged() {
    assert_clean(
        GENERAL
            .replace("1 2 -1.5", "1 2 -1.5000000000000002")
            .replace("2 1 -1.5", "2 1 -1.4999999999999998"),
    );
}

#[test]
fn a_pattern_is_ones() {
    let file = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 3\n2 1\n2 1\n2 2\n";
    assert_reads(file, Meaning::Matrix, &[&[0.0], &[1.0, 1.0]]);
}

#[test]
fn encodings_and_compression() {
    let marked = format!("\u{feff}{}", CLEAN.replace("café", "🐇").replace('\n', "\r\n"));
    assert_clean(&marked);
    assert_clean(CLEAN.chars().map(|c| c as u8).collect::<Vec<_>>());
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_clean(utf16(&marked, order));
        assert_clean(utf16(CLEAN, order));
        assert_clean(gzip(utf16(&marked, order)));
    }
    assert_clean(gzip(CLEAN));
    assert_clean([gzip(&CLEAN[..20]), gzip(&CLEAN[20..])].concat());
}

#[test]
fn spacing_case_and_line_ends() {
    for (plain, other) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", "\r\r\n"),
        ("\n", "  \n\n \t"),
        ("\n", "\n% remark\n"),
        (" ", "\t"),
        (" ", "\u{a0} "),
        ("-", "\u{2212}"),
        ("%%", "%"),
        ("%%", "\n% written by hand\n%% "),
        ("4.0", "4.0 % a remark"),
        ("1.0\n", "1.0"),
        ("1.0\n", "1.0\r\n\x1a"),
    ] {
        assert_clean(CLEAN.replace(plain, other));
    }
    assert_clean(CLEAN.to_uppercase());
    assert_clean(CLEAN.to_lowercase());
}

#[test]
fn a_line_end_across_two_buffers_counts_once() {
    for padding in 65_400..65_540 {
        let file = CLEAN.replace("café", &"x".repeat(padding)).replace('\n', "\r\n");
        let fault = read(file.replace("3 3 1.0", "3 3 ?"), Meaning::Matrix).unwrap_err();
        assert!(matches!(fault, Fault::Line(8, _)), "{fault}");
    }
}

#[test]
fn numbers_as_programs_print_them() {
    for (word, value) in [
        ("1.0D+00", 1.0),
        ("-.25d-1", -0.025),
        ("+2.", 2.0),
        ("1.5Q2", 150.0),
        ("0.1-100", 1e-101),
        ("0.25+123", 0.25e123),
    ] {
        assert_eq!(number::real(word), Ok(value));
    }
    for (word, value) in
        [("007", 7), ("+7", 7), ("7.0", 7), ("1.2000000e+01", 12), ("0.12D+02", 12), ("0.0", 0)]
    {
        assert_eq!(number::whole(word), Ok(value));
    }
}

#[test]
fn graphs_become_laplacians() {
    for file in [
        EDGES,
        "1 2 2\n3 2 0.5",
        "10\t500\t2\n500 10 2\n500 7000000000 .5\n500 500 9\n",
        "node1,node2,weight\r\n0,1,2\r\n,,\r\n1, 2, 0.5,\r\n",
        "\"0\";\"1\";\"2\"\n1;2;0.5\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 2\n3 2 0.5\n3 3 7\n",
        "%%MatrixMarket matrix array real general\n3 3\n0\n2\n0\n2\n0\n.5\n0\n.5\n0\n",
    ] {
        assert_reads(file, Meaning::Graph, &[&[2.0], &[-2.0, 2.5], &[0.0, -0.5, 0.5]]);
    }
    // A loop names a vertex without joining it to any other.
    assert_reads("1 2\n3 3\n", Meaning::Graph, &[&[1.0], &[-1.0, 1.0], &[0.0, 0.0, 0.0]]);
}

#[test]
fn vectors_in_either_order_and_format() {
    let expected = Columns { count: 2, values: vec![1.0, 2.0, 3.0, 4.0, 5.0, 0.125] };
    let by_rows = [1f32, 4.0, 2.0, 5.0, 3.0, 0.125].into_iter().flat_map(f32::to_be_bytes);
    let file = npy("{'descr': '>f4', 'fortran_order': False, 'shape': (3, 2), }\n", by_rows);
    assert_eq!(parse_columns(&file[..], 3).unwrap(), expected);
    for format in [Format::Npy, Format::MatrixMarket] {
        let mut file = Vec::new();
        format.write(&mut file, 3, &expected.values).unwrap();
        assert_eq!(parse_columns(&file[..], 3).unwrap(), expected);
    }
    let single =
        npy("{'descr': '<f8', 'fortran_order': False, 'shape': (1,), }", 0.1f64.to_le_bytes());
    assert_eq!(parse_columns(&single[..], 1).unwrap(), Columns { count: 1, values: vec![0.1] });
}
