//! The paper's choices for the coarsening loop, and the tightening of any level whose measured
//! error misses its bound.

use super::energy::Energy;
use super::estimates::{Estimator, Measured};
use super::partition::PATCH_BYTES;
use super::patch::{Patch, PatchTest};
use super::repair::{Modes, repair};
use super::split::Split;
use super::{Compression, Fine, Multiresolution, basis, checkpoint, gave_up, partition, product};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::paper_controls::MOST_LEVELS;
use crate::hierarchy::coarsening::{Basis, Coarsening, add_levels};
use crate::hierarchy::levels::{Coarse, Levels};
use crate::kernels::block::Block;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::ldlt::{Analysis, Factor};
use crate::operator::Pairs;

/// With this cut-off, Ψ is exact to rounding.
const EXACT: f64 = 1e-24;
/// The range of a first cut-off: below it Ψ is mostly wider than it has to be, and above it the
/// coarse matrices are no sparser.
const CUTOFFS: (f64, f64) = (1e-5, 1e-3);
/// A level this small is the last, unless more were asked for.
const SMALL: usize = 500;
/// A partition aims at this share of ε after a miss, which leaves room for the truncation of Ψ.
const AIM: f64 = 0.85;
/// Each miss tightens a level by a good factor, so this many mean that rounding is the cause.
const MAX_MISSES: usize = 40;

/// The least and the most by which a miss divides a partition's ε, and Ψ's cut-off. Less would take
/// many attempts, and a measured error far above its bound says little of the cause.
const PARTITION_STEP: (f64, f64) = (1.2, 4.0);
const CUTOFF_STEP: (f64, f64) = (5.0, 100.0);
/// The caller's own patches cannot shrink, so a miss multiplies the cut-off by this: next to exact.
const LAST_RESORT: f64 = 1e-6;

/// How ε₁ is settled.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Given(f64),
    /// Lowered from `guess` until level 1 has `rows` rows. With a given partition, it is measured.
    Free {
        guess: f64,
        rows: usize,
    },
}

/// What to build, in the units of level 0.
pub(crate) struct Parameters {
    pub(crate) energy: Energy,
    /// The lowest pairs of level 0, roughly.
    pub(crate) modes: Pairs,
    /// The patch of each row of level 0, if the caller chose them.
    pub(crate) partition: Option<Vec<u32>>,
    /// q.
    pub(crate) vectors: usize,
    pub(crate) target: Target,
    pub(crate) eta: f64,
    pub(crate) condition_bound: f64,
    /// The least and the most levels.
    pub(crate) depth: (usize, usize),
    pub(crate) exact_basis: bool,
    pub(crate) memory: usize,
}

/// How far misses have tightened a level: the factors on its partition's ε and on Ψ's cut-off.
#[derive(Clone, Copy)]
struct Tightening {
    partition: f64,
    cutoff: f64,
}

/// What the next level is built from.
struct Patches {
    patches: Vec<Patch>,
    modes: Block,
}

struct Builder<'a> {
    parameters: &'a Parameters,
    estimator: Estimator<'a>,
    epsilon: f64,
    tightening: [Tightening; MOST_LEVELS],
    /// One for level 0 and for each level that has its patches, which do not depend on Ψ.
    levels: Vec<Patches>,
    compressions: Vec<Compression>,
}

