//! The predicted cost and memory of each method. Only ratios of the costs are used.

use std::sync::OnceLock;

use super::density;
use super::direct::cost::{DENSE_RATE, Sizes, Strategy};
use super::driver::Job;
use super::iterative::block_width;
use super::prepared::Prepared;
use super::spectrum::Outline;
use crate::error::Result;
use crate::factor::ordering::{Draft, Graph, Ordering, Usage, outright};
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::multigrid::is_laplacian_like;
use crate::multigrid::smoother::abreast;
use crate::options::Options;
use crate::refine::BATCH;

/// On an indefinite matrix the first shift is far too low, and the direct method starts twice.
const BLIND_START: f64 = 2.4;
/// Predicted seconds for each row in ordering and analysis.
const ORDERING: f64 = 2e-6;
/// A breadth-first level can be this many times the size of a good separator, except on a lattice.
const LOOSE_CUT: f64 = 6.0;
/// The share of a method's cost that may go into a look at the spectrum.
const LOOK: f64 = 0.04;

/// Predicted seconds for the dense part of one round of refinement.
pub(super) fn round_cost(rows: usize, width: usize) -> f64 {
    let (rows, width) = (rows as f64, width as f64);
    rows * width * (5.0 * width / DENSE_RATE + 25e-9) / threads::width() as f64
        + 3e-9 * width.powi(3)
}

pub(super) struct Forecast<'a> {
    prepared: &'a Prepared,
    options: &'a Options,
    job: Job<'a>,
    pub(super) outline: Outline,
    /// The bytes that a method may use, beside the matrices.
    pub(super) room: f64,
    laplacian: OnceLock<bool>,
}

impl<'a> Forecast<'a> {
    pub(super) fn new(prepared: &'a Prepared, options: &'a Options, job: Job<'a>) -> Self {
        let outline =
            Outline::of(&prepared.a, prepared.mass.as_ref(), job.wanted + job.known.len());
        let mut own =
            Self { prepared, options, job, outline, room: 0.0, laplacian: Default::default() };
        own.room =
            options.memory() - 12.0 * own.entries() - 8.0 * own.rows() * job.known.len() as f64;
        own
    }

    pub(super) fn rows(&self) -> f64 {
        self.prepared.a.rows() as f64
    }

    fn entries(&self) -> f64 {
        (self.prepared.a.nnz() + self.prepared.mass.as_ref().map_or(0, |mass| mass.nnz())) as f64
    }

    fn is_laplacian(&self) -> bool {
        *self.laplacian.get_or_init(|| is_laplacian_like(&self.prepared.a))
    }

    pub(super) fn graph(&self) -> Result<Graph> {
        Graph::of(&self.prepared.a, self.prepared.mass.as_ref())
    }

    /// For a factor of this size, whose order takes `ordering` seconds more.
    fn strategy(&self, [entries, flops, ordering]: [f64; 3]) -> Strategy {
        let sizes = Sizes { rows: self.rows(), entries, flops };
        let mut strategy = sizes.strategy(
            self.job.wanted,
            self.job.known.len() == 0,
            self.options.certify,
            self.room - 14.0 * self.entries(),
        );
        strategy.memory += 14.0 * self.entries();
        if self.outline.upper < 0.0 {
            strategy.cost *= BLIND_START;
        }
        strategy.cost += ordering;
        strategy
    }

    /// The direct method, worked out only for as long as it may cost less than `rival`: ordering a
    /// matrix that has no small separator takes long enough to matter.
    pub(super) fn direct_against(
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
        let wanted = self.job.wanted as f64;
        let usage = Usage { factorisations: 2.0 + wanted / 60.0, solves: 0.4 * wanted + 20.0 };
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

    pub(super) fn block_memory(&self, multilevel: bool) -> f64 {
        let width = block_width(self.job.wanted);
        let hands = abreast(&self.prepared.a, width / (BATCH * LANES));
        8.0 * self.rows() * (1.2 * width as f64 + 40.0 * (1 + hands) as f64)
            + self.entries() * if multilevel { 60.0 } else { 10.0 }
    }

    /// Predicted seconds for a Chebyshev step on the whole block.
    pub(super) fn step_cost(&self) -> f64 {
        block_width(self.job.wanted) as f64 / 16.0 * (self.entries() * 1.5e-9 + self.rows() * 25e-9)
            / threads::width() as f64
    }

    /// A refinement that takes so many steps and rounds for eight digits.
    fn refinement(&self, steps: f64, rounds: f64) -> f64 {
        let round = round_cost(self.prepared.a.rows(), block_width(self.job.wanted));
        let digits = -self.options.tolerance.max(1e-13).log10() / 8.0;
        digits * (steps * self.step_cost() + rounds * round)
    }

    pub(super) fn hierarchical(&self) -> f64 {
        let Outline { upper, typical, .. } = self.outline;
        // Near-equal rows on a narrow stencil make the best patches.
        let uniform = upper > 0.5 * typical && self.entries() <= 8.0 * self.rows();
        let (steps, rounds) = match (self.is_laplacian(), uniform) {
            (true, true) => (100.0, 5.0),
            (true, false) => (170.0, 8.0),
            (false, _) => (500.0, 12.0),
        };
        self.entries() * 0.3e-6 + self.refinement(steps, rounds)
    }

    /// For a graph whose top separator has about `cut` rows.
    pub(super) fn filtered(&self, cut: f64) -> Result<f64> {
        let Prepared { a, mass, .. } = self.prepared;
        let weight = |i: usize| mass.as_ref().map_or(1.0, |mass| 0.5 * mass.get(i, i));
        let top = (0..a.rows()).map(|i| a.absolute_row_sum(i) / weight(i)).fold(0.0, f64::max);
        // Weyl's law, in the dimension d for which a separator has n^(1 − 1/d) rows.
        let exponent = 2.0 * (1.0 - cut.max(1.0).ln() / self.rows().ln());
        let count = self.job.wanted + self.job.known.len() + LANES;
        let power = if self.is_laplacian() { exponent } else { 1.5 * exponent };
        let width = 2.0 * self.outline.typical * (count as f64 / self.rows()).powf(power);
        let cost = |stiffness: f64| self.refinement(30.0 * stiffness.sqrt().max(1.0), 8.0);
        let by_law = cost((top - self.outline.origin()).max(0.0) / width);

        // The law misses the thin tails that potentials, disorder and many-body spectra have.
        let (rival, thin) = (self.hierarchical(), self.outline.upper < 0.0 || exponent < 0.8);
        let worth_a_look = mass.is_none() && thin && density::cost(a) < LOOK * rival;
        let seen =
            if worth_a_look && by_law > rival { density::stiffness(a, count)? } else { None };
        Ok(seen.map_or(by_law, cost))
    }
}
