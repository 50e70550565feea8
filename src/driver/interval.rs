//! Every pair in an interval. Where inertia cannot count them first, more and more are asked for.

use super::census::Census;
use super::outcome::Outcome;
use crate::api::error::Result;
use crate::convergence::ConvergenceTest;
use crate::methods::job::Interval;
use crate::operator::Pairs;
use crate::verify::Target;

/// The pairs asked for first.
pub(super) const FIRST_COUNT: usize = 32;
/// An eigenvalue within this many rounding errors of an end equals it.
const ROUNDINGS: f64 = 32.0;
/// A closed end is moved out by so many times that, since rounding can be more than is foreseen.
const CLOSED: f64 = 16.0;

/// An interval of working eigenvalues. It holds its low end and not its high one, or the reverse.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub(super) ends: [f64; 2],
    pub(super) closed_above: bool,
}

impl Range {
    /// How far each end is moved to take in, or keep out, the eigenvalues that equal it.
    fn offsets(self, test: &ConvergenceTest) -> [f64; 2] {
        let [low, high] =
            self.ends.map(|end| ROUNDINGS * test.noise(end.clamp(f64::MIN, f64::MAX)));
        [-CLOSED * low, if self.closed_above { CLOSED * high } else { -high }]
    }

    /// The target and the number of its pairs, by inertia.
    pub(super) fn counted(
        self,
        census: &Census,
        test: &ConvergenceTest,
        deflated: &Pairs,
    ) -> Result<(Target, Interval, usize)> {
        let offsets = self.offsets(test);
        let (low, before) = census.count(test, self.ends[0], offsets[0])?;
        let (high, through) = census.count(test, self.ends[1], offsets[1])?;
        let inside = deflated.values.iter().filter(|value| (low..high).contains(value)).count();
        let (interval, count) = (
            Interval { ends: [low, high], counts: [before, through] },
            through.saturating_sub(before + inside),
        );
        if before == 0 || count == 0 {
            return Ok((Target::Lowest, interval, count));
        }
        let interval = census.tightened(test, interval)?;
        Ok((Target::Nearest(0.5 * (interval.ends[0] + interval.ends[1])), interval, count))
    }

    /// A target, and the key that a result must reach to hold the whole range.
    pub(super) fn uncounted(self, test: &ConvergenceTest, from_below: bool) -> (Target, f64) {
        // At a closed end the reach is past any tie that the check would let through.
        let beyond = |end: f64| 4.0 * test.margin(end, 0.0);
        let [low, mut high] = self.ends;
        high += if self.closed_above { beyond(high) } else { self.offsets(test)[1] };
        if from_below || low == f64::NEG_INFINITY {
            return (Target::Lowest, high);
        }
        let low = low - beyond(low).max(beyond(high));
        (Target::Nearest(0.5 * (low + high)), 0.5 * (high - low))
    }

    /// Whether the tolerance leaves it open on which side of an end some eigenvalue lies. If the
    /// interval was `counted`, a pair that is not surely inside may stand for one that is.
    pub(super) fn is_in_doubt(self, outcome: &Outcome, counted: Option<Interval>) -> bool {
        outcome.pairs.values.iter().zip(&outcome.bounds).any(|(value, &bound)| match counted {
            Some(Interval { ends, .. }) => value - ends[0] <= bound || ends[1] - value <= bound,
            None => self.ends.iter().any(|end| (value - end).abs() <= bound),
        })
    }

    /// Cuts `outcome` down to the pairs inside. Those that were `counted` stay unless they surely are not.
    pub(super) fn trim(
        self,
        test: &ConvergenceTest,
        outcome: &mut Outcome,
        counted: bool,
        copies: usize,
    ) -> Result<()> {
        let (values, [low, high]) = (&outcome.pairs.values, self.ends);
        let inside = |&j: &usize| {
            // The two halves of a complex pair go together.
            let j = j - j % copies;
            let rounding = ROUNDINGS * outcome.measures[j].rounding.max(test.noise(values[j]));
            if counted {
                let radius = rounding.max(outcome.bounds[j]);
                return low <= values[j] + radius && values[j] - radius <= high;
            }
            let nudged = values[j] + if self.closed_above { -rounding } else { rounding };
            low <= nudged && nudged < high
        };
        let (kept, others): (Vec<usize>, Vec<usize>) = (0..values.len()).partition(inside);
        let tied = |&i: &usize| {
            kept.iter().any(|&j| (values[i] - values[j]).abs() <= 4.0 * test.accuracy(values[j]))
        };
        outcome.cuts_cluster = others.iter().any(tied);
        let before = others.iter().filter(|&&j| values[j] < low).count();
        outcome.select(&kept)?;
        outcome
            .positions
            .iter_mut()
            .for_each(|position| *position = position.saturating_sub(before));
        outcome.wanted -= others.len();
        Ok(())
    }
}

/// The count to ask for next, unless the `keys` of a result have reached `reach`. The density of
/// their upper half predicts the rest, within reason.
pub(super) fn next_count(keys: &[f64], reach: f64) -> Option<usize> {
    let (middle, last) = (keys[keys.len() / 2], keys[keys.len() - 1]);
    let growth = (1.1 + 0.6 * (reach - last) / (last - middle)).clamp(1.25, 8.0);
    (last < reach).then(|| ((keys.len() as f64 * growth) as usize).max(keys.len() + 1))
}
