//! Algorithm 6: from the coarsest level to a finer one, refining and extending on each.

use crate::api::error::Result;
use crate::api::paper_controls::Hierarchy;
use crate::api::solution::{Level, Phase, Work};
use crate::convergence::ConvergenceTest;
use crate::hierarchy::multiresolution::{Multiresolution, checkpoint};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::dense::Dense;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;

/// Pairs are computed to this share of a level's ε: more would be lost in the compression error.
const ACCURACY: f64 = 0.1;
/// A coarsest level up to this size goes to the dense solver, and a larger one to Lanczos.
const DENSE_UP_TO: usize = 1000;

/// The state of one run. Throughout, μ = 1/λ is an eigenvalue of the compressed inverse Θ.
pub(crate) struct Algorithm6<'a> {
    pub(crate) whole: &'a Multiresolution,
    pub(crate) controls: &'a Hierarchy,
    pub(crate) monitor: &'a Monitor,
    pub(crate) random: &'a mut Random,
    /// The size of each coarse level, and the work done on it.
    pub(crate) levels: Vec<Level>,
}

/// The lowest pairs of a level, and a bound on the μ of all its others.
pub(crate) struct Held {
    pub(crate) pairs: Pairs,
    pub(crate) ceiling: f64,
}

/// Where a level may stop: at `count` pairs, or at the first with μ below `threshold`.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub(crate) count: usize,
    pub(crate) threshold: f64,
}

impl<'a> Algorithm6<'a> {
    /// The lowest `wanted` pairs of level `last`, or all that it has.
    pub(crate) async fn run(&mut self, last: usize, wanted: usize) -> Result<Pairs> {
        let (whole, (alpha, beta)) = (self.whole, self.controls.thresholds());
        let reach = |level: usize| match level == last {
            true => Reach { count: wanted, threshold: 0.0 },
            // Refinement converges only for pairs that have some more after them.
            false => Reach {
                count: wanted + wanted / 2 + 8,
                threshold: beta * whole.level(level).epsilon,
            },
        };
        self.monitor.enter(Phase::Coarse).await;
        let mut pairs = self.coarsest(reach(whole.depth()), wanted).await?;
        for level in (last..whole.depth()).rev() {
            let threshold = alpha * whole.level(level + 1).epsilon;
            let held = self.refine(level, pairs, Reach { threshold, ..reach(level) }).await?;
            pairs = self.extend(level, held, reach(level), wanted).await?;
        }
        Ok(pairs)
    }

    async fn coarsest(&mut self, reach: Reach, wanted: usize) -> Result<Pairs> {
        let depth = self.whole.depth();
        let level = self.whole.level(depth);
        let rows = level.a.rows();
        if rows > DENSE_UP_TO || self.has_stiff_rows(depth) {
            let nothing = Held { pairs: Pairs::empty(rows), ceiling: f64::INFINITY };
            return self.extend(depth, nothing, reach, wanted).await;
        }
        checkpoint(self.monitor).await?;
        let dense = Dense { a: &level.a, mass: Some(&level.mass) };
        let mut pairs = dense.lowest(&Block::empty(rows), reach.count)?;
        pairs.truncate(1 + pairs.values.partition_point(|value| value * reach.threshold <= 1.0))?;
        Ok(pairs)
    }

    pub(crate) fn new(
        whole: &'a Multiresolution,
        controls: &'a Hierarchy,
        monitor: &'a Monitor,
        random: &'a mut Random,
    ) -> Self {
        let sizes = whole.coarse.iter().map(|level| (level.a.rows(), level.a.nnz()));
        let levels = sizes.map(|(size, nnz)| Level { size, nnz, ..Level::default() }).collect();
        Self { whole, controls, monitor, random, levels }
    }

    /// Whether some rows are so heavy that a dense solver's error would swamp the low pairs.
    pub(crate) fn has_stiff_rows(&self, level: usize) -> bool {
        ConvergenceTest::of_matrices(0.0, self.whole.matrix(level), None).has_stiff_rows()
    }

    /// The largest ‖Θv − μv‖ that counts as converged on a level.
    pub(crate) fn accuracy(&self, level: usize) -> f64 {
        ACCURACY * self.whole.level(level).epsilon
    }

    /// Work on a level in the caller's terms.
    pub(crate) fn account(&self, level: usize, work: Work) -> Work {
        let fine = &self.whole.fine;
        let accuracy = self.accuracy(level) / fine.value_scale;
        Work { accuracy, main_cost: work.main_cost / fine.a.nnz() as f64, ..work }
    }
}
