//! The formats other than Matrix Market, and complex matrices in all.

use super::*;

pub const HARWELL_BOEING: &str = "\
# A title may be anything                                               KEY
             4             1             1             2             0
RSA                        3             3             5             0
(16I5)          (16I1)          (1P,3D10.3)
    1    3    5    6
12233
 2.000D+00-1.500D+00 4.000D+00
-2.500D-01 1.000D+00
";
pub const ELEMENTS: &str = "\
Two elements
 3 1 1 1
rse 3 2 4 6
(3I2) (4I2) (6F6.2)
 1 3 5
 1 2 3 2
  2.00 -1.50  3.00  1.00 -0.25  1.00
";
pub const OCTAVE: &str = "\
# Created by Octave
# name: n
# type: scalar
3

# name: K
# type: sparse matrix
# nnz: 7
# rows: 3
# columns: 3
1 1 2
2 1 -1.5
1 2 -1.5
2 2 4
3 2 -0.25
2 3 -0.25
3 3 1
";
pub const TRIPLETS: &str = "1 1 2.0\n1 2 -1.5\n2 2 4.0\n2 3 -0.25\n3 3 1.0\n";

#[test]
fn harwell_boeing_as_its_writers_vary_it() {
    for (plain, other) in [
        ("RSA", "rsa"),
        ("# A title may be anything                                               KEY", ""),
        ("2             0\n", "2\n"),
        ("\n", "   \r\n"),
        ("(1P,3D10.3)", "(3(1PE10.3E2))"),
        ("(1P,3D10.3)", "(3(1X,ES9.3))"),
        (" 2.000D+00", "   20.0000"),
        (" 4.000D+00", " 4.000E 00"),
        ("-2.500D-01", "-2.500-001"),
        ("    1    3    5    6\n12233", "1 3 5 6\n1 2 2 3 3"),
    ] {
        assert_clean(HARWELL_BOEING.replace(plain, other));
    }
    let with_load = HARWELL_BOEING.replace("2             0\n", "2             1\n");
    assert_clean(with_load.replace("D10.3)\n", "D10.3)  (3E9.2)\nF  1  0\n") + " 1.0 2.0 3.0\n");
    assert_clean(gzip(HARWELL_BOEING));
    assert_clean(ELEMENTS);
    assert_clean(ELEMENTS.replace(" -0.25", "   -25"));
    let pattern = "\n2 1 1 0\nPSA 2 2 2\n(3I2) (2I2)\n 1 2 3\n 2 2\n";
    assert_reads(pattern, Meaning::Matrix, &[&[0.0], &[1.0, 1.0]]);
    assert_reads(pattern, GRAPH, &[&[1.0], &[-1.0, 1.0]]);
}

#[test]
fn broken_harwell_boeing() {
    let edits = [
        ("RSA", "RZA", 3, "skew"),
        ("RSA", "XSA", 3, "`xsa`"),
        ("RSA", "RUA", 7, "should be like RSA"),
        ("RSA                        3", "RRA 4", 3, "4 × 3"),
        ("             5  ", " 99999999999999 ", 3, "memory"),
        ("(16I1)", "(16A1)", 4, "`(16A1)`"),
        ("(1P,3D10.3)", "", 4, "3 Fortran formats"),
        ("    1    3", "    0    3", 5, "ascend from 1 to 6"),
        ("    5    6", "    2    6", 5, "ascend"),
        ("    5    6", "    5    5", 5, "ascend"),
        ("12233", "12243", 6, "row 4 is outside"),
        (" 4.000D+00", "**********", 7, "finite"),
        ("-2.500D-01 1.000D+00\n", "", 7, "after 3 of its 5 values"),
        (" 1.000D+00\n", "\n", 8, "expected 2 values"),
        (" 1.000D+00\n", " 1.000D+00\nAnother", 9, "only one"),
    ];
    assert_edits_refused(HARWELL_BOEING, Meaning::Matrix, &edits);
    assert_edits_refused(ELEMENTS, Meaning::Matrix, &[("rse", "rue", 7, "does not fit")]);
}

