//! ARPACK's modes: any part of the spectrum of an operator that is all there is to go by, by
//! thick-restart Lanczos (Lehoucq, Sorensen and Yang, *ARPACK Users' Guide*, 1998).
//!
//! The operator OP is self-adjoint in an inner product B, which may be semidefinite, and neither
//! need be exact. So convergence is judged by the recurrence, as in ARPACK. The caller's products
//! are most of the cost, so a run has one column unless there are many pairs. One column finds one
//! copy of each eigenvalue; a [`search`] then looks for more, and further runs converge them.

mod krylov;
mod request;
mod ritz;
mod run;
mod schedule;
mod search;
mod selection;
mod symmetric_qr;
mod trial;

use std::sync::Mutex;

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::kernels::buffer::try_vec;
use crate::kernels::random::Random;
use crate::operator::channel::{Operation, RequestChannel};
use crate::operator::{Pending, Space};
use krylov::{Krylov, sum_of_squares};
pub use request::{Parameters, Which};
use run::{End, Lanczos, Start};
use schedule::{OVERSHOOT, Schedule};
use search::{Scope, Verdict};
use selection::Selection;
use trial::Rounding;

/// Products that a search, or a run for what it found, may take however low the caller's limit.
const SEARCH_STEPS: usize = 2000;
/// A search may use what is left of this many times the products that ARPACK would have taken.
const ALLOWANCE: f64 = 1.28;
/// A value below this share of ‖OP‖ loses two digits to the rounding of T.
const SMALL: f64 = 1e-2;
/// Such values get a product of their own, for which a solve has one in this many.
const PRODUCTS_PER_QUOTIENT: usize = 30;
/// A vector made of others that are this much longer has kept their rounding errors, where B is blind.
const POLLUTED: f64 = 1e3;

/// The converged pairs, the most wanted first.
pub(crate) struct Found {
    pub(crate) values: Vec<f64>,
    pub(crate) estimates: Vec<f64>,
    /// One after another.
    pub(crate) vectors: Vec<f64>,
    /// Why they are not all that was wanted.
    pub(crate) shortfall: Option<&'static str>,
    /// Whether the library's own methods should take over, where they can.
    pub(crate) doubtful: bool,
    pub(crate) steps: usize,
}

/// Solves on the rows of `space`. Without a `start`, it is ARPACK's unless there is a `seed`.
///
/// A `rival` is another way to the smallest pairs, which is awaited if Lanczos is slow. It says
/// whether it has found them, and then there is no result here.
pub(crate) async fn solve<'a>(
    parameters: Parameters,
    channel: &'a RequestChannel,
    space: Space<'a>,
    start: Option<&'a [f64]>,
    seed: u64,
    rival: Option<Pending<'a, bool>>,
) -> Result<Option<Found>> {
    let mass = parameters.weighted.then(|| channel.operator(Operation::Mass, 1.0));
    let width = run::block_width(parameters, space.dimension);
    let capacity = run::basis_limit(parameters, width).min(space.dimension) + 2 * width + 1;
    let mut lanczos = Lanczos {
        krylov: Krylov::new(channel.operator(Operation::A, 1.0), mass, space, capacity)?,
        selection: Selection { parameters, locked: Vec::new(), norm: 0.0, noise: 0.0 },
        given: start,
        strict: rival.is_some(),
        rival: Mutex::new(rival),
        random: Random::new(seed).fork(),
        // Multiplying the start by OP would lose a zero eigenvalue.
        in_range: parameters.inverted || parameters.which == Which::LargestMagnitude,
        width,
        tolerance: parameters.tolerance,
        schedule: Schedule::new(parameters, start.is_some()),
        steep: false,
        began: 0,
        limit: parameters.steps.saturating_add(1),
    };
    let first = if start.is_none() && seed == 0 { Start::Arpack } else { Start::Own };
    let shortfall = match lanczos.collect(first).await? {
        End::Converged(_) => None,
        End::Failed(cause) => Some(cause),
        End::Overtaken => return Ok(None),
    };
    let wanted = lanczos.prefer_start().await?;
    let rounding = lanczos.rounding(&wanted).await?;
    let doubtful = rounding != Rounding::Harmless || (lanczos.strict && shortfall.is_some());
    let drowned = "rounding in far heavier rows has drowned a value";
    let shortfall = shortfall.or((rounding == Rounding::Drowning).then_some(drowned));
    lanczos.refine_small_values(&wanted).await?;
    let steps = lanczos.krylov.products;
    let (values, estimates, vectors) = lanczos.export(&wanted).await?;
    Ok(Some(Found { values, estimates, vectors, shortfall, doubtful, steps }))
}

