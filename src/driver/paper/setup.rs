//! From a scaled problem to its decomposition: the shift, the energy, and the defaults.
//!
//! All three come from the lowest few pairs, found at a loose tolerance.

use nalgebra::DMatrix;

use super::hierarchically;
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::paper_controls::MOST_LEVELS;
use crate::api::solution::Phase;
use crate::convergence::ConvergenceTest;
use crate::driver::scaled_pencil::ScaledPencil;
use crate::hierarchy::multiresolution::build::{Parameters, Target, build};
use crate::hierarchy::multiresolution::energy::Energy;
use crate::hierarchy::multiresolution::estimates::Estimator;
use crate::hierarchy::multiresolution::{Fine, Multiresolution, checkpoint, gave_up};
use crate::kernels::block::Block;
use crate::kernels::buffer::ensure_room;
use crate::kernels::random::Random;
use crate::methods::job::Job;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::problem::elements::Placed;
use crate::problem::structure::Hints;

/// Enough for the twelve affine motions of a solid.
const ROUGH_PAIRS: usize = 16;
const ROUGH_TOLERANCE: f64 = 1e-4;
/// By default 1/ε₁ is this share of a typical diagonal entry, which gives patches of about ten rows.
const DEFAULT_THRESHOLD: f64 = 0.125;
/// And level 1 has at least this many rows for each pair.
const ROWS_PER_PAIR: usize = 4;
/// Rounding moves 1/λ₁ by noise/λ₁², which must stay this many times below ε₁.
const CLEARANCE: f64 = 1e3;
/// A chosen shift leaves λ₁ at least this share of 1/ε₁. A smaller λ₁ would need a wider Ψ.
const LEAST_BOTTOM: f64 = 1e-4;
/// Without a limit from the caller, Ψ may come to this many bytes.
const DEFAULT_MEMORY: usize = 16 << 30;
/// The weight of the constant vector among guiding ones: it counts only where the modes vanish.
const LAST_RESORT: f64 = 1e-9;

pub(crate) async fn decompose(
    scaled: &ScaledPencil,
    options: &Options,
    hints: &Hints<'_>,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Multiresolution> {
    monitor.enter(Phase::Decompose).await;
    let (controls, scale) = (&options.hierarchy, scaled.scaling.value_scale()?);
    let (a, mass) = (&scaled.a, scaled.mass.as_ref());
    let convergence =
        ConvergenceTest::new(ROUGH_TOLERANCE, &scaled.sizes, ROUGH_PAIRS.max(a.rows() / 10));
    let given = controls.epsilon.map(|epsilon| (epsilon * scale).min(f64::MAX));
    if let Some(epsilon) = controls.epsilon.filter(|e| e * scale < CLEARANCE * f64::EPSILON) {
        return Err(Error::InvalidArgument(format!(
            "epsilon = {epsilon:e} is lost in rounding; for this matrix it must be at least {:.1e}",
            2.0 * CLEARANCE * f64::EPSILON / scale
        )));
    }
    let low = rough_pairs(scaled, options, &convergence, random).await?;
    checkpoint(monitor).await?;

    let roots = Fine::roots(a.rows(), mass);
    let bottom = low.values[0];
    let typical = typical_energy(scaled, bottom, &convergence);
    let shift = shift(
        &low.values,
        &convergence,
        given.unwrap_or((DEFAULT_THRESHOLD * typical).recip()),
        typical,
    );
    let nullity =
        low.values.partition_point(|value| value - bottom <= CLEARANCE * convergence.noise(bottom));
    let fine = Fine::new(a, mass, shift, roots, scale)?;
    let modes = Pairs {
        values: low.values.iter().map(|value| value - shift).collect(),
        vectors: Block::from_fn(a.rows(), low.len(), |i, j| fine.roots[i] * low.vectors.get(i, j))?,
    };
    let (energy, vectors) = energy(scaled, &fine, hints, &modes, nullity)?;
    let least = controls.levels.or(controls.stop_at_level).unwrap_or(1);
    let by_row =
        |patches: &[usize]| (0..a.rows()).map(|i| patches[scaled.original_row(i)] as u32).collect();
    let parameters = Parameters {
        energy,
        modes,
        partition: hints.partition.map(by_row),
        vectors,
        target: given.map(Target::Given).unwrap_or(Target::Free {
            guess: (bottom - shift + DEFAULT_THRESHOLD * typical).recip(),
            rows: ROWS_PER_PAIR * hints.pairs,
        }),
        eta: controls.eta.unwrap_or(0.1),
        condition_bound: controls.condition_bound.unwrap_or(20.0),
        depth: (least, controls.levels.unwrap_or(MOST_LEVELS)),
        exact_basis: hints.exact_basis,
        memory: options.memory_limit.unwrap_or(DEFAULT_MEMORY),
    };
    build(fine, &parameters, Estimator { random, monitor }).await
}

