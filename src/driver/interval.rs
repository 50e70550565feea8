//! Every pair in an interval. Where inertia cannot count them first, more and more are asked for.

use super::inertia_count::InertiaCount;
use super::k_pairs::find;
use super::operators::Access;
use super::outcome::Outcome;
use super::setting::Setting;
use crate::api::error::{Result, Shortfall};
use crate::api::method::Method;
use crate::api::solution::Report;
use crate::convergence::ConvergenceTest;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::job::{Interval, Job};
use crate::operator::Pairs;
use crate::verify::Target;

/// The pairs asked for first.
const FIRST_COUNT: usize = 32;
/// An eigenvalue within this many rounding errors of an end equals it.
const ROUNDINGS: f64 = 32.0;
/// A closed end is moved out by so many times that, since rounding can be more than is foreseen.
const CLOSED: f64 = 16.0;

/// All pairs from the first of the caller's `ends` up to the second.
pub(super) async fn solve(
    setting: Setting<'_>,
    mut job: Job<'_>,
    ends: [f64; 2],
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    let (scaling, copies) = (setting.operators.scaling, setting.operators.scaling.form.copies());
    let [low, high] = [scaling.working_value(ends[0])?, scaling.working_value(ends[1])?];
    let range = Range { ends: [low.min(high), low.max(high)], closed_above: scaling.form.negated };
    let available = job.available();
    let whole = |count: usize| count.next_multiple_of(copies).min(available);
    let mut reach = None;
    if let Some(inertia) = setting.inertia {
        let (target, interval, count) = range.counted(inertia, job.convergence, job.deflated)?;
        (job.target, job.interval, job.wanted) = (target, Some(interval), whole(count));
    } else {
        let solves = matches!(setting.operators.access, Access::Products(it) if it.solve.is_some());
        let from_below =
            setting.options.method == Method::Hierarchical || (job.has_singular_mass() && !solves);
        let (target, key) = range.uncounted(job.convergence, from_below);
        let count = FIRST_COUNT.max(start.cols() + 1).min(job.widest().max(1));
        (job.target, job.wanted, reach) = (target, whole(count), Some(key));
    }
    let mut options = setting.options.clone();
    loop {
        let (mut outcome, report) =
            find(Setting { options: &options, ..setting }, job, start, random).await?;
        let keys: Vec<f64> = outcome.pairs.values.iter().map(|&it| job.target.key(it)).collect();
        let succeeded = outcome.shortfall.is_none();
        let open = reach.filter(|_| succeeded && job.wanted < available);
        if let Some(count) = open.and_then(|reach| next_count(&keys, reach)) {
            job.wanted = whole(count);
        } else if succeeded && options.tolerance > 0.0 && range.is_in_doubt(&outcome, job.interval)
        {
            options.tolerance = 0.0;
        } else {
            range.trim(job.convergence, &mut outcome, job.interval, copies)?;
            return Ok((outcome, report));
        }
        start = outcome.pairs.vectors;
    }
}

/// An interval of working eigenvalues. It holds its low end and not its high one, or the reverse.
#[derive(Clone, Copy)]
struct Range {
    ends: [f64; 2],
    closed_above: bool,
}

impl Range {
    /// How far each end is moved to take in, or keep out, the eigenvalues that equal it.
    fn offsets(self, test: &ConvergenceTest) -> [f64; 2] {
        let [low, high] =
            self.ends.map(|end| ROUNDINGS * test.noise(end.clamp(f64::MIN, f64::MAX)));
        [-CLOSED * low, if self.closed_above { CLOSED * high } else { -high }]
    }

    /// The target and the number of its pairs, by inertia.
    fn counted(
        self,
        inertia: &InertiaCount,
        test: &ConvergenceTest,
        deflated: &Pairs,
    ) -> Result<(Target, Interval, usize)> {
        let offsets = self.offsets(test);
        let (low, before) = inertia.count(test, self.ends[0], offsets[0])?;
        let (high, through) = inertia.count(test, self.ends[1], offsets[1])?;
        let inside = deflated.values.iter().filter(|value| (low..high).contains(value)).count();
        let (interval, count) = (
            Interval { ends: [low, high], counts: [before, through] },
            through.saturating_sub(before + inside),
        );
        if before == 0 || count == 0 {
            return Ok((Target::Lowest, interval, count));
        }
        let interval = inertia.tightened(test, interval)?;
        Ok((Target::Nearest(0.5 * (interval.ends[0] + interval.ends[1])), interval, count))
    }

