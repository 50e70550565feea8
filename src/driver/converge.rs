//! The loop that every method runs in: converge, verify, look for what is missing, and go on.

use super::outcome::Outcome;
use super::scaling::Form;
use crate::api::error::{Result, Shortfall};
use crate::api::solution::{Check, Phase};
use crate::convergence::Residual;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::job::{Eigensolver, Interval, Job, Stopped};
use crate::operator::Pairs;
use crate::verify::error_bounds::{self, Inverse, sharpen};
use crate::verify::{Cutoff, Proof, Target, Verdict, hermitian, orthonormalize_within};

/// Returns to a method in a row that may fail to improve the wanted values. One can be needed just
/// to find that the cutoff cuts a cluster.
const MOST_FRUITLESS: usize = 3;
/// Picking complex vectors from a cluster combines real ones, and their residuals. So a method aims
/// at this share of the tolerance.
const COMPLEX_AIM: f64 = 0.125;
/// Rounding in xᵀA·x, by which buckling modes are normalised, is ε times the condition of A.
const BUCKLING_ORTHOGONALITY: f64 = 1e-4;
/// To get clear of rounding, a check may end before a cluster that is cut: by this share of its
/// value, or this many rounding errors, or margins. The error bounds include what it left out.
const RETREAT: [f64; 3] = [1e-3, 1e6, 4.0];
/// The levels of a check lie within this share of the last value, beyond the gap after it.
const NEAR: f64 = 0.1;

/// A second opinion on a result that has passed its method's check.
pub(crate) type Certifier<'a> = &'a (dyn Fn(&Pairs, Cutoff) -> Result<Verdict> + Sync);

/// One method at work on one job.
pub(crate) struct Run<'a> {
    pub(crate) method: &'a mut dyn Eigensolver,
    pub(crate) job: Job<'a>,
    pub(crate) form: Form,
    pub(crate) certifier: Option<Certifier<'a>>,
    pub(crate) random: &'a mut Random,
}

/// How the wanted pairs stand.
pub(crate) struct Accuracy {
    pub(crate) measures: Vec<Residual>,
    /// The distance of each from some eigenvalue, at most.
    pub(crate) bounds: Vec<f64>,
    /// The pairs that pass the convergence test, and have a bound in keeping with it.
    pub(crate) passed: Vec<usize>,
}

