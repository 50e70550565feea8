//! Entries in any order to one triangle in CSR form.

use super::{Fault, push};

/// The library's indices have 32 bits.
pub const MAX_ROWS: u64 = i32::MAX as u64;
/// Mirrored entries may differ by this share of their rows' scale, as the library allows. The test
/// is made here because only the reader can name the line.
const ROUNDING_ASYMMETRY: f64 = 256.0 * f64::EPSILON;

/// An entry, counted from 0, and the line that it came from.
#[derive(Clone, Copy)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
    pub line: u64,
}

impl Entry {
    /// The place of the entry, or of its mirror image, in the lower triangle.
    pub fn position(&self) -> (u32, u32) {
        (self.row.max(self.column), self.row.min(self.column))
    }
}

/// The lower triangle of a symmetric matrix by rows, without zeros.
#[derive(Debug, PartialEq)]
pub struct Lower {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Lower {
    /// `entries` are in the lower triangle, distinct, and sorted by position.
    pub fn from_sorted(n: usize, entries: &[Entry]) -> Result<Self, Fault> {
        let mut lower = Self { starts: Vec::new(), columns: Vec::new(), values: Vec::new() };
        lower.starts.try_reserve_exact(n + 1)?;
        lower.columns.try_reserve_exact(entries.len())?;
        lower.values.try_reserve_exact(entries.len())?;
        for entry in entries.iter().filter(|entry| entry.value != 0.0) {
            if !entry.value.is_finite() {
                let cause = format!(
                    "the terms of entry ({}, {}) overflow when summed",
                    entry.row + 1,
                    entry.column + 1
                );
                return Err(Fault::Line(entry.line, cause));
            }
            lower.starts.resize(entry.row as usize + 1, lower.values.len());
            lower.columns.push(entry.column);
            lower.values.push(entry.value);
        }
        lower.starts.resize(n + 1, lower.values.len());
        Ok(lower)
    }

    #[cfg(test)]
    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }
}

/// What a file's banner says of its entries.
#[derive(Clone, Copy)]
pub struct Storage {
    /// Each entry stands for its mirror image too.
    pub symmetric: bool,
    /// Repeats of an entry are 1, where they would be summed.
    pub pattern: bool,
}

/// Sums repeats and merges the two triangles into the lower, sorted by position.
pub fn fold_triangles(
    n: usize,
    mut entries: Vec<Entry>,
    storage: Storage,
) -> Result<Vec<Entry>, Fault> {
    entries.sort_unstable_by_key(|entry| (entry.position(), entry.row, entry.line));
    entries.dedup_by(|repeat, first| {
        let same = (repeat.row, repeat.column) == (first.row, first.column);
        if same && !storage.pattern {
            first.value += repeat.value;
        }
        same
    });
    if storage.symmetric {
        refuse_mirrored(&entries)?;
    } else {
        refuse_asymmetry(n, &entries)?;
        // Exact where the two halves are equal, and free of overflow.
        for pair in entries.chunk_by_mut(same_position) {
            let mirror = mirror_value(pair);
            pair[0].value += (mirror - pair[0].value) / 2.0;
        }
    }
    entries.dedup_by_key(|entry| entry.position());
    for entry in &mut entries {
        (entry.row, entry.column) = entry.position();
    }
    Ok(entries)
}

fn same_position(a: &Entry, b: &Entry) -> bool {
    a.position() == b.position()
}

/// The value across the diagonal from the first of one or two entries with the same position.
fn mirror_value(pair: &[Entry]) -> f64 {
    match pair {
        [only] if only.row != only.column => 0.0,
        _ => pair[pair.len() - 1].value,
    }
}

/// Both halves in a `symmetric` file may be the whole matrix, or terms to be summed.
fn refuse_mirrored(entries: &[Entry]) -> Result<(), Fault> {
    let Some([a, b]) = entries.windows(2).find(|pair| same_position(&pair[0], &pair[1])) else {
        return Ok(());
    };
    let (first, second) = if a.line < b.line { (a, b) } else { (b, a) };
    let cause = format!(
        "entry ({}, {}) mirrors the one on line {}, but a `symmetric` file holds only one of them; \
         if it holds the whole matrix, its banner should say `general`",
        second.row + 1,
        second.column + 1,
        first.line
    );
    Err(Fault::Line(second.line, cause))
}

fn refuse_asymmetry(n: usize, entries: &[Entry]) -> Result<(), Fault> {
    let mut largest = zeros(n)?;
    for entry in entries {
        let row = &mut largest[entry.row as usize];
        *row = row.max(entry.value.abs());
    }
    let asymmetric = |pair: &&[Entry]| {
        // The smaller row sets the scale, so that a penalty entry in the other hides nothing.
        let scale = largest[pair[0].row as usize].min(largest[pair[0].column as usize]);
        (pair[0].value - mirror_value(pair)).abs() > ROUNDING_ASYMMETRY * scale
    };
    let Some(pair) = entries.chunk_by(same_position).find(asymmetric) else {
        return Ok(());
    };
    let (i, j, value) = (pair[0].row + 1, pair[0].column + 1, pair[0].value);
    let one_triangle =
        entries.iter().all(|e| e.row >= e.column) || entries.iter().all(|e| e.row <= e.column);
    let mirror = match pair {
        [_, mirror] => format!("{:?} on line {}", mirror.value, mirror.line),
        _ if one_triangle => {
            "absent; if the file holds one triangle, its banner should say `symmetric`".into()
        }
        _ => "absent".into(),
    };
    let cause = format!(
        "the matrix is not symmetric: entry ({i}, {j}) is {value:?}, and ({j}, {i}) is {mirror}"
    );
    Err(Fault::Line(pair[0].line, cause))
}

/// D − W from the distinct entries of the lower triangle of W. Loops cancel out of it.
pub fn graph_laplacian(n: usize, mut entries: Vec<Entry>) -> Result<Lower, Fault> {
    entries.retain(|entry| entry.row != entry.column);
    let mut diagonal = Vec::new();
    for row in 0..n as u32 {
        push(&mut diagonal, Entry { row, column: row, value: 0.0, line: 0 })?;
    }
    for edge in &mut entries {
        if edge.value < 0.0 {
            let cause = format!(
                "the weight {:?} is negative; if this is already a Laplacian, leave out --laplacian",
                edge.value
            );
            return Err(Fault::Line(edge.line, cause));
        }
        for end in [edge.row, edge.column] {
            diagonal[end as usize].value += edge.value;
            diagonal[end as usize].line = edge.line;
        }
        edge.value = -edge.value;
    }
    entries.try_reserve_exact(n)?;
    entries.extend(diagonal);
    entries.sort_unstable_by_key(Entry::position);
    Lower::from_sorted(n, &entries)
}

fn zeros(n: usize) -> Result<Vec<f64>, Fault> {
    let mut values = Vec::new();
    values.try_reserve_exact(n)?;
    values.resize(n, 0.0);
    Ok(values)
}
