//! Cutting the wanted part of the spectrum into slices with known counts.

use std::sync::Arc;

use super::cost::FIRST_SLICE;
use super::shift;
use crate::error::Result;
use crate::factor::{Analysis, Factor};
use crate::kernels::threads;
use crate::solver::driver::Job;
use crate::solver::spectrum::Outline;
use crate::verify::inertia::uncertainty;

/// A count is used only if rounding blurs its shift by less than this share of the distance from
/// the base, which is far less than the spacing of the eigenvalues.
const BLUR: f64 = 1e-5;

/// The first slice is seldom wider than this many times the second.
const REACH: f64 = 2.5;

/// A shift, and the number of eigenvalues below it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    pub(super) shift: f64,
    pub(super) below: usize,
    /// How far from the shift an eigenvalue may be and still have been miscounted.
    pub(super) blur: f64,
}

/// The counts so far, ascending from the base, which has none below it.
struct Counts {
    cuts: Vec<Cut>,
    guess: f64,
}

impl Counts {
    /// The shift that is expected to have `below` eigenvalues under it. Counts follow a power of
    /// the distance from the base closely enough to interpolate.
    fn shift_for(&self, below: f64) -> f64 {
        let base = self.cuts[0].shift;
        let at = self.cuts.partition_point(|cut| (cut.below as f64) < below);
        let point = |cut: Cut| ((cut.shift - base).ln(), (cut.below as f64).ln());
        let (lower, upper) = (self.cuts[at - 1], self.cuts.get(at).copied());
        match upper {
            None if lower.below == 0 => base + (4.0 * (lower.shift - base)).max(self.guess),
            None => {
                let ((x, y), (x0, y0)) = (point(lower), point(self.cuts[at - 2]));
                let power =
                    if y0.is_finite() { ((x - x0) / (y - y0)).clamp(0.2, 2.0) } else { 1.0 };
                base + (x + (power * (below.ln() - y)).min(3.0)).exp()
            }
            Some(upper) if lower.below == 0 => {
                lower.shift
                    + (upper.shift - lower.shift) * (below / upper.below as f64).clamp(0.02, 0.9)
            }
            Some(upper) => {
                let ((x0, y0), (x1, y1)) = (point(lower), point(upper));
                base + (x0 + (x1 - x0) * ((below.ln() - y0) / (y1 - y0)).clamp(0.03, 0.97)).exp()
            }
        }
    }

    /// The cut whose count is nearest to `aim`, if it is within `slack`.
    fn near(&self, aim: f64, slack: f64) -> Option<Cut> {
        let miss = |cut: &Cut| (cut.below as f64 - aim).abs();
        self.cuts
            .iter()
            .copied()
            .filter(|cut| miss(cut) <= slack)
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }
}

enum Probe {
    Base(Factor),
    Count(Option<Cut>),
}

/// The factor below the spectrum, and cuts from there to just past the wanted eigenvalues. There
/// are no cuts if large clusters or rounding defeat the search.
pub(super) fn find(
    analysis: &Arc<Analysis>,
    outline: &Outline,
    job: Job<'_>,
    first: f64,
    slices: usize,
) -> Result<(Factor, Option<Vec<Cut>>)> {
    let count = |shift: f64| -> Result<Option<Cut>> {
        let cut = |factor: Factor| Cut {
            shift,
            below: factor.inertia.below,
            blur: uncertainty(job.contract, shift, factor.inertia),
        };
        Ok(analysis.factorize(shift)?.map(cut))
    };
    let opening = threads::map((0..threads::width().min(3)).collect(), |thread| match thread {
        0 => shift::definite(analysis, outline, first, outline.width).map(Probe::Base),
        _ => count(first + outline.width * 0.4317f64.powi(thread as i32)).map(Probe::Count),
    });
    let (mut base, mut fresh) = (None, Vec::new());
    for probe in opening {
        match probe? {
            Probe::Base(factor) => base = Some(factor),
            Probe::Count(cut) => fresh.push(cut),
        }
    }
    let base = base.expect("the first probe is the base");
    let mut counts = Counts {
        cuts: vec![Cut { shift: base.shift, below: 0, blur: 0.0 }],
        guess: 0.4317 * outline.width,
    };

    // The last cut must pass the wanted count, and each pair beyond it is wasted.
    let parts = |slices: usize| slices as f64 - 1.0 + FIRST_SLICE;
    let size = job.wanted as f64 / parts(slices);
    let spare = (0.12 * size).max(3.0);
    let top = job.wanted as f64 + spare;
    let inner = (1..slices).map(|slice| (top * parts(slice) / parts(slices), 0.15 * size + 2.0));
    let aims: Vec<(f64, f64)> = inner.chain([(top, spare)]).collect();
    for round in 0..8 + 2 * slices.div_ceil(threads::width()) {
        counts.cuts.extend(
            fresh.into_iter().flatten().filter(|cut| cut.blur < BLUR * (cut.shift - base.shift)),
        );
        counts.cuts.sort_by(|a, b| a.shift.total_cmp(&b.shift));
        if !counts.cuts.is_sorted_by_key(|cut| cut.below) {
            return Ok((base, None));
        }
        let open = aims.iter().rev().filter(|&&(aim, slack)| counts.near(aim, slack).is_none());
        // A slight offset keeps a shift that had no usable factor from being tried again.
        let offset = |shift: f64| shift + (shift - base.shift) * 1.37e-4 * round as f64;
        let shifts: Vec<f64> =
            open.take(threads::width()).map(|aim| offset(counts.shift_for(aim.0))).collect();
        if shifts.is_empty() {
            break;
        }
        fresh = threads::map(shifts, count).into_iter().collect::<Result<_>>()?;
    }

    let last = counts.cuts.iter().copied().find(|cut| cut.below >= job.wanted);
    let Some(last) = last.filter(|cut| cut.below as f64 <= top + size) else {
        return Ok((base, None));
    };
    let inner = aims[..slices - 1].iter().filter_map(|aim| counts.near(aim.0, f64::INFINITY));
    let mut cuts: Vec<Cut> = [counts.cuts[0]]
        .into_iter()
        .chain(inner.filter(|cut| cut.below < last.below))
        .chain([last])
        .collect();
    cuts.dedup_by_key(|cut| cut.below);
    // The first slice runs at the base, which is slow if the spectrum begins far above that.
    if let [_, first, second, ..] = cuts[..]
        && let reach = REACH * (second.shift - first.shift)
        && first.shift - base.shift > 2.0 * reach
    {
        drop(base);
        let base = shift::definite(analysis, outline, first.shift - reach, reach)?;
        cuts[0].shift = base.shift;
        return Ok((base, Some(cuts)));
    }
    Ok((base, Some(cuts)))
}
