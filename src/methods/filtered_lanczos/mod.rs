//! Polynomial filtered Lanczos: the lowest pairs from a narrow block on a Chebyshev polynomial in A
//! (Saad, *Numerical Methods for Large Eigenvalue Problems*, chapter 7). It is the filtered method
//! where products are the cost.
//!
//! A block of w columns finds at most w copies of an eigenvalue. So it begins narrow, and widens
//! only when copies turn out to be missing.

mod density;

use super::jacobi_davidson::lanczos_width;
use super::job::{Eigensolver, Job, Stopped, mixed};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::iterations::chebyshev::filter::{Filter, Polynomial};
use crate::iterations::jacobi_davidson::JacobiDavidson;
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::channel::Columns;
use crate::operator::{Pairs, Pencil, Pending, Unpreconditioned, Weighted};
use crate::verify::{Cutoff, Verdict};
use density::choose_polynomial;

/// A space this small is searched by plain Lanczos without restarts, which must end.
const SMALL: usize = 1024;
/// Lanczos aims at this share of the allowed residual, leaving room for rounding.
const AIM: f64 = 0.6;
/// Eigenvalues in the last tenth before the cut converge too slowly to wait for.
const REACH: f64 = 0.9;
/// Steps after which a run that has seen nothing within reach is given up.
const BARREN: usize = 40;
/// The products that one run or search may take for each column before it counts as stalled.
const MOST_PRODUCTS: usize = 400_000;
/// For this few pairs, choosing a polynomial can take as many products as a whole solve. So plain
/// Lanczos is tried first. For more, its dense work costs too much.
const FEW: usize = 32;
/// The widest block. Further copies take further runs.
const MOST_WIDTH: usize = 8 * LANES;

/// The steps allowed to plain Lanczos. Beside a longer run, the choice of a polynomial is cheap.
fn trial_steps(wanted: usize) -> usize {
    700 + 10 * wanted
}

/// Rough pairs kept beyond the wanted ones. Each costs a product, and shortens the search.
fn guards(wanted: usize) -> usize {
    (2 * wanted + 1).min(LANES) + wanted / 4
}

pub(crate) struct Filtered<'a> {
    a: &'a dyn Columns,
    polynomial: Polynomial,
    /// About the lowest eigenvalue.
    bottom: f64,
    width: usize,
    /// Whether plain Lanczos is on trial.
    trial: bool,
}

/// The eigenvalues within reach that belong among the lowest wanted, beside those in `locked`.
struct Lowest<'a> {
    job: Job<'a>,
    locked: &'a [f64],
    polynomial: Polynomial,
    /// The least θ that is within reach.
    reach: f64,
    width: usize,
}

impl Lowest<'_> {
    fn overshoots(&self, ranked: &[f64]) -> bool {
        self.polynomial.degree() > 1 && ranked.last().is_some_and(|&theta| theta < -2.0)
    }
}

impl SelectionRule for Lowest<'_> {
    fn wanted(&self, ranked: &[f64]) -> usize {
        let enters = |&(j, &theta): &(usize, &f64)| {
            let value = self.polynomial.invert(theta);
            let above = value + self.job.convergence.accuracy(value);
            theta >= self.reach
                && j + self.locked.partition_point(|&v| v <= above) < self.job.wanted
        };
        match ranked.iter().enumerate().take_while(enters).count() {
            all if all == ranked.len() => {
                self.job.wanted.saturating_sub(self.locked.len()).max(all)
            }
            entering => entering,
        }
        .max(1)
    }

    fn tolerance(&self, theta: f64) -> f64 {
        let value = self.polynomial.invert(theta);
        let allowed = AIM * self.job.convergence.accuracy(value);
        match self.polynomial {
            Polynomial::Negation => allowed.max(f64::EPSILON * self.job.convergence.width()),
            // An error at the top of the spectrum may show in θ by no more than θ − 1.
            Polynomial::Chebyshev { top, .. } => {
                (allowed * (theta - 1.0) / (top - value)).max(4.0 * f64::EPSILON * theta)
            }
        }
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        let barren = ranked.len() >= BARREN * self.width && ranked[0] < self.reach;
        barren || self.overshoots(ranked)
    }
}

impl<'a> Filtered<'a> {
    pub(crate) fn new(a: &'a dyn Columns) -> Self {
        Self { a, polynomial: Polynomial::Negation, bottom: 0.0, width: 1, trial: false }
    }

    fn most_steps(&self, job: Job<'_>) -> usize {
        if self.trial { trial_steps(job.wanted) } else { MOST_PRODUCTS / self.polynomial.degree() }
    }

    fn widen(&mut self, job: Job<'_>) {
        self.width = (2 * self.width).min(job.wanted).min(MOST_WIDTH);
    }

