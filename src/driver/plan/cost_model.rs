//! The predicted cost and memory of each method. Only ratios of the costs are used. Their
//! coefficients are seconds and bytes for each row or entry, fitted to profiles of the benchmarks.

use std::sync::Arc;

use crate::api::error::Result;
use crate::api::options::Options;
use crate::driver::kept::{Kept, orderings};
use crate::driver::scaled_pencil::ScaledPencil;
use crate::driver::setting::Setting;
use crate::hierarchy::aggregation::additive_schwarz::workers;
use crate::hierarchy::aggregation::is_system;
use crate::iterations::spectral_density;
use crate::iterations::subspace_iteration::BATCH;
use crate::kernels::block::{Block, cols};
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::ldlt::ordering::{Ordering, Orderings};
use crate::methods::cost::round_cost;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::hierarchical::lobpcg::lobpcg_width;
use crate::methods::hierarchical::{block_width, suits_lobpcg};
use crate::methods::job::Job;
use crate::methods::shift_invert::cost::{Sizes, Strategy, usage};
use crate::operator::task::run_now;

/// On an indefinite matrix the first shift is far too low, and the direct method starts twice.
const BLIND_START: f64 = 2.4;
/// Predicted seconds for each row in ordering and analysis.
const ORDERING: f64 = 2e-6;
/// A breadth-first level can be this many times the size of a good separator: on a wide stencil, and
/// on any other graph. On a lattice it is as good.
const LOOSE_CUT: (f64, f64) = (2.0, 6.0);
/// Predicted seconds of an iterative method at any size, with the risk of a stall. A factor that takes
/// less is the safer choice.
const OVERHEAD: f64 = 0.02;
/// For eight digits on a system: between the 20 of a bulky solid and the 60 of a thin one.
const LOBPCG_ITERATIONS: f64 = 32.0;
/// The share of a method's cost that may go into a look at the spectrum.
const LOOK: f64 = 0.15;
/// A spectrum's low end may be thinner than Weyl's law says from 2.5 dimensions on.
const THIN_EXPONENT: f64 = 0.8;
/// A lattice has at most so many neighbours, and a cut below this power of its rows.
const LATTICE: (usize, f64) = (8, 0.7);
/// On a cubic grid, the entries of L over the square of the cut, and the flops over its cube.
const CUBIC_FACTOR: (f64, f64) = (10.0, 12.0);

/// Seconds for each entry and for each row in a Chebyshev step on one batch.
const STEP: (f64, f64) = (1.5e-9, 25e-9);
/// Seconds for each entry in building the levels: of a system, and of any other matrix.
const SET_UP: (f64, f64) = (0.06e-6, 0.3e-6);
/// The Chebyshev steps that the cycles and products of an iteration of LOBPCG cost.
const LOBPCG_STEPS: f64 = 4.5;
/// Steps and rounds for eight digits, with near-equal rows on a narrow stencil, which make the best
/// aggregates, and with any others.
const MULTILEVEL: [(f64, f64); 2] = [(100.0, 5.0), (170.0, 8.0)];
/// The same for a filter, whose steps are for each root of the condition number.
const FILTER: (f64, f64) = (30.0, 8.0);

/// Bytes for each entry: of the pencil itself, of its analysis, and of what a filter, LOBPCG and the
/// Chebyshev iteration on levels hold.
const MATRIX_BYTES: f64 = 12.0;
const ANALYSIS_BYTES: f64 = 14.0;
const ITERATION_BYTES: [f64; 3] = [10.0, 25.0, 60.0];
/// The blocks that LOBPCG and subspace iteration hold, and the further columns of either.
const BLOCKS: (f64, f64) = (4.0, 1.2);
const WORK_COLUMNS: f64 = 80.0;
/// The columns of each further thread that takes its own batch.
const WORKER_COLUMNS: f64 = 40.0;

pub(crate) struct CostModel<'a> {
    scaled: &'a ScaledPencil,
    options: &'a Options,
    job: Job<'a>,
    pub(crate) gershgorin: Gershgorin,
    /// The bytes that a method may use, beside the matrices.
    pub(crate) room: f64,
    kept: Option<&'a Kept>,
    is_system: bool,
    /// Whether the hierarchical method would be LOBPCG.
    is_lobpcg: bool,
    /// The digits that an iterative method has to gain, over eight.
    digits: f64,
}

