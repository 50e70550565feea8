mod accepted;
mod fuzz;
mod refused;

use std::io::Write;

use super::{Fault, Lower, Meaning, parse_matrix};

/// Small, so that a size which a test means to be absurd is so on any machine.
const MEMORY: u64 = 1 << 24;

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

fn read(bytes: impl AsRef<[u8]>, meaning: Meaning) -> Result<Lower, Fault> {
    parse_matrix(bytes.as_ref(), meaning, MEMORY)
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn npy(dictionary: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let mut file = b"\x93NUMPY\x01\x00".to_vec();
    file.extend((dictionary.len() as u16).to_le_bytes());
    file.extend(dictionary.bytes().chain(data));
    file
}
