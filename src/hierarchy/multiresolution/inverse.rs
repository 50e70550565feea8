//! The decomposition as an inverse: a preconditioner, solves on any level, and Θ^(k).

use super::{Coarse, Multiresolution};
use crate::api::error::Result;
use crate::iterations::linear_solve::{Cg, Solved, Stop, clear, panel};
use crate::kernels::block::Panel;
use crate::kernels::simd::Lanes;
use crate::kernels::sparse::{Product, multiply_lines};
use crate::ldlt::Factor;
use crate::operator::{Pending, Precondition};

/// A solve takes tens of steps; this many means that it is not converging.
pub(crate) const MOST_STEPS: usize = 5000;

/// The splitting of (A^(k))⁻¹ with each B replaced by the identity, which U is scaled for. It is
/// linear, symmetric and positive definite.
pub(crate) struct Splitting<'a> {
    levels: &'a [Coarse],
    factor: &'a Factor,
    work: Vec<Work>,
}

/// A residual and its image on a coarse level, and room on the level above.
struct Work {
    residual: Panel,
    result: Panel,
    room: Panel,
}

impl Work {
    fn new(level: &Coarse) -> Result<Self> {
        let (fine, coarse) = (level.psi.rows(), level.psi.cols());
        Ok(Self { residual: panel(coarse)?, result: panel(coarse)?, room: panel(fine)? })
    }
}

impl<'a> Splitting<'a> {
    pub(crate) fn new(whole: &'a Multiresolution, level: usize) -> Result<Self> {
        let levels = &whole.coarse[level..];
        let work = levels.iter().map(Work::new).collect::<Result<_>>()?;
        Ok(Self { levels, factor: &whole.factor, work })
    }

    /// The entries of Ψ that one application multiplies by.
    pub(crate) fn cost(&self) -> usize {
        self.levels.iter().map(|level| 2 * level.psi.nnz()).sum()
    }

    pub(crate) fn apply(&mut self, r: &Panel, z: &mut Panel) -> Result<()> {
        descend(self.levels, self.factor, &mut self.work, r, z)
    }
}

fn descend(
    levels: &[Coarse],
    factor: &Factor,
    work: &mut [Work],
    r: &Panel,
    z: &mut Panel,
) -> Result<()> {
    let (Some(level), [own, rest @ ..]) = (levels.first(), work) else {
        return factor.solve(r, z);
    };
    multiply_lines(&level.psi_transposed, r, &mut own.residual);
    descend(&levels[1..], factor, rest, &own.residual, &mut own.result)?;
    level.split.project_all(r, &mut own.room, z);
    let smooth = Product::new(&level.psi, &own.result);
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
    whole: &'a Multiresolution,
    splitting: Splitting<'a>,
    cg: Cg,
    /// A vector on each level down to k.
    stages: Vec<Panel>,
    solution: Panel,
}

impl<'a> Compressed<'a> {
    pub(crate) fn new(whole: &'a Multiresolution, level: usize) -> Result<Self> {
        let rows = |level: usize| whole.matrix(level).rows();
        Ok(Self {
            whole,
            splitting: Splitting::new(whole, level)?,
            cg: Cg::new(rows(level))?,
            stages: (0..=level).map(|level| panel(rows(level))).collect::<Result<_>>()?,
            solution: panel(rows(level))?,
        })
    }

    pub(crate) fn apply(&mut self, b: &Panel, x: &mut Panel, stop: Stop) -> Result<Solved> {
        let Self { whole, splitting, cg, stages, solution } = self;
        let level = stages.len() - 1;
        stages[0].copy_from(b);
        for k in 1..=level {
            let (finer, coarser) = stages.split_at_mut(k);
            multiply_lines(&whole.level(k).psi_transposed, &finer[k - 1], &mut coarser[0]);
        }
        clear(solution);
        let precondition = |r: &Panel, z: &mut Panel| splitting.apply(r, z);
        let solved =
            cg.run(whole.matrix(level), precondition, &mut stages[level], solution, stop)?;
        std::mem::swap(&mut stages[level], solution);
        for k in (1..=level).rev() {
            let (finer, coarser) = stages.split_at_mut(k);
            multiply_lines(&whole.level(k).psi, &coarser[0], &mut finer[k - 1]);
        }
        x.copy_from(&stages[0]);
        x.set_cols(b.cols());
        Ok(solved)
    }
}
