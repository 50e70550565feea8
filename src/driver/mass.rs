//! The test that M is positive semidefinite, and how far it is from singular.
//!
//! It works on M scaled to a unit diagonal, so that the units of the rows do not matter.

use super::kept::Kept;
use super::operators::{Access, Operators};
use super::scaled_pencil::ScaledPencil;
use crate::api::error::{Error, Result};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::ldlt::Analysis;
use crate::operator::diagonal::Congruence;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Space, Unpreconditioned};
use crate::verify::Verdict;
use crate::verify::search::Search;

/// An eigenvalue of less than this magnitude is zero to rounding.
const SINGULAR: f64 = 1e-13;
/// Lower bounds to try before that one. The mass matrices of finite elements pass the first.
const LEVELS: [f64; 2] = [1.0 / 64.0, 1.0 / 4096.0];
/// Steps of a search that has something to fall back on, and of one that has not.
const STEPS: (usize, usize) = (200, 20_000);

#[derive(Clone, Copy)]
pub(crate) struct Mass {
    /// A μ with M ⪰ μ·diag(M); zero if M is singular.
    pub(crate) least: f64,
    /// The rank of M, or a bound on it.
    pub(crate) rank: usize,
}

/// Examines M, by a factor if need be and `may_factor`. In buckling, that is the caller's A.
pub(crate) async fn examine(
    operators: Operators<'_>,
    may_factor: bool,
    kept: Option<&Kept>,
    random: &mut Random,
) -> Result<Mass> {
    let (random, rank) = (&mut random.fork(), operators.pencil.space.dimension);
    let memo =
        kept.map(|kept| &kept.least_mass).zip(operators.local().and_then(|it| it.mass.as_ref()));
    let memo = memo.filter(|_| !operators.scaling.form.reversed);
    let mass = match memo.and_then(|(memo, entries)| memo.take(entries)) {
        Some(least) => Ok(Mass { least, rank }),
        None => classify(operators, may_factor, random).await,
    };
    // Only what no factor has decided holds for every method.
    if let (Some((memo, entries)), Ok(Mass { least, .. })) = (memo, &mass)
        && *least > SINGULAR
    {
        memo.put(entries.clone(), *least);
    }
    match (operators.scaling.form.reversed, mass) {
        (true, Ok(Mass { least: 0.0, .. })) => Err(Error::InvalidArgument(
            "buckling needs a positive definite A, and this one is singular: a support is missing"
                .into(),
        )),
        (true, Err(Error::MassNotPositiveDefinite(cause))) => Err(Error::InvalidArgument(format!(
            "buckling needs a positive definite A, but {cause}"
        ))),
        (false, Err(Error::MassNotPositiveDefinite(cause))) => {
            Err(Error::MassNotPositiveDefinite(format!(
                "{cause}; if it is a geometric stiffness, ask for buckling (--buckling in the command)"
            )))
        }
        (_, mass) => mass,
    }
}

/// Fails unless M is positive definite, as the paper's decomposition needs it.
pub(crate) fn ensure_definite(mass: Mass) -> Result<Mass> {
    let cause = "it is singular, and the paper's decomposition does not allow that";
    (mass.least > 0.0).then_some(mass).ok_or_else(|| Error::MassNotPositiveDefinite(cause.into()))
}

async fn classify(operators: Operators<'_>, may_factor: bool, random: &mut Random) -> Result<Mass> {
    let (space, masses) = (operators.pencil.space, &operators.sizes.mass);
    let (rank, reversed) = (operators.sizes.ratios.count(), operators.scaling.form.reversed);
    let found = |least: f64| Mass { least: if rank < space.dimension { 0.0 } else { least }, rank };
    let (width, mass) = match (operators.access, space.mass) {
        (Access::Entries(scaled), Some(mass)) => match dominance(scaled)? {
            least if least >= LEVELS[0] => return Ok(found(least)),
            _ => (LANES, mass),
        },
        (Access::Products(supplied), Some(mass)) if supplied.has_mass => (1, mass),
        _ => return Ok(found(1.0)),
    };
    let scales: Vec<f64> =
        masses.iter().map(|&mass| if mass > 0.0 { mass.sqrt().recip() } else { 1.0 }).collect();
    let filled = (0..space.rows).filter(|&i| masses[i] == 0.0).collect();
    let unit = Congruence { filled, ..Congruence::new(mass, Some(scales.clone())) };
    let entries = operators.local().filter(|_| may_factor).and_then(|scaled| scaled.mass.as_ref());
    if let Some(stiffness) = entries.filter(|_| reversed) {
        return by_factor(stiffness, &scales, found(SINGULAR));
    }
    let (none, monitor) = (&Pairs::empty(space.rows), &Monitor::silent());
    let pencil = Pencil { a: &unit, space: Space { mass: None, ..space } };
    let levels = LEVELS.into_iter().filter(|_| !reversed).chain([SINGULAR, -SINGULAR]);
    for level in levels {
        let max_steps = if level > SINGULAR || entries.is_some() { STEPS.0 } else { STEPS.1 };
        let search =
            Search { pencil, deflated: none, pairs: none, level, shift: 0.0, max_steps, monitor };
        match (search.run_columns(width, &mut Unpreconditioned, random).await?, entries) {
            (Verdict::Complete(_), _) => return Ok(found(level.max(0.0))),
            _ if level > SINGULAR => {}
            (_, Some(mass)) => return by_factor(mass, &scales, found(SINGULAR)),
            (Verdict::Missing(_), None) => {}
            (Verdict::Undecided(_), None) => {
                let cause = "it is too close to singular to tell without a factorisation";
                return Err(Error::MassNotPositiveDefinite(cause.into()));
            }
        }
    }
    Err(indefinite())
}

/// Gershgorin's lower bound on the spectrum of diag(M)⁻¹M, over the rows that have mass.
fn dominance(scaled: &ScaledPencil) -> Result<f64> {
    let (Some(mass), mut most) = (&scaled.mass, 0.0) else { return Ok(1.0) };
    for (i, &diagonal) in scaled.sizes.mass.iter().enumerate() {
        let sum = mass.absolute_row_sum(i);
        if diagonal <= 0.0 && sum > 0.0 {
            let fault = if diagonal < 0.0 { "is negative" } else { "is zero beside other entries" };
            return Err(Error::MassNotPositiveDefinite(format!(
                "its diagonal {fault} in row {}, counting from 0",
                scaled.original_row(i)
            )));
        }
        most = f64::max(most, sum / diagonal);
    }
    scaled.exchange.largest(most).map(|most| (2.0 - most).min(1.0))
}

/// Decides by inertia. `regular` is the answer if the rows that have mass are independent.
fn by_factor(mass: &Csr, scales: &[f64], regular: Mass) -> Result<Mass> {
    let unit = mass.map(|i, j, value| if i == j { 1.0 } else { scales[i] * value * scales[j] })?;
    let analysis = Analysis::of(&unit, None)?;
    if analysis.factorize_definite(SINGULAR)?.is_some() {
        return Ok(regular);
    }
    analysis.factorize_definite(-SINGULAR)?.ok_or_else(indefinite)?;
    let nullity = analysis.factorize_stable(SINGULAR)?.ok_or_else(indefinite)?.inertia.below;
    Ok(Mass { least: 0.0, rank: regular.rank.saturating_sub(nullity) })
}

fn indefinite() -> Error {
    Error::MassNotPositiveDefinite("it has a negative eigenvalue".into())
}
