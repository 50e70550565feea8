//! Stacking the levels, and tightening any whose measured error misses its bound.

use super::energy::Energy;
use super::measure::{Measured, Probe};
use super::partition::PATCH_BYTES;
use super::patch::{Judge, Patch};
use super::reproduce::{Modes, repair};
use super::split::Split;
use super::{Coarse, Fine, Multiresolution, basis, checkpoint, gave_up, partition, product};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::paper_controls::MOST_LEVELS;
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
/// A principal submatrix overstates the interior energy, so it starts with this share of ε.
const GUIDED_SHARE: f64 = 0.5;
/// Each miss tightens a level by a good factor, so this many mean that rounding is the cause.
const MOST_MISSES: usize = 40;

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
pub(crate) struct Recipe {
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
struct Shares {
    partition: f64,
    cutoff: f64,
}

/// What the next level is built from.
struct Footing {
    patches: Vec<Patch>,
    modes: Block,
}

struct Builder<'a> {
    recipe: &'a Recipe,
    probe: Probe<'a>,
    epsilon: f64,
    shares: [Shares; MOST_LEVELS],
    /// One for level 0 and for each level that has its patches, which do not depend on Ψ.
    footings: Vec<Footing>,
}

pub(crate) async fn build(
    mut fine: Fine,
    recipe: &Recipe,
    probe: Probe<'_>,
) -> Result<Multiresolution> {
    ensure_room(PATCH_BYTES * fine.a.rows())?;
    let single = |row| Patch::single(&fine.a, &recipe.energy, row);
    let patches = (0..fine.a.rows() as u32).map(single).collect();
    let footings = vec![Footing { patches, modes: Block::copy_of(&recipe.modes.vectors)? }];
    let (Target::Given(epsilon) | Target::Free { guess: epsilon, .. }) = recipe.target;
    let partition = if matches!(recipe.energy, Energy::Guided(_)) { GUIDED_SHARE } else { 1.0 };
    let shares = Shares { partition, cutoff: 1.0 };
    let mut builder = Builder { recipe, probe, epsilon, shares: [shares; MOST_LEVELS], footings };

    // Solves on a level use the coarser ones, so all stand before any is measured.
    let mut coarse: Vec<Coarse> = Vec::new();
    for _ in 0..MOST_MISSES {
        let sound = coarse.len();
        while !builder.deep_enough(&coarse) {
            let level = builder.next_level(&fine, &coarse).await?;
            coarse.push(level);
        }
        let mut whole = Multiresolution { factor: factorize(&coarse)?, fine, coarse };
        let Some((level, miss)) = builder.first_miss(&mut whole, sound + 1).await? else {
            return Ok(whole);
        };
        builder.tighten(level, &miss, whole.fine.value_scale)?;
        (fine, coarse) = (whole.fine, whole.coarse);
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

/// ΨᵀXΨ, symmetric to the last bit.
fn galerkin(transposed: &Csr, image: &Csr) -> Result<Csr> {
    let product = transposed.times(image)?;
    let mirror = product.transpose()?;
    product.add_scaled(1.0, &mirror)?.map(|_, _, sum| 0.5 * sum)
}

impl Builder<'_> {
    fn bound(&self, level: usize) -> f64 {
        (self.epsilon / self.recipe.eta.powi(level as i32 - 1)).min(f64::MAX)
    }

    /// ε, or as much of it as matters: Θ = 0 already has the error 1/λ₁.
    fn working_bound(&self, level: usize) -> f64 {
        self.bound(level).min(2.0 / self.recipe.modes.values[0])
    }

    /// The energy that Ψ may forgo on one patch, in units of 1/ε. An energy error e changes 1/λ by
    /// e/λ², and the first mode that the repair does not see sets the λ.
    fn cutoff(&self, level: usize) -> f64 {
        let values = &self.recipe.modes.values;
        let unseen = self.working_bound(level) * values[values.len() - 1];
        let first = (unseen * unseen).clamp(CUTOFFS.0, CUTOFFS.1);
        if self.recipe.exact_basis {
            EXACT
        } else {
            EXACT.max(first * self.shares[level - 1].cutoff)
        }
    }

    fn deep_enough(&self, coarse: &[Coarse]) -> bool {
        let ((least, most), depth) = (self.recipe.depth, coarse.len());
        let small = || coarse[depth - 1].a.rows() <= SMALL;
        depth >= most
            || (depth >= least
                && (small() || self.bound(depth + 1) * self.recipe.modes.values[0] >= 1.0))
    }

    /// The patches of `level` and their split, where `a` is the matrix of the level below.
    async fn partition(
        &mut self,
        fine: &Fine,
        a: &Csr,
        level: usize,
    ) -> Result<(Vec<Patch>, Split)> {
        let recipe = self.recipe;
        loop {
            checkpoint(self.probe.monitor).await?;
            let (epsilon, below) = (self.working_bound(level), &self.footings[level - 1].patches);
            let judge = Judge {
                a: &fine.a,
                energy: &recipe.energy,
                below,
                vectors: recipe.vectors,
                threshold: (self.shares[level - 1].partition * epsilon).recip(),
                condition_bound: recipe.condition_bound,
            };
            let labels = recipe.partition.as_ref().filter(|_| level == 1);
            let patches = match labels {
                Some(labels) => partition::given(&judge, labels)?,
                None => partition::cluster(&judge)?,
            };
            let split = Split::new(a, below, &patches)?;
            let size = split.phi.cols();
            match recipe.target {
                _ if size == a.rows() => {}
                Target::Free { .. } if labels.is_some() => {
                    self.epsilon = self.probe.split_error(a, &split).await? / AIM;
                }
                Target::Free { rows, .. } if level == 1 && size < rows => {
                    self.epsilon = 0.5 * epsilon;
                    continue;
                }
                // Far cheaper than a miss that shows only once Ψ and the coarser levels stand.
                _ if labels.is_none() && matches!(recipe.energy, Energy::Guided(_)) => {
                    let excess = self.probe.split_error(a, &split).await? / (AIM * epsilon);
                    if excess > 1.0 {
                        self.shares[level - 1].partition /= excess.clamp(1.2, 4.0);
                        continue;
                    }
                }
                _ => {}
            }
            return Ok((patches, split));
        }
    }

    async fn next_level(&mut self, fine: &Fine, coarse: &[Coarse]) -> Result<Coarse> {
        let level = coarse.len() + 1;
        let (a, mass) = match coarse.last() {
            Some(last) => (&last.a, Some(&last.mass)),
            None => (&fine.a, fine.mass.as_ref()),
        };
        if self.footings.len() == level {
            let (patches, split) = self.partition(fine, a, level).await?;
            let modes = product(&split.phi.transpose()?, &self.footings[level - 1].modes)?;
            self.footings.push(Footing { patches, modes });
        }
        let (below, Footing { patches, modes }) =
            (&self.footings[level - 1], &self.footings[level]);
        let split = Split::new(a, &below.patches, patches)?;
        checkpoint(self.probe.monitor).await?;
        let epsilon = self.working_bound(level);
        let cutoff = self.cutoff(level) / epsilon;
        let mut psi = basis::transposed(a, &split, cutoff, self.recipe.memory)?.transpose()?;
        if !self.recipe.exact_basis {
            let low = Modes { vectors: &below.modes, values: &self.recipe.modes.values };
            psi = repair(a, &split, &psi, low, modes, epsilon)?;
        }
        checkpoint(self.probe.monitor).await?;
        let psi_transposed = psi.transpose()?;
        let weighted = mass.map(|mass| mass.times(&psi)).transpose()?;
        let mass = galerkin(&psi_transposed, weighted.as_ref().unwrap_or(&psi))?;
        let a = galerkin(&psi_transposed, &a.times(&psi)?)?;
        let delta = patches.iter().map(|patch| patch.delta).fold(0.0, f64::max);
        Ok(Coarse {
            split,
            psi,
            psi_transposed,
            a,
            mass,
            epsilon: self.bound(level),
            error: 0.0,
            delta,
        })
    }

    /// Measures the levels from `first` on, up to one whose bound is not confirmed.
    async fn first_miss(
        &mut self,
        whole: &mut Multiresolution,
        first: usize,
    ) -> Result<Option<(usize, Measured)>> {
        for level in first..=whole.depth() {
            whole.coarse[level - 1].error = if whole.matrix(level).rows()
                < whole.matrix(level - 1).rows()
            {
                let measured =
                    self.probe.compression_error(whole, level, self.working_bound(level)).await?;
                if !measured.confirmed {
                    return Ok(Some((level, measured)));
                }
                measured.error
            } else if level > 1 {
                whole.level(level - 1).error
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
            self.shares[level - 1].cutoff /= (excess * excess).clamp(5.0, 100.0);
        } else if level > 1 || self.recipe.partition.is_none() {
            self.shares[level - 1].partition /= excess.clamp(1.1, 4.0);
            self.shares[level - 1].cutoff /= 2.0;
            self.footings.truncate(level);
        } else if truncated {
            self.shares[0].cutoff *= 1e-6;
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
