//! The choice of method for the lowest pairs of a definite pencil, from predicted cost and memory.

use super::choice::{Choice, MOST_STEPS, Preconditioning, is_small};
use super::cost_model::CostModel;
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::driver::scaled_pencil::ScaledPencil;
use crate::driver::setting::Setting;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Block;
use crate::methods::job::Job;

/// The steps of Jacobi-Davidson after a stall of the hierarchical method. A poor preconditioner
/// takes thousands.
const RETRY_STEPS: usize = 10_000;

pub(crate) struct ByCost<'a> {
    options: &'a Options,
    job: Job<'a>,
    top: Levels<'a>,
    costs: CostModel<'a>,
    tried: Vec<Method>,
}

fn megabytes(bytes: f64) -> String {
    format!("{:.0} MB", (bytes / 1e6).ceil())
}

impl<'a> ByCost<'a> {
    pub(crate) fn new(
        scaled: &'a ScaledPencil,
        setting: Setting<'a>,
        job: Job<'a>,
        start: &Block,
    ) -> Result<Self> {
        let costs = CostModel::new(scaled, setting, job, start)?;
        Ok(Self { options: setting.options, job, top: scaled.top(), costs, tried: Vec::new() })
    }

    /// The next method and the reason for it, if any is left. The first call gives one or fails.
    pub(crate) fn next(&mut self) -> Result<Option<(Choice<'a>, String)>> {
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
                megabytes(need - self.costs.room)
            ))),
            Err(_) => Ok(None),
        }
    }

    /// A choice, or the least memory in which there would have been one.
    fn choose(&self) -> Result<Result<(Choice<'a>, String), f64>> {
        let (n, asked) = (self.job.pencil.space.rows, self.options.method);
        let open = |method: Method| !self.tried.contains(&method);
        let small = is_small(n, self.job.wanted + self.job.deflated.len());
        let dense_memory = crate::methods::dense::memory(n);
        // A dense solver's error is relative to the largest entry, so with stiff rows it goes second.
        let waits = self.job.convergence.has_stiff_rows() && open(Method::Direct);
        if open(Method::Dense)
            && dense_memory <= self.costs.room
            && (asked == Method::Dense || (small && !waits))
        {
            let reason = if asked == Method::Dense {
                "it was asked for"
            } else {
                "the matrix is small, or much of its spectrum is wanted"
            };
            return Ok(Ok((Choice::Dense(self.top), reason.into())));
        }
        let asked = if small && asked != Method::Dense { Method::Direct } else { asked };
        let (choice, memory) = match asked {
            Method::Auto => return self.cheapest(),
            // Slower than the iterations that it follows, but it bears a poor preconditioner.
            // The paper's finish has the other methods to go on with.
            Method::Hierarchical if self.tried == [asked] && !self.options.hierarchy.is_set() => {
                let choice =
                    Choice::JacobiDavidson(Preconditioning::Multigrid(self.top, RETRY_STEPS));
                let fits = 2.0 * self.costs.block_memory(true) <= self.costs.room;
                let reason = "Jacobi-Davidson took over, on the same kind of levels".into();
                return Ok(if fits { Ok((choice, reason)) } else { Err(f64::INFINITY) });
            }
            _ if !open(asked) => return Ok(Err(f64::INFINITY)),
            Method::Dense => return Ok(Err(dense_memory)),
            Method::Direct => {
                let (ordering, strategy) =
                    self.costs.direct_against(&*self.costs.orderings()?, f64::INFINITY)?;
                let ordering = ordering.expect("it has no rival");
                (
                    Choice::Direct(self.top, ordering, strategy, self.costs.gershgorin),
                    strategy.memory,
                )
            }
            Method::Hierarchical => {
                (Choice::Hierarchical(self.top, MOST_STEPS), self.costs.block_memory(true))
            }
            Method::Filtered => {
                (Choice::Filtered(self.top, MOST_STEPS), self.costs.block_memory(false))
            }
        };
        let reason = if small {
            "the matrix is small, but not suited to the dense method"
        } else {
            "it was asked for"
        };
        Ok(if memory <= self.costs.room { Ok((choice, reason.into())) } else { Err(memory) })
    }

    fn cheapest(&self) -> Result<Result<(Choice<'a>, String), f64>> {
        let costs = &self.costs;
        // A graph that is too large to hold or to order rules out only the direct method.
        let orderings = unless_too_large(costs.orderings())?;
        let cut =
            orderings.as_ref().map_or(costs.rows().powf(2.0 / 3.0), |it| it.separator() as f64);
        let mut candidates = vec![
            (Method::Hierarchical, costs.hierarchical(), costs.block_memory(true)),
            (Method::Filtered, costs.filtered(cut), costs.block_memory(false)),
        ];
        candidates.retain(|candidate| !self.tried.contains(&candidate.0));
        let rival = candidates
            .iter()
            .filter(|candidate| candidate.2 <= costs.room && self.tried.is_empty())
            .map(|candidate| candidate.1)
            .fold(f64::INFINITY, f64::min);
        let mut direct = None;
        if let Some(orderings) = orderings.filter(|_| !self.tried.contains(&Method::Direct))
            && let Some((ordering, strategy)) =
                unless_too_large(costs.direct_against(&orderings, rival))?
        {
            candidates.push((Method::Direct, strategy.cost, strategy.memory));
            direct = ordering.map(|ordering| (ordering, strategy));
        }
        let least_memory =
            candidates.iter().map(|candidate| candidate.2).fold(f64::INFINITY, f64::min);
        let (mut fitting, large): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|candidate| candidate.2 <= costs.room);
        fitting.sort_by(|x, y| x.1.total_cmp(&y.1));
        let Some(&(method, cost, _)) = fitting.first() else { return Ok(Err(least_memory)) };

        let would = |other: Method, what: String| {
            let guessed = other == Method::Direct && direct.is_none();
            let caveat = if guessed { " (a rough guess: its factor was not counted)" } else { "" };
            format!("{} would {what}{caveat}", other.name())
        };
        let slower = fitting[1..]
            .iter()
            .map(|other| would(other.0, format!("take {:.1} times as long", other.1 / cost)));
        let too_large =
            large.iter().map(|other| would(other.0, format!("need {}", megabytes(other.2))));
        let others: Vec<String> = slower.chain(too_large).collect();
        let reason = if others.is_empty() {
            "it is the last method left".into()
        } else {
            format!("by prediction, {}", others.join(" and "))
        };
        // A method gives way once it has cost twice what the next one should.
        let max_steps = fitting
            .get(1)
            .map_or(MOST_STEPS, |next| (2.0 * next.1 / costs.step_cost()).clamp(300.0, MOST_STEPS));
        let choice = match (method, direct) {
            (Method::Direct, Some((ordering, strategy))) => {
                Choice::Direct(self.top, ordering, strategy, costs.gershgorin)
            }
            (Method::Filtered, _) => Choice::Filtered(self.top, max_steps),
            _ => Choice::Hierarchical(self.top, max_steps),
        };
        Ok(Ok((choice, reason)))
    }
}

fn unless_too_large<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::OutOfMemory(_)) => Ok(None),
        result => result.map(Some),
    }
}
