//! Entries in any order to one triangle in CSR form, by a counting sort on the rows.

use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::filled;
use super::number::{Complex, show};

/// Mirrored entries may differ by this share of their rows' scale without remark: assembly in
/// another order does that. The test is made here because only the reader can name the line.
const ROUNDING_ASYMMETRY: f64 = 256.0 * f64::EPSILON;
/// In a matrix that was formed in single precision they differ by up to this share of their rows'
/// entries off the diagonal, as the library allows.
const SINGLE_ASYMMETRY: f64 = 8.0 * f32::EPSILON as f64;

/// The lower triangle of a symmetric or Hermitian matrix by rows, without zeros.
#[derive(Debug, Default, PartialEq)]
pub struct Lower {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    /// The imaginary parts of a complex matrix.
    pub imaginary: Option<Vec<f64>>,
    /// 0, or the largest relative difference beyond rounding that was averaged away.
    pub asymmetry: f64,
}

impl Lower {
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }
}

/// The lower triangle whose value at each place is `merge` of the entries there and at its mirror
/// image. These are given by their numbers, in the order of the file.
pub fn fold(
    entries: &Entries,
    mut merge: impl FnMut(&[usize]) -> Result<Complex, Fault>,
) -> Result<Lower, Fault> {
    let places = entries.places();
    let row_of = |at: usize| places[at][0].max(places[at][1]) as usize;
    let column_of = |at: &usize| places[*at][0].min(places[*at][1]);

    let mut ends = filled(0, entries.order + 1)?;
    (0..places.len()).for_each(|at| ends[row_of(at) + 1] += 1);
    (0..entries.order).for_each(|row| ends[row + 1] += ends[row]);
    let mut sorted = filled(0, places.len())?;
    for at in 0..places.len() {
        sorted[ends[row_of(at)]] = at;
        ends[row_of(at)] += 1;
    }

    let mut lower = Lower { starts: filled(0, entries.order + 1)?, ..Lower::default() };
    let mut imaginary = Vec::new();
    lower.columns.try_reserve_exact(places.len())?;
    lower.values.try_reserve_exact(places.len())?;
    imaginary.try_reserve_exact(if entries.is_complex { places.len() } else { 0 })?;
    let mut start = 0;
    for (row, &end) in ends[..entries.order].iter().enumerate() {
        sorted[start..end].sort_by_key(column_of);
        for terms in sorted[start..end].chunk_by(|a, b| column_of(a) == column_of(b)) {
            let (column, value) = (column_of(&terms[0]), merge(terms)?);
            if !value.is_finite() {
                let (i, j) = (row + 1, column + 1);
                let cause = format!("the terms of entry ({i}, {j}) overflow when summed");
                return Err(Fault::at(entries.line(terms[0]), cause));
            }
            if value != 0.0.into() {
                lower.columns.push(column);
                lower.values.push(value.re);
                imaginary.extend(entries.is_complex.then_some(value.im));
            }
        }
        (start, lower.starts[row + 1]) = (end, lower.values.len());
    }
    lower.imaginary = entries.is_complex.then_some(imaginary);
    Ok(lower)
}

/// Sums repeats and merges the two triangles. `check` may refuse the value at any place.
pub fn assemble(
    entries: &Entries,
    check: impl Fn(usize, Complex) -> Result<(), Fault>,
) -> Result<Lower, Fault> {
    let mut merger = Merger::new(entries)?;
    let lower = fold(entries, |terms| {
        let value = merger.merge(terms)?;
        check(terms[0], value).map(|()| value)
    })?;
    Ok(Lower { asymmetry: merger.asymmetry, ..lower })
}

/// The sum of the entries on one side of the diagonal, and the number of the first.
type Side = Option<(usize, Complex)>;

struct Merger<'a> {
    entries: &'a Entries,
    /// The largest entry of each row, where mirror images have to be compared.
    largest: Vec<f64>,
    /// The largest off the diagonal.
    couplings: Vec<f64>,
    asymmetry: f64,
}

