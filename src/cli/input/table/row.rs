//! The cells of one line of a table.

use crate::input::number::is_number;

/// How a comment begins.
#[derive(Clone, Copy, PartialEq)]
pub enum Comment {
    /// `# word`
    Spaced,
    /// `#word`, which could also be a name.
    Joined,
}

#[derive(Clone, Default)]
pub struct Row {
    pub line: u64,
    /// The cells of a comment are without its mark.
    pub comment: Option<Comment>,
    /// The cells, one after another.
    text: String,
    ends: Vec<usize>,
    width: usize,
}

impl Row {
    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.width = 0;
    }

    #[inline]
    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
        if !cell.is_empty() {
            self.width = self.ends.len();
        }
    }

    /// The count of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Cells beyond the end are empty.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        let start = column.checked_sub(1).and_then(|before| self.ends.get(before));
        self.ends.get(column).map_or("", |&end| &self.text[*start.unwrap_or(&0)..end])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width).map(|column| self.cell(column))
    }

    pub fn is_numeric(&self) -> bool {
        self.width >= 2 && self.cells().all(is_number)
    }

    /// The same with an empty cell in front.
    pub fn shifted(&self) -> Self {
        let mut row = Self { line: self.line, ..Self::default() };
        [""].into_iter().chain(self.cells()).for_each(|cell| row.push(cell));
        row
    }

    pub fn joined(&self) -> String {
        self.cells().collect::<Vec<_>>().join(" ")
    }
}

/// Whether a spreadsheet put `cell` where a formula failed: `#N/A`, `#REF!`, or their translations.
pub fn is_spreadsheet_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|rest| {
        let is_code = !rest.contains(|c: char| c.is_lowercase() || c == ' ' || c == '#');
        let is_marked = rest.ends_with(['!', '?']) || rest.contains('/');
        is_code && rest.contains(char::is_alphabetic) && (is_marked || ["NV", "NB"].contains(&rest))
    })
}

/// Whether `cell` is what some program writes for a missing value.
pub fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 9] = ["", "NA", "<NA>", "N/A", "n/a", "NaN", "nan", "None", "\\N"];
    MARKS.contains(&cell) || cell.eq_ignore_ascii_case("null") || is_spreadsheet_error(cell)
}

/// Whether most of the values in a column are numbers.
pub fn is_numeric(rows: &[Row], column: usize) -> bool {
    let cells = rows.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
    2 * cells.clone().filter(|cell| is_number(cell)).count() >= cells.count().max(1)
}

pub fn is_filled(rows: &[Row], column: usize) -> bool {
    rows.iter().any(|row| !row.cell(column).is_empty())
}
