//! Numbers as programs print them. Errors are causes, to which the caller adds the line.

pub type Complex = hier_eig::nalgebra::Complex<f64>;

/// A value for a message.
pub fn show(value: Complex) -> String {
    match value {
        Complex { re, im: 0.0 } => format!("{re:?}"),
        Complex { re, im } => format!("{re:?}{im:+?}i"),
    }
}

/// Enough of a word or line to recognise it in a message.
pub fn quote(word: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |c: char| if c.is_control() && c != '\t' { '?' } else { c };
    let shown: String = word.chars().take(SHOWN).map(printable).collect();
    let more = if word.chars().nth(SHOWN).is_some() { "…" } else { "" };
    format!("`{shown}{more}`")
}

/// A finite real number.
#[inline]
pub fn real(word: &str) -> Result<f64, String> {
    match word.parse() {
        Ok(value) if f64::is_finite(value) => Ok(value),
        parsed => unusual_real(word, parsed.ok()),
    }
}

fn unusual_real(word: &str, parsed: Option<f64>) -> Result<f64, String> {
    match parsed.or_else(|| fortran_real(word)) {
        Some(value) if f64::is_finite(value) => Ok(value),
        Some(_) => Err(format!("{} is not a finite number", quote(word))),
        None if word.replace(['.', ','], "").parse::<f64>().is_ok() && word.contains(',') => {
            Err(format!("{} has a comma; write a decimal point and no separators", quote(word)))
        }
        None if word.trim_end_matches(')').ends_with(['i', 'j'])
            && word.contains(|c: char| c.is_ascii_digit()) =>
        {
            Err(format!("{} is complex, where a real number belongs", quote(word)))
        }
        None => Err(format!("{} is not a number", quote(word))),
    }
}

/// `1.0D+00`, and `0.1-100`: Fortran drops the letter before an exponent of three digits.
fn fortran_real(word: &str) -> Option<f64> {
    let (mantissa, exponent) = word.split_once(['d', 'D', 'q', 'Q']).or_else(|| {
        let (mantissa, exponent) = word.split_at_checked(word.len().checked_sub(4)?)?;
        (mantissa.contains('.') && exponent.starts_with(['+', '-'])).then_some((mantissa, exponent))
    })?;
    format!("{mantissa}e{exponent}").parse().ok()
}

/// A real number, or a complex one in a single word: `1-2i`, `(1-2j)`, `2j` or `(1,-2)`.
#[inline]
pub fn complex(word: &str) -> Result<Complex, String> {
    if !word.ends_with(['i', 'j', ')']) {
        return real(word).map(Complex::from);
    }
    let inner = word.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(word);
    let parts = inner.split_once(',').or_else(|| {
        let sum = inner.strip_suffix(['i', 'j'])?;
        let mut signs = sum.rmatch_indices(['+', '-']).map(|(at, _)| at);
        let sign = signs.find(|&at| at > 0 && !sum[..at].ends_with(['e', 'E']));
        Some(sign.map_or(("0", sum), |at| sum.split_at(at)))
    });
    match parts.map(|(re, im)| (real(re.trim()), real(im.trim()))) {
        Some((Ok(re), Ok(im))) => Ok(Complex::new(re, im)),
        _ => Err(format!("{} is not a finite number", quote(word))),
    }
}

/// Whether `word` is meant as a number, be it finite or not, with a decimal point or comma.
pub fn is_number(word: &str) -> bool {
    let has_digit = word.contains(|c: char| c.is_ascii_digit());
    word.parse::<f64>().is_ok()
        || has_digit && word.replace(['.', ','], "").parse::<f64>().is_ok()
        || word.contains('.') && fortran_real(word).is_some()
}

/// An index or a count. MATLAB's `save` and NumPy's `savetxt` print these as reals.
#[inline]
pub fn whole(word: &str) -> Result<u64, String> {
    word.parse().or_else(|_| whole_as_real(word))
}

fn whole_as_real(word: &str) -> Result<u64, String> {
    /// Up to here every whole number is an `f64`.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let value = real(word)?;
    let mantissa = word.split(|c: char| c.is_ascii_alphabetic()).next().unwrap_or(word);
    let digits =
        mantissa.trim_start_matches(['+', '0', '.']).bytes().filter(u8::is_ascii_digit).count();
    let cause = if value < 0.0 || value.fract() != 0.0 {
        "is not a whole number from 0 up"
    } else if value > EXACT {
        "is absurdly large"
    } else if value >= 10f64.powf(digits as f64) {
        "may have been rounded; write all its digits"
    } else if value > 0.0 && word.split_once('.').is_some_and(|(_, rest)| rest == "000") {
        "could be thousands; write it without the point"
    } else {
        return Ok(value as u64);
    };
    Err(format!("{} {cause}", quote(word)))
}

/// Reads the numbers of a table that a spreadsheet may have written with decimal commas.
///
/// `1,250` and `1.250` each have two meanings, so the whole file must show which mark it uses.
#[derive(Default)]
pub struct Decimals {
    allows_comma: bool,
    /// The first number with each mark, and its line.
    point: Option<(u64, String)>,
    comma: Option<(u64, String)>,
    /// Some comma is where no separator of thousands could be.
    comma_is_decimal: bool,
}

impl Decimals {
    pub fn new(allows_comma: bool) -> Self {
        Self { allows_comma, ..Self::default() }
    }

    #[inline]
    pub fn real(&mut self, word: &str, line: u64) -> Result<f64, String> {
        if !self.allows_comma {
            return real(word);
        }
        let Some((before, after)) = word.split_once(',') else {
            if self.point.is_none() && word.contains('.') {
                self.point = Some((line, word.into()));
            }
            return real(word);
        };
        let value = real(&format!("{before}.{after}")).or_else(|_| real(word))?;
        let digits = before.trim_start_matches(['+', '-']);
        self.comma_is_decimal |=
            after.len() != 3 || !(1..=3).contains(&digits.len()) || digits.starts_with('0');
        self.comma.get_or_insert_with(|| (line, word.into()));
        Ok(value)
    }

    /// The line and the cause, if the numbers that were read may mean something else.
    pub fn finish(self) -> Result<(), (u64, String)> {
        let Some((line, word)) = self.comma else { return Ok(()) };
        let doubt = match self.point {
            Some((line, other)) => format!("and {} on line {line} a point", quote(&other)),
            None if self.comma_is_decimal => return Ok(()),
            None => "which could mark thousands".into(),
        };
        let remedy = "write a decimal point and no separators";
        Err((line, format!("{} has a comma, {doubt}; {remedy}", quote(&word))))
    }
}