#[test]
fn triplets_of_one_triangle_or_both() {
    for file in [
        TRIPLETS,
        "1 1  2.0000000000000e+00\n2 1 -1.5\n2 2 1\n2 2 3\n3 2 -.25\n1 3 0\n3 3 1\n3 3 0",
        "1.0000000e+00 1.0000000e+00 2\n2 1 -1.5\n1 2 -1.5\n2 2 4\n3 2 -.25\n2 3 -.25\n3 3 1",
        "A matrix,,\nrow,col,value,note\n1,1,2,a\n2,1,-1.5,\n2,2,4,b\n3,2,-.25\n3,3,1,c",
        "i;j;value\n1;1;2\n1;2;-1,5\n2;2;4\n2;3;-0,25\n3;3;1",
        ",data,row,col\n0,2,1,1\n1,-1.5,2,1\n2,4,2,2\n3,-.25,3,2\n4,1,3,3",
    ] {
        assert_clean(file);
    }
    assert_clean(TRIPLETS.replace(' ', ", "));
    let edits = [
        ("1 1 2.0", "0 0 2.0", 1, "count from 1"),
        ("1 1 2.0", "1 1", 1, "--laplacian"),
        ("1 1 2.0", "source target weight", 1, "--laplacian"),
        ("1 1 2.0", "3 3 5\n1 1 2.0", 1, "size line"),
        ("2 3 ", "3 2 ", 2, "(2, 1) is absent"),
        ("2 2 4.0", "#N/A 2 4.0", 3, "`#N/A`"),
        ("3 3 1.0", "3 3", 5, "expected 3 numbers"),
        ("3 3 1.0", "99999999 3 1", 5, "memory"),
    ];
    assert_edits_refused(TRIPLETS, Meaning::Matrix, &edits);
    assert_refused("2 1 1\n1 2 1\n1 1 2", Meaning::Matrix, "the file", "dense 3 × 3");
}

#[test]
fn numpy_and_scipy() {
    layouts().iter().for_each(|members| assert_clean(npz(members)));
    assert_clean(reals("3, 3", &DENSE));
    let mut dense = vec![("K", reals("3, 3", &DENSE)), ("load", reals("3,", &[0.0; 3]))];
    assert_clean(npz(&dense));
    dense.push(("M", reals("2, 2", &[1.0, 0.0, 0.0, 5.0])));
    assert_refused(npz(&dense), Meaning::Matrix, "it has several", "`K` (3 × 3), `M` (2 × 2)");
    assert_reads(npz(&dense), Meaning::Variable("M"), &[&[1.0], &[0.0, 5.0]]);

    let mut nan = VALUES;
    nan[3] = f64::NAN;
    for (name, bytes, cause) in [
        ("shape", integers(&[3, 4]), "3 × 4"),
        ("shape", integers(&[2_000_000_000; 2]), "memory"),
        ("indptr", integers(&[0, 5, 2, 7]), "ascend"),
        ("indptr", integers(&[0, 2, 5, 8]), "out of range"),
        ("indices", integers(&[0, 1, 0, 1, 2, 1, -1]), "out of range"),
        ("indices", integers(&[0, 1, 0, 1, 2, 0, 2]), "not symmetric"),
        ("data", reals("7,", &nan), "entry (2, 2) is not a finite"),
        ("data", reals("7000000000,", &VALUES), "memory"),
        ("format", array("|S3", "", *b"lil"), "`lil`"),
    ] {
        let [mut members, ..] = layouts();
        members.iter_mut().find(|member| member.0 == name).unwrap().1 = bytes;
        assert_refused(npz(&members), Meaning::Matrix, "", cause);
    }
    let mut file = npz(&layouts()[0]);
    assert_refused(&file[..file.len() - 30], Meaning::Matrix, "the file is", "cut short");
    let four = file.windows(8).position(|bytes| bytes == 4f64.to_le_bytes()).unwrap();
    file[four] ^= 1;
    assert_refused(file, Meaning::Matrix, "the file is", "damaged");
}