impl<'a> CostModel<'a> {
    pub(crate) fn new(
        scaled: &'a ScaledPencil,
        setting: Setting<'a>,
        job: Job<'a>,
        start: &Block,
    ) -> Result<Self> {
        let (Setting { options, kept, .. }, top) = (setting, scaled.top());
        let gershgorin = Gershgorin::of(top.a, top.mass, job.wanted + job.deflated.len());
        let is_system = is_system(top)?;
        let is_lobpcg = suits_lobpcg(job, top, is_system)?;
        let asked = -options.tolerance.max(1e-13).log10();
        let digits = asked.min(run_now(lacking_digits(job, start))?) / 8.0;
        let mut own = Self {
            scaled,
            options,
            job,
            gershgorin,
            room: 0.0,
            kept,
            is_system,
            is_lobpcg,
            digits,
        };
        own.room = options.memory()
            - MATRIX_BYTES * own.entries()
            - 8.0 * own.rows() * job.deflated.len() as f64;
        Ok(own)
    }

    pub(crate) fn rows(&self) -> f64 {
        self.scaled.a.rows() as f64
    }

    fn entries(&self) -> f64 {
        (self.scaled.a.nnz() + self.scaled.mass.as_ref().map_or(0, |mass| mass.nnz())) as f64
    }

    pub(crate) fn orderings(&self) -> Result<Arc<Orderings>> {
        orderings(self.kept, &self.scaled.a, self.scaled.mass.as_ref())
    }

    /// For a factor of this size, whose order takes `ordering` seconds more.
    fn strategy(&self, [entries, flops, ordering]: [f64; 3]) -> Strategy {
        let sizes = Sizes { rows: self.rows(), entries, flops };
        let mut strategy = sizes.strategy(
            self.job.wanted,
            self.job.deflated.len() == 0,
            self.options.certify,
            self.room - ANALYSIS_BYTES * self.entries(),
        );
        strategy.memory += ANALYSIS_BYTES * self.entries();
        if self.gershgorin.upper < 0.0 {
            strategy.cost *= BLIND_START;
        }
        strategy.cost += ordering;
        strategy
    }

    /// The direct method, worked out only for as long as it may cost less than `rival`: ordering a
    /// matrix that has no small separator takes long enough to matter.
    pub(crate) fn direct_against(
        &self,
        orderings: &Orderings,
        rival: f64,
    ) -> Result<(Option<Arc<Ordering>>, Strategy)> {
        let (graph, cut) = (&orderings.graph, orderings.separator() as f64);
        let size = |cut: f64| {
            [CUBIC_FACTOR.0 * cut * cut + 0.5 * self.entries(), CUBIC_FACTOR.1 * cut.powi(3)]
        };
        let guess = |cut: f64| {
            let [entries, flops] = size(cut);
            self.strategy([entries, flops, ORDERING * self.rows()])
        };
        let lattice = graph.is_regular()
            && graph.edges() <= LATTICE.0 * graph.len()
            && cut < self.rows().powf(LATTICE.1);
        let first = guess(cut);
        let loose = if graph.is_regular() { LOOSE_CUT.0 } else { LOOSE_CUT.1 };
        if first.cost >= rival && (lattice || guess(cut / loose).cost >= rival) {
            return Ok((None, first));
        }
        let usage = usage(self.job.wanted);
        let planned = |ordering: Arc<Ordering>| {
            let strategy = self.strategy([ordering.entries, ordering.flops, 0.0]);
            (Some(ordering), strategy)
        };
        if first.cost < rival
            && let Some(ordering) = orderings.outright(usage, size(cut))?
        {
            return Ok(planned(ordering));
        }
        let prospect = self.strategy(orderings.prospect()?);
        if prospect.cost.min(first.cost) >= rival {
            return Ok((None, prospect));
        }
        orderings.best(usage).map(planned)
    }

    pub(crate) fn block_memory(&self, multilevel: bool) -> f64 {
        let (wanted, [filter, lobpcg, levels]) = (self.job.wanted, ITERATION_BYTES);
        let (columns, bytes) = match multilevel {
            true if self.is_lobpcg => (BLOCKS.0 * lobpcg_width(wanted) as f64, lobpcg),
            _ => {
                let width = block_width(wanted);
                let further = workers(&self.scaled.a, width / (BATCH * LANES)) - 1;
                let columns = BLOCKS.1 * width as f64 + WORKER_COLUMNS * further as f64;
                (columns, if multilevel { levels } else { filter })
            }
        };
        8.0 * self.rows() * (columns + WORK_COLUMNS) + bytes * self.entries()
    }

