//! The choice of method, from predicted cost and memory. No clock enters it.

use super::direct::cost::{DENSE_RATE, Sizes, Strategy};
use super::driver::Job;
use super::iterative::block_width;
use super::prepared::Prepared;
use super::spectrum::Outline;
use crate::error::{Error, Result};
use crate::factor::ordering::{self, Graph, Ordering};
use crate::factor::separator::separator;
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::multigrid::is_laplacian_like;
use crate::options::{Method, Options};

/// Up to this order the dense method is as fast as any.
const TINY: usize = 128;
/// Chebyshev steps on a column after which a method gives up, if no other is to follow.
pub(super) const MOST_STEPS: f64 = 30_000.0;

/// On an indefinite matrix the first shift is far too low, and the direct method starts twice.
const BLIND_START: f64 = 1.8;
/// Predicted seconds for each row in ordering and analysis.
const ORDERING: f64 = 2e-6;

/// A method, with what was worked out in choosing it.
pub(super) enum Choice {
    Dense,
    Direct(Ordering, Strategy),
    Hierarchical { max_steps: f64 },
    Filtered { max_steps: f64 },
}

impl Choice {
    pub(super) fn method(&self) -> Method {
        match self {
            Self::Dense => Method::Dense,
            Self::Direct(..) => Method::Direct,
            Self::Hierarchical { .. } => Method::Hierarchical,
            Self::Filtered { .. } => Method::Filtered,
        }
    }
}

/// The methods to try, one after another.
pub(super) struct Plan<'a> {
    prepared: &'a Prepared,
    options: &'a Options,
    job: Job<'a>,
    pub(super) outline: Outline,
    /// The bytes that a method may use, beside the matrices.
    pub(super) room: f64,
    tried: Vec<Method>,
}

/// Predicted seconds for the dense part of one round of refinement.
pub(super) fn round_cost(rows: usize, width: usize) -> f64 {
    let (rows, width) = (rows as f64, width as f64);
    rows * width * (5.0 * width / DENSE_RATE + 25e-9) / threads::width() as f64
        + 3e-9 * width.powi(3)
}

fn megabytes(bytes: f64) -> String {
    format!("{:.0} MB", (bytes / 1e6).ceil())
}

impl<'a> Plan<'a> {
    pub(super) fn new(prepared: &'a Prepared, options: &'a Options, job: Job<'a>) -> Self {
        let outline =
            Outline::of(&prepared.a, prepared.mass.as_ref(), job.wanted + job.known.len());

        let mut plan = Self { prepared, options, job, outline, room: 0.0, tried: Vec::new() };
        plan.room =
            options.memory() - 12.0 * plan.entries() - 8.0 * plan.rows() * job.known.len() as f64;
        plan
    }

    fn rows(&self) -> f64 {
        self.prepared.a.rows() as f64
    }

    fn entries(&self) -> f64 {
        (self.prepared.a.nnz() + self.prepared.mass.as_ref().map_or(0, |mass| mass.nnz())) as f64
    }

    /// The next method and the reason for it, if any is left. The first call gives one or fails.
    pub(super) fn next(&mut self) -> Result<Option<(Choice, String)>> {
        let first = self.tried.is_empty();
        let choice = self.choose()?;
        match choice {
            Ok((choice, reason)) => {
                self.tried.push(choice.method());
                Ok(Some((choice, reason)))
            }
            Err(need) if first => Err(Error::OutOfMemory(format!(
                "the {} method needs about {} more than the memory limit allows",
                self.options.method.name(),
                megabytes(need - self.room)
            ))),
            Err(_) => Ok(None),
        }
    }

    /// A choice, or the least memory in which there would have been one.
    fn choose(&self) -> Result<Result<(Choice, String), f64>> {
        let (n, asked) = (self.prepared.a.rows(), self.options.method);
        let open = |method: Method| !self.tried.contains(&method);
        let small = n <= TINY || 4 * (self.job.wanted + self.job.known.len()) >= n;
        let dense_memory = super::dense::memory(n);
        // A dense solver's error is relative to the largest entry, so with stiff rows it goes second.
        let waits = self.job.contract.has_stiff_rows() && open(Method::Direct);
        if open(Method::Dense)
            && dense_memory <= self.room
            && (asked == Method::Dense || (small && !waits))
        {
            let reason = if asked == Method::Dense {
                "it was asked for"
            } else {
                "the matrix is small, or much of its spectrum is wanted"
            };
            return Ok(Ok((Choice::Dense, reason.into())));
        }
        let asked = if small && asked != Method::Dense { Method::Direct } else { asked };
        let (choice, memory) = match asked {
            Method::Auto => return self.cheapest(),
            _ if !open(asked) => return Ok(Err(f64::INFINITY)),
            Method::Dense => return Ok(Err(dense_memory)),
            Method::Direct => {
                let (ordering, strategy) = self.direct(&self.graph()?)?;
                (Choice::Direct(ordering, strategy), strategy.memory)
            }
            Method::Hierarchical => {
                (Choice::Hierarchical { max_steps: MOST_STEPS }, self.block_memory(true))
            }
            Method::Filtered => {
                (Choice::Filtered { max_steps: MOST_STEPS }, self.block_memory(false))
            }
        };
        let reason = if small {
            "the matrix is small, but not suited to the dense method"
        } else {
            "it was asked for"
        };
        Ok(if memory <= self.room { Ok((choice, reason.into())) } else { Err(memory) })
    }

    fn graph(&self) -> Result<Graph> {
        Graph::of(&self.prepared.a, self.prepared.mass.as_ref())
    }

