//! Tables in text, as spreadsheets, data frames and graph tools write them.

mod row;
mod split;
pub mod titles;

use super::fault::Fault;
use super::number::{Decimals, is_number};
use super::text::{Text, uncommented};
use row::is_spreadsheet_error;
pub use row::{Comment, Row, is_filled, is_missing, is_numeric};
pub use split::{SPACE, is_dictionary};
use split::{Splitter, guess_separator, split_numbers};

/// So many rows are examined to find a table's form.
const SAMPLE: usize = 1000;
/// A quoted cell with more lines than this lacks its closing quote.
const MOST_LINES_IN_CELL: usize = 100;

/// What the user says of a table. The rest is found from the file.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub separator: Option<u8>,
    /// Whether `#` and `%` start comments.
    pub has_comments: Option<bool>,
}

pub struct Table {
    has_comments: Option<bool>,
    splitter: Splitter,
    /// In a table of numbers alone, each line may have its own separator. This is the line where
    /// the numbers begin.
    numbers_from: Option<u64>,
    /// Excel's `sep=;`, which is not a row.
    declaration: Option<u64>,
    allows_decimal_comma: bool,
    quotes_first_column: bool,
}

impl Table {
    pub fn new(text: &mut Text, dialect: Dialect) -> Result<Self, Fault> {
        let Dialect { mut separator, has_comments } = dialect;
        let mut sample = text.look_ahead(|text| {
            let mut lines = Vec::new();
            while lines.len() < SAMPLE && text.advance()? {
                if !text.is_comment() || has_comments == Some(false) {
                    lines.push((text.number(), text.untrimmed().to_owned()));
                }
            }
            Ok(lines)
        })?;
        let mut declaration = None;
        if let Some((number, line)) = sample.first()
            && let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared] = *line.as_bytes()
        {
            (declaration, separator) = (Some(*number), separator.or(Some(declared)));
            sample.remove(0);
        }
        let lines = sample.iter().map(|(_, line)| match uncommented(line) {
            // After a tab, `#ff0000` is more likely a cell than a comment.
            data if data.ends_with('\t') || has_comments == Some(false) => line.as_str(),
            data => data,
        });
        let lines: Vec<&str> = lines.collect();
        let found = separator.unwrap_or_else(|| guess_separator(&lines));
        let mut table = Self {
            has_comments,
            splitter: Splitter::new(found),
            numbers_from: None,
            declaration,
            allows_decimal_comma: found != SPACE,
            quotes_first_column: lines.iter().all(|line| line.starts_with('"')),
        };
        if separator.is_none() && has_comments != Some(false) {
            table.find_numbers(&sample);
        }
        Ok(table)
    }

    /// Sets `numbers_from`, if all lines but perhaps the first have the same count of numbers.
    fn find_numbers(&mut self, sample: &[(u64, String)]) {
        let numbers = |line: &str| {
            let mut row = Row::default();
            split_numbers(uncommented(line), &mut row);
            // A comma in quotes marks decimals or thousands.
            let quoted =
                line.split('"').skip(1).step_by(2).filter(|cell| *cell != line.trim_matches('"'));
            let is_plain = row.is_numeric() && !quoted.into_iter().any(|cell| cell.contains(','));
            (is_plain || row.width() == 0).then(|| row.width())
        };
        let [(first_number, first), rest @ ..] = sample else { return };
        let mut widths = rest.iter().map(|(_, line)| numbers(line)).filter(|&it| it != Some(0));
        let Some(width) = widths.next().unwrap_or(numbers(first)) else { return };
        if widths.any(|other| other != Some(width)) {
            return;
        } else if numbers(first) == Some(width) {
            self.numbers_from = Some(*first_number);
            return;
        }
        // Titles count the columns, which the numbers alone do not where cells are empty.
        let (mut splitter, mut row) = (Splitter::new(guess_separator(&[first])), Row::default());
        let mut cells = |line: &str| {
            splitter.split(line, &mut row);
            row.width()
        };
        let titles = cells(first);
        if !rest.iter().any(|(_, line)| (width + 1..=titles).contains(&cells(line)))
            || splitter.separator == SPACE
        {
            (self.numbers_from, self.splitter) = (Some(first_number + 1), splitter);
        }
    }

    /// Whether an empty cell leaves a trace, so that a short row cannot have shifted.
    pub fn is_delimited(&self) -> bool {
        self.splitter.separator != SPACE
    }

    pub fn separator(&self) -> u8 {
        self.splitter.separator
    }

    /// R does so with the names of the rows, even where they are numbers.
    pub fn quotes_first_column(&self) -> bool {
        self.quotes_first_column
    }

    pub fn decimals(&self) -> Decimals {
        Decimals::new(self.allows_decimal_comma)
    }

    /// The first rows, which [`Table::next`] will give again.
    pub fn sample(&mut self, text: &mut Text) -> Result<Vec<Row>, Fault> {
        text.look_ahead(|text| {
            let (mut rows, mut row, mut count) = (Vec::new(), Row::default(), 0);
            while count < SAMPLE && self.next(text, &mut row)? {
                // Only the last of a run of comments can hold titles.
                if row.comment.is_some() && rows.last().is_some_and(|it: &Row| it.comment.is_some())
                {
                    rows.pop();
                }
                count += usize::from(row.comment.is_none());
                rows.push(row.clone());
            }
            Ok(rows)
        })
    }

    /// Reads the next row or comment that has any cell, if there is one.
    #[inline]
    pub fn next(&mut self, text: &mut Text, row: &mut Row) -> Result<bool, Fault> {
        while text.advance()? {
            (row.line, row.comment) = (text.number(), None);
            if text.is_comment() && self.has_comments != Some(false) {
                self.split_comment(text.line(), row);
            } else if self.numbers_from.is_some_and(|first| row.line >= first) {
                split_numbers(text.data(), row);
            } else {
                self.split_record(text, row)?;
            }
            if row.width() > 0 && Some(row.line) != self.declaration {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn split_comment(&mut self, line: &str, row: &mut Row) {
        let mut split = |line: &str, row: &mut Row| match self.numbers_from {
            Some(_) => split_numbers(line, row),
            None => _ = self.splitter.split(line, row),
        };
        split(line, row);
        // A failed formula, or a number too wide for its column, takes the place of a cell.
        let (first, second) = (row.cell(0), row.cell(1));
        let is_overflow = first.len() > 2 && first.bytes().all(|byte| byte == b'#');
        let is_delimited =
            line.strip_prefix(first).is_some_and(|it| it.starts_with([',', ';', '\t']));
        let is_cell = is_spreadsheet_error(first)
            && (is_delimited || is_number(second) || is_spreadsheet_error(second))
            || is_overflow && is_delimited && is_number(second);
        if !is_cell || self.has_comments == Some(true) {
            let rest = line.trim_start_matches(['#', '%']);
            row.comment =
                Some(if rest.starts_with(' ') { Comment::Spaced } else { Comment::Joined });
            split(rest, row);
        }
    }

    fn split_record(&mut self, text: &mut Text, row: &mut Row) -> Result<(), Fault> {
        let (line, data) = (text.untrimmed(), uncommented(text.untrimmed()));
        if data.len() < line.len() && self.has_comments != Some(false) {
            // Between delimiters `#` is common in text, so it takes numbers before it to be sure.
            let is_sure = self.has_comments == Some(true) || !self.is_delimited();
            let is_spaced = line[data.len() + 1..].starts_with(' ');
            if self.splitter.split(data, row) && (is_sure || is_spaced && row.is_numeric()) {
                return Ok(());
            }
        }
        if self.splitter.split(line, row) {
            return Ok(());
        }
        let mut record = line.to_owned();
        for _ in 0..MOST_LINES_IN_CELL {
            if !text.advance()? {
                break;
            }
            record.extend([" ", text.untrimmed()]);
            if self.splitter.split(&record, row) {
                return Ok(());
            }
        }
        Err(Fault::at(row.line, "a quote opens here, and does not close"))
    }
}
