//! The banner and the size line of a Matrix Market file.

use crate::input::entries::Symmetry;
use crate::input::fault::Fault;
use crate::input::number::{quote, whole};
use crate::input::text::Text;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Row, column and value.
    Coordinate,
    /// Row and column; every value is 1.
    Pattern,
    /// Values alone, column after column.
    Array,
}

pub struct Header {
    pub layout: Layout,
    pub is_complex: bool,
    pub symmetry: Symmetry,
    pub rows: u64,
    pub columns: u64,
    pub entries: u64,
    /// The number of the size line.
    pub line: u64,
}

/// Whether a banner comes before the first line of data.
pub fn has_banner(text: &mut Text) -> Result<bool, Fault> {
    text.look_ahead(|text| Ok(find_banner(text)?.is_some()))
}

fn find_banner(text: &mut Text) -> Result<Option<String>, Fault> {
    while text.advance()? {
        let words = banner(text.line());
        if words.is_some() || !text.data().is_empty() {
            return Ok(words);
        }
    }
    Ok(None)
}

type Kind = (Layout, bool, Symmetry);

impl Header {
    pub fn read(text: &mut Text) -> Result<Self, Fault> {
        let words = find_banner(text)?.unwrap_or_default();
        let kind = describe(&words).map_err(|cause| text.fault(cause))?;
        if !text.advance_to_data()? {
            return Err(text.fault("the file ends before its size line; is it cut short?"));
        }
        Self::with_size(kind, text).map_err(|cause| text.fault(cause))
    }

    fn with_size((layout, is_complex, symmetry): Kind, text: &Text) -> Result<Self, String> {
        let words: Vec<&str> = text.data().split_ascii_whitespace().take(4).collect();
        let (count, expected) = match layout {
            Layout::Array => (2, "rows columns"),
            _ => (3, "rows columns entries"),
        };
        if words.len() != count {
            return Err(format!(
                "expected the size line `{expected}`, found {}",
                quote(text.data())
            ));
        }
        let size = |i| whole(words[i]).map_err(|cause| format!("in the size line, {cause}"));
        let (rows, columns): (u64, u64) = (size(0)?, size(1)?);
        let entries = match layout {
            Layout::Array if symmetry == Symmetry::General => rows.saturating_mul(columns),
            Layout::Array => rows.saturating_mul(rows.saturating_add(1)) / 2,
            _ => size(2)?,
        };
        Ok(Self { layout, is_complex, symmetry, rows, columns, entries, line: text.number() })
    }
}

/// The rest of a banner, in lower case. One `%` is enough: `printf` makes that of two.
fn banner(line: &str) -> Option<String> {
    let line = line.to_ascii_lowercase();
    let rest = line.trim_start_matches('%').trim_start().strip_prefix("matrixmarket")?;
    // With one `%`, it might be a comment that begins with the format's name.
    let is_banner = line.starts_with("%%") || rest.split_whitespace().next() == Some("matrix");
    is_banner.then(|| rest.to_owned())
}

fn describe(banner: &str) -> Result<Kind, String> {
    let words: Vec<&str> = banner.split_whitespace().take(5).collect();
    let ["matrix", format, field, symmetry] = words[..] else {
        return Err(
            "the banner should read like `%%MatrixMarket matrix coordinate real symmetric`".into(),
        );
    };
    let unknown =
        |word, choices| format!("the banner says {}, where {choices} belongs", quote(word));
    let layout = match format {
        "coordinate" => Layout::Coordinate,
        "array" => Layout::Array,
        _ => return Err(unknown(format, "`coordinate` or `array`")),
    };
    let layout = match field {
        "real" | "double" | "integer" | "unsigned-integer" | "complex" => layout,
        "pattern" if layout == Layout::Coordinate => Layout::Pattern,
        "pattern" => return Err("an `array` holds values, so it cannot be a `pattern`".into()),
        _ => return Err(unknown(field, "`real`, `complex`, `integer` or `pattern`")),
    };
    let is_complex = field == "complex";
    match symmetry {
        "general" => Ok((layout, is_complex, Symmetry::General)),
        "symmetric" => Ok((layout, is_complex, Symmetry::Symmetric)),
        "hermitian" => Ok((layout, is_complex, Symmetry::Hermitian)),
        "skew-symmetric" => {
            Err("the matrix is skew-symmetric, and only symmetric matrices are solved".into())
        }
        _ => Err(unknown(symmetry, "`symmetric`, `hermitian` or `general`")),
    }
}
