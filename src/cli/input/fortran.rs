//! Lists of numbers written under a Fortran format such as `(16I5)` or `(1P,4D20.12)`.

use super::fault::Fault;
use super::number::{quote, real, whole};
use super::text::Text;

/// One edit descriptor, repeated along each line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    per_line: usize,
    /// With any blanks that `X` puts before the number.
    width: usize,
    /// The digits after the point that `F` implies where none is written.
    implied_decimals: i32,
    /// From `kP`: a number without an exponent was multiplied by 10ᵏ.
    scale: i32,
}

impl Format {
    pub fn parse(format: &str) -> Option<Self> {
        let format = format.to_ascii_uppercase().replace(' ', "");
        let mut parsed = Self { per_line: 1, width: 0, implied_decimals: 0, scale: 0 };
        let mut rest = format.as_str();
        loop {
            let letter = rest.find(|c: char| !c.is_ascii_digit() && c != '-')?;
            let count = if letter == 0 { 1 } else { rest[..letter].parse::<i16>().ok()? };
            let (kind, after) = rest[letter..].split_at_checked(1)?;
            rest = after;
            match kind {
                "," => {}
                "P" => parsed.scale = count.into(),
                "X" => parsed.width += usize::try_from(count).ok()?,
                "(" | "I" | "E" | "D" | "F" | "G" => {
                    let count = usize::try_from(count).ok().filter(|&count| count > 0)?;
                    parsed.per_line = parsed.per_line.checked_mul(count)?;
                    if kind != "(" {
                        // Blanks before a repeated number belong to the line, not to each.
                        let is_plain = parsed.width == 0 || count == 1;
                        return is_plain.then(|| parsed.with_sizes(kind, rest))?;
                    }
                }
                _ => return None,
            }
        }
    }

    /// `sizes` is what follows the letter, such as `20.12)` or, after `E`, `S24.16E3))`.
    fn with_sizes(mut self, kind: &str, sizes: &str) -> Option<Self> {
        let sizes = sizes.trim_start_matches(['S', 'N']).trim_end_matches(')');
        let (width, rest) = sizes.split_once('.').unwrap_or((sizes, "0"));
        let decimals: u8 = rest.split('E').next()?.parse().ok()?;
        self.width += usize::from(width.parse::<u8>().ok().filter(|&width| width > 0)?);
        self.implied_decimals = if kind == "F" { decimals.into() } else { 0 };
        self.scale = if kind == "I" { 0 } else { self.scale };
        Some(self)
    }

    pub fn read_integers(
        &self,
        text: &mut Text,
        (count, what): (u64, &str),
        mut visit: impl FnMut(u64, u64) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.read(text, count, what, whole, &mut visit)
    }

    pub fn read_reals(
        &self,
        text: &mut Text,
        count: u64,
        mut visit: impl FnMut(f64, u64) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.read(text, count, "values", |word| self.real(word), &mut visit)
    }

    /// Calls `visit` with each of `count` numbers and its line.
    ///
    /// Numbers may touch, and then only the widths part them. But many writers do not keep to
    /// the widths that they declare, so blanks are trusted first, if they give the right count.
    fn read<T>(
        &self,
        text: &mut Text,
        count: u64,
        what: &str,
        parse: impl Fn(&str) -> Result<T, String>,
        visit: &mut impl FnMut(T, u64) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut found, mut numbers) = (0, Vec::new());
        while found < count {
            if !text.advance()? {
                let cause = format!("the file ends after {found} of its {count} {what}");
                return Err(text.fault(format!("{cause}; is it cut short?")));
            }
            let expected = (count - found).min(self.per_line as u64) as usize;
            let line = text.untrimmed().trim_ascii_end();
            let is_aligned =
                line.is_ascii() && expected.checked_mul(self.width) == Some(line.len());
            let mut take = |words: &mut dyn Iterator<Item = &str>| {
                numbers.clear();
                for word in words {
                    numbers.push(parse(word)?);
                }
                match numbers.len() {
                    found if found == expected => Ok(()),
                    _ => Err(format!("expected {expected} {what}, found {}", quote(line.trim()))),
                }
            };
            let mut taken = take(&mut line.split_ascii_whitespace());
            if taken.is_err() && is_aligned {
                let fields = (0..expected).map(|i| line[i * self.width..][..self.width].trim());
                taken = take(&mut fields.into_iter());
            }
            taken.map_err(|cause| text.fault(cause))?;
            numbers.drain(..).try_for_each(|number| visit(number, text.number()))?;
            found += expected as u64;
        }
        Ok(())
    }

    fn real(&self, word: &str) -> Result<f64, String> {
        let is_unscaled = self.scale == 0 && self.implied_decimals == 0;
        if let (true, Ok(value)) = (is_unscaled, word.parse::<f64>()) {
            return if value.is_finite() { Ok(value) } else { real(word) };
        }
        // An exponent starts at a letter, or at a sign alone. Old compilers wrote `E 00` for `E+00`.
        let starts_exponent = |&(at, c): &(usize, char)| at > 0 && "EDQedq+-".contains(c);
        let (mantissa, exponent) = match word.char_indices().find(starts_exponent) {
            Some((at, _)) => {
                let digits = word[at..].trim_start_matches(char::is_alphabetic).trim_start();
                (&word[..at], digits.parse::<i16>().ok().map(i32::from))
            }
            // Under `E`, C's `%g` writes whole numbers bare, and means them.
            None if self.implied_decimals == 0 && !word.contains('.') => (word, Some(0)),
            None => (word, Some(-self.scale)),
        };
        let implied = if mantissa.contains('.') { 0 } else { self.implied_decimals };
        let value =
            exponent.and_then(|power| real(&format!("{mantissa}e{}", power - implied)).ok());
        value.ok_or_else(|| format!("{} is not a finite number", quote(word)))
    }
}
