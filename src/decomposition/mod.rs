//! A decomposition that outlives one solve, and the eigenpairs that it gives.

mod linear;
pub(crate) mod readout;

use std::fmt;

use crate::api::error::{Error, Result, guarded};
use crate::api::options::Options;
use crate::api::solution::{Check, Level, Phase, Report, Solution};
use crate::convergence::ConvergenceTest;
use crate::driver::converge::Accuracy;
use crate::driver::mass;
use crate::driver::operators::Operators;
use crate::driver::outcome::Outcome;
use crate::driver::paper::{approximate, finish, setup, unless_stalled, warm_start, with_guards};
use crate::driver::scaled_pencil::ScaledPencil;
use crate::hierarchy::multiresolution::Multiresolution;
use crate::kernels::random::Random;
use crate::kernels::threads::Pool;
use crate::methods::job::Job;
use crate::methods::paper::algorithm6::{Algorithm6, Extent, Locked};
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::operator::task::run_now;
use crate::problem::structure::Structure;
use crate::verify::ensure_orthonormal;
use crate::verify::{Proof, Target, error_bounds};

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
    /// See [`Job::least_mass`].
    least_mass: f64,
}

/// The eigenpairs that were found so far, and what is known about them.
struct Found {
    pairs: Pairs,
    bounds: Vec<f64>,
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

impl Decomposition {
    /// Builds the levels that [`Options::hierarchy`] describes. The options also hold for every
    /// later call, except `stop_at_level`, which here only asks for at least so many levels.
    pub fn new(structure: &Structure<'_>, options: &Options) -> Result<Self> {
        options.validate()?;
        compute(options.threads, async {
            structure.validate()?;
            let (a, random) = (structure.a, &mut Random::new(options.seed));
            let scaled = ScaledPencil::in_own_units(&a.0, structure.mass.map(|mass| &mass.0))?;
            let operators = Operators::of_entries(&scaled, scaled.pencil());
            let least_mass =
                mass::ensure_definite(mass::examine(operators, true, None, random).await?)?.least;
            let whole =
                setup::decompose(&scaled, options, &structure.hints, &Monitor::silent(), random)
                    .await?;
            let given = Level { size: a.size(), nnz: a.nnz(), ..Level::default() };
            let (pairs, report) = (Pairs::empty(a.size()), Report::default());
            let found = Found {
                pairs,
                bounds: Vec::new(),
                check: Check::Unchecked,
                cuts_cluster: false,
                report,
            };
            Ok(Self {
                options: options.clone(),
                scaled,
                whole,
                given,
                coarse: None,
                found,
                least_mass,
            })
        })
    }

    /// The `k` smallest pairs of a level from 1 to [`depth`](Self::depth), by the paper's
    /// Algorithm 6. [`Report::approximation`] holds their guarantee.
    pub fn approximate(&self, level: usize, k: usize) -> Result<Solution> {
        self.check_level(level, 1)?;
        self.check_count(k)?;
        compute(self.options.threads, async {
            let (convergence, deflated, monitor) =
                (&self.convergence(k), &Pairs::empty(self.given.size), &Monitor::silent());
            let job = self.job(convergence, deflated, k, monitor);
            let random = &mut Random::new(self.options.seed);
            let (outcome, report) =
                approximate(&self.whole, &self.options, job, level, random).await?;
            self.publish(outcome, report, monitor)
        })
    }

    /// The `k` smallest eigenpairs, with the guarantee of [`solve`](crate::solve). The pairs are
    /// kept, and a later call computes only those that it adds.
    pub fn eigenpairs(&mut self, k: usize) -> Result<Solution> {
        self.check_count(k)?;
        compute(self.options.threads, async {
            let (convergence, monitor) =
                (&self.convergence(k), &Monitor::new(false, self.options.max_iterations));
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
            self.publish(outcome, report, monitor)
        })
    }

    fn check_count(&self, count: usize) -> Result<()> {
        match (1..=self.given.size).contains(&count) {
            true => Ok(()),
            false => Err(Error::CountOutOfRange { count, available: self.given.size }),
        }
    }

    fn convergence(&self, k: usize) -> ConvergenceTest {
        ConvergenceTest::new(self.options.tolerance, &self.scaled.sizes, k)
    }

