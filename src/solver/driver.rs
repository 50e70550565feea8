//! The loop that every method runs in: converge, verify, look for what is missing, and go on.

use crate::error::{Result, Shortfall};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending};
use crate::refine::Refinement;
use crate::solution::{Check, Level, Phase};
use crate::verify::search::Search;
use crate::verify::{Contract, Edge, Measure, Verdict, ensure_orthonormal};

/// Returns to a method in a row that may fail to lower the wanted values. One can be needed just
/// to find that the edge cuts a cluster.
const MOST_FRUITLESS: usize = 3;
/// A refinement that gains a tenth of a digit in each round ends well within this.
const MOST_ROUNDS: usize = 300;

/// What a method is asked to do.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) pencil: Pencil<'a>,
    pub(crate) contract: &'a Contract,
    /// Eigenpairs to leave out.
    pub(crate) known: &'a Pairs,
    /// The lowest pairs that must converge.
    pub(crate) wanted: usize,
    pub(crate) monitor: &'a Monitor,
}

impl<'a> Job<'a> {
    pub(crate) fn refinement(&self) -> Refinement<'a> {
        let Self { pencil, contract, known, wanted, monitor } = *self;
        Refinement {
            pencil,
            contract,
            known: &known.vectors,
            wanted,
            max_rounds: MOST_ROUNDS,
            monitor,
        }
    }

    /// The search below `edge`, for a preconditioner near (A − shift·M)⁻¹.
    pub(crate) fn search(
        &self,
        pairs: &'a Pairs,
        edge: Edge,
        shift: f64,
        max_steps: usize,
    ) -> Search<'a> {
        let Self { pencil, known, monitor, .. } = *self;
        Search { pencil, known, pairs, level: edge.level(), shift, max_steps, monitor }
    }

    /// The pairs that the problem has, less the known ones.
    pub(crate) fn available(&self) -> usize {
        self.pencil.space.dimension - self.known.len()
    }
}

/// Why a method stopped before its pairs converged, if it did.
pub(crate) type Stopped = Option<String>;

/// A method. It leaves the wanted pairs in `pairs`, and after them any rougher ones that it has.
pub(crate) trait Engine: Send {
    /// Solves from nothing. The vectors in `pairs`, which have no values yet, are a warm start.
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped>;

    /// A cheap attempt on the pairs whose `measures` fail, before [`Self::polish`]. False if it has none.
    fn touch_up<'a>(
        &'a mut self,
        _job: Job<'a>,
        _pairs: &'a mut Pairs,
        _measures: &'a [Measure],
    ) -> Pending<'a, bool> {
        Box::pin(async { Ok(false) })
    }

    /// Improves pairs whose true residuals were worse than the method believed.
    fn polish<'a>(
        &'a mut self,
        _job: Job<'a>,
        _pairs: &'a mut Pairs,
        _random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async { Ok(Some("rounding errors exceed the tolerance".into())) })
    }

    /// Looks for skipped eigenvalues below the edge.
    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        edge: Edge,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict>;

    /// Finds pairs that a check showed to be missing. `leads` may be empty.
    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        leads: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped>;

    /// The coarse levels that it built.
    fn levels(&self) -> Vec<Level> {
        Vec::new()
    }
}

/// A second opinion on a result that has passed its method's check.
pub(crate) type Certifier<'a> = &'a (dyn Fn(&Pairs, Edge) -> Result<Verdict> + Sync);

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
    engine: &mut dyn Engine,
    mut job: Job<'_>,
    start: Block,
    certifier: Option<Certifier<'_>>,
    random: &mut Random,
) -> Result<Outcome> {
    let count = job.wanted;
    let mut pairs = Pairs { values: Vec::new(), vectors: start };
    let mut stopped = engine.start(job, &mut pairs, random).await?;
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
            if !(first && engine.touch_up(job, &mut pairs, &measures).await?) {
                (stopped, polished) = (engine.polish(job, &mut pairs, random).await?, true);
            }
            continue;
        }
        if passed < count || job.monitor.cancelled() {
            let reason = stopped.unwrap_or_else(|| "rounding errors exceed the tolerance".into());
            return short(job, pairs, &measures, count, Shortfall::NotConverged, reason);
        }

        let edge = Edge {
            last: pairs.values[count - 1],
            margin: measures[count - 1].margin,
            next: pairs.values.get(count).copied(),
        };
        let mut verdict = match count == job.available() {
            true => Verdict::Complete(Check::FullSpectrum),
            false => engine.check(job, &pairs, edge, random).await?,
        };
        if let (Verdict::Complete(Check::Search), Some(certify)) = (&verdict, certifier) {
            verdict = certify(&pairs, edge)?;
        }
        let leads = match verdict {
            Verdict::Complete(check) => {
                pairs.truncate(count)?;
                let residuals = measures.iter().map(|measure| measure.residual).collect();
                return Ok(Outcome {
                    pairs,
                    residuals,
                    check,
                    cuts_cluster: edge.cuts_cluster(),
                    shortfall: None,
                });
            }
            Verdict::Undecided(reason) => {
                return short(job, pairs, &measures, count, Shortfall::NotCertified, reason);
            }
            Verdict::Missing(leads) => leads,
        };
        let sum: f64 = pairs.values[..count].iter().sum();
        fruitless = if sum < lowest_sum - edge.margin { 0 } else { fruitless + 1 };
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
        // What is missing may be the pair just past the edge, so that one must converge too.
        job.wanted = count + 1;
        (stopped, polished) = (engine.resume(job, &mut pairs, leads, random).await?, false);
    }
}

/// Measures the first `count` pairs. Their own range counts towards the rounding that is allowed
/// only if all of them then pass, since until then it may not be real.
async fn measure(job: Job<'_>, pairs: &Pairs, count: usize) -> Result<Vec<Measure>> {
    let measures = job.contract.measure_pairs(&job.pencil, pairs, count).await?;
    let range = pairs.values.iter().take(count).fold(0.0, |most: f64, value| most.max(value.abs()));
    if !measures.iter().all(Measure::passes)
        && let Some(contract) = job.contract.reaching(range)
    {
        let again = contract.measure_pairs(&job.pencil, pairs, count).await?;
        if again.iter().all(Measure::passes) {
            return Ok(again);
        }
    }
    Ok(measures)
}

/// Keeps the pairs that pass.
fn short(
    job: Job<'_>,
    mut pairs: Pairs,
    measures: &[Measure],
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
