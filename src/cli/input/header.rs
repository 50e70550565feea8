//! The banner and the size line of a Matrix Market file.

use super::Fault;
use super::number::{quote, whole};
use super::text::Text;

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
    pub symmetric: bool,
    pub rows: u64,
    pub columns: u64,
    pub entries: u64,
    /// The number of the size line.
    pub line: u64,
}

impl Header {
    /// Without a banner, gives `None` and leaves `text` on its first line of data.
    pub fn read(text: &mut Text) -> Result<Option<Self>, Fault> {
        while text.advance()? {
            if let Some(words) = banner(text.line()) {
                let (layout, symmetric) = describe(&words).map_err(|cause| text.fault(cause))?;
                if !text.advance_to_data()? {
                    return Err(text.fault("the file ends before its size line; is it cut short?"));
                }
                return Self::with_size(layout, symmetric, text)
                    .map(Some)
                    .map_err(|cause| text.fault(cause));
            }
            if !text.data().is_empty() {
                return Ok(None);
            }
        }
        Err(Fault::File("the file is empty, or holds only comments".into()))
    }

    fn with_size(layout: Layout, symmetric: bool, text: &Text) -> Result<Self, String> {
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
            Layout::Array if symmetric => rows.saturating_mul(rows.saturating_add(1)) / 2,
            Layout::Array => rows.saturating_mul(columns),
            _ => size(2)?,
        };
        Ok(Self { layout, symmetric, rows, columns, entries, line: text.number() })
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

fn describe(banner: &str) -> Result<(Layout, bool), String> {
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
        "real" | "double" | "integer" | "unsigned-integer" => layout,
        "pattern" if layout == Layout::Coordinate => Layout::Pattern,
        "pattern" => return Err("an `array` holds values, so it cannot be a `pattern`".into()),
        "complex" => return Err("the matrix is complex, and only real matrices are solved".into()),
        _ => return Err(unknown(field, "`real`, `integer` or `pattern`")),
    };
    match symmetry {
        "general" => Ok((layout, false)),
        "symmetric" | "hermitian" => Ok((layout, true)),
        "skew-symmetric" => {
            Err("the matrix is skew-symmetric, and only symmetric matrices are solved".into())
        }
        _ => Err(unknown(symmetry, "`symmetric` or `general`")),
    }
}
