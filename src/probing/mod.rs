//! Probing: the entries of a sparse symmetric matrix from its products (Curtis, Powell and Reid 1974).
//!
//! [`peeling`] finds where the entries are, and [`colouring`] reads each one alone, which makes it
//! exact. A product with a random vector shows which rows still differ, and ends the work.

mod colouring;
pub(crate) mod norm_estimate;
mod peeling;
pub(crate) mod row_norms;

use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::operator::channel::{Columns, WIDEST};
use crate::operator::monitor::Monitor;

/// The columns whose entries are counted to size a round of peeling.
const SAMPLES: usize = 5;
/// Reading takes about this many products for each entry in a row.
const PRODUCTS_PER_ENTRY: usize = 5;
/// Rounds that find next to nothing before the reading is given up.
const MOST_STALLS: usize = 4;
/// A reading takes about six. One that is not quite symmetric would go round in a circle.
const MOST_PASSES: usize = 40;
/// A reading whose products are within this of the operator's is still a good preconditioner.
const CLOSE: f64 = 1e-6;
/// A row may differ by this many of its expected rounding errors.
const AGREEMENT: f64 = 4.0;

/// What a reading may spend.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) products: usize,
    pub(crate) bytes: usize,
}

pub(crate) enum Reading {
    /// Its product with a random vector is the operator's to rounding, in every row.
    Exact(Csr),
    Close(Csr),
    /// Why there is no matrix.
    Unreadable(String),
}

/// The entries found so far.
struct Known {
    matrix: Csr,
    /// For each row, the summed variance of its entries, in units of ε².
    doubt: Vec<f64>,
    /// Whether each entry was last read alone.
    alone: bool,
}

/// How the known entries compare with the operator.
struct Difference {
    rows: Vec<u32>,
    /// The 1-norm of the difference over that of the product.
    size: f64,
}

pub(crate) struct Probe<'a> {
    operator: &'a dyn Columns,
    n: usize,
    /// The size of each row, as far as random products show it.
    sizes: &'a [f64],
    /// The relative error of the operator's arithmetic.
    epsilon: f64,
    budget: Budget,
    spent: usize,
    monitor: &'a Monitor,
    random: Random,
    x: Vec<f64>,
    y: Vec<f64>,
}

fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut items = try_vec(len)?;
    items.resize(len, value);
    Ok(items)
}

impl Known {
    fn certain(matrix: Csr) -> Result<Self> {
        Ok(Self { doubt: filled(matrix.rows(), 0.0)?, matrix, alone: true })
    }
}

impl<'a> Probe<'a> {
    /// For an operator whose norm is near 1, and whose rows have about these `sizes`.
    pub(crate) fn new(
        operator: &'a dyn Columns,
        sizes: &'a [f64],
        epsilon: f64,
        budget: Budget,
        monitor: &'a Monitor,
        random: &mut Random,
    ) -> Self {
        let (random, x, y) = (random.fork(), Vec::new(), Vec::new());
        Self { operator, n: sizes.len(), sizes, epsilon, budget, spent: 0, monitor, random, x, y }
    }

    /// The product with `cols` columns, which `fill` writes into zeros.
    async fn multiply(&mut self, cols: usize, fill: impl FnOnce(&mut [f64])) -> Result<&[f64]> {
        if self.x.capacity() < cols * self.n {
            self.x = try_vec(cols * self.n)?;
        }
        self.x.clear();
        self.x.resize(cols * self.n, 0.0);
        fill(&mut self.x);
        self.spent += cols;
        self.operator.multiply(cols, &mut self.x, &mut self.y).await?;
        Ok(&self.y)
    }

    /// Why work of this size cannot be done, if it cannot.
    fn obstacle(&self, products: usize, bytes: usize) -> Option<String> {
        let Budget { products: most, bytes: room } = self.budget;
        if most == 0 {
            Some("probing is off".into())
        } else if self.monitor.cancelled() {
            Some("probing was cancelled".into())
        } else if self.spent.saturating_add(products) > most {
            Some(format!("probing would take more than its {most} products"))
        } else if bytes.saturating_add(16 * WIDEST * self.n) > room {
            Some(format!("probing would take more than its {} MB", room.div_ceil(1_000_000)))
        } else {
            None
        }
    }

