//! The entries of a matrix in the order of its file, which is what every format is read into.

use super::fault::Fault;
use super::limits::{Memory, push};
use super::number::Complex;

/// What an entry off the diagonal says of its mirror image.
#[derive(Clone, Copy, PartialEq)]
pub enum Symmetry {
    /// Nothing: the file lists that too.
    General,
    /// It is equal.
    Symmetric,
    /// It is the conjugate.
    Hermitian,
}

pub struct Entries {
    /// Indices are below this by the time that the entries are assembled.
    pub order: usize,
    pub symmetry: Symmetry,
    /// Repeats of an entry are 1, where they would be summed.
    pub is_pattern: bool,
    pub is_complex: bool,
    /// What to do about a file whose triangles are not as `symmetry` says.
    pub advice: &'static str,
    places: Vec<[u32; 2]>,
    real: Vec<f64>,
    /// It ends at the last part that is not zero.
    imaginary: Vec<f64>,
    /// The first entry and the line of each run of entries on successive lines.
    runs: Vec<(usize, u64)>,
    next_line: u64,
    most: u64,
}

impl Entries {
    pub fn new(order: usize, symmetry: Symmetry, memory: Memory) -> Self {
        Self {
            order,
            symmetry,
            is_pattern: false,
            is_complex: false,
            advice: "save the whole matrix, with both triangles",
            places: Vec::new(),
            real: Vec::new(),
            imaginary: Vec::new(),
            runs: Vec::new(),
            next_line: 0,
            most: memory.most_entries(),
        }
    }

    /// `place` is the row and the column, from 0. `line` is 0 in a binary file.
    #[inline]
    pub fn push(&mut self, place: [u32; 2], value: Complex, line: u64) -> Result<(), Fault> {
        let at = self.places.len();
        if at as u64 == self.most {
            return Err(Fault::at(line, "there are more entries than this machine's memory holds"));
        }
        if !value.is_finite() {
            let [row, column] = place.map(|index| index + 1);
            return Err(Fault::at(line, format!("entry ({row}, {column}) is not a finite number")));
        }
        if line != 0 {
            if line != self.next_line {
                push(&mut self.runs, (at, line))?;
            }
            self.next_line = line + 1;
        }
        if value.im != 0.0 {
            self.is_complex = true;
            self.imaginary.try_reserve(at + 1 - self.imaginary.len())?;
            self.imaginary.resize(at, 0.0);
            self.imaginary.push(value.im);
        }
        push(&mut self.places, place)?;
        push(&mut self.real, value.re)
    }

    /// For binary files, whose dense arrays and blocks are mostly zeros.
    #[inline]
    pub fn push_unless_zero(&mut self, place: [usize; 2], value: Complex) -> Result<(), Fault> {
        if value == 0.0.into() { Ok(()) } else { self.push(place.map(|i| i as u32), value, 0) }
    }

    pub fn places(&self) -> &[[u32; 2]] {
        &self.places
    }

    #[inline]
    pub fn value(&self, at: usize) -> Complex {
        Complex::new(self.real[at], self.imaginary.get(at).copied().unwrap_or(0.0))
    }

    pub fn line(&self, at: usize) -> u64 {
        let runs = &self.runs[..self.runs.partition_point(|&(first, _)| first <= at)];
        runs.last().map_or(0, |&(first, line)| line + (at - first) as u64)
    }

    /// Whether every entry off the diagonal, zeros aside, is on the same side of it.
    pub fn is_one_triangle(&self) -> bool {
        let any = |is_there: fn(&u32, &u32) -> bool| {
            let mut places = self.places.iter().enumerate();
            places.any(|(at, [row, column])| is_there(row, column) && self.value(at) != 0.0.into())
        };
        !(any(u32::lt) && any(u32::gt))
    }
}