    /// A target, and the key that a result must reach to hold the whole range.
    fn uncounted(self, test: &ConvergenceTest, from_below: bool) -> (Target, f64) {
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
    fn is_in_doubt(self, outcome: &Outcome, counted: Option<Interval>) -> bool {
        outcome.pairs.values.iter().zip(&outcome.bounds).any(|(value, &bound)| match counted {
            Some(Interval { ends, .. }) => value - ends[0] <= bound || ends[1] - value <= bound,
            None => self.ends.iter().any(|end| (value - end).abs() <= bound),
        })
    }

    /// Cuts `outcome` down to the pairs inside. Those that were `counted` stay unless they surely are not.
    fn trim(
        self,
        test: &ConvergenceTest,
        outcome: &mut Outcome,
        counted: Option<Interval>,
        copies: usize,
    ) -> Result<()> {
        let (values, [low, high]) = (&outcome.pairs.values, self.ends);
        let rounding =
            |j: usize| ROUNDINGS * outcome.measures[j].rounding.max(test.noise(values[j]));
        let may_lie = |j: usize, [low, high]: [f64; 2]| {
            let radius = rounding(j).max(outcome.bounds[j]);
            low <= values[j] + radius && values[j] - radius <= high
        };
        // There are as many pairs as were counted, so one beyond the ends stands for one that is missing.
        let is_stray = |j: usize| counted.is_some_and(|counted| !may_lie(j, counted.ends));
        let has_stray = (0..values.len()).any(is_stray);
        let inside = |&j: &usize| {
            // The two halves of a complex pair go together.
            let j = j - j % copies;
            if counted.is_some() {
                return may_lie(j, self.ends);
            }
            let nudged = values[j] + if self.closed_above { -rounding(j) } else { rounding(j) };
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
        if has_stray {
            let message =
                "the interval holds fewer of the computed pairs than inertia counts in it";
            outcome.shortfall.get_or_insert((Shortfall::NotCertified, message.into()));
        }
        Ok(())
    }
}

/// The count to ask for next, unless the `keys` of a result have reached `reach`. The density of
/// their upper half predicts the rest, within reason.
fn next_count(keys: &[f64], reach: f64) -> Option<usize> {
    let (middle, last) = (keys[keys.len() / 2], keys[keys.len() - 1]);
    let growth = (1.1 + 0.6 * (reach - last) / (last - middle)).clamp(1.25, 8.0);
    (last < reach).then(|| ((keys.len() as f64 * growth) as usize).max(keys.len() + 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::csr::Csr;
    use crate::operator::Pencil;
    use crate::operator::task::run_now;

    #[test]
    fn a_pair_outside_a_counted_interval_does_not_stand_in_for_one_inside() {
        let a = Csr::from_diagonal(&[1.0, 2.0, 2.0, 3.0]).unwrap();
        let (test, ends) = (ConvergenceTest::of_matrices(0.0, &a, None), [1.5, 2.5]);
        let shortfall = |rows: [usize; 2]| {
            let vectors = Block::from_fn(4, 2, |i, j| f64::from(i == rows[j])).unwrap();
            let pairs = Pairs { values: rows.map(|i| a.get(i, i)).to_vec(), vectors };
            let measures = run_now(test.measure_pairs(&Pencil::of_matrices(&a, None), &pairs, 2));
            let mut outcome = Outcome::new(pairs, measures.unwrap(), vec![0.0; 2]).unwrap();
            let (range, counted) =
                (Range { ends, closed_above: false }, Interval { ends, counts: [1, 3] });
            range.trim(&test, &mut outcome, Some(counted), 1).unwrap();
            outcome.shortfall.map(|shortfall| shortfall.0)
        };
        assert_eq!([shortfall([1, 2]), shortfall([1, 3])], [None, Some(Shortfall::NotCertified)]);
    }
}
