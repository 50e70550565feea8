//! Harwell-Boeing files, and the Rutherford-Boeing files that succeeded them (Duff, Grimes and
//! Lewis, 1992 and 1997).
//!
//! Four lines give a title, counts of lines, the type and sizes, and Fortran formats. The pointers,
//! indices and values of compressed columns follow, or those of dense finite elements.

use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::fortran::Format;
use super::limits::{Memory, push};
use super::number::{Complex, quote, whole};
use super::text::Text;

/// Whether the type and the formats are where they belong. The title may be blank.
pub fn is_start(text: &mut Text) -> Result<bool, Fault> {
    text.look_ahead(|text| {
        Ok(find_type(text)?.is_some() && text.advance()? && text.line().starts_with('('))
    })
}

/// Moves to the line with the type, and gives that and the line before it.
fn find_type(text: &mut Text) -> Result<Option<([u8; 3], String)>, Fault> {
    let (mut before, mut lines) = (String::new(), 0);
    while lines < 3 && text.advance()? {
        let word = text.line().split_ascii_whitespace().next().unwrap_or_default();
        let counts = before.split_ascii_whitespace();
        let follows_counts = counts.clone().count() >= 3 && counts.map(whole).all(|it| it.is_ok());
        match *word.to_ascii_lowercase().as_bytes() {
            [values, symmetry, form @ (b'a' | b'e')] if follows_counts => {
                return Ok(Some(([values, symmetry, form], before)));
            }
            _ => (before, lines) = (text.line().into(), lines + 1),
        }
    }
    Ok(None)
}

struct Header {
    /// Values for each entry: none in a pattern, and two in a complex matrix.
    parts: u64,
    symmetry: Symmetry,
    is_elemental: bool,
    order: usize,
    /// The columns, or the elements.
    slices: u64,
    indices: u64,
    entries: u64,
    has_right_hand_sides: bool,
}

impl Header {
    fn parse(kind: [u8; 3], counts: &str, line: &str, memory: Memory) -> Result<Self, String> {
        let unknown =
            || format!("the matrix type {} is unknown", quote(&kind.escape_ascii().to_string()));
        let parts = match kind[0] {
            b'p' => 0,
            b'r' | b'i' => 1,
            b'c' => 2,
            b'q' => return Err("the file has only a pattern, and its values are in another".into()),
            _ => return Err(unknown()),
        };
        let symmetry = match kind[1] {
            b's' => Symmetry::Symmetric,
            b'h' => Symmetry::Hermitian,
            b'u' | b'r' => Symmetry::General,
            b'z' => {
                return Err(
                    "the matrix is skew-symmetric, and only symmetric ones are solved".into()
                );
            }
            _ => return Err(unknown()),
        };
        let is_elemental = kind[2] == b'e';
        let sizes: Result<Vec<u64>, _> = line.split_ascii_whitespace().skip(1).map(whole).collect();
        let (shape, slices, indices, entries) = match (is_elemental, &sizes?[..]) {
            (false, &[rows, columns, count] | &[rows, columns, count, _]) => {
                ([rows, columns], columns, count, count)
            }
            (true, _) if kind[1] == b'r' => return Err("the elements are not square".into()),
            (true, &[rows, elements, indices, count]) => ([rows, rows], elements, indices, count),
            _ => return Err(format!("expected the type and four sizes, found {}", quote(line))),
        };
        let order = memory.order(shape, entries.max(indices).max(slices))?;
        let has_right_hand_sides =
            counts.split_ascii_whitespace().nth(4).is_some_and(|count| whole(count) != Ok(0));
        Ok(Self {
            parts,
            symmetry,
            is_elemental,
            order,
            slices,
            indices,
            entries,
            has_right_hand_sides,
        })
    }
}