impl Lanczos<'_> {
    /// Locks pairs until nothing more can be missing, or says why it could not.
    async fn collect(&mut self, mut start: Start) -> Result<End> {
        let (parameters, mut spare) = (self.selection.parameters, None);
        loop {
            let search = match self.run(start).await? {
                End::Converged(Some(search)) => search,
                end => return Ok(end),
            };
            let steps = parameters.steps.max(SEARCH_STEPS);
            let spare = *spare.get_or_insert((ALLOWANCE * self.schedule.planned() as f64) as usize);
            self.push_random()?;
            let limits = [spare, self.krylov.products.saturating_add(steps)];
            let found = self.selection.best();
            let scope = match (self.given, self.strict) {
                (None, _) => Scope::Copies,
                (Some(_), false) => Scope::AnyIfCheap,
                (Some(_), true) => Scope::Any,
            };
            let verdict = search.run(&mut self.krylov, &found, scope, limits).await?;
            self.krylov.clear(self.selection.locked.len())?;
            start = match verdict {
                Verdict::Complete => return Ok(End::Converged(None)),
                Verdict::Undecided => {
                    return Ok(End::Failed("the search for copies has no verdict"));
                }
                Verdict::Missing(vector) => Start::Missing(vector),
            };
            // The copies are to be as accurate as the pairs that they join.
            let reached = found.iter().map(|&j| self.selection.locked[j]);
            let worst = reached.map(|pair| pair.estimate / pair.value.abs()).fold(0.0, f64::max);
            self.tolerance = self.tolerance.min(worst).min(OVERSHOOT * parameters.tolerance);
            (self.width, self.limit) = (1, self.krylov.products.saturating_add(steps));
        }
    }

    /// The wanted pairs among the locked ones. Where they hold only some copies of a value, the
    /// first is the part of the caller's start in that eigenspace, as Lanczos alone would give.
    async fn prefer_start(&mut self) -> Result<Vec<usize>> {
        let (mut wanted, locked) = (self.selection.best(), self.selection.locked.clone());
        let Some(given) = self.given else { return Ok(wanted) };
        let mut parts = None;
        for place in 0..wanted.len() {
            let value = locked[wanted[place]].value;
            let is_copy = |&j: &usize| (locked[j].value - value).abs() <= self.selection.tie(value);
            let copies: Vec<usize> = (0..locked.len()).filter(is_copy).collect();
            if wanted[..place].iter().any(is_copy) || copies.iter().all(|j| wanted.contains(j)) {
                continue;
            }
            if parts.is_none() {
                self.krylov.push()?.copy_from_slice(given);
                parts = Some(self.krylov.parts_of_last().await?);
                self.krylov.clear(locked.len())?;
            }
            // Householder's reflection of the copies takes the first to the start's part.
            let mut axis: Vec<f64> =
                parts.iter().flat_map(|all| copies.iter().map(|&j| all[j])).collect();
            let norm = sum_of_squares(&axis).sqrt();
            if !norm.is_normal() {
                continue;
            }
            axis[0] += norm.copysign(axis[0]);
            let factor = 2.0 / sum_of_squares(&axis);
            let mut turn = Mat::identity(locked.len() - copies[0], locked.len() - copies[0]);
            for (&i, left) in copies.iter().zip(&axis) {
                for (&j, right) in copies.iter().zip(&axis) {
                    turn[(i - copies[0], j - copies[0])] -= factor * left * right;
                }
            }
            self.krylov.vectors.rotate(copies[0], turn.as_ref());
            let places = wanted.iter_mut().filter(|j| copies.contains(j));
            places.zip(&copies).for_each(|(place, &j)| *place = j);
        }
        Ok(wanted)
    }

    /// T gives each value to within a rounding error of ‖OP‖, and each restart adds to that. A product
    /// with the finished vector has no such history, and its errors average out over the rows.
    async fn refine_small_values(&mut self, wanted: &[usize]) -> Result<()> {
        let Selection { parameters, locked, norm, .. } = &mut self.selection;
        let values: Vec<f64> = wanted.iter().map(|&j| locked[j].value).collect();
        let affordable =
            if parameters.inverted { 0 } else { self.krylov.products / PRODUCTS_PER_QUOTIENT };
        for place in Which::SmallestMagnitude.rank(&values).into_iter().take(affordable) {
            let (j, value) = (wanted[place], values[place]);
            if value.abs() < SMALL * *norm && locked[j].estimate < parameters.epsilon.sqrt() * *norm
            {
                locked[j].value = self.krylov.rayleigh_quotient(j, value).await?;
            }
        }
        Ok(())
    }

    /// The values, estimates and vectors of the `wanted` pairs.
    async fn export(&mut self, wanted: &[usize]) -> Result<(Vec<f64>, Vec<f64>, Vec<f64>)> {
        let (parameters, rows) = (self.selection.parameters, self.krylov.space.rows);
        let pairs: Vec<_> = wanted.iter().map(|&j| self.selection.locked[j]).collect();
        let mut vectors = try_vec(rows * wanted.len())?;
        wanted.iter().for_each(|&j| vectors.extend_from_slice(self.krylov.vectors.get(j)));
        let shortest = self.krylov.first_length;
        if parameters.inverted && pairs.iter().any(|pair| pair.length > POLLUTED * shortest) {
            self.purify(&mut vectors, &pairs.iter().map(|pair| pair.value).collect::<Vec<_>>())
                .await?;
        }
        let unit = self.krylov.unit;
        let (values, estimates) =
            pairs.iter().map(|pair| (unit * pair.value, unit * pair.estimate)).unzip();
        Ok((values, estimates, vectors))
    }

    /// Multiplies each vector by OP, whose range has no part in the null space of B. That magnifies
    /// its errors along the vectors of larger θ, so those go first and are taken out again.
    async fn purify(&mut self, vectors: &mut [f64], values: &[f64]) -> Result<()> {
        let rows = self.krylov.space.rows;
        self.krylov.clear(0)?;
        for (place, j) in Which::LargestMagnitude.rank(values).into_iter().enumerate() {
            let vector = &mut vectors[j * rows..][..rows];
            self.krylov.push()?.copy_from_slice(vector);
            self.krylov.multiply_last().await?;
            if self.krylov.admit(0.0).await?.is_none() {
                return Err(Error::MassNotPositiveDefinite(
                    "an eigenvector has no norm in it".into(),
                ));
            }
            vector.copy_from_slice(self.krylov.vectors.get(place));
            self.krylov.clear(place + 1)?;
        }
        Ok(())
    }
}
