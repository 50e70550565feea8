//! Broken and ambiguous files get a message with the line and the cause.

use super::super::read_vectors;
use super::*;

#[test]
fn headers() {
    let edits = [
        ("real", "complex", 4, "real imaginary"),
        ("real", "float", 1, "`float`"),
        ("symmetric", "skew-symmetric", 1, "skew-symmetric"),
        (" symmetric", "", 1, "banner"),
        ("coordinate real", "array pattern", 1, "pattern"),
        ("MatrixMarket", "", 3, "size line"),
        ("3 3 5", "3 4 5", 3, "3 × 4"),
        ("3 3 5", "3 3", 3, "rows columns entries"),
        ("3 3 5", "0 0 0", 3, "no rows"),
        ("3 3 5", "-3 -3 5", 3, "`-3`"),
        ("3 3 5", "3 3 6", 8, "after 5 of the 6 entries"),
        ("3 3 5", "3 3 4", 8, "after the 4 entries"),
    ];
    assert_edits_refused(CLEAN, Meaning::Matrix, &edits);
}

#[test]
fn absurd_sizes_are_refused_at_the_size_line() {
    let edits = [
        ("3 3 5", "3 3 99999999999999", 3, "memory"),
        ("3 3 5", "2000000000 2000000000 5", 3, "memory"),
        ("3 3 5", "4294967299 4294967299 5", 3, "limit"),
        ("3 3 5", "3 3 99999999999999999999999", 3, "absurdly large"),
    ];
    assert_edits_refused(CLEAN, Meaning::Matrix, &edits);
    let edits = [
        ("3 3", "18446744073709551615 18446744073709551615", 2, "limit"),
        ("3 3", "60000 60000", 2, "memory"),
    ];
    assert_edits_refused(ARRAY, Meaning::Matrix, &edits);
}

#[test]
fn entries() {
    let edits = [
        ("1 1 2.0", "0 0 2.0", 4, "0-based"),
        ("3 2 ", "4 2 ", 7, "row 4 is outside"),
        ("3 2 ", "3 2.5 ", 7, "whole number"),
        ("3 2 ", "3 1.000 ", 7, "thousands"),
        ("3 2 ", "3 1.23457e+06 ", 7, "rounded"),
        ("-1.5", "-1,5", 5, "comma"),
        ("-1.5", "1.500,25", 5, "comma"),
        ("-1.5", "NaN", 5, "finite"),
        ("-1.5", "1e999", 5, "finite"),
        ("-1.5", "1.#INF", 5, "not a number"),
        ("-1.5", "15%", 5, "not a number"),
        ("-1.5", "1.5-2", 5, "not a number"),
        ("-1.5", "********", 5, "not a number"),
        ("-1.5", "-1.5 0.5", 5, "complex"),
        ("-1.5", "(1+2j)", 5, "complex"),
        ("2 1 -1.5", "2,1,-1.5", 5, "spaces"),
        ("3 3 1.0\n", "3 3", 8, "cut short"),
        ("real", "pattern", 4, "no values"),
        ("3 3 1.0", "1 2 -1.5", 8, "mirrors the one on line 5"),
        ("symmetric", "general", 5, "should say `symmetric`"),
        ("3 2 -0.25\n3 3 1.0", "3 3 1e308\n3 3 1e308", 7, "overflow"),
    ];
    assert_edits_refused(CLEAN, Meaning::Matrix, &edits);
    assert_edits_refused(ARRAY, Meaning::Matrix, &[("\n0\n4", "\n0 4", 5, "one value a line")]);
}

#[test]
fn asymmetry_even_beside_a_penalty_entry() {
    let edits = [
        ("2 1 -1.5", "2 1 -1.50001", 4, "-1.50001 on line 5"),
        ("2 1 -1.5", "3 1 7", 4, "(2, 1) is absent"),
    ];
    assert_edits_refused(GENERAL, Meaning::Matrix, &edits);
    assert_edits_refused(&GENERAL.replace("2 2 4", "2 2 1e30"), Meaning::Matrix, &edits);
}

#[test]
fn edge_lists() {
    let edits = [
        ("0.5", "0,5", 3, "comma"),
        ("0.5", "-0.5", 3, "negative"),
        (" 0.5", "", 3, "line 2 has a weight"),
        ("0.5", "0.5 1999", 3, "vertex vertex [weight]"),
        ("1 2 0.5", "1,,2", 3, "vertex"),
        ("1 2 0.5", "a b 0.5", 3, "`a`"),
        ("1 2 0.5", "1 0 3", 3, "weight 3.0 here and 2.0 on line 2"),
    ];
    assert_edits_refused(EDGES, GRAPH, &edits);
    assert_refused(CLEAN, GRAPH, "line 5: ", "already a Laplacian");
}

#[test]
fn other_and_damaged_files() {
    let whole = gzip(CLEAN);
    let mut wrong_checksum = whole.clone();
    wrong_checksum[whole.len() - 6] ^= 1;
    let tar = [&b"a.mtx"[..], &[0; 252], b"ustar"].concat();
    let wide = utf16(CLEAN, u16::to_le_bytes);
    for (file, cause) in [
        (&b""[..], "empty"),
        (&whole[..whole.len() - 1], "cut short"),
        (&wrong_checksum, "damaged"),
        (&wide[..wide.len() - 1], "cut short"),
        (&gzip(tar), "tar archive"),
        (b"BZh91AY", "bzcat"),
    ] {
        assert_refused(file, Meaning::Matrix, "the file is ", cause);
    }
    let request = Request { variable: None, graph: None, memory: MEMORY };
    let endless = read_matrix(std::io::repeat(b'1'), request);
    assert!(matches!(endless, Err(Fault::Line(1, _))));
}

#[test]
fn vectors() {
    let dictionary = "{'descr': '<f8', 'fortran_order': True, 'shape': (3, 2), }";
    for (old, new, cause) in [
        ("<f8", "<f2", "`<f2`"),
        ("3, 2", "3, 2, 1", "3 dimensions"),
        ("3, 2", "3, 999999999999999", "limit"),
        ("3, 2", "3, 99999999", "memory"),
        ("3, 2", "3, 3", "cut short"),
        ("3, 2", "3, 1", "more than"),
        ("True", "1", "damaged"),
    ] {
        let message = read_vectors(&npy(&dictionary.replace(old, new), [0; 48])[..], MEMORY)
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
}
