//! The loop that every method runs in: converge, verify, look for what is missing, and go on.

use crate::api::error::{Result, Shortfall};
use crate::api::solution::{Check, Phase};
use crate::convergence::Residual;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::job::{Eigensolver, Job};
use crate::operator::Pairs;
use crate::verify::{Cutoff, Verdict, ensure_orthonormal};

/// Returns to a method in a row that may fail to lower the wanted values. One can be needed just
/// to find that the cutoff cuts a cluster.
const MOST_FRUITLESS: usize = 3;
/// A second opinion on a result that has passed its method's check.
pub(crate) type Certifier<'a> = &'a (dyn Fn(&Pairs, Cutoff) -> Result<Verdict> + Sync);

/// The pairs that meet the contract, at most as many as were wanted.
pub(crate) struct Outcome {
    pub(crate) pairs: Pairs,
    pub(crate) residuals: Vec<f64>,
    pub(crate) check: Check,
    pub(crate) cuts_cluster: bool,
    /// What keeps this from being a success.
    pub(crate) shortfall: Option<(Shortfall, String)>,
}

impl Outcome {
    pub(crate) fn take_vectors(&mut self) -> Block {
        let none = Block::empty(self.pairs.vectors.rows());
        std::mem::replace(&mut self.pairs.vectors, none)
    }
}

/// Runs a method until its result meets the whole contract, or it can do no more.
pub(crate) async fn drive(
    eigensolver: &mut dyn Eigensolver,
    mut job: Job<'_>,
    start: Block,
    certifier: Option<Certifier<'_>>,
    random: &mut Random,
) -> Result<Outcome> {
    let count = job.wanted;
    let mut pairs = Pairs { values: Vec::new(), vectors: start };
    let mut stopped = eigensolver.start(job, &mut pairs, random).await?;
    pairs.truncate(pairs.len())?;
    let (mut touched, mut polished) = (false, false);
    let (mut fruitless, mut lowest_sum) = (0, f64::INFINITY);
    loop {
        job.monitor.enter(Phase::Verify).await;
        ensure_orthonormal(&job.pencil.space, &mut pairs, job.wanted).await?;
        let measures = measure(job, &pairs, count).await?;
        let passed = measures.iter().filter(|measure| measure.passes()).count();
        job.monitor.advance(0, passed).await;
        if passed < count && stopped.is_none() && !polished && !job.monitor.halted() {
            let first = !std::mem::replace(&mut touched, true) && measures.len() == count;
            if !(first && eigensolver.iterative_refinement(job, &mut pairs, &measures).await?) {
                (stopped, polished) = (eigensolver.polish(job, &mut pairs, random).await?, true);
            }
            continue;
        }
        if passed < count || job.monitor.cancelled() {
            let reason = stopped.unwrap_or_else(|| "rounding errors exceed the tolerance".into());
            return short(job, pairs, &measures, count, Shortfall::NotConverged, reason);
        }

        let cutoff = Cutoff {
            last: pairs.values[count - 1],
            margin: measures[count - 1].margin,
            next: pairs.values.get(count).copied(),
        };
        let mut verdict = match count == job.available() {
            true => Verdict::Complete(Check::FullSpectrum),
            false => eigensolver.check(job, &pairs, cutoff, random).await?,
        };
        if let (Verdict::Complete(Check::Search), Some(certify)) = (&verdict, certifier) {
            verdict = certify(&pairs, cutoff)?;
        }
        let start_vectors = match verdict {
            Verdict::Complete(check) => {
                pairs.truncate(count)?;
                let residuals = measures.iter().map(|measure| measure.residual).collect();
                return Ok(Outcome {
                    pairs,
                    residuals,
                    check,
                    cuts_cluster: cutoff.cuts_cluster(),
                    shortfall: None,
                });
            }
            Verdict::Undecided(reason) => {
                return short(job, pairs, &measures, count, Shortfall::NotCertified, reason);
            }
            Verdict::Missing(start_vectors) => start_vectors,
        };
        let sum: f64 = pairs.values[..count].iter().sum();
        fruitless = if sum < lowest_sum - cutoff.margin { 0 } else { fruitless + 1 };
        lowest_sum = lowest_sum.min(sum);
        if stopped.is_some() || fruitless > MOST_FRUITLESS || job.monitor.halted() {
            let cause = if job.monitor.halted() {
                "the iteration limit was reached"
            } else {
                "the method cannot find it"
            };
            let cause = stopped.unwrap_or_else(|| cause.into());
            let reason = format!("an eigenvalue is still missing, and {cause}");
            return short(job, pairs, &measures, count, Shortfall::NotConverged, reason);
        }
        // What is missing may be the pair just past the cutoff, so that one must converge too.
        job.wanted = count + 1;
        (stopped, polished) =
            (eigensolver.resume(job, &mut pairs, start_vectors, random).await?, false);
    }
}

/// Measures the first `count` pairs. Their own range counts towards the rounding that is allowed
/// only if all of them then pass, since until then it may not be real.
async fn measure(job: Job<'_>, pairs: &Pairs, count: usize) -> Result<Vec<Residual>> {
    let measures = job.convergence.measure_pairs(&job.pencil, pairs, count).await?;
    let range = pairs.values.iter().take(count).fold(0.0, |most: f64, value| most.max(value.abs()));
    if !measures.iter().all(Residual::passes)
        && let Some(convergence) = job.convergence.reaching(range)
    {
        let again = convergence.measure_pairs(&job.pencil, pairs, count).await?;
        if again.iter().all(Residual::passes) {
            return Ok(again);
        }
    }
    Ok(measures)
}

/// Keeps the pairs that pass.
fn short(
    job: Job<'_>,
    mut pairs: Pairs,
    measures: &[Residual],
    count: usize,
    shortfall: Shortfall,
    reason: String,
) -> Result<Outcome> {
    let kept: Vec<usize> = (0..measures.len()).filter(|&j| measures[j].passes()).collect();
    pairs.select(&kept)?;
    let (shortfall, reason) = match job.monitor.cancelled() {
        true => (Shortfall::Cancelled, "the solve was cancelled".into()),
        false => (shortfall, reason),
    };
    let message = format!("{reason}; {} of {count} pairs meet the tolerance", kept.len());
    let residuals = kept.iter().map(|&j| measures[j].residual).collect();
    Ok(Outcome {
        pairs,
        residuals,
        check: Check::Unchecked,
        cuts_cluster: false,
        shortfall: Some((shortfall, message)),
    })
}
