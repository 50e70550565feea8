//! Where the titles of an edge list are, and where its edges begin.

use super::options::EdgeOptions;
use crate::input::fault::Fault;
use crate::input::number::{is_number, quote, whole};
use crate::input::table::titles::{self, Evidence, Role};
use crate::input::table::{Row, Table, is_dictionary, is_numeric};

/// Titles are looked for in so many rows, below a caption or the details of an export.
const MOST_ROWS_ABOVE: usize = 30;

pub struct Heading {
    /// The row that was taken for titles, as it stands in the file.
    pub row: Option<Row>,
    /// The title of each column, if that row has one for each.
    pub titles: Option<Row>,
    /// Whether the row could as well be the first edge. The other edges then decide.
    pub is_in_doubt: bool,
    /// The first rows below it.
    pub sample: Vec<Row>,
}

impl Heading {
    pub fn find(table: &Table, rows: Vec<Row>, options: &EdgeOptions) -> Result<Self, Fault> {
        refuse_lgl(&rows, options)?;
        let comment = rows.first().filter(|row| row.comment.is_some()).cloned();
        let mut sample: Vec<Row> = rows.into_iter().filter(|row| row.comment.is_none()).collect();
        let found = match options.header {
            _ if sample.is_empty() => return Err(Fault::File(NO_EDGES.into())),
            Some(false) => None,
            _ => title_row(&sample, options)?,
        };
        let Some(at) = found else {
            let titles = comment.filter(|row| options.header.is_none() && are_titles(row, &sample));
            return Ok(Self { row: None, titles, is_in_doubt: false, sample });
        };
        let row = sample.drain(..=at).next_back().unwrap_or_default();
        if sample.is_empty() && (options.header.is_some() || row.width() != 2 || is_worded(&row)) {
            return Err(Fault::at(row.line, "the file has titles, but no edges below them"));
        }
        let heads_numbers = (0..row.width()).any(|column| is_numeric(&sample, column));
        let is_told = options.header.is_some() || !options.end_titles().is_empty();
        let is_in_doubt = !is_told && !heads_numbers && !is_worded(&row);
        Ok(Self { titles: aligned(table, &row, &sample), row: Some(row), is_in_doubt, sample })
    }
}

const NO_EDGES: &str =
    "the file is empty, or holds only comments; if names start with #, add --comments no";

/// In LGL a line `# vertex` heads the neighbours of that vertex, each with its weight.
fn refuse_lgl(rows: &[Row], options: &EdgeOptions) -> Result<(), Fault> {
    let is_head = |row: &Row| row.comment.is_some() && row.width() == 1;
    let is_listed =
        |name: &str| rows.iter().any(|row| row.comment.is_none() && row.cell(0) == name);
    // A comment above the edges that start at its vertex only groups them.
    let heads_others = |pair: &[Row]| {
        is_head(&pair[0]) && pair[1].cell(0) != pair[0].cell(0) && is_listed(pair[0].cell(0))
    };
    match rows.first() {
        Some(first)
            if options.comments.is_none()
                && is_head(first)
                && rows.windows(2).any(heads_others) =>
        {
            Err(Fault::at(
                first.line,
                "this looks like LGL; export the edges as CSV, or if these are comments, add --comments yes",
            ))
        }
        _ => Ok(()),
    }
}

/// Whether a row has words like `source` and `target`, or the empty corner above an index.
fn is_worded(row: &Row) -> bool {
    row.cell(0).is_empty() && row.width() > 2
        || titles::pairs(row).iter().any(|&(_, evidence)| evidence > Evidence::Twins)
}

fn title_row(rows: &[Row], options: &EdgeOptions) -> Result<Option<usize>, Fault> {
    let names = options.end_titles();
    let ends = |at: usize| {
        let (row, below) = (&rows[at], rows.get(at + 1)?);
        let column =
            |name: &&str| row.cells().position(|title| title.to_lowercase() == name.to_lowercase());
        if !names.is_empty() {
            return names.iter().map(column).collect();
        }
        let heads_numbers =
            |&column: &usize| !is_number(row.cell(column)) && is_number(below.cell(column));
        let is_text = !row.cells().any(|cell| is_number(cell) || is_dictionary(cell));
        let fits = |(pair, evidence): &([usize; 2], Evidence)| {
            pair.iter().all(heads_numbers) || is_text && *evidence > Evidence::Twins
        };
        titles::pairs(row).into_iter().find(fits).map(|(pair, _)| pair.to_vec())
    };
    let Some((at, ends)) =
        (0..rows.len().min(MOST_ROWS_ABOVE)).find_map(|at| Some((at, ends(at)?)))
    else {
        let is_text = titles::are_possible(&rows[0]) && !rows[0].cells().any(is_dictionary);
        return Ok((is_text || options.header == Some(true)).then_some(0));
    };

    let edge = &rows[at + 1];
    let could_be_edge = |row: &&Row| {
        row.width() == edge.width()
            && ends.iter().all(|&column| !row.cell(column).is_empty())
            && row.cells().zip(edge.cells()).all(|(a, b)| is_number(a) == is_number(b))
    };
    match rows[..at].iter().find(could_be_edge) {
        Some(above) if options.header.is_none() => Err(Fault::at(
            rows[at].line,
            format!(
                "{} looks like titles, but line {} above it could be an edge; \
                 say which with --header yes or --header no",
                quote(&rows[at].joined()),
                above.line
            ),
        )),
        _ => Ok(Some(at)),
    }
}

/// `row` with a title over each column, if it can be made so.
fn aligned(table: &Table, row: &Row, sample: &[Row]) -> Option<Row> {
    let Some(width) = sample.first().map(Row::width) else { return Some(row.clone()) };
    if width == row.width() || width < row.width() && (table.is_delimited() || width > 3) {
        return Some(row.clone());
    }
    // R and pandas may write no title above an index. With three columns of numbers, or with
    // commas that could be decimal, the missing title may as well be the last.
    let counts_from =
        |start| sample.iter().zip(start..).all(|(row, i)| whole(row.cell(0)) == Ok(i));
    let counts = counts_from(1) || counts_from(0);
    let is_plain = !is_numeric(sample, 2) || width > 3 && table.separator() != b',';
    let has_row_names = width == row.width() + 1
        && row.width() > 1
        && counts
        && (is_plain || table.quotes_first_column());
    match has_row_names {
        true => Some(row.shifted()),
        false => (width > 3 && table.is_delimited() && row.width() > 1).then(|| row.clone()),
    }
}

/// Whether a comment just above the edges holds their titles, as in SNAP's files and those of
/// NumPy's `savetxt`. Prose has other words before the pair.
fn are_titles(comment: &Row, sample: &[Row]) -> bool {
    let is_known = |title| titles::role(title) != Role::Unknown;
    comment.width() == sample[0].width()
        && matches!(titles::pairs(comment)[..], [([a, b], _)]
            if !is_number(comment.cell(a)) && comment.cells().take(a.min(b)).all(is_known))
}
