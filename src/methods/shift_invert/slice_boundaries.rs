//! Cutting the wanted part of the spectrum into slices with known counts.

use super::cost::FIRST_SLICE;
use super::shift;
use crate::api::error::Result;
use crate::kernels::threads;
use crate::ldlt::{Factor, Inertia};
use crate::methods::gershgorin::Gershgorin;
use crate::methods::job::{Interval, Job};
use crate::verify::inertia::{Sylvester, uncertainty};

/// A count is used only if the uncertainty of its shift is less than this share of the distance from
/// the base, which is far less than the spacing of the eigenvalues.
const MOST_UNCERTAINTY: f64 = 1e-5;

/// A slice is cut or factored a little before its middle, where a symmetric spectrum has an eigenvalue.
pub(super) const SPLIT: f64 = 0.9871;
/// Bisections after which a slice holds a cluster that cannot be cut.
const DEEPEST: usize = 16;

/// Enough counts to cross forty decades and back.
const MOST_COUNTS: usize = 400;
/// A slice that is this narrow beside its values holds a cluster, which is found whole.
const NARROW: f64 = 1e-4;
/// A shift leaves errors of so many roundings of its distance.
const ROUNDINGS: f64 = 1e3;

// The next three are no round numbers either, so that shifts miss those of a regular spectrum.
/// While too few eigenvalues are below, the next shift goes this many times as far again, and at least
/// so many of the rows' level.
const WIDEN: (f64, f64) = (7.3, 1.37);
/// The first count is at this share of the width that Weyl's law predicts.
const FIRST_GUESS: f64 = 0.4317;
/// Each round of counts moves its shifts by this share of their distance from the base.
const OFFSET: f64 = 1.37e-4;
/// The last boundary aims this share of a slice past the wanted pairs, and an inner one may miss its
/// aim by that one. Coming closer would take more factors than it saves vectors.
const SPARE: f64 = 0.12;
const SLACK: f64 = 0.15;

/// A shift, and the number of eigenvalues below it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Boundary {
    pub(crate) shift: f64,
    pub(crate) below: usize,
    pub(crate) growth: f64,
    /// How far from the shift an eigenvalue may be and still have been miscounted.
    pub(crate) uncertainty: f64,
}

impl Boundary {
    /// By a factor at `shift`, if there is one.
    fn at(sylvester: &Sylvester, job: Job<'_>, shift: f64) -> Result<Option<Self>> {
        Ok(sylvester.factorize(shift)?.map(
            |Factor { inertia: Inertia { below, growth }, .. }| {
                let uncertainty = uncertainty(job.convergence.noise(shift), growth);
                Self { shift, below, growth, uncertainty }
            },
        ))
    }

    /// For a count that is taken as it is.
    fn given(shift: f64, below: usize) -> Self {
        Self { shift, below, growth: 1.0, uncertainty: 0.0 }
    }
}

/// The boundaries that cut `interval` into slices of at most `size` eigenvalues, by bisection.
pub(crate) fn within(
    sylvester: &Sylvester,
    job: Job<'_>,
    interval: Interval,
    size: usize,
) -> Result<Vec<Boundary>> {
    let mut boundaries =
        [0, 1].map(|end| Boundary::given(interval.ends[end], interval.counts[end])).to_vec();
    for _ in 0..DEEPEST {
        let large = boundaries.windows(2).filter(|ends| ends[1].below - ends[0].below > size);
        let split = |ends: &[Boundary]| {
            let count = ends[1].below - ends[0].below;
            let parts = count.div_ceil(size);
            let share = SPLIT * (parts / 2) as f64 / parts as f64;
            let shift = ends[0].shift + share * (ends[1].shift - ends[0].shift);
            let agrees = |new: &Boundary| (ends[0].below..=ends[1].below).contains(&new.below);
            Boundary::at(sylvester, job, shift).map(|new| new.filter(agrees))
        };
        let fresh = threads::map(large.collect(), split).into_iter().collect::<Result<Vec<_>>>()?;
        boundaries.extend(fresh.into_iter().flatten());
        boundaries.sort_by(|a, b| a.shift.total_cmp(&b.shift));
    }
    Ok(boundaries)
}

/// Boundaries from the `base` to just past the wanted eigenvalues, for a spectrum with gaps so wide that
/// no one shift serves. It bisects until each slice is narrow beside the eigenvalues that it holds.
pub(crate) fn across_gaps(
    sylvester: &Sylvester,
    job: Job<'_>,
    base: f64,
) -> Result<Option<Vec<Boundary>>> {
    let (test, mut boundaries) = (job.convergence, vec![Boundary::given(base, 0)]);
    for _ in 0..MOST_COUNTS {
        let is_wide = |&at: &usize| {
            let [lower, upper] = [boundaries[at - 1], boundaries[at]];
            let least = test.accuracy(0f64.clamp(lower.shift, upper.shift));
            let width = upper.shift - lower.shift;
            let extent = lower.shift.abs().max(upper.shift.abs());
            let has_surplus = upper.below > job.wanted && width > NARROW * extent;
            lower.below < upper.below
                && width > 1e3 * test.noise(extent)
                && (has_surplus || ROUNDINGS * f64::EPSILON * width > least)
        };
        let last = boundaries[boundaries.len() - 1];
        let (at, shift) = match (1..boundaries.len()).find(is_wide) {
            _ if last.below < job.wanted => (
                boundaries.len(),
                last.shift + (WIDEN.0 * (last.shift - base)).max(WIDEN.1 * test.level()),
            ),
            Some(at) => {
                let [lower, upper] = [boundaries[at - 1].shift, boundaries[at].shift];
                (at, lower + 0.5 * SPLIT * (upper - lower))
            }
            None => return Ok(Some(boundaries)),
        };
        let Some(new) = Boundary::at(sylvester, job, shift)? else { break };
        boundaries.insert(at, new);
        if !(boundaries.is_sorted_by_key(|boundary| boundary.below) && shift.is_finite()) {
            break;
        }
        boundaries.truncate(1 + boundaries.partition_point(|boundary| boundary.below < job.wanted));
    }
    Ok(None)
}

