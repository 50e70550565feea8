//! The predicted cost and memory of each method. Only ratios of the costs are used.

use std::sync::OnceLock;

use crate::api::error::Result;
use crate::api::options::Options;
use crate::driver::scaled_pencil::ScaledPencil;
use crate::hierarchy::aggregation::is_laplacian_like;
use crate::hierarchy::aggregation::preconditioner::workers;
use crate::iterations::spectral_density;
use crate::iterations::subspace_iteration::BATCH;
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::ldlt::ordering::{Draft, Graph, Ordering, outright};
use crate::methods::cost::round_cost;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::hierarchical::adaptive::lobpcg_width;
use crate::methods::hierarchical::block_width;
use crate::methods::job::Job;
use crate::methods::shift_invert::cost::{Sizes, Strategy, usage};

/// On an indefinite matrix the first shift is far too low, and the direct method starts twice.
const BLIND_START: f64 = 2.4;
/// Predicted seconds for each row in ordering and analysis.
const ORDERING: f64 = 2e-6;
/// A breadth-first level can be this many times the size of a good separator, except on a lattice.
const LOOSE_CUT: f64 = 6.0;
/// Predicted seconds of an iterative method at any size, with the risk of a stall. A factor that takes
/// less is the safer choice.
const OVERHEAD: f64 = 0.02;
/// For eight digits on a system: between the 35 of a bulky solid and the 90 of a thin one.
const LOBPCG_ITERATIONS: f64 = 60.0;
/// The share of a method's cost that may go into a look at the spectrum.
const LOOK: f64 = 0.04;

pub(crate) struct CostModel<'a> {
    scaled: &'a ScaledPencil,
    options: &'a Options,
    job: Job<'a>,
    pub(crate) gershgorin: Gershgorin,
    /// The bytes that a method may use, beside the matrices.
    pub(crate) room: f64,
    laplacian: OnceLock<bool>,
}

impl<'a> CostModel<'a> {
    pub(crate) fn new(scaled: &'a ScaledPencil, options: &'a Options, job: Job<'a>) -> Self {
        let gershgorin =
            Gershgorin::of(&scaled.a, scaled.mass.as_ref(), job.wanted + job.deflated.len());
        let mut own =
            Self { scaled, options, job, gershgorin, room: 0.0, laplacian: Default::default() };
        own.room =
            options.memory() - 12.0 * own.entries() - 8.0 * own.rows() * job.deflated.len() as f64;
        own
    }

    pub(crate) fn rows(&self) -> f64 {
        self.scaled.a.rows() as f64
    }

    fn entries(&self) -> f64 {
        (self.scaled.a.nnz() + self.scaled.mass.as_ref().map_or(0, |mass| mass.nnz())) as f64
    }

    fn is_laplacian(&self) -> bool {
        *self.laplacian.get_or_init(|| is_laplacian_like(&self.scaled.a))
    }

    pub(crate) fn graph(&self) -> Result<Graph> {
        Graph::of(&self.scaled.a, self.scaled.mass.as_ref())
    }

    /// For a factor of this size, whose order takes `ordering` seconds more.
    fn strategy(&self, [entries, flops, ordering]: [f64; 3]) -> Strategy {
        let sizes = Sizes { rows: self.rows(), entries, flops };
        let mut strategy = sizes.strategy(
            self.job.wanted,
            self.job.deflated.len() == 0,
            self.options.certify,
            self.room - 14.0 * self.entries(),
        );
        strategy.memory += 14.0 * self.entries();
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
        graph: &Graph,
        cut: f64,
        rival: f64,
    ) -> Result<(Option<Ordering>, Strategy)> {
        // The constants are those of a cubic grid.
        let size = |cut: f64| [10.0 * cut * cut + 0.5 * self.entries(), 12.0 * cut.powi(3)];
        let guess = |cut: f64| {
            let [entries, flops] = size(cut);
            self.strategy([entries, flops, ORDERING * self.rows()])
        };
        let lattice = graph.edges() <= 8 * graph.len() && cut < self.rows().powf(0.7);
        let first = guess(cut);
        if first.cost >= rival && (lattice || guess(cut / LOOSE_CUT).cost >= rival) {
            return Ok((None, first));
        }
        let usage = usage(self.job.wanted);
        let planned = |ordering: Ordering| {
            let strategy = self.strategy([ordering.entries, ordering.flops, 0.0]);
            (Some(ordering), strategy)
        };
        if first.cost < rival
            && let Some(ordering) = outright(graph, usage, size(cut))?
        {
            return Ok(planned(ordering));
        }
        let draft = Draft::new(graph)?;
        let prospect = self.strategy(draft.prospect());
        if prospect.cost.min(first.cost) >= rival {
            return Ok((None, prospect));
        }
        draft.finish(usage).map(planned)
    }