    /// Takes one product to see whether `matrix` is the operator, or only close to it.
    pub(crate) async fn compare(&mut self, matrix: Csr) -> Result<Reading> {
        let known = Known::certain(matrix)?;
        let same = self.difference(&known).await?.rows.is_empty();
        Ok(if same { Reading::Exact(known.matrix) } else { Reading::Close(known.matrix) })
    }

    /// Reads a small operator, dense or not, one column at a time.
    pub(crate) async fn read_columns(&mut self) -> Result<Reading> {
        let n = self.n;
        if self.obstacle(n + 1, n.saturating_mul(32 * n)).is_some() {
            return self.read().await;
        }
        let mut dense = try_vec(n * n)?;
        for first in (0..n).step_by(WIDEST) {
            let cols = WIDEST.min(n - first);
            let units = |x: &mut [f64]| (0..cols).for_each(|j| x[j * n + first + j] = 1.0);
            dense.extend_from_slice(self.multiply(cols, units).await?);
        }
        let entries = dense.iter().filter(|&&value| value != 0.0).count();
        let matrix = Csr::from_rows(n, n, entries, |i, row| {
            let mean = |j: usize| (j as u32, 0.5 * (dense[i * n + j] + dense[j * n + i]));
            row.extend((0..n).map(mean).filter(|entry| entry.1 != 0.0));
        })?;
        self.compare(matrix).await
    }

    /// Reads the entries at the places of `pattern`, which is symmetric, and probes for any others.
    /// The caller asked for this, so only those others count against the budget.
    pub(crate) async fn read_pattern(&mut self, pattern: &Csr) -> Result<Reading> {
        let colouring = colouring::Colouring::of(pattern)?;
        let known = Known::certain(colouring.read(self).await?)?;
        self.spent = 0;
        Ok(match self.complete(known).await? {
            Reading::Unreadable(cause) => {
                Reading::Unreadable(format!("the pattern lacks entries, and {cause}"))
            }
            reading => reading,
        })
    }

    /// Reads an operator of which nothing is known.
    pub(crate) async fn read(&mut self) -> Result<Reading> {
        match self.obstacle(SAMPLES, 0) {
            Some(cause) => Ok(Reading::Unreadable(cause)),
            None => {
                self.complete(Known::certain(Csr::from_rows(self.n, self.n, 0, |_, _| ())?)?).await
            }
        }
    }

    async fn complete(&mut self, mut known: Known) -> Result<Reading> {
        let (mut groups, mut stalls) = (None, 0);
        for pass in 0.. {
            let difference = self.difference(&known).await?;
            let same = difference.rows.is_empty();
            if same && known.alone {
                return Ok(Reading::Exact(known.matrix));
            }
            let obstacle = if !known.alone && (same || stalls == 2) {
                self.isolate(&mut known).await?
            } else if stalls >= MOST_STALLS || pass >= MOST_PASSES {
                Some("some rows cannot be read back".into())
            } else {
                self.round(&mut known, &difference.rows, &mut groups, &mut stalls).await?
            };
            if let Some(cause) = obstacle {
                known.doubt.fill(0.0);
                let close = difference.size <= CLOSE.max(AGREEMENT * self.epsilon);
                return match close && self.spent < self.budget.products {
                    true => self.compare(known.matrix).await,
                    false if close => Ok(Reading::Close(known.matrix)),
                    false => Ok(Reading::Unreadable(cause)),
                };
            }
        }
        unreachable!("the passes are bounded")
    }

    /// Reads each known entry again, alone, unless there is an obstacle.
    async fn isolate(&mut self, known: &mut Known) -> Result<Option<String>> {
        let colouring = colouring::Colouring::of(&known.matrix)?;
        let obstacle = self.obstacle(colouring.count() + 1, 36 * known.matrix.nnz());
        if obstacle.is_none() {
            *known = Known::certain(colouring.read(self).await?)?;
        }
        Ok(obstacle)
    }

