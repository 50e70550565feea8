//! Counts and numbers as people read them.

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// An error bound to two digits, never rounded down: rounding takes off up to a twenty-first.
pub fn bound(value: f64) -> String {
    scientific(1.05 * value, 1)
}

/// With a signed exponent of two digits, so that a column lines up.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').map(|(mantissa, exponent)| (mantissa, exponent.parse::<i32>())) {
        Some((mantissa, Ok(exponent))) => format!("{mantissa}e{exponent:+03}"),
        _ => text,
    }
}
