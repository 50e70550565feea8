//! The decomposition as an inverse: a preconditioner, solves on any level, and Θ^(k) (the paper's
//! section 2.3).

use super::Multiresolution;
use crate::api::error::Result;
use crate::iterations::linear_solve::{LinearSolver, Solved, Stop, panel};
use crate::kernels::block::Panel;
use crate::kernels::simd::Lanes;
use crate::kernels::sparse::{Product, multiply_lines};
use crate::operator::{Pending, Precondition};

/// A solve takes tens of steps; this many means that it is not converging.
pub(crate) const MAX_STEPS: usize = 5000;

/// The splitting of (A^(k))⁻¹ with each B replaced by the identity, which U is scaled for. It is
/// linear, symmetric and positive definite.
pub(crate) struct Splitting<'a> {
    hierarchy: &'a Multiresolution,
    /// For each coarser level, to the last.
    work: Vec<Work>,
}

/// A residual and its image on a coarse level, and a workspace on the level above.
struct Work {
    residual: Panel,
    result: Panel,
    workspace: Panel,
}

impl<'a> Splitting<'a> {
    pub(crate) fn new(hierarchy: &'a Multiresolution, level: usize) -> Result<Self> {
        let work = hierarchy.coarse[level..].iter().map(|level| {
            let (fine, coarse) = (level.psi.rows(), level.psi.cols());
            Ok(Work { residual: panel(coarse)?, result: panel(coarse)?, workspace: panel(fine)? })
        });
        Ok(Self { hierarchy, work: work.collect::<Result<_>>()? })
    }

    /// The entries of Ψ that one application multiplies by.
    pub(crate) fn cost(&self) -> usize {
        self.hierarchy
            .coarse
            .iter()
            .rev()
            .take(self.work.len())
            .map(|level| 2 * level.psi.nnz())
            .sum()
    }

    pub(crate) fn apply(&mut self, r: &Panel, z: &mut Panel) -> Result<()> {
        descend(self.hierarchy, &mut self.work, r, z)
    }
}

fn descend(hierarchy: &Multiresolution, work: &mut [Work], r: &Panel, z: &mut Panel) -> Result<()> {
    let level = hierarchy.depth() + 1 - work.len();
    let [own, rest @ ..] = work else { return hierarchy.factor.solve(r, z) };
    multiply_lines(&hierarchy.compression(level).psi_transposed, r, &mut own.residual);
    descend(hierarchy, rest, &own.residual, &mut own.result)?;
    hierarchy.compression(level).split.project_all(r, &mut own.workspace, z);
    let smooth = Product::new(&hierarchy.level(level).psi, &own.result);
    update_rows!(z, smooth.work(), |simd, i, rough| rough.add(simd, smooth.row(simd, i)));
    Ok(())
}

impl Precondition for Splitting<'_> {
    fn precondition<'a>(
        &'a mut self,
        residual: &'a [Panel],
        result: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(async move { residual.iter().zip(result).try_for_each(|(r, z)| self.apply(r, z)) })
    }
}

/// Θ^(k) = Ψ·(A^(k))⁻¹·Ψᵀ on the vectors of level 0; for k = 0 that is A⁻¹.
pub(crate) struct Compressed<'a> {
    hierarchy: &'a Multiresolution,
    splitting: Splitting<'a>,
    cg: LinearSolver,
    /// A vector on each level down to k.
    stages: Vec<Panel>,
    solution: Panel,
}

impl<'a> Compressed<'a> {
    pub(crate) fn new(hierarchy: &'a Multiresolution, level: usize) -> Result<Self> {
        let rows = |level: usize| hierarchy.matrix(level).rows();
        Ok(Self {
            hierarchy,
            splitting: Splitting::new(hierarchy, level)?,
            cg: LinearSolver::new(rows(level))?,
            stages: (0..=level).map(|level| panel(rows(level))).collect::<Result<_>>()?,
            solution: panel(rows(level))?,
        })
    }

    pub(crate) fn apply(&mut self, b: &Panel, x: &mut Panel, stop: Stop) -> Result<Solved> {
        let Self { hierarchy, splitting, cg, stages, solution } = self;
        let level = stages.len() - 1;
        stages[0].copy_from(b);
        for k in 1..=level {
            let (finer, coarser) = stages.split_at_mut(k);
            multiply_lines(
                &hierarchy.compression(k).psi_transposed,
                &finer[k - 1],
                &mut coarser[0],
            );
        }
        let precondition = |r: &Panel, z: &mut Panel| splitting.apply(r, z);
        let solved =
            cg.solve(hierarchy.matrix(level), precondition, &stages[level], solution, stop)?;
        std::mem::swap(&mut stages[level], solution);
        for k in (1..=level).rev() {
            let (finer, coarser) = stages.split_at_mut(k);
            multiply_lines(&hierarchy.level(k).psi, &coarser[0], &mut finer[k - 1]);
        }
        x.copy_from(&stages[0]);
        x.set_cols(b.cols());
        Ok(solved)
    }
}
