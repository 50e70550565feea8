//! The vertices of an edge list, and the row of the matrix that each gets.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::options::EdgeOptions;
use crate::input::fault::Fault;
use crate::input::limits::{Memory, filled};
use crate::input::number::{quote, whole};
use crate::input::table::{is_dictionary, is_missing};

/// The vertex of each row.
#[derive(Debug, PartialEq)]
pub enum Vertices {
    /// The numbers that occur, ascending. So it does not matter whether they start at 0 or 1,
    /// and gaps do not turn into isolated vertices with zero eigenvalues of their own.
    Numbers(Vec<u64>),
    /// In the order in which they first occur.
    Names(Vec<String>),
}

impl Vertices {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Names(names) => names.len(),
        }
    }

    /// Two names that differ only in letter case, character width, spacing or a full stop.
    pub fn lookalikes(&self) -> Option<[&str; 2]> {
        let Self::Names(names) = self else { return None };
        let mut seen = HashMap::new();
        names.iter().find_map(|name| {
            let letters = name.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
            let plain: String = letters.flat_map(char::to_lowercase).collect();
            seen.insert(plain, name.as_str()).map(|earlier| [earlier, name])
        })
    }

    pub fn label(&self, row: usize) -> Cow<'_, str> {
        match self {
            Self::Numbers(numbers) => numbers[row].to_string().into(),
            Self::Names(names) => names[row].as_str().into(),
        }
    }
}

const AS_NAMES: &str = "to take every vertex as a name, add --vertex-names";

/// Turns cells into keys: the numbers themselves, or a count of the names before.
pub struct Register {
    /// Whether the cells at each end must be numbers.
    pub is_numeric: [bool; 2],
    takes_any_name: bool,
    doubts_comments: bool,
    names: HashMap<String, u64>,
    memory: Memory,
}

impl Register {
    pub fn new(is_numeric: [bool; 2], options: &EdgeOptions, memory: Memory) -> Self {
        Self {
            is_numeric: is_numeric.map(|is_numeric| is_numeric && !options.vertex_names),
            takes_any_name: options.vertex_names,
            doubts_comments: options.comments.is_none(),
            names: HashMap::new(),
            memory,
        }
    }

    pub fn has_names(&self) -> bool {
        self.is_numeric != [true; 2]
    }

    pub fn names(&self) -> impl Iterator<Item = (&str, u64)> {
        self.names.iter().map(|(name, &key)| (name.as_str(), key))
    }

    /// The key of the vertex at one `end` of an edge.
    #[inline]
    pub fn key(&mut self, end: usize, cell: &str) -> Result<u64, String> {
        if !self.is_numeric[end] || cell.is_empty() {
            return self.name(cell);
        }
        match whole(cell) {
            Ok(number) if !self.has_names() => Ok(number),
            Ok(_) => self.name(cell),
            Err(_) if is_missing(cell) => Err(format!("a vertex is missing: {}", quote(cell))),
            Err(cause) => Err(format!("the vertex {cause}; {AS_NAMES}")),
        }
    }

    pub fn name(&mut self, cell: &str) -> Result<u64, String> {
        if cell.is_empty() {
            return Err("a vertex is missing".into());
        }
        // An accent may be part of its letter or follow it, and the two look the same.
        let name = if cell.is_ascii() { Cow::from(cell) } else { cell.nfc().collect() };
        if let Some(&key) = self.names.get(name.as_ref()) {
            return Ok(key);
        }
        let doubt = match () {
            _ if name.contains(|c: char| c.is_control() && c != '\t') => {
                "has a control character".into()
            }
            _ if is_dictionary(&name) => "is a dictionary; is this an adjacency list?".into(),
            _ if is_missing(&name) && !self.takes_any_name => {
                format!("could mark a missing value; {AS_NAMES}")
            }
            _ if self.doubts_comments && (name.contains(" # ") || name.contains(" % ")) => {
                "could end in a comment; say which with --comments yes or --comments no".into()
            }
            _ => String::new(),
        };
        if !doubt.is_empty() {
            return Err(format!("the vertex {} {doubt}", quote(cell)));
        }
        let key = self.names.len() as u64;
        let bytes = 2 * size_of::<(String, u64)>() + name.len();
        if self.memory.spend(bytes as u64).is_err() || self.names.try_reserve(1).is_err() {
            return Err("there are more names than this machine's memory holds".into());
        }
        self.names.insert(name.into_owned(), key);
        Ok(key)
    }

    /// The vertices that have these `keys`, and the keys in the order of their rows.
    pub fn finish(self, keys: impl Iterator<Item = u64>) -> Result<(Vertices, Vec<u64>), Fault> {
        let mut used = Vec::new();
        used.try_reserve_exact(keys.size_hint().0)?;
        used.extend(keys);
        used.sort_unstable();
        used.dedup();
        used.shrink_to_fit();
        if !self.has_names() {
            return Ok((Vertices::Numbers(used.clone()), used));
        }
        let mut names = filled(String::new(), used.len())?;
        for (name, key) in self.names {
            if let Ok(row) = used.binary_search(&key) {
                names[row] = name;
            }
        }
        Ok((Vertices::Names(names), used))
    }
}
