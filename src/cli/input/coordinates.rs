//! The coordinates of nodes as a table in text, with a row for each.

use super::dense::Dense;
use super::fault::Fault;
use super::limits::{Memory, push};
use super::number::quote;
use super::table::titles::{self, Role};
use super::table::{Dialect, Row, Table};
use super::text::Text;

const AXES: [&str; 3] = ["x", "y", "z"];

pub fn read(text: &mut Text, mut memory: Memory) -> Result<Dense, Fault> {
    let mut table = Table::new(text, Dialect::default())?;
    let mut sample = table.sample(text)?;
    sample.retain(|row| row.comment.is_none());
    let (columns, first) = match &sample[..] {
        [] => return Err(Fault::File("the file is empty, or holds only comments".into())),
        [titles, first, ..] if titles::are_possible(titles) => (axes(titles, first.width()), first),
        [first, ..] => ((0..first.width()).collect(), first),
    };
    if columns.len() > AXES.len() {
        let cause = "a node has up to three coordinates; to choose them, title them x, y and z";
        return Err(Fault::at(first.line, cause));
    }

    let (mut row, mut decimals) = (Row::default(), table.decimals());
    let mut values = vec![Vec::new(); columns.len()];
    while table.next(text, &mut row)? {
        if row.comment.is_some() || row.line < first.line {
            continue;
        } else if row.width() != first.width() {
            let (width, line, found) = (first.width(), first.line, quote(&row.joined()));
            let cause = format!("expected {width} numbers as on line {line}, found {found}");
            return Err(Fault::at(row.line, cause));
        }
        for (&column, values) in columns.iter().zip(&mut values) {
            memory.spend(2 * size_of::<f64>() as u64)?;
            let value = decimals.real(row.cell(column), row.line);
            push(values, value.map_err(|cause| Fault::at(row.line, cause))?)?;
        }
    }
    decimals.finish().map_err(|(line, cause)| Fault::at(line, cause))?;
    let rows = values.first().map_or(0, Vec::len);
    Ok(Dense { rows, columns: columns.len(), values: values.concat(), imaginary: None })
}

/// The columns titled x, y and z, or else all that do not number the rows.
fn axes(titles: &Row, width: usize) -> Vec<usize> {
    if titles.width() != width {
        return (0..width).collect();
    }
    let find =
        |axis| titles.cells().position(|title| titles::words(title).iter().any(|it| it == axis));
    let named: Vec<usize> = AXES.into_iter().map_while(find).collect();
    let others = (0..width).filter(|&column| titles::role(titles.cell(column)) != Role::Serial);
    if named.is_empty() { others.collect() } else { named }
}
