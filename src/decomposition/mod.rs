//! A decomposition that outlives one solve, and the eigenpairs that it gives.

mod linear;
pub(crate) mod readout;

use std::fmt;

use crate::api::error::{Error, Result, guarded};
use crate::api::options::Options;
use crate::api::solution::{Check, Level, Phase, Report, Solution};
use crate::convergence::ConvergenceTest;
use crate::driver::converge::Outcome;
use crate::driver::paper::{approximate, finish, setup, unless_stalled, warm_start, with_guards};
use crate::driver::scaling::ScaledPencil;
use crate::driver::{mass, publish};
use crate::hierarchy::multiresolution::Multiresolution;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::threads::Pool;
use crate::methods::job::Job;
use crate::methods::paper::algorithm6::{Algorithm6, Held, Reach};
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::operator::task::run_now;
use crate::problem::structure::Structure;
use crate::verify::ensure_orthonormal;

/// The paper's multiresolution decomposition of a matrix or pencil, built once for many uses.
///
/// It is a decomposition of A − σM, where σ is [`shift`](Self::shift): zero for a definite A.
/// Level 0 is that matrix, and level k from 1 to [`depth`](Self::depth) has the compressed inverse
/// Θ^(k) with ‖(A − σM)⁻¹ − Θ^(k)‖ ≤ ε_k. Each bound is measured before the decomposition is
/// returned. For a pencil the norm is ‖M^½·(…)·M^½‖₂.
///
/// ```
/// use hier_eig::{Decomposition, Matrix, Options, Structure};
///
/// let n = 2000;
/// let mut entries = sprs::TriMat::new((n, n));
/// for i in 0..n {
///     entries.add_triplet(i, i, 2.0);
///     if i > 0 {
///         entries.add_triplet(i, i - 1, -1.0);
///         entries.add_triplet(i - 1, i, -1.0);
///     }
/// }
/// let a = Matrix::from_sprs(entries.to_csr::<usize>().view())?;
/// let mut options = Options::default();
/// options.hierarchy.epsilon = Some(10.0);
/// let mut decomposition = Decomposition::new(&Structure::of(&a), &options)?;
///
/// let rough = decomposition.approximate(1, 20)?.eigenvalues;
/// let exact = decomposition.eigenpairs(20)?.eigenvalues;
/// assert!(rough.iter().zip(&exact).all(|(rough, exact)| 1.0 / exact - 1.0 / rough <= 10.0));
/// assert_eq!(decomposition.eigenpairs(30)?.eigenvalues[..20], exact);
/// # Ok::<(), hier_eig::Error>(())
/// ```
pub struct Decomposition {
    pub(crate) options: Options,
    pub(crate) scaled: ScaledPencil,
    pub(crate) whole: Multiresolution,
    /// Level 0 as the caller gave it.
    pub(crate) given: Level,
    /// The pairs of level 1 that were found so far.
    coarse: Option<Pairs>,
    found: Found,
}

/// The eigenpairs that were found so far, and what is known about them.
struct Found {
    pairs: Pairs,
    check: Check,
    cuts_cluster: bool,
    report: Report,
}

impl fmt::Debug for Decomposition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Decomposition")
            .field("shift", &self.shift())
            .field("levels", &self.levels())
            .finish_non_exhaustive()
    }
}

/// Runs work that suspends for nothing, on its own threads.
pub(crate) fn compute<T: Send>(
    threads: usize,
    work: impl Future<Output = Result<T>> + Send,
) -> Result<T> {
    guarded(|| Pool::new(threads)?.run(|| run_now(work)))
}

fn copy(pairs: &Pairs, count: usize) -> Result<Pairs> {
    let vectors = Block::from_fn(pairs.vectors.rows(), count, |i, j| pairs.vectors.get(i, j))?;
    Ok(Pairs { values: pairs.values[..count].to_vec(), vectors })
}

impl Decomposition {
    /// Builds the levels that [`Options::hierarchy`] describes. The options also hold for every
    /// later call, except `stop_at_level`, which here only asks for at least so many levels.
    pub fn new(structure: &Structure<'_>, options: &Options) -> Result<Self> {
        options.validate()?;
        compute(options.threads, async {
            structure.validate()?;
            let (a, random) = (structure.a, &mut Random::new(options.seed));
            let scaled = ScaledPencil::new(&a.0, structure.mass.map(|mass| &mass.0))?;
            mass::ensure_definite(&scaled, random).await?;
            let whole =
                setup::decompose(&scaled, options, &structure.hints, &Monitor::silent(), random)
                    .await?;
            let given = Level { size: a.size(), nnz: a.nnz(), ..Level::default() };
            let (pairs, report) = (Pairs::empty(a.size()), Report::default());
            let found = Found { pairs, check: Check::Unchecked, cuts_cluster: false, report };
            Ok(Self { options: options.clone(), scaled, whole, given, coarse: None, found })
        })
    }

    /// The `k` smallest pairs of a level from 1 to [`depth`](Self::depth), by the paper's
    /// Algorithm 6. [`Report::approximation`] holds their guarantee.
    pub fn approximate(&self, level: usize, k: usize) -> Result<Solution> {
        self.check_level(level, 1)?;
        self.check_count(k)?;
        compute(self.options.threads, async {
            let (convergence, deflated, monitor) =
                (&self.convergence(), &Pairs::empty(self.given.size), &Monitor::silent());
            let job =
                Job { pencil: self.scaled.pencil(), convergence, deflated, wanted: k, monitor };
            let random = &mut Random::new(self.options.seed);
            let (outcome, report) =
                approximate(&self.whole, &self.options, job, level, random).await?;
            publish(&self.scaled, self.given.clone(), &self.options, outcome, report, monitor)
        })
    }