    /// Predicted seconds for a Chebyshev step on the whole block.
    pub(crate) fn step_cost(&self) -> f64 {
        let batches = block_width(self.job.wanted) as f64 / (BATCH * LANES) as f64;
        batches * (self.entries() * STEP.0 + self.rows() * STEP.1) / threads::width() as f64
    }

    /// A refinement that takes so many steps and rounds for eight digits.
    fn refinement(&self, steps: f64, rounds: f64) -> f64 {
        let round = round_cost(self.scaled.a.rows(), block_width(self.job.wanted));
        OVERHEAD + self.digits * (steps * self.step_cost() + rounds * round)
    }

    pub(crate) fn hierarchical(&self) -> f64 {
        if self.is_lobpcg {
            let (wanted, rows) = (self.job.wanted, self.scaled.a.rows());
            let share = lobpcg_width(wanted) as f64 / block_width(wanted) as f64;
            let iteration = LOBPCG_STEPS * share * self.step_cost()
                + 0.5 * round_cost(rows, 2 * lobpcg_width(wanted));
            return OVERHEAD
                + self.entries() * SET_UP.0
                + self.digits * LOBPCG_ITERATIONS * iteration;
        }
        let Gershgorin { upper, typical, .. } = self.gershgorin;
        let uniform = upper > 0.5 * typical && self.entries() <= LATTICE.0 as f64 * self.rows();
        let (steps, rounds) = MULTILEVEL[usize::from(!uniform)];
        self.entries() * SET_UP.1 + self.refinement(steps, rounds)
    }

    /// For a graph whose top separator has about `cut` rows.
    pub(crate) fn filtered(&self, cut: f64) -> f64 {
        let ScaledPencil { a, mass, .. } = self.scaled;
        let weight = |i: usize| mass.as_ref().map_or(1.0, |mass| 0.5 * mass.get(i, i));
        let top = a.per_row(|i| a.absolute_row_sum(i) / weight(i)).into_iter().fold(0.0, f64::max);
        // Weyl's law, in the dimension d for which a separator has n^(1 − 1/d) rows.
        let exponent = 2.0 * (1.0 - cut.max(1.0).ln() / self.rows().ln());
        let count = self.job.wanted + self.job.deflated.len() + LANES;
        let power = if self.is_system { 1.5 * exponent } else { exponent };
        let width = 2.0 * self.gershgorin.typical * (count as f64 / self.rows()).powf(power);
        let cost = |condition: f64| self.refinement(FILTER.0 * condition.sqrt().max(1.0), FILTER.1);
        let by_law = cost((top - self.gershgorin.origin()).max(0.0) / width);

        // The law misses the thin tails that potentials, disorder and many-body spectra have.
        let (rival, thin) =
            (self.hierarchical(), self.gershgorin.upper < 0.0 || exponent < THIN_EXPONENT);
        let batches = block_width(self.job.wanted) / (BATCH * LANES);
        let look = spectral_density::STEPS as f64 * self.step_cost() / batches as f64;
        if mass.is_some() || !thin || look > LOOK * rival || by_law <= rival {
            return by_law;
        }
        let shift = self.gershgorin.lower - self.gershgorin.width;
        run_now(spectral_density::condition(&self.job.pencil, shift, count)).map_or(by_law, cost)
    }
}

/// The digits that the `start` vectors lack, going by the last of the wanted ones. It is infinite if
/// there are too few.
async fn lacking_digits(job: Job<'_>, start: &Block) -> Result<f64> {
    if start.cols() < job.wanted {
        return Ok(f64::INFINITY);
    }
    let (x, space) = (&start[(job.wanted - 1) / LANES..][..1], job.pencil.space);
    let (mut image, mut workspace) = (space.empty(), space.empty());
    let weighted = job.pencil.residual(x, &[0.0; LANES], &mut image, &mut workspace).await?;
    let (energies, squares) = (space.dots(x, &image).await?, space.dots(x, weighted).await?);
    let values: Vec<f64> = (0..cols(x)).map(|j| energies[j] / squares[j]).collect();
    let weighted = job.pencil.residual(x, &values, &mut image, &mut workspace).await?;
    let measures = job.convergence.measure(&space, &values, [x, &image, weighted]).await?;
    Ok(measures.iter().map(|measure| measure.ratio).fold(1.0, f64::max).log10())
}