impl Run<'_> {
    /// Runs the method until its result has the whole guarantee, or it can do no more.
    pub(crate) async fn converge(&mut self, start: Block) -> Result<Outcome> {
        let aim = self.job.convergence.tightened(if self.form.complex { COMPLEX_AIM } else { 1.0 });
        let (count, mut work) = (self.job.wanted, Job { convergence: &aim, ..self.job });
        let mut pairs = Pairs { values: Vec::new(), vectors: start };
        let mut stopped = self.method.start(work, &mut pairs, self.random).await?;
        let (mut fruitless, mut best) = (0, f64::INFINITY);
        loop {
            let accuracy = self.make_accurate(work, &mut pairs, &mut stopped).await?;
            if accuracy.passed.len() < count || work.monitor.cancelled() {
                let reason =
                    stopped.unwrap_or_else(|| "rounding errors exceed the tolerance".into());
                return self.short(pairs, accuracy, Shortfall::NotConverged, reason);
            }
            let cutoff = self.cutoff(&pairs, &accuracy);
            let verdict = match self.all_counted(&pairs, &accuracy) {
                Some(proof) => Verdict::Complete(proof),
                None => self.check(work, &pairs, cutoff).await?,
            };
            let missing = match verdict {
                Verdict::Complete(proof) => return self.complete(pairs, accuracy, cutoff, proof),
                Verdict::Undecided(reason) => {
                    return self.short(pairs, accuracy, Shortfall::NotCertified, reason);
                }
                Verdict::Missing(vectors) => vectors,
            };
            let sum: f64 = pairs.values[..count].iter().map(|&value| work.target.key(value)).sum();
            (fruitless, best) =
                (if sum < best - cutoff.margin { 0 } else { fruitless + 1 }, best.min(sum));
            let halted = work.monitor.halted().then(|| "the iteration limit was reached".into());
            let stuck = (fruitless > MOST_FRUITLESS).then(|| "the method cannot find it".into());
            if let Some(cause) = stopped.or(halted).or(stuck) {
                let reason = format!("an eigenvalue is still missing, and {cause}");
                return self.short(pairs, accuracy, Shortfall::NotConverged, reason);
            }
            // What is missing may be the pair just past the cutoff, so that one must converge too.
            work.wanted = count + 1;
            stopped = self.method.resume(work, &mut pairs, missing, self.random).await?;
        }
    }

    /// Verifies the pairs. If some fall short of what the method believed, it gets two more tries:
    /// corrections of those alone, while each mends half of them, and then an iteration on all.
    async fn make_accurate(
        &mut self,
        work: Job<'_>,
        pairs: &mut Pairs,
        stopped: &mut Stopped,
    ) -> Result<Accuracy> {
        pairs.truncate(pairs.len())?;
        let count = self.job.wanted;
        let done = |accuracy: &Accuracy| accuracy.passed.len() == count || work.monitor.halted();
        let mut accuracy = self.verify(work, pairs).await?;
        if done(&accuracy) || stopped.is_some() {
            return Ok(accuracy);
        }
        while accuracy.measures.len() == count
            && !done(&accuracy)
            && self.method.iterative_refinement(work, pairs, &accuracy.measures).await?
        {
            let failed = count - accuracy.passed.len();
            accuracy = self.verify(work, pairs).await?;
            if 2 * (count - accuracy.passed.len()) > failed {
                break;
            }
        }
        if !done(&accuracy) {
            // Residuals that pass, and still leave a poor bound, must fall as far as they can.
            let share = if accuracy.measures.iter().all(Residual::passes) { 0.0 } else { 1.0 };
            let convergence = &work.convergence.tightened(share);
            *stopped = self.method.polish(Job { convergence, ..work }, pairs, self.random).await?;
            accuracy = self.verify(work, pairs).await?;
            stopped.take_if(|_| accuracy.passed.len() == count);
        }
        Ok(accuracy)
    }

    /// Makes the pairs orthonormal, and measures the wanted ones from fresh products.
    async fn verify(&mut self, work: Job<'_>, pairs: &mut Pairs) -> Result<Accuracy> {
        let (job, space) = (self.job, &self.job.pencil.space);
        job.monitor.enter(Phase::Verify).await;
        let mut count = work.wanted;
        if self.form.complex {
            count = job.wanted;
            hermitian::pair_up(space, job.convergence, job.target, pairs, count).await?;
        }
        let limit = if self.form.reversed { BUCKLING_ORTHOGONALITY } else { 0.0 };
        orthonormalize_within(limit, space, pairs, count).await?;
        let mut accuracy = Accuracy::of(job, pairs, Some(&mut *self.method)).await?;
        // A value from a distant shift can be as far off as its residual allows, while the Rayleigh
        // quotient's error is of second order.
        if accuracy.passed.iter().any(|&j| accuracy.measures[j].to_quotient != 0.0) {
            accuracy
                .passed
                .iter()
                .for_each(|&j| pairs.values[j] += accuracy.measures[j].to_quotient);
            accuracy = Accuracy::of(job, pairs, Some(&mut *self.method)).await?;
        }
        job.monitor.advance(0, accuracy.passed.len() / self.form.copies()).await;
        Ok(accuracy)
    }

    fn cutoff(&self, pairs: &Pairs, accuracy: &Accuracy) -> Cutoff {
        let Job { target, convergence, wanted, .. } = self.job;
        let last = pairs.values[wanted - 1];
        let next = pairs.values.get(wanted).map(|&next| target.key(next));
        // A far pair must move that much further before it can cross a level near the last.
        let near = NEAR * last.abs() + next.map_or(0.0, |next| (next - target.key(last)).abs());
        let scaled = |(measure, &value): (&Residual, &f64)| {
            measure.rounding * (near / (target.key(last) - target.key(value)).abs()).min(1.0)
        };
        let rounding = accuracy.measures.iter().zip(&pairs.values).map(scaled).fold(0.0, f64::max);
        Cutoff {
            target,
            last: target.key(last),
            margin: convergence
                .margin(last, accuracy.bounds[wanted - 1])
                .max(4.0 * f64::EPSILON * target.key(last)),
            next,
            rounding: rounding.max(convergence.noise(last)),
        }
    }

    /// The proof for an interval whose count is known, if that many pairs are surely inside it.
    fn all_counted(&self, pairs: &Pairs, accuracy: &Accuracy) -> Option<Proof> {
        let (Interval { ends, counts }, values) = (self.job.interval?, &pairs.values);
        let radius = accuracy.bounds.iter().copied().fold(0.0, f64::hypot);
        let inside = |value: &f64| ends[0] < value - radius && value + radius < ends[1];
        (counts[0] + self.job.wanted == counts[1] && values[..self.job.wanted].iter().all(inside))
            .then(|| Proof { check: Check::Inertia, level: self.job.target.key(ends[1]) })
    }

    /// The method's own check for skipped eigenvalues, and then the certifier's.
    async fn check(&mut self, work: Job<'_>, pairs: &Pairs, cutoff: Cutoff) -> Result<Verdict> {
        if self.job.wanted == self.job.available() {
            return Ok(Verdict::Complete(Proof::FULL_SPECTRUM));
        }
        let mut verdict = self.method.check(work, pairs, cutoff, self.random).await?;
        if let (Verdict::Complete(Proof { check: Check::Search, .. }), Some(certify)) =
            (&verdict, self.certifier)
        {
            verdict = certify(pairs, cutoff)?;
        }
        let last = pairs.values[self.job.wanted - 1];
        let sizes = [
            last.abs(),
            cutoff.rounding,
            self.job.convergence.margin(last, 0.0).max(cutoff.margin.min(last.abs())),
        ];
        let retreat =
            sizes.iter().zip(RETREAT).map(|(size, share)| size * share).fold(0.0, f64::max);
        Ok(match verdict {
            Verdict::Complete(proof) if proof.level < cutoff.last - retreat => Verdict::Undecided(
                "rounding hides too wide a part of the spectrum before the last eigenvalue".into(),
            ),
            verdict => verdict,
        })
    }

    fn complete(
        &self,
        mut pairs: Pairs,
        accuracy: Accuracy,
        cutoff: Cutoff,
        proof: Proof,
    ) -> Result<Outcome> {
        let values = &pairs.values[..self.job.wanted];
        let bounds = error_bounds::ranked(values, &accuracy.bounds, self.job.target, proof);
        let guards = pairs.vectors.split_columns(self.job.wanted)?;
        let outcome = Outcome::new(pairs, accuracy.measures, bounds)?;
        Ok(Outcome {
            guards: Some(guards),
            check: proof.check,
            cuts_cluster: cutoff.cuts_cluster(),
            ..outcome
        })
    }

    /// Keeps the pairs that pass.
    fn short(
        &self,
        pairs: Pairs,
        accuracy: Accuracy,
        shortfall: Shortfall,
        reason: String,
    ) -> Result<Outcome> {
        let Accuracy { measures, bounds, mut passed } = accuracy;
        let (copies, all) = (self.form.copies(), passed.clone());
        passed.retain(|&j| copies == 1 || all.binary_search(&(j ^ 1)).is_ok());
        let mut outcome = Outcome::new(pairs, measures, bounds)?;
        outcome.select(&passed)?;
        let (shortfall, reason) = match self.job.monitor.cancelled() {
            true => (Shortfall::Cancelled, "the solve was cancelled".into()),
            false => (shortfall, reason),
        };
        let (kept, wanted) = (passed.len() / copies, self.job.wanted);
        let message = format!("{reason}; {kept} of {} pairs meet the tolerance", wanted / copies);
        Ok(Outcome { shortfall: Some((shortfall, message)), wanted, ..outcome })
    }
}