    fn job<'a>(
        &'a self,
        test: &'a ConvergenceTest,
        deflated: &'a Pairs,
        k: usize,
        monitor: &'a Monitor,
    ) -> Job<'a> {
        Job {
            least_mass: self.least_mass,
            ..Job::new(self.scaled.pencil(), test, deflated, k, monitor)
        }
    }

    fn publish(&self, outcome: Outcome, mut report: Report, monitor: &Monitor) -> Result<Solution> {
        report.levels.insert(0, self.given.clone());
        outcome.publish(&self.scaled.scaling, &self.options, report, monitor)
    }

    /// The first `k` of the pairs that are kept.
    async fn recall(&self, k: usize, convergence: &ConvergenceTest) -> Result<Outcome> {
        let Found { pairs, bounds, check, cuts_cluster, .. } = &self.found;
        let measures = convergence.measure_pairs(&self.scaled.pencil(), pairs, k).await?;
        let last = pairs.values[k - 1];
        let tied = |next: &f64| next - last <= 2.0 * convergence.margin(last, bounds[k - 1]);
        let outcome =
            Outcome::new(pairs.mapped(k, |value| value)?, measures, bounds[..k].to_vec())?;
        Ok(Outcome {
            check: *check,
            cuts_cluster: pairs.values.get(k).map_or(*cuts_cluster, tied),
            ..outcome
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
        let levels = self.solve_coarse(with_guards(k), monitor, random).await?;
        let (pencil, deflated, options) = (self.scaled.pencil(), &self.found.pairs, &self.options);
        let job = self.job(convergence, deflated, k - deflated.len(), monitor);
        let start = match &self.coarse {
            Some(coarse) => warm_start(&self.whole, coarse, job)?,
            None => pencil.space.empty(),
        };
        let (mut outcome, mut report) =
            finish(&self.scaled, options, job, start, levels.clone(), random).await?;
        if deflated.len() > 0 {
            let mut all = deflated.mapped(deflated.len(), |value| value)?;
            all.merge(outcome.pairs)?;
            ensure_orthonormal(&pencil.space, &mut all, k).await?;
            let accuracy = Accuracy::of(Job { wanted: all.len(), ..job }, &all, None).await?;
            // The old pairs' errors limit the new ones, which matters where |λ| falls as λ rises.
            let sound = outcome.shortfall.is_none() && accuracy.passed.len() == k;
            let proof = Proof { check: outcome.check, level: f64::INFINITY };
            let mut bounds =
                error_bounds::ranked(&all.values, &accuracy.bounds, Target::Lowest, proof);
            let checked = self.found.bounds.iter().chain(&outcome.bounds);
            bounds
                .iter_mut()
                .zip(checked)
                .for_each(|(bound, checked)| *bound = checked.max(*bound));
            let Outcome { check, cuts_cluster, shortfall, .. } = outcome;
            outcome = Outcome {
                check,
                cuts_cluster,
                shortfall,
                ..Outcome::new(all, accuracy.measures, bounds)?
            };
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
                bounds: outcome.bounds.clone(),
                pairs: outcome.pairs.mapped(k, |value| value)?,
                check,
                cuts_cluster,
                report: report.clone(),
            };
        }
        Ok((outcome, report))
    }

    /// Brings level 1 to `count` pairs: by Algorithm 6 at first, and later by extension alone.
    async fn solve_coarse(
        &mut self,
        count: usize,
        monitor: &Monitor,
        random: &mut Random,
    ) -> Result<Vec<Level>> {
        let mut algorithm6 = Algorithm6::new(&self.whole, &self.options.hierarchy, monitor, random);
        let found = match self.coarse.take() {
            None => algorithm6.run(1, count).await,
            Some(pairs) if pairs.len() >= count => Ok(pairs),
            Some(pairs) => {
                monitor.enter(Phase::Coarse).await;
                let ceiling = pairs.values[pairs.len() - 1].recip() + algorithm6.accuracy(1);
                algorithm6
                    .extend(1, Locked { pairs, ceiling }, Extent { count, threshold: 0.0 }, count)
                    .await
            }
        };
        self.coarse = unless_stalled(found)?;
        Ok(algorithm6.levels)
    }
}