pub(crate) async fn build(
    mut fine: Fine,
    parameters: &Parameters,
    estimator: Estimator<'_>,
) -> Result<Multiresolution> {
    ensure_room(PATCH_BYTES * fine.a.rows())?;
    let single = |row| Patch::single(&fine.a, &parameters.energy, row);
    let patches = (0..fine.a.rows() as u32).map(single).collect();
    let levels = vec![Patches { patches, modes: Block::copy_of(&parameters.modes.vectors)? }];
    let (Target::Given(epsilon) | Target::Free { guess: epsilon, .. }) = parameters.target;
    let first = Tightening { partition: 1.0, cutoff: 1.0 };
    let mut builder = Builder {
        parameters,
        estimator,
        epsilon,
        tightening: [first; MOST_LEVELS],
        levels,
        compressions: Vec::new(),
    };

    // Solves on a level use the coarser ones, so all stand before any is measured.
    let mut coarse: Vec<Coarse> = Vec::new();
    for _ in 0..MAX_MISSES {
        let sound = coarse.len();
        add_levels(Levels::whole(&fine.a, fine.mass.as_ref(), &[]), &mut coarse, &mut builder)
            .await?;
        let compressions = std::mem::take(&mut builder.compressions);
        let mut hierarchy =
            Multiresolution { factor: factorize(&coarse)?, fine, coarse, compressions };
        let Some((level, miss)) = builder.first_miss(&mut hierarchy, sound + 1).await? else {
            return Ok(hierarchy);
        };
        builder.tighten(level, &miss, hierarchy.fine.value_scale)?;
        (fine, coarse, builder.compressions) =
            (hierarchy.fine, hierarchy.coarse, hierarchy.compressions);
        builder.compressions.truncate(level - 1);
        coarse.truncate(level - 1);
    }
    Err(gave_up(Shortfall::NotConverged, "rounding keeps the compression error above epsilon"))
}

fn factorize(coarse: &[Coarse]) -> Result<Factor> {
    let factor = Analysis::of(&coarse[coarse.len() - 1].a, None)?.factorize(0.0)?;
    factor.filter(|factor| factor.inertia.below == 0).ok_or_else(|| {
        gave_up(Shortfall::NotConverged, "rounding has made the coarsest level indefinite")
    })
}

impl Coarsening for Builder<'_> {
    type Partition = Split;

    async fn partition(&mut self, levels: Levels<'_>) -> Result<Option<Split>> {
        if self.deep_enough(levels.coarse) {
            return Ok(None);
        }
        let (level, a) = (levels.coarse.len() + 1, levels.coarsest().a);
        if self.levels.len() == level {
            let (patches, split) = self.patches(levels.a, a, level).await?;
            let modes = product(&split.phi.transpose()?, &self.levels[level - 1].modes)?;
            self.levels.push(Patches { patches, modes });
        }
        Split::new(a, &self.levels[level - 1].patches, &self.levels[level].patches).map(Some)
    }

    async fn basis(&mut self, finer: Levels<'_>, split: Split) -> Result<Basis> {
        checkpoint(self.estimator.monitor).await?;
        let (level, a) = (self.compressions.len() + 1, finer.a);
        let (epsilon, Patches { patches, modes }) =
            (self.working_bound(level), &self.levels[level]);
        let cutoff = self.cutoff(level) / epsilon;
        let mut psi = basis::transposed(a, &split, cutoff, self.parameters.memory)?.transpose()?;
        if !self.parameters.exact_basis {
            let low = Modes {
                vectors: &self.levels[level - 1].modes,
                values: &self.parameters.modes.values,
            };
            psi = repair(a, &split, &psi, low, modes, epsilon)?;
        }
        checkpoint(self.estimator.monitor).await?;
        let delta = patches.iter().map(|patch| patch.delta).fold(0.0, f64::max);
        let (psi_transposed, epsilon) = (psi.transpose()?, self.bound(level));
        self.compressions.push(Compression { split, psi_transposed, epsilon, error: 0.0, delta });
        Basis::new(finer, psi)
    }
}