#[test]
fn matlab_in_either_byte_order() {
    for mat in [false, true].map(|is_big_endian| Mat { is_big_endian }) {
        // MATLAB stores whole numbers in the smallest type that holds them.
        let small = mat.matrix(6, [2, 2], "E", &[mat.element(2, &[1, 0, 0, 5])]);
        let title = mat.matrix(4, [1, 2], "title", &[mat.element(16, b"ab")]);
        let variables = [title, small, mat.compressed(&mat.clean("K"))];
        let file = mat.level5(&variables);
        assert_clean(&file);
        assert_clean(mat.level4());
        assert_clean(mat.level5(&[mat.structure("Problem", [mat.clean(""), mat.clean("")])]));
        assert_reads(&file, Meaning::Variable("E"), &[&[1.0], &[0.0, 5.0]]);
        // Logical arrays, as MATLAB and as Octave write them.
        for logical in
            [mat.sparse(0x205, "W", &[1; 7]), mat.sparse(0x209, "W", &mat.doubles(&[1.0; 7]))]
        {
            assert_reads(mat.level5(&[logical]), GRAPH, &[&[1.0], &[-1.0, 2.0], &[0.0, -1.0, 1.0]]);
        }

        let two = mat.level5(&[mat.structure("s", [mat.clean(""), mat.clean("")])]);
        assert_refused(two, Meaning::Matrix, "it has several", "`s.B` (3 × 3); choose");
        assert_refused(&file, Meaning::Variable("M"), "it has no matrix called `M`", "`K`");
        for length in 129..file.len() {
            assert!(read(&file[..length], Meaning::Variable("K")).is_err(), "{length}");
        }
        let vast = mat.matrix(6, [2000; 2], "A", &[mat.element(9, &vec![0; 1 << 25])]);
        assert_refused(
            mat.level5(&[mat.compressed(&vast)]),
            Meaning::Matrix,
            "it claims",
            "memory",
        );
    }
    assert_refused("MATLAB 7.3 MAT-file", Meaning::Matrix, "the file is", "-v7");
    assert_refused(CLEAN, Meaning::Variable("K"), "the file's format", "no name");
}

#[test]
fn octave_keeps_its_variables_apart() {
    assert_clean(OCTAVE);
    let two = OCTAVE.to_owned() + &OCTAVE.replace("name: K", "name: M");
    assert_refused(&two, Meaning::Matrix, "it has several", "`M`");
    assert_eq!(read(two, Meaning::Variable("M")).unwrap(), read(CLEAN, Meaning::Matrix).unwrap());
    let edits = [("nnz: 7", "nnz: 8", 17, "7 of its 8"), ("3 3 1", "4 3 1", 17, "outside")];
    assert_edits_refused(OCTAVE, Meaning::Matrix, &edits);
}

#[test]
fn a_hermitian_matrix_is_not_its_conjugate() {
    let market = |kind: &str, rest: &str| format!("%%MatrixMarket matrix {kind}\n{rest}");
    let hermitian = market("coordinate complex hermitian", "2 2 2\n1 1 1 0\n2 1 2 3");
    for file in [
        &hermitian,
        &market("coordinate complex hermitian", "2 2 2\n1 1 1 1e-17\n1 2 2 -3"),
        &market("coordinate complex general", "2 2 3\n1 1 1 0\n1 2 2 -3\n2 1 2 3"),
        &market("array complex hermitian", "2 2\n1 0\n2 3\n0 0"),
        &market("array complex general", "2 2\n1 0\n2 3\n2 -3\n0 0"),
        "\n3 1 1 1\nCHA 2 2 2 0\n(3I2) (2I2) (3F4.1)\n 1 3 3\n 1 2\n 1.0 0.0 2.0\n 3.0",
        "\n3 1 1 1\nche 2 1 2 3\n(2I2) (2I2) (6F4.1)\n 1 3\n 2 1\n 0.0 0.0 2.0-3.0 1.0 0.0",
        "1 1 1 0\n1 2 2 -3",
        "row,col,imag,real\n1,1,0,1\n2,1,3,2",
        "1 1 1\n2 1 (2e+0+3j)\n1 2 2-3i",
        "# name: H\n# type: sparse complex matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n\
         1 1 (1,0)\n2 1 (2,3)\n1 2 (2,-3)",
    ] {
        let lower = read(file, Meaning::Matrix).unwrap_or_else(|fault| panic!("{fault}\n{file}"));
        assert_eq!(
            (lower.values, lower.imaginary),
            (vec![1.0, 2.0], Some(vec![0.0, 3.0])),
            "{file}"
        );
    }
    let edits = [
        ("hermitian", "symmetric", 4, "not its conjugate"),
        ("hermitian", "general", 4, "should say `hermitian`"),
        ("1 1 1 0", "1 1 1 0.01", 3, "diagonal must be real"),
    ];
    assert_edits_refused(&hermitian, Meaning::Matrix, &edits);
    assert_refused(hermitian, GRAPH, "line 4", "complex");
}