/// The counts so far, ascending from the base, which has none below it.
struct Counts {
    boundaries: Vec<Boundary>,
    guess: f64,
}

impl Counts {
    /// The shift that is expected to have `below` eigenvalues under it. Counts follow a power of
    /// the distance from the base closely enough to interpolate.
    fn shift_for(&self, below: f64) -> f64 {
        let base = self.boundaries[0].shift;
        let at = self.boundaries.partition_point(|boundary| (boundary.below as f64) < below);
        let point =
            |boundary: Boundary| ((boundary.shift - base).ln(), (boundary.below as f64).ln());
        let (lower, upper) = (self.boundaries[at - 1], self.boundaries.get(at).copied());
        match upper {
            None if lower.below == 0 => base + (4.0 * (lower.shift - base)).max(self.guess),
            None => {
                let ((x, y), (x0, y0)) = (point(lower), point(self.boundaries[at - 2]));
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

    /// The boundary whose count is nearest to `aim`, if it is within `slack`.
    fn near(&self, aim: f64, slack: f64) -> Option<Boundary> {
        let miss = |boundary: &Boundary| (boundary.below as f64 - aim).abs();
        self.boundaries
            .iter()
            .copied()
            .filter(|boundary| miss(boundary) <= slack)
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }
}

enum Probe {
    Base(Factor),
    Count(Option<Boundary>),
}

/// The factor below the spectrum, and boundaries from there to just past the wanted eigenvalues. There
/// are none if large clusters or rounding defeat the search.
pub(crate) fn find(
    sylvester: &Sylvester,
    gershgorin: &Gershgorin,
    job: Job<'_>,
    first: f64,
    slices: usize,
) -> Result<(Factor, Option<Vec<Boundary>>)> {
    let count = |shift: f64| Boundary::at(sylvester, job, shift);
    let opening = threads::map((0..threads::width().min(3)).collect(), |thread| match thread {
        0 => shift::definite(sylvester, gershgorin, first, gershgorin.width).map(Probe::Base),
        _ => count(first + gershgorin.width * FIRST_GUESS.powi(thread as i32)).map(Probe::Count),
    });
    let (mut base, mut fresh) = (None, Vec::new());
    for probe in opening {
        match probe? {
            Probe::Base(factor) => base = Some(factor),
            Probe::Count(boundary) => fresh.push(boundary),
        }
    }
    let base = base.expect("the first probe is the base");
    let mut counts = Counts {
        boundaries: vec![Boundary::given(base.shift, 0)],
        guess: FIRST_GUESS * gershgorin.width,
    };

    // The last boundary must pass the wanted count, and each pair beyond it is wasted.
    let parts = |slices: usize| slices as f64 - 1.0 + FIRST_SLICE;
    let size = job.wanted as f64 / parts(slices);
    let spare = (SPARE * size).max(3.0);
    let top = job.wanted as f64 + spare;
    let inner = (1..slices).map(|slice| (top * parts(slice) / parts(slices), SLACK * size + 2.0));
    let aims: Vec<(f64, f64)> = inner.chain([(top, spare)]).collect();
    for round in 0..8 + 2 * slices.div_ceil(threads::width()) {
        counts.boundaries.extend(fresh.into_iter().flatten().filter(|boundary| {
            boundary.uncertainty < MOST_UNCERTAINTY * (boundary.shift - base.shift)
        }));
        counts.boundaries.sort_by(|a, b| a.shift.total_cmp(&b.shift));
        if !counts.boundaries.is_sorted_by_key(|boundary| boundary.below) {
            return Ok((base, None));
        }
        let open = aims.iter().rev().filter(|&&(aim, slack)| counts.near(aim, slack).is_none());
        // A slight offset keeps a shift that had no usable factor from being tried again.
        let offset = |shift: f64| shift + (shift - base.shift) * OFFSET * round as f64;
        let shifts: Vec<f64> =
            open.take(threads::width()).map(|aim| offset(counts.shift_for(aim.0))).collect();
        if shifts.is_empty() {
            break;
        }
        fresh = threads::map(shifts, count).into_iter().collect::<Result<_>>()?;
    }

    let last = counts.boundaries.iter().copied().find(|boundary| boundary.below >= job.wanted);
    let Some(last) = last.filter(|boundary| boundary.below as f64 <= top + size) else {
        return Ok((base, None));
    };
    let inner = aims[..slices - 1].iter().filter_map(|aim| counts.near(aim.0, f64::INFINITY));
    let mut boundaries: Vec<Boundary> = [counts.boundaries[0]]
        .into_iter()
        .chain(inner.filter(|boundary| boundary.below < last.below))
        .chain([last])
        .collect();
    boundaries.dedup_by_key(|boundary| boundary.below);
    Ok((base, Some(boundaries)))
}
