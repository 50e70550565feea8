//! Files with one meaning give exactly the matrix that they mean.

use super::super::{Dense, number, read_coordinates, read_vectors};
use super::*;
use crate::output::vectors::{Format, Vectors};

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
fn plain_lines_give_what_the_general_reader_gives() {
    const N: usize = 20_000;
    // Once, since `powi` need not round alike at two places.
    let entries: Vec<f64> =
        (1..=N).map(|i| (i as f64).sqrt() * 10f64.powi(i as i32 % 600 - 300)).collect();
    let entry = |i: usize| entries[i - 1];
    // A comment sends its line to the general reader.
    for end in ["\n", " \r\n", "\r", " % remark\n"] {
        let lines: String = (1..=N).map(|i| format!(" {N}\t{i} {:+e}{end}", entry(i))).collect();
        let market =
            format!("%%MatrixMarket matrix coordinate real symmetric\n{N} {N} {N}\n{lines}");
        for (file, above) in [(lines, 0), (market, 2)] {
            let lower = read(&file, Meaning::Matrix).unwrap();
            assert!(lower.values.into_iter().eq((1..=N).map(entry)));
            assert!(lower.columns.into_iter().eq(0..N as u32));
            for wrong in ["\t0 ", "\t19000 1e999 ", "\t19000.5 ", "\t19000 1 "] {
                let line = format!("line {}:", 19_000 + above);
                assert_refused(file.replace("\t19000 ", wrong), Meaning::Matrix, &line, "");
            }
        }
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
        assert_reads(file, GRAPH, &[&[2.0], &[-2.0, 2.5], &[0.0, -0.5, 0.5]]);
    }
    // A loop names a vertex without joining it to any other.
    assert_reads("1 2\n3 3\n", GRAPH, &[&[1.0], &[-1.0, 1.0], &[0.0, 0.0, 0.0]]);
}

#[test]
fn asymmetry_of_single_precision_is_averaged_and_reported() {
    let next = f64::from(1.5f32.next_up());
    let lower =
        read(GENERAL.replace("1 2 -1.5", &format!("1 2 -{next}")), Meaning::Matrix).unwrap();
    assert_eq!((lower.values[1], lower.asymmetry), (-(1.5 + next) / 2.0, (next - 1.5) / next));
    assert_eq!(read(GENERAL, Meaning::Matrix).unwrap().asymmetry, 0.0);
}

#[test]
fn vectors_in_either_order_and_format() {
    let values = vec![1.0, 2.0, 3.0, 4.0, 5.0, 0.125];
    let real = Dense { rows: 3, columns: 2, values: values.clone(), imaginary: None };
    let by_rows = [1f32, 4.0, 2.0, 5.0, 3.0, 0.125].into_iter().flat_map(f32::to_be_bytes);
    let file = npy("{'descr': '>f4', 'fortran_order': False, 'shape': (3, 2), }\n", by_rows);
    assert_eq!(read_vectors(&file[..], MEMORY).unwrap(), real);
    let imaginary = Some(vec![2.0, 4.0, 0.125]);
    let complex = Dense { rows: 3, columns: 1, values: vec![1.0, 3.0, 5.0], imaginary };
    for format in [Format::Npy, Format::MatrixMarket] {
        for (is_complex, expected) in [(false, &real), (true, &complex)] {
            let mut file = Vec::new();
            let vectors = Vectors { rows: 3, values: &values, is_complex, positions: &[] };
            format.write(&mut file, vectors, None).unwrap();
            assert_eq!(&read_vectors(&file[..], MEMORY).unwrap(), expected);
        }
    }
    let single = array("<f8", "1,", 0.1f64.to_le_bytes());
    assert_eq!(read_vectors(&single[..], MEMORY).unwrap().values, [0.1]);
}

#[test]
fn coordinates_in_tables() {
    let expected = Dense { rows: 2, columns: 2, values: vec![1.0, 3.0, 2.5, 4.0], imaginary: None };
    for file in [
        "1 2.5\n3 4",
        "# x y\n1,2.5\n3,4",
        "node;Y [mm];X [mm]\n7;2,5;1\n8;4;3",
        ",0,1\n0,1,2.5\n1,3,4",
    ] {
        assert_eq!(read_coordinates(file.as_bytes(), MEMORY).unwrap(), expected, "{file}");
    }
    for (file, cause) in [("1 0 0 0\n2 1 0 0", "title them"), ("0 0\n1", "expected 2 numbers")] {
        let message = read_coordinates(file.as_bytes(), MEMORY).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