    /// The `k` smallest eigenpairs, with the guarantee of [`solve`](crate::solve). The pairs are
    /// kept, and a later call computes only those that it adds.
    pub fn eigenpairs(&mut self, k: usize) -> Result<Solution> {
        self.check_count(k)?;
        compute(self.options.threads, async {
            let (convergence, monitor) =
                (&self.convergence(), &Monitor::new(false, self.options.max_iterations));
            let (outcome, report) = match k > self.found.pairs.len() {
                true => self.find(k, convergence, monitor).await?,
                false => {
                    let reason = "an earlier call found these pairs".into();
                    let levels = self.levels().split_off(1);
                    (
                        self.recall(k, convergence).await?,
                        Report { reason, levels, ..self.found.report.clone() },
                    )
                }
            };
            publish(&self.scaled, self.given.clone(), &self.options, outcome, report, monitor)
        })
    }

    fn check_count(&self, count: usize) -> Result<()> {
        match (1..=self.given.size).contains(&count) {
            true => Ok(()),
            false => Err(Error::CountOutOfRange { count, available: self.given.size }),
        }
    }

    fn convergence(&self) -> ConvergenceTest {
        ConvergenceTest::of_matrices(
            self.options.tolerance,
            &self.scaled.a,
            self.scaled.mass.as_ref(),
        )
    }

    /// The first `k` of the pairs that are kept.
    async fn recall(&self, k: usize, convergence: &ConvergenceTest) -> Result<Outcome> {
        let Found { pairs, check, cuts_cluster, .. } = &self.found;
        let measures = convergence.measure_pairs(&self.scaled.pencil(), pairs, k).await?;
        let tied = |next: &f64| next - pairs.values[k - 1] <= 2.0 * measures[k - 1].margin;
        Ok(Outcome {
            pairs: copy(pairs, k)?,
            residuals: measures.iter().map(|measure| measure.residual).collect(),
            check: *check,
            cuts_cluster: pairs.values.get(k).map_or(*cuts_cluster, tied),
            shortfall: None,
        })
    }

    /// Adds pairs to those kept, which change only if all `k` are found.
    async fn find(
        &mut self,
        k: usize,
        convergence: &ConvergenceTest,
        monitor: &Monitor,
    ) -> Result<(Outcome, Report)> {
        // A fresh stream: the vectors of an earlier call have nothing to add to what it found.
        let random = &mut Random::new(self.options.seed.wrapping_add(k as u64));
        let levels = self.climb(with_guards(k), monitor, random).await?;
        let (pencil, deflated, options) = (self.scaled.pencil(), &self.found.pairs, &self.options);
        let job = Job { pencil, convergence, deflated, wanted: k - deflated.len(), monitor };
        let start = match &self.coarse {
            Some(coarse) => warm_start(&self.whole, coarse, job)?,
            None => pencil.space.empty(),
        };
        let (mut outcome, mut report) =
            finish(&self.scaled, options, job, start, levels.clone(), random).await?;
        if deflated.len() > 0 {
            let mut all = copy(deflated, deflated.len())?;
            all.merge(outcome.pairs)?;
            ensure_orthonormal(&pencil.space, &mut all, k).await?;
            let measures = convergence.measure_pairs(&pencil, &all, all.len()).await?;
            outcome.residuals = measures.iter().map(|measure| measure.residual).collect();
            outcome.pairs = all;
            // The old pairs' errors limit the new ones, which matters where |λ| falls as λ rises.
            let sound =
                outcome.shortfall.is_none() && measures.iter().all(|measure| measure.passes());
            if !sound && (outcome.shortfall.is_none() || !monitor.halted()) {
                let job = Job { deflated: &Pairs::empty(self.given.size), wanted: k, ..job };
                (outcome, report) =
                    finish(&self.scaled, options, job, outcome.pairs.vectors, levels, random)
                        .await?;
            }
        }
        if outcome.shortfall.is_none() {
            let Outcome { check, cuts_cluster, .. } = outcome;
            self.found = Found {
                pairs: copy(&outcome.pairs, k)?,
                check,
                cuts_cluster,
                report: report.clone(),
            };
        }
        Ok((outcome, report))
    }

    /// Brings level 1 to `count` pairs: by Algorithm 6 at first, and later by extension alone.
    async fn climb(
        &mut self,
        count: usize,
        monitor: &Monitor,
        random: &mut Random,
    ) -> Result<Vec<Level>> {
        let mut climb = Algorithm6::new(&self.whole, &self.options.hierarchy, monitor, random);
        let climbed = match self.coarse.take() {
            None => climb.run(1, count).await,
            Some(pairs) if pairs.len() >= count => Ok(pairs),
            Some(pairs) => {
                monitor.enter(Phase::Coarse).await;
                let ceiling = pairs.values[pairs.len() - 1].recip() + climb.accuracy(1);
                climb
                    .extend(1, Held { pairs, ceiling }, Reach { count, threshold: 0.0 }, count)
                    .await
            }
        };
        self.coarse = unless_stalled(climbed)?;
        Ok(climb.levels)
    }
}
