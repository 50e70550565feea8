//! The search for a skipped eigenvalue within a distance L of a target τ, given only solves at σ.
//!
//! With T = (A − σM)⁻¹M, the operator (I − (τ − σ)·T)² − L²·T² has the eigenvalues
//! ((λ − τ)² − L²)/(λ − σ)². They are negative just inside the window, and tend to 1 outside it.

use std::iter::repeat;

use crate::api::error::Result;
use crate::api::solution::Check;
use crate::kernels::block::Panel;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::methods::job::Job;
use crate::operator::diagonal::Congruence;
use crate::operator::{Operator, Pairs, Pencil, Pending, Space, Unpreconditioned, Weighted, apply};
use crate::verify::search::Search;
use crate::verify::{Proof, Verdict};

/// The steps grow only with the root of the window over the gap beyond it.
const MOST_STEPS: usize = 5000;

struct Window<'a> {
    solve: &'a dyn Operator,
    space: Space<'a>,
    /// τ − σ.
    offset: f64,
    radius: f64,
}

impl Operator for Window<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            let Self { space, offset, radius, .. } = *self;
            let (mut once, mut workspace) = (space.empty(), space.empty());
            apply(self.solve, space.weighted(x, &mut workspace).await?, &mut once).await?;
            self.solve.apply(space.weighted(&once, &mut workspace).await?, y).await?;
            let second = (offset - radius) * (offset + radius);
            tall::mix_columns(y, repeat(second), &once, repeat(-2.0 * offset));
            tall::mix_columns(y, repeat(1.0), x, repeat(1.0));
            Ok(())
        })
    }
}

pub(crate) async fn search(
    job: Job<'_>,
    (solve, shift): (&dyn Operator, f64),
    target: f64,
    pairs: &Pairs,
    radius: f64,
    random: &mut Random,
) -> Result<Verdict> {
    let complete = Verdict::Complete(Proof { check: Check::Search, level: radius });
    if radius <= 0.0 {
        return Ok(complete);
    }
    let space = job.pencil.space;
    let window = Window { solve, space, offset: target - shift, radius };
    let weighted = Weighted { operator: &window, space };
    // Rows without mass would leave the search's matrix singular.
    let masses = &job.convergence.sizes().mass;
    let filled = (0..space.rows).filter(|&i| masses[i] == 0.0).collect();
    let operator = Congruence { filled, ..Congruence::new(&weighted as &dyn Operator, None) };
    let image = |value: f64| ((value - target).powi(2) - radius * radius) / (value - shift).powi(2);
    let search = Search {
        pencil: Pencil { a: &operator, space },
        deflated: &job.deflated.mapped(job.deflated.len(), image)?,
        pairs: &pairs.mapped(pairs.len(), image)?,
        level: 0.0,
        shift: -1.0,
        max_steps: MOST_STEPS,
        monitor: job.monitor,
    };
    Ok(match search.run_columns(1, &mut Unpreconditioned, random).await? {
        Verdict::Complete(_) => complete,
        other => other,
    })
}
