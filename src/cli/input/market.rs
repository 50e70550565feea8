//! The entries of a Matrix Market file.

use super::assemble::{self, Entry, Lower, MAX_ROWS};
use super::header::{Header, Layout};
use super::number::{quote, real, whole};
use super::text::Text;
use super::{Columns, Fault, Meaning, push};

/// The least that a solve needs for a row: a few blocks of vectors.
const BYTES_PER_ROW: u64 = 256;

pub fn read_matrix(
    text: &mut Text,
    header: &Header,
    meaning: Meaning,
    memory: u64,
) -> Result<Lower, Fault> {
    let n = order(header, memory).map_err(|cause| text.fault(cause))?;
    let mut entries = Vec::new();
    let mut array_positions =
        (0..n).flat_map(|j| (if header.symmetric { j } else { 0 }..n).map(move |i| (i, j)));
    for_each_entry(text, header, |text| {
        let parsed = match header.layout {
            Layout::Array => array_value(text.data())
                .map(|value| (array_positions.next().unwrap_or_default(), value)),
            layout => coordinates(text.data(), layout, n),
        };
        let ((row, column), value) = parsed.map_err(|cause| text.fault(cause))?;
        if value == 0.0 && header.layout == Layout::Array {
            return Ok(());
        }
        push(&mut entries, Entry { row, column, value, line: text.number() })
    })?;
    let storage = assemble::Storage {
        symmetric: header.symmetric,
        pattern: header.layout == Layout::Pattern,
    };
    let entries = assemble::fold_triangles(n as usize, entries, storage)?;
    match meaning {
        Meaning::Matrix => Lower::from_sorted(n as usize, &entries),
        Meaning::Graph => assemble::graph_laplacian(n as usize, entries),
    }
}

pub fn read_columns(text: &mut Text, header: &Header, n: usize) -> Result<Columns, Fault> {
    if header.layout != Layout::Array || header.symmetric {
        return Err(Fault::File("vectors must be saved as `array real general`".into()));
    }
    if header.rows != n as u64 {
        return Err(
            text.fault(format!("the vectors have {} rows, and the matrix has {n}", header.rows))
        );
    }
    let mut values = Vec::new();
    for_each_entry(text, header, |text| {
        push(&mut values, array_value(text.data()).map_err(|cause| text.fault(cause))?)
    })?;
    Ok(Columns { count: values.len() / n, values })
}

fn order(header: &Header, memory: u64) -> Result<u32, String> {
    let &Header { rows, columns, entries, .. } = header;
    let needed =
        rows.saturating_mul(BYTES_PER_ROW).max(entries.saturating_mul(size_of::<Entry>() as u64));
    if rows != columns {
        Err(format!("the matrix is {rows} × {columns}, and only a square matrix has eigenvalues"))
    } else if rows == 0 {
        Err("the matrix has no rows".into())
    } else if rows > MAX_ROWS {
        Err(format!("the size line claims {rows} rows, and the limit is {MAX_ROWS}"))
    } else if needed > memory {
        Err(format!(
            "the size line claims {rows} rows and {entries} entries, which is more than this machine's memory holds"
        ))
    } else {
        Ok(rows as u32)
    }
}

/// Calls `visit` on each line of data, and holds the file to the count that it promised.
fn for_each_entry(
    text: &mut Text,
    header: &Header,
    mut visit: impl FnMut(&Text) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let &Header { entries, line, .. } = header;
    for found in 0..entries {
        if !text.advance_to_data()? {
            return Err(text.fault(format!(
                "the file ends after {found} of the {entries} entries that line {line} promises; \
                 it is cut short, or the count is wrong"
            )));
        }
        visit(text)?;
    }
    if text.advance_to_data()? {
        return Err(text.fault(format!(
            "found {} after the {entries} entries that line {line} promises; is the count wrong?",
            quote(text.data())
        )));
    }
    Ok(())
}

fn coordinates(data: &str, layout: Layout, n: u32) -> Result<((u32, u32), f64), String> {
    let mut words = data.split_ascii_whitespace();
    let expected = |what, hint| Err(format!("expected `{what}`, found {}{hint}", quote(data)));
    let (row, column, value) = match (layout, std::array::from_fn(|_| words.next())) {
        (Layout::Coordinate, [Some(row), Some(column), Some(value), None]) => {
            (row, column, Some(value))
        }
        (Layout::Pattern, [Some(row), Some(column), None, _]) => (row, column, None),
        (Layout::Pattern, [.., Some(_), _]) => {
            return expected("row column", "; a `pattern` file has no values");
        }
        (Layout::Pattern, _) => return expected("row column", ""),
        (_, [.., Some(_)]) => {
            return expected("row column value", "; complex values cannot be solved");
        }
        _ if data.contains([',', ';']) => {
            return expected("row column value", "; separate them by spaces");
        }
        _ => return expected("row column value", "; is the line cut short?"),
    };
    let position = (index(row, "row", n)?, index(column, "column", n)?);
    Ok((position, value.map_or(Ok(1.0), real)?))
}

fn index(word: &str, what: &str, n: u32) -> Result<u32, String> {
    match whole(word).map_err(|cause| format!("the {what} {cause}"))? {
        0 => Err(format!("the {what} is 0, but Matrix Market counts from 1; is the file 0-based?")),
        index if index > n.into() => Err(format!("{what} {index} is outside the {n} × {n} matrix")),
        index => Ok(index as u32 - 1),
    }
}

fn array_value(data: &str) -> Result<f64, String> {
    if data.contains([' ', '\t']) {
        return Err(format!("a real `array` has one value a line, found {}", quote(data)));
    }
    real(data)
}