    /// Adds to `pairs`, which have converged, what belongs among the lowest wanted.
    async fn extend(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        mut start_vectors: Block,
        random: &mut Random,
    ) -> Result<Stopped> {
        job.monitor.enter(Phase::Extend).await;
        loop {
            let polynomial = self.polynomial;
            let reach = match polynomial {
                Polynomial::Negation => f64::NEG_INFINITY,
                Polynomial::Chebyshev { cut, .. } => {
                    polynomial.at(self.bottom + REACH * (cut - self.bottom))
                }
            };
            let selection =
                Lowest { job, locked: &pairs.values, polynomial, reach, width: self.width };
            let roomy = 3 * job.wanted + 80 + 6 * self.width;
            let lanczos = BlockLanczos {
                transform: &Filter::new(self.a, polynomial, 0.0, 1.0),
                space: job.pencil.space,
                deflated: &[&job.deflated.vectors, &pairs.vectors],
                selection: &selection,
                max_basis: if job.available() <= SMALL { 2 * SMALL } else { roomy },
                max_steps: self.most_steps(job),
                guards: guards(job.wanted),
                purify: false,
                monitor: job.monitor,
            };
            let start = mixed(job, start_vectors, self.width, random)?;
            let mut found = lanczos.run(start, random).await?;
            start_vectors = job.pencil.space.empty();
            let barren = found.values.first().is_none_or(|&theta| theta < reach);
            if let Polynomial::Chebyshev { cut, top, .. } = polynomial
                && (barren || selection.overshoots(&[found.last]))
                && !job.monitor.halted()
            {
                let top = top.max(1.02 * (polynomial.invert(found.last) - cut) + cut);
                let cut = if barren { self.bottom + 2.0 * (cut - self.bottom) } else { cut };
                self.polynomial = Polynomial::new(self.bottom, cut, top);
                continue;
            }

            // The others are rough. They stay only at the end, as guards.
            let settled = selection.wanted(&found.values).min(found.values.len());
            let done = !found.converged || pairs.len() + settled >= job.wanted;
            let visible = |theta: &&f64| polynomial.degree() == 1 || **theta > 1.0;
            let kept = if done { found.values.iter().filter(visible).count() } else { settled };
            found.vectors.resize(kept)?;
            let values = found.values[..kept].iter().map(|&theta| polynomial.invert(theta));
            pairs.merge(Pairs { values: values.collect(), vectors: found.vectors })?;
            if done {
                pairs.truncate(job.wanted + guards(job.wanted))?;
                return Ok((!found.converged).then(|| "Lanczos reached its step limit".into()));
            }
            self.widen(job);
        }
    }
}

impl Eigensolver for Filtered<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            job.monitor.enter(Phase::Extend).await;
            let mut start_vectors =
                std::mem::replace(pairs, Pairs::empty(job.pencil.space.rows)).vectors;
            // Across ranks each step costs sums, which a block and a polynomial share among products.
            let distributed = job.pencil.space.reduce.is_some();
            if distributed {
                self.width = lanczos_width(job.wanted).min(job.wanted);
            }
            if job.available() > SMALL.max(8 * job.wanted) {
                if job.wanted <= FEW && !distributed {
                    self.trial = true;
                    let stopped = self.extend(job, pairs, start_vectors, random).await?;
                    self.trial = false;
                    if stopped.is_none() || job.monitor.halted() {
                        return Ok(stopped);
                    }
                    pairs.truncate(job.wanted + 2)?;
                    start_vectors =
                        std::mem::replace(pairs, Pairs::empty(job.pencil.space.rows)).vectors;
                }
                let found = choose_polynomial(self.a, job, 2 * job.wanted + 12, random).await?;
                (self.polynomial, self.bottom) = (found.polynomial, found.bottom);
                if start_vectors.cols() < job.wanted {
                    start_vectors.absorb(found.start)?;
                }
            }
            self.extend(job, pairs, start_vectors, random).await
        })
    }

    fn polish<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            job.monitor.enter(Phase::Refine).await;
            let mut correction =
                JacobiDavidson::new(None, &job.deflated.vectors, f64::NEG_INFINITY, job.monitor);
            let mut refinement = job.refinement();
            refinement.wanted = job.wanted.min(pairs.len());
            refinement.run(pairs, &mut correction, random).await
        })
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            let lowest = job.deflated.values.iter().fold(pairs.values[0], |low, &v| low.min(v));
            let (level, polynomial) = (cutoff.level(), self.polynomial);
            let mut search = job.search(pairs, cutoff, 0.0, MOST_PRODUCTS);
            let (filter, weighted);
            match polynomial {
                // The search runs on a rising function of A that has the same level, so that one
                // of its steps does the work of many.
                Polynomial::Chebyshev { cut, .. } if polynomial.at(level) > 1.001 => {
                    let theta = polynomial.at(level);
                    let gain = (cut - level) / (theta - 1.0);
                    filter = Filter::new(self.a, polynomial, level + gain * theta, -gain);
                    weighted = Weighted { operator: &filter, space: job.pencil.space };
                    search.pencil = Pencil { a: &weighted, ..job.pencil };
                    search.shift = level - gain * (polynomial.at(lowest.min(level)) + 1.0);
                    search.max_steps = self.most_steps(job);
                }
                _ => search.shift = lowest - 0.5 * job.convergence.width(),
            }
            search.run_columns(1, &mut Unpreconditioned, random).await
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        start_vectors: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            self.widen(job);
            pairs.truncate(job.wanted - 1)?;
            self.extend(job, pairs, start_vectors, random).await
        })
    }
}
