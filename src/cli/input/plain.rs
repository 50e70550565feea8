//! Lines of `row column value` in their plainest form, parsed straight from the file's buffer.
//!
//! Nearly every line of a large file is one, and this reads it in a quarter of the time. It stops
//! at any other line, so the general reader alone decides what is refused, and says why.

use super::entries::Entries;
use super::fault::Fault;
use super::text::Text;

/// Reads up to `most` entries that lie within the order of `entries`, and gives their count.
pub fn read(text: &mut Text, entries: &mut Entries, most: u64) -> Result<u64, Fault> {
    let (order, mut count) = (entries.order as u64, 0);
    text.take_lines(|bytes, line| match parse(bytes, order) {
        Some((place, value, length)) if count < most => {
            count += 1;
            entries.push(place, value.into(), line).map(|()| Some(length))
        }
        _ => Ok(None),
    })?;
    Ok(count)
}

/// The entry on the first line of `bytes`, and the length of that line with its end.
#[inline]
fn parse(bytes: &[u8], order: u64) -> Option<([u32; 2], f64, usize)> {
    let (row, rest) = index(skip_blanks(bytes), order)?;
    let (column, rest) = index(rest, order)?;
    let (value, length) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
    match skip_blanks(&rest[length..]) {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] if value.is_finite() => {
            Some(([row, column], value, bytes.len() - rest.len()))
        }
        _ => None,
    }
}

/// An index, turned to count from 0, and what follows the blanks after it.
#[inline]
fn index(mut bytes: &[u8], order: u64) -> Option<(u32, &[u8])> {
    let mut index = 0;
    while let [digit @ b'0'..=b'9', rest @ ..] = bytes
        && index <= order
    {
        (index, bytes) = (10 * index + u64::from(digit - b'0'), rest);
    }
    let rest = skip_blanks(bytes);
    ((1..=order).contains(&index) && rest.len() < bytes.len()).then(|| (index as u32 - 1, rest))
}

#[inline]
fn skip_blanks(mut bytes: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = bytes {
        bytes = rest;
    }
    bytes
}
