//! Bare triplets `row column value`, counted from 1, as CalculiX and MATLAB write them.
//!
//! As for MATLAB's `spconvert`, a fourth number is an imaginary part, repeats are summed, and the
//! largest index gives the size. One triangle stands for a symmetric or Hermitian matrix.

use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::Memory;
use super::number::{Complex, Decimals, complex, is_number, quote, real, whole};
use super::plain;
use super::table::titles::{self, Evidence, Role};
use super::table::{Dialect, Row, Table, is_numeric};
use super::text::Text;

const UNKNOWN: &str = "expected a matrix file, or triplets `row column value`";
const EDGES: &str = "for an edge list, add --laplacian";

/// The entries, and words for what was read.
pub fn read_matrix(text: &mut Text, memory: Memory) -> Result<(Entries, String), Fault> {
    let mut table = Table::new(text, Dialect::default())?;
    let mut sample = table.sample(text)?;
    sample.retain(|row| row.comment.is_none());
    let columns = Columns::find(&sample, table.is_delimited())?;
    refuse_dense(&sample)?;

    let mut entries = Entries::new(0, Symmetry::General, memory);
    entries.is_complex = columns.imaginary.is_some();
    let is_plain = (columns.indices, columns.width) == ([0, 1], 3) && !table.is_delimited();
    let (mut row, mut decimals) = (Row::default(), table.decimals());
    while table.next(text, &mut row)? {
        if row.comment.is_some() || row.line < columns.first_line {
            continue;
        }
        let fault = |cause| Fault::at(row.line, cause);
        let (place, value) = columns.parse(&row, &mut decimals).map_err(fault)?;
        let order = place[0].max(place[1]);
        if order > entries.order as u64 {
            entries.order = memory.order([order; 2], 0).map_err(fault)?;
        }
        entries.push(place.map(|index| index as u32 - 1), value, row.line)?;
        if is_plain {
            plain::read(text, &mut entries, u64::MAX)?;
        }
    }
    decimals.finish().map_err(|(line, cause)| Fault::at(line, cause))?;
    refuse_size_line(&entries)?;

    let mut words = String::from("triplets of both triangles");
    if entries.is_one_triangle() {
        (entries.symmetry, words) = (Symmetry::Hermitian, "triplets of one triangle".into());
    }
    if entries.places().iter().all(|[row, column]| row != column) {
        words += &format!(", with no diagonal ({EDGES})");
    }
    Ok((entries, words))
}

struct Columns {
    indices: [usize; 2],
    real: usize,
    imaginary: Option<usize>,
    width: usize,
    first_line: u64,
}

impl Columns {
    fn find(sample: &[Row], is_delimited: bool) -> Result<Self, Fault> {
        // A caption may stand above the titles.
        let words =
            sample.iter().take_while(|row| row.cells().filter(|it| is_number(it)).count() < 2);
        let caption = words
            .take(sample.len().saturating_sub(1))
            .position(|row| !titles::pairs(row).is_empty());
        let sample = &sample[caption.unwrap_or(0)..];
        let (titles, first) = match sample {
            [] => return Err(Fault::File("the file is empty, or holds only comments".into())),
            [titles, first, ..] if titles::are_possible(titles) => (Some(titles), first),
            [first, ..] => (None, first),
        };
        let unknown = |row: &Row| {
            Fault::at(row.line, format!("{UNKNOWN}, found {}; {EDGES}", quote(&row.joined())))
        };
        let is_wider =
            |titles: &&Row| titles.width() > first.width() && !titles::pairs(titles).is_empty();
        let width = titles.filter(is_wider).filter(|_| is_delimited).unwrap_or(first).width();
        let (mut indices, mut values) = (None, Vec::from_iter(0..width));
        if let Some(titles) = titles.filter(|titles| titles.width() == width) {
            match titles::pairs(titles)[..] {
                [] => {}
                [(pair, evidence)] if evidence != Evidence::Sure => indices = Some(pair),
                _ => return Err(unknown(titles)),
            }
            let is_serial = |column| width > 3 && titles::role(titles.cell(column)) == Role::Serial;
            let is_remark = |column| width > 3 && !is_numeric(&sample[1..], column);
            values.retain(|&column| match indices {
                Some(pair) => !pair.contains(&column) && !is_serial(column) && !is_remark(column),
                None => column > 0 || !is_serial(0),
            });
            let is_imaginary =
                |&column: &usize| titles.cell(column).to_lowercase().starts_with("im");
            values.sort_by_key(is_imaginary);
            let count = values.len() + 2 * usize::from(indices.is_some());
            if count > 3 && !values.last().is_some_and(is_imaginary) {
                return Err(unknown(titles));
            }
        }
        let all: Vec<usize> = indices.into_iter().flatten().chain(values).collect();
        match all[..] {
            [row, column, real, ref rest @ ..]
                if rest.len() < 2 && is_number(first.cell(column)) =>
            {
                let imaginary = rest.first().copied();
                Ok(Self { indices: [row, column], real, imaginary, width, first_line: first.line })
            }
            _ => Err(unknown(first)),
        }
    }