    /// One round of peeling on `rows`, unless there is an obstacle. `groups` is its size if that is
    /// known, and becomes that of the next round.
    async fn round(
        &mut self,
        known: &mut Known,
        rows: &[u32],
        groups: &mut Option<usize>,
        stalls: &mut usize,
    ) -> Result<Option<String>> {
        // By symmetry only the columns of the differing rows differ. But an entry can be lost in
        // the rounding of a heavy row and not of a light one, so a stall brings in all columns.
        let columns = if *stalls >= 2 { self.n } else { rows.len() };
        let size = match *groups {
            Some(size) => size,
            None => match self.sample(known, rows).await? {
                Ok(entries) => entries + entries / 3 + 2,
                Err(cause) => return Ok(Some(cause)),
            },
        };
        let size = size.max(peeling::fewest_groups(columns, self.epsilon)).min(columns);
        let bytes = peeling::BYTES_PER_CELL.saturating_mul(size * rows.len());
        let obstacle = self.obstacle(2 * size + 1, bytes.saturating_add(24 * known.matrix.nnz()));
        if obstacle.is_none() {
            let round = peeling::round(self, known, rows, columns == self.n, size).await?;
            let stalled = 20 * round.found <= round.open;
            *stalls += usize::from(stalled);
            // An open cell holds two or three entries.
            let each = 3 * round.open / round.open_rows.max(1);
            *groups = Some(if stalled { 3 * size } else { each + 3 });
        }
        Ok(obstacle)
    }

    /// The unknown entries in a typical one of `rows`, or why they are too many.
    async fn sample(&mut self, known: &Known, rows: &[u32]) -> Result<Result<usize, String>> {
        let (stream, mut counts, mut dense) = (self.random.fork(), Vec::new(), 0);
        for sample in 0..SAMPLES.min(rows.len()) {
            if let Some(cause) = self.obstacle(1, 0) {
                return Ok(Err(cause));
            }
            let j = rows[(stream.at(sample).abs() * rows.len() as f64) as usize] as usize;
            let column = self.multiply(1, |x| x[j] = 1.0).await?;
            let count = column.iter().filter(|&&value| value != 0.0).count();
            let count = count.saturating_sub(known.matrix.row(j).0.len());
            let products = PRODUCTS_PER_ENTRY * count;
            // One full column may be a hub's.
            dense += usize::from(products > self.budget.products.min(2 * self.n));
            if dense == 2 {
                return Ok(Err(format!(
                    "the operator is too dense to probe, with {count} entries in a column"
                )));
            }
            counts.push(count);
        }
        counts.sort_unstable();
        counts.truncate((SAMPLES - 1).min(counts.len()));
        Ok(Ok(counts.iter().sum::<usize>().div_ceil(counts.len()).min(rows.len())))
    }

    /// Compares the known entries with the operator on a random vector.
    async fn difference(&mut self, known: &Known) -> Result<Difference> {
        let (n, stream, matrix) = (self.n, self.random.fork(), &known.matrix);
        // Away from zero, so that no entry can hide behind a small factor.
        let factor = |i: usize| 0.5 * (stream.at(i) + stream.at(i).signum());
        self.multiply(1, |x| (0..n).for_each(|i| x[i] = factor(i))).await?;

        // An operator in low precision is held to the entries that were found, lest whole rows pass as
        // rounding.
        let trust = f64::EPSILON / self.epsilon;
        let (mut rows, mut error, mut size) = (try_vec(n)?, 0.0, f64::MIN_POSITIVE);
        for (i, &answer) in self.y.iter().enumerate() {
            let terms = matrix.entries(i).map(|(j, value)| value * self.x[j]);
            let (sum, squares) = terms.fold((0.0, 0.0), |(a, b), term| (a + term, b + term * term));
            let variance = matrix.row(i).0.len() as f64 * squares + known.doubt[i];
            if (answer - sum).abs()
                > AGREEMENT * self.epsilon * variance.sqrt().max(trust * self.sizes[i])
            {
                rows.push(i as u32);
            }
            (error, size) = (error + (answer - sum).abs(), size + answer.abs());
        }
        Ok(Difference { rows, size: error / size })
    }
}
