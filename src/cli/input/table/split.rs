//! A line to its cells.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::row::Row;
use crate::input::number::is_number;

/// As a separator, it stands for any run of blanks.
pub const SPACE: u8 = b' ';
/// The rarer in a cell, the earlier.
const DELIMITERS: [u8; 4] = *b"\t;,|";
const BLANKS: [char; 2] = [' ', '\t'];

/// The delimiter of most of these lines, or else [`SPACE`].
pub fn guess_separator(lines: &[&str]) -> u8 {
    let bare: Vec<String> = lines.iter().map(|line| outside_quotes(attributes(line).0)).collect();
    let votes = |&delimiter: &u8| bare.iter().filter(|line| delimits(delimiter, line)).count();
    let best = DELIMITERS.into_iter().rev().max_by_key(votes);
    best.filter(|delimiter| 2 * votes(delimiter) > lines.len()).unwrap_or(SPACE)
}

fn delimits(delimiter: u8, line: &str) -> bool {
    line.trim_end().split_once(char::from(delimiter)).is_some_and(|(first, _)| {
        // After two numbers and a blank, a comma is a decimal one.
        let numbers = first.split_ascii_whitespace().take(2).filter(|word| is_number(word));
        numbers.count() < 2 && !first.trim_end().ends_with([',', ';'])
    })
}

/// `line` with a letter in place of all that is in quotes or parentheses.
fn outside_quotes(line: &str) -> String {
    let mut nesting = Nesting::default();
    line.chars().map(|c| if nesting.covers(c) { 'x' } else { c }).collect()
}

#[derive(Default)]
struct Nesting {
    is_quoted: bool,
    depth: usize,
}

impl Nesting {
    /// Takes the next character, and says whether quotes or parentheses are open after it.
    fn covers(&mut self, c: char) -> bool {
        match c {
            '"' => self.is_quoted = !self.is_quoted,
            '(' if !self.is_quoted => self.depth += 1,
            ')' if !self.is_quoted => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.is_quoted || self.depth > 0
    }
}

/// Whether `cell` is a Python dictionary, in which NetworkX puts an edge's attributes.
pub fn is_dictionary(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'{', b'}'] | [b'{', b'\'' | b'"', .., b'}'])
}

/// Parts a line from the dictionary at its end, whose commas and blanks separate nothing. The
/// separator before it stays with the line.
fn attributes(line: &str) -> (&str, Option<&str>) {
    let line = line.trim_ascii_end();
    let mut starts = line.ends_with('}').then(|| line.match_indices('{')).into_iter().flatten();
    let start = starts.find(|&(at, _)| {
        line[..at].ends_with([' ', '\t', ',', ';', '|']) && is_dictionary(&line[at..])
    });
    start.map_or((line, None), |(at, _)| (&line[..at], Some(&line[at..])))
}

pub struct Splitter {
    pub separator: u8,
    csv: Reader,
}

impl Splitter {
    pub fn new(separator: u8) -> Self {
        Self { separator, csv: ReaderBuilder::new().delimiter(separator).build() }
    }

    /// False if a quoted cell goes on beyond the line.
    pub fn split(&mut self, line: &str, row: &mut Row) -> bool {
        row.clear();
        let (line, dictionary) = attributes(line);
        let delimiter = char::from(self.separator);
        let before = dictionary.and_then(|_| line.trim_end_matches(' ').strip_suffix(delimiter));
        let line = before.unwrap_or(line);
        if self.separator == SPACE {
            split_words(line, row);
        } else if !line.contains('"') {
            line.split(delimiter).for_each(|cell| row.push(cell.trim_ascii()));
        } else if !self.split_quoted(line, row) {
            return false;
        }
        dictionary.inspect(|cell| row.push(cell));
        true
    }

    fn split_quoted(&mut self, line: &str, row: &mut Row) -> bool {
        let line = format!("{line}\n");
        let (mut rest, mut cell) = (line.as_bytes(), vec![0; line.len()]);
        self.csv.reset();
        loop {
            // CSV proper would take a quote after a blank for part of the cell.
            rest = &rest[rest.iter().take_while(|&&byte| byte == b' ').count()..];
            let (ReadFieldResult::Field { record_end }, read, written) =
                self.csv.read_field(rest, &mut cell)
            else {
                return false;
            };
            row.push(String::from_utf8_lossy(&cell[..written]).trim_ascii());
            if record_end {
                return true;
            }
            rest = &rest[read..];
        }
    }
}

/// Words are parted by blanks, except in a word that opens with a quote, or with a parenthesis as
/// the vertex `(0, 1)` of a grid does.
fn split_words(line: &str, row: &mut Row) {
    let mut rest = line.trim_ascii();
    while !rest.is_empty() {
        let (mut nesting, is_nested) = (Nesting::default(), rest.starts_with(['"', '(']));
        let end = rest.find(|c| !(is_nested && nesting.covers(c)) && BLANKS.contains(&c));
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        row.push(word.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(word));
        rest = after.trim_ascii_start();
    }
}

/// Splits a line that should hold only numbers, and so shows its own separator. A comma is one
/// only if it follows the first number; elsewhere it is a decimal comma.
#[inline]
pub fn split_numbers(line: &str, row: &mut Row) {
    row.clear();
    let line = line.trim_ascii();
    if memchr::memchr3(b',', b';', b'"', line.as_bytes()).is_none() {
        return line.split_ascii_whitespace().for_each(|word| row.push(word));
    }
    let push = |cell: &str| row.push(cell.trim_matches([' ', '\t', '"']));
    match line.find(',') {
        _ if line.contains(';') => line.split(';').for_each(push),
        Some(comma) if !line[..comma].trim_end().contains(BLANKS) => line.split(',').for_each(push),
        _ => line.split_ascii_whitespace().for_each(push),
    }
}
