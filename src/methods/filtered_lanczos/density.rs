//! Choosing a polynomial from short Lanczos runs.
//!
//! The squared parts of a random start along the Ritz vectors are a quadrature rule, which
//! estimates how many eigenvalues lie below each Ritz value. Each run looks through the polynomial
//! that the last one suggested, until the wanted ones are resolved.

use faer::Mat;

use crate::api::error::Result;
use crate::iterations::chebyshev::filter::{Filter, Polynomial};
use crate::iterations::lanczos::{BlockLanczos, RitzPairs, SelectionRule};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::methods::job::Job;
use crate::operator::channel::Columns;

/// The steps of a run. They resolve the lowest hundredth of the interval in view.
const STEPS: usize = 20;
/// Each run narrows the view by a large factor, so the degree reaches its cap before this.
const MOST_RUNS: usize = 6;
/// No run narrows it by more: Ritz values that close are copies of one eigenvalue.
const NARROWEST: f64 = 1.0 / 200.0;
/// A Ritz value with a residual below this share of the spread has been found.
const FOUND: f64 = 1e-4;

struct FixedSteps;

impl SelectionRule for FixedSteps {
    fn wanted(&self, _: &[f64]) -> usize {
        STEPS
    }

    fn tolerance(&self, _: f64) -> f64 {
        f64::NEG_INFINITY
    }
}

/// A polynomial, and what was learnt on the way to it.
pub(crate) struct Survey {
    pub(crate) polynomial: Polynomial,
    /// About the lowest eigenvalue.
    pub(crate) bottom: f64,
    /// A random vector, less most of its part above the cut.
    pub(crate) lead: Block,
}

/// A bound on the spectrum from a run on −A, unless a few outliers make up most of its width.
/// Plain Lanczos is rid of those in a few steps; a polynomial would pay for them in every one.
fn top(found: &RitzPairs, values: &[f64]) -> Option<f64> {
    let last = values.len() - 1;
    let spread = values[last] - values[0];
    let bulk = (0..=last).rev().find(|&j| found.estimates[j] > FOUND * spread)?;
    let margin = found.estimates[last].max(0.02 * spread);
    (values[bulk] - values[0] > 0.6 * spread).then_some(values[last] + margin)
}

/// A polynomial whose cut has about `count` eigenvalues below it, besides the known ones.
pub(crate) async fn survey(
    a: &dyn Columns,
    job: Job<'_>,
    count: usize,
    random: &mut Random,
) -> Result<Survey> {
    let space = job.pencil.space;
    let mut best = Survey { polynomial: Polynomial::Negation, bottom: 0.0, lead: space.empty() };
    for _ in 0..MOST_RUNS {
        let (start, view) = (space.random(1, random)?, best.polynomial);
        let lanczos = BlockLanczos {
            transform: &Filter::new(a, view, 0.0, 1.0),
            space,
            deflated: &[&job.deflated.vectors],
            selection: &FixedSteps,
            max_basis: 2 * STEPS,
            max_steps: STEPS,
            guards: 0,
            purify: false,
            monitor: job.monitor,
        };
        let mut found = lanczos.run(Block::copy_of(&start)?, random).await?;
        let values: Vec<f64> = found.values.iter().map(|&theta| view.invert(theta)).collect();
        if values.len() < STEPS {
            break;
        }
        let (span, top) = match view {
            Polynomial::Negation => (values[STEPS - 1] - values[0], top(&found, &values)),
            Polynomial::Chebyshev { cut, top, .. } if values[STEPS - 1] > top => {
                let top = values[STEPS - 1] + 0.02 * (top - cut);
                best.polynomial = Polynomial::new(best.bottom, cut, top);
                continue;
            }
            Polynomial::Chebyshev { cut, top, .. } => (cut - best.bottom, Some(top)),
        };

        // Entries uniform on (−1, 1) have variance 1/3. Half of a node's weight lies below it.
        let parts = space.gram(&found.vectors, &start).await?;
        let weight = |j: usize| 3.0 * parts[(j, 0)].powi(2);
        let below = |j: usize| (0..j).map(weight).sum::<f64>() + 0.5 * weight(j);
        let node = (1..STEPS).find(|&j| below(j) >= count as f64 || j + 1 >= count);
        let node = node.unwrap_or(STEPS - 1);
        let settled = found.estimates[0] <= FOUND * (found.values[0] - found.values[1]);
        let resolved = node >= 3 || settled;
        let share = (count as f64 - below(node - 1)) / (below(node) - below(node - 1));
        let share = if node >= 3 { share.clamp(0.0, 1.0) } else { 1.2 };
        let bottom = values[0] - if settled { 0.0 } else { 0.3 * (values[1] - values[0]) };
        let cut = values[node - 1] + share * (values[node] - values[node - 1]);
        let cut = cut.max(bottom + NARROWEST * span);

        let kept = |j: usize, _| if j <= node + 1 || top.is_none() { parts[(j, 0)] } else { 0.0 };
        tall::rotate(&mut found.vectors, Mat::from_fn(STEPS, 1, kept).as_ref())?;
        let polynomial = top.map_or(Polynomial::Negation, |top| Polynomial::new(bottom, cut, top));
        best = Survey { polynomial, bottom, lead: found.vectors };
        if resolved || polynomial.degree() < 2 * view.degree() {
            break;
        }
    }
    Ok(best)
}