async fn rough_pairs(
    scaled: &ScaledPencil,
    options: &Options,
    convergence: &ConvergenceTest,
    random: &mut Random,
) -> Result<Pairs> {
    let (pencil, n) = (scaled.pencil(), scaled.a.rows());
    let (deflated, monitor) = (&Pairs::empty(n), &Monitor::silent());
    let job = Job::new(pencil, convergence, deflated, ROUGH_PAIRS.min(n), monitor);
    let options = Options {
        tolerance: ROUGH_TOLERANCE,
        method: Method::Auto,
        certify: false,
        ..options.clone()
    };
    let (outcome, _) = hierarchically(scaled, &options, job, Block::empty(n), random).await?;
    match outcome.shortfall {
        None => Ok(outcome.pairs),
        Some((shortfall, message)) => Err(gave_up(
            shortfall,
            format!("the first solve for the lowest pairs failed: {message}"),
        )),
    }
}

/// How far a typical row's a_ii/m_ii lies above the bottom of the spectrum.
fn typical_energy(scaled: &ScaledPencil, bottom: f64, convergence: &ConvergenceTest) -> f64 {
    let weight = |i: usize| scaled.mass.as_ref().map_or(1.0, |mass| mass.get(i, i));
    let height = |i: usize| scaled.a.get(i, i) / weight(i) - bottom;
    let mut heights: Vec<f64> = (0..scaled.a.rows())
        .map(height)
        .filter(|&height| height > CLEARANCE * convergence.noise(bottom))
        .collect();
    match heights.len() {
        0 => 1.0,
        count => *heights.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    }
}

/// Zero if A is safely definite. Otherwise about one level spacing below λ₁, as in the paper's
/// own examples.
fn shift(low: &[f64], convergence: &ConvergenceTest, epsilon: f64, typical: f64) -> f64 {
    let (bottom, noise) = (low[0], CLEARANCE * convergence.noise(low[0]));
    let safe = noise.max((noise / epsilon).sqrt());
    if bottom > safe {
        return 0.0;
    }
    let spacing = (low[low.len() - 1] - bottom) / low.len() as f64;
    let floors =
        [LEAST_BOTTOM / epsilon.min(1e4 / typical), 2.0 * safe, 4.0 * convergence.accuracy(bottom)];
    bottom.min(0.0) - floors.into_iter().fold(spacing, f64::max)
}

/// The energy that judges the patches, and q.
fn energy(
    scaled: &ScaledPencil,
    fine: &Fine,
    hints: &Hints<'_>,
    modes: &Pairs,
    nullity: usize,
) -> Result<(Energy, usize)> {
    let (n, q) = (fine.a.rows(), hints.vectors_per_patch);
    if let Some(elements) = hints.elements {
        let scale: Vec<f64> =
            fine.roots.iter().map(|root| (root * scaled.matrix_scale().sqrt()).recip()).collect();
        let placed = Placed::new(elements, &scaled.positions(), &scale)?;
        return Ok((
            Energy::Elements(placed, -fine.shift),
            q.unwrap_or(elements.typical_nullity()),
        ));
    }
    if let Some(given) = hints.near_null {
        ensure_room(8 * given.len())?;
        let sizes: Vec<f64> = given.column_iter().map(|column| column.amax()).collect();
        let entry =
            |i: usize, j: usize| fine.roots[i] * (given[(scaled.original_row(i), j)] / sizes[j]);
        return Ok((
            Energy::Submatrix(DMatrix::from_fn(n, given.ncols(), entry)),
            q.unwrap_or(given.ncols()),
        ));
    }
    if let Some(edges) = Energy::edges(fine)? {
        return Ok((edges, q.unwrap_or(1)));
    }
    // Several null vectors are rigid motions, which any other mode would only blur.
    let q = q.unwrap_or(nullity);
    let count = if (2..=nullity).contains(&q) { nullity } else { modes.len() };
    ensure_room(8 * n * (count + 1))?;
    let entry = |i: usize, j: usize| match j < count {
        true => modes.vectors.get(i, j) * (modes.values[0] / modes.values[j]),
        false => fine.roots[i] * LAST_RESORT / (n as f64).sqrt(),
    };
    Ok((Energy::Submatrix(DMatrix::from_fn(n, count + 1, entry)), q))
}
