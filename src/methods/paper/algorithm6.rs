//! The paper's Algorithm 6: from the coarsest level to a finer one, refining and extending on each.

use crate::api::error::Result;
use crate::api::paper_controls::Hierarchy;
use crate::api::solution::{Level, Phase, Work};
use crate::convergence::ConvergenceTest;
use crate::hierarchy::multiresolution::{Multiresolution, checkpoint};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::methods::dense::Dense;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;

/// Pairs are computed to this share of a level's ε: more would be lost in the compression error.
const ACCURACY: f64 = 0.1;
/// A coarsest level up to this size goes to the dense solver, and a larger one to Lanczos.
const DENSE_UP_TO: usize = 1000;

/// The state of one run. Throughout, μ = 1/λ is an eigenvalue of the compressed inverse Θ.
pub(crate) struct Algorithm6<'a> {
    pub(crate) hierarchy: &'a Multiresolution,
    pub(crate) controls: &'a Hierarchy,
    pub(crate) monitor: &'a Monitor,
    pub(crate) random: &'a mut Random,
    /// The size of each coarse level, and the work done on it.
    pub(crate) levels: Vec<Level>,
}

/// The lowest pairs of a level, and a bound on the μ of all its others.
pub(crate) struct Locked {
    pub(crate) pairs: Pairs,
    pub(crate) ceiling: f64,
}

/// Where a level may stop: at `count` pairs, or at the first with μ below `threshold`.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) count: usize,
    pub(crate) threshold: f64,
}

/// Half as many again, and a panel.
fn level_count(wanted: usize) -> usize {
    wanted + wanted / 2 + LANES
}

impl<'a> Algorithm6<'a> {
    /// The lowest `wanted` pairs of level `last`, or all that it has.
    pub(crate) async fn run(&mut self, last: usize, wanted: usize) -> Result<Pairs> {
        let (hierarchy, (alpha, beta)) = (self.hierarchy, self.controls.thresholds());
        // Refinement converges only for pairs that have some more after them.
        let extension = |k: usize| match k == last {
            true => Extent { count: wanted, threshold: 0.0 },
            false => Extent { count: level_count(wanted), threshold: beta * hierarchy.epsilon(k) },
        };
        let refinement =
            |k: usize| Extent { threshold: alpha * hierarchy.epsilon(k + 1), ..extension(k) };

        self.monitor.enter(Phase::Coarse).await;
        let mut pairs = self.coarsest(extension(hierarchy.depth()), wanted).await?;
        for k in (last..hierarchy.depth()).rev() {
            pairs.vectors = hierarchy.prolong(k + 1, &pairs.vectors)?;
            let refined = self.refine(k, pairs, refinement(k)).await?; // Algorithm 5
            pairs = self.extend(k, refined, extension(k), wanted).await?; // Algorithm 4
        }
        Ok(pairs)
    }

    async fn coarsest(&mut self, extent: Extent, wanted: usize) -> Result<Pairs> {
        let depth = self.hierarchy.depth();
        let level = self.hierarchy.level(depth);
        let rows = level.a.rows();
        if rows > DENSE_UP_TO || self.has_stiff_rows(depth) {
            let nothing = Locked { pairs: Pairs::empty(rows), ceiling: f64::INFINITY };
            return self.extend(depth, nothing, extent, wanted).await;
        }
        checkpoint(self.monitor).await?;
        let dense = Dense { a: &level.a, mass: Some(&level.mass) };
        let mut pairs = dense.lowest(&Block::empty(rows), extent.count)?;
        pairs
            .truncate(1 + pairs.values.partition_point(|value| value * extent.threshold <= 1.0))?;
        Ok(pairs)
    }

    pub(crate) fn new(
        hierarchy: &'a Multiresolution,
        controls: &'a Hierarchy,
        monitor: &'a Monitor,
        random: &'a mut Random,
    ) -> Self {
        let sizes = hierarchy.coarse.iter().map(|level| (level.a.rows(), level.a.nnz()));
        let levels = sizes.map(|(size, nnz)| Level { size, nnz, ..Level::default() }).collect();
        Self { hierarchy, controls, monitor, random, levels }
    }

    /// Whether some rows are so heavy that a dense solver's error would swamp the low pairs.
    pub(crate) fn has_stiff_rows(&self, level: usize) -> bool {
        ConvergenceTest::of_matrices(0.0, self.hierarchy.matrix(level), None).has_stiff_rows()
    }

    /// The largest ‖Θv − μv‖ that counts as converged on a level.
    pub(crate) fn accuracy(&self, level: usize) -> f64 {
        ACCURACY * self.hierarchy.epsilon(level)
    }

    /// Work on a level in the caller's terms.
    pub(crate) fn account(&self, level: usize, work: Work) -> Work {
        let fine = &self.hierarchy.fine;
        let accuracy = self.accuracy(level) / fine.value_scale;
        Work { accuracy, main_cost: work.main_cost / fine.a.nnz() as f64, ..work }
    }
}
