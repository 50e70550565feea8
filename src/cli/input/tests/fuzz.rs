//! Seeded mutations of good files. `HIER_EIG_FUZZ_CASES` asks for a longer run.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::super::parse_columns;
use super::*;

const WORDS: &str = "0 1 2 3 4 -1 65536 4294967296 18446744073709551615 1e308 -1e308 5e-324 nan 1D2 \
                     , ; % # \" é \u{feff} array pattern general symmetric 1.0-100";

struct Mutator(Xoshiro256PlusPlus);

impl Mutator {
    fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    fn mutate(&mut self, file: &mut Vec<u8>) {
        let at = self.below(file.len() + 1);
        let until =
            |stop: fn(&u8) -> bool| file[at..].iter().position(stop).map_or(file.len(), |i| at + i);
        let (word_end, line_end) = (until(u8::is_ascii_whitespace), until(|&byte| byte == b'\n'));
        let words: Vec<&str> = WORDS.split(' ').collect();
        let (removed, inserted) = match self.below(8) {
            0 => (at..file.len(), vec![]),
            1 => (at..line_end, vec![]),
            2 => (at..at, vec![self.below(256) as u8]),
            3 => (at..at, vec![b" \t\r\n"[self.below(4)]]),
            4 => (at..at, file[self.below(at + 1)..line_end].to_vec()),
            _ => (at..word_end, words[self.below(words.len())].into()),
        };
        file.splice(removed, inserted);
    }
}

fn mutants(seeds: &[Vec<u8>]) -> impl Iterator<Item = Vec<u8>> {
    let cases = std::env::var("HIER_EIG_FUZZ_CASES").map_or(30_000, |cases| cases.parse().unwrap());
    let mut mutator = Mutator(Xoshiro256PlusPlus::seed_from_u64(7));
    seeds.iter().cycle().take(cases).map(move |seed| {
        let mut file = seed.clone();
        for _ in 0..=mutator.below(3) {
            mutator.mutate(&mut file);
        }
        file
    })
}

fn is_well_formed(lower: &Lower) -> bool {
    let row_is_sorted = |(i, ends): (usize, &[usize])| {
        let columns = &lower.columns[ends[0]..ends[1]];
        columns.is_sorted_by(|a, b| a < b) && columns.iter().all(|&j| j as usize <= i)
    };
    lower.n() > 0
        && lower.starts.last() == Some(&lower.values.len())
        && lower.starts.windows(2).enumerate().all(row_is_sorted)
        && lower.values.iter().all(|value| value.is_finite())
}

#[test]
fn any_file_gives_a_sound_matrix_or_a_short_message() {
    let pattern = "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n2 1\n";
    let mut seeds =
        [CLEAN, GENERAL, ARRAY, EDGES, pattern, "a,b\n1,2\n2,3\n"].map(Vec::from).to_vec();
    seeds.extend([gzip(CLEAN), utf16(CLEAN, u16::to_le_bytes)]);
    let (mut accepted, mut refused) = (0, 0);
    for file in mutants(&seeds) {
        let shown = file.escape_ascii();
        for meaning in [Meaning::Matrix, Meaning::Graph] {
            match std::panic::catch_unwind(|| read(&file, meaning)) {
                Ok(Ok(lower)) => {
                    assert!(is_well_formed(&lower), "{shown}");
                    accepted += 1;
                }
                Ok(Err(fault)) => {
                    assert!(!matches!(fault, Fault::Line(0, _) | Fault::Io(_)), "{fault}: {shown}");
                    assert!(fault.to_string().len() < 400, "{fault}: {shown}");
                    refused += 1;
                }
                Err(_) => panic!("panicked on {shown}"),
            }
        }
    }
    assert!(accepted > refused / 100, "the mutations are too rough to reach the assembly");
}

#[test]
fn any_file_gives_whole_vectors_or_a_message() {
    let seeds = [
        npy("{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }", [1; 48]),
        "%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n".into(),
    ];
    for file in mutants(&seeds) {
        if let Ok(columns) = parse_columns(&file[..], 3) {
            assert_eq!(columns.values.len(), 3 * columns.count, "{}", file.escape_ascii());
        }
    }
}