impl<'a> Merger<'a> {
    fn new(entries: &'a Entries) -> Result<Self, Fault> {
        let (mut largest, mut couplings) = (Vec::new(), Vec::new());
        let is_general = entries.symmetry == Symmetry::General;
        if is_general || entries.is_complex {
            (largest, couplings) = (filled(0.0, entries.order)?, filled(0.0, entries.order)?);
            for (at, &[row, column]) in entries.places().iter().enumerate() {
                let size = size(entries.value(at));
                for i in [row, if is_general { row } else { column }].map(|i| i as usize) {
                    largest[i] = size.max(largest[i]);
                    if row != column {
                        couplings[i] = size.max(couplings[i]);
                    }
                }
            }
        }
        Ok(Self { entries, largest, couplings, asymmetry: 0.0 })
    }

    #[inline]
    fn merge(&mut self, terms: &[usize]) -> Result<Complex, Fault> {
        let entries = self.entries;
        let [mut below, mut above]: [Side; 2] = [None, None];
        for &at in terms {
            let [row, column] = entries.places()[at];
            match if row < column { &mut above } else { &mut below } {
                Some(_) if entries.is_pattern => {}
                Some((_, sum)) => *sum += entries.value(at),
                side => *side = Some((at, entries.value(at))),
            }
        }
        let [row, column] = entries.places()[terms[0]];
        let sum = |side: Side| side.map_or(0.0.into(), |(_, sum)| sum);
        let (lower, upper) = match (entries.symmetry, below, above) {
            _ if row == column => (sum(below), sum(below)),
            (Symmetry::General, ..) => (sum(below), sum(above)),
            (_, Some((a, _)), Some((b, _))) if ![sum(below), sum(above)].contains(&0.0.into()) => {
                return Err(self.mirrored(a.min(b), a.max(b)));
            }
            (Symmetry::Symmetric, ..) => (sum(below) + sum(above), sum(below) + sum(above)),
            (Symmetry::Hermitian, ..) => return Ok(sum(below) + sum(above).conj()),
        };
        // A sum that overflowed is the caller's to report.
        if lower == upper.conj() || !lower.is_finite() {
            return Ok(lower);
        }
        // The smaller row sets the scale, so that a penalty entry in the other hides nothing.
        let (i, j, difference) = (row as usize, column as usize, size(lower - upper.conj()));
        if difference > ROUNDING_ASYMMETRY * self.largest[i].min(self.largest[j]) {
            let coupling = self.couplings[i].sqrt() * self.couplings[j].sqrt();
            let asymmetry = difference / coupling.max(size(lower)).max(size(upper));
            if asymmetry > SINGLE_ASYMMETRY || asymmetry.is_nan() {
                return Err(self.asymmetric(below, above));
            }
            self.asymmetry = self.asymmetry.max(asymmetry);
        }
        Ok(upper.conj() + (lower - upper.conj()) / 2.0)
    }

    /// Both halves in a file of one triangle may be the whole matrix, or terms to be summed.
    #[cold]
    fn mirrored(&self, first: usize, second: usize) -> Fault {
        let entries = self.entries;
        let [row, column] = entries.places()[second].map(|index| index + 1);
        let cause = format!(
            "entry ({row}, {column}) mirrors the one on line {}, but a symmetric file holds only \
             one of them; {}",
            entries.line(first),
            entries.advice
        );
        Fault::at(entries.line(second), cause)
    }

    #[cold]
    fn asymmetric(&self, below: Side, above: Side) -> Fault {
        let entries = self.entries;
        let (at, value) = above.or(below).unwrap_or_default();
        let [i, j] = entries.places()[at].map(|index| index + 1);
        let mirror = match (below, above) {
            _ if i == j => "the diagonal must be real".into(),
            _ if entries.symmetry == Symmetry::Symmetric => {
                format!("the file says that ({j}, {i}) is the same, and not its conjugate")
            }
            (Some((at, mirror)), Some(_)) => match entries.line(at) {
                0 => format!("({j}, {i}) is {}", show(mirror)),
                line => format!("({j}, {i}) is {} on line {line}", show(mirror)),
            },
            _ if entries.is_one_triangle() => format!("({j}, {i}) is absent; {}", entries.advice),
            _ => format!("({j}, {i}) is absent"),
        };
        let kind = if entries.is_complex { "Hermitian" } else { "symmetric" };
        let cause =
            format!("the matrix is not {kind}: entry ({i}, {j}) is {}, and {mirror}", show(value));
        Fault::at(entries.line(at), cause)
    }
}

/// Within √2 of the modulus, and it cannot overflow.
fn size(value: Complex) -> f64 {
    value.re.abs().max(value.im.abs())
}