impl Accuracy {
    /// Of the wanted pairs. Poor bounds are sharpened with the `method`'s inverse, or else by conjugate
    /// gradients at a shift so low that the diagonal preconditions them well.
    pub(crate) async fn of(
        job: Job<'_>,
        pairs: &Pairs,
        method: Option<&mut (dyn Eigensolver + '_)>,
    ) -> Result<Self> {
        let measures = job.convergence.measure_pairs(&job.pencil, pairs, job.wanted).await?;
        let mut bounds = error_bounds::by_residual(&measures, job.least_mass);
        let loose = error_bounds::loose(&bounds, &measures);
        if let Some(method) = method.filter(|_| !loose.is_empty())
            && let Some(mut inverse) = method.inverse(job, pairs)?
        {
            sharpen(&mut bounds, &loose, &job.pencil, pairs, &measures, &mut inverse).await?;
        }
        let poor = error_bounds::poor(&bounds, &measures);
        if !poor.is_empty() && job.target == Target::Lowest {
            let values = job.deflated.values.iter().chain(&pairs.values);
            let lowest = values.copied().fold(f64::INFINITY, f64::min);
            let shift = lowest - job.convergence.level().max(lowest.abs());
            let mut jacobi = job.convergence.jacobi();
            let mut inverse = Inverse::iterative(job.pencil, shift, &mut jacobi);
            sharpen(&mut bounds, &poor, &job.pencil, pairs, &measures, &mut inverse).await?;
        }
        let poor = error_bounds::poor(&bounds, &measures);
        let passed =
            (0..measures.len()).filter(|j| measures[*j].passes() && !poor.contains(j)).collect();
        Ok(Self { measures, bounds, passed })
    }
}