    fn strategy(&self, entries: f64, flops: f64) -> Strategy {
        let sizes = Sizes { rows: self.rows(), entries, flops };
        let mut strategy = sizes.strategy(
            self.job.wanted,
            self.job.known.len() == 0,
            self.options.certify,
            self.room - 14.0 * self.entries(),
        );
        strategy.memory += 14.0 * self.entries();
        if self.outline.upper < 0.0 {
            strategy.cost *= BLIND_START;
        }
        strategy
    }

    fn direct(&self, graph: &Graph) -> Result<(Ordering, Strategy)> {
        let wanted = self.job.wanted as f64;
        let ordering = ordering::choose(graph, 2.0 + wanted / 60.0, 0.4 * wanted + 20.0)?;
        let strategy = self.strategy(ordering.entries, ordering.flops);
        Ok((ordering, strategy))
    }

    fn block_memory(&self, multilevel: bool) -> f64 {
        8.0 * self.rows() * (1.2 * block_width(self.job.wanted) as f64 + 80.0)
            + self.entries() * if multilevel { 60.0 } else { 10.0 }
    }

    /// Predicted seconds for a Chebyshev step on the whole block.
    fn step_cost(&self) -> f64 {
        block_width(self.job.wanted) as f64 / 16.0 * (self.entries() * 1.5e-9 + self.rows() * 25e-9)
            / threads::width() as f64
    }

    /// Predicted seconds of the hierarchical and the filtered method.
    fn iterative_costs(&self, cut: f64) -> [f64; 2] {
        let (a, round) =
            (&self.prepared.a, round_cost(self.prepared.a.rows(), block_width(self.job.wanted)));
        let digits = -self.options.tolerance.max(1e-13).log10() / 8.0;
        let laplacian = is_laplacian_like(a);
        let (steps, rounds) = if laplacian { (170.0, 8.0) } else { (500.0, 12.0) };
        let hierarchical =
            self.entries() * 0.3e-6 + digits * (steps * self.step_cost() + rounds * round);
        let top = (0..a.rows())
            .map(|i| {
                a.absolute_row_sum(i)
                    / self.prepared.mass.as_ref().map_or(1.0, |mass| 0.5 * mass.get(i, i))
            })
            .fold(0.0, f64::max);
        // Weyl's law, in the dimension d for which a separator has n^(1 − 1/d) rows.
        let exponent = 2.0 * (1.0 - cut.max(1.0).ln() / self.rows().ln());
        let share = (self.job.wanted + self.job.known.len() + LANES) as f64 / self.rows();
        let width = 2.0
            * self.outline.typical
            * share.powf(if laplacian { exponent } else { 1.5 * exponent });
        let steps = 30.0 * ((top - self.outline.origin()).max(0.0) / width).sqrt().max(1.0);
        [hierarchical, digits * (steps * self.step_cost() + 8.0 * round)]
    }

    fn cheapest(&self) -> Result<Result<(Choice, String), f64>> {
        let graph = self.graph()?;
        let cut = separator(&graph) as f64;
        let [hierarchical, filtered] = self.iterative_costs(cut);
        // The constants are those of a cubic grid.
        let mut guess = self.strategy(10.0 * cut * cut + 0.5 * self.entries(), 12.0 * cut.powi(3));
        guess.cost += ORDERING * self.rows();
        let mut candidates = vec![
            (Method::Hierarchical, hierarchical, self.block_memory(true)),
            (Method::Filtered, filtered, self.block_memory(false)),
        ];
        candidates.retain(|candidate| !self.tried.contains(&candidate.0));
        let rival = candidates
            .iter()
            .filter(|candidate| candidate.2 <= self.room)
            .map(|candidate| candidate.1)
            .fold(f64::INFINITY, f64::min);
        // Ordering a matrix that has no small separator takes long enough to matter.
        let mut direct = None;
        if !self.tried.contains(&Method::Direct) {
            let known = (guess.cost < rival || !self.tried.is_empty())
                .then(|| self.direct(&graph))
                .transpose()?;
            let strategy = known.as_ref().map_or(guess, |known| known.1);
            candidates.push((Method::Direct, strategy.cost, strategy.memory));
            direct = known;
        }
        let least_memory =
            candidates.iter().map(|candidate| candidate.2).fold(f64::INFINITY, f64::min);
        let (mut fitting, large): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|candidate| candidate.2 <= self.room);
        fitting.sort_by(|x, y| x.1.total_cmp(&y.1));
        let Some(&(method, cost, _)) = fitting.first() else { return Ok(Err(least_memory)) };

        let dearer = fitting[1..].iter().map(|other| {
            format!("{} would take {:.1} times as long", other.0.name(), other.1 / cost)
        });
        let too_large = large
            .iter()
            .map(|other| format!("{} would need {}", other.0.name(), megabytes(other.2)));
        let others: Vec<String> = dearer.chain(too_large).collect();
        let reason = if others.is_empty() {
            "it is the last method left".into()
        } else {
            format!("by prediction, {}", others.join(" and "))
        };
        // A method gives way once it has cost twice what the next one should.
        let max_steps = fitting
            .get(1)
            .map_or(MOST_STEPS, |next| (2.0 * next.1 / self.step_cost()).clamp(300.0, MOST_STEPS));
        let choice = match (method, direct) {
            (Method::Direct, Some((ordering, strategy))) => Choice::Direct(ordering, strategy),
            (Method::Filtered, _) => Choice::Filtered { max_steps },
            _ => Choice::Hierarchical { max_steps },
        };
        Ok(Ok((choice, reason)))
    }
}