    #[inline]
    fn parse(&self, row: &Row, decimals: &mut Decimals) -> Result<([u64; 2], Complex), String> {
        let needed = self.imaginary.unwrap_or(0).max(self.real);
        if !(needed + 1..=self.width).contains(&row.width()) {
            let (width, first, found) = (self.width, self.first_line, quote(&row.joined()));
            let model =
                if row.line == first { "in the titles".into() } else { format!("on line {first}") };
            return Err(format!("expected {width} numbers as {model}, found {found}"));
        }
        let index = |column, what| match whole(row.cell(column)) {
            Ok(0) => Err(format!(
                "the {what} is 0, but triplets count from 1; is the file 0-based? And {EDGES}"
            )),
            index => index.map_err(|cause| format!("the {what} {cause}")),
        };
        let place = [index(self.indices[0], "row")?, index(self.indices[1], "column")?];
        let mut part = |column| decimals.real(row.cell(column), row.line);
        let value = match self.imaginary {
            Some(column) => Complex::new(part(self.real)?, part(column)?),
            None if row.cell(self.real).ends_with(['i', 'j', ')']) => complex(row.cell(self.real))?,
            None => part(self.real)?.into(),
        };
        Ok((place, value))
    }
}

/// The rows of a symmetric 3 × 3 or 4 × 4 matrix may pass for triplets.
fn refuse_dense(rows: &[Row]) -> Result<(), Fault> {
    let n = rows.len();
    let is_mirrored = |i: usize| {
        (0..n).all(|j| real(rows[i].cell(j)).is_ok_and(|it| Ok(it) == real(rows[j].cell(i))))
    };
    if rows.iter().all(|row| row.width() == n) && (0..n).all(is_mirrored) {
        return Err(Fault::File(format!(
            "the file could be triplets or a dense {n} × {n} matrix; save it as Matrix Market"
        )));
    }
    Ok(())
}

/// Matrix Market without its banner, and its like, begin with `rows columns entries`.
fn refuse_size_line(entries: &Entries) -> Result<(), Fault> {
    let [first, rest @ ..] = entries.places() else { return Ok(()) };
    let count = entries.value(0).re;
    let bounds_rest = rest.iter().all(|place| place[0] <= first[0] && place[1] <= first[1]);
    let is_repeated = count >= 1.0 && count.fract() == 0.0 && rest.contains(first);
    if entries.order > 1 && bounds_rest && (count == rest.len() as f64 || is_repeated) {
        return Err(Fault::at(
            entries.line(0),
            "this could be an entry or a size line; if it is the size, put a line like \
             `%%MatrixMarket matrix coordinate real symmetric` before it, and if not, move it to the end",
        ));
    }
    Ok(())
}
