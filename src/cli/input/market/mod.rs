//! Matrix Market files, after Boisvert, Pozo and Remington (NIST IR 5935, 1996).

mod header;

use super::dense::Dense;
use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::Memory;
use super::number::{Complex, quote, real, whole};
use super::plain;
use super::text::Text;
pub use header::has_banner;
use header::{Header, Layout};

pub fn read_matrix(text: &mut Text, memory: Memory) -> Result<Entries, Fault> {
    let header = Header::read(text)?;
    let n = memory.order([header.rows, header.columns], header.entries);
    let n = n.map_err(|cause| text.fault(cause))? as u32;
    let is_general = header.symmetry == Symmetry::General;
    let mut entries = Entries::new(n as usize, header.symmetry, memory);
    entries.is_pattern = header.layout == Layout::Pattern;
    entries.is_complex = header.is_complex;
    entries.advice = match (is_general, header.is_complex) {
        (true, true) => "if the file holds one triangle, its banner should say `hermitian`",
        (true, false) => "if the file holds one triangle, its banner should say `symmetric`",
        (false, _) => "if it holds the whole matrix, its banner should say `general`",
    };
    let mut array_places =
        (0..n).flat_map(|j| (if is_general { 0 } else { j }..n).map(move |i| [i, j]));
    let is_plain = header.layout == Layout::Coordinate && !header.is_complex;
    for_each_entry(text, &header, |text, left| {
        let parsed = match header.layout {
            Layout::Array => array_value(text.data(), header.is_complex)
                .map(|value| (array_places.next().unwrap_or_default(), value)),
            _ => coordinates(text.data(), &header, n),
        };
        let (place, value) = parsed.map_err(|cause| text.fault(cause))?;
        if header.layout != Layout::Array || value != 0.0.into() {
            entries.push(place, value, text.number())?;
        }
        if is_plain { plain::read(text, &mut entries, left) } else { Ok(0) }
    })?;
    Ok(entries)
}

pub fn read_dense(text: &mut Text, memory: Memory) -> Result<Dense, Fault> {
    let header = Header::read(text)?;
    // SciPy calls any square array symmetric that happens to be so, and 1 × 1 always is.
    if header.layout != Layout::Array || (header.symmetry != Symmetry::General && header.rows > 1) {
        return Err(Fault::File("vectors must be saved as a `general` `array`".into()));
    }
    let mut dense = Dense::new([header.rows, header.columns], header.is_complex, memory)?;
    for_each_entry(text, &header, |text, _| {
        let value = array_value(text.data(), header.is_complex);
        dense.push(value.map_err(|cause| text.fault(cause))?).map(|()| 0)
    })?;
    Ok(dense)
}

/// Calls `visit` on each line of data, and holds the file to the count that it promised.
/// It is told how many entries are left, and says how many of those it went on to read.
fn for_each_entry(
    text: &mut Text,
    header: &Header,
    mut visit: impl FnMut(&mut Text, u64) -> Result<u64, Fault>,
) -> Result<(), Fault> {
    let &Header { entries, line, .. } = header;
    let mut found = 0;
    while found < entries {
        if !text.advance_to_data()? {
            return Err(text.fault(format!(
                "the file ends after {found} of the {entries} entries that line {line} promises; \
                 it is cut short, or the count is wrong"
            )));
        }
        found += 1 + visit(text, entries - found - 1)?;
    }
    if text.advance_to_data()? {
        return Err(text.fault(format!(
            "found {} after the {entries} entries that line {line} promises; is the count wrong?",
            quote(text.data())
        )));
    }
    Ok(())
}

fn coordinates(data: &str, header: &Header, n: u32) -> Result<([u32; 2], Complex), String> {
    let mut words = data.split_ascii_whitespace();
    let is_pattern = header.layout == Layout::Pattern;
    let words = [words.next(), words.next(), words.next(), words.next(), words.next()];
    let (row, column, re, im) = match (is_pattern, header.is_complex, words) {
        (true, _, [Some(row), Some(column), None, ..]) => (row, column, None, None),
        (false, false, [Some(row), Some(column), re @ Some(_), None, _]) => (row, column, re, None),
        (false, true, [Some(row), Some(column), re, im @ Some(_), None]) => (row, column, re, im),
        _ => return Err(miscounted(data, header)),
    };
    let place = [index(row, "row", n)?, index(column, "column", n)?];
    Ok((place, Complex::new(re.map_or(Ok(1.0), real)?, im.map_or(Ok(0.0), real)?)))
}

fn miscounted(data: &str, header: &Header) -> String {
    let (expected, excess) = match header.layout {
        Layout::Pattern => ("row column", "; a `pattern` file has no values"),
        _ if header.is_complex => ("row column real imaginary", ""),
        _ => ("row column value", "; if the values are complex, the banner should say so"),
    };
    let hint = match data.split_ascii_whitespace().count() > expected.split(' ').count() {
        true => excess,
        false if data.contains([',', ';']) => "; separate them by spaces",
        false => "; is the line cut short?",
    };
    format!("expected `{expected}`, found {}{hint}", quote(data))
}

#[inline]
fn index(word: &str, what: &str, n: u32) -> Result<u32, String> {
    match whole(word).map_err(|cause| format!("the {what} {cause}"))? {
        0 => Err(format!("the {what} is 0, but Matrix Market counts from 1; is the file 0-based?")),
        index if index > n.into() => Err(format!("{what} {index} is outside the {n} × {n} matrix")),
        index => Ok(index as u32 - 1),
    }
}

fn array_value(data: &str, is_complex: bool) -> Result<Complex, String> {
    let mut words = data.split_ascii_whitespace();
    match (is_complex, [words.next(), words.next(), words.next()]) {
        (false, [Some(re), None, _]) => real(re).map(Complex::from),
        (true, [Some(re), Some(im), None]) => Ok(Complex::new(real(re)?, real(im)?)),
        (false, _) => Err(format!("a real `array` has one value a line, found {}", quote(data))),
        (true, _) => Err(format!("expected `real imaginary`, found {}", quote(data))),
    }
}