impl Builder<'_> {
    fn bound(&self, level: usize) -> f64 {
        (self.epsilon / self.parameters.eta.powi(level as i32 - 1)).min(f64::MAX)
    }

    /// ε, or as much of it as matters: Θ = 0 already has the error 1/λ₁.
    fn working_bound(&self, level: usize) -> f64 {
        self.bound(level).min(2.0 / self.parameters.modes.values[0])
    }

    /// The energy that Ψ may forgo on one patch, in units of 1/ε. An energy error e changes 1/λ by
    /// e/λ², and the first mode that the repair does not see sets the λ.
    fn cutoff(&self, level: usize) -> f64 {
        let values = &self.parameters.modes.values;
        let unseen = self.working_bound(level) * values[values.len() - 1];
        let first = (unseen * unseen).clamp(CUTOFFS.0, CUTOFFS.1);
        if self.parameters.exact_basis {
            EXACT
        } else {
            EXACT.max(first * self.tightening[level - 1].cutoff)
        }
    }

    fn deep_enough(&self, coarse: &[Coarse]) -> bool {
        let ((least, most), depth) = (self.parameters.depth, coarse.len());
        let small = || coarse[depth - 1].a.rows() <= SMALL;
        depth >= most
            || (depth >= least
                && (small() || self.bound(depth + 1) * self.parameters.modes.values[0] >= 1.0))
    }

    /// The patches of `level` and their split, where `a` is the matrix of the level below.
    async fn patches(
        &mut self,
        finest: &Csr,
        a: &Csr,
        level: usize,
    ) -> Result<(Vec<Patch>, Split)> {
        let parameters = self.parameters;
        loop {
            checkpoint(self.estimator.monitor).await?;
            let (epsilon, below) = (self.working_bound(level), &self.levels[level - 1].patches);
            let test = PatchTest {
                a: finest,
                energy: &parameters.energy,
                below,
                vectors: parameters.vectors,
                threshold: (self.tightening[level - 1].partition * epsilon).recip(),
                condition_bound: parameters.condition_bound,
            };
            let labels = parameters.partition.as_ref().filter(|_| level == 1);
            let patches = match labels {
                Some(labels) => partition::given(&test, labels)?,
                None => partition::cluster(&test)?,
            };
            let split = Split::new(a, below, &patches)?;
            let size = split.phi.cols();
            match parameters.target {
                _ if size == a.rows() => {}
                Target::Free { .. } if labels.is_some() => {
                    self.epsilon = self.estimator.split_error(a, &split).await? / AIM;
                }
                Target::Free { rows, .. } if level == 1 && size < rows => {
                    self.epsilon = 0.5 * epsilon;
                    continue;
                }
                // Far cheaper than a miss that shows only once Ψ and the coarser levels stand.
                _ if labels.is_none() && matches!(parameters.energy, Energy::Submatrix(_)) => {
                    let excess = self.estimator.split_error(a, &split).await? / (AIM * epsilon);
                    if excess > 1.0 {
                        self.tightening[level - 1].partition /=
                            excess.clamp(PARTITION_STEP.0, PARTITION_STEP.1);
                        continue;
                    }
                }
                _ => {}
            }
            return Ok((patches, split));
        }
    }

    /// Measures the levels from `first` on, up to one whose bound is not confirmed.
    async fn first_miss(
        &mut self,
        hierarchy: &mut Multiresolution,
        first: usize,
    ) -> Result<Option<(usize, Measured)>> {
        for level in first..=hierarchy.depth() {
            hierarchy.compressions[level - 1].error =
                if hierarchy.matrix(level).rows() < hierarchy.matrix(level - 1).rows() {
                    let measured = self
                        .estimator
                        .compression_error(hierarchy, level, self.working_bound(level))
                        .await?;
                    if !measured.confirmed {
                        return Ok(Some((level, measured)));
                    }
                    measured.error
                } else if level > 1 {
                    hierarchy.compression(level - 1).error
                } else {
                    0.0
                };
        }
        Ok(None)
    }

    /// Tightens the level that missed.
    fn tighten(&mut self, level: usize, miss: &Measured, value_scale: f64) -> Result<()> {
        let excess = miss.error / (AIM * self.working_bound(level));
        let truncated = self.cutoff(level) > EXACT;
        if miss.from_truncation && truncated {
            self.tightening[level - 1].cutoff /=
                (excess * excess).clamp(CUTOFF_STEP.0, CUTOFF_STEP.1);
        } else if level > 1 || self.parameters.partition.is_none() {
            self.tightening[level - 1].partition /=
                excess.clamp(PARTITION_STEP.0, PARTITION_STEP.1);
            self.tightening[level - 1].cutoff /= 2.0;
            self.levels.truncate(level);
        } else if truncated {
            self.tightening[0].cutoff *= LAST_RESORT;
        } else {
            return Err(Error::InvalidArgument(format!(
                "the partition has a compression error of {:.3e}, too much for epsilon = {:e}",
                miss.error / value_scale,
                self.epsilon / value_scale
            )));
        }
        Ok(())
    }
}
