//! Keeping the null space of a singular M out of the vectors (Nour-Omid, Parlett, Ericsson and Jensen
//! 1987; Meerbergen and Spence 1997).
//!
//! The M inner product cannot see such parts, so they grow unchecked. The transform (A − σM)⁻¹M
//! removes them: a run starts in its range, and ends with one more product. A row with a huge penalty
//! is as good as massless, and gets the same care.

use crate::api::error::{Error, Result};
use crate::iterations::lanczos::{BlockLanczos, RitzPairs};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::methods::job::Job;
use crate::operator::{Operator, Pairs};

/// A row whose stiffness over its mass is this many times another's is as good as massless.
const MASSLESS: f64 = 1e10;
/// The columns beyond twice the wanted ones in a block for inverse iteration.
const SPARE: usize = 32;

fn has_null_space(job: Job<'_>) -> bool {
    job.has_singular_mass() || job.convergence.span() > MASSLESS
}

/// `x ← (A − σM)⁻¹M·x`, if M has a null space.
async fn purify(job: Job<'_>, inverse: &dyn Operator, x: &mut Block) -> Result<()> {
    let (space, mut workspace) = (job.pencil.space, job.pencil.space.empty());
    for x in x.chunks_mut(1).filter(|_| has_null_space(job)) {
        let given = Block::copy_of(x)?;
        inverse.apply(space.weighted(&given, &mut workspace).await?, x).await?;
    }
    Ok(())
}

/// Runs `lanczos` on this `inverse`. There is no result if the unseen parts grew until their rounding
/// spoiled the inner product, as they can where the Krylov space nearly fills the range of M.
pub(crate) async fn run(
    job: Job<'_>,
    inverse: &dyn Operator,
    lanczos: BlockLanczos<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<Option<RitzPairs>> {
    if !has_null_space(job) {
        return lanczos.run(start, random).await.map(Some);
    }
    purify(job, inverse, &mut start).await?;
    let mut found = match lanczos.run(start, random).await {
        Err(Error::MassNotPositiveDefinite(_)) => return Ok(None),
        found => found?,
    };
    purify(job, inverse, &mut found.vectors).await?;
    tall::scale_columns(&mut found.vectors, found.values.iter().map(|theta| theta.recip()));
    Ok(Some(found))
}

/// Fills `pairs` up to a block for inverse iteration, which purifies in every step. A range of M
/// that is not much larger is spanned whole.
pub(crate) async fn widen(
    job: Job<'_>,
    inverse: &dyn Operator,
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<()> {
    let width = 2 * job.wanted + SPARE;
    let whole = job.has_singular_mass() && job.widest() <= 4 * width;
    let width = if whole { job.widest() } else { width.min(job.widest()) };
    job.fill(&mut pairs.vectors, width, random)?;
    purify(job, inverse, &mut pairs.vectors).await
}