    pub(crate) fn block_memory(&self, multilevel: bool) -> f64 {
        let width = block_width(self.job.wanted);
        let workers = workers(&self.scaled.a, width / (BATCH * LANES));
        if multilevel && !self.is_laplacian() {
            let columns = 4 * lobpcg_width(self.job.wanted) + 80;
            return 8.0 * self.rows() * columns as f64 + 25.0 * self.entries();
        }
        8.0 * self.rows() * (1.2 * width as f64 + 40.0 * (1 + workers) as f64)
            + self.entries() * if multilevel { 60.0 } else { 10.0 }
    }

    /// Predicted seconds for a Chebyshev step on the whole block.
    pub(crate) fn step_cost(&self) -> f64 {
        block_width(self.job.wanted) as f64 / 16.0 * (self.entries() * 1.5e-9 + self.rows() * 25e-9)
            / threads::width() as f64
    }

    /// A refinement that takes so many steps and rounds for eight digits.
    fn refinement(&self, steps: f64, rounds: f64) -> f64 {
        let round = round_cost(self.scaled.a.rows(), block_width(self.job.wanted));
        OVERHEAD + self.digits() * (steps * self.step_cost() + rounds * round)
    }

    /// The digits that are asked for, over eight.
    fn digits(&self) -> f64 {
        -self.options.tolerance.max(1e-13).log10() / 8.0
    }

    pub(crate) fn hierarchical(&self) -> f64 {
        if !self.is_laplacian() {
            let (wanted, rows) = (self.job.wanted, self.scaled.a.rows());
            let share = lobpcg_width(wanted) as f64 / block_width(wanted) as f64;
            let iteration =
                4.0 * share * self.step_cost() + 0.5 * round_cost(rows, 2 * lobpcg_width(wanted));
            return OVERHEAD
                + self.entries() * 0.06e-6
                + self.digits() * LOBPCG_ITERATIONS * iteration;
        }
        let Gershgorin { upper, typical, .. } = self.gershgorin;
        // Near-equal rows on a narrow stencil make the best patches.
        let uniform = upper > 0.5 * typical && self.entries() <= 8.0 * self.rows();
        let (steps, rounds) = if uniform { (100.0, 5.0) } else { (170.0, 8.0) };
        self.entries() * 0.3e-6 + self.refinement(steps, rounds)
    }

    /// For a graph whose top separator has about `cut` rows.
    pub(crate) fn filtered(&self, cut: f64) -> Result<f64> {
        let ScaledPencil { a, mass, .. } = self.scaled;
        let weight = |i: usize| mass.as_ref().map_or(1.0, |mass| 0.5 * mass.get(i, i));
        let top = (0..a.rows()).map(|i| a.absolute_row_sum(i) / weight(i)).fold(0.0, f64::max);
        // Weyl's law, in the dimension d for which a separator has n^(1 − 1/d) rows.
        let exponent = 2.0 * (1.0 - cut.max(1.0).ln() / self.rows().ln());
        let count = self.job.wanted + self.job.deflated.len() + LANES;
        let power = if self.is_laplacian() { exponent } else { 1.5 * exponent };
        let width = 2.0 * self.gershgorin.typical * (count as f64 / self.rows()).powf(power);
        let cost = |stiffness: f64| self.refinement(30.0 * stiffness.sqrt().max(1.0), 8.0);
        let by_law = cost((top - self.gershgorin.origin()).max(0.0) / width);

        // The law misses the thin tails that potentials, disorder and many-body spectra have.
        let (rival, thin) = (self.hierarchical(), self.gershgorin.upper < 0.0 || exponent < 0.8);
        let worth_a_look = mass.is_none() && thin && spectral_density::cost(a) < LOOK * rival;
        let seen = if worth_a_look && by_law > rival {
            spectral_density::condition(a, count)?
        } else {
            None
        };
        Ok(seen.map_or(by_law, cost))
    }
}
