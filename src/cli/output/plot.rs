//! The spectrum and the residuals as an SVG picture.

use std::io::{self, Write};

use hier_eig::Solution;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 560.0;
const LEFT: f64 = 96.0;
const RIGHT: f64 = WIDTH - 28.0;
const TICKS: f64 = 5.0;

/// A range of values with round ends, cut into equal steps.
struct Axis {
    first: f64,
    step: f64,
    steps: usize,
}

impl Axis {
    /// Covers `values` in steps of 1, 2 or 5 times a power of ten, and of `least_step` or more.
    fn covering(values: impl Iterator<Item = f64> + Clone, least_step: f64) -> Self {
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.reduce(f64::max).unwrap_or(0.0);
        // Copies of one eigenvalue differ by rounding, which is not worth magnifying.
        let visible = 1e-6 * low.abs().max(high.abs());
        let rough = (high / TICKS - low / TICKS).max(visible).max(least_step);
        let rough = if rough.is_normal() { rough } else { 1.0 };
        let power = 10f64.powf(rough.log10().floor());
        let step = power * [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= rough).unwrap_or(10.0);
        let first = (low / step).floor();
        Self { first, step, steps: (((high / step).ceil() - first) as usize).max(1) }
    }

    /// Where `value` lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        (value / self.step - self.first) / self.steps as f64
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        (0..=self.steps).map(|i| (self.first + i as f64) * self.step)
    }
}

/// As few digits as the tick has, without the rounding error of its multiplication.
fn plain_label(tick: f64) -> String {
    let round: f64 = format!("{tick:.9e}").parse().unwrap_or(tick);
    if round == 0.0 || (1e-3..1e6).contains(&round.abs()) {
        format!("{}", round + 0.0)
    } else {
        format!("{round:e}")
    }
}

struct Panel {
    name: &'static str,
    colour: &'static str,
    top: f64,
    bottom: f64,
    heights: Vec<f64>,
    least_step: f64,
    label: fn(f64) -> String,
}

impl Panel {
    fn draw(&self, out: &mut dyn Write, positions: &[usize]) -> io::Result<()> {
        let &Self { name, colour, top, bottom, .. } = self;
        let indices = positions.iter().map(|&position| (position + 1) as f64);
        let count = indices.clone().fold(0.0, f64::max);
        let across = Axis::covering([0.0, count].into_iter(), 1.0);
        let up =
            Axis::covering(self.heights.iter().copied().filter(|h| h.is_finite()), self.least_step);
        let x = |index| LEFT + across.share(index) * (RIGHT - LEFT);
        let y = |height| bottom - up.share(height).clamp(0.0, 1.0) * (bottom - top);

        for tick in up.ticks() {
            let (y, label) = (y(tick), (self.label)(tick));
            writeln!(out, r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#dde1e6"/>"##)?;
            writeln!(
                out,
                r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
                LEFT - 8.0,
                y + 4.0
            )?;
        }
        for tick in across.ticks() {
            let (x, label) = (x(tick), plain_label(tick));
            writeln!(out, r##"<path d="M{x:.1} {top}V{bottom}" stroke="#dde1e6"/>"##)?;
            writeln!(
                out,
                r#"<text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                bottom + 18.0
            )?;
        }
        writeln!(out, r#"<text x="{LEFT}" y="{}" font-weight="bold">{name}</text>"#, top - 10.0)?;
        let radius = (150.0 / count).clamp(1.3, 3.5);
        writeln!(out, r#"<g fill="{colour}">"#)?;
        for (index, &height) in indices.zip(&self.heights).filter(|(_, h)| !h.is_nan()) {
            writeln!(
                out,
                r#"<circle cx="{:.1}" cy="{:.1}" r="{radius:.1}"/>"#,
                x(index),
                y(height)
            )?;
        }
        writeln!(out, "</g>")
    }
}

pub fn write(out: &mut dyn Write, title: &str, solution: &Solution) -> io::Result<()> {
    let title = title
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(char::is_control, "?");
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="12" fill="#24292f">"##
    )?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(out, r#"<text x="{LEFT}" y="26" font-size="15">{title}</text>"#)?;
    let spectrum = Panel {
        name: "Eigenvalue",
        colour: "#1565c0",
        top: 64.0,
        bottom: 310.0,
        heights: solution.eigenvalues.clone(),
        least_step: 0.0,
        label: plain_label,
    };
    // A residual of exactly zero is drawn on the bottom edge.
    let residuals = Panel {
        name: "Residual norm",
        colour: "#c25e00",
        top: 366.0,
        bottom: 512.0,
        heights: solution.residuals.iter().map(|residual| residual.log10()).collect(),
        least_step: 1.0,
        label: |exponent| format!("1e{}", exponent + 0.0),
    };
    spectrum.draw(out, &solution.positions)?;
    residuals.draw(out, &solution.positions)?;
    let (middle, low) = ((LEFT + RIGHT) / 2.0, HEIGHT - 10.0);
    writeln!(
        out,
        r#"<text x="{middle}" y="{low}" text-anchor="middle">Index of the pair</text></svg>"#
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_cover_any_spectrum_with_a_few_distinct_labels() {
        for ends in [
            [0.0, 0.0],
            [1.0, 1.0],
            [1.0, 1.0 + 1e-15],
            [-3e-100, 7e-100],
            [-1e300, 1e308],
            [0.1, 0.7],
        ] {
            let axis = Axis::covering(ends.into_iter(), 0.0);
            assert!(ends.iter().all(|&end| (0.0..=1.0).contains(&axis.share(end))), "{ends:?}");
            let labels: Vec<String> = axis.ticks().map(plain_label).collect();
            assert!((2..=8).contains(&labels.len()), "{labels:?}");
            assert!(
                labels.windows(2).all(|pair| pair[0] != pair[1] && pair[0].len() < 12),
                "{labels:?}"
            );
        }
    }
}
