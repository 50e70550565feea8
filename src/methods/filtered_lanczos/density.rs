//! Choosing a filter polynomial from the spectral density.
//!
//! Each short Lanczos run looks through the polynomial that the last one suggested, until the
//! wanted eigenvalues are resolved.

use faer::Mat;

use crate::api::error::Result;
use crate::iterations::chebyshev::filter::{Filter, Polynomial};
use crate::iterations::lanczos::{BlockLanczos, RitzPairs, SelectionRule};
use crate::iterations::spectral_density::SpectralDensity;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::methods::job::Job;
use crate::operator::channel::Columns;

/// The steps of a run. They resolve the lowest hundredth of the interval in view.
const STEPS: usize = 20;
/// Each run narrows the view by a large factor, so the degree reaches its cap before this.
const MAX_RUNS: usize = 6;
/// No run narrows it by more: Ritz values that close are copies of one eigenvalue.
const NARROWEST: f64 = 1.0 / 200.0;
/// A Ritz value with a residual below this share of the width has been found.
const FOUND: f64 = 1e-4;
/// The top of the spectrum gets at least this share of the width as a margin.
const TOP_MARGIN: f64 = 0.02;
/// Outliers are the Ritz values found above the rest, if the rest span less than this share.
const BULK: f64 = 0.6;
/// A cut with fewer nodes below it is not resolved, and goes this many of their spacings up.
const RESOLVED: usize = 3;
const UNRESOLVED_CUT: f64 = 1.2;
/// The spectrum begins about this share of the first spacing below a node that has not converged.
const UNSEEN: f64 = 0.3;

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
pub(crate) struct Choice {
    pub(crate) polynomial: Polynomial,
    /// About the lowest eigenvalue.
    pub(crate) bottom: f64,
    /// A random vector, less most of its part above the cut.
    pub(crate) start: Block,
}

/// A bound on the spectrum from a run on −A, unless a few outliers make up most of its width.
/// Plain Lanczos is rid of those in a few steps; a polynomial would pay for them in every one.
fn top(found: &RitzPairs, values: &[f64]) -> Option<f64> {
    let last = values.len() - 1;
    let width = values[last] - values[0];
    let bulk = (0..=last).rev().find(|&j| found.estimates[j] > FOUND * width)?;
    let margin = found.estimates[last].max(TOP_MARGIN * width);
    (values[bulk] - values[0] > BULK * width).then_some(values[last] + margin)
}

/// A polynomial whose cut has about `count` eigenvalues below it, besides the deflated ones.
pub(crate) async fn choose_polynomial(
    a: &dyn Columns,
    job: Job<'_>,
    count: usize,
    random: &mut Random,
) -> Result<Choice> {
    let space = job.pencil.space;
    let mut best = Choice { polynomial: Polynomial::Negation, bottom: 0.0, start: space.empty() };
    for _ in 0..MAX_RUNS {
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
            Polynomial::Chebyshev { cut, top, .. } => (cut - best.bottom, Some(top)),
        };

        // Entries uniform on (−1, 1) have variance 1/3.
        let parts = space.gram(&found.vectors, &start).await?;
        let weights = parts.col(0).iter().map(|part| 3.0 * part * part);
        let density = SpectralDensity::new(values.iter().copied().zip(weights));
        let node = density.nodes_below(count as f64).clamp(1, STEPS - 1);
        let settled = found.estimates[0] <= FOUND * (found.values[0] - found.values[1]);
        let bottom = values[0] - if settled { 0.0 } else { UNSEEN * (values[1] - values[0]) };
        let cut = match node >= RESOLVED {
            true => density.quantile(count as f64).unwrap_or(values[node]),
            false => values[node - 1] + UNRESOLVED_CUT * (values[node] - values[node - 1]),
        };
        let cut = cut.max(bottom + NARROWEST * span);

        let kept = |j: usize, _| if j <= node + 1 || top.is_none() { parts[(j, 0)] } else { 0.0 };
        tall::rotate(&mut found.vectors, Mat::from_fn(STEPS, 1, kept).as_ref())?;
        let polynomial = top.map_or(Polynomial::Negation, |top| Polynomial::new(bottom, cut, top));
        best = Choice { polynomial, bottom, start: found.vectors };
        if node >= RESOLVED || polynomial.degree() < 2 * view.degree() {
            break;
        }
    }
    Ok(best)
}
