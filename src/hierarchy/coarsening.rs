//! The set-up loop of a multilevel method: partition the rows, choose a basis Ψ, and project the
//! pencil on it (Galerkin coarsening; Trottenberg, Oosterlee and Schüller, *Multigrid*, appendix A).
//!
//! On distributed rows a patch stays inside a rank, but its basis function overlaps the neighbours
//! as any other does, so the coarse levels couple the ranks. The first small level is copied to all.

use std::sync::Arc;

use super::levels::{Coarse, Levels};
use crate::api::error::Result;
use crate::distributed::{Halo, HaloExchange, Layout, Overlap};
use crate::kernels::accumulator::triple_product;
use crate::kernels::csr::Csr;
use crate::ldlt::Analysis;
use crate::ldlt::ordering::Ordering;

/// A level of up to this many rows is gathered: working on all of it costs a rank less than the
/// messages of a distributed level would.
const GATHERED: usize = 1024;
/// So is one with this few rows on each rank, where patches have no room to grow.
const GATHERED_PER_RANK: usize = 16;

/// The two choices that make a hierarchy.
pub(super) trait Coarsening {
    /// The patches of a level, with their vectors Φ.
    type Partition;

    /// For the coarsest of `levels`; `None` if that is to be the last.
    async fn partition(&mut self, levels: Levels<'_>) -> Result<Option<Self::Partition>>;

    /// Ψ, which is Φ with less energy.
    async fn basis(&mut self, level: Levels<'_>, partition: Self::Partition) -> Result<Basis>;
}

/// Adds levels to `coarse`, which holds those that the pencil `top` has so far.
pub(super) async fn add_levels(
    top: Levels<'_>,
    coarse: &mut Vec<Coarse>,
    coarsening: &mut impl Coarsening,
) -> Result<()> {
    loop {
        let levels = Levels { coarse, ..top };
        let Some(partition) = coarsening.partition(levels).await? else { return Ok(()) };
        let level = levels.coarsest();
        let next = coarsening.basis(level, partition).await?.project(level)?;
        coarse.push(next);
    }
}

/// What serves again of a hierarchy in one process when its pencil gets new values: each Ψ, and the
/// order of any factor.
pub(crate) struct Bases(Vec<(Csr, Option<Arc<Ordering>>)>);

impl Bases {
    pub(crate) fn of(coarse: Vec<Coarse>) -> Self {
        let kept = |level: Coarse| (level.psi, level.analysis.map(|it| it.ordering.clone()));
        Self(coarse.into_iter().map(kept).collect())
    }

    /// The levels that they span below `top`, which has the patterns that they were made for.
    pub(crate) fn project(self, top: Levels<'_>) -> Result<Vec<Coarse>> {
        let mut coarse = Vec::new();
        for (psi, ordering) in self.0 {
            let level = Levels { coarse: &coarse, ..top }.coarsest();
            let next = Basis::new(level, psi)?.project(level)?;
            let analyse =
                |ordering| Analysis::new(&next.a, Some(&next.mass), ordering, f64::INFINITY);
            let analysis = ordering.map(analyse).transpose()?;
            coarse.push(Coarse { analysis, ..next });
        }
        Ok(coarse)
    }
}

/// Functions on a level: the rows held here, with columns numbered among all.
pub(super) struct Basis {
    matrix: Csr,
    /// Which rank holds which functions, if the level is distributed.
    pub(super) layout: Option<Layout>,
}

impl Basis {
    /// From each rank's functions on its own rows.
    pub(super) fn new(level: Levels<'_>, own: Csr) -> Result<Self> {
        let Some(halo) = level.exchange.halo() else {
            return Ok(Self { matrix: own, layout: None });
        };
        let layout = Layout::new(&halo.layout.ranks, own.cols())?;
        let first = layout.own().start;
        let matrix = Csr::from_rows(own.rows(), layout.dimension(), own.nnz(), |i, row| {
            row.extend(own.entries(i).map(|(j, value)| ((first + j) as u32, value)));
        })?;
        Ok(Self { matrix, layout: Some(layout) })
    }

    /// The functions in all.
    pub(super) fn dimension(&self) -> usize {
        self.matrix.cols()
    }

    /// After `step`, which may read the rows of the level's ghosts too.
    pub(super) fn smoothed(
        self,
        level: Levels<'_>,
        step: impl FnOnce(Csr) -> Result<Csr>,
    ) -> Result<Self> {
        let matrix = match level.exchange.halo().zip(self.layout.as_ref()) {
            None => step(self.matrix)?,
            Some((halo, layout)) => {
                let (wide, functions) = with_ghosts(&self.matrix, halo, layout)?;
                functions.globalize(&step(wide)?, halo.rows())?
            }
        };
        Ok(Self { matrix, layout: self.layout })
    }

    /// The level that it spans: ΨᵀAΨ and ΨᵀMΨ.
    pub(super) fn project(self, level: Levels<'_>) -> Result<Coarse> {
        let (psi, exchange, analysis) = (self.matrix, HaloExchange::default(), None);
        let Some((halo, layout)) = level.exchange.halo().zip(self.layout.as_ref()) else {
            let restriction = psi.transpose()?;
            let [a, mass] = galerkin(level, &restriction, &psi, |product| {
                // Symmetric to the last bit.
                product.map(|i, j, value| if i <= j { value } else { product.get(j, i) })
            })?;
            return Ok(Coarse { psi, a, mass, exchange, analysis });
        };
        let (wide, functions) = with_ghosts(&psi, halo, layout)?;
        let restriction = functions.localize(&psi)?.transpose()?;
        let [a, mass] = galerkin(level, &restriction, &wide, |part| functions.assemble(part))?;
        if layout.dimension() <= GATHERED.max(GATHERED_PER_RANK * layout.ranks.count()) {
            return Ok(Coarse {
                psi,
                a: layout.gather(&a)?,
                mass: layout.gather(&mass)?,
                exchange,
                analysis,
            });
        }
        let Overlap { halo, a, mass } =
            Overlap::new(layout, (&a, Some(&mass)), [1.0; 2], psi.arrays().1)?;
        let (psi, mass) = (halo.localize(&psi)?, mass.expect("a coarse level has a mass matrix"));
        Ok(Coarse { psi, a, mass, exchange: HaloExchange(Some(halo)), analysis })
    }
}

/// `finish` on R·A·Ψ and on R·M·Ψ, for the `restriction` R.
fn galerkin(
    level: Levels<'_>,
    restriction: &Csr,
    psi: &Csr,
    finish: impl Fn(&Csr) -> Result<Csr>,
) -> Result<[Csr; 2]> {
    let project = |matrix: &Csr| finish(&triple_product(restriction, matrix, psi)?);
    let mass = match level.mass {
        Some(mass) => project(mass)?,
        None => project(&Csr::from_diagonal(&vec![1.0; psi.rows()])?)?,
    };
    Ok([project(level.a)?, mass])
}

/// A basis on the ghosts of `halo` too, in local numbers of the functions that it has there.
fn with_ghosts(basis: &Csr, halo: &Halo, layout: &Layout) -> Result<(Csr, Halo)> {
    let wide = halo.with_ghost_rows(basis)?;
    let functions = Halo::new(layout, wide.arrays().1.iter().copied())?;
    Ok((functions.localize(&wide)?, functions))
}
