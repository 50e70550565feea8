//! The three-term Chebyshev recurrence for K·x = b (Golub and Varga 1961; Saad, *Iterative Methods
//! for Sparse Linear Systems*, Algorithm 12.1):
//!
//! ```text
//! x₊ = x + carry·(x − x₋) + gain·(b − K·x)
//! ```
//!
//! After m steps the error is p(K) times the first, where p is the polynomial of degree m with
//! p(0) = 1 that is least on an interval. With b = 0 the recurrence is a filter.

/// Where the polynomial is small; 0 ≤ `low` < `high`.
#[derive(Clone, Copy)]
pub(crate) struct Interval {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Interval {
    /// `[carry, gain]` for each step in turn.
    pub(crate) fn coefficients(self) -> impl Iterator<Item = [f64; 2]> {
        let (centre, radius) = (0.5 * (self.high + self.low), 0.5 * (self.high - self.low));
        let mut ratio = radius / centre;
        let next = move || {
            let last = ratio;
            ratio = (2.0 * centre / radius - last).recip();
            [ratio * last, 2.0 * ratio / radius]
        };
        std::iter::once([0.0, centre.recip()]).chain(std::iter::repeat_with(next))
    }

    /// The digits that so many `steps` gain. T_m is about half of an m-th power.
    pub(crate) fn digits(self, steps: usize) -> f64 {
        steps as f64 * self.rate(0.0) - std::f64::consts::LOG10_2
    }

    /// The steps that gain so many `digits`.
    pub(crate) fn steps(self, digits: f64) -> f64 {
        (digits + std::f64::consts::LOG10_2) / self.rate(0.0)
    }

    /// Digits by which the polynomial at `point`, below the interval, outgrows it in a step.
    pub(crate) fn rate(self, point: f64) -> f64 {
        ((self.high + self.low - 2.0 * point) / (self.high - self.low)).acosh()
            / std::f64::consts::LN_10
    }
}
