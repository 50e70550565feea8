//! Sparse matrices in Octave's text format, which its `save` writes unless told otherwise.
//!
//! Each variable is a few lines like `# rows: 3` and then its entries. Taken for comments, they
//! would let the variables run together as one list of triplets.

use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::{Memory, push};
use super::number::{Complex, complex, quote, whole};
use super::text::Text;
use super::variable::{self, Variable};

/// The type of the first variable, if this is such a file.
pub fn first_type(text: &mut Text) -> Result<Option<String>, Fault> {
    text.look_ahead(|text| {
        let mut follows_name = false;
        while text.advance()? && text.is_comment() {
            match field(text) {
                Some(("type", kind)) if follows_name => return Ok(Some(kind.into())),
                found => follows_name = matches!(found, Some(("name", _))),
            }
        }
        Ok(None)
    })
}

fn field<'a>(text: &'a Text) -> Option<(&'a str, &'a str)> {
    let (key, value) = text.line().strip_prefix(['#', '%'])?.split_once(':')?;
    Some((key.trim(), value.trim()))
}

/// The entries, and words for what was read.
pub fn read_matrix(
    text: &mut Text,
    wanted: Option<&str>,
    mut memory: Memory,
) -> Result<(Entries, String), Fault> {
    let mut variables = Vec::new();
    let (mut name, mut kind, mut count, mut rows) = (String::new(), String::new(), 0, 0);
    while text.advance()? {
        let size = |word| whole(word).map_err(|cause| text.fault(cause));
        match field(text) {
            Some(("name", word)) => name = word.into(),
            Some(("type", words)) => kind = words.into(),
            Some(("nnz", word)) => count = size(word)?,
            Some(("rows", word)) => rows = size(word)?,
            Some(("columns", word)) => {
                let (shape, is_sparse) = ([rows, size(word)?], kind.contains("sparse"));
                let mut contents = None;
                if is_sparse && rows > 0 && rows == shape[1] && wanted.is_none_or(|it| it == name) {
                    let n = memory.order(shape, count).map_err(|cause| text.fault(cause))?;
                    let mut entries = Entries::new(n, Symmetry::General, memory);
                    entries.is_complex = kind.contains("complex");
                    read_entries(text, count, &mut entries)?;
                    memory.spend(count * size_of::<Complex>() as u64)?;
                    contents = Some(entries);
                }
                memory.spend((size_of::<Variable<Entries>>() + name.len()) as u64)?;
                push(&mut variables, Variable { name: name.clone(), shape, is_sparse, contents })?;
            }
            _ => {}
        }
    }
    let Variable { name, shape, contents, .. } = variable::choose(variables, wanted)?;
    memory.order(shape, 0).map_err(Fault::File)?;
    let name = quote(&name);
    match contents {
        Some(entries) => Ok((entries, format!("Octave text, variable {name}"))),
        None => Err(Fault::File(format!("{name} is not sparse; make it so, or save it with -v7"))),
    }
}

fn read_entries(text: &mut Text, count: u64, entries: &mut Entries) -> Result<(), Fault> {
    let n = entries.order as u64;
    let index = |word: &str| match whole(word)? {
        index if (1..=n).contains(&index) => Ok(index as u32 - 1),
        index => Err(format!("the index {index} is outside the {n} × {n} matrix")),
    };
    let parse = |line: &str| match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        [row, column, value] => Ok(([index(row)?, index(column)?], complex(value)?)),
        _ => Err(format!("expected `row column value`, found {}", quote(line))),
    };
    for found in 0..count {
        if !text.advance()? || text.is_comment() {
            return Err(text.fault(format!("the matrix ends after {found} of its {count} entries")));
        }
        let (place, value) = parse(text.line()).map_err(|cause| text.fault(cause))?;
        entries.push(place, value, text.number())?;
    }
    if text.look_ahead(|text| Ok(text.advance()? && !text.is_comment()))? {
        return Err(text.fault(format!("the matrix goes on after its {count} entries")));
    }
    Ok(())
}
