//! Numbers as programs print them. Errors are causes, to which the caller adds the line.

/// Enough of a word or line to recognise it in a message.
pub fn quote(word: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |c: char| if c.is_control() && c != '\t' { '?' } else { c };
    let shown: String = word.chars().take(SHOWN).map(printable).collect();
    let more = if word.chars().nth(SHOWN).is_some() { "…" } else { "" };
    format!("`{shown}{more}`")
}

/// A finite real number.
pub fn real(word: &str) -> Result<f64, String> {
    match word.parse().ok().or_else(|| fortran_real(word)) {
        Some(value) if f64::is_finite(value) => Ok(value),
        Some(_) => Err(format!("{} is not a finite number", quote(word))),
        None if word.replace(['.', ','], "").parse::<f64>().is_ok() && word.contains(',') => {
            Err(format!("{} has a comma; write a decimal point and no separators", quote(word)))
        }
        None if word.trim_end_matches(')').ends_with(['i', 'j'])
            && word.contains(|c: char| c.is_ascii_digit()) =>
        {
            Err(format!("{} is complex, and only real matrices are solved", quote(word)))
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

/// An index or a count. MATLAB's `save` and NumPy's `savetxt` print these as reals.
pub fn whole(word: &str) -> Result<u64, String> {
    if let Ok(value) = word.parse() {
        return Ok(value);
    }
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