/// The entries, and words for what was read.
pub fn read_matrix(text: &mut Text, memory: Memory) -> Result<(Entries, String), Fault> {
    let (kind, counts) = find_type(text)?.unwrap_or_default();
    let header = Header::parse(kind, &counts, text.line(), memory).map_err(|it| text.fault(it))?;
    text.advance()?;
    let formats = formats(text.line(), header.parts > 0).map_err(|cause| text.fault(cause))?;
    if header.has_right_hand_sides {
        text.advance()?;
    }
    let starts = read_pointers(text, &header, formats[0])?;
    let (mut indices, n) = (Vec::new(), header.order as u64);
    formats[1].read_integers(text, (header.indices, "indices"), |index, line| match index {
        1.. if index <= n => push(&mut indices, index as u32 - 1),
        _ => Err(Fault::at(line, format!("row {index} is outside the {n} × {n} matrix"))),
    })?;

    let mut entries = Entries::new(header.order, header.symmetry, memory);
    (entries.is_pattern, entries.is_complex) = (header.parts == 0, header.parts == 2);
    entries.advice = match header.symmetry {
        Symmetry::General => "if the file holds one triangle, its type should be like RSA or CHA",
        _ => "if it holds the whole matrix, its type should be like RUA",
    };
    let slices = starts.windows(2).map(|ends| &indices[ends[0]..ends[1]]);
    let mut places: Box<dyn Iterator<Item = [u32; 2]>> = match header.is_elemental {
        true => Box::new(slices.flat_map(|rows| element_places(rows, header.symmetry))),
        false => Box::new(slices.zip(0..).flat_map(|(rows, j)| rows.iter().map(move |&i| [i, j]))),
    };
    let mut add = |mut place: [u32; 2], mut value: Complex, line| {
        // An element's variables come in any order, so its triangle is not the matrix's.
        if header.is_elemental && header.symmetry != Symmetry::General && place[0] < place[1] {
            place.reverse();
            value = if header.symmetry == Symmetry::Hermitian { value.conj() } else { value };
        }
        entries.push(place, value, line)
    };
    let misfit = |line| Fault::at(line, "the count of values does not fit the elements");
    if header.parts == 0 {
        places.try_for_each(|place| add(place, 1.0.into(), text.number()))?;
    } else {
        let mut real_part = None;
        formats[2].read_reals(text, header.entries * header.parts, |part, line| {
            let value = match real_part.take() {
                Some(re) => Complex::new(re, part),
                None if header.parts == 1 => part.into(),
                None => {
                    real_part = Some(part);
                    return Ok(());
                }
            };
            add(places.next().ok_or_else(|| misfit(line))?, value, line)
        })?;
    }
    if places.next().is_some() {
        return Err(misfit(text.number()));
    }
    if !header.has_right_hand_sides && text.advance_to_data()? {
        return Err(text.fault(format!(
            "found {} after the end of the matrix; a file must hold only one",
            quote(text.line())
        )));
    }

    Ok((
        entries,
        format!(
            "Harwell-Boeing or Rutherford-Boeing, type {}",
            kind.to_ascii_uppercase().escape_ascii()
        ),
    ))
}

/// The formats of the pointers, the indices and, if there are any, the values.
fn formats(line: &str, has_values: bool) -> Result<Vec<Format>, String> {
    let mut depth = 0;
    let groups = line.split_inclusive(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ')' && depth == 0
    });
    let parse = |group: &str| {
        Format::parse(group).ok_or_else(|| {
            format!("the format {} is not like (16I5) or (1P,4E20.12)", quote(group.trim()))
        })
    };
    let count = 2 + usize::from(has_values);
    match groups.take(count).map(parse).collect::<Result<Vec<_>, _>>()? {
        formats if formats.len() == count => Ok(formats),
        _ => Err(format!("expected {count} Fortran formats, found {}", quote(line))),
    }
}

/// Where each column or element starts among the indices, from 0, and where the last ends.
fn read_pointers(text: &mut Text, header: &Header, format: Format) -> Result<Vec<usize>, Fault> {
    let (mut starts, end) = (Vec::new(), header.indices + 1);
    format.read_integers(text, (header.slices + 1, "pointers"), |pointer, line| {
        let least = match starts.last() {
            _ if starts.len() as u64 == header.slices => end,
            Some(&last) => last as u64 + 1,
            None => 1,
        };
        if !(least..=if starts.is_empty() { 1 } else { end }).contains(&pointer) {
            let cause = format!("the pointers must ascend from 1 to {end}, but one is {pointer}");
            return Err(Fault::at(line, cause));
        }
        push(&mut starts, pointer as usize - 1)
    })?;
    Ok(starts)
}

/// The places of an element's values, column after column.
fn element_places(variables: &[u32], symmetry: Symmetry) -> impl Iterator<Item = [u32; 2]> {
    variables.iter().enumerate().flat_map(move |(j, &column)| {
        let first = if symmetry == Symmetry::General { 0 } else { j };
        variables[first..].iter().map(move |&row| [row, column])
    })
}
