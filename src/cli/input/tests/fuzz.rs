//! Seeded mutations of good files. `HIER_EIG_FUZZ_CASES` asks for a longer run.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::super::{read_coordinates, read_vectors};
use super::formats::{ELEMENTS, HARWELL_BOEING, OCTAVE, TRIPLETS};
use super::*;

const WORDS: &str = "0 1 2 3 4 -1 65536 4294967296 18446744073709551615 1e308 -1e308 5e-324 nan 1D2 \
                     , ; % # \" é \u{feff} array pattern general symmetric 1.0-100 \
                     complex hermitian #N/A {} {'weight': ( ) 1+2i source weight | (0I0) (1X,-9P9E9.9) cha pse";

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
        let (removed, inserted) = match self.below(11) {
            0 => (at..file.len(), vec![]),
            1 => (at..line_end, vec![]),
            2 => (at..at, vec![self.below(256) as u8]),
            3 => (at..at, vec![b" \t\r\n"[self.below(4)]]),
            4 => (at..at, file[self.below(at + 1)..line_end].to_vec()),
            // These keep the length, without which a binary file fails at once.
            5 | 6 if at < file.len() => (at..at + 1, vec![[0, 1, 2, 9, 127, 255][self.below(6)]]),
            7 if at < file.len() => (at..at + 1, vec![file[at] ^ 1 << self.below(8)]),
            _ => (at..word_end, words[self.below(words.len())].into()),
        };
        file.splice(removed, inserted);
    }
}

fn cases() -> usize {
    std::env::var("HIER_EIG_FUZZ_CASES").map_or(30_000, |cases| cases.parse().unwrap())
}

fn mutants(seeds: &[Vec<u8>]) -> impl Iterator<Item = Vec<u8>> {
    let mut mutator = Mutator(Xoshiro256PlusPlus::seed_from_u64(7));
    seeds.iter().cycle().take(cases()).map(move |seed| {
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
    lower.order() > 0
        && lower.starts.last() == Some(&lower.values.len())
        && lower.starts.windows(2).enumerate().all(row_is_sorted)
        && lower.imaginary.iter().all(|parts| parts.len() == lower.values.len())
        && lower
            .values
            .iter()
            .chain(lower.imaginary.iter().flatten())
            .all(|value| value.is_finite())
}

#[track_caller]
fn assert_sound_or_refused(files: impl Iterator<Item = Vec<u8>>, meanings: &[Meaning]) {
    let (mut accepted, mut refused) = (0, 0);
    for file in files {
        let shown = file.escape_ascii();
        for &meaning in meanings {
            match std::panic::catch_unwind(|| contents(&file, meaning)) {
                Ok(Ok(Contents { lower, vertices, .. })) => {
                    assert!(is_well_formed(&lower), "{shown}");
                    assert!(vertices.is_none_or(|it| it.len() == lower.order()), "{shown}");
                    accepted += 1;
                }
                Ok(Err(fault)) => {
                    assert!(!matches!(fault, Fault::Line(0, _) | Fault::Io(_)), "{fault}: {shown}");
                    assert!(fault.to_string().chars().count() < 600, "{fault}: {shown}");
                    refused += 1;
                }
                Err(_) => panic!("panicked on {shown}"),
            }
        }
    }
    assert!(accepted > refused / 100, "the mutations are too rough to reach the assembly");
}

#[test]
fn any_text_gives_a_sound_matrix_or_a_short_message() {
    let pattern = "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n2 1\n";
    let complex = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 0 1\n";
    let texts =
        [CLEAN, GENERAL, ARRAY, pattern, complex, HARWELL_BOEING, ELEMENTS, OCTAVE, TRIPLETS];
    let mut seeds = texts.map(Vec::from).to_vec();
    seeds.extend([gzip(CLEAN), utf16(CLEAN, u16::to_le_bytes)]);
    assert_sound_or_refused(mutants(&seeds), &[Meaning::Matrix, GRAPH]);
}

#[test]
fn any_table_gives_a_sound_matrix_or_a_short_message() {
    let seeds = [
        EDGES,
        "a,b\n1,2\n2,3\n",
        ",source,target,weight\n0,\"x, y\",é,2\n1,é,z,0.5\n",
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'c': [1, 2], 'weight': 2.5}\n",
        "sep=;\nRoads\n\nfrom;to;length\n1;2;0,5\n2;3;1,25\n",
        "# i\tj\tvalue\n1\t1\t2\n2\t1\t1\n",
        "ann bob\nbob cy\n",
    ];
    let seeds = seeds.map(Vec::from);
    assert_sound_or_refused(mutants(&seeds), &[Meaning::Matrix, GRAPH]);
    let flags = ["--columns 2,1,weight --header yes", "--vertex-names --comments no --sum-repeats"];
    assert_sound_or_refused(mutants(&seeds).step_by(10), &flags.map(Meaning::Graph));
}

#[test]
fn any_binary_file_gives_a_sound_matrix_or_a_short_message() {
    let mut seeds = vec![reals("3, 3", &DENSE), npz(&layouts()[0])];
    for mat in [false, true].map(|is_big_endian| Mat { is_big_endian }) {
        let dense = mat.matrix(6, [3, 3], "D", &[mat.element(9, &mat.doubles(&DENSE))]);
        let structure = mat.structure("Problem", [mat.clean(""), mat.clean("")]);
        let variables = [mat.clean("K"), mat.compressed(&mat.clean("K")), dense, structure];
        seeds.extend(variables.map(|variable| mat.level5(&[variable])));
        seeds.push(mat.level4());
    }
    assert_sound_or_refused(mutants(&seeds), &[Meaning::Matrix, GRAPH]);

    // A checksum would stop these, so each array is changed before it goes into the archive.
    let (layouts, mut mutator) = (layouts(), Mutator(Xoshiro256PlusPlus::seed_from_u64(7)));
    let archives = layouts.iter().cycle().take(cases() / 2).map(|members| {
        let mut members = members.clone();
        let member = mutator.below(members.len());
        let bytes = &mut members[member].1;
        let header = if mutator.below(2) == 0 { 0 } else { 10 + usize::from(bytes[8]) };
        let mut rest = bytes.split_off(header);
        mutator.mutate(&mut rest);
        bytes.extend(rest);
        npz(&members)
    });
    assert_sound_or_refused(archives, &[Meaning::Matrix]);
}

#[test]
fn any_file_gives_a_whole_array_or_a_message() {
    let seeds = [
        array("<f8", "3, 2", [1; 48]),
        "%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n".into(),
        "id,x,y\n1,0,0.5\n2,1,2\n".into(),
    ];
    for file in mutants(&seeds) {
        for dense in
            [read_vectors(&file[..], MEMORY), read_coordinates(&file[..], MEMORY)].iter().flatten()
        {
            assert_eq!(dense.values.len(), dense.rows * dense.columns, "{}", file.escape_ascii());
        }
    }
}
