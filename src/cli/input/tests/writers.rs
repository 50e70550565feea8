//! Writes the binary formats, so that a test can vary any part of a file.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

pub fn npy(dictionary: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let mut file = b"\x93NUMPY\x01\x00".to_vec();
    file.extend((dictionary.len() as u16).to_le_bytes());
    file.extend(dictionary.bytes().chain(data));
    file
}

pub fn array(dtype: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    npy(&format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape}), }}"), data)
}

pub fn integers(values: &[i32]) -> Vec<u8> {
    array("<i4", &format!("{},", values.len()), values.iter().flat_map(|it| it.to_le_bytes()))
}

pub fn reals(shape: &str, values: &[f64]) -> Vec<u8> {
    array("<f8", shape, values.iter().flat_map(|it| it.to_le_bytes()))
}

pub type Members = Vec<(&'static str, Vec<u8>)>;

pub fn npz(members: &Members) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in members {
        zip.start_file(format!("{name}.npy"), options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

// The matrix of `CLEAN` in compressed form.
pub const STARTS: [i32; 4] = [0, 2, 5, 7];
pub const INDICES: [i32; 7] = [0, 1, 0, 1, 2, 1, 2];
pub const VALUES: [f64; 7] = [2.0, -1.5, -1.5, 4.0, -0.25, -0.25, 1.0];
pub const DENSE: [f64; 9] = [2.0, -1.5, 0.0, -1.5, 4.0, -0.25, 0.0, -0.25, 1.0];

/// That matrix in each of SciPy's layouts.
pub fn layouts() -> [Members; 5] {
    let (rows, indices, data) = ([0, 0, 1, 1, 1, 2, 2], integers(&INDICES), reals("7,", &VALUES));
    let places =
        array("<i4", "2, 7", [rows, INDICES].concat().into_iter().flat_map(i32::to_le_bytes));
    let bands = reals("3, 3", &[-1.5, -0.25, 9.0, 2.0, 4.0, 1.0, 9.0, -1.5, -0.25]);
    let blocks = reals("3, 1, 3", &DENSE);
    let layouts: [(&str, Members); 5] = [
        (
            "csr",
            vec![
                ("indptr", integers(&STARTS)),
                ("indices", indices.clone()),
                ("data", data.clone()),
            ],
        ),
        ("coo", vec![("row", integers(&rows)), ("col", indices), ("data", data.clone())]),
        ("coo", vec![("coords", places), ("data", data)]),
        ("dia", vec![("offsets", integers(&[-1, 0, 1])), ("data", bands)]),
        (
            "bsr",
            vec![
                ("indptr", integers(&[0, 1, 2, 3])),
                ("indices", integers(&[0; 3])),
                ("data", blocks),
            ],
        ),
    ];
    layouts.map(|(layout, mut members)| {
        members
            .extend([("format", array("|S3", "", layout.bytes())), ("shape", integers(&[3, 3]))]);
        members
    })
}

/// Writes MAT-files in either byte order.
#[derive(Clone, Copy)]
pub struct Mat {
    pub is_big_endian: bool,
}

impl Mat {
    fn ordered<const N: usize>(self, mut little_endian: [u8; N]) -> [u8; N] {
        if self.is_big_endian {
            little_endian.reverse();
        }
        little_endian
    }

    fn words(self, values: &[i32]) -> Vec<u8> {
        values.iter().flat_map(|it| self.ordered(it.to_le_bytes())).collect()
    }

    pub fn doubles(self, values: &[f64]) -> Vec<u8> {
        values.iter().flat_map(|it| self.ordered(it.to_le_bytes())).collect()
    }

    pub fn element(self, kind: i32, data: &[u8]) -> Vec<u8> {
        let mut element = match data.len() as i32 {
            length @ 1..=4 => self.words(&[length << 16 | kind]),
            length => self.words(&[kind, length]),
        };
        element.extend(data);
        element.resize(element.len().next_multiple_of(8), 0);
        element
    }

    pub fn matrix(self, flags: i32, shape: [i32; 2], name: &str, rest: &[Vec<u8>]) -> Vec<u8> {
        let start = [(6, self.words(&[flags, 0])), (5, self.words(&shape)), (1, name.into())];
        let start = start.map(|(kind, data)| self.element(kind, &data));
        self.element(14, &[start.concat(), rest.concat()].concat())
    }

    pub fn sparse(self, flags: i32, name: &str, values: &[u8]) -> Vec<u8> {
        let [rows, starts] = [&INDICES[..], &STARTS].map(|it| self.element(5, &self.words(it)));
        self.matrix(flags, [3, 3], name, &[rows, starts, self.element(9, values)])
    }

    pub fn clean(self, name: &str) -> Vec<u8> {
        self.sparse(5, name, &self.doubles(&VALUES))
    }

    /// With the fields `A` and `B`.
    pub fn structure(self, name: &str, [a, b]: [Vec<u8>; 2]) -> Vec<u8> {
        let names = [self.element(5, &self.words(&[4])), self.element(1, b"A\0\0\0B\0\0\0")];
        self.matrix(2, [1, 1], name, &[names.concat(), a, b])
    }

    pub fn compressed(self, element: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        encoder.write_all(element).unwrap();
        let bytes = encoder.finish().unwrap();
        [self.words(&[15, bytes.len() as i32]), bytes].concat()
    }

    pub fn level5(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let title = format!("{:124}", "MATLAB 5.0 MAT-file");
        [title.as_bytes(), &self.ordered([0, 1]), &self.ordered(*b"IM"), &variables.concat()]
            .concat()
    }

    pub fn level4(self) -> Vec<u8> {
        let header = self.words(&[1000 * i32::from(self.is_big_endian) + 2, 8, 3, 0, 2]);
        let rows = [1.0, 2.0, 1.0, 2.0, 3.0, 2.0, 3.0, 3.0];
        let columns = [1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0, 3.0];
        [header, b"K\0".into(), self.doubles(&[&rows[..], &columns, &VALUES, &[0.0]].concat())]
            .concat()
    }
}
